/* Ethernet framing and the fixed headers of all nine PDU types (ISO 10589 9). Pure functions. */
#pragma once

#include "control/router/isis/codec/drop.h"
#include "control/router/isis/codec/lsp.h"

#define ISIS_LLC_SIZE 3
#define ISIS_FRAME_HEADER_SIZE (14 + ISIS_LLC_SIZE)
#define ISIS_MIN_FRAME_SIZE 60
#define ISIS_ETHERNET_PDU_SIZE 1497 /* the most that an 802.3 length can describe */
#define ISIS_JUMBO_ETHERTYPE 0x8870
#define ISIS_SUMMARY_SIZE 16

enum isis_pdu_kind {
    PDU_LAN_HELLO,
    PDU_P2P_HELLO,
    PDU_LSP,
    PDU_CSNP,
    PDU_PSNP,
    PDU_KINDS
};

/* What tells versions of an LSP apart: part of its header, and an entry of an SNP. */
struct isis_summary {
    isis_id id;
    uint32_t sequence;
    uint16_t lifetime;
    uint16_t checksum;
};

struct isis_header {
    enum isis_pdu_kind kind;
    enum isis_level level; /* ISIS_L1 in a point-to-point hello, which has none */
    isis_id source;        /* hellos and SNPs */

    uint8_t circuit_type; /* hellos: a set of levels */
    uint16_t hold_time;
    uint8_t local_circuit;
    uint8_t priority;
    isis_id lan_id;

    struct isis_summary lsp;
    uint8_t lsp_flags;

    isis_id first, last; /* CSNPs */
};

struct isis_pdu {
    struct isis_header header;
    const uint8_t *bytes; /* in the caller's buffer */
    size_t length;
    struct isis_tlvs tlvs;
    struct mac_address sender;
};

/* Checks everything that needs no state: framing, header, lengths and an LSP's checksum. */
enum isis_drop isis_frame_decode(const uint8_t *frame, size_t length, struct isis_pdu *pdu);
enum isis_drop isis_pdu_decode(const uint8_t *bytes, size_t length, struct isis_pdu *pdu);

/* Starts a PDU in an empty writer. TLVs follow, and then isis_pdu_end(). */
void isis_pdu_begin(struct wire_writer *writer, const struct isis_header *header);
void isis_pdu_end(struct wire_writer *writer, enum isis_pdu_kind kind);
size_t isis_header_size(enum isis_pdu_kind kind);

/* Fills in the bytes before a PDU that starts at ISIS_FRAME_HEADER_SIZE, pads a short frame, and
 * gives the frame's length. */
size_t isis_frame_wrap(uint8_t *frame, size_t pdu_length, const struct mac_address *to,
                       const struct mac_address *from);

struct isis_summary isis_summary_read(struct wire_reader *reader);
void isis_summaries_write(struct wire_writer *writer, const struct isis_summary *summaries,
                          size_t count);
