/* Orders of notifications and dumps that a real kernel gives too rarely to wait for. */
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "tests/unit/cache/feed.h"

static struct path_lists lists;

static struct route_table table_of(uint32_t id)
{
    struct route_table table;
    route_table_init(&table, id, &lists);
    return table;
}

static void assert_first_via(const struct prefix_node *node, const char *gateway)
{
    assert_string_equal(ip_address_text(&node->routes->list->paths[0].gateway).text, gateway);
}

TEST(an_old_dump_does_not_revive_a_deleted_route)
{
    struct route_table table = table_of(RT_TABLE_MAIN);
    struct kernel_route route = route_via("198.19.0.0/24", 2, "198.18.0.2");
    route_table_added(&table, &route, NLM_F_CREATE | NLM_F_EXCL);
    route_table_begin_dump(&table);
    route_table_discard(&table, route_table_deleted(&table, &route));
    route_table_begin_part(&table);
    assert_null(route_table_dumped(&table, &route)->routes);
    assert_true(table.in_doubt);
    route_table_free(&table);
}

TEST(an_old_dump_does_not_undo_a_replacement)
{
    struct route_table table = table_of(RT_TABLE_MAIN);
    struct kernel_route old = route_via("198.19.0.0/24", 2, "198.18.0.2");
    struct kernel_route new = route_via("198.19.0.0/24", 2, "198.18.0.3");
    route_table_begin_dump(&table);
    route_table_added(&table, &new, NLM_F_REPLACE);
    route_table_begin_part(&table);
    struct prefix_node *node = route_table_dumped(&table, &old);
    assert_first_via(node, "198.18.0.3");
    assert_null(node->routes->next);
    assert_int_equal(route_times_missed(&table, node, node->routes), 0);
    route_table_free(&table);
}

TEST(a_dump_restores_the_order_and_shows_what_is_gone)
{
    struct route_table table = table_of(RT_TABLE_MAIN);
    struct kernel_route routes[] = {route_via("198.19.0.0/24", 2, "198.18.0.2"),
                                    route_via("198.19.0.0/24", 2, "198.18.0.3"),
                                    route_via("198.19.0.0/24", 2, "198.18.0.4")};
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        route_table_added(&table, &routes[i], NLM_F_CREATE | NLM_F_APPEND);
    route_table_begin_dump(&table);
    route_table_begin_part(&table);
    route_table_dumped(&table, &routes[2]);
    struct prefix_node *node = route_table_dumped(&table, &routes[1]);
    route_table_end_dump(&table);

    assert_false(table.in_doubt);
    assert_first_via(node, "198.18.0.4");
    assert_int_equal(route_times_missed(&table, node, node->routes->next), 0);
    assert_int_equal(route_times_missed(&table, node, node->routes->next->next), 1);
    route_table_free(&table);
}

TEST(silently_deleted_routes_stay_dead_when_their_gateway_is_used_again)
{
    struct route_table table = table_of(RT_TABLE_MAIN);
    struct kernel_route lost = route_via("198.19.0.0/24", 2, "198.18.0.2");
    struct kernel_route later = route_via("198.19.1.0/24", 2, "198.18.0.2");
    struct prefix_node *node = route_table_added(&table, &lost, NLM_F_EXCL);
    path_list_retire(&lists, node->routes->list);
    assert_false(route_table_added(&table, &later, NLM_F_EXCL)->routes->list->retired);
    assert_true(node->routes->list->retired);
    route_table_free(&table);
}

TEST(tables_keep_their_own_routes_and_share_path_lists)
{
    struct route_table first = table_of(RT_TABLE_MAIN);
    struct route_table second = table_of(1000);
    struct kernel_route route = route_via("198.19.0.0/24", 2, "198.18.0.2");
    assert_null(route_table_added(&second, &route, NLM_F_EXCL));
    const struct path_list *list = route_table_added(&first, &route, NLM_F_EXCL)->routes->list;

    route.table = 1000;
    assert_null(route_table_added(&first, &route, NLM_F_EXCL));
    assert_ptr_equal(route_table_added(&second, &route, NLM_F_EXCL)->routes->list, list);

    route.table = RT_TABLE_LOCAL;
    assert_null(route_table_added(&second, &route, NLM_F_EXCL));
    assert_true(route_table_added(&first, &route, NLM_F_EXCL)->routes->local_table);
    route_table_free(&first);
    route_table_free(&second);
    assert_null(path_lists_from(&lists, 0));
}

TEST(ipv6_tells_of_a_deleted_path_alone)
{
    struct route_table table = table_of(RT_TABLE_MAIN);
    struct kernel_route one = route_via("2001:db8::/64", 2, "fe80::2");
    struct kernel_route both = one;
    both.paths[both.path_count++] = path_via(3, "fe80::3");
    route_table_added(&table, &both, NLM_F_EXCL);
    struct prefix_node *node = route_table_deleted(&table, &one);
    assert_int_equal(node->routes->list->key.path_count, 1);
    assert_first_via(node, "fe80::3");
    assert_false(table.in_doubt);
    route_table_free(&table);
}

/* Few bits are set, so that prefixes nest. */
static struct ip_prefix random_prefix(struct random *random)
{
    struct ip_prefix prefix = {.address.family = random_below(random, IP_FAMILIES)};
    unsigned bits = ip_family_bits(prefix.address.family);
    for (uint64_t left = random_below(random, 4); left > 0; left--)
        prefix.address.bytes[random_below(random, bits / 8)] |= 1 << random_below(random, 8);
    prefix.length = random_below(random, bits + 1);
    return prefix;
}

TEST(the_longest_match_is_that_of_a_plain_search)
{
    struct random random = {test_setting("SPATE_SEED", 1)};
    struct route_table table = table_of(RT_TABLE_MAIN);
    for (int round = 0; round < 1500; round++) {
        struct ip_prefix question = random_prefix(&random);
        const struct prefix_node *best = NULL;
        for (const struct prefix_node *node = route_table_from(&table, &(struct ip_prefix){0});
             node; node = route_table_next(node)) {
            if (node->routes && node->prefix.length <= question.length &&
                ip_prefix_contains(&node->prefix, &question.address) &&
                (!best || node->prefix.length > best->prefix.length))
                best = node;
        }
        assert_ptr_equal(route_table_longest(&table, &question.address, question.length), best);

        struct kernel_route route = {
            .prefix = ip_prefix_network(&question), .table = RT_TABLE_MAIN, .type = RTN_BLACKHOLE};
        route.source.address.family = question.address.family;
        if (random_percent(&random, 50))
            route_table_added(&table, &route, NLM_F_CREATE | NLM_F_EXCL);
        else
            route_table_obtain(&table, &route.prefix);
    }
    route_table_free(&table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_old_dump_does_not_revive_a_deleted_route),
        cmocka_unit_test(an_old_dump_does_not_undo_a_replacement),
        cmocka_unit_test(a_dump_restores_the_order_and_shows_what_is_gone),
        cmocka_unit_test(silently_deleted_routes_stay_dead_when_their_gateway_is_used_again),
        cmocka_unit_test(tables_keep_their_own_routes_and_share_path_lists),
        cmocka_unit_test(ipv6_tells_of_a_deleted_path_alone),
        cmocka_unit_test(the_longest_match_is_that_of_a_plain_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
