/* A flow stays translated after the rule that chose its translation has gone, for as long as there
 * is a NAT hook and connections are tracked. */
#include <ifaddrs.h>
#include <netinet/in.h>

#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>

#include "control/linux/survey/sources.h"

struct search {
    enum ip_family family;
    struct ifaddrs *own;
    bool found;
};

static bool is_own(const struct search *search, const struct ip_address *address)
{
    if (address->family == IP_V4 && address->bytes[0] == IN_LOOPBACKNET)
        return true;
    for (const struct ifaddrs *own = search->own; own; own = own->ifa_next) {
        enum ip_family family;
        if (!own->ifa_addr || !family_from_socket(own->ifa_addr->sa_family, &family))
            continue;
        const void *bytes = family == IP_V4
                                ? (void *)&((struct sockaddr_in *)own->ifa_addr)->sin_addr
                                : (void *)&((struct sockaddr_in6 *)own->ifa_addr)->sin6_addr;
        if (family == address->family && !memcmp(bytes, address->bytes, ip_family_bytes(family)))
            return true;
    }
    return false;
}

/* Whether the packets of one direction, as they are sent, are no transit traffic. */
static bool ends_here(const struct search *search, const struct nlattr *tuple)
{
    struct attributes attributes;
    attributes_nested(&attributes, tuple);
    attributes_nested(&attributes, attributes.of[CTA_TUPLE_IP]);
    struct ip_address source = attribute_address(
        attributes.of[search->family == IP_V4 ? CTA_IP_V4_SRC : CTA_IP_V6_SRC], search->family);
    struct ip_address destination = attribute_address(
        attributes.of[search->family == IP_V4 ? CTA_IP_V4_DST : CTA_IP_V6_DST], search->family);
    return is_own(search, &source) || is_own(search, &destination);
}

static bool take_flow(void *context, const struct nlmsghdr *message)
{
    struct search *search = context;
    struct attributes flow;
    search->found = attributes_of_netfilter(&flow, message, NULL) &&
                    (attribute_network_number(flow.of[CTA_STATUS], 0) & IPS_NAT_MASK) &&
                    !(ends_here(search, flow.of[CTA_TUPLE_ORIG]) &&
                      ends_here(search, flow.of[CTA_TUPLE_REPLY]));
    return !search->found;
}

/* Kernels before 5.15 ignore the filter, and list every flow. */
static bool may_have_flow(struct bus *bus, struct search *search, uint32_t status)
{
    struct netlink_request request;
    bus_netfilter_request(&request, NFNL_SUBSYS_CTNETLINK, IPCTNL_MSG_CT_GET,
                          search->family == IP_V4 ? AF_INET : AF_INET6);
    mnl_attr_put_u32(&request.header, CTA_STATUS, htonl(status));
    return !bus_dump(bus, &request, take_flow, search) || search->found;
}

void conntrack_read(struct buses *buses, unsigned families, struct findings *findings)
{
    struct ifaddrs *own = NULL;
    if (getifaddrs(&own) != 0)
        own = NULL;
    struct cause cause =
        cause_make(CAUSE_CONNTRACK, "flows that connection tracking still translates");
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        struct search search = {.family = family, .own = own};
        if ((families & FAMILY_BIT(family)) &&
            (may_have_flow(&buses->netfilter, &search, IPS_SRC_NAT) ||
             may_have_flow(&buses->netfilter, &search, IPS_DST_NAT)))
            findings_add_families(findings, FAMILY_BIT(family), &cause);
    }
    if (own)
        freeifaddrs(own);
}
