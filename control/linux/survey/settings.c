/* Settings that change how Linux forwards, of which it announces only rp_filter. */
#include <errno.h>
#include <netinet/in.h>

#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/xfrm.h>

#include "control/linux/netlink/sysctl.h"
#include "control/linux/survey/sources.h"

struct reading {
    struct findings *findings;
    size_t port;
    bool own_xdp;
    int all_rp_filter, all_route_localnet;
};

/* A link's sysctls come as an array of numbers. */
static int32_t setting_at(const struct nlattr *array, size_t index)
{
    int32_t value = 0;
    if (array && (index + 1) * sizeof value <= mnl_attr_get_payload_len(array))
        memcpy(&value, (const char *)mnl_attr_get_payload(array) + index * sizeof value,
               sizeof value);
    return value;
}

/* Linux obeys the greater of the interface's own value and that of "all". */
static void note_ipv4_setting(struct reading *reading, enum cause_kind kind, const char *name,
                              const char *interface, int own, int all)
{
    if (!own && !all)
        return;
    struct cause cause = cause_make(kind, "sysctl net.ipv4.conf.%s.%s=%d", all ? "all" : interface,
                                    name, all ? all : own);
    findings_add_port(reading->findings, reading->port, FAMILY_BIT(IP_V4), DIRECTION_IN, &cause);
}

static void read_ipv4(struct reading *reading, const struct nlattr *nest)
{
    struct attributes attributes;
    attributes_nested(&attributes, nest);
    const struct nlattr *array = attributes.of[IFLA_INET_CONF];
    const char *name = reading->findings->ports[reading->port].name;
    note_ipv4_setting(reading, CAUSE_RP_FILTER, "rp_filter", name,
                      setting_at(array, IPV4_DEVCONF_RP_FILTER - 1), reading->all_rp_filter);
    note_ipv4_setting(reading, CAUSE_SYSCTL, "route_localnet", name,
                      setting_at(array, IPV4_DEVCONF_ROUTE_LOCALNET - 1),
                      reading->all_route_localnet);
}

static void read_ipv6(struct surveyed_port *port, const struct nlattr *nest, uint32_t link_mtu)
{
    struct attributes attributes;
    attributes_nested(&attributes, nest);
    uint32_t mtu = (uint32_t)setting_at(attributes.of[IFLA_INET6_CONF], DEVCONF_MTU6);
    port->ipv6_mtu = mtu < link_mtu ? mtu : 0;
}

static void take_link(void *context, const struct nlmsghdr *message)
{
    struct reading *reading = context;
    struct attributes link;
    struct attributes nested;
    if (!attributes_of_message(&link, message, sizeof(struct ifinfomsg)))
        return;
    attributes_nested(&nested, link.of[IFLA_AF_SPEC]);
    read_ipv4(reading, nested.of[AF_INET]);
    read_ipv6(&reading->findings->ports[reading->port], nested.of[AF_INET6],
              attribute_number(link.of[IFLA_MTU], 0));

    uint8_t attached = XDP_ATTACHED_NONE;
    attributes_nested(&nested, link.of[IFLA_XDP]);
    attribute_copy(nested.of[IFLA_XDP_ATTACHED], &attached, sizeof attached);
    if (attached != XDP_ATTACHED_NONE && !reading->own_xdp) {
        struct cause cause = cause_make(CAUSE_BPF, "an XDP program on it");
        findings_add_port(reading->findings, reading->port, BOTH_FAMILIES, DIRECTION_IN, &cause);
    }
}

/* A port that does not exist yet will start from the settings of "default". */
static bool read_port(struct bus *bus, struct reading *reading)
{
    uint32_t ifindex = reading->findings->ports[reading->port].ifindex;
    if (!ifindex) {
        note_ipv4_setting(reading, CAUSE_RP_FILTER, "rp_filter", "default",
                          sysctl_get("ipv4/conf/default/rp_filter", 0), reading->all_rp_filter);
        return true;
    }
    struct netlink_request request;
    struct ifinfomsg *header = bus_request(&request, RTM_GETLINK, sizeof *header);
    header->ifi_index = (int)ifindex;
    mnl_attr_put_u32(&request.header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    int code = bus_ask(bus, &request, take_link, reading);
    return code == 0 || code == ENODEV;
}

static void take_ipsec_default(void *findings, const struct nlmsghdr *message)
{
    const struct xfrm_userpolicy_default *policy = mnl_nlmsg_get_payload(message);
    if (mnl_nlmsg_get_payload_len(message) < sizeof *policy ||
        (policy->fwd != XFRM_USERPOLICY_BLOCK && policy->out != XFRM_USERPOLICY_BLOCK))
        return;
    struct cause cause = cause_make(CAUSE_IPSEC, "IPsec's default policy, which blocks");
    findings_add_families(findings, BOTH_FAMILIES, &cause);
}

bool settings_read(struct buses *buses, struct findings *findings)
{
    struct netlink_request request;
    struct reading reading = {
        .findings = findings,
        .own_xdp = buses->own_xdp,
        .all_rp_filter = sysctl_get("ipv4/conf/all/rp_filter", 0),
        .all_route_localnet = sysctl_get("ipv4/conf/all/route_localnet", 0),
    };
    for (; reading.port < findings->count; reading.port++) {
        if (!read_port(&buses->route, &reading))
            return false;
    }
    if (sysctl_get("ipv4/ip_forward_use_pmtu", 0)) {
        struct cause cause = cause_make(CAUSE_SYSCTL, "sysctl net.ipv4.ip_forward_use_pmtu=1");
        findings_add_families(findings, FAMILY_BIT(IP_V4), &cause);
    }
    /* A kernel that cannot answer has no default policy. */
    bus_request(&request, XFRM_MSG_GETDEFAULT, sizeof(struct xfrm_userpolicy_default));
    bus_ask(&buses->ipsec, &request, take_ipsec_default, findings);
    return true;
}
