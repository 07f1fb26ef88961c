/* Finds the base chains that see transit packets. */
#include "control/linux/survey/nftables.h"

#include <errno.h>

#include "shared/base/memory.h"

#define MAX_BASE_CHAINS 1024
#define DEVICE_PREFIX 2 /* NFTA_DEVICE_PREFIX, since Linux 6.16 */

struct base_chains {
    struct findings *findings;
    struct base_chain *all;
    size_t count, capacity;
};

unsigned nftables_families(uint8_t family)
{
    switch (family) {
    case NFPROTO_IPV4:
        return FAMILY_BIT(IP_V4);
    case NFPROTO_IPV6:
        return FAMILY_BIT(IP_V6);
    case NFPROTO_INET:
    case NFPROTO_NETDEV:
        return BOTH_FAMILIES;
    default: /* ARP is Linux's, and a bridge's hooks lie beneath the port */
        return 0;
    }
}

static const char *family_name(uint8_t family)
{
    static const char *const names[] = {[NFPROTO_IPV4] = "ip",
                                        [NFPROTO_IPV6] = "ip6",
                                        [NFPROTO_INET] = "inet",
                                        [NFPROTO_NETDEV] = "netdev"};
    return names[family];
}

void nftables_request(struct netlink_request *request, const struct base_chain *base, uint8_t type)
{
    bus_netfilter_request(request, NFNL_SUBSYS_NFTABLES, type, base->family);
    /* The table is attribute 1 of tables, rules, sets and lists of elements alike. */
    mnl_attr_put_strz(&request->header, NFTA_TABLE_NAME, base->table);
}

static void add_device(const struct findings *findings, const struct nlattr *device, bool prefix,
                       struct port_set *ports)
{
    const char *name = mnl_attr_get_payload(device);
    size_t length = strnlen(name, mnl_attr_get_payload_len(device));
    for (size_t port = 0; port < findings->count; port++) {
        const char *own = findings->ports[port].name;
        if (!strncmp(own, name, length) && (prefix || strlen(own) == length))
            port_set_add(ports, port);
    }
}

static void bind_to_devices(const struct findings *findings, const struct attributes *hook,
                            enum direction direction, struct base_chain *chain)
{
    chain->on_devices = true;
    chain->knows[direction] = true;
    /* Early kernels do not tell an inet chain's device. */
    if (chain->family == NFPROTO_INET && !hook->of[NFTA_HOOK_DEV] && !hook->of[NFTA_HOOK_DEVS])
        return;
    struct port_set *ports = &chain->traffic.ports[direction];
    *ports = (struct port_set){0};
    if (hook->of[NFTA_HOOK_DEV])
        add_device(findings, hook->of[NFTA_HOOK_DEV], false, ports);
    if (!hook->of[NFTA_HOOK_DEVS])
        return;
    const struct nlattr *device;
    mnl_attr_for_each_nested(device, hook->of[NFTA_HOOK_DEVS])
        add_device(findings, device, mnl_attr_get_type(device) == DEVICE_PREFIX, ports);
}

static bool take_chain(void *context, const struct nlmsghdr *message)
{
    struct base_chains *chains = context;
    struct attributes attributes;
    struct attributes hook;
    struct base_chain chain = {0};
    if (!attributes_of_netfilter(&attributes, message, &chain.family) ||
        !attributes.of[NFTA_CHAIN_HOOK] || !nftables_families(chain.family))
        return true;
    chain.traffic = findings_all_traffic(chains->findings, nftables_families(chain.family));
    if (!strcmp(attribute_text(attributes.of[NFTA_CHAIN_TYPE]), "nat"))
        chains->findings->translates |= chain.traffic.families;

    attributes_nested(&hook, attributes.of[NFTA_CHAIN_HOOK]);
    uint32_t number = attribute_network_number(hook.of[NFTA_HOOK_HOOKNUM], NF_INET_FORWARD);
    if (chain.family == NFPROTO_NETDEV) {
        bind_to_devices(chains->findings, &hook,
                        number == NF_NETDEV_INGRESS ? DIRECTION_IN : DIRECTION_OUT, &chain);
    } else if (number == NF_INET_INGRESS) {
        bind_to_devices(chains->findings, &hook, DIRECTION_IN, &chain);
    } else if (hook_sees_transit(number)) {
        chain.knows[DIRECTION_IN] = hook_knows(number, DIRECTION_IN);
        chain.knows[DIRECTION_OUT] = hook_knows(number, DIRECTION_OUT);
    } else {
        return true;
    }
    /* One on a device that is no port, as each container may have, needs no reading. */
    const struct port_set none = {0};
    if (!memcmp(&chain.traffic.ports[DIRECTION_IN], &none, sizeof none) ||
        !memcmp(&chain.traffic.ports[DIRECTION_OUT], &none, sizeof none))
        return true;

    chain.drops = attribute_network_number(attributes.of[NFTA_CHAIN_POLICY], NF_DROP) != NF_ACCEPT;
    snprintf(chain.table, sizeof chain.table, "%s",
             attribute_text(attributes.of[NFTA_CHAIN_TABLE]));
    snprintf(chain.name, sizeof chain.name, "%s", attribute_text(attributes.of[NFTA_CHAIN_NAME]));
    APPEND(chains->all, chains->count, chains->capacity, chain);
    return chains->count < MAX_BASE_CHAINS;
}

static void take_table_flags(void *flags, const struct nlmsghdr *message)
{
    struct attributes attributes;
    if (attributes_of_netfilter(&attributes, message, NULL))
        *(uint32_t *)flags = attribute_network_number(attributes.of[NFTA_TABLE_FLAGS], 0);
}

static uint32_t table_flags(struct bus *bus, const struct base_chain *chain)
{
    struct netlink_request request;
    uint32_t flags = 0;
    nftables_request(&request, chain, NFT_MSG_GETTABLE);
    bus_ask(bus, &request, take_table_flags, &flags);
    return flags;
}

static bool read_chain(struct bus *bus, struct findings *findings, const struct base_chain *chain)
{
    if (!(chain->traffic.families & ~findings->whole))
        return true;
    uint32_t flags = table_flags(bus, chain);
    if (flags & NFT_TABLE_F_DORMANT)
        return true;
    /* Such a table goes with the process that owns it, unannounced. */
    findings->needs_polling |= (flags & NFT_TABLE_F_OWNER) != 0;
    struct chain_walk walk = {
        .bus = bus,
        .findings = findings,
        .base = chain,
        .cause = cause_make(CAUSE_NFTABLES, "nftables table %s %.64s, chain %.64s",
                            family_name(chain->family), chain->table, chain->name),
        .budget = RULE_BUDGET,
    };
    if (chain->drops)
        findings_add(findings, &chain->traffic, &walk.cause);
    else
        nftables_walk(&walk, chain->name, &chain->traffic, 0);
    return !walk.failed;
}

static bool read_chains(struct bus *bus, struct findings *findings)
{
    struct netlink_request request;
    struct base_chains chains = {.findings = findings};
    bus_netfilter_request(&request, NFNL_SUBSYS_NFTABLES, NFT_MSG_GETCHAIN, NFPROTO_UNSPEC);
    bool whole = bus_dump(bus, &request, take_chain, &chains);
    for (size_t i = 0; whole && i < chains.count; i++)
        whole = read_chain(bus, findings, &chains.all[i]);
    if (chains.count == MAX_BASE_CHAINS) {
        struct cause cause =
            cause_make(CAUSE_NFTABLES, "nftables, with %d base chains or more", MAX_BASE_CHAINS);
        findings_add_families(findings, BOTH_FAMILIES, &cause);
    }
    free(chains.all);
    return whole;
}

static void take_generation(void *generation, const struct nlmsghdr *message)
{
    struct attributes attributes;
    if (attributes_of_netfilter(&attributes, message, NULL))
        *(uint32_t *)generation = attribute_network_number(attributes.of[NFTA_GEN_ID], 0);
}

static int ask_generation(struct bus *bus, uint32_t *generation)
{
    struct netlink_request request;
    bus_netfilter_request(&request, NFNL_SUBSYS_NFTABLES, NFT_MSG_GETGEN, NFPROTO_UNSPEC);
    return bus_ask(bus, &request, take_generation, generation);
}

/* Halves of two rulesets could hide what both forbid, so a reading is of one generation. */
bool nftables_read(struct buses *buses, struct findings *findings)
{
    uint32_t before = 0;
    uint32_t after = 0;
    int code = ask_generation(&buses->netfilter, &before);
    if (code) /* a kernel without nftables says one of these */
        return code == EPROTONOSUPPORT || code == EINVAL || code == EOPNOTSUPP;
    return read_chains(&buses->netfilter, findings) &&
           ask_generation(&buses->netfilter, &after) == 0 && before == after;
}
