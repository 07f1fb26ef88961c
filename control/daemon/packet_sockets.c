#include "control/daemon/packet_sockets.h"

#include "control/router/isis/isis.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"

#include <arpa/inet.h>
#include <errno.h>
#include <event2/event.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_sched.h>
#include <string.h>
#include <unistd.h>

#define BATCH_FRAMES 32
#define LARGEST_FRAME (ETH_HLEN + ETH_MAX_MTU)
#define SOCKET_BUFFER (8 << 20)

/* The LLC header and the protocol discriminator, then the PDU types of ISO 10589 section 9. */
#define ISIS_SIGNATURE 0xfefe0383
#define PDU_TYPE_OFFSET (ETH_HLEN + 3 + 4)
#define PDU_TYPE_MASK 0x1f
#define LAST_HELLO_TYPE 17

enum queue {
    QUEUE_HELLOS,
    QUEUE_OTHERS,
    QUEUES
};

static const uint16_t framings[] = {ETH_P_802_2, ISIS_JUMBO_ETHERTYPE};

struct batch {
    struct mmsghdr messages[BATCH_FRAMES];
    struct iovec vectors[BATCH_FRAMES];
    struct sockaddr_ll sources[BATCH_FRAMES];
    uint8_t frames[BATCH_FRAMES][LARGEST_FRAME];
};

struct packet_sockets {
    struct packet_sockets_callbacks callbacks;
    struct event *events[QUEUES][COUNT_OF(framings)];
    struct log_limit log_limit;
    struct batch batches[QUEUES];
};

static int first_socket(const struct packet_sockets *sockets)
{
    return event_get_fd(sockets->events[0][0]);
}

static int read_batch(struct batch *batch, int socket)
{
    for (int i = 0; i < BATCH_FRAMES; i++) {
        batch->vectors[i] = (struct iovec){batch->frames[i], LARGEST_FRAME};
        batch->messages[i].msg_hdr = (struct msghdr){.msg_name = &batch->sources[i],
                                                     .msg_namelen = sizeof(batch->sources[i]),
                                                     .msg_iov = &batch->vectors[i],
                                                     .msg_iovlen = 1};
    }
    return recvmmsg(socket, batch->messages, BATCH_FRAMES, 0, NULL);
}

static void deliver_batch(const struct packet_sockets *sockets, const struct batch *batch,
                          int count)
{
    for (int i = 0; i < count; i++)
        sockets->callbacks.frame(sockets->callbacks.context, batch->sources[i].sll_ifindex,
                                 batch->frames[i], batch->messages[i].msg_len);
}

void packet_sockets_read_hellos(struct packet_sockets *sockets)
{
    /* Enough for a hello from every adjacency that a router may have, and no more. */
    enum {
        MOST_BATCHES = 1024 / BATCH_FRAMES
    };
    struct batch *batch = &sockets->batches[QUEUE_HELLOS];
    for (size_t framing = 0; framing < COUNT_OF(framings); framing++) {
        int count = BATCH_FRAMES;
        for (int turn = 0; turn < MOST_BATCHES && count == BATCH_FRAMES; turn++) {
            count = read_batch(batch, event_get_fd(sockets->events[QUEUE_HELLOS][framing]));
            deliver_batch(sockets, batch, count);
        }
    }
}

static void on_hellos(evutil_socket_t socket, short what, void *argument)
{
    (void)socket, (void)what;
    struct packet_sockets *sockets = argument;
    packet_sockets_read_hellos(sockets);
    sockets->callbacks.batch_done(sockets->callbacks.context);
}

/* The hello that brought an adjacency up must be handled before the PDUs that followed it. */
static void on_others(evutil_socket_t socket, short what, void *argument)
{
    (void)what;
    struct packet_sockets *sockets = argument;
    struct batch *batch = &sockets->batches[QUEUE_OTHERS];
    int count = read_batch(batch, socket);
    packet_sockets_read_hellos(sockets);
    deliver_batch(sockets, batch, count);
    sockets->callbacks.batch_done(sockets->callbacks.context);
}

/* Linux marks a frame for another station, or with an unknown VLAN tag, as PACKET_OTHERHOST.
 * A frame too short to have a type goes with the others, to be counted as malformed. */
static bool attach_filter(int socket, enum queue queue)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE),
        BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, PACKET_OTHERHOST, 9, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, ETH_HLEN),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ISIS_SIGNATURE, 0, 7),
        BPF_STMT(BPF_LD | BPF_W | BPF_LEN, 0),
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, PDU_TYPE_OFFSET, 0, 4),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, PDU_TYPE_OFFSET),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, PDU_TYPE_MASK),
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, LAST_HELLO_TYPE, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, queue == QUEUE_HELLOS ? LARGEST_FRAME : 0),
        BPF_STMT(BPF_RET | BPF_K, queue == QUEUE_OTHERS ? LARGEST_FRAME : 0),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct sock_fprog program = {COUNT_OF(code), code};
    return setsockopt(socket, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) == 0;
}

static int open_socket(enum queue queue, uint16_t framing, struct error *error)
{
    /* With no protocol until it is bound, it receives nothing before its filter is in place. */
    int descriptor = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct sockaddr_ll every_interface = {.sll_family = AF_PACKET, .sll_protocol = htons(framing)};
    if (descriptor < 0 || !attach_filter(descriptor, queue) ||
        bind(descriptor, (struct sockaddr *)&every_interface, sizeof(every_interface)) != 0) {
        error_format(error, "Cannot open a packet socket (%s): run as root, or with CAP_NET_RAW.",
                     strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return -1;
    }
    setsockopt(descriptor, SOL_SOCKET, SO_RCVBUFFORCE, &(int){SOCKET_BUFFER}, sizeof(int));
    setsockopt(descriptor, SOL_SOCKET, SO_SNDBUFFORCE, &(int){SOCKET_BUFFER}, sizeof(int));
    setsockopt(descriptor, SOL_SOCKET, SO_PRIORITY, &(int){TC_PRIO_CONTROL}, sizeof(int));
    return descriptor;
}

struct packet_sockets *packet_sockets_open(struct event_base *base,
                                           const struct packet_sockets_callbacks *callbacks,
                                           struct error *error)
{
    struct packet_sockets *sockets = xcalloc(1, sizeof(*sockets));
    sockets->callbacks = *callbacks;
    for (enum queue queue = 0; queue < QUEUES; queue++) {
        for (size_t framing = 0; framing < COUNT_OF(framings); framing++) {
            int socket = open_socket(queue, framings[framing], error);
            if (socket < 0) {
                packet_sockets_close(sockets);
                return NULL;
            }
            struct event *event = event_new(base, socket, EV_READ | EV_PERSIST,
                                            queue == QUEUE_HELLOS ? on_hellos : on_others, sockets);
            event_add(event, NULL);
            sockets->events[queue][framing] = event;
        }
    }
    return sockets;
}

void packet_sockets_close(struct packet_sockets *sockets)
{
    for (enum queue queue = 0; queue < QUEUES; queue++) {
        for (size_t framing = 0; framing < COUNT_OF(framings); framing++) {
            struct event *event = sockets->events[queue][framing];
            if (!event)
                continue;
            int socket = event_get_fd(event);
            event_free(event);
            close(socket);
        }
    }
    free(sockets);
}

bool packet_sockets_join(struct packet_sockets *sockets, uint32_t ifindex, const char *name)
{
    static const struct mac_address groups[] = {ISIS_ALL_L1_ROUTERS, ISIS_ALL_L2_ROUTERS,
                                                ISIS_ALL_ROUTERS};
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        struct packet_mreq request = {
            .mr_ifindex = (int)ifindex, .mr_type = PACKET_MR_MULTICAST, .mr_alen = ETH_ALEN};
        memcpy(request.mr_address, groups[i].bytes, ETH_ALEN);
        if (setsockopt(first_socket(sockets), SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request,
                       sizeof(request)) != 0) {
            log_limited(&sockets->log_limit, clock_now(), LOG_LEVEL_ERROR,
                        "%s cannot join the IS-IS multicast groups: %s.", name, strerror(errno));
            return false;
        }
    }
    return true;
}

void packet_sockets_send(struct packet_sockets *sockets, uint32_t ifindex, const uint8_t *frame,
                         size_t length)
{
    struct sockaddr_ll link = {
        .sll_family = AF_PACKET, .sll_ifindex = (int)ifindex, .sll_protocol = htons(ETH_P_802_2)};
    if (sendto(first_socket(sockets), frame, length, 0, (struct sockaddr *)&link, sizeof(link)) < 0)
        log_limited(&sockets->log_limit, clock_now(), LOG_LEVEL_DEBUG,
                    "An IS-IS frame for interface %u was not sent: %s.", ifindex, strerror(errno));
}
