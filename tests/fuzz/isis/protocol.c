/* A running router with a neighbor on a point-to-point link and two on a LAN. The input is a
 * script of frames, time, interface changes, reloads and restarts. Headers and checksums are made
 * right, and IDs are drawn from a few, so that the search is spent inside the protocol. */
#include "control/router/isis/codec/auth.h"
#include "control/router/isis/codec/reach.h"
#include "control/router/isis/show.h"
#include "shared/base/memory.h"

#include <assert.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define COMMON                                                                                     \
    "hostname f\ninterface p\nip router isis F\nipv6 router isis F\nisis network point-to-point\n" \
    "interface l\nip router isis F\nipv6 router isis F\nisis fast-reroute lfa\nrouter isis F\n"
#define NET "net 49.0001.0000.0000.0001.00\n"

static const char *const texts[] = {
    COMMON NET "redistribute ipv4 static level-2\n",
    COMMON NET "lsp-mtu 128\ntopology ipv6-unicast\npurge-originator\n"
               "redistribute ipv4 static level-1\ninterface l\nisis priority 127\n",
    COMMON NET "is-type level-2-only\nmax-lsp-count 4\nmax-adjacencies 2\n"
               "metric-style transition\n",
    COMMON NET "area-password clear k authenticate snp validate\nmetric-style narrow\n"
               "interface p\nno isis three-way-handshake\n",
    COMMON "net 49.0002.0000.0000.0002.00\nis-type level-1\n",
    "",
};

enum {
    POINT_TO_POINT = 2,
    LAN = 3,
    MOST_STEPS = 64
};

struct subject {
    struct isis *isis;
    const struct config *config;
    usec_t now;
    struct wire_reader script;
};

static const struct config *config_number(size_t number)
{
    static struct config *configs[COUNT_OF(texts)];
    number %= COUNT_OF(texts);
    if (!configs[number])
        configs[number] = config_parse("fuzz", texts[number], stderr);
    assert(configs[number]);
    return configs[number];
}

static void check_frame(void *context, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    (void)context, (void)ifindex;
    struct isis_pdu pdu;
    assert(isis_frame_decode(frame, length, &pdu) == ISIS_ACCEPTED);
}

static void check_neighbor(void *context, const struct isis_neighbor *neighbor)
{
    (void)context;
    assert(neighbor->ifindex == POINT_TO_POINT || neighbor->ifindex == LAN);
}

static void set_interface(struct subject *subject, uint32_t ifindex, uint8_t faults)
{
    struct ip_prefix addresses[] = {{{IP_V4, {198, 18, 0, 1}}, faults & 1 ? 32 : 24},
                                    {{IP_V6, {0xfe, 0x80, [15] = 1}}, 64}};
    struct isis_interface interface = {.ifindex = ifindex,
                                       .name = (ifindex == LAN) != (faults >> 1 & 1) ? "l" : "p",
                                       .mac = {{2, 0, 0, 0, 0, 1}},
                                       .mtu = faults & 4 ? 256 : 1500,
                                       .up = !(faults & 8),
                                       .addresses = addresses,
                                       .address_count = faults & 16 ? 0 : 2};
    isis_interface_update(subject->isis, &interface, subject->now);
}

static void create(struct subject *subject)
{
    struct isis_callbacks callbacks = {.send = check_frame, .neighbor = check_neighbor};
    subject->isis = isis_create(subject->config, &callbacks, 1, subject->now);
    set_interface(subject, POINT_TO_POINT, 0);
    set_interface(subject, LAN, 0);
}

/* A router that always has more to do at once would spin. */
static void settle(struct subject *subject)
{
    for (int runs = 0; isis_run(subject->isis, subject->now) <= subject->now; runs++)
        assert(runs < 100);
}

static isis_id draw_id(struct wire_reader *script)
{
    uint8_t bits = wire_read8(script);
    return bits == UINT8_MAX ? ISIS_ID_LAST
                             : (isis_id)(bits & 7) << 16 | (bits >> 3 & 3u) << 8 | bits >> 5;
}

static struct isis_summary draw_summary(struct wire_reader *script)
{
    struct isis_summary summary = {.id = draw_id(script)};
    summary.sequence = (uint32_t)(int8_t)wire_read8(script);
    summary.lifetime = (uint16_t)(wire_read8(script) * 8);
    return summary;
}

/* What makes each kind of PDU count. The script may add to it. */
static void write_usual_tlvs(struct wire_writer *writer, struct wire_reader *script,
                             enum isis_pdu_kind kind)
{
    static const char hello[] = "\1\4\3\x49\0\1\x81\2\xcc\x8e\x84\4\xc6\x12\0\2\6\6\2\0\0\0\0\1";
    if (kind == PDU_LAN_HELLO || kind == PDU_P2P_HELLO) {
        wire_write_bytes(writer, hello, sizeof hello - 1);
    } else if (kind == PDU_LSP) {
        for (int i = wire_read8(script) % 4; i > 0; i--) {
            struct isis_link link = {.node = draw_id(script)};
            link.metric = wire_read8(script);
            struct isis_entry entry = isis_link_encode(&link);
            wire_write_bytes(writer, &entry, TLV_HEADER_SIZE + entry.length);
        }
    } else {
        struct isis_summary summary = draw_summary(script);
        summary.checksum = wire_read16(script);
        isis_summaries_write(writer, &summary, 1);
    }
}

static void receive(struct subject *subject, struct wire_reader *script)
{
    uint8_t bits = wire_read8(script);
    uint8_t sender = 2 + (bits >> 2 & 1);
    struct isis_header header = {
        .kind = (bits >> 5) % PDU_KINDS, .level = bits >> 1 & 1, .source = (isis_id)sender << 16};
    header.lsp = draw_summary(script);
    header.lsp_flags = header.priority = wire_read8(script);
    header.circuit_type = (uint8_t)~header.priority & 3;
    header.hold_time = header.lsp.lifetime;
    header.first = header.lan_id = header.lsp.id;
    header.last = ISIS_ID_LAST;

    uint8_t frame[500];
    struct wire_writer writer = wire_writer(frame + ISIS_FRAME_HEADER_SIZE, 400);
    isis_pdu_begin(&writer, &header);
    if (!(bits & 8))
        write_usual_tlvs(&writer, script, header.kind);
    struct wire_reader more = wire_slice(script, bits & 16 ? wire_read8(script) : 0);
    wire_write_bytes(&writer, more.at, more.left);
    isis_signed_end(&writer, header.kind, &(struct isis_auth){0});

    size_t length = isis_frame_wrap(frame, writer.length, &(struct mac_address)ISIS_ALL_ROUTERS,
                                    &(struct mac_address){{2, 0, 0, 0, 0, sender}});
    isis_receive(subject->isis, bits & 1 ? LAN : POINT_TO_POINT, frame, length, subject->now);
}

static void restart(struct subject *subject)
{
    size_t size;
    uint8_t *state = isis_save(subject->isis, subject->now, &size);
    isis_destroy(subject->isis);
    create(subject);
    struct error error;
    bool restored = isis_restore(subject->isis, state, size, subject->now, &error);
    assert(restored);
    free(state);
}

static void step(struct subject *subject)
{
    uint8_t action = wire_read8(&subject->script);
    uint8_t detail = action >> 4;
    uint32_t ifindex = detail & 1 ? LAN : POINT_TO_POINT;
    switch (action % 16) {
    case 0:
        subject->now += MILLISECOND << (3 * detail / 2);
        break;
    case 1:
        set_interface(subject, ifindex, wire_read8(&subject->script));
        break;
    case 2:
        isis_interface_remove(subject->isis, ifindex, subject->now);
        break;
    case 3:
        subject->config = config_number(detail);
        isis_configure(subject->isis, subject->config, subject->now);
        break;
    case 4:
        restart(subject);
        break;
    case 5:
        isis_neighbor_failed(subject->isis, ifindex, draw_id(&subject->script), subject->now);
        break;
    case 6:
        isis_set_overload(subject->isis, ISIS_OVERLOAD_DRAINED, detail & 1, subject->now);
        break;
    case 7:
        for (uint8_t i = 0; i < 2 * detail; i++)
            isis_redistribute(subject->isis, CONFIG_SOURCE_STATIC,
                              &(struct ip_prefix){{IP_V4, {198, 19, i}}, 24}, detail & 1,
                              subject->now);
        break;
    default:
        receive(subject, &subject->script);
        if (detail & 1) /* more may arrive before the next run */
            return;
    }
    settle(subject);
}

static void show_everything(const struct subject *subject)
{
    json_decref(isis_show_neighbors(subject->isis, subject->now));
    json_decref(isis_show_interfaces(subject->isis));
    json_decref(isis_show_summary(subject->isis));
    struct isis_database_cursor cursor = {0};
    for (json_t *row; (row = isis_show_database_next(subject->isis, &cursor, false, subject->now));)
        json_decref(row);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t hellos[] = {0x20, 0,  0,    255,  0, 0x01, 0x0a, 0,
                                     255,  64, 0x07, 0x0b, 0, 255,  0};
    log_set_level(LOG_LEVEL_SILENT);
    struct subject subject = {
        .config = config_number(0), .now = SECOND, .script = wire_reader(data, size)};
    create(&subject);
    settle(&subject);
    for (struct wire_reader opening = wire_reader(hellos, sizeof hellos); opening.left;)
        receive(&subject, &opening);
    assert(isis_counters(subject.isis)->adjacencies_up == 3);

    for (int steps = 0; subject.script.left && steps < MOST_STEPS; steps++)
        step(&subject);
    show_everything(&subject);
    isis_shutdown(subject.isis, subject.now);
    isis_destroy(subject.isis);
    return 0;
}
