/* The deterministic simulation. SPATE_SIM_FIRST and SPATE_SIM_SEEDS choose the seeds; a run of one
 * seed prints every event, frame and route. */
#include "shared/base/log.h"
#include "tests/unit/network/world.h"
#include "tests/unit/unit.h"

#include <stdlib.h>

/* The sanitizers make a seed several times dearer. */
#ifdef __SANITIZE_ADDRESS__
#define DEFAULT_SEEDS 200
#else
#define DEFAULT_SEEDS 1000
#endif

#define MOST_FAILURES 10

TEST(every_network_recovers_from_its_faults)
{
    uint64_t first = test_setting("SPATE_SIM_FIRST", 0),
             count = test_setting("SPATE_SIM_SEEDS", DEFAULT_SEEDS);
    uint64_t done = 0, failures = 0, routers = 0, frames = 0, alternates = 0, statics = 0, slow = 0;
    struct world world = {.verbose = count == 1};
    for (; done < count && failures < MOST_FAILURES; done++) {
        if (!world_run(&world, first + done, 0)) {
            failures++;
            print_message("SPATE_SIM_SEEDS=1 SPATE_SIM_FIRST=%lu (%u routers): %s\n", first + done,
                          world.router_count, world.problem.text);
        }
        routers += world.router_count;
        frames += world.frames;
        alternates += world.alternates_judged;
        statics += world.statics_judged;
        slow += world.given_more_time;
    }
    print_message("%lu seeds, %lu routers, %lu frames, %lu alternates and %lu static routes "
                  "judged, %lu given more time, %lu failures\n",
                  done, routers, frames, alternates, statics, slow, failures);
    assert_int_equal(failures, 0);
}

TEST(a_seed_replays_frame_for_frame)
{
    struct world first = {0}, second = {0};
    for (uint64_t seed = 0; seed < 10; seed++) {
        world_run(&first, seed, 8);
        assert_int_not_equal(first.trace, second.trace);
        world_run(&second, seed, 8);
        assert_int_equal(first.trace, second.trace);
        assert_int_equal(first.route_changes, second.route_changes);
    }
}

int main(void)
{
    log_set_level(LOG_LEVEL_ERROR);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_network_recovers_from_its_faults),
        cmocka_unit_test(a_seed_replays_frame_for_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
