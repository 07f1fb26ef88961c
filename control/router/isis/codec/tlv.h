/* Walks the type-length-value fields of a PDU. Pure functions that never read past the bytes given.
 */
#pragma once

#include "shared/base/wire.h"

enum isis_tlv_type {
    TLV_AREAS = 1,
    TLV_NARROW_NEIGHBORS = 2,
    TLV_LAN_NEIGHBORS = 6,
    TLV_INSTANCE = 7, /* RFC 8202 */
    TLV_PADDING = 8,
    TLV_LSP_ENTRIES = 9,
    TLV_AUTHENTICATION = 10,
    TLV_PURGE_ORIGINATOR = 13, /* RFC 6232 */
    TLV_BUFFER_SIZE = 14,
    TLV_FLOODING_PARAMETERS = 21, /* RFC 9681 */
    TLV_WIDE_NEIGHBORS = 22,      /* RFC 5305 */
    TLV_NARROW_INTERNAL = 128,    /* RFC 1195 */
    TLV_PROTOCOLS = 129,
    TLV_NARROW_EXTERNAL = 130,
    TLV_IPV4_ADDRESSES = 132,
    TLV_ROUTER_ID = 134,
    TLV_IPV4_PREFIXES = 135,
    TLV_HOSTNAME = 137,     /* RFC 5301 */
    TLV_BFD_ENABLED = 148,  /* RFC 6213 */
    TLV_RESTART = 211,      /* RFC 8706 */
    TLV_MT_NEIGHBORS = 222, /* RFC 5120 */
    TLV_TOPOLOGIES = 229,
    TLV_IPV6_ADDRESSES = 232, /* RFC 5308 */
    TLV_MT_IPV4_PREFIXES = 235,
    TLV_IPV6_PREFIXES = 236,
    TLV_MT_IPV6_PREFIXES = 237,
    TLV_THREE_WAY = 240, /* RFC 5303 */
    TLV_CAPABILITY = 242 /* RFC 7981 */
};

#define TLV_HEADER_SIZE 2
#define TLV_MAX_VALUE 255

struct isis_tlv {
    uint8_t type;
    uint8_t length;
    const uint8_t *value;
};

/* What is still to be read. */
struct isis_tlvs {
    const uint8_t *next;
    const uint8_t *end;
};

/* Is false at the end, and at a TLV that overruns it; then next != end. */
static inline bool isis_tlv_next(struct isis_tlvs *tlvs, struct isis_tlv *tlv)
{
    ptrdiff_t left = tlvs->end - tlvs->next;
    if (left < TLV_HEADER_SIZE || left - TLV_HEADER_SIZE < tlvs->next[1])
        return false;
    *tlv = (struct isis_tlv){tlvs->next[0], tlvs->next[1], tlvs->next + TLV_HEADER_SIZE};
    tlvs->next = tlv->value + tlv->length;
    return true;
}

/* Moves on to the next TLV of one type. */
static inline bool isis_tlv_find(struct isis_tlvs *tlvs, uint8_t type, struct isis_tlv *tlv)
{
    while (isis_tlv_next(tlvs, tlv))
        if (tlv->type == type)
            return true;
    return false;
}

static inline bool isis_tlvs_have(struct isis_tlvs tlvs, uint8_t type)
{
    struct isis_tlv tlv;
    return isis_tlv_find(&tlvs, type, &tlv);
}

static inline struct wire_reader isis_tlv_reader(const struct isis_tlv *tlv)
{
    return wire_reader(tlv->value, tlv->length);
}

/* The caller writes the value next. */
static inline void isis_tlv_begin(struct wire_writer *writer, uint8_t type, size_t length)
{
    wire_write8(writer, type);
    wire_write8(writer, (uint8_t)length);
}

/* Items of one size, in as many TLVs as they need: call it before writing item number "index". */
static inline void isis_tlv_begin_item(struct wire_writer *writer, uint8_t type, size_t item_size,
                                       size_t index, size_t count)
{
    size_t per_tlv = TLV_MAX_VALUE / item_size;
    if (index % per_tlv == 0)
        isis_tlv_begin(writer, type,
                       item_size * (count - index < per_tlv ? count - index : per_tlv));
}

/* How many such items fit in so many bytes. */
static inline size_t isis_tlv_items_fitting(size_t room, size_t item_size)
{
    size_t per_tlv = TLV_MAX_VALUE / item_size;
    size_t full = TLV_HEADER_SIZE + per_tlv * item_size;
    size_t rest = room % full;
    return room / full * per_tlv +
           (rest > TLV_HEADER_SIZE ? (rest - TLV_HEADER_SIZE) / item_size : 0);
}
