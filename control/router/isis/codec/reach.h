/* The neighbors and prefixes in an LSP, whichever TLV they stand in.
 *
 * Pure functions. What cannot be read is skipped, up to the end of its TLV (RFC 8918).
 *
 *     struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp));
 *     for (struct isis_link link; isis_link_next(&cursor, &link);) ...
 */
#pragma once

#include "control/router/isis/codec/lsp.h"

#define ISIS_MAX_NARROW_METRIC 63
#define ISIS_MAX_LINK_METRIC 0xffffff   /* RFC 5305 3: such a link is left out of SPF */
#define ISIS_MAX_PATH_METRIC 0xfe000000 /* RFC 5305 4: so is a prefix with more */

struct isis_link {
    isis_id node;
    uint32_t metric;
    uint16_t topology;
    bool narrow;
};

struct isis_prefix {
    struct ip_prefix prefix; /* without host bits */
    uint32_t metric;
    uint16_t topology;
    bool narrow;
    bool down;            /* the up/down bit (RFC 5302) */
    bool external;        /* TLV 130, or IPv6's X bit */
    bool external_metric; /* the I/E bit, which only narrow TLVs have */
};

struct isis_reach_cursor {
    struct isis_tlvs tlvs;
    const uint8_t *next; /* within the current TLV */
    const uint8_t *end;
    struct isis_tlvs sub_tlvs; /* of the latest link */
    uint16_t topology;
    uint8_t type;
};

static inline struct isis_reach_cursor isis_reach_start(struct isis_tlvs tlvs)
{
    return (struct isis_reach_cursor){.tlvs = tlvs, .next = tlvs.next, .end = tlvs.next};
}

/* One cursor serves for links or for prefixes, not both. */
bool isis_link_next(struct isis_reach_cursor *cursor, struct isis_link *link);
bool isis_prefix_next(struct isis_reach_cursor *cursor, struct isis_prefix *prefix);

/* One link or prefix as it stands on the wire, with the TLV that it belongs in. */
struct isis_entry {
    uint8_t type;
    uint8_t length;
    uint8_t bytes[22];
};

/* A topology other than the standard one means ISIS_MT_IPV6. */
struct isis_entry isis_link_encode(const struct isis_link *link);
struct isis_entry isis_prefix_encode(const struct isis_prefix *prefix);
/* Writes what a TLV of this type holds before its first entry, and gives its size: 0 to 2. */
size_t isis_entry_preamble(uint8_t type, uint8_t *bytes);
