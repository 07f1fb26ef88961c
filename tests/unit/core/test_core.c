/* The core beside two protocols that only record what they are told, and a scripted BFD peer. */
#include "control/router/core/core.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

#include <string.h>

#define MANY 1000

static const struct bfd_peer peer = {1, {IP_V4, {198, 18, 0, 2}}};
static const struct ip_address any_source;

struct recorder {
    struct client *client;
    unsigned reports, ups, failures;
    bool suppressed;
    struct bfd_registration *ends_on_failure;
};

static struct bench {
    struct core *core;
    struct config *config;
    struct recorder first, second;
    struct bfd *bfd;
    struct bfd_packet sent;
    usec_t now;
    bool has_events, refuses_sockets;
    unsigned sockets, saves, failure_batches, failed_gateways;
} bench;

static void *create(struct client *client, const struct config *config, const void *options,
                    uint64_t seed, usec_t now)
{
    (void)config, (void)options, (void)seed, (void)now;
    struct recorder *recorder = bench.first.client ? &bench.second : &bench.first;
    recorder->client = client;
    return recorder;
}

static void ignore(void *context)
{
    (void)context;
}

static void configure(void *instance, const struct config *config, usec_t now)
{
    (void)instance, (void)config, (void)now;
}

static usec_t run(void *instance, usec_t now)
{
    (void)instance, (void)now;
    return NEVER;
}

static void interface_changed(void *instance, const struct interface *interface, bool suppressed,
                              usec_t now)
{
    (void)now;
    struct recorder *recorder = instance;
    recorder->reports++;
    recorder->suppressed = suppressed;
    client_set_active(recorder->client, interface->ifindex, interface->running && !suppressed);
}

static void bfd_failed(void *instance, const struct bfd_event *event, uint64_t cookie)
{
    (void)cookie;
    client_gateway_failed(((struct recorder *)instance)->client,
                          &(struct route_gateway){event->peer.ifindex, event->peer.address},
                          SECOND);
}

static void bfd_changed(void *instance, const struct bfd_event *event, uint64_t cookie, usec_t now)
{
    (void)cookie, (void)now;
    struct recorder *recorder = instance;
    assert_true(!event->failed || bench.failure_batches);
    recorder->ups += event->up;
    recorder->failures += event->failed;
    if (event->failed && recorder->ends_on_failure)
        client_bfd_unregister(recorder->ends_on_failure);
}

static uint8_t *save_instance(const void *instance, usec_t now, size_t *size)
{
    (void)instance, (void)now;
    *size = 100;
    return xcalloc(1, *size);
}

#define RECORDER(text)                                                                         \
    {                                                                                          \
        .source = &(struct route_source){.name = (text)}, .create = create, .destroy = ignore, \
        .configure = configure, .run = run, .interface_changed = interface_changed,            \
        .bfd_failed = bfd_failed, .bfd_changed = bfd_changed, .state_name = (text),            \
        .save = save_instance                                                                  \
    }

static const struct protocol first = RECORDER("first"), second = RECORDER("second");

static void on_send(void *context, const struct bfd_peer *to, const uint8_t *packet, size_t length)
{
    (void)context, (void)to;
    assert_int_equal(bfd_decode(packet, length, &bench.sent), BFD_ACCEPTED);
}

static void on_events(void *context)
{
    (void)context;
    bench.has_events = true;
}

static struct bfd *lock(void *context)
{
    (void)context;
    return bench.bfd;
}

static bool open_peer(void *context, const struct bfd_peer *to, const struct ip_address *source)
{
    (void)context, (void)to, (void)source;
    bench.sockets = !bench.refuses_sockets;
    return bench.sockets;
}

static void close_peer(void *context, const struct bfd_peer *to)
{
    (void)context, (void)to;
    bench.sockets--;
}

static struct ip_address source_for(void *context, const struct bfd_peer *to)
{
    (void)context, (void)to;
    return any_source;
}

static void gateways_failed(void *context, const struct route_gateway *gateways, size_t count,
                            usec_t hold)
{
    (void)context, (void)gateways, (void)hold;
    bench.failure_batches++;
    bench.failed_gateways += count;
}

static void save(void *context, const char *name, const uint8_t *state, size_t size)
{
    (void)context, (void)state, (void)size;
    bench.saves += strcmp(name, "first") == 0;
}

static bool no_route(void *context, const struct ip_prefix *prefix, struct host_route *route)
{
    (void)context, (void)prefix, (void)route;
    return false;
}

static void set_carrier(uint32_t ifindex, bool running)
{
    struct interface interface = {.ifindex = ifindex, .admin_up = true, .running = running};
    snprintf(interface.name, sizeof(interface.name), "eth%u", ifindex);
    core_interface_changed(bench.core, &interface, bench.now);
}

static int set_up(void **state)
{
    (void)state;
    bench = (struct bench){.config = config_create()};
    bench.bfd =
        bfd_create(&(struct bfd_callbacks){.send = on_send, .events_waiting = on_events}, 1);
    struct core_host host = {.sink = {.commit = ignore, .gateways_failed = gateways_failed},
                             .routes = {.find = no_route},
                             .bfd = {.lock = lock,
                                     .unlock = ignore,
                                     .open = open_peer,
                                     .close = close_peer,
                                     .source = source_for},
                             .save = save};
    static const struct protocol *const protocols[] = {&first, &second, NULL};
    bench.core = core_create(protocols, bench.config, &host, 1, 0);
    set_carrier(1, true);
    core_start(bench.core, 0);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    core_destroy(bench.core);
    bfd_destroy(bench.bfd);
    config_free(bench.config);
    return 0;
}

static void run_for(usec_t duration, bool peer_speaks)
{
    for (usec_t until = bench.now + duration; bench.now < until; bench.now += MILLISECOND) {
        uint8_t bytes[BFD_PACKET_SIZE];
        bfd_encode(&(struct bfd_packet){.state = BFD_INIT,
                                        .final = true,
                                        .multiplier = 3,
                                        .my_discriminator = 7,
                                        .your_discriminator = bench.sent.my_discriminator,
                                        .desired_transmit = 10000,
                                        .required_receive = 10000},
                   bytes);
        if (peer_speaks)
            bfd_receive(bench.bfd, &peer, BFD_TTL, bytes, sizeof(bytes), bench.now);
        bfd_run(bench.bfd, bench.now);
        if (bench.has_events)
            core_take_bfd_events(bench.core, bench.now);
        bench.has_events = false;
        core_run(bench.core, bench.now);
    }
}

static struct bfd_registration *enlist(struct recorder *recorder, struct bfd_settings settings)
{
    return client_bfd_register(recorder->client, &peer, &any_source, &settings, 0);
}

static const struct bfd_settings quick_sender = {
    .transmit_interval = 20000, .receive_interval = 300000, .multiplier = 5};
static const struct bfd_settings quick_receiver = {
    .transmit_interval = 300000, .receive_interval = 50000, .multiplier = 2, .passive = true};

static void assert_timers(uint32_t transmit, uint32_t receive, uint8_t multiplier)
{
    run_for(SECOND, true);
    assert_int_equal(bench.sent.state, BFD_UP);
    assert_int_equal(bench.sent.desired_transmit, transmit);
    assert_int_equal(bench.sent.required_receive, receive);
    assert_int_equal(bench.sent.multiplier, multiplier);
}

static void assert_clients(const char *expected)
{
    json_t *rows = core_bfd_rows(bench.core, bench.now);
    assert_int_equal(json_array_size(rows), 1);
    char *text = json_dumps(json_object_get(json_array_get(rows, 0), "clients"), JSON_COMPACT);
    assert_string_equal(text, expected);
    free(text);
    json_decref(rows);
}

TEST(one_session_serves_all_and_ends_with_the_last)
{
    struct bfd_registration *one = enlist(&bench.first, quick_sender);
    struct bfd_registration *other = enlist(&bench.second, quick_receiver);
    assert_timers(20000, 50000, 2);
    assert_clients("[\"first\",\"second\"]");
    client_bfd_unregister(one);
    assert_timers(300000, 50000, 2);
    assert_clients("[\"second\"]");
    assert_int_equal(bench.first.ups, 1);
    assert_int_equal(bench.second.ups, 1);
    client_bfd_unregister(other);
    assert_int_equal(bench.sent.state, BFD_ADMIN_DOWN);
    assert_int_equal(bfd_session_count(bench.bfd), 0);
    assert_int_equal(bench.sockets, 0);
}

TEST(a_profile_that_is_shut_down_has_no_say_beside_another)
{
    struct bfd_settings shut = quick_receiver;
    shut.shutdown = true;
    enlist(&bench.first, shut);
    struct bfd_registration *other = enlist(&bench.second, quick_sender);
    assert_timers(20000, 300000, 5);
    client_bfd_unregister(other);
    assert_int_equal(client_bfd_state(bench.first.client, &peer), BFD_PATH_ADMIN_DOWN);
}

TEST(a_failure_moves_traffic_once_and_then_reaches_every_client_that_is_left)
{
    enlist(&bench.first, quick_sender);
    enlist(&bench.second, quick_receiver);
    bench.first.ends_on_failure = enlist(&bench.first, quick_sender);
    run_for(SECOND, true);
    run_for(SECOND, false);
    assert_int_equal(bench.failure_batches, 1);
    assert_int_equal(bench.failed_gateways, 3);
    assert_int_equal(bench.first.failures, 1);
    assert_int_equal(bench.second.failures, 1);
}

TEST(a_failure_is_remembered_for_a_client_that_left_because_of_it)
{
    struct bfd_settings remembering = quick_sender;
    remembering.remembers_failure = true;
    bench.first.ends_on_failure = enlist(&bench.first, remembering);
    enlist(&bench.second, quick_sender);
    run_for(SECOND, true);
    run_for(5 * SECOND, false);
    assert_int_equal(client_bfd_state(bench.first.client, &peer), BFD_PATH_UNVERIFIED);
    run_for(SECOND, true);
    assert_int_equal(client_bfd_state(bench.first.client, &peer), BFD_PATH_UP);
}

TEST(only_a_sole_client_may_take_a_session_down)
{
    struct bfd_registration *one = enlist(&bench.first, quick_sender);
    struct bfd_registration *other = enlist(&bench.second, quick_sender);
    run_for(SECOND, true);
    client_bfd_fail(one);
    assert_int_equal(client_bfd_state(bench.first.client, &peer), BFD_PATH_UP);
    client_bfd_unregister(other);
    client_bfd_fail(one);
    assert_int_equal(client_bfd_state(bench.first.client, &peer), BFD_PATH_UNKNOWN);
}

TEST(a_session_without_a_socket_is_tried_again)
{
    bench.refuses_sockets = true;
    enlist(&bench.first, quick_sender);
    run_for(5 * SECOND, true);
    assert_int_equal(bfd_session_count(bench.bfd), 0);
    bench.refuses_sockets = false;
    run_for(3 * SECOND, true);
    assert_int_equal(bench.first.ups, 1);
}

TEST(an_event_reports_one_interface_and_a_reload_all_in_slices)
{
    for (uint32_t ifindex = 2; ifindex <= MANY; ifindex++)
        set_carrier(ifindex, true);
    run_for(SECOND, false);
    assert_int_equal(bench.first.reports, MANY);

    core_configure(bench.core, bench.config, bench.now);
    unsigned runs = 1;
    while (core_run(bench.core, bench.now) == bench.now)
        runs++;
    assert_int_equal(bench.first.reports, 2 * MANY);
    assert_true(runs >= 10);
}

static void flap(bool excused)
{
    for (int i = 0; i < 8; i++) {
        if (excused)
            core_excuse_loss(bench.core, 1);
        set_carrier(1, false);
        set_carrier(1, true);
    }
}

TEST(a_flapping_link_is_suppressed_and_reused_unless_it_is_not_at_fault)
{
    flap(true);
    assert_false(bench.first.suppressed);
    flap(false);
    assert_true(bench.first.suppressed && bench.second.suppressed);
    bench.now = core_run(bench.core, bench.now);
    assert_in_range(bench.now, 10 * SECOND, 20 * SECOND);
    assert_int_equal(core_run(bench.core, bench.now), NEVER);
    assert_false(bench.first.suppressed);
}

TEST(a_few_changes_are_each_saved_at_once_and_a_storm_at_its_end)
{
    for (unsigned change = 1; change <= MANY; change++) {
        client_state_changed(bench.first.client);
        core_run(bench.core, bench.now++);
        if (change <= 20)
            assert_int_equal(bench.saves, change);
    }
    unsigned in_storm = bench.saves;
    assert_in_range(in_storm, 20, 30);
    core_run(bench.core, core_run(bench.core, bench.now));
    assert_int_equal(bench.saves, in_storm + 1);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    log_set_level(LOG_LEVEL_ERROR);
    const struct CMUnitTest tests[] = {
        CASE(one_session_serves_all_and_ends_with_the_last),
        CASE(a_profile_that_is_shut_down_has_no_say_beside_another),
        CASE(a_failure_moves_traffic_once_and_then_reaches_every_client_that_is_left),
        CASE(a_failure_is_remembered_for_a_client_that_left_because_of_it),
        CASE(only_a_sole_client_may_take_a_session_down),
        CASE(a_session_without_a_socket_is_tried_again),
        CASE(an_event_reports_one_interface_and_a_reload_all_in_slices),
        CASE(a_flapping_link_is_suppressed_and_reused_unless_it_is_not_at_fault),
        CASE(a_few_changes_are_each_saved_at_once_and_a_storm_at_its_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
