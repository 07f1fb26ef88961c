#include "control/linux/netlink/decode.h"

#include <linux/fib_rules.h>
#include <linux/netconf.h>
#include <linux/xfrm.h>
#include <net/if_arp.h>

#include "control/linux/netlink/attributes.h"

#define LINK_HAS_CARRIER 0x10000 /* IFF_LOWER_UP, which <net/if.h> lacks */
#define NEIGHBOR_VALID \
    (NUD_PERMANENT | NUD_NOARP | NUD_REACHABLE | NUD_PROBE | NUD_STALE | NUD_DELAY)

static void copy_name(const struct nlattr *attribute, char name[IF_NAMESIZE])
{
    memset(name, 0, IF_NAMESIZE);
    if (attribute && mnl_attr_get_payload_len(attribute) <= IF_NAMESIZE)
        memcpy(name, mnl_attr_get_payload(attribute), mnl_attr_get_payload_len(attribute));
    name[IF_NAMESIZE - 1] = '\0';
}

bool decode_link(const struct nlmsghdr *message, struct kernel_link *link)
{
    struct attributes attributes;
    const struct ifinfomsg *header = attributes_of_message(&attributes, message, sizeof *header);
    /* A bridge tells of its ports in the same messages, and "deletes" one that leaves it.
     * Wireless events come as links with a name and little else. */
    if (!header || header->ifi_family != AF_UNSPEC || !attributes.of[IFLA_MTU])
        return false;

    memset(link, 0, sizeof *link);
    struct interface *interface = &link->interface;
    interface->ifindex = (uint32_t)header->ifi_index;
    copy_name(attributes.of[IFLA_IFNAME], interface->name);
    attribute_copy(attributes.of[IFLA_ADDRESS], &interface->mac, sizeof interface->mac);
    interface->mtu = attribute_number(attributes.of[IFLA_MTU], 0);
    interface->admin_up = header->ifi_flags & IFF_UP;
    unsigned running = IFF_UP | IFF_RUNNING | LINK_HAS_CARRIER;
    interface->running = (header->ifi_flags & running) == running;
    interface->oper_up = header->ifi_flags & IFF_RUNNING;
    interface->loopback = header->ifi_flags & IFF_LOOPBACK;
    interface->ethernet = header->ifi_type == ARPHRD_ETHER;
    link->master = attribute_number(attributes.of[IFLA_MASTER], 0);
    return true;
}

bool decode_address(const struct nlmsghdr *message, struct kernel_address *address)
{
    struct attributes attributes;
    const struct ifaddrmsg *header = attributes_of_message(&attributes, message, sizeof *header);
    enum ip_family family;
    if (!header || !family_from_socket(header->ifa_family, &family) ||
        header->ifa_prefixlen > ip_family_bits(family))
        return false;

    /* IFA_ADDRESS is the peer's where there is a peer, and IPv6 gives IFA_LOCAL only then. */
    const struct nlattr *peer = attributes.of[IFA_ADDRESS];
    const struct nlattr *local = attributes.of[IFA_LOCAL] ? attributes.of[IFA_LOCAL] : peer;
    struct ip_prefix link = {attribute_address(peer ? peer : local, family), header->ifa_prefixlen};
    uint32_t flags = attribute_number(attributes.of[IFA_FLAGS], header->ifa_flags);
    *address = (struct kernel_address){
        .ifindex = header->ifa_index,
        .usable = !(flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)),
        .address = {.prefix = {attribute_address(local, family), header->ifa_prefixlen},
                    .subnet = ip_prefix_network(&link),
                    .secondary = family == IP_V4 && (flags & IFA_F_SECONDARY)},
    };
    return local != NULL;
}

bool decode_neighbor(const struct nlmsghdr *message, struct kernel_neighbor *neighbor)
{
    struct attributes attributes;
    const struct ndmsg *header = attributes_of_message(&attributes, message, sizeof *header);
    enum ip_family family;
    if (!header || !family_from_socket(header->ndm_family, &family) ||
        (header->ndm_flags & NTF_PROXY) || !attributes.of[NDA_DST])
        return false;

    *neighbor = (struct kernel_neighbor){
        .ifindex = (uint32_t)header->ndm_ifindex,
        .address = attribute_address(attributes.of[NDA_DST], family),
        .state = header->ndm_state,
        .unaging = (header->ndm_state & (NUD_PERMANENT | NUD_NOARP)) ||
                   (header->ndm_flags & NTF_EXT_LEARNED) ||
                   attribute_number(attributes.of[NDA_FLAGS_EXT], 0),
    };
    neighbor->resolved =
        message->nlmsg_type == RTM_NEWNEIGH && (header->ndm_state & NEIGHBOR_VALID) &&
        attribute_copy(attributes.of[NDA_LLADDR], &neighbor->mac, sizeof neighbor->mac);
    return true;
}

bool decode_settings(const struct nlmsghdr *message, struct kernel_settings *settings)
{
    struct attributes attributes;
    const struct netconfmsg *header = attributes_of_message(&attributes, message, sizeof *header);
    if (!header || !family_from_socket(header->ncm_family, &settings->family))
        return false;

    const struct nlattr *linkdown = attributes.of[NETCONFA_IGNORE_ROUTES_WITH_LINKDOWN];
    settings->ifindex = (int32_t)attribute_number(attributes.of[NETCONFA_IFINDEX], 0);
    settings->forwarding = (int32_t)attribute_number(attributes.of[NETCONFA_FORWARDING], -1);
    settings->ignore_linkdown = (int32_t)attribute_number(linkdown, -1);
    return true;
}

/* Any attribute not known to be neutral counts, so a future kind of selector is safe too. */
static bool has_selector(const struct attributes *attributes)
{
    for (unsigned type = 0; type < ATTRIBUTE_TYPES; type++) {
        const struct nlattr *attribute = attributes->of[type];
        if (!attribute || type == FRA_DST || type == FRA_PRIORITY || type == FRA_TABLE ||
            type == FRA_PROTOCOL || type == FRA_PAD || type == FRA_FLOW)
            continue;
        if (type != FRA_SUPPRESS_PREFIXLEN || attribute_number(attribute, 0) != UINT32_MAX)
            return true;
    }
    return false;
}

bool decode_rule(const struct nlmsghdr *message, struct kernel_rule *rule)
{
    struct attributes attributes;
    const struct fib_rule_hdr *header = attributes_of_message(&attributes, message, sizeof *header);
    enum ip_family family;
    if (!header || !family_from_socket(header->family, &family) ||
        header->dst_len > ip_family_bits(family))
        return false;

    char input[IF_NAMESIZE];
    copy_name(attributes.of[FRA_IIFNAME], input);
    bool never_transit =
        strcmp(input, "lo") == 0 || attributes.of[FRA_OIFNAME] || attributes.of[FRA_L3MDEV];
    bool inverted = header->flags & FIB_RULE_INVERT;
    struct ip_prefix destination = {attribute_address(attributes.of[FRA_DST], family),
                                    header->dst_len};
    *rule = (struct kernel_rule){
        .destination = ip_prefix_network(&destination),
        .priority = attribute_number(attributes.of[FRA_PRIORITY], 0),
        .table = header->action == FR_ACT_TO_TBL
                     ? attribute_number(attributes.of[FRA_TABLE], header->table)
                     : 0,
        .conditional = header->tos || has_selector(&attributes),
        .inverted = inverted,
        .harmless = header->action == FR_ACT_NOP || (never_transit && !inverted),
    };
    return true;
}

bool decode_ipsec_policy(const struct nlmsghdr *message, struct ip_prefix *destination)
{
    struct attributes attributes;
    struct xfrm_userpolicy_info policy; /* copied, since it needs more alignment than netlink has */
    const void *header = attributes_of_message(&attributes, message, sizeof policy);
    if (!header)
        return false;
    memcpy(&policy, header, sizeof policy);
    enum ip_family family;
    if (!family_from_socket(policy.sel.family, &family) ||
        policy.sel.prefixlen_d > ip_family_bits(family))
        return false;

    *destination = ip_prefix_network(&(struct ip_prefix){
        ip_address_from_bytes(family, &policy.sel.daddr), policy.sel.prefixlen_d});
    bool acts = policy.action == XFRM_POLICY_BLOCK || attributes.of[XFRMA_TMPL];
    /* One that is tied to an xfrm interface applies only to routes through it. */
    return acts && !attributes.of[XFRMA_IF_ID] &&
           (policy.dir == XFRM_POLICY_OUT || policy.dir == XFRM_POLICY_FWD);
}
