#include "control/router/isis/codec/pdu.h"

enum {
    DISCRIMINATOR = 0x83,
    VERSION = 1,
    TYPE_MASK = 0x1f,
    PRIORITY_MASK = 0x7f,
    CIRCUIT_TYPE_MASK = 0x03,
    LLC_OSI = 0xfefe03,
    MAX_8023_LENGTH = 1500,
    FIRST_ETHERTYPE = 1536
};

static const struct {
    uint8_t type[ISIS_LEVELS];
    uint8_t header_size;
    uint8_t length_at;
} layouts[PDU_KINDS] = {
    [PDU_LAN_HELLO] = {{15, 16}, 27, 17},
    [PDU_P2P_HELLO] = {{17, 17}, 20, 17},
    [PDU_LSP] = {{18, 20}, LSP_HEADER_SIZE, LSP_LENGTH_AT},
    [PDU_CSNP] = {{24, 25}, 33, 8},
    [PDU_PSNP] = {{26, 27}, 17, 8},
};

size_t isis_header_size(enum isis_pdu_kind kind)
{
    return layouts[kind].header_size;
}

static bool is_hello(enum isis_pdu_kind kind)
{
    return kind == PDU_LAN_HELLO || kind == PDU_P2P_HELLO;
}

struct isis_summary isis_summary_read(struct wire_reader *reader)
{
    struct isis_summary summary;
    summary.lifetime = wire_read16(reader);
    summary.id = isis_id_read(reader, ISIS_LSP_ID);
    summary.sequence = wire_read32(reader);
    summary.checksum = wire_read16(reader);
    return summary;
}

static void write_summary(struct wire_writer *writer, const struct isis_summary *summary)
{
    wire_write16(writer, summary->lifetime);
    isis_id_write(writer, summary->id, ISIS_LSP_ID);
    wire_write32(writer, summary->sequence);
    wire_write16(writer, summary->checksum);
}

void isis_summaries_write(struct wire_writer *writer, const struct isis_summary *summaries,
                          size_t count)
{
    for (size_t i = 0; i < count; i++) {
        isis_tlv_begin_item(writer, TLV_LSP_ENTRIES, ISIS_SUMMARY_SIZE, i, count);
        write_summary(writer, &summaries[i]);
    }
}

static bool classify(uint8_t type, struct isis_header *header)
{
    for (enum isis_pdu_kind kind = 0; kind < PDU_KINDS; kind++)
        for (enum isis_level level = 0; level < ISIS_LEVELS; level++)
            if (layouts[kind].type[level] == type) {
                *header = (struct isis_header){.kind = kind, .level = level};
                return true;
            }
    return false;
}

static enum isis_drop read_common_header(struct wire_reader *reader, struct isis_header *header)
{
    uint8_t discriminator = wire_read8(reader);
    uint8_t header_size = wire_read8(reader);
    uint8_t extension = wire_read8(reader);
    uint8_t id_length = wire_read8(reader);
    uint8_t type = wire_read8(reader) & TYPE_MASK;
    uint8_t version = wire_read8(reader);
    wire_read8(reader);
    uint8_t max_areas = wire_read8(reader);

    if (reader->failed)
        return ISIS_DROP_TRUNCATED;
    if (discriminator != DISCRIMINATOR)
        return ISIS_DROP_NOT_ISIS;
    if (extension != VERSION || version != VERSION)
        return ISIS_DROP_BAD_VERSION;
    /* In both fields zero stands for the usual value. */
    if (id_length != 0 && id_length != ISIS_SYSTEM_ID)
        return ISIS_DROP_ID_LENGTH;
    if (max_areas != 0 && max_areas != ISIS_MAX_AREAS)
        return ISIS_DROP_MAX_AREAS;
    if (!classify(type, header))
        return ISIS_DROP_UNKNOWN_TYPE;
    return header_size == layouts[header->kind].header_size ? ISIS_ACCEPTED : ISIS_DROP_BAD_HEADER;
}

/* Gives the length that the PDU claims. */
static size_t read_own_header(struct wire_reader *reader, struct isis_header *header)
{
    if (is_hello(header->kind)) {
        header->circuit_type = wire_read8(reader) & CIRCUIT_TYPE_MASK;
        header->source = isis_id_read(reader, ISIS_SYSTEM_ID);
        header->hold_time = wire_read16(reader);
    }
    size_t length = wire_read16(reader);
    if (header->kind == PDU_P2P_HELLO) {
        header->local_circuit = wire_read8(reader);
    } else if (header->kind == PDU_LAN_HELLO) {
        header->priority = wire_read8(reader) & PRIORITY_MASK;
        header->lan_id = isis_id_read(reader, ISIS_NODE_ID);
    } else if (header->kind == PDU_LSP) {
        header->lsp = isis_summary_read(reader);
        header->lsp_flags = wire_read8(reader);
    } else {
        header->source = isis_id_system(isis_id_read(reader, ISIS_NODE_ID));
    }
    if (header->kind == PDU_CSNP) {
        header->first = isis_id_read(reader, ISIS_LSP_ID);
        header->last = isis_id_read(reader, ISIS_LSP_ID);
    }
    return length;
}

/* The checksum covers neither the length nor trailing zeros, so it passes a damaged length that
 * cuts some off. The sign is a last TLV that overruns the LSP and ends just where the frame does.
 */
static bool has_lost_its_end(const struct isis_pdu *pdu, size_t received)
{
    if (received == pdu->length)
        return false;
    struct isis_tlvs tlvs = pdu->tlvs;
    for (struct isis_tlv tlv; isis_tlv_next(&tlvs, &tlv);)
        continue;
    return tlvs.end - tlvs.next >= TLV_HEADER_SIZE &&
           (size_t)(tlvs.next - pdu->bytes) + TLV_HEADER_SIZE + tlvs.next[1] == received;
}

/* An LSP's TLVs are not judged: it is flooded whatever they hold (RFC 8918 3.1). */
static enum isis_drop check_lsp(const struct isis_pdu *pdu, size_t received)
{
    if (has_lost_its_end(pdu, received))
        return ISIS_DROP_TRUNCATED;
    if (pdu->header.lsp.lifetime != 0 && !lsp_checksum_is_right(pdu->bytes))
        return ISIS_DROP_BAD_CHECKSUM;
    return pdu->header.lsp.sequence == 0 ? ISIS_DROP_ZERO_SEQUENCE : ISIS_ACCEPTED;
}

static enum isis_drop check_hello_or_snp(const struct isis_pdu *pdu)
{
    const struct isis_header *header = &pdu->header;
    if (is_hello(header->kind) ? header->circuit_type == 0 : header->first > header->last)
        return ISIS_DROP_BAD_HEADER;
    struct isis_tlvs tlvs = pdu->tlvs;
    for (struct isis_tlv tlv; isis_tlv_next(&tlvs, &tlv);)
        if (!is_hello(header->kind) && tlv.type == TLV_LSP_ENTRIES &&
            tlv.length % ISIS_SUMMARY_SIZE)
            return ISIS_DROP_BAD_TLV;
    /* Some routers pad with one byte, too little for a TLV. */
    return tlvs.end - tlvs.next < TLV_HEADER_SIZE ? ISIS_ACCEPTED : ISIS_DROP_BAD_TLV;
}

enum isis_drop isis_pdu_decode(const uint8_t *bytes, size_t length, struct isis_pdu *pdu)
{
    struct wire_reader reader = wire_reader(bytes, length);
    enum isis_drop drop = read_common_header(&reader, &pdu->header);
    if (drop)
        return drop;
    pdu->bytes = bytes;
    pdu->length = read_own_header(&reader, &pdu->header);
    if (reader.failed || pdu->length > length)
        return ISIS_DROP_TRUNCATED;
    if (pdu->length < layouts[pdu->header.kind].header_size)
        return ISIS_DROP_BAD_HEADER;
    pdu->tlvs = (struct isis_tlvs){reader.at, bytes + pdu->length};
    return pdu->header.kind == PDU_LSP ? check_lsp(pdu, length) : check_hello_or_snp(pdu);
}

enum isis_drop isis_frame_decode(const uint8_t *frame, size_t length, struct isis_pdu *pdu)
{
    struct wire_reader reader = wire_reader(frame, length);
    wire_take(&reader, sizeof(struct mac_address));
    wire_read_bytes(&reader, pdu->sender.bytes, sizeof pdu->sender.bytes);
    uint16_t type = wire_read16(&reader);
    uint32_t llc = wire_read24(&reader);
    if (reader.failed)
        return ISIS_DROP_TRUNCATED;
    /* Lengths from 1501 to 1535 are illegal, but routers have sent them. */
    if ((type >= FIRST_ETHERTYPE && type != ISIS_JUMBO_ETHERTYPE) || llc != LLC_OSI)
        return ISIS_DROP_NOT_ISIS;
    return isis_pdu_decode(reader.at, reader.left, pdu);
}

void isis_pdu_begin(struct wire_writer *writer, const struct isis_header *header)
{
    uint8_t size = layouts[header->kind].header_size;
    uint8_t type = layouts[header->kind].type[header->level];
    const uint8_t common[] = {DISCRIMINATOR, size, VERSION, 0, type, VERSION, 0, 0};
    wire_write_bytes(writer, common, sizeof common);

    if (is_hello(header->kind)) {
        wire_write8(writer, header->circuit_type);
        isis_id_write(writer, header->source, ISIS_SYSTEM_ID);
        wire_write16(writer, header->hold_time);
    }
    wire_write16(writer, 0);
    if (header->kind == PDU_P2P_HELLO) {
        wire_write8(writer, header->local_circuit);
    } else if (header->kind == PDU_LAN_HELLO) {
        wire_write8(writer, header->priority);
        isis_id_write(writer, header->lan_id, ISIS_NODE_ID);
    } else if (header->kind == PDU_LSP) {
        write_summary(writer, &header->lsp);
        wire_write8(writer, header->lsp_flags);
    } else {
        isis_id_write(writer, header->source, ISIS_NODE_ID);
    }
    if (header->kind == PDU_CSNP) {
        isis_id_write(writer, header->first, ISIS_LSP_ID);
        isis_id_write(writer, header->last, ISIS_LSP_ID);
    }
}

void isis_pdu_end(struct wire_writer *writer, enum isis_pdu_kind kind)
{
    wire_patch(writer, layouts[kind].length_at, writer->length, 2);
}

size_t isis_frame_wrap(uint8_t *frame, size_t pdu_length, const struct mac_address *to,
                       const struct mac_address *from)
{
    size_t payload = ISIS_LLC_SIZE + pdu_length;
    struct wire_writer writer = wire_writer(frame, ISIS_FRAME_HEADER_SIZE);
    wire_write_bytes(&writer, to->bytes, sizeof to->bytes);
    wire_write_bytes(&writer, from->bytes, sizeof from->bytes);
    wire_write16(&writer, payload > MAX_8023_LENGTH ? ISIS_JUMBO_ETHERTYPE : (uint16_t)payload);
    wire_write24(&writer, LLC_OSI);

    size_t length = ISIS_FRAME_HEADER_SIZE + pdu_length;
    if (length >= ISIS_MIN_FRAME_SIZE)
        return length;
    memset(frame + length, 0, ISIS_MIN_FRAME_SIZE - length);
    return ISIS_MIN_FRAME_SIZE;
}
