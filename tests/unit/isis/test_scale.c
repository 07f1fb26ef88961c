/* What a router with 1,000 circuits does, against one with 100. Work is counted in basic blocks, so
 * the machine's speed does not matter. Its neighbors send hellos and a CSNP, and acknowledge its
 * LSPs. */
#include "control/router/isis/codec/hello.h"
#include "control/router/isis/isis.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

#include <stdio.h>

static uint64_t blocks;

void __sanitizer_cov_trace_pc(void); // NOLINT(bugprone-reserved-identifier,cert-*)
void __sanitizer_cov_trace_pc(void)  // NOLINT(bugprone-reserved-identifier,cert-*)
{
    blocks++;
}

struct acknowledgement {
    uint32_t ifindex;
    struct isis_summary lsp;
};

struct hub {
    struct isis *isis;
    struct config *config;
    uint32_t size;
    usec_t now, due;
    uint64_t frames; /* sent and received */
    struct acknowledgement *owed;
    size_t owed_count, owed_capacity;
};

static void on_send(void *context, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    struct hub *hub = context;
    uint64_t before = blocks;
    struct isis_pdu pdu;
    assert_int_equal(isis_frame_decode(frame, length, &pdu), ISIS_ACCEPTED);
    if (pdu.header.kind == PDU_LSP)
        APPEND(hub->owed, hub->owed_count, hub->owed_capacity,
               (struct acknowledgement){ifindex, pdu.header.lsp});
    hub->frames++;
    blocks = before;
}

static struct ip_prefix address_on(uint32_t ifindex, uint8_t host)
{
    return (struct ip_prefix){{IP_V4, {10, (uint8_t)(ifindex >> 8), (uint8_t)ifindex, host}}, 24};
}

/* A PSNP acknowledges the LSP, and a CSNP describes an empty database. */
static void hear(struct hub *hub, uint32_t ifindex, enum isis_pdu_kind kind,
                 const struct isis_summary *lsp)
{
    uint64_t before = blocks;
    uint8_t frame[256];
    struct wire_writer writer = wire_writer(frame + ISIS_FRAME_HEADER_SIZE, 200);
    struct isis_header header = {.kind = kind,
                                 .level = ISIS_L2,
                                 .source = (isis_id)(1 + ifindex) << 16,
                                 .circuit_type = CONFIG_LEVEL_2_ONLY,
                                 .hold_time = 600,
                                 .last = ISIS_ID_LAST};
    struct isis_hello hello = {
        .traits = {.area_count = 1, .protocols[IP_V4] = true, .standard.member = true},
        .addresses.ipv4_count = 1};
    hello.traits.areas[0].length = 1;
    struct ip_prefix address = address_on(ifindex, 2);
    memcpy(hello.addresses.ipv4[0], address.address.bytes, 4);
    isis_pdu_begin(&writer, &header);
    if (kind == PDU_PSNP)
        isis_summaries_write(&writer, lsp, 1);
    else if (kind == PDU_P2P_HELLO)
        isis_hello_write(&writer, &hello);
    isis_pdu_end(&writer, header.kind);
    size_t length = isis_frame_wrap(frame, writer.length, &(struct mac_address)ISIS_ALL_ROUTERS,
                                    &(struct mac_address){{2, 0, 0, 0, 0, 2}});
    blocks = before;
    isis_receive(hub->isis, ifindex, frame, length, hub->now);
    hub->frames++;
    hub->due = isis_run(hub->isis, hub->now);
}

static void run_for(struct hub *hub, usec_t time)
{
    usec_t end = hub->now + time;
    while (hub->owed_count || hub->due <= end) {
        if (hub->owed_count) {
            struct acknowledgement owed = hub->owed[--hub->owed_count];
            hear(hub, owed.ifindex, PDU_PSNP, &owed.lsp);
        } else {
            hub->now = later(hub->now, hub->due);
            hub->due = isis_run(hub->isis, hub->now);
        }
    }
    hub->now = end;
}

static void give_interface(struct hub *hub, uint32_t ifindex, bool up)
{
    char name[CONFIG_INTERFACE_SIZE];
    snprintf(name, sizeof name, "e%u", ifindex);
    struct ip_prefix address = address_on(ifindex, 1);
    struct isis_interface interface = {.ifindex = ifindex,
                                       .name = name,
                                       .mac = {{2, 0, 0, 0, 0, 1}},
                                       .mtu = 1500,
                                       .up = up,
                                       .addresses = &address,
                                       .address_count = 1};
    isis_interface_update(hub->isis, &interface, hub->now);
    hub->due = isis_run(hub->isis, hub->now);
}

static void start(struct hub *hub, uint32_t size, const char *interface_lines)
{
    char *text;
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    fputs("router isis T\nnet 49.0001.0000.0000.0001.00\nis-type level-2-only\n", stream);
    for (uint32_t ifindex = 1; ifindex <= size; ifindex++)
        fprintf(stream, "interface e%u\nip router isis T\n%s\n", ifindex, interface_lines);
    fclose(stream);
    *hub = (struct hub){.config = config_parse("test", text, stderr), .size = size, .now = SECOND};
    free(text);
    assert_non_null(hub->config);
    struct isis_callbacks callbacks = {.context = hub, .send = on_send};
    hub->isis = isis_create(hub->config, &callbacks, 1, hub->now);
    for (uint32_t ifindex = 1; ifindex <= size; ifindex++)
        give_interface(hub, ifindex, true);
}

static void stop(struct hub *hub)
{
    isis_destroy(hub->isis);
    config_free(hub->config);
    free(hub->owed);
}

/* All within a second, one at a time. */
static void meet_neighbors(struct hub *hub)
{
    for (uint32_t ifindex = 1; ifindex <= hub->size; ifindex++) {
        hear(hub, ifindex, PDU_P2P_HELLO, NULL);
        hear(hub, ifindex, PDU_CSNP, NULL);
        run_for(hub, SECOND / hub->size);
    }
    run_for(hub, 2 * SECOND);
    assert_int_equal(isis_counters(hub->isis)->adjacencies_up, hub->size);
}

static uint64_t blocks_taken(void)
{
    uint64_t taken = blocks;
    blocks = 0;
    return taken;
}

enum step {
    INTERFACES_COME,
    ADJACENCIES_COME,
    FRAME_WHILE_THEY_COME,
    ONE_HELLO,
    HELLO_TIMERS,
    RELOAD,
    ADJACENCY_GOES,
    INTERFACE_GOES,
    STEPS
};

static const struct {
    const char *name;
    unsigned most_percent; /* of what a tenth of the circuits take */
} steps[STEPS] = {
    [INTERFACES_COME] = {"the interfaces come", 1300},
    /* Each neighbor is sent our LSP, which lists them all: so the frames grow faster than they do.
     */
    [ADJACENCIES_COME] = {"the adjacencies come up", 2500},
    [FRAME_WHILE_THEY_COME] = {"that, for each frame", 130},
    [ONE_HELLO] = {"one hello", 130},
    [HELLO_TIMERS] = {"a minute of hellos", 1300},
    [RELOAD] = {"a reload", 1300},
    [ADJACENCY_GOES] = {"an adjacency goes, but for the flooding", 130},
    [INTERFACE_GOES] = {"an interface goes, but for the flooding", 130},
};

/* Enough changes in a row that the next LSP has to wait, and with it the flooding. */
static void provoke_back_off(struct hub *hub)
{
    for (int i = 0; i < 8; i++) {
        isis_set_overload(hub->isis, ISIS_OVERLOAD_FIB_FULL, i % 2 == 0, hub->now);
        hub->due = hub->now;
        run_for(hub, i < 7 ? 50 * MILLISECOND : 31 * MILLISECOND);
    }
}

static void measure(uint32_t size, uint64_t *work)
{
    struct hub hub;
    blocks = 0;
    start(&hub, size, "isis network point-to-point\nisis csnp-interval 600");
    work[INTERFACES_COME] = blocks_taken();
    hub.frames = 0;
    meet_neighbors(&hub);
    work[ADJACENCIES_COME] = blocks_taken();
    work[FRAME_WHILE_THEY_COME] = work[ADJACENCIES_COME] / (hub.frames ? hub.frames : 1);
    hear(&hub, size / 2, PDU_P2P_HELLO, NULL);
    work[ONE_HELLO] = blocks_taken();
    run_for(&hub, 60 * SECOND);
    work[HELLO_TIMERS] = blocks_taken();
    isis_configure(hub.isis, hub.config, hub.now);
    hub.due = isis_run(hub.isis, hub.now);
    work[RELOAD] = blocks_taken();

    provoke_back_off(&hub);
    blocks = 0;
    isis_neighbor_failed(hub.isis, size / 2, (isis_id)(1 + size / 2) << 16, hub.now);
    isis_run(hub.isis, hub.now);
    work[ADJACENCY_GOES] = blocks_taken();
    give_interface(&hub, size / 3, false);
    work[INTERFACE_GOES] = blocks_taken();
    assert_int_equal(isis_counters(hub.isis)->adjacencies_up, size - 2);
    stop(&hub);
}

TEST(an_event_costs_nothing_for_the_circuits_that_it_does_not_touch)
{
    uint64_t few[STEPS];
    uint64_t many[STEPS];
    measure(100, few);
    measure(1000, many);
    for (enum step step = 0; step < STEPS; step++)
        print_message("%s: %llu blocks, then %llu\n", steps[step].name,
                      (unsigned long long)few[step], (unsigned long long)many[step]);
    for (enum step step = 0; step < STEPS; step++)
        assert_in_range(100 * many[step] / few[step], 50, steps[step].most_percent);
}

/* Only 255 of them can have a pseudonode. */
static uint64_t work_to_configure_lans(uint32_t size)
{
    struct hub hub;
    start(&hub, size, "isis fast-reroute lfa");
    blocks = 0;
    isis_configure(hub.isis, hub.config, hub.now);
    isis_run(hub.isis, hub.now);
    uint64_t work = blocks_taken();
    stop(&hub);
    return work;
}

TEST(configuring_thousands_of_interfaces_is_linear)
{
    uint64_t few = work_to_configure_lans(1000);
    assert_in_range(work_to_configure_lans(4000), few, 5 * few);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_event_costs_nothing_for_the_circuits_that_it_does_not_touch),
        cmocka_unit_test(configuring_thousands_of_interfaces_is_linear),
    };
    log_set_level(LOG_LEVEL_SILENT);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
