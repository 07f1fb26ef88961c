/* Two BFD instances on one virtual link. */
#include "control/router/bfd/bfd.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

#include <string.h>
#include <sys/param.h>

static const struct bfd_peer peer = {1, {IP_V4, {198, 18, 0, 1}}};
static const struct bfd_settings fast = {
    .transmit_interval = 10000, .receive_interval = 10000, .multiplier = 3};

struct end {
    struct bfd *bfd;
    struct pair *pair;
    uint8_t queue[8][BFD_PACKET_SIZE];
    size_t waiting;
    bool muted, has_events;
    unsigned failures;
    usec_t failed_at;
    usec_t last_delivered;
    usec_t last_sent;
    usec_t shortest_gap;
    usec_t longest_gap;
};

struct pair {
    struct end ends[2];
    usec_t now;
};

static void on_send(void *context, const struct bfd_peer *to, const uint8_t *packet, size_t length)
{
    struct end *end = context;
    assert_memory_equal(to, &peer, sizeof(peer));
    assert_true(end->waiting < COUNT_OF(end->queue));
    memcpy(end->queue[end->waiting++], packet, length);
    end->shortest_gap = MIN(end->shortest_gap, end->pair->now - end->last_sent);
    end->longest_gap = MAX(end->longest_gap, end->pair->now - end->last_sent);
    end->last_sent = end->pair->now;
}

static void on_events(void *context)
{
    struct end *end = context;
    end->has_events = true;
}

static void take_events(struct end *end)
{
    struct table events = bfd_take_events(end->bfd);
    assert_true(end->has_events || events.count == 0);
    TABLE_FOREACH(const struct bfd_event, event, &events) {
        assert_false(event->up && event->failed);
        end->failures += event->failed;
        if (event->failed)
            end->failed_at = end->pair->now;
    }
    end->has_events = false;
    table_clear(&events);
}

static void run_for(struct pair *pair, usec_t duration)
{
    usec_t until = pair->now + duration;
    while (pair->now < until) {
        usec_t next = until;
        for (int side = 0; side < 2; side++) {
            struct end *end = &pair->ends[side];
            next = earlier(next, bfd_run(end->bfd, pair->now));
            take_events(end);
            for (size_t i = 0; i < end->waiting && !end->muted; i++) {
                bfd_receive(pair->ends[!side].bfd, &peer, BFD_TTL, end->queue[i], BFD_PACKET_SIZE,
                            pair->now);
                end->last_delivered = next = pair->now;
            }
            end->waiting = 0;
        }
        pair->now = next;
    }
}

static struct bfd *create(struct end *end, uint64_t seed)
{
    return bfd_create(&(struct bfd_callbacks){end, on_send, NULL, on_events}, seed);
}

static struct bfd_status status_of(const struct pair *pair, int side)
{
    return bfd_session_status(pair->ends[side].bfd, 0);
}

static void assert_untroubled(struct pair *pair)
{
    for (int side = 0; side < 2; side++) {
        take_events(&pair->ends[side]);
        assert_int_equal(status_of(pair, side).state, BFD_UP);
        assert_int_equal(pair->ends[side].failures, 0);
    }
}

static int bring_up(void **state)
{
    struct pair *pair = *state = xcalloc(1, sizeof(*pair));
    for (int side = 0; side < 2; side++) {
        struct end *end = &pair->ends[side];
        end->pair = pair;
        end->bfd = create(end, side);
        bfd_watch(end->bfd, &peer, &fast, 0);
    }
    run_for(pair, SECOND);
    assert_untroubled(pair);
    return 0;
}

static int take_down(void **state)
{
    struct pair *pair = *state;
    bfd_destroy(pair->ends[0].bfd);
    bfd_destroy(pair->ends[1].bfd);
    free(pair);
    return 0;
}

static void packets_are_jittered_within_the_interval(void **state)
{
    struct pair *pair = *state;
    pair->ends[0].shortest_gap = NEVER;
    pair->ends[0].longest_gap = 0;
    run_for(pair, 10 * SECOND);
    assert_int_equal(pair->ends[0].shortest_gap, 7500);
    assert_int_equal(pair->ends[0].longest_gap, 9000);
}

static void silence_fails_both_ends_at_the_detection_time(void **state)
{
    struct pair *pair = *state;
    pair->ends[0].muted = true;
    run_for(pair, SECOND);
    assert_int_equal(pair->ends[1].failed_at, pair->ends[0].last_delivered + 30 * MILLISECOND);
    assert_int_equal(pair->ends[0].failed_at, pair->ends[1].failed_at);
    assert_int_equal(status_of(pair, 1).diagnostic, BFD_DIAGNOSTIC_DETECTION_EXPIRED);
    assert_true(status_of(pair, 1).transmit_interval >= SECOND);

    pair->ends[0].muted = false;
    run_for(pair, 2 * SECOND);
    assert_int_equal(status_of(pair, 1).state, BFD_UP);
    assert_int_equal(pair->ends[1].failures, 1);
}

static void timers_change_without_a_flap(void **state)
{
    struct pair *pair = *state;
    const uint32_t intervals[][2] = {{900000, 10000}, {10000, 900000}, {10000, 10000}};
    for (size_t i = 0; i < COUNT_OF(intervals); i++) {
        struct bfd_settings settings = {.transmit_interval = intervals[i][0],
                                        .receive_interval = intervals[i][1],
                                        .multiplier = 3};
        bfd_watch(pair->ends[0].bfd, &peer, &settings, pair->now);
        run_for(pair, 5 * SECOND);
        assert_untroubled(pair);
        assert_int_equal(status_of(pair, 1).detection_time, 3 * intervals[i][0]);
        assert_int_equal(status_of(pair, 0).detection_time, 3 * intervals[i][1]);
    }
}

static void leaving_on_purpose_is_no_failure(void **state)
{
    struct pair *pair = *state;
    bfd_forget(pair->ends[0].bfd, &peer, pair->now);
    run_for(pair, 10 * SECOND);
    assert_int_equal(status_of(pair, 1).state, BFD_DOWN);

    struct bfd_settings passive = fast;
    passive.passive = true;
    bfd_watch(pair->ends[0].bfd, &peer, &passive, pair->now);
    bfd_run(pair->ends[0].bfd, pair->now);
    assert_int_equal(pair->ends[0].waiting, 0);
    run_for(pair, 2 * SECOND);
    assert_untroubled(pair);
}

static void a_quick_restart_goes_unnoticed(void **state)
{
    struct pair *pair = *state;
    struct end *end = &pair->ends[0];
    struct error error;
    size_t size;
    uint8_t *saved = bfd_save(end->bfd, &size);
    bfd_destroy(end->bfd);
    end->bfd = create(end, 99);
    for (size_t cut = 0; cut < size; cut++)
        assert_false(bfd_restore(end->bfd, saved, cut, &error));
    saved[7]++;
    assert_false(bfd_restore(end->bfd, saved, size, &error));
    assert_non_null(strstr(error.text, "version 2"));
    saved[7]--;

    pair->now += 15 * MILLISECOND;
    assert_true(bfd_restore(end->bfd, saved, size, &error));
    bfd_watch(end->bfd, &peer, &fast, pair->now);
    run_for(pair, SECOND);
    assert_untroubled(pair);
    assert_int_equal(status_of(pair, 0).detection_time, 30 * MILLISECOND);
    free(saved);
}

static void a_planned_restart_may_take_long(void **state)
{
    struct pair *pair = *state;
    struct end *end = &pair->ends[0];
    struct error error;
    size_t size;
    uint8_t *saved = bfd_save(end->bfd, &size);
    assert_false(bfd_slow_down(end->bfd, pair->now));
    run_for(pair, 10 * MILLISECOND);
    assert_true(bfd_slow_down(end->bfd, pair->now));
    bfd_destroy(end->bfd);
    end->bfd = create(end, 99);
    run_for(pair, 29 * SECOND);

    assert_true(bfd_restore(end->bfd, saved, size, &error));
    bfd_watch(end->bfd, &peer, &fast, pair->now);
    run_for(pair, SECOND);
    assert_untroubled(pair);
    assert_int_equal(status_of(pair, 1).detection_time, 30 * MILLISECOND);
    free(saved);
}

static void a_restart_that_came_too_late_fails_only_once(void **state)
{
    struct pair *pair = *state;
    struct end *end = &pair->ends[0];
    struct error error;
    size_t size;
    uint8_t *saved = bfd_save(end->bfd, &size);
    bfd_destroy(end->bfd);
    end->bfd = create(end, 99);
    run_for(pair, SECOND);
    assert_true(bfd_restore(end->bfd, saved, size, &error));
    bfd_watch(end->bfd, &peer, &fast, pair->now);
    run_for(pair, 3 * SECOND);
    assert_int_equal(status_of(pair, 0).state, BFD_UP);
    assert_int_equal(pair->ends[0].failures, 0);
    assert_int_equal(pair->ends[1].failures, 1);
    free(saved);
}

static void a_point_to_point_peer_may_send_from_any_address(void **state)
{
    struct pair *pair = *state;
    struct bfd *bfd = pair->ends[0].bfd;
    const struct bfd_peer elsewhere = {peer.ifindex, {IP_V4, {198, 19, 0, 7}}};
    struct bfd_settings settings = fast;
    uint8_t bytes[BFD_PACKET_SIZE];
    bfd_encode(&(struct bfd_packet){.state = BFD_DOWN, .multiplier = 3, .my_discriminator = 5},
               bytes);
    bfd_receive(bfd, &elsewhere, BFD_TTL, bytes, sizeof(bytes), pair->now);
    assert_untroubled(pair);
    settings.point_to_point = true;
    bfd_watch(bfd, &peer, &settings, pair->now);
    bfd_receive(bfd, &elsewhere, BFD_TTL, bytes, sizeof(bytes), pair->now);
    assert_int_equal(status_of(pair, 0).remote_discriminator, 5);
}

static void wrong_packets_are_counted_and_change_nothing(void **state)
{
    struct pair *pair = *state;
    struct bfd *bfd = pair->ends[0].bfd;
    const struct {
        size_t offset;
        uint8_t flipped;
        unsigned ttl;
        size_t length;
        enum bfd_drop drop;
    } cases[] = {
        {0, 0, 254, 24, BFD_DROP_TTL},
        {0, 0x60, 255, 24, BFD_DROP_VERSION},
        {0, 0, 255, 23, BFD_DROP_LENGTH},
        {3, 0x01, 255, 24, BFD_DROP_LENGTH},
        {3, 0x08, 255, 24, BFD_DROP_LENGTH},
        {2, 0x03, 255, 24, BFD_DROP_MULTIPLIER},
        {1, 0x01, 255, 24, BFD_DROP_MULTIPOINT},
        {1, 0x04, 255, 24, BFD_DROP_AUTHENTICATION},
        {7, 0x01, 255, 24, BFD_DROP_DISCRIMINATOR},
        {11, 0x01, 255, 24, BFD_DROP_DISCRIMINATOR},
    };
    struct bfd_packet down = {.state = BFD_DOWN,
                              .multiplier = 3,
                              .my_discriminator = 1,
                              .your_discriminator = status_of(pair, 0).local_discriminator};
    uint8_t bytes[BFD_PACKET_SIZE];
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        bfd_encode(&down, bytes);
        bytes[cases[i].offset] ^= cases[i].flipped;
        uint64_t before = bfd_counters(bfd)->drops[cases[i].drop];
        bfd_receive(bfd, &peer, cases[i].ttl, bytes, cases[i].length, pair->now);
        assert_int_equal(bfd_counters(bfd)->drops[cases[i].drop], before + 1);
    }
    bfd_encode(&down, bytes);
    bfd_receive(bfd, &(struct bfd_peer){2, peer.address}, BFD_TTL, bytes, 24, pair->now);
    assert_untroubled(pair);
    bfd_receive(bfd, &peer, BFD_TTL, bytes, 24, pair->now);
    take_events(&pair->ends[0]);
    assert_int_equal(pair->ends[0].failures, 1);
}

#define ON_A_PAIR(test) cmocka_unit_test_setup_teardown(test, bring_up, take_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_A_PAIR(packets_are_jittered_within_the_interval),
        ON_A_PAIR(silence_fails_both_ends_at_the_detection_time),
        ON_A_PAIR(timers_change_without_a_flap),
        ON_A_PAIR(leaving_on_purpose_is_no_failure),
        ON_A_PAIR(a_quick_restart_goes_unnoticed),
        ON_A_PAIR(a_planned_restart_may_take_long),
        ON_A_PAIR(a_restart_that_came_too_late_fails_only_once),
        ON_A_PAIR(a_point_to_point_peer_may_send_from_any_address),
        ON_A_PAIR(wrong_packets_are_counted_and_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
