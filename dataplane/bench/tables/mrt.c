/* Tables as MRT TABLE_DUMP_V2 (RFC 6396, RFC 8050). A prefix's label is its origin AS. */
#include "dataplane/bench/tables/reader.h"
#include "shared/base/wire.h"

#include <string.h>

enum {
    TABLE_DUMP = 12,
    TABLE_DUMP_V2 = 13,
    BGP4MP = 16,
    BGP4MP_ET = 17
};

enum {
    PEER_INDEX_TABLE = 1,
    RIB_IPV4_UNICAST = 2,
    RIB_IPV6_UNICAST = 4,
    GEO_PEER_TABLE = 7,
    RIB_IPV4_UNICAST_ADDPATH = 8,
    RIB_IPV6_UNICAST_ADDPATH = 10,
    LAST_SUBTYPE = 12
};

#define HEADER_BYTES 12
#define MAX_RECORD_MIB 64
#define AS_PATH 2
#define EXTENDED_LENGTH 0x10
#define AS_BYTES 4

struct record {
    uint16_t type, subtype;
    uint32_t length;
};

static struct record read_header(struct wire_reader *file)
{
    struct record record;
    wire_read32(file); /* the time */
    record.type = wire_read16(file);
    record.subtype = wire_read16(file);
    record.length = wire_read32(file);
    return record;
}

/* UTF-16 text can begin like a record, but its "length" then starts with a character. */
bool table_is_mrt(const char *bytes, size_t length)
{
    struct wire_reader file = wire_reader(bytes, length);
    struct record record = read_header(&file);
    return (record.type == TABLE_DUMP || record.type == TABLE_DUMP_V2 || record.type == BGP4MP ||
            record.type == BGP4MP_ET) &&
           record.subtype < 256 && record.length >> 16 < '\t';
}

/* Returns false if the attributes do not add up. `origin` stays as it is for an empty path. */
static bool find_origin(struct wire_reader attributes, const uint8_t **origin)
{
    while (attributes.left) {
        uint8_t flags = wire_read8(&attributes), type = wire_read8(&attributes);
        size_t length = wire_read_number(&attributes, flags & EXTENDED_LENGTH ? 2 : 1);
        struct wire_reader value = wire_slice(&attributes, length);
        while (type == AS_PATH && value.left) {
            wire_read8(&value); /* set or sequence */
            for (unsigned count = wire_read8(&value); count; count--)
                *origin = wire_take(&value, AS_BYTES);
        }
        if (value.failed)
            return false;
    }
    return !attributes.failed;
}

/* Returns what is wrong, or NULL. */
static const char *read_rib(struct wire_reader body, enum ip_family family, bool path_ids,
                            struct table_entry *entry)
{
    struct ip_prefix prefix = {.address.family = family};
    const uint8_t *origin = NULL;

    wire_read32(&body); /* the sequence number */
    prefix.length = wire_read8(&body);
    if (prefix.length > ip_family_bits(family))
        return "its prefix is longer than an address";
    wire_read_bytes(&body, prefix.address.bytes, (prefix.length + 7U) / 8);

    unsigned entries = wire_read16(&body);
    for (unsigned i = 0; i < entries && !body.failed; i++) {
        wire_take(&body, path_ids ? 10 : 6); /* peer, time and path identifier */
        struct wire_reader attributes = wire_slice(&body, wire_read16(&body));
        if (i == 0 && !body.failed && !find_origin(attributes, &origin))
            return "its path attributes overrun their length";
    }
    if (body.failed || body.left)
        return "its entries do not add up to its length";
    entry->prefix = prefix;
    entry->label_length = origin ? AS_BYTES : 0;
    if (origin)
        memcpy(entry->label, origin, AS_BYTES);
    return NULL;
}

static bool refuse(const struct table_reader *reader, const char *reason)
{
    return error_set(reader->error, "%s: offset %zu: the MRT record is corrupt: %s",
                     reader->stream.name, reader->stream.offset, reason);
}

static bool read_record(struct table_reader *reader, uint16_t subtype, struct wire_reader body)
{
    bool ipv4 = subtype == RIB_IPV4_UNICAST || subtype == RIB_IPV4_UNICAST_ADDPATH;
    if (ipv4 || subtype == RIB_IPV6_UNICAST || subtype == RIB_IPV6_UNICAST_ADDPATH) {
        struct table_entry entry = {0};
        const char *fault =
            read_rib(body, ipv4 ? IP_V4 : IP_V6, subtype >= RIB_IPV4_UNICAST_ADDPATH, &entry);
        return fault ? refuse(reader, fault) : table_add(reader, &entry);
    }
    if (!subtype || subtype > LAST_SUBTYPE)
        return refuse(reader, "its subtype is unknown");
    if (subtype != PEER_INDEX_TABLE && subtype != GEO_PEER_TABLE)
        table_skip(reader, 0, "", "a record of multicast routes, or of another family");
    return true;
}

bool table_read_mrt(struct table_reader *reader)
{
    struct stream *stream = &reader->stream;
    const char *bytes;
    size_t length;
    reader->format = "MRT";
    while (stream_peek(stream, HEADER_BYTES, &bytes, &length, reader->error)) {
        if (!length)
            return true;
        struct wire_reader header = wire_reader(bytes, length);
        struct record record = read_header(&header);
        if (!header.failed && record.type != TABLE_DUMP_V2)
            return error_set(reader->error,
                             "%s: offset %zu: the MRT record has type %u; only RIB dumps "
                             "in TABLE_DUMP_V2 (type 13) can be read",
                             stream->name, stream->offset, record.type);
        if (record.length > MAX_RECORD_MIB << 20)
            return error_set(reader->error,
                             "%s: offset %zu: the MRT record is longer than the limit of %d MiB",
                             stream->name, stream->offset, MAX_RECORD_MIB);

        size_t whole = HEADER_BYTES + (size_t)record.length;
        if (!stream_peek(stream, whole, &bytes, &length, reader->error))
            return false;
        if (length < whole)
            return error_set(reader->error,
                             "%s: offset %zu: the MRT record is cut off after %zu bytes",
                             stream->name, stream->offset, length);
        if (!read_record(reader, record.subtype, wire_reader(bytes + HEADER_BYTES, record.length)))
            return false;
        stream_skip(stream, whole);
    }
    return false;
}
