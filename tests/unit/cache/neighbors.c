/* Which neighbors are kept, and which Linux is made to confirm. */
#include "tests/unit/cache/feed.h"

static struct cache cache;
static struct kernel_neighbor in_linux; /* the answer to any question */
static unsigned probes;
static bool in_use;

static void answer(void *context, uint32_t ifindex, const struct ip_address *address,
                   struct kernel_neighbor *neighbor)
{
    (void)context;
    *neighbor = in_linux;
    neighbor->ifindex = ifindex;
    neighbor->address = *address;
}

static void probe(void *context, const struct kernel_neighbor *neighbor, bool exists, bool afresh)
{
    (void)context;
    (void)neighbor;
    (void)exists;
    (void)afresh;
    probes++;
}

static bool was_used(void *context, struct neighbor *neighbor)
{
    (void)context;
    (void)neighbor;
    return in_use;
}

static void release_if_lost(void *context, struct neighbor *neighbor, bool came_or_went)
{
    (void)context;
    if (came_or_went && !neighbor->kernel.resolved && neighbor->holders)
        neighbors_release(&cache, neighbor, false);
}

static const struct cache_listener listener = {.neighbor_changed = release_if_lost,
                                               .neighbor_was_used = was_used};

static int set_up(void **state)
{
    (void)state;
    feed_begin(&cache);
    cache.queries = (struct cache_queries){.neighbor = answer, .probe = probe};
    cache_subscribe(&cache, &listener);
    in_linux = (struct kernel_neighbor){0};
    probes = 0;
    in_use = false;
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    cache_free(&cache);
    return 0;
}

static struct neighbor *hold(const char *address, bool gateway)
{
    struct route_path path = path_via(1, address);
    return neighbors_hold(&cache, &path, gateway);
}

static bool is_resolved(const char *text)
{
    struct ip_address address = address_of(text);
    return neighbors_mac(&cache.neighbors, 1, &address);
}

static unsigned probes_of_a_tick(void)
{
    probes = 0;
    cache_tick(&cache, 0);
    assert_false(cache_work(&cache, NEVER));
    return probes;
}

TEST(a_gateway_is_resolved_at_once_and_confirmed_when_stale)
{
    struct neighbor *gateway = hold("198.18.1.2", true);
    assert_int_equal(probes, 1);
    feed_neighbor(&cache, 1, "198.18.1.2", NUD_REACHABLE);
    assert_true(gateway->kernel.resolved);
    assert_int_equal(probes_of_a_tick(), 0);
    feed_neighbor(&cache, 1, "198.18.1.2", NUD_STALE);
    assert_int_equal(probes_of_a_tick(), 1);
    neighbors_release(&cache, gateway, true);
    assert_int_equal(probes_of_a_tick(), 0);
    assert_true(is_resolved("198.18.1.2"));
}

TEST(a_stale_host_is_confirmed_only_while_packets_go_to_it)
{
    feed_neighbor(&cache, 1, "198.18.1.9", NUD_STALE);
    hold("198.18.1.9", false);
    assert_int_equal(probes_of_a_tick(), 0);
    in_use = true;
    assert_int_equal(probes_of_a_tick(), 1);
}

TEST(neither_a_static_entry_yet_to_be_told_nor_a_dead_link_is_probed)
{
    in_linux = (struct kernel_neighbor){.state = NUD_PERMANENT, .resolved = true, .unaging = true};
    hold("198.18.1.2", true);
    assert_int_equal(probes, 0);
    in_linux = (struct kernel_neighbor){0};
    feed_link(&cache, 1, true, false);
    assert_int_equal(probes_of_a_tick(), 0);
}

TEST(an_entry_that_linux_never_announces_is_found)
{
    hold("198.18.1.2", true);
    in_linux = (struct kernel_neighbor){.state = NUD_NOARP, .resolved = true, .unaging = true};
    assert_int_equal(probes_of_a_tick(), 0);
    assert_true(is_resolved("198.18.1.2"));
}

TEST(what_a_dump_lacks_goes_though_its_holder_lets_go_meanwhile)
{
    feed_neighbor(&cache, 1, "198.18.1.2", NUD_REACHABLE);
    feed_neighbor(&cache, 1, "198.18.1.3", NUD_REACHABLE);
    hold("198.18.1.2", false);
    neighbors_mark_stale(&cache.neighbors);
    feed_neighbor(&cache, 1, "198.18.1.3", NUD_STALE);
    neighbors_remove_stale(&cache);

    struct ip_prefix subnet = prefix_of("198.18.1.0/24");
    struct ip_address address;
    assert_true(neighbors_next_resolved(&cache.neighbors, &subnet, false, &address));
    assert_string_equal(ip_address_text(&address).text, "198.18.1.3");
    assert_false(neighbors_next_resolved(&cache.neighbors, &subnet, true, &address));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_gateway_is_resolved_at_once_and_confirmed_when_stale,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_stale_host_is_confirmed_only_while_packets_go_to_it,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            neither_a_static_entry_yet_to_be_told_nor_a_dead_link_is_probed, set_up, tear_down),
        cmocka_unit_test_setup_teardown(an_entry_that_linux_never_announces_is_found, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(what_a_dump_lacks_goes_though_its_holder_lets_go_meanwhile,
                                        set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
