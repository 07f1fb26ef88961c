/* Which paths work, and what Linux deletes without a word. */
#include <errno.h>

#include "tests/unit/cache/feed.h"

static struct cache cache;

static int set_up(void **state)
{
    (void)state;
    feed_begin(&cache);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    cache_free(&cache);
    return 0;
}

/* A bit for the ifindex of each path that carries traffic. */
static unsigned active_links(const struct path_list *list)
{
    struct path_choice choice;
    path_list_flatten(&cache, list, &choice);
    const struct path_array *array = path_choice_active(&choice);
    unsigned links = 0;
    FOR_EACH_BIT(i, array->active)
        links |= 1u << array->paths[i].ifindex;
    assert_int_equal(list->usable, links != 0);
    return links;
}

enum {
    E1 = 1 << 1,
    E2 = 1 << 2,
    E3 = 1 << 3
};

static struct path_list *feed_ecmp(void)
{
    struct kernel_route route = route_via("198.19.0.0/24", 1, "198.18.1.2");
    route.paths[route.path_count++] = path_via(2, "198.18.2.2");
    return feed_route(&cache, route);
}

static void fail_gateway(uint32_t ifindex, const char *address, usec_t until)
{
    paths_gateways_failed(&cache, &(struct route_gateway){ifindex, address_of(address)}, 1, until);
}

/* Linux's group has the primary path alone. */
static struct path_list *feed_protected(void)
{
    struct route_path primary = path_via(1, "198.18.1.2");
    struct route_path backup = path_via(2, "198.18.2.2");
    feed_object(&cache, 1, 1, "198.18.1.2");
    feed_group(&cache, 10, 1, 0);
    paths_protect(&cache, 10, &(struct protected_group){&primary, &backup, 1, 1});
    return feed_route(&cache, route_through("198.19.0.0/24", 10));
}

TEST(a_path_follows_its_carrier)
{
    const struct path_list *list = feed_ecmp();
    feed_link(&cache, 1, true, false);
    assert_int_equal(active_links(list), E2);
    assert_int_equal(cache.dump_wanted, DUMP_MAIN);
    assert_false(cache.main.revisit_due);
    feed_link(&cache, 2, true, false);
    assert_int_equal(active_links(list), 0);
    assert_true(cache.main.revisit_due);
    feed_link(&cache, 1, true, true);
    assert_int_equal(active_links(list), E1);
}

TEST(a_link_set_down_kills_its_paths_and_a_route_goes_with_the_last)
{
    const struct path_list *list = feed_ecmp();
    feed_link(&cache, 1, false, false);
    feed_link(&cache, 1, true, true);
    assert_int_equal(active_links(list), E2);
    assert_int_equal(cache.dump_wanted, DUMP_ALL);
    assert_false(list->retired);
    links_remove(&cache.links, 2);
    assert_true(list->retired);
    assert_int_equal(active_links(list), 0);
}

TEST(a_dump_is_asked_for_when_a_dead_path_may_have_revived)
{
    feed_ecmp();
    feed_address(&cache, 3, "198.18.3.1/24", true);
    assert_int_equal(cache.dump_wanted, DUMP_NONE);
    feed_link(&cache, 1, false, false);
    cache.dump_wanted = DUMP_NONE;
    feed_address(&cache, 3, "198.18.4.1/24", true);
    assert_int_equal(cache.dump_wanted, DUMP_MAIN);
}

TEST(the_lists_near_a_link_are_all_but_those_of_other_links_alone)
{
    feed_ecmp();
    feed_route(&cache, route_through("198.19.1.0/24", 10));
    feed_route(&cache, route_via("198.19.2.0/24", 2, "198.18.2.2"));
    feed_route(&cache, route_via("198.19.3.0/24", 4, "198.18.4.2"));
    feed_route(&cache, route_via("2001:db8::/64", 4, "fe80::2"));
    feed_route(&cache, route_via("198.19.5.0/24", 6, "198.18.6.2"));
    const unsigned own_lists[] = {[2] = 1, [4] = 2, [6] = 1, [7] = 0};
    for (uint32_t ifindex = 1; ifindex <= 7; ifindex++) {
        unsigned count = 0;
        FOR_EACH_PATH_LIST_NEAR(list, &cache.path_lists, ifindex) {
            assert_true(list->key.path_count != 1 || list->paths[0].ifindex == ifindex);
            count++;
        }
        assert_int_equal(count, 2 + own_lists[ifindex]);
    }
}

TEST(the_last_ipv4_address_takes_only_ipv4_routes_with_it)
{
    feed_address(&cache, 1, "198.18.1.1/24", true);
    feed_address(&cache, 1, "198.18.9.1/24", true);
    struct kernel_route sourced = route_via("198.19.1.0/24", 2, "198.18.2.2");
    sourced.preferred_source = address_of("198.18.9.1");
    const struct path_list *from_address = feed_route(&cache, sourced);
    const struct path_list *ipv4 = feed_route(&cache, route_via("198.19.0.0/24", 1, "198.18.1.2"));
    const struct path_list *ipv6 = feed_route(&cache, route_via("2001:db8::/64", 1, "fe80::2"));

    feed_address(&cache, 1, "198.18.9.1/24", false);
    assert_true(from_address->retired);
    assert_false(ipv4->retired);
    feed_address(&cache, 1, "198.18.1.1/24", false);
    assert_true(ipv4->retired);
    assert_int_equal(active_links(ipv6), E1);
}

TEST(a_route_without_carrier_is_passed_over_only_if_the_sysctl_says_so)
{
    struct kernel_route worse = route_via("198.19.0.0/24", 2, "198.18.2.2");
    worse.metric = 5;
    feed_route(&cache, worse);
    feed_route(&cache, route_via("198.19.0.0/24", 1, "198.18.1.2"));
    feed_link(&cache, 1, true, false);
    assert_int_equal(prefix_best_route(node_of(&cache, "198.19.0.0/24"))->metric, 0);
    links_update_settings(&cache.links, &(struct kernel_settings){1, IP_V4, -1, 1});
    cache_end_batch(&cache);
    assert_int_equal(prefix_best_route(node_of(&cache, "198.19.0.0/24"))->metric, 5);
}

TEST(a_failed_gateway_is_avoided_until_that_lapses_unless_all_have_failed)
{
    const struct path_list *list = feed_ecmp();
    fail_gateway(1, "198.18.1.2", 5 * SECOND);
    assert_int_equal(active_links(list), E2);
    fail_gateway(2, "198.18.2.2", 9 * SECOND);
    fail_gateway(2, "198.18.2.2", SECOND); /* as another protocol would */
    cache_tick(&cache, 4 * SECOND);
    assert_int_equal(active_links(list), E1 | E2);
    cache_tick(&cache, 5 * SECOND);
    assert_int_equal(active_links(list), E1);
    paths_gateway_restored(&cache, &(struct route_gateway){2, address_of("198.18.2.2")});
    assert_int_equal(active_links(list), E1 | E2);
}

TEST(a_device_beneath_a_link_or_a_poll_stops_its_paths)
{
    const struct path_list *list = feed_ecmp();
    paths_set_stopped(&cache, 1, true);
    assert_int_equal(active_links(list), E2);
    /* The notification is of the device, which no path names. */
    paths_set_lower_down(&cache, 2, true);
    feed_link(&cache, 3, true, false);
    assert_int_equal(active_links(list), 0);
    paths_set_stopped(&cache, 1, false);
    assert_int_equal(active_links(list), E1);
}

TEST(objects_go_with_their_carrier_and_routes_with_an_emptied_group)
{
    feed_object(&cache, 1, 1, "198.18.1.2");
    feed_object(&cache, 2, 2, "198.18.2.2");
    feed_group(&cache, 10, 1, 2);
    const struct path_list *list = feed_route(&cache, route_through("198.19.0.0/24", 10));
    feed_object(&cache, 2, 3, "198.18.3.2");
    assert_int_equal(active_links(list), E1 | E3);

    feed_link(&cache, 1, true, false);
    feed_link(&cache, 1, true, true);
    assert_null(objects_get(&cache.objects, 1));
    assert_int_equal(active_links(list), E3);
    feed_link(&cache, 3, true, false);
    assert_null(objects_get(&cache.objects, 10));
    assert_true(list->retired);
}

TEST(a_protected_group_moves_to_its_backup_and_outlives_its_object)
{
    const struct path_list *list = feed_protected();
    assert_int_equal(active_links(list), E1);
    feed_link(&cache, 1, true, false);
    assert_null(objects_get(&cache.objects, 10));
    assert_int_equal(active_links(list), E2);

    struct route_path other = path_via(3, "198.18.3.2");
    paths_protect(&cache, 10, &(struct protected_group){&other, NULL, 1, 0});
    assert_int_equal(active_links(list), E3);
    paths_protect(&cache, 10, NULL);
    assert_int_equal(active_links(list), 0);
}

static void count_evaluation(void *count, struct path_list *list)
{
    *(unsigned *)count += list->key.nexthop_id != 0;
}

TEST(a_protected_group_hears_only_of_its_own_links)
{
    feed_protected();
    unsigned evaluations = 0;
    struct cache_listener listener = {&evaluations, .path_list_changed = count_evaluation};
    cache_subscribe(&cache, &listener);
    feed_link(&cache, 3, true, false);
    feed_address(&cache, 3, "198.18.3.1/24", true);
    assert_int_equal(evaluations, 0);
    feed_link(&cache, 2, true, false);
    assert_int_equal(evaluations, 1);
    cache_unsubscribe(&cache, &listener);
}

TEST(a_failed_primary_still_beats_a_failed_backup_and_a_refused_one_does_not)
{
    const struct path_list *list = feed_protected();
    fail_gateway(1, "198.18.1.2", NEVER);
    assert_int_equal(active_links(list), E2);
    fail_gateway(2, "198.18.2.2", NEVER);
    assert_int_equal(active_links(list), E1);

    struct route_path refused = path_via(1, "198.18.1.2");
    refused.weight = 7;
    paths_refuse(&cache, &refused);
    assert_int_equal(active_links(list), E2);
    assert_true(paths_clear_refusals(&cache));
    assert_int_equal(active_links(list), E1);
}

/* Linux has objects 1 and 3, each on the link of that number. */
static int answer_object(void *context, uint32_t id, struct kernel_nexthop *object)
{
    (void)context;
    *object = (struct kernel_nexthop){.id = id, .path = path_via(id, "198.18.0.2")};
    return id == 2 ? ENOENT : 0;
}

TEST(what_an_interrupted_dump_of_objects_skipped_is_asked_for)
{
    feed_object(&cache, 1, 1, "198.18.0.2");
    feed_object(&cache, 2, 2, "198.18.0.2");
    const struct path_list *skipped = feed_route(&cache, route_through("198.19.1.0/24", 1));
    const struct path_list *gone = feed_route(&cache, route_through("198.19.2.0/24", 2));
    cache.queries.object = answer_object;
    assert_int_equal(objects_replace(&cache, &TABLE_OF(struct kernel_nexthop, id), true), 0);
    assert_int_equal(active_links(skipped), E1);
    assert_true(gone->retired);
    assert_int_equal(active_links(feed_route(&cache, route_through("198.19.3.0/24", 3))), E3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_path_follows_its_carrier, set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            a_link_set_down_kills_its_paths_and_a_route_goes_with_the_last, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_dump_is_asked_for_when_a_dead_path_may_have_revived,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            the_lists_near_a_link_are_all_but_those_of_other_links_alone, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_last_ipv4_address_takes_only_ipv4_routes_with_it,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            a_route_without_carrier_is_passed_over_only_if_the_sysctl_says_so, set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            a_failed_gateway_is_avoided_until_that_lapses_unless_all_have_failed, set_up,
            tear_down),
        cmocka_unit_test_setup_teardown(a_device_beneath_a_link_or_a_poll_stops_its_paths, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(
            objects_go_with_their_carrier_and_routes_with_an_emptied_group, set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            a_protected_group_moves_to_its_backup_and_outlives_its_object, set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            a_failed_primary_still_beats_a_failed_backup_and_a_refused_one_does_not, set_up,
            tear_down),
        cmocka_unit_test_setup_teardown(what_an_interrupted_dump_of_objects_skipped_is_asked_for,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_protected_group_hears_only_of_its_own_links, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
