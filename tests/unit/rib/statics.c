/* Static routes in a real router core, with a neighbor that runs BFD. */
#include <string.h>

#include "control/router/core/core.h"
#include "control/router/static/static.h"
#include "shared/base/memory.h"
#include "tests/unit/rib/sink.h"
#include "tests/unit/unit.h"

#define TARGET "198.19.0.0/24"
#define ROUTE "ip route " TARGET " "
#define VIA_1 "198.18.1.2%1"
#define VIA_2 "198.18.2.2%2"

struct packet {
    bool to_neighbor;
    uint8_t bytes[64];
    size_t length;
};

static struct {
    usec_t now;
    struct config *config;
    struct core *core;
    struct test_sink sink;
    struct bfd *bfd, *neighbor; /* the neighbor is 198.18.1.2 */
    struct ip_address source;
    bool cut;
    struct packet wire[64];
    size_t on_wire;
    struct {
        const char *name;
        uint8_t *bytes;
        size_t size;
    } saved[4];
} lab;

static struct bfd_peer peer_at(const char *address)
{
    return (struct bfd_peer){1, address_of(address)};
}

static void send_bfd(void *to_neighbor, const struct bfd_peer *peer, const uint8_t *bytes,
                     size_t length)
{
    if (lab.cut || peer->ifindex != 1)
        return;
    assert_in_range(lab.on_wire, 0, COUNT_OF(lab.wire) - 1);
    struct packet *packet = &lab.wire[lab.on_wire++];
    *packet = (struct packet){to_neighbor != NULL, .length = length};
    memcpy(packet->bytes, bytes, length);
}

static void ignore(void *context)
{
    (void)context;
}

static struct bfd *lock_bfd(void *context)
{
    (void)context;
    return lab.bfd;
}

static bool open_bfd(void *context, const struct bfd_peer *peer, const struct ip_address *source)
{
    (void)context;
    (void)peer;
    lab.source = *source;
    return true;
}

static void close_bfd(void *context, const struct bfd_peer *peer)
{
    (void)context;
    (void)peer;
}

static size_t place_of(const char *name)
{
    size_t at = 0;
    while (lab.saved[at].name && strcmp(lab.saved[at].name, name) != 0)
        at++;
    lab.saved[at].name = name;
    return at;
}

static void save(void *context, const char *name, const uint8_t *state, size_t size)
{
    (void)context;
    size_t at = place_of(name);
    free(lab.saved[at].bytes);
    lab.saved[at].bytes = state ? xmemdup(state, size) : NULL;
    lab.saved[at].size = size;
}

static bool load(void *context, const char *name, core_restorer *restore, void *target)
{
    (void)context;
    size_t at = place_of(name);
    struct error error;
    return lab.saved[at].bytes && restore(target, lab.saved[at].bytes, lab.saved[at].size, &error);
}

static void pass(usec_t time)
{
    for (usec_t end = lab.now + time; lab.now < end; lab.now += 10 * MILLISECOND) {
        bfd_run(lab.bfd, lab.now);
        bfd_run(lab.neighbor, lab.now);
        for (size_t i = 0; i < lab.on_wire; i++) {
            const struct packet *packet = &lab.wire[i];
            struct bfd_peer from = peer_at(packet->to_neighbor ? "198.18.1.1" : "198.18.1.2");
            bfd_receive(packet->to_neighbor ? lab.neighbor : lab.bfd, &from, 255, packet->bytes,
                        packet->length, lab.now);
        }
        lab.on_wire = 0;
        core_take_bfd_events(lab.core, lab.now);
        for (size_t runs = 0; core_run(lab.core, lab.now) <= lab.now; runs++)
            assert_in_range(runs, 0, 1000);
    }
}

static void set_interface(uint32_t ifindex, const char *name, bool running, const char *text)
{
    struct ip_prefix prefix = prefix_of(text);
    struct interface_address address = {prefix, ip_prefix_network(&prefix), false};
    struct interface interface = {
        .ifindex = ifindex, .running = running, .addresses = &address, .address_count = 1};
    snprintf(interface.name, sizeof interface.name, "%s", name);
    core_interface_changed(lab.core, &interface, lab.now);
}

static void start_core(void)
{
    static const struct protocol *const protocols[] = {&static_protocol, NULL};
    lab.bfd =
        bfd_create(&(struct bfd_callbacks){&lab, send_bfd, .events_waiting = ignore}, lab.now);
    struct core_host host = {
        .sink = test_sink_open(&lab.sink),
        .bfd = {.lock = lock_bfd, .unlock = ignore, .open = open_bfd, .close = close_bfd},
        .save = save,
        .load = load,
    };
    lab.core = core_create(protocols, lab.config, &host, 1, lab.now);
    set_interface(1, "e1", true, "198.18.1.1/24");
    set_interface(2, "e2", true, "198.18.2.1/24");
    rib_host_routes_complete(core_table(lab.core));
    core_start(lab.core, lab.now);
}

static void stop_core(void)
{
    core_destroy(lab.core);
    bfd_destroy(lab.bfd);
    test_sink_close(&lab.sink);
}

static void configure(const char *text)
{
    struct config *old = lab.config;
    lab.config = config_parse("test", text, stderr);
    assert_non_null(lab.config);
    if (old) {
        core_configure(lab.core, lab.config, lab.now);
        config_free(old);
    } else {
        start_core();
    }
}

static int set_up(void **state __attribute__((unused)))
{
    log_set_level(LOG_LEVEL_ERROR);
    memset(&lab, 0, sizeof lab);
    lab.now = SECOND;
    lab.neighbor = bfd_create(&(struct bfd_callbacks){NULL, send_bfd, .events_waiting = ignore}, 2);
    return 0;
}

static int tear_down(void **state __attribute__((unused)))
{
    stop_core();
    bfd_destroy(lab.neighbor);
    config_free(lab.config);
    for (size_t i = 0; i < COUNT_OF(lab.saved); i++)
        free(lab.saved[i].bytes);
    return 0;
}

static void run_neighbor(bool shutdown)
{
    struct bfd_settings settings = {100 * MILLISECOND, 100 * MILLISECOND, 3, .shutdown = shutdown};
    struct bfd_peer peer = peer_at("198.18.1.1");
    bfd_watch(lab.neighbor, &peer, &settings, lab.now);
}

static struct test_text installed(const char *text, uint8_t distance)
{
    pass(1);
    struct ip_prefix prefix = prefix_of(text);
    return test_sink_route(&lab.sink, ROUTE_TABLE_MAIN, &prefix, distance);
}

#define assert_target(paths) assert_string_equal(installed(TARGET, 1).text, paths)

TEST(each_form_of_line_gives_its_path)
{
    static const char *const examples[][2] = {
        {ROUTE "198.18.1.2", VIA_1},
        {ROUTE "198.18.1.2 e1", VIA_1},
        {ROUTE "198.18.1.2 e2", "none"},
        {ROUTE "198.18.1.1 e1", "none"},
        {ROUTE "198.18.1.2 e2 onlink", "198.18.1.2%2!"},
        {ROUTE "e2", "%2"},
        {ROUTE "e9", "none"},
        {ROUTE "fe80::2 e1", "fe80::2%1"},
        {ROUTE "2001:db8::9\nipv6 route 2001:db8::/32 fe80::2 e2", "fe80::2%2"},
        {ROUTE "198.18.1.2 weight 3\n" ROUTE "198.18.2.2 e2", VIA_1 "*3 " VIA_2},
        {ROUTE "198.18.1.2\n" ROUTE "blackhole", VIA_1},
        {ROUTE "198.18.9.2\n" ROUTE "reject", "unreachable"},
        {ROUTE "10.0.0.1\nip route 0.0.0.0/0 198.18.2.2", "none"},
        {ROUTE "10.0.0.1\nip route 0.0.0.0/0 198.18.2.2\nip nht resolve-via-default", VIA_2},
        {ROUTE "10.0.0.1 bfd\nip route 10.0.0.0/8 198.18.2.2", "none"},
        {ROUTE "198.18.1.2 255", "none"},
    };
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        configure(examples[i][0]);
        assert_target(examples[i][1]);
    }
    assert_int_equal(lab.sink.routes.count, 0);
    assert_int_equal(lab.sink.calls.synchronized, 1);
}

TEST(a_route_follows_the_name_of_its_interface)
{
    configure(ROUTE "198.18.2.2 e2");
    set_interface(2, "e2", false, "198.18.2.1/24");
    assert_target("none");
    set_interface(2, "e2", true, "198.18.2.1/24");
    assert_target(VIA_2);
    set_interface(2, "other", true, "198.18.2.1/24");
    assert_target("none");
    set_interface(7, "e2", true, "198.18.2.1/24");
    assert_target("198.18.2.2%7");
    core_interface_removed(lab.core, 7, lab.now);
    assert_target("none");
}

TEST(a_reload_touches_only_what_differs)
{
    configure(ROUTE "198.18.1.2\nip route 10.0.0.0/8 e1\nip route 11.0.0.0/8 e1");
    pass(1);
    lab.sink.calls = (struct sink_calls){0};
    configure(ROUTE "198.18.1.2 tag 7\nip route 10.0.0.0/8 e1\nip route 11.0.0.0/8 e1 9");
    assert_string_equal(installed("11.0.0.0/8", 9).text, "%1");
    assert_int_equal(lab.sink.routes.count, 3);
    assert_int_equal(lab.sink.calls.route_changed, 2);
    assert_int_equal(lab.sink.calls.nexthop_changed + lab.sink.calls.nexthop_removed, 0);
    struct rib_candidate candidate;
    struct ip_prefix prefix = prefix_of(TARGET);
    assert_int_equal(rib_candidates(core_table(lab.core), &prefix, &candidate, 1), 1);
    assert_int_equal(candidate.route.tag, 7);

    configure("");
    configure(ROUTE "blackhole");
    assert_target("blackhole");
    assert_int_equal(lab.sink.routes.count, 1);
}

static void configure_many(unsigned count, const char *way)
{
    char *text;
    size_t length;
    FILE *lines = open_memstream(&text, &length);
    for (unsigned i = 0; i < count; i++)
        fprintf(lines, "ip route 10.%u.%u.0/24 %s\n", i / 256, i % 256, way);
    fclose(lines);
    configure(text);
    free(text);
    pass(1);
}

TEST(a_route_that_moves_to_a_new_gateway_and_distance_is_never_absent)
{
    for (unsigned count = 1; count <= 1000; count *= 1000) {
        configure_many(count, "198.18.1.2");
        lab.sink.fewest_routes = SIZE_MAX;
        configure_many(count, "198.18.2.2 5");
        assert_int_equal(lab.sink.fewest_routes, count);
        assert_int_equal(lab.sink.routes.count, count);
    }
}

TEST(a_path_with_bfd_is_used_while_its_session_is_up)
{
    configure(ROUTE "198.18.1.2 bfd source 198.18.1.1\n" ROUTE "198.18.2.2\n"
                    "ip route 10.0.0.0/8 198.18.1.2 e1 bfd");
    pass(10 * SECOND);
    assert_target(VIA_2);
    assert_int_equal(bfd_session_count(lab.bfd), 1);
    assert_string_equal(ip_address_text(&lab.source).text, "198.18.1.1");
    run_neighbor(false);
    pass(5 * SECOND);
    assert_target(VIA_1 " " VIA_2);
    assert_string_equal(installed("10.0.0.0/8", 1).text, VIA_1);

    lab.cut = true;
    pass(SECOND);
    assert_target(VIA_2);
    assert_true(lab.sink.calls.gateways_failed > 0);
    lab.cut = false;
    pass(5 * SECOND);
    assert_target(VIA_1 " " VIA_2);

    set_interface(1, "e1", true, "198.18.7.1/24");
    assert_target(VIA_2);
    assert_int_equal(bfd_session_count(lab.bfd), 0);
}

TEST(a_new_profile_or_a_restart_does_not_withdraw_it)
{
    configure(ROUTE "198.18.1.2 bfd");
    run_neighbor(false);
    pass(5 * SECOND);
    lab.sink.calls = (struct sink_calls){0};
    configure("bfd\n profile p\n  transmit-interval 500\n" ROUTE "198.18.1.2 bfd profile p");
    pass(5 * SECOND);
    assert_int_equal(bfd_session_status(lab.bfd, 0).transmit_interval, 500 * MILLISECOND);
    configure("bfd\n profile p\n  transmit-interval 700\n" ROUTE "198.18.1.2 bfd profile p");
    pass(5 * SECOND);
    assert_int_equal(bfd_session_status(lab.bfd, 0).transmit_interval, 700 * MILLISECOND);
    assert_int_equal(lab.sink.calls.route_changed, 0);

    core_save(lab.core, lab.now);
    stop_core();
    start_core();
    assert_int_equal(lab.sink.routes.count, 1);
    pass(5 * SECOND);
    assert_int_equal(lab.sink.calls.route_changed, 1);

    configure(ROUTE "198.18.1.2");
    assert_target(VIA_1);
    assert_int_equal(bfd_session_count(lab.bfd), 0);
}

TEST(a_session_that_is_shut_down_leaves_the_path_in_use)
{
    configure(ROUTE "198.18.1.2 bfd");
    run_neighbor(true);
    pass(5 * SECOND);
    assert_target(VIA_1);
    lab.sink.calls = (struct sink_calls){0};
    run_neighbor(false);
    pass(10 * SECOND);
    run_neighbor(true);
    pass(30 * SECOND);
    configure("bfd\n profile p\n  shutdown\n" ROUTE "198.18.1.2 bfd profile p");
    run_neighbor(false);
    pass(10 * SECOND);
    assert_int_equal(lab.sink.calls.route_changed, 0);

    lab.cut = true;
    configure("bfd\n profile p\n" ROUTE "198.18.1.2 bfd profile p");
    pass(4 * SECOND);
    assert_target(VIA_1);
    pass(2 * SECOND);
    assert_target("none");
}

#define IN_LAB(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_LAB(each_form_of_line_gives_its_path),
        IN_LAB(a_route_follows_the_name_of_its_interface),
        IN_LAB(a_reload_touches_only_what_differs),
        IN_LAB(a_route_that_moves_to_a_new_gateway_and_distance_is_never_absent),
        IN_LAB(a_path_with_bfd_is_used_while_its_session_is_up),
        IN_LAB(a_new_profile_or_a_restart_does_not_withdraw_it),
        IN_LAB(a_session_that_is_shut_down_leaves_the_path_in_use),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
