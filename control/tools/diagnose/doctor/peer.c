#include "control/tools/diagnose/doctor/peer.h"

#include <linux/net_namespace.h>
#include <linux/rtnetlink.h>
#include <unistd.h>

#include "control/linux/xdp/attachment.h"
#include "control/linux/xdp/namespace.h"
#include "control/linux/xdp/query.h"

struct far_end {
    unsigned ifindex;
    int namespace_id;
};

static int read_far_end(const struct nlmsghdr *message, void *context)
{
    const struct nlattr *link = netlink_query_find(message, sizeof(struct ifinfomsg), IFLA_LINK);
    const struct nlattr *id =
        netlink_query_find(message, sizeof(struct ifinfomsg), IFLA_LINK_NETNSID);
    *(struct far_end *)context = (struct far_end){
        .ifindex = link ? mnl_attr_get_u32(link) : 0,
        .namespace_id = id ? (int)mnl_attr_get_u32(id) : NETNSA_NSID_NOT_ASSIGNED,
    };
    return MNL_CB_OK;
}

static bool describe_here(unsigned ifindex, struct veth_peer *peer)
{
    if (!if_indextoname(ifindex, peer->name))
        return false;
    peer->has_program = attachment_find(ifindex).mode == XDP_MODE_NATIVE;
    peer->socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return peer->socket >= 0;
}

struct errand {
    unsigned ifindex;
    struct veth_peer *peer;
    bool described;
};

static void describe_there(void *context)
{
    struct errand *errand = context;
    errand->described = describe_here(errand->ifindex, errand->peer);
}

bool veth_peer_find(unsigned ifindex, struct veth_peer *peer)
{
    *peer = (struct veth_peer){.socket = -1};
    struct far_end far = {0};
    if (!netlink_query_link(ifindex, read_far_end, &far))
        return false;
    if (far.namespace_id == NETNSA_NSID_NOT_ASSIGNED)
        return describe_here(far.ifindex, peer);

    int namespace = namespace_open_named(far.namespace_id, peer->namespace);
    if (namespace < 0)
        return false;
    struct errand errand = {far.ifindex, peer, false};
    namespace_run(namespace, describe_there, &errand);
    close(namespace);
    return errand.described;
}
