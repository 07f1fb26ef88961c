/* Runs a rule's tests of the interfaces and the family, for each port and family in turn. Any other
 * test is taken to pass. */
#include "control/linux/survey/nftables.h"

#include <linux/if_ether.h>

#define MAX_VALUES 256

/* What "meta" leaves in the registers. */
struct value {
    uint8_t bytes[IF_NAMESIZE];
};

/* Passed by what begins with one of the values, or if negated by all else. */
struct test {
    struct value values[MAX_VALUES];
    size_t count, length;
    bool negated;
    bool beyond_us;
};

static bool add_value(struct test *test, const struct nlattr *data)
{
    struct attributes attributes;
    attributes_nested(&attributes, data);
    const struct nlattr *value = attributes.of[NFTA_DATA_VALUE];
    if (!value || mnl_attr_get_payload_len(value) > IF_NAMESIZE || test->count == MAX_VALUES)
        return false;
    test->length = mnl_attr_get_payload_len(value);
    memcpy(&test->values[test->count++], mnl_attr_get_payload(value), test->length);
    return true;
}

static bool read_comparison(const struct attributes *data, struct test *test)
{
    uint32_t operation = attribute_network_number(data->of[NFTA_CMP_OP], NFT_CMP_LT);
    test->negated = operation == NFT_CMP_NEQ;
    return (operation == NFT_CMP_EQ || test->negated) && add_value(test, data->of[NFTA_CMP_DATA]);
}

static void take_set_flags(void *flags, const struct nlmsghdr *message)
{
    struct attributes attributes;
    if (attributes_of_netfilter(&attributes, message, NULL))
        *(uint32_t *)flags = attribute_network_number(attributes.of[NFTA_SET_FLAGS], 0);
}

static bool take_elements(void *context, const struct nlmsghdr *message)
{
    struct test *test = context;
    struct attributes attributes;
    if (!attributes_of_netfilter(&attributes, message, NULL) ||
        !attributes.of[NFTA_SET_ELEM_LIST_ELEMENTS])
        return true;
    const struct nlattr *element;
    mnl_attr_for_each_nested(element, attributes.of[NFTA_SET_ELEM_LIST_ELEMENTS]) {
        struct attributes parts;
        attributes_nested(&parts, element);
        /* A catch-all has no key, and an element's own expression may refuse a match. */
        test->beyond_us |= parts.of[NFTA_SET_ELEM_EXPR] || parts.of[NFTA_SET_ELEM_EXPRESSIONS] ||
                           !add_value(test, parts.of[NFTA_SET_ELEM_KEY]);
    }
    return !test->beyond_us;
}

/* Only a constant set will do: changes to elements are not followed. */
static bool read_lookup(struct chain_walk *walk, const struct attributes *data, struct test *test)
{
    const char *set = attribute_text(data->of[NFTA_LOOKUP_SET]);
    struct netlink_request request;
    uint32_t flags = 0;
    nftables_request(&request, walk->base, NFT_MSG_GETSET);
    mnl_attr_put_strz(&request.header, NFTA_SET_NAME, set);
    bus_ask(walk->bus, &request, take_set_flags, &flags);
    if ((flags & ~NFT_SET_ANONYMOUS) != NFT_SET_CONSTANT)
        return false;

    test->negated = attribute_network_number(data->of[NFTA_LOOKUP_FLAGS], 0) & NFT_LOOKUP_F_INV;
    nftables_request(&request, walk->base, NFT_MSG_GETSETELEM);
    mnl_attr_put_strz(&request.header, NFTA_SET_ELEM_LIST_SET, set);
    return bus_dump(walk->bus, &request, take_elements, test) && !test->beyond_us;
}

static bool read_test(struct chain_walk *walk, const struct expression *expression,
                      uint32_t loaded_register, struct test *test)
{
    struct attributes data;
    attributes_nested(&data, expression->data);
    if (!strcmp(expression->name, "cmp"))
        return attribute_network_number(data.of[NFTA_CMP_SREG], 0) == loaded_register &&
               read_comparison(&data, test);
    return !strcmp(expression->name, "lookup") &&
           attribute_network_number(data.of[NFTA_LOOKUP_SREG], 0) == loaded_register &&
           read_lookup(walk, &data, test);
}

/* A test that is longer than the value reads another register too, and is taken to pass. */
static bool may_pass(const struct test *test, const void *value, size_t size)
{
    if (test->length > size)
        return true;
    size_t i = 0;
    while (i < test->count && memcmp(&test->values[i], value, test->length) != 0)
        i++;
    return (i < test->count) != test->negated;
}

static void narrow_ports(const struct findings *findings, const struct test *test, bool by_name,
                         struct port_set *ports)
{
    for (size_t i = 0; i < findings->count; i++) {
        const struct surveyed_port *port = &findings->ports[i];
        if (!(by_name ? may_pass(test, port->name, sizeof port->name)
                      : may_pass(test, &port->ifindex, sizeof port->ifindex)))
            port_set_remove(ports, i);
    }
}

static void narrow_families(const struct test *test, uint32_t key, struct traffic *traffic)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        uint8_t protocol = family == IP_V4 ? NFPROTO_IPV4 : NFPROTO_IPV6;
        uint16_t ethertype = htons(family == IP_V4 ? ETH_P_IP : ETH_P_IPV6);
        if (!(key == NFT_META_NFPROTO ? may_pass(test, &protocol, sizeof protocol)
                                      : may_pass(test, &ethertype, sizeof ethertype)))
            traffic->families &= ~FAMILY_BIT(family);
    }
}

void nftables_narrow(struct chain_walk *walk, const struct expression *load,
                     const struct expression *expression, struct traffic *traffic)
{
    if (strcmp(load->name, "meta") != 0)
        return;
    struct attributes meta;
    attributes_nested(&meta, load->data);
    uint32_t key = attribute_network_number(meta.of[NFTA_META_KEY], NFT_META_LEN);
    uint32_t loaded_register = attribute_network_number(meta.of[NFTA_META_DREG], 0);
    bool by_name = key == NFT_META_IIFNAME || key == NFT_META_OIFNAME;
    enum direction direction =
        key == NFT_META_IIF || key == NFT_META_IIFNAME ? DIRECTION_IN : DIRECTION_OUT;
    bool of_port =
        (by_name || key == NFT_META_IIF || key == NFT_META_OIF) && walk->base->knows[direction];
    /* On a device's hook, nfproto is not always the packet's family. */
    bool of_family =
        key == NFT_META_PROTOCOL || (key == NFT_META_NFPROTO && !walk->base->on_devices);

    struct test test = {0};
    if (!loaded_register || !(of_port || of_family) ||
        !read_test(walk, expression, loaded_register, &test))
        return;
    if (of_port)
        narrow_ports(walk->findings, &test, by_name, &traffic->ports[direction]);
    else
        narrow_families(&test, key, traffic);
}
