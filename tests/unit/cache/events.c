/* What listeners hear, and in which order. */
#include <stdio.h>
#include <string.h>

#include "shared/base/memory.h"
#include "tests/unit/cache/feed.h"

static struct cache cache;
static char heard[1024];
static bool promises; /* that lost routes return */

static void note(const char *who, const char *what)
{
    size_t length = strlen(heard);
    snprintf(heard + length, sizeof heard - length, "%s%s:%s", length ? " " : "", who, what);
}

static void assert_heard(const char *expected)
{
    assert_string_equal(heard, expected);
    heard[0] = '\0';
}

static void on_link_updated(void *who, const struct link *link, bool removed)
{
    note(who, removed ? "gone" : link->interface.name);
}

static void on_carrier_lost(void *who, uint32_t ifindex)
{
    assert_int_equal(ifindex, 1);
    note(who, "carrier");
}

static void on_list_changed(void *who, struct path_list *list)
{
    note(who, list->usable ? "usable" : "unusable");
}

static void on_list_freed(void *who, struct path_list *list)
{
    assert_int_equal(list->references, 0);
    note(who, "freed");
}

static void on_paths_changed(void *who, uint32_t ifindex)
{
    note(who, ifindex ? "paths" : "all-paths");
}

static void on_link_changed(void *who, const struct link *link, const struct interface *before)
{
    note(who, before->running && !link->interface.running ? "down" : "link");
}

static void on_prefix_changed(void *who, struct route_table *table, struct prefix_node *node)
{
    route_table_discard(table, node);
    note(who, ip_prefix_text(&node->prefix).text);
}

static bool on_route_deleted(void *who, const struct kernel_route *route)
{
    (void)who;
    (void)route;
    return promises;
}

static bool on_route_missing(void *who, const struct prefix_node *node,
                             const struct cached_route *route)
{
    (void)who;
    (void)node;
    (void)route;
    return promises;
}

static const struct cache_listener first = {
    .context = "A",
    .link_updated = on_link_updated,
    .path_list_changed = on_list_changed,
    .path_list_freed = on_list_freed,
    .paths_changed = on_paths_changed,
    .link_changed = on_link_changed,
    .prefix_changed = on_prefix_changed,
};

static const struct cache_listener second = {
    .context = "B",
    .carrier_lost = on_carrier_lost,
    .paths_changed = on_paths_changed,
    .route_deleted = on_route_deleted,
    .route_missing = on_route_missing,
};

static struct kernel_route route;

static int set_up(void **state)
{
    (void)state;
    feed_begin(&cache);
    cache_subscribe(&cache, &first);
    cache_subscribe(&cache, &second);
    heard[0] = '\0';
    promises = false;
    route = route_via("198.19.0.0/24", 1, "198.18.1.2");
    feed_route(&cache, route);
    assert_heard("A:usable A:198.19.0.0/24");
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    cache_free(&cache);
    return 0;
}

TEST(path_lists_switch_before_linux_is_asked_and_protocols_hear_last)
{
    feed_link(&cache, 1, true, false);
    assert_heard("A:e1 B:carrier A:unusable A:paths B:paths A:down");
    assert_false(cache_work(&cache, NEVER));
    assert_heard("A:198.19.0.0/24");
}

TEST(a_change_costs_nothing_for_the_lists_of_other_links_and_a_repeat_is_silent)
{
    feed_link(&cache, 1, true, true);
    assert_heard("");
    cache_unsubscribe(&cache, &second);
    feed_link(&cache, 2, true, false);
    assert_heard("A:e2 A:paths A:down");
}

TEST(a_polled_stop_asks_nothing_of_linux)
{
    paths_set_stopped(&cache, 1, true);
    assert_heard("A:unusable");
    paths_set_stopped(&cache, 1, false);
    assert_heard("A:usable A:paths B:paths");
}

TEST(the_first_reading_of_links_is_silent)
{
    cache.loading = true;
    feed_link(&cache, 4, true, true);
    feed_address(&cache, 4, "198.18.4.1/24", true);
    assert_heard("");
    assert_true(link_has_address(links_named(&cache.links, "e4"), IP_V4));
}

TEST(an_emptied_node_outlasts_its_event_and_then_goes_unless_held)
{
    prefixes_route_deleted(&cache, &route);
    assert_heard("A:freed A:198.19.0.0/24");
    assert_null(node_of(&cache, "198.19.0.0/24"));

    feed_route(&cache, route);
    node_of(&cache, "198.19.0.0/24")->held = true;
    prefixes_route_deleted(&cache, &route);
    assert_null(node_of(&cache, "198.19.0.0/24")->routes);
}

TEST(a_route_that_is_promised_back_stays_unconfirmed)
{
    promises = true;
    prefixes_route_deleted(&cache, &route);
    assert_heard("");
    assert_false(route_is_confirmed(&cache.main, node_of(&cache, "198.19.0.0/24")->routes));
    feed_dump(&cache, NULL, 0, false);
    assert_non_null(node_of(&cache, "198.19.0.0/24"));
    promises = false;
    feed_dump(&cache, NULL, 0, false);
    assert_null(node_of(&cache, "198.19.0.0/24"));
}

TEST(a_dump_tells_again_only_of_a_prefix_whose_gateway_may_be_our_own)
{
    struct kernel_route routes[] = {route, route_via("2001:db8::/64", 1, "fe80::2")};
    feed_dump(&cache, routes, COUNT_OF(routes), false);
    assert_heard("A:198.19.0.0/24 A:usable A:2001:db8::/64 A:198.19.0.0/24");
}

TEST(dumps_with_gaps_disprove_nothing_but_leave_a_prefix_unconfirmed)
{
    feed_route(&cache, route_via("2001:db8::/64", 1, "fe80::2"));
    for (int dumps = 1; dumps <= DUMP_RETRIES; dumps++) {
        assert_int_equal(feed_dump(&cache, &route, 1, true), dumps == DUMP_RETRIES);
        assert_int_equal(node_of(&cache, "2001:db8::/64")->unconfirmed, dumps == DUMP_RETRIES);
    }
    assert_false(feed_dump(&cache, &route, 1, false));
    assert_null(node_of(&cache, "2001:db8::/64"));
    assert_non_null(node_of(&cache, "198.19.0.0/24"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(
            a_dump_tells_again_only_of_a_prefix_whose_gateway_may_be_our_own, set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            path_lists_switch_before_linux_is_asked_and_protocols_hear_last, set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            a_change_costs_nothing_for_the_lists_of_other_links_and_a_repeat_is_silent, set_up,
            tear_down),
        cmocka_unit_test_setup_teardown(a_polled_stop_asks_nothing_of_linux, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_first_reading_of_links_is_silent, set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            an_emptied_node_outlasts_its_event_and_then_goes_unless_held, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_route_that_is_promised_back_stays_unconfirmed, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(
            dumps_with_gaps_disprove_nothing_but_leave_a_prefix_unconfirmed, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
