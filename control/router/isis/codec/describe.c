#include "control/router/isis/codec/describe.h"

#include "control/router/isis/codec/auth.h"
#include "control/router/isis/codec/reach.h"
#include "shared/base/text.h"

struct description {
    json_t *rows;
    const char *name;
    struct isis_tlv tlv;
};

static json_t *add(const struct description *description, json_t *text)
{
    json_t *row = json_pack("{si ss so}", "type", description->tlv.type, "name", description->name,
                            "text", text);
    json_array_append_new(description->rows, row);
    return row;
}

static void describe_bytes(const struct description *description, struct wire_reader value)
{
    char hex[2 * TLV_MAX_VALUE + 1] = "";
    for (size_t i = 0; i < value.left; i++)
        snprintf(hex + 2 * i, 3, "%02x", value.at[i]);
    add(description, json_sprintf("%zu bytes%s%s", value.left, value.left ? ": " : "", hex));
}

static void describe_areas(const struct description *description, struct wire_reader value)
{
    for (struct isis_area area; isis_area_read(&value, &area);)
        add(description, json_string(isis_area_text(&area).text));
}

static void describe_protocols(const struct description *description, struct wire_reader value)
{
    while (value.left) {
        uint8_t protocol = wire_read8(&value);
        if (protocol == NLPID_IPV4 || protocol == NLPID_IPV6)
            add(description, json_string(protocol == NLPID_IPV4 ? "IPv4" : "IPv6"));
        else
            add(description, json_sprintf("0x%02x", protocol));
    }
}

static void describe_addresses(const struct description *description, struct wire_reader value)
{
    enum ip_family family = description->tlv.type == TLV_IPV6_ADDRESSES ? IP_V6 : IP_V4;
    for (const uint8_t *bytes; (bytes = wire_take(&value, ip_family_bytes(family)));) {
        struct ip_address address = ip_address_from_bytes(family, bytes);
        add(description, json_string(ip_address_text(&address).text));
    }
}

static void describe_hostname(const struct description *description, struct wire_reader value)
{
    struct isis_hostname name;
    add(description,
        json_string(text_printable(name.text, sizeof name.text, value.at, value.left)));
}

static void describe_authentication(const struct description *description, struct wire_reader value)
{
    uint8_t type = wire_read8(&value);
    if (type == AUTH_HMAC_SHA)
        add(description, json_sprintf("HMAC-SHA, key %u", wire_read16(&value)));
    else if (type == AUTH_HMAC_MD5 || type == AUTH_CLEARTEXT)
        add(description, json_string(type == AUTH_HMAC_MD5 ? "HMAC-MD5" : "cleartext"));
    else
        add(description, json_sprintf("type %u", type));
}

static void describe_purge(const struct description *description, struct wire_reader value)
{
    uint8_t count = wire_read8(&value);
    struct isis_id_text first = isis_id_text(isis_id_read(&value, ISIS_SYSTEM_ID), ISIS_SYSTEM_ID);
    if (value.failed)
        return;
    struct isis_id_text second = isis_id_text(isis_id_read(&value, ISIS_SYSTEM_ID), ISIS_SYSTEM_ID);
    if (count > 1 && !value.failed)
        add(description, json_sprintf("%s, received from %s", first.text, second.text));
    else
        add(description, json_string(first.text));
}

static void describe_number(const struct description *description, struct wire_reader value)
{
    if (value.left >= 2)
        add(description, json_sprintf("%u", wire_read16(&value)));
}

static void describe_topologies(const struct description *description, struct wire_reader value)
{
    while (value.left >= 2) {
        uint16_t word = wire_read16(&value);
        unsigned number = word & ISIS_MT_MASK;
        add(description,
            json_sprintf("%u%s%s%s%s", number, number == ISIS_MT_STANDARD ? " (standard)" : "",
                         number == ISIS_MT_IPV6 ? " (ipv6-unicast)" : "",
                         word & ISIS_MT_OVERLOAD ? " overload" : "",
                         word & ISIS_MT_ATTACHED ? " attached" : ""));
    }
}

static void describe_capability(const struct description *description, struct wire_reader value)
{
    const uint8_t *bytes = wire_take(&value, 4);
    uint8_t flags = wire_read8(&value);
    if (value.failed)
        return;
    struct ip_address router = ip_address_from_bytes(IP_V4, bytes);
    add(description, json_sprintf("router %s, flags 0x%02x, %zu bytes of sub-TLVs",
                                  ip_address_text(&router).text, flags, value.left));
}

static void describe_private(const struct description *description, struct wire_reader value)
{
    struct wire_reader start = value;
    if (wire_read32(&start) == ISIS_PREFERS_BACKBONE)
        add(description, json_string("Spate: prefers the backbone's default route"));
    else
        describe_bytes(description, value);
}

static struct isis_reach_cursor reach_within(struct wire_reader value)
{
    return isis_reach_start((struct isis_tlvs){value.at - TLV_HEADER_SIZE, value.at + value.left});
}

struct topology_text {
    char text[sizeof " topology 65535"];
};

static struct topology_text topology_text(uint16_t topology)
{
    struct topology_text result = {""};
    if (topology != ISIS_MT_STANDARD)
        snprintf(result.text, sizeof result.text, " topology %u", topology);
    return result;
}

static void describe_links(const struct description *description, struct wire_reader value)
{
    struct isis_reach_cursor cursor = reach_within(value);
    for (struct isis_link link; isis_link_next(&cursor, &link);) {
        struct isis_id_text node = isis_id_text(link.node, ISIS_NODE_ID);
        json_t *row = add(description, json_sprintf("%s metric %u%s", node.text, link.metric,
                                                    topology_text(link.topology).text));
        json_object_update_new(row, json_pack("{ss sI si}", "neighbor", node.text, "metric",
                                              (json_int_t)link.metric, "topology", link.topology));
    }
}

static void describe_prefixes(const struct description *description, struct wire_reader value)
{
    struct isis_reach_cursor cursor = reach_within(value);
    for (struct isis_prefix prefix; isis_prefix_next(&cursor, &prefix);) {
        struct address_text text = ip_prefix_text(&prefix.prefix);
        json_t *row =
            add(description,
                json_sprintf("%s metric %u%s%s%s%s", text.text, prefix.metric,
                             topology_text(prefix.topology).text, prefix.down ? " down" : "",
                             prefix.external ? " external" : "",
                             prefix.external_metric ? " external-metric" : ""));
        json_object_update_new(row,
                               json_pack("{ss sI si sb sb}", "prefix", text.text, "metric",
                                         (json_int_t)prefix.metric, "topology", prefix.topology,
                                         "down", prefix.down, "external", prefix.external));
    }
}

static const struct {
    const char *name;
    void (*describe)(const struct description *description, struct wire_reader value);
} known[UINT8_MAX + 1] = {
    [TLV_AREAS] = {"area", describe_areas},
    [TLV_NARROW_NEIGHBORS] = {"narrow neighbor", describe_links},
    [TLV_INSTANCE] = {"instance", describe_number},
    [TLV_AUTHENTICATION] = {"authentication", describe_authentication},
    [TLV_PURGE_ORIGINATOR] = {"purge originator", describe_purge},
    [TLV_BUFFER_SIZE] = {"buffer size", describe_number},
    [TLV_WIDE_NEIGHBORS] = {"neighbor", describe_links},
    [TLV_NARROW_INTERNAL] = {"narrow ipv4 prefix", describe_prefixes},
    [TLV_PROTOCOLS] = {"protocol", describe_protocols},
    [TLV_NARROW_EXTERNAL] = {"narrow ipv4 prefix", describe_prefixes},
    [TLV_IPV4_ADDRESSES] = {"ipv4 address", describe_addresses},
    [TLV_ROUTER_ID] = {"router id", describe_addresses},
    [TLV_IPV4_PREFIXES] = {"ipv4 prefix", describe_prefixes},
    [TLV_HOSTNAME] = {"hostname", describe_hostname},
    [TLV_MT_NEIGHBORS] = {"neighbor", describe_links},
    [TLV_TOPOLOGIES] = {"topology", describe_topologies},
    [TLV_IPV6_ADDRESSES] = {"ipv6 address", describe_addresses},
    [TLV_MT_IPV4_PREFIXES] = {"ipv4 prefix", describe_prefixes},
    [TLV_IPV6_PREFIXES] = {"ipv6 prefix", describe_prefixes},
    [TLV_MT_IPV6_PREFIXES] = {"ipv6 prefix", describe_prefixes},
    [TLV_CAPABILITY] = {"capability", describe_capability},
    [TLV_PRIVATE] = {"private", describe_private},
};

json_t *isis_describe_tlvs(struct isis_tlvs tlvs)
{
    struct description description = {.rows = json_array()};
    while (isis_tlv_next(&tlvs, &description.tlv)) {
        size_t before = json_array_size(description.rows);
        struct wire_reader value = isis_tlv_reader(&description.tlv);
        description.name = known[description.tlv.type].name;
        if (description.name)
            known[description.tlv.type].describe(&description, value);
        if (json_array_size(description.rows) == before) {
            description.name = description.name ? "unreadable" : "unknown";
            describe_bytes(&description, value);
        }
    }
    if (tlvs.next != tlvs.end) {
        description.tlv.type = *tlvs.next;
        description.name = "unreadable";
        add(&description, json_string("overruns the LSP"));
    }
    return description.rows;
}
