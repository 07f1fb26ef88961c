#include "control/linux/netlink/netlink.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/fib_rules.h>
#include <linux/netconf.h>
#include <linux/nexthop.h>
#include <string.h>
#include <sys/socket.h>

#include "shared/base/memory.h"

/* A link's alternative names alone may take 64 KiB of its notification. */
#define DATAGRAM_SIZE (128 << 10)
#define DATAGRAMS_PER_READ 32
#define QUEUED_REQUESTS 64
#define ANSWER_QUEUE_BYTES (QUEUED_REQUESTS * 4096) /* room for a refusal of each */

struct netlink {
    struct mnl_socket *socket;
    uint32_t sequence;
    bool dump_interrupted;
    int dump_error;
    int part_length; /* of the part fetched, or a negative errno */
    netlink_refusal *refusal;
    void *refusal_context;
    size_t queued_count;
    size_t queued_bytes;
    char queue[QUEUED_REQUESTS * NETLINK_REQUEST_SIZE];
    union {
        char datagrams[DATAGRAMS_PER_READ][DATAGRAM_SIZE];
        char answer[DATAGRAMS_PER_READ * DATAGRAM_SIZE];
    };
};

static void size_queue(int descriptor, int bytes)
{
    if (setsockopt(descriptor, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof bytes) < 0)
        setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes);
}

static int read_answer(struct netlink *netlink)
{
    int length = (int)mnl_socket_recvfrom(netlink->socket, netlink->answer, sizeof netlink->answer);
    return length < 0 ? -errno : length;
}

/* The kernel sizes the parts of a dump by the largest read so far, from one page to 32 KiB, and
 * fails a dump at an object that does not fit. So read something first. */
static void widen_parts(struct netlink *netlink)
{
    struct nlmsghdr nothing = {sizeof nothing, NLMSG_NOOP, NLM_F_REQUEST | NLM_F_ACK, 0, 0};
    if (mnl_socket_sendto(netlink->socket, &nothing, sizeof nothing) >= 0)
        read_answer(netlink);
}

struct netlink *netlink_open_bus(int bus, struct error *error)
{
    struct mnl_socket *socket = mnl_socket_open2(bus, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (!socket || mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID) < 0) {
        error_format(error, "cannot open a netlink socket: %s", strerror(errno));
        if (socket)
            mnl_socket_close(socket);
        return NULL;
    }
    size_queue(mnl_socket_get_fd(socket), ANSWER_QUEUE_BYTES);
    /* Strict dumps leave out cached exceptions. Neither option is essential. */
    int on = 1;
    mnl_socket_setsockopt(socket, NETLINK_GET_STRICT_CHK, &on, sizeof on);
    mnl_socket_setsockopt(socket, NETLINK_EXT_ACK, &on, sizeof on);

    /* The datagrams are megabytes, most of which is never touched unless it is cleared. */
    struct netlink *netlink = xmalloc(sizeof *netlink);
    memset(netlink, 0, offsetof(struct netlink, datagrams));
    netlink->socket = socket;
    widen_parts(netlink);
    return netlink;
}

struct netlink *netlink_open(struct error *error)
{
    return netlink_open_bus(NETLINK_ROUTE, error);
}

struct netlink *netlink_open_ipsec(void)
{
    struct error unsupported;
    return netlink_open_bus(NETLINK_XFRM, &unsupported);
}

void netlink_close(struct netlink *netlink)
{
    if (netlink)
        mnl_socket_close(netlink->socket);
    free(netlink);
}

int netlink_descriptor(const struct netlink *netlink)
{
    return mnl_socket_get_fd(netlink->socket);
}

bool netlink_subscribe(struct netlink *netlink, const unsigned *groups, size_t count,
                       int queue_bytes, struct error *error)
{
    size_queue(netlink_descriptor(netlink), queue_bytes);
    for (size_t i = 0; i < count; i++) {
        unsigned group = groups[i];
        if (mnl_socket_setsockopt(netlink->socket, NETLINK_ADD_MEMBERSHIP, &group, sizeof group))
            return error_set(error, "cannot listen to netlink group %u: %s", group,
                             strerror(errno));
    }
    return true;
}

#define FOR_EACH_MESSAGE(message, bytes, remaining)                                          \
    for (const struct nlmsghdr *message = (void *)(bytes); mnl_nlmsg_ok(message, remaining); \
         message = mnl_nlmsg_next(message, &(remaining)))

enum netlink_status netlink_receive(struct netlink *netlink, netlink_handler *handler,
                                    void *context)
{
    struct iovec vectors[DATAGRAMS_PER_READ];
    struct sockaddr_nl senders[DATAGRAMS_PER_READ];
    struct mmsghdr headers[DATAGRAMS_PER_READ];
    for (size_t i = 0; i < DATAGRAMS_PER_READ; i++) {
        vectors[i] = (struct iovec){netlink->datagrams[i], DATAGRAM_SIZE};
        headers[i] = (struct mmsghdr){.msg_hdr = {.msg_name = &senders[i],
                                                  .msg_namelen = sizeof senders[i],
                                                  .msg_iov = &vectors[i],
                                                  .msg_iovlen = 1}};
    }
    int count = recvmmsg(netlink_descriptor(netlink), headers, DATAGRAMS_PER_READ, 0, NULL);
    if (count < 0)
        return errno == EAGAIN ? NETLINK_DONE : NETLINK_LOST;

    /* A short read does not show an empty queue: it also stops at an overrun. */
    enum netlink_status status = NETLINK_MORE;
    for (int i = 0; i < count; i++) {
        if (senders[i].nl_pid != 0)
            continue;
        if (headers[i].msg_hdr.msg_flags & MSG_TRUNC)
            status = NETLINK_LOST;
        int remaining = (int)headers[i].msg_len;
        FOR_EACH_MESSAGE(message, netlink->datagrams[i], remaining)
            handler(context, message);
    }
    return status;
}

/* Strict checking wants the kind's own header, whole. */
static size_t dump_header_size(uint16_t type)
{
    switch (type) {
    case RTM_GETLINK:
        return sizeof(struct ifinfomsg);
    case RTM_GETADDR:
        return sizeof(struct ifaddrmsg);
    case RTM_GETNEIGH:
        return sizeof(struct ndmsg);
    case RTM_GETNETCONF:
        return sizeof(struct netconfmsg);
    case RTM_GETNEXTHOP:
        return sizeof(struct nhmsg);
    case RTM_GETRULE:
        return sizeof(struct fib_rule_hdr);
    default:
        return sizeof(struct rtmsg);
    }
}

bool netlink_dump_begin(struct netlink *netlink, struct netlink_request *request)
{
    request->header.nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
    request->header.nlmsg_seq = ++netlink->sequence;
    netlink->dump_interrupted = false;
    bool sent = mnl_socket_sendto(netlink->socket, request->bytes, request->header.nlmsg_len) >= 0;
    netlink->dump_error = sent ? 0 : errno;
    return sent;
}

static bool begin_dump(struct netlink *netlink, uint16_t type)
{
    struct netlink_request request;
    struct nlmsghdr *header = mnl_nlmsg_put_header(request.bytes);
    header->nlmsg_type = type;
    mnl_nlmsg_put_extra_header(header, dump_header_size(type));
    /* Only with some mask does the kernel make the parts as large as its largest link. */
    if (type == RTM_GETLINK)
        mnl_attr_put_u32(header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    return netlink_dump_begin(netlink, &request);
}

void netlink_dump_fetch(struct netlink *netlink)
{
    netlink->part_length = read_answer(netlink);
}

static enum netlink_status end_dump(struct netlink *netlink, int code)
{
    netlink->dump_error = code < 0 ? -code : netlink->dump_interrupted ? EINTR : 0;
    return netlink->dump_error ? NETLINK_LOST : NETLINK_DONE;
}

enum netlink_status netlink_dump_handle(struct netlink *netlink, netlink_handler *handler,
                                        void *context)
{
    int remaining = netlink->part_length;
    if (remaining <= 0)
        return end_dump(netlink, remaining ? remaining : -ENODATA);
    FOR_EACH_MESSAGE(message, netlink->answer, remaining) {
        if (message->nlmsg_seq != netlink->sequence)
            continue;
        if (message->nlmsg_flags & NLM_F_DUMP_INTR)
            netlink->dump_interrupted = true;
        /* Both begin with a negative errno, or 0. */
        if (message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE)
            return end_dump(netlink, *(const int *)mnl_nlmsg_get_payload(message));
        handler(context, message);
    }
    return NETLINK_MORE;
}

enum netlink_status netlink_dump_next(struct netlink *netlink, netlink_handler *handler,
                                      void *context)
{
    netlink_dump_fetch(netlink);
    return netlink_dump_handle(netlink, handler, context);
}

int netlink_dump_error(const struct netlink *netlink)
{
    return netlink->dump_error;
}

bool netlink_dump_rest(struct netlink *netlink, netlink_handler *handler, void *context)
{
    enum netlink_status status = NETLINK_MORE;
    while (status == NETLINK_MORE)
        status = netlink_dump_next(netlink, handler, context);
    return status == NETLINK_DONE;
}

bool netlink_dump(struct netlink *netlink, uint16_t type, netlink_handler *handler, void *context)
{
    return begin_dump(netlink, type) && netlink_dump_rest(netlink, handler, context);
}

int netlink_ask(struct netlink *netlink, const struct netlink_request *request,
                netlink_handler *handler, void *context)
{
    const struct nlmsghdr *answer = (void *)netlink->answer;
    if (mnl_socket_sendto(netlink->socket, request->bytes, request->header.nlmsg_len) < 0)
        return errno;
    int length = read_answer(netlink);
    if (!mnl_nlmsg_ok(answer, length))
        return length < 0 ? -length : EBADMSG;
    if (answer->nlmsg_type == NLMSG_ERROR)
        return -((const struct nlmsgerr *)mnl_nlmsg_get_payload(answer))->error;
    handler(context, answer);
    return 0;
}

/* A refusal quotes the whole request, and may go on to explain itself. */
static const char *refusal_reason(const struct nlmsghdr *message)
{
    const struct nlmsgerr *refusal = mnl_nlmsg_get_payload(message);
    if (message->nlmsg_flags & NLM_F_ACK_TLVS) {
        size_t offset = sizeof *refusal + mnl_nlmsg_get_payload_len(&refusal->msg);
        const struct nlattr *attribute;
        mnl_attr_for_each(attribute, message, offset) {
            if (mnl_attr_get_type(attribute) == NLMSGERR_ATTR_MSG &&
                mnl_attr_validate(attribute, MNL_TYPE_NUL_STRING) == 0)
                return mnl_attr_get_str(attribute);
        }
    }
    return strerror(-refusal->error);
}

static void exchange(struct netlink *netlink, const char *requests, int length,
                     netlink_refusal *handler, void *context)
{
    if (mnl_socket_sendto(netlink->socket, requests, (size_t)length) < 0) {
        int code = errno;
        FOR_EACH_MESSAGE(request, requests, length)
            handler(context, request, code, strerror(code));
        return;
    }
    int remaining;
    /* After an overrun the refusals that did fit still wait, and are not the next request's. */
    while ((remaining = read_answer(netlink)) > 0 || remaining == -ENOBUFS) {
        FOR_EACH_MESSAGE(message, netlink->answer, remaining) {
            const struct nlmsgerr *refusal = mnl_nlmsg_get_payload(message);
            if (message->nlmsg_type == NLMSG_ERROR && refusal->error)
                handler(context, &refusal->msg, -refusal->error, refusal_reason(message));
        }
    }
}

struct outcome {
    int code;
    struct error *error;
};

static void record_refusal(void *context, const struct nlmsghdr *request, int code,
                           const char *reason)
{
    (void)request;
    struct outcome *outcome = context;
    outcome->code = code;
    error_format(outcome->error, "%s", reason);
}

int netlink_send(struct netlink *netlink, struct netlink_request *request, struct error *error)
{
    netlink_flush(netlink);
    struct outcome outcome = {.error = error};
    exchange(netlink, request->bytes, (int)request->header.nlmsg_len, record_refusal, &outcome);
    return outcome.code;
}

void netlink_on_refusal(struct netlink *netlink, netlink_refusal *handler, void *context)
{
    netlink->refusal = handler;
    netlink->refusal_context = context;
}

void netlink_queue(struct netlink *netlink, const struct netlink_request *request)
{
    memcpy(netlink->queue + netlink->queued_bytes, request->bytes, request->header.nlmsg_len);
    netlink->queued_bytes += request->header.nlmsg_len;
    if (++netlink->queued_count == QUEUED_REQUESTS)
        netlink_flush(netlink);
}

void netlink_flush(struct netlink *netlink)
{
    if (netlink->queued_count == 0)
        return;
    exchange(netlink, netlink->queue, (int)netlink->queued_bytes, netlink->refusal,
             netlink->refusal_context);
    netlink->queued_count = 0;
    netlink->queued_bytes = 0;
}
