/* A macvlan or macvtap in mode passthru or source receives frames that are addressed to the port
 * beneath it. Linux routes those as the macvlan's, or hands them to a guest. */
#include <string.h>

#include "control/linux/survey/sources.h"

static const char *const kinds[] = {"macvlan", "macvtap"};

/* False for any other kind of link. */
static bool parse_macvlan(const struct nlmsghdr *message, struct attributes *link,
                          struct attributes *info)
{
    if (!attributes_of_message(link, message, sizeof(struct ifinfomsg)))
        return false;
    attributes_nested(info, link->of[IFLA_LINKINFO]);
    const char *kind = attribute_text(info->of[IFLA_INFO_KIND]);
    return !strcmp(kind, kinds[0]) || !strcmp(kind, kinds[1]);
}

bool macvlans_include(const struct nlmsghdr *message)
{
    struct attributes link;
    struct attributes info;
    return parse_macvlan(message, &link, &info);
}

static bool take_link(void *context, const struct nlmsghdr *message)
{
    struct findings *findings = context;
    struct attributes link;
    struct attributes info;
    struct attributes data;
    /* With a namespace's ID, the ifindex beneath it is not one of ours. */
    if (!parse_macvlan(message, &link, &info) || link.of[IFLA_LINK_NETNSID])
        return true;
    attributes_nested(&data, info.of[IFLA_INFO_DATA]);
    uint32_t mode = attribute_number(data.of[IFLA_MACVLAN_MODE], 0);
    uint32_t lower = attribute_number(link.of[IFLA_LINK], 0);
    size_t port = findings_position(findings, lower);
    if (!lower || port == findings->count ||
        (mode != MACVLAN_MODE_PASSTHRU && mode != MACVLAN_MODE_SOURCE))
        return true;
    struct cause cause = cause_make(
        CAUSE_MACVLAN, "%s %s, in mode %s", attribute_text(info.of[IFLA_INFO_KIND]),
        attribute_text(link.of[IFLA_IFNAME]), mode == MACVLAN_MODE_SOURCE ? "source" : "passthru");
    findings_add_port(findings, port, BOTH_FAMILIES, DIRECTION_IN, &cause);
    return true;
}

/* Linux lists every link if the kind's module is not loaded. */
static bool read_kind(struct bus *bus, const char *kind, struct findings *findings)
{
    struct netlink_request request;
    bus_request(&request, RTM_GETLINK, sizeof(struct ifinfomsg));
    mnl_attr_put_u32(&request.header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    struct nlattr *info = mnl_attr_nest_start(&request.header, IFLA_LINKINFO);
    mnl_attr_put_strz(&request.header, IFLA_INFO_KIND, kind);
    mnl_attr_nest_end(&request.header, info);
    return bus_dump(bus, &request, take_link, findings);
}

bool macvlans_read(struct buses *buses, struct findings *findings)
{
    return read_kind(&buses->route, kinds[0], findings) &&
           read_kind(&buses->route, kinds[1], findings);
}
