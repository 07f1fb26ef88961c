#include "control/router/isis/codec/lsp.h"

#include "shared/base/text.h"

#include <stdio.h>

bool isis_area_read(struct wire_reader *reader, struct isis_area *area)
{
    *area = (struct isis_area){.length = wire_read8(reader)};
    if (area->length == 0 || area->length > ISIS_MAX_AREA_SIZE)
        return false;
    wire_read_bytes(reader, area->bytes, area->length);
    return !reader->failed;
}

struct isis_area_text isis_area_text(const struct isis_area *area)
{
    struct isis_area_text result = {""};
    size_t used = 0;
    for (unsigned i = 0; i < area->length; i++)
        used += (size_t)snprintf(result.text + used, sizeof result.text - used, "%s%02x",
                                 i % 2 ? "." : "", area->bytes[i]);
    return result;
}

static void read_areas(struct wire_reader reader, struct isis_traits *traits)
{
    struct isis_area area;
    while (traits->area_count < ISIS_MAX_AREAS && isis_area_read(&reader, &area))
        traits->areas[traits->area_count++] = area;
}

static void read_protocols(struct wire_reader reader, struct isis_traits *traits)
{
    while (reader.left) {
        uint8_t protocol = wire_read8(&reader);
        traits->protocols[IP_V4] |= protocol == NLPID_IPV4;
        traits->protocols[IP_V6] |= protocol == NLPID_IPV6;
    }
}

static void read_topologies(struct wire_reader reader, struct isis_traits *traits)
{
    while (reader.left >= 2) {
        uint16_t word = wire_read16(&reader);
        /* RFC 5120 7.1: the standard topology's bits are those of the LSP header. */
        if ((word & ISIS_MT_MASK) == ISIS_MT_STANDARD)
            traits->standard.member = true;
        else if ((word & ISIS_MT_MASK) == ISIS_MT_IPV6)
            traits->ipv6 = (struct isis_topology){.member = true,
                                                  .overload = word & ISIS_MT_OVERLOAD,
                                                  .attached = word & ISIS_MT_ATTACHED};
    }
}

struct isis_traits isis_traits_read(struct isis_tlvs tlvs)
{
    struct isis_traits traits = {0};
    bool lists_topologies = false;
    for (struct isis_tlv tlv; isis_tlv_next(&tlvs, &tlv);) {
        if (tlv.type == TLV_AREAS) {
            read_areas(isis_tlv_reader(&tlv), &traits);
        } else if (tlv.type == TLV_PROTOCOLS) {
            read_protocols(isis_tlv_reader(&tlv), &traits);
        } else if (tlv.type == TLV_TOPOLOGIES && tlv.length >= 2) {
            read_topologies(isis_tlv_reader(&tlv), &traits);
            lists_topologies = true;
        }
    }
    traits.standard.member |= !lists_topologies;
    return traits;
}

static void write_topologies(struct wire_writer *writer, const struct isis_traits *traits)
{
    isis_tlv_begin(writer, TLV_TOPOLOGIES, traits->standard.member ? 4 : 2);
    if (traits->standard.member)
        wire_write16(writer, ISIS_MT_STANDARD);
    wire_write16(writer, ISIS_MT_IPV6 | (traits->ipv6.overload ? ISIS_MT_OVERLOAD : 0) |
                             (traits->ipv6.attached ? ISIS_MT_ATTACHED : 0));
}

void isis_traits_write(struct wire_writer *writer, const struct isis_traits *traits)
{
    size_t length = 0;
    for (unsigned i = 0; i < traits->area_count; i++)
        length += 1 + traits->areas[i].length;
    isis_tlv_begin(writer, TLV_AREAS, length);
    for (unsigned i = 0; i < traits->area_count; i++) {
        wire_write8(writer, traits->areas[i].length);
        wire_write_bytes(writer, traits->areas[i].bytes, traits->areas[i].length);
    }

    length = (size_t)traits->protocols[IP_V4] + traits->protocols[IP_V6];
    if (length)
        isis_tlv_begin(writer, TLV_PROTOCOLS, length);
    if (traits->protocols[IP_V4])
        wire_write8(writer, NLPID_IPV4);
    if (traits->protocols[IP_V6])
        wire_write8(writer, NLPID_IPV6);

    if (traits->ipv6.member)
        write_topologies(writer, traits);
    if (traits->prefers_backbone) {
        isis_tlv_begin(writer, TLV_PRIVATE, 4);
        wire_write32(writer, ISIS_PREFERS_BACKBONE);
    }
}

static bool prefers_backbone(struct isis_tlvs tlvs)
{
    for (struct isis_tlv tlv; isis_tlv_find(&tlvs, TLV_PRIVATE, &tlv);) {
        struct wire_reader reader = isis_tlv_reader(&tlv);
        if (wire_read32(&reader) == ISIS_PREFERS_BACKBONE)
            return true;
    }
    return false;
}

struct isis_traits lsp_traits(const uint8_t *lsp)
{
    struct isis_traits traits = isis_traits_read(lsp_tlvs(lsp));
    traits.standard.overload = lsp_flags(lsp) & LSP_OVERLOAD;
    traits.standard.attached = lsp_flags(lsp) & LSP_ATTACHED;
    traits.runs_level_2 = (lsp_flags(lsp) & LSP_TYPE_L2) == LSP_TYPE_L2;
    traits.prefers_backbone = prefers_backbone(lsp_tlvs(lsp));
    return traits;
}

bool isis_traits_share_area(const struct isis_traits *a, const struct isis_traits *b)
{
    for (unsigned i = 0; i < a->area_count; i++)
        for (unsigned j = 0; j < b->area_count; j++)
            if (memcmp(&a->areas[i], &b->areas[j], sizeof a->areas[i]) == 0)
                return true;
    return false;
}

bool lsp_hostname(const uint8_t *lsp, struct isis_hostname *hostname)
{
    struct isis_tlvs tlvs = lsp_tlvs(lsp);
    struct isis_tlv tlv;
    if (!isis_tlv_find(&tlvs, TLV_HOSTNAME, &tlv) || tlv.length == 0)
        return false;
    text_printable(hostname->text, sizeof hostname->text, tlv.value, tlv.length);
    return true;
}

struct fletcher {
    int64_t sum;
    int64_t sum_of_sums;
};

/* ISO 8473's checksum, from the LSP ID on. 64 bits hold the sums of the longest PDU. */
static struct fletcher fletcher_sums(const uint8_t *lsp)
{
    int64_t sum = 0;
    int64_t sum_of_sums = 0;
    for (size_t i = LSP_ID_AT, length = lsp_length(lsp); i < length; i++) {
        sum += lsp[i];
        sum_of_sums += sum;
    }
    return (struct fletcher){sum % 255, sum_of_sums % 255};
}

bool lsp_checksum_is_right(const uint8_t *lsp)
{
    struct fletcher sums = fletcher_sums(lsp);
    /* RFC 3719 7: zero means that none was computed, which only a purge may do. */
    return sums.sum == 0 && sums.sum_of_sums == 0 &&
           (lsp[LSP_CHECKSUM_AT] || lsp[LSP_CHECKSUM_AT + 1]);
}

static uint8_t from_1_to_255(int64_t value)
{
    value %= 255;
    return (uint8_t)(value <= 0 ? value + 255 : value);
}

void lsp_set_checksum(uint8_t *lsp)
{
    lsp[LSP_CHECKSUM_AT] = lsp[LSP_CHECKSUM_AT + 1] = 0;
    struct fletcher sums = fletcher_sums(lsp);
    int64_t after = lsp_length(lsp) - LSP_CHECKSUM_AT - 1;
    lsp[LSP_CHECKSUM_AT] = from_1_to_255(after * sums.sum - sums.sum_of_sums);
    lsp[LSP_CHECKSUM_AT + 1] = from_1_to_255(sums.sum_of_sums - (after + 1) * sums.sum);
}
