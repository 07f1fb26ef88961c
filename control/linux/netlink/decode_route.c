#include "control/linux/netlink/decode.h"

#include <linux/nexthop.h>

#include "control/linux/netlink/attributes.h"
#include "shared/base/table.h"

static void add_detail(struct kernel_route *route, const struct nlattr *attribute)
{
    if (attribute)
        route->detail =
            route->detail * 31 + (uint32_t)hash_bytes(attribute, mnl_attr_get_len(attribute));
}

static struct ip_address decode_gateway(const struct attributes *attributes, enum ip_family family)
{
    struct route_via via;
    if (attribute_copy(attributes->of[RTA_VIA], &via, sizeof via) && via.family == AF_INET6)
        return ip_address_from_bytes(IP_V6, via.bytes);
    return attribute_address(attributes->of[RTA_GATEWAY], family);
}

static void add_path(struct kernel_route *route, const struct attributes *attributes,
                     uint32_t ifindex, uint16_t weight, unsigned flags)
{
    route->encapsulated |= attributes->of[RTA_ENCAP_TYPE] != NULL;
    add_detail(route, attributes->of[RTA_ENCAP]);
    add_detail(route, attributes->of[RTA_FLOW]);
    if (route->path_count == ROUTE_MAX_PATHS) {
        route->too_many_paths = true;
        return;
    }
    if (flags & RTNH_F_DEAD)
        route->dead_paths |= UINT64_C(1) << route->path_count;
    route->paths[route->path_count++] = (struct route_path){
        .ifindex = ifindex,
        .weight = weight,
        .gateway = decode_gateway(attributes, route->prefix.address.family),
        .onlink = flags & RTNH_F_ONLINK,
    };
}

static bool decode_multipath(struct kernel_route *route, const struct nlattr *multipath)
{
    const char *next = mnl_attr_get_payload(multipath);
    const char *end = next + mnl_attr_get_payload_len(multipath);
    while (end - next >= (ptrdiff_t)sizeof(struct rtnexthop)) {
        const struct rtnexthop *path = (const void *)next;
        if (path->rtnh_len < sizeof *path || path->rtnh_len > end - next)
            return false;
        struct attributes attributes;
        attributes_parse(&attributes, path + 1, path->rtnh_len - sizeof *path);
        add_path(route, &attributes, (uint32_t)path->rtnh_ifindex, path->rtnh_hops + 1,
                 path->rtnh_flags);
        next += RTNH_ALIGN(path->rtnh_len);
    }
    return true;
}

static uint32_t decode_mtu(const struct nlattr *metrics)
{
    if (!metrics)
        return 0;
    struct attributes attributes;
    attributes_parse(&attributes, mnl_attr_get_payload(metrics), mnl_attr_get_payload_len(metrics));
    return attribute_number(attributes.of[RTAX_MTU], 0);
}

bool decode_route_lookup(const struct nlmsghdr *message, struct kernel_route *route)
{
    struct attributes attributes;
    const struct rtmsg *header = attributes_of_message(&attributes, message, sizeof *header);
    enum ip_family family;
    if (!header || !family_from_socket(header->rtm_family, &family) ||
        header->rtm_dst_len > ip_family_bits(family))
        return false;

    memset(route, 0, offsetof(struct kernel_route, paths));
    route->prefix.address = attribute_address(attributes.of[RTA_DST], family);
    route->prefix.length = header->rtm_dst_len;
    route->source.address = attribute_address(attributes.of[RTA_SRC], family);
    route->source.length = header->rtm_src_len;
    route->preferred_source = attribute_address(attributes.of[RTA_PREFSRC], family);
    route->table = attribute_number(attributes.of[RTA_TABLE], header->rtm_table);
    route->metric = attribute_number(attributes.of[RTA_PRIORITY], 0);
    route->mtu = decode_mtu(attributes.of[RTA_METRICS]);
    route->nexthop_id = attribute_number(attributes.of[RTA_NH_ID], 0);
    route->protocol = header->rtm_protocol;
    route->type = header->rtm_type;
    route->tos = header->rtm_tos;
    route->detail = header->rtm_scope;
    add_detail(route, attributes.of[RTA_METRICS]);

    struct rta_cacheinfo lifetime = {0};
    attribute_copy(attributes.of[RTA_CACHEINFO], &lifetime, sizeof lifetime);
    route->expires = lifetime.rta_expires != 0;

    if (route->nexthop_id)
        return true;
    if (attributes.of[RTA_MULTIPATH])
        return decode_multipath(route, attributes.of[RTA_MULTIPATH]);
    if (attributes.of[RTA_OIF])
        add_path(route, &attributes, attribute_number(attributes.of[RTA_OIF], 0), 1,
                 header->rtm_flags);
    return true;
}

bool decode_route(const struct nlmsghdr *message, struct kernel_route *route)
{
    const struct rtmsg *header = mnl_nlmsg_get_payload(message);
    return decode_route_lookup(message, route) && !(header->rtm_flags & RTM_F_CLONED);
}

static void decode_members(struct kernel_nexthop *nexthop, const struct nlattr *group)
{
    /* struct nexthop_grp, whose high byte of weight older headers do not name. */
    const struct {
        uint32_t id;
        uint8_t weight_low, weight_high;
        uint16_t reserved;
    } *members = mnl_attr_get_payload(group);
    size_t count = mnl_attr_get_payload_len(group) / sizeof *members;
    nexthop->too_many_paths = count > ROUTE_MAX_PATHS;
    for (size_t i = 0; i < count && i < ROUTE_MAX_PATHS; i++) {
        unsigned weight = (members[i].weight_high << 8 | members[i].weight_low) + 1;
        nexthop->members[nexthop->member_count++] =
            (struct kernel_member){members[i].id, weight > UINT16_MAX ? UINT16_MAX : weight};
    }
}

bool decode_nexthop(const struct nlmsghdr *message, struct kernel_nexthop *nexthop)
{
    struct attributes attributes;
    const struct nhmsg *header = attributes_of_message(&attributes, message, sizeof *header);
    if (!header || !attributes.of[NHA_ID])
        return false;

    enum ip_family family = header->nh_family == AF_INET6 ? IP_V6 : IP_V4;
    *nexthop = (struct kernel_nexthop){
        .id = attribute_number(attributes.of[NHA_ID], 0),
        .protocol = header->nh_protocol,
        .family = family,
        .blackhole = attributes.of[NHA_BLACKHOLE],
        .encapsulated = attributes.of[NHA_ENCAP_TYPE],
        .path = {.ifindex = attribute_number(attributes.of[NHA_OIF], 0),
                 .weight = 1,
                 .gateway = attribute_address(attributes.of[NHA_GATEWAY], family),
                 .onlink = header->nh_flags & RTNH_F_ONLINK},
    };
    /* Linux ignores a gateway that was the router's own address when the object was made. */
    if (family == IP_V4 && header->nh_scope == RT_SCOPE_HOST)
        nexthop->path.gateway = (struct ip_address){.family = IP_V4};

    uint16_t group_type = NEXTHOP_GRP_TYPE_MPATH;
    attribute_copy(attributes.of[NHA_GROUP_TYPE], &group_type, sizeof group_type);
    nexthop->resilient = group_type != NEXTHOP_GRP_TYPE_MPATH;
    if (attributes.of[NHA_GROUP])
        decode_members(nexthop, attributes.of[NHA_GROUP]);
    return true;
}
