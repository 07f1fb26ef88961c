/* The memory of failures, beside a scripted peer. */
#include "control/router/bfd/bfd.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

#define STEP (10 * MILLISECOND)

static const struct bfd_peer peer = {1, {IP_V4, {198, 18, 0, 1}}};
static const struct bfd_settings settings = {.transmit_interval = 100000,
                                             .receive_interval = 100000,
                                             .multiplier = 3,
                                             .remembers_failure = true,
                                             .pings = true};

struct bench {
    struct bfd *bfd;
    usec_t now;
    bool speaks;
    unsigned answers_one_in; /* of our pings; 0 answers none */
    unsigned pings;
    uint64_t token;
};

static void on_send(void *context, const struct bfd_peer *to, const uint8_t *packet, size_t length)
{
    (void)context, (void)to, (void)packet, (void)length;
}

static void on_events(void *context)
{
    (void)context;
}

static void on_ping(void *context, const struct bfd_peer *to, uint64_t token)
{
    (void)to;
    struct bench *bench = context;
    bench->pings++;
    bench->token = token;
}

static void create(struct bench *bench)
{
    bench->bfd = bfd_create(&(struct bfd_callbacks){bench, on_send, on_ping, on_events}, 1);
}

static void speak(struct bench *bench, enum bfd_state state)
{
    uint8_t bytes[BFD_PACKET_SIZE];
    bfd_encode(&(struct bfd_packet){.state = state,
                                    .final = true,
                                    .multiplier = 3,
                                    .my_discriminator = 7,
                                    .your_discriminator =
                                        bfd_session_status(bench->bfd, 0).local_discriminator,
                                    .desired_transmit = 100000,
                                    .required_receive = 100000},
               bytes);
    bfd_receive(bench->bfd, &peer, BFD_TTL, bytes, sizeof(bytes), bench->now);
}

static void run_for(struct bench *bench, usec_t duration)
{
    for (usec_t until = bench->now + duration; bench->now < until; bench->now += STEP) {
        if (bench->speaks)
            speak(bench, BFD_INIT);
        bfd_run(bench->bfd, bench->now);
        if (bench->answers_one_in && bench->pings % bench->answers_one_in == 0)
            bfd_ping_answered(bench->bfd, &peer, bench->token, bench->now);
    }
}

static enum bfd_path_state path_state(const struct bench *bench)
{
    return bfd_path_state(bench->bfd, &peer, bench->now);
}

static void break_path(struct bench *bench)
{
    bench->speaks = false;
    bench->answers_one_in = 0;
    run_for(bench, SECOND);
    bfd_forget(bench->bfd, &peer, bench->now);
}

static int bring_up(void **state)
{
    struct bench *bench = *state = xcalloc(1, sizeof(*bench));
    *bench = (struct bench){.speaks = true, .answers_one_in = 1};
    create(bench);
    bfd_watch(bench->bfd, &peer, &settings, 0);
    assert_int_equal(path_state(bench), BFD_PATH_UNKNOWN);
    run_for(bench, 10 * SECOND);
    assert_int_equal(path_state(bench), BFD_PATH_UP);
    assert_int_equal(bench->pings, 1);
    return 0;
}

static int take_down(void **state)
{
    struct bench *bench = *state;
    bfd_destroy(bench->bfd);
    free(bench);
    return 0;
}

static void a_path_is_broken_until_it_answers_steadily(void **state)
{
    struct bench *bench = *state;
    break_path(bench);
    for (int i = 0; i < 100; i++) {
        bench->answers_one_in = i % 2 * 2;
        run_for(bench, 10 * SECOND);
        assert_int_equal(path_state(bench), BFD_PATH_FAILED);
    }
    bench->answers_one_in = 1;
    run_for(bench, SECOND + 3 * STEP);
    assert_int_equal(path_state(bench), BFD_PATH_UNKNOWN);
}

static void only_the_answer_to_our_ping_counts(void **state)
{
    struct bench *bench = *state;
    break_path(bench);
    for (int i = 0; i < 10; i++) {
        run_for(bench, SECOND);
        bfd_ping_answered(bench->bfd, &peer, bench->token + 1, bench->now);
        bfd_ping_answered(bench->bfd, &(struct bfd_peer){2, peer.address}, bench->token,
                          bench->now);
    }
    for (int i = 0; i < 10; i++)
        bfd_ping_answered(bench->bfd, &peer, bench->token, bench->now);
    assert_int_equal(path_state(bench), BFD_PATH_FAILED);
}

static void a_peer_that_stopped_answering_pings_is_suspected_for_a_while(void **state)
{
    struct bench *bench = *state;
    bench->answers_one_in = 0;
    run_for(bench, 70 * SECOND);
    break_path(bench);
    run_for(bench, 118 * SECOND);
    assert_int_equal(path_state(bench), BFD_PATH_UNVERIFIED);
    run_for(bench, 2 * SECOND);
    assert_int_equal(path_state(bench), BFD_PATH_UNKNOWN);
}

static void a_peer_that_has_left_is_let_be(void **state)
{
    struct bench *bench = *state;
    break_path(bench);
    run_for(bench, 601 * SECOND);
    assert_in_range(bench->pings, 20, 40);
    assert_int_equal(path_state(bench), BFD_PATH_UNKNOWN);
}

static void a_shutdown_is_no_failure_and_hides_none(void **state)
{
    struct bench *bench = *state;
    speak(bench, BFD_ADMIN_DOWN);
    assert_int_equal(path_state(bench), BFD_PATH_ADMIN_DOWN);
    run_for(bench, SECOND);
    speak(bench, BFD_DOWN);
    speak(bench, BFD_ADMIN_DOWN);
    assert_int_equal(path_state(bench), BFD_PATH_FAILED);
}

static void a_failure_outlasts_a_restart_but_not_the_link(void **state)
{
    struct bench *bench = *state;
    struct error error;
    size_t size;
    break_path(bench);
    uint8_t *saved = bfd_save_failures(bench->bfd, &size);
    bfd_destroy(bench->bfd);
    create(bench);
    for (size_t cut = 0; cut < size; cut++)
        assert_false(bfd_restore_failures(bench->bfd, saved, cut, bench->now, &error));
    saved[16] = IP_FAMILIES;
    assert_false(bfd_restore_failures(bench->bfd, saved, size, bench->now, &error));
    saved[16] = IP_V4;
    assert_int_equal(path_state(bench), BFD_PATH_UNKNOWN);

    assert_true(bfd_restore_failures(bench->bfd, saved, size, bench->now, &error));
    bfd_forget_failures(bench->bfd, peer.ifindex + 1);
    assert_int_equal(path_state(bench), BFD_PATH_FAILED);
    bfd_forget_failures(bench->bfd, peer.ifindex);
    assert_int_equal(path_state(bench), BFD_PATH_UNKNOWN);
    free(saved);
}

#define ON_A_BENCH(test) cmocka_unit_test_setup_teardown(test, bring_up, take_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_A_BENCH(a_path_is_broken_until_it_answers_steadily),
        ON_A_BENCH(only_the_answer_to_our_ping_counts),
        ON_A_BENCH(a_peer_that_stopped_answering_pings_is_suspected_for_a_while),
        ON_A_BENCH(a_peer_that_has_left_is_let_be),
        ON_A_BENCH(a_shutdown_is_no_failure_and_hides_none),
        ON_A_BENCH(a_failure_outlasts_a_restart_but_not_the_link),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
