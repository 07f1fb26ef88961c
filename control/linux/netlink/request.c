#include "control/linux/netlink/request.h"

#include <libmnl/libmnl.h>
#include <linux/nexthop.h>
#include <string.h>

/* Gives the zeroed header of the request's kind. */
static void *begin(struct netlink_request *request, uint16_t type, uint16_t flags,
                   size_t header_size)
{
    struct nlmsghdr *message = mnl_nlmsg_put_header(request->bytes);
    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | flags;
    return mnl_nlmsg_put_extra_header(message, header_size);
}

static void put_address(struct netlink_request *request, uint16_t type,
                        const struct ip_address *address)
{
    mnl_attr_put(&request->header, type, ip_family_bytes(address->family), address->bytes);
}

static struct rtmsg *begin_route(struct netlink_request *request, uint16_t type, uint16_t flags,
                                 const struct route_request *route)
{
    struct rtmsg *header = begin(request, type, flags, sizeof *header);
    header->rtm_family = ip_family_to_socket(route->prefix.address.family);
    header->rtm_dst_len = route->prefix.length;
    header->rtm_protocol = route->protocol;
    mnl_attr_put_u32(&request->header, RTA_TABLE, route->table ? route->table : RT_TABLE_MAIN);
    put_address(request, RTA_DST, &route->prefix.address);
    mnl_attr_put_u32(&request->header, RTA_PRIORITY, route->metric);
    return header;
}

static void put_path(struct netlink_request *request, struct rtmsg *header,
                     const struct route_path *path)
{
    mnl_attr_put_u32(&request->header, RTA_OIF, path->ifindex);
    if (ip_address_is_zero(&path->gateway))
        return;
    header->rtm_flags = path->onlink ? RTNH_F_ONLINK : 0;
    if (ip_family_to_socket(path->gateway.family) == header->rtm_family) {
        put_address(request, RTA_GATEWAY, &path->gateway);
        return;
    }
    struct route_via via = {.family = AF_INET6};
    memcpy(via.bytes, path->gateway.bytes, sizeof via.bytes);
    mnl_attr_put(&request->header, RTA_VIA, sizeof via, &via);
}

void request_route(struct netlink_request *request, const struct route_request *route)
{
    struct rtmsg *header = begin_route(request, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE, route);
    header->rtm_type = route->type;
    if (route->path)
        put_path(request, header, route->path);
    else if (route->nexthop_id)
        mnl_attr_put_u32(&request->header, RTA_NH_ID, route->nexthop_id);
}

void request_route_removal(struct netlink_request *request, const struct route_request *route)
{
    begin_route(request, RTM_DELROUTE, 0, route)->rtm_scope = RT_SCOPE_NOWHERE;
}

void request_route_lookup(struct netlink_request *request, const struct ip_address *address,
                          uint32_t ifindex, bool whole_route)
{
    struct rtmsg *header = begin(request, RTM_GETROUTE, 0, sizeof *header);
    header->rtm_family = ip_family_to_socket(address->family);
    header->rtm_dst_len = ip_family_bits(address->family);
    header->rtm_flags = whole_route ? RTM_F_FIB_MATCH : 0;
    /* IPv6 always names the table, and refuses the flag. */
    if (address->family == IP_V4)
        header->rtm_flags |= RTM_F_LOOKUP_TABLE;
    put_address(request, RTA_DST, address);
    if (ifindex)
        mnl_attr_put_u32(&request->header, RTA_OIF, ifindex);
}

void request_route_dump(struct netlink_request *request, uint8_t family, uint8_t table)
{
    struct rtmsg *header = begin(request, RTM_GETROUTE, 0, sizeof *header);
    header->rtm_family = family;
    header->rtm_table = table;
}

void request_route_dump_by_protocol(struct netlink_request *request, enum ip_family family,
                                    uint8_t protocol)
{
    struct rtmsg *header = begin(request, RTM_GETROUTE, 0, sizeof *header);
    header->rtm_family = ip_family_to_socket(family);
    header->rtm_protocol = protocol;
}

void request_nexthop(struct netlink_request *request, const struct kernel_nexthop *nexthop)
{
    struct nhmsg *header =
        begin(request, RTM_NEWNEXTHOP, NLM_F_CREATE | NLM_F_REPLACE, sizeof *header);
    header->nh_protocol = nexthop->protocol;
    mnl_attr_put_u32(&request->header, NHA_ID, nexthop->id);
    if (nexthop->member_count) {
        struct nexthop_grp members[ROUTE_MAX_PATHS];
        for (size_t i = 0; i < nexthop->member_count; i++) {
            const struct kernel_member *member = &nexthop->members[i];
            /* Linux adds 1. */
            members[i] = (struct nexthop_grp){.id = member->id,
                                              .weight = member->weight ? member->weight - 1 : 0};
        }
        mnl_attr_put(&request->header, NHA_GROUP, nexthop->member_count * sizeof *members, members);
        return;
    }
    header->nh_family = ip_family_to_socket(nexthop->path.gateway.family);
    if (nexthop->blackhole) {
        mnl_attr_put(&request->header, NHA_BLACKHOLE, 0, "");
        return;
    }
    mnl_attr_put_u32(&request->header, NHA_OIF, nexthop->path.ifindex);
    if (!ip_address_is_zero(&nexthop->path.gateway)) {
        header->nh_flags = nexthop->path.onlink ? RTNH_F_ONLINK : 0;
        put_address(request, NHA_GATEWAY, &nexthop->path.gateway);
    }
}

void request_nexthop_removal(struct netlink_request *request, uint32_t id)
{
    begin(request, RTM_DELNEXTHOP, 0, sizeof(struct nhmsg));
    mnl_attr_put_u32(&request->header, NHA_ID, id);
}

void request_nexthop_lookup(struct netlink_request *request, uint32_t id)
{
    begin(request, RTM_GETNEXTHOP, 0, sizeof(struct nhmsg));
    mnl_attr_put_u32(&request->header, NHA_ID, id);
}

void request_address(struct netlink_request *request, uint32_t ifindex,
                     const struct ip_prefix *prefix, const struct ip_address *peer, bool add)
{
    struct ifaddrmsg *header = begin(request, add ? RTM_NEWADDR : RTM_DELADDR,
                                     add ? NLM_F_CREATE | NLM_F_EXCL : 0, sizeof *header);
    header->ifa_family = ip_family_to_socket(prefix->address.family);
    header->ifa_prefixlen = prefix->length;
    header->ifa_index = ifindex;
    /* The operator chose the address; detection would only hold routing up for a second or two. */
    header->ifa_flags = prefix->address.family == IP_V6 ? IFA_F_NODAD : 0;
    put_address(request, IFA_LOCAL, &prefix->address);
    put_address(request, IFA_ADDRESS, ip_address_is_zero(peer) ? &prefix->address : peer);
}

void request_address_dump(struct netlink_request *request, uint32_t ifindex)
{
    struct ifaddrmsg *header = begin(request, RTM_GETADDR, 0, sizeof *header);
    header->ifa_index = ifindex;
}

void request_link_lookup(struct netlink_request *request, uint32_t ifindex)
{
    struct ifinfomsg *header = begin(request, RTM_GETLINK, 0, sizeof *header);
    header->ifi_index = (int)ifindex;
}

static struct ifinfomsg *begin_link(struct netlink_request *request, uint32_t ifindex)
{
    struct ifinfomsg *header = begin(request, RTM_SETLINK, 0, sizeof *header);
    header->ifi_index = (int)ifindex;
    return header;
}

void request_link_state(struct netlink_request *request, uint32_t ifindex, bool up)
{
    struct ifinfomsg *header = begin_link(request, ifindex);
    header->ifi_change = IFF_UP;
    header->ifi_flags = up ? IFF_UP : 0;
}

void request_link_mtu(struct netlink_request *request, uint32_t ifindex, uint32_t mtu)
{
    begin_link(request, ifindex);
    mnl_attr_put_u32(&request->header, IFLA_MTU, mtu);
}

static struct ndmsg *begin_neighbor(struct netlink_request *request, uint16_t type, uint16_t flags,
                                    uint32_t ifindex, const struct ip_address *address)
{
    struct ndmsg *header = begin(request, type, flags, sizeof *header);
    header->ndm_family = ip_family_to_socket(address->family);
    header->ndm_ifindex = (int)ifindex;
    put_address(request, NDA_DST, address);
    return header;
}

void request_neighbor(struct netlink_request *request, uint32_t ifindex,
                      const struct ip_address *address)
{
    begin_neighbor(request, RTM_GETNEIGH, 0, ifindex, address);
}

void request_neighbor_use(struct netlink_request *request, uint32_t ifindex,
                          const struct ip_address *address, bool exists)
{
    uint16_t flags = exists ? 0 : NLM_F_CREATE | NLM_F_EXCL;
    begin_neighbor(request, RTM_NEWNEIGH, flags, ifindex, address)->ndm_flags = NTF_USE;
}

void request_neighbor_reset(struct netlink_request *request, uint32_t ifindex,
                            const struct ip_address *address)
{
    begin_neighbor(request, RTM_NEWNEIGH, NLM_F_REPLACE, ifindex, address)->ndm_state = NUD_NONE;
}
