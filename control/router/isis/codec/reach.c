#include "control/router/isis/codec/reach.h"

enum {
    UP_DOWN_BIT = 0x80,
    NARROW_EXTERNAL_METRIC = 0x40,
    NARROW_UNUSED_METRICS = 0x808080, /* delay, expense and error: not supported */
    IPV4_HAS_SUB_TLVS = 0x40,
    IPV4_LENGTH_MASK = 0x3f,
    IPV6_EXTERNAL = 0x40,
    IPV6_HAS_SUB_TLVS = 0x20
};

static bool holds_links(uint8_t type)
{
    return type == TLV_NARROW_NEIGHBORS || type == TLV_WIDE_NEIGHBORS || type == TLV_MT_NEIGHBORS;
}

static bool holds_prefixes(uint8_t type)
{
    return type == TLV_NARROW_INTERNAL || type == TLV_NARROW_EXTERNAL ||
           type == TLV_IPV4_PREFIXES || type == TLV_MT_IPV4_PREFIXES || type == TLV_IPV6_PREFIXES ||
           type == TLV_MT_IPV6_PREFIXES;
}

static bool names_topology(uint8_t type)
{
    return type == TLV_MT_NEIGHBORS || type == TLV_MT_IPV4_PREFIXES || type == TLV_MT_IPV6_PREFIXES;
}

/* Makes sure that the cursor has bytes left in a TLV of the wanted kind. */
static bool advance(struct isis_reach_cursor *cursor, bool (*wanted)(uint8_t type))
{
    while (cursor->next == cursor->end) {
        struct isis_tlv tlv;
        if (!isis_tlv_next(&cursor->tlvs, &tlv))
            return false;
        if (!wanted(tlv.type))
            continue;
        struct wire_reader reader = isis_tlv_reader(&tlv);
        cursor->topology = ISIS_MT_STANDARD;
        if (names_topology(tlv.type)) {
            cursor->topology = wire_read16(&reader) & ISIS_MT_MASK;
            if (cursor->topology == ISIS_MT_STANDARD) /* RFC 5120 7.2: ignored */
                continue;
        } else if (tlv.type == TLV_NARROW_NEIGHBORS) {
            wire_read8(&reader); /* the virtual flag */
        }
        cursor->type = tlv.type;
        cursor->next = reader.at;
        cursor->end = reader.at + reader.left;
    }
    return true;
}

static struct wire_reader entry_reader(const struct isis_reach_cursor *cursor)
{
    return wire_reader(cursor->next, (size_t)(cursor->end - cursor->next));
}

static bool finish_entry(struct isis_reach_cursor *cursor, const struct wire_reader *reader)
{
    cursor->next = reader->failed ? cursor->end : reader->at;
    return !reader->failed;
}

static void skip_sub_tlvs(struct wire_reader *reader)
{
    wire_take(reader, wire_read8(reader));
}

bool isis_link_next(struct isis_reach_cursor *cursor, struct isis_link *link)
{
    while (advance(cursor, holds_links)) {
        struct wire_reader reader = entry_reader(cursor);
        link->topology = cursor->topology;
        link->narrow = cursor->type == TLV_NARROW_NEIGHBORS;
        cursor->sub_tlvs = (struct isis_tlvs){cursor->next, cursor->next};
        if (link->narrow) {
            link->metric = wire_read32(&reader) >> 24 & ISIS_MAX_NARROW_METRIC;
            link->node = isis_id_read(&reader, ISIS_NODE_ID);
        } else {
            link->node = isis_id_read(&reader, ISIS_NODE_ID);
            link->metric = wire_read24(&reader);
            struct wire_reader sub_tlvs = wire_slice(&reader, wire_read8(&reader));
            if (!reader.failed)
                cursor->sub_tlvs = (struct isis_tlvs){sub_tlvs.at, sub_tlvs.at + sub_tlvs.left};
        }
        if (finish_entry(cursor, &reader))
            return true;
    }
    return false;
}

static void read_significant_bytes(struct wire_reader *reader, enum ip_family family,
                                   unsigned length, struct ip_prefix *prefix)
{
    if (length > ip_family_bits(family)) {
        reader->failed = true;
        return;
    }
    *prefix = (struct ip_prefix){.address.family = family, .length = (uint8_t)length};
    wire_read_bytes(reader, prefix->address.bytes, (length + 7) / 8);
    if (length % 8)
        prefix->address.bytes[length / 8] &= (uint8_t)(0xff00 >> length % 8);
}

/* Is false for a mask with holes, which no route can have. */
static bool read_narrow_prefix(struct wire_reader *reader, struct isis_prefix *prefix)
{
    uint8_t metric = wire_read32(reader) >> 24;
    struct wire_reader address = wire_slice(reader, 4);
    uint32_t host_bits = ~wire_read32(reader);
    prefix->narrow = true;
    prefix->metric = metric & ISIS_MAX_NARROW_METRIC;
    prefix->down = metric & UP_DOWN_BIT;
    prefix->external_metric = metric & NARROW_EXTERNAL_METRIC;
    read_significant_bytes(&address, IP_V4, 32 - (unsigned)__builtin_popcount(host_bits),
                           &prefix->prefix);
    return (host_bits & (host_bits + 1)) == 0;
}

static void read_ipv4_prefix(struct wire_reader *reader, struct isis_prefix *prefix)
{
    prefix->metric = wire_read32(reader);
    uint8_t control = wire_read8(reader);
    prefix->down = control & UP_DOWN_BIT;
    read_significant_bytes(reader, IP_V4, control & IPV4_LENGTH_MASK, &prefix->prefix);
    if (control & IPV4_HAS_SUB_TLVS)
        skip_sub_tlvs(reader);
}

static void read_ipv6_prefix(struct wire_reader *reader, struct isis_prefix *prefix)
{
    prefix->metric = wire_read32(reader);
    uint8_t control = wire_read8(reader);
    prefix->down = control & UP_DOWN_BIT;
    prefix->external = control & IPV6_EXTERNAL;
    read_significant_bytes(reader, IP_V6, wire_read8(reader), &prefix->prefix);
    if (control & IPV6_HAS_SUB_TLVS)
        skip_sub_tlvs(reader);
}

bool isis_prefix_next(struct isis_reach_cursor *cursor, struct isis_prefix *prefix)
{
    while (advance(cursor, holds_prefixes)) {
        struct wire_reader reader = entry_reader(cursor);
        bool usable = true;
        *prefix = (struct isis_prefix){.topology = cursor->topology,
                                       .external = cursor->type == TLV_NARROW_EXTERNAL};
        if (cursor->type == TLV_NARROW_INTERNAL || cursor->type == TLV_NARROW_EXTERNAL)
            usable = read_narrow_prefix(&reader, prefix);
        else if (cursor->type == TLV_IPV4_PREFIXES || cursor->type == TLV_MT_IPV4_PREFIXES)
            read_ipv4_prefix(&reader, prefix);
        else
            read_ipv6_prefix(&reader, prefix);
        if (finish_entry(cursor, &reader) && usable)
            return true;
    }
    return false;
}

static uint32_t at_most(uint32_t metric, uint32_t most)
{
    return metric < most ? metric : most;
}

struct isis_entry isis_link_encode(const struct isis_link *link)
{
    struct isis_entry entry = {0};
    struct wire_writer writer = wire_writer(entry.bytes, sizeof entry.bytes);
    if (link->narrow) {
        entry.type = TLV_NARROW_NEIGHBORS;
        wire_write8(&writer, (uint8_t)at_most(link->metric, ISIS_MAX_NARROW_METRIC));
        wire_write24(&writer, NARROW_UNUSED_METRICS);
        isis_id_write(&writer, link->node, ISIS_NODE_ID);
    } else {
        entry.type = link->topology == ISIS_MT_STANDARD ? TLV_WIDE_NEIGHBORS : TLV_MT_NEIGHBORS;
        isis_id_write(&writer, link->node, ISIS_NODE_ID);
        wire_write24(&writer, at_most(link->metric, ISIS_MAX_LINK_METRIC));
        wire_write8(&writer, 0);
    }
    entry.length = (uint8_t)writer.length;
    return entry;
}

static uint8_t write_narrow_prefix(struct wire_writer *writer, const struct isis_prefix *prefix)
{
    wire_write8(writer, (uint8_t)(at_most(prefix->metric, ISIS_MAX_NARROW_METRIC) |
                                  (prefix->down ? UP_DOWN_BIT : 0) |
                                  (prefix->external_metric ? NARROW_EXTERNAL_METRIC : 0)));
    wire_write24(writer, NARROW_UNUSED_METRICS);
    wire_write_bytes(writer, prefix->prefix.address.bytes, 4);
    wire_write32(writer, (uint32_t)(UINT64_MAX << (32 - prefix->prefix.length)));
    return prefix->external ? TLV_NARROW_EXTERNAL : TLV_NARROW_INTERNAL;
}

static uint8_t write_wide_prefix(struct wire_writer *writer, const struct isis_prefix *prefix)
{
    bool ipv4 = prefix->prefix.address.family == IP_V4;
    uint8_t control = prefix->down ? UP_DOWN_BIT : 0;
    wire_write32(writer, prefix->metric);
    if (ipv4) {
        wire_write8(writer, control | prefix->prefix.length);
    } else {
        wire_write8(writer, control | (prefix->external ? IPV6_EXTERNAL : 0));
        wire_write8(writer, prefix->prefix.length);
    }
    wire_write_bytes(writer, prefix->prefix.address.bytes, (prefix->prefix.length + 7u) / 8);
    if (prefix->topology == ISIS_MT_STANDARD)
        return ipv4 ? TLV_IPV4_PREFIXES : TLV_IPV6_PREFIXES;
    return ipv4 ? TLV_MT_IPV4_PREFIXES : TLV_MT_IPV6_PREFIXES;
}

struct isis_entry isis_prefix_encode(const struct isis_prefix *prefix)
{
    struct isis_entry entry = {0};
    struct wire_writer writer = wire_writer(entry.bytes, sizeof entry.bytes);
    entry.type =
        prefix->narrow ? write_narrow_prefix(&writer, prefix) : write_wide_prefix(&writer, prefix);
    entry.length = (uint8_t)writer.length;
    return entry;
}

size_t isis_entry_preamble(uint8_t type, uint8_t *bytes)
{
    struct wire_writer writer = wire_writer(bytes, 2);
    if (names_topology(type))
        wire_write16(&writer, ISIS_MT_IPV6);
    else if (type == TLV_NARROW_NEIGHBORS)
        wire_write8(&writer, 0);
    return writer.length;
}
