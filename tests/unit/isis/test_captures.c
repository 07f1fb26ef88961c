/* Other routers' PDUs, from the public captures: what we read must be what tshark reads. */
#include "control/router/isis/codec/hello.h"
#include "control/router/isis/codec/reach.h"
#include "shared/base/memory.h"
#include "tests/unit/isis/tshark.h"
#include "tests/unit/unit.h"

#include <ctype.h>
#include <glob.h>
#include <pcap/pcap.h>

static const char *const fields[] = {
    "hello.source_id",
    "hello.circuit_type",
    "hello.holding_timer",
    "hello.priority",
    "hello.lan_id",
    "hello.clv_ipv4_int_addr",
    "hello.adjacency_state",
    "lsp.lsp_id",
    "lsp.sequence_number",
    "lsp.remaining_life",
    "lsp.checksum.status",
    "lsp.hostname",
    "lsp.overload",
    "lsp.eis_neighbors.is_neighbor",
    "lsp.eis_neighbors.default_metric",
    "lsp.ext_is_reachability.is_neighbor_id",
    "lsp.ext_is_reachability.metric",
    "lsp.ip_reachability.ipv4_prefix",
    "lsp.ip_reachability.default_metric",
    "lsp.ext_ip_reachability.ipv4_prefix",
    "lsp.ext_ip_reachability.prefix_length",
    "lsp.ext_ip_reachability.metric",
    "lsp.ipv6_reachability.ipv6_prefix",
    "lsp.ipv6_reachability.metric",
    "csnp.start_lsp_id",
    "csnp.end_lsp_id",
    "csnp.lsp_id",
    "csnp.lsp_seq_num",
    "csnp.lsp_remain_life",
    "csnp.lsp_checksum",
};

/* Each field's values with commas between them, as tshark prints them. */
struct reading {
    char values[COUNT_OF(fields)][1000];
};

__attribute__((format(printf, 3, 4))) static void add(struct reading *reading, const char *field,
                                                      const char *format, ...)
{
    size_t i = 0;
    while (strcmp(fields[i], field) != 0)
        i++;
    size_t used = strlen(reading->values[i]);
    if (used)
        reading->values[i][used++] = ',';
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reading->values[i] + used, sizeof reading->values[i] - used, format, arguments);
    va_end(arguments);
}

static void read_hello(const struct isis_pdu *pdu, struct reading *reading)
{
    struct isis_hello hello;
    assert_int_equal(isis_hello_read(pdu, &hello), ISIS_ACCEPTED);
    add(reading, "hello.source_id", "%s", isis_id_text(pdu->header.source, ISIS_SYSTEM_ID).text);
    add(reading, "hello.circuit_type", "0x%02x", pdu->header.circuit_type);
    add(reading, "hello.holding_timer", "%u", pdu->header.hold_time);
    if (pdu->header.kind == PDU_LAN_HELLO) {
        add(reading, "hello.priority", "%u", pdu->header.priority);
        add(reading, "hello.lan_id", "%s", isis_id_text(pdu->header.lan_id, ISIS_NODE_ID).text);
    }
    for (size_t i = 0; i < hello.addresses.ipv4_count; i++) {
        struct ip_address address = ip_address_from_bytes(IP_V4, hello.addresses.ipv4[i]);
        add(reading, "hello.clv_ipv4_int_addr", "%s", ip_address_text(&address).text);
    }
    if (hello.three_way.extent)
        add(reading, "hello.adjacency_state", "%u", hello.three_way.state);
}

static void read_prefix(const struct isis_prefix *prefix, struct reading *reading)
{
    struct address_text address = ip_address_text(&prefix->prefix.address);
    if (prefix->narrow) {
        add(reading, "lsp.ip_reachability.ipv4_prefix", "%s", address.text);
        add(reading, "lsp.ip_reachability.default_metric", "%u", prefix->metric);
    } else if (prefix->prefix.address.family == IP_V4) {
        add(reading, "lsp.ext_ip_reachability.ipv4_prefix", "%s", address.text);
        add(reading, "lsp.ext_ip_reachability.prefix_length", "%u", prefix->prefix.length);
        add(reading, "lsp.ext_ip_reachability.metric", "%u", prefix->metric);
    } else {
        add(reading, "lsp.ipv6_reachability.ipv6_prefix", "%s", address.text);
        add(reading, "lsp.ipv6_reachability.metric", "%u", prefix->metric);
    }
}

static void read_lsp(const struct isis_pdu *pdu, enum isis_drop drop, struct reading *reading)
{
    const struct isis_summary *lsp = &pdu->header.lsp;
    add(reading, "lsp.lsp_id", "%s", isis_id_text(lsp->id, ISIS_LSP_ID).text);
    add(reading, "lsp.sequence_number", "0x%08x", lsp->sequence);
    add(reading, "lsp.remaining_life", "%u", lsp->lifetime);
    add(reading, "lsp.checksum.status", "%s", drop ? "0" : lsp->lifetime ? "1" : "3");
    add(reading, "lsp.overload", "%d", lsp_traits(pdu->bytes).standard.overload);
    struct isis_hostname hostname;
    if (lsp_hostname(pdu->bytes, &hostname))
        add(reading, "lsp.hostname", "%s", hostname.text);

    struct isis_reach_cursor cursor = isis_reach_start(pdu->tlvs);
    for (struct isis_link link; isis_link_next(&cursor, &link);) {
        add(reading,
            link.narrow ? "lsp.eis_neighbors.is_neighbor"
                        : "lsp.ext_is_reachability.is_neighbor_id",
            "%s", isis_id_text(link.node, ISIS_NODE_ID).text);
        add(reading,
            link.narrow ? "lsp.eis_neighbors.default_metric" : "lsp.ext_is_reachability.metric",
            "%u", link.metric);
    }
    cursor = isis_reach_start(pdu->tlvs);
    for (struct isis_prefix prefix; isis_prefix_next(&cursor, &prefix);)
        read_prefix(&prefix, reading);
}

static void read_snp(const struct isis_pdu *pdu, struct reading *reading)
{
    if (pdu->header.kind == PDU_CSNP) {
        add(reading, "csnp.start_lsp_id", "%s", isis_id_text(pdu->header.first, ISIS_LSP_ID).text);
        add(reading, "csnp.end_lsp_id", "%s", isis_id_text(pdu->header.last, ISIS_LSP_ID).text);
    }
    struct isis_tlvs tlvs = pdu->tlvs;
    for (struct isis_tlv tlv; isis_tlv_find(&tlvs, TLV_LSP_ENTRIES, &tlv);) {
        for (struct wire_reader reader = isis_tlv_reader(&tlv); reader.left;) {
            struct isis_summary entry = isis_summary_read(&reader);
            add(reading, "csnp.lsp_id", "%s", isis_id_text(entry.id, ISIS_LSP_ID).text);
            add(reading, "csnp.lsp_seq_num", "0x%08x", entry.sequence);
            add(reading, "csnp.lsp_remain_life", "%u", entry.lifetime);
            add(reading, "csnp.lsp_checksum", "0x%04x", entry.checksum);
        }
    }
}

/* Only untagged Ethernet reaches a router, so other link layers are stepped over here. */
static enum isis_drop decode(int link_type, const uint8_t *frame, size_t length,
                             struct isis_pdu *pdu)
{
    if (link_type == DLT_EN10MB && memcmp(frame + 12, "\x81\x00", 2) != 0)
        return isis_frame_decode(frame, length, pdu);
    const uint8_t *llc = memmem(frame, length, "\xfe\xfe", 2);
    assert_non_null(llc);
    return isis_pdu_decode(llc + ISIS_LLC_SIZE, length - (size_t)(llc - frame) - ISIS_LLC_SIZE,
                           pdu);
}

static void read_frame(int link_type, const uint8_t *frame, size_t length, struct reading *reading)
{
    struct isis_pdu pdu;
    enum isis_drop drop = decode(link_type, frame, length, &pdu);
    if (drop && drop != ISIS_DROP_BAD_CHECKSUM)
        return;
    if (pdu.header.kind == PDU_LSP)
        read_lsp(&pdu, drop, reading);
    else if (pdu.header.kind == PDU_CSNP || pdu.header.kind == PDU_PSNP)
        read_snp(&pdu, reading);
    else
        read_hello(&pdu, reading);
}

static size_t compare_capture(const char *path)
{
    char options[COUNT_OF(fields)][60];
    const char *arguments[COUNT_OF(fields) + 2] = {"-Tfields"};
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        snprintf(options[i], sizeof options[i], "-eisis.%s", fields[i]);
        arguments[1 + i] = options[i];
    }
    char *output = tshark_run(path, arguments);
    char *rest = output;
    char problem[PCAP_ERRBUF_SIZE];
    pcap_t *capture = pcap_open_offline(path, problem);
    assert_non_null(capture);

    size_t values = 0;
    struct pcap_pkthdr header;
    for (const uint8_t *frame; (frame = pcap_next(capture, &header));) {
        struct reading reading = {0};
        read_frame(pcap_datalink(capture), frame, header.caplen, &reading);
        for (size_t i = 0; i < COUNT_OF(fields); i++) {
            const char *theirs = strsep(&rest, "\t\n");
            /* From 4.2 on, tshark writes a flag as a word. */
            if (strcmp(fields[i], "lsp.overload") == 0 && isalpha(*theirs))
                theirs = strcmp(theirs, "False") == 0 ? "0" : "1";
            if (strcmp(theirs, reading.values[i]) != 0)
                fail_msg("%s: %s is \"%s\" to tshark and \"%s\" to us", path, fields[i], theirs,
                         reading.values[i]);
            values += *theirs != '\0';
        }
    }
    assert_string_equal(rest, "");
    pcap_close(capture);
    free(output);
    return values;
}

TEST(every_capture_reads_as_in_tshark)
{
    const char *folder = getenv("SPATE_DATA");
    char pattern[4096];
    snprintf(pattern, sizeof pattern, "%s/captures/[iI][sS][iI][sS]*", folder ? folder : "");
    glob_t found;
    if (!folder || glob(pattern, 0, NULL, &found) != 0) {
        print_message("SPATE_DATA does not name a folder with IS-IS captures\n");
        skip();
        return;
    }
    for (size_t i = 0; i < found.gl_pathc; i++)
        assert_true(compare_capture(found.gl_pathv[i]) > 0);
    globfree(&found);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_capture_reads_as_in_tshark)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
