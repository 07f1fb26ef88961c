#include "control/linux/xdp/query.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <stdio.h>
#include <sys/param.h>
#include <sys/socket.h>

#include "shared/base/memory.h"

enum {
    ANSWER_SIZE = 32768,
    MOST_TRIES = 20 /* of a dump that changes interrupt */
};

void *netlink_query_begin(struct netlink_query *query, uint16_t type, size_t family_header_size)
{
    *query = (struct netlink_query){0};
    query->header = mnl_nlmsg_put_header(query->buffer);
    query->header->nlmsg_type = type;
    query->header->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
    return mnl_nlmsg_put_extra_header(query->header, family_header_size);
}

/* A link with many alternative names outgrows any fixed buffer. */
static ssize_t receive_whole(struct mnl_socket *socket, char **answer, size_t *room)
{
    ssize_t length = recv(mnl_socket_get_fd(socket), NULL, 0, MSG_PEEK | MSG_TRUNC);
    if (length < 0)
        return length;
    RESERVE(*answer, *room, MAX((size_t)length, ANSWER_SIZE));
    return mnl_socket_recvfrom(socket, *answer, *room);
}

/* The socket has asked that the request be left out of the answer. */
static void note_complaint(struct netlink_query *query, const struct nlmsghdr *answer, int length)
{
    if (!mnl_nlmsg_ok(answer, length) || answer->nlmsg_type != NLMSG_ERROR ||
        !(answer->nlmsg_flags & NLM_F_CAPPED))
        return;
    const struct nlattr *words =
        netlink_query_find(answer, sizeof(struct nlmsgerr), NLMSGERR_ATTR_MSG);
    if (words)
        snprintf(query->complaint, sizeof(query->complaint), "%s", mnl_attr_get_str(words));
}

static bool exchange(struct mnl_socket *socket, struct netlink_query *query, mnl_cb_t receive,
                     void *context)
{
    const struct nlmsghdr *request = query->header;
    char *answer = NULL;
    size_t room = 0;
    if (mnl_socket_sendto(socket, request, request->nlmsg_len) < 0)
        return false;
    int status = MNL_CB_OK;
    while (status == MNL_CB_OK) {
        ssize_t length = receive_whole(socket, &answer, &room);
        if (length < 0 && errno == EINTR)
            continue;
        status = length < 0 ? MNL_CB_ERROR : mnl_cb_run(answer, length, 0, 0, receive, context);
        if (status == MNL_CB_ERROR && length > 0)
            note_complaint(query, (const void *)answer, (int)length);
    }
    free(answer);
    return status == MNL_CB_STOP;
}

bool netlink_query_run(struct netlink_query *query, int bus, mnl_cb_t receive, void *context)
{
    struct mnl_socket *socket = mnl_socket_open2(bus, SOCK_CLOEXEC);
    if (!socket)
        return false;
    int on = 1;
    mnl_socket_setsockopt(socket, NETLINK_CAP_ACK, &on, sizeof(on));
    mnl_socket_setsockopt(socket, NETLINK_EXT_ACK, &on, sizeof(on));
    bool answered = exchange(socket, query, receive, context);
    int cause = errno;
    mnl_socket_close(socket);
    errno = cause;
    return answered;
}

bool netlink_query_link(unsigned ifindex, mnl_cb_t receive, void *context)
{
    struct netlink_query query;
    struct ifinfomsg *link = netlink_query_begin(&query, RTM_GETLINK, sizeof(*link));
    link->ifi_index = (int)ifindex;
    return netlink_query_run(&query, NETLINK_ROUTE, receive, context);
}

bool netlink_query_links(int namespace_id, mnl_cb_t receive, void *context)
{
    struct netlink_query query;
    netlink_query_begin(&query, RTM_GETLINK, sizeof(struct ifinfomsg));
    query.header->nlmsg_flags |= NLM_F_DUMP;
    if (namespace_id != OWN_NAMESPACE)
        mnl_attr_put_u32(query.header, IFLA_TARGET_NETNSID, namespace_id);
    /* Only with a mask does Linux make room for the largest link. */
    mnl_attr_put_u32(query.header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    for (unsigned tries = 1; !netlink_query_run(&query, NETLINK_ROUTE, receive, context); tries++) {
        if (errno != EINTR || tries == MOST_TRIES)
            return false;
    }
    return true;
}

const struct nlattr *netlink_query_find(const struct nlmsghdr *message, size_t family_header_size,
                                        uint16_t type)
{
    const struct nlattr *attribute;
    mnl_attr_for_each(attribute, message, family_header_size) {
        if (mnl_attr_get_type(attribute) == type)
            return attribute;
    }
    return NULL;
}

const struct nlattr *netlink_query_find_nested(const struct nlattr *nest, uint16_t type)
{
    const struct nlattr *attribute;
    mnl_attr_for_each_nested(attribute, nest) {
        if (mnl_attr_get_type(attribute) == type)
            return attribute;
    }
    return NULL;
}
