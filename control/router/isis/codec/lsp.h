/* The header of a link state PDU (ISO 10589 9.8), its checksum, and what it says of its node.
 *
 * Pure functions. "lsp" is a whole PDU whose header and length isis_pdu_decode() has accepted. */
#pragma once

#include "control/router/isis/codec/id.h"
#include "control/router/isis/codec/tlv.h"
#include "shared/base/address.h"

enum {
    LSP_LENGTH_AT = 8,
    LSP_LIFETIME_AT = 10,
    LSP_ID_AT = 12,
    LSP_SEQUENCE_AT = 20,
    LSP_CHECKSUM_AT = 24,
    LSP_FLAGS_AT = 26,
    LSP_HEADER_SIZE = 27
};

enum {
    LSP_TYPE_L1 = 0x01,
    LSP_TYPE_L2 = 0x03,
    LSP_OVERLOAD = 0x04,
    LSP_ATTACHED = 0x08, /* by the default metric */
    LSP_PARTITION_REPAIR = 0x80
};

/* RFC 5120 topology numbers. */
enum {
    ISIS_MT_STANDARD = 0,
    ISIS_MT_IPV6 = 2,
    ISIS_MT_MASK = 0x0fff,
    ISIS_MT_ATTACHED = 0x4000,
    ISIS_MT_OVERLOAD = 0x8000
};

enum {
    NLPID_IPV4 = 0xcc,
    NLPID_IPV6 = 0x8e
};

/* TLV 250 is for private use, and begins with its owner's OUI. Ours is "SPA", which has the local
 * bit and so is nobody's. With a "B" after it, it tells an area that this router takes level 2's
 * default route before one that a border router offers level 1. */
#define TLV_PRIVATE 250
#define ISIS_PREFERS_BACKBONE 0x53504142

#define ISIS_MAX_AREAS 3
#define ISIS_MAX_AREA_SIZE 13

struct isis_area {
    uint8_t length;
    uint8_t bytes[ISIS_MAX_AREA_SIZE]; /* zero past the length */
};

struct isis_topology {
    bool member;
    bool overload;
    bool attached;
};

/* What hellos, and fragment 0 of an LSP, say of their sender. */
struct isis_traits {
    struct isis_area areas[ISIS_MAX_AREAS];
    uint8_t area_count;
    bool protocols[IP_FAMILIES];
    struct isis_topology standard; /* a member unless TLV 229 is there and leaves it out */
    struct isis_topology ipv6;
    bool runs_level_2, prefers_backbone; /* from an LSP only */
};

static inline uint16_t lsp_length(const uint8_t *lsp)
{
    return (uint16_t)(lsp[LSP_LENGTH_AT] << 8 | lsp[LSP_LENGTH_AT + 1]);
}

static inline isis_id lsp_id(const uint8_t *lsp)
{
    return isis_id_from_bytes(lsp + LSP_ID_AT, ISIS_LSP_ID);
}

static inline uint8_t lsp_flags(const uint8_t *lsp)
{
    return lsp[LSP_FLAGS_AT];
}

static inline struct isis_tlvs lsp_tlvs(const uint8_t *lsp)
{
    return (struct isis_tlvs){lsp + LSP_HEADER_SIZE, lsp + lsp_length(lsp)};
}

struct isis_traits isis_traits_read(struct isis_tlvs tlvs);
/* The same, with what only an LSP says: its header's bits, and ISIS_PREFERS_BACKBONE. */
struct isis_traits lsp_traits(const uint8_t *lsp);
/* The topologies are written only by a member of the IPv6 one. */
void isis_traits_write(struct wire_writer *writer, const struct isis_traits *traits);
bool isis_traits_share_area(const struct isis_traits *a, const struct isis_traits *b);

/* A router that names no protocols is given the benefit of the doubt. */
static inline bool isis_traits_speak(const struct isis_traits *traits, enum ip_family family)
{
    return traits->protocols[family] || (!traits->protocols[IP_V4] && !traits->protocols[IP_V6]);
}

struct isis_area_text {
    char text[3 * ISIS_MAX_AREA_SIZE];
};

/* 49.0001 */
struct isis_area_text isis_area_text(const struct isis_area *area);
/* Reads one from the value of TLV 1. */
bool isis_area_read(struct wire_reader *reader, struct isis_area *area);

struct isis_hostname {
    char text[4 * TLV_MAX_VALUE + 1]; /* printable UTF-8 */
};

/* Is false if the LSP names no host. */
bool lsp_hostname(const uint8_t *lsp, struct isis_hostname *hostname);

bool lsp_checksum_is_right(const uint8_t *lsp);
void lsp_set_checksum(uint8_t *lsp);
