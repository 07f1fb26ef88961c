/* Orders of notifications and dumps that a real kernel gives too rarely to wait for. */
#include "shared/base/random.h"
#include "tests/unit/rib/lab.h"

static struct kernel_route route_via(const char *prefix, const char *gateway)
{
    struct kernel_route route = {.prefix = prefix_of(prefix),
                                 .table = RT_TABLE_MAIN,
                                 .type = RTN_UNICAST,
                                 .path_count = 1,
                                 .paths = {{2, 1, address_of(gateway), false}}};
    route.source.address.family = route.prefix.address.family;
    return route;
}

static void assert_first_via(const struct prefix_node *node, const char *gateway)
{
    assert_string_equal(ip_address_text(&node->routes->target->paths[0].gateway).text, gateway);
}

static void an_old_dump_does_not_revive_a_deleted_route(void **state)
{
    (void)state;
    struct mirror mirror = {0};
    struct kernel_route route = route_via("198.19.0.0/24", "198.18.0.2");
    mirror_added(&mirror, &route, NLM_F_CREATE | NLM_F_EXCL);
    mirror_begin_dump(&mirror);
    mirror_discard(&mirror, mirror_deleted(&mirror, &route));
    mirror_begin_part(&mirror);
    assert_null(mirror_dumped(&mirror, &route)->routes);
    assert_true(mirror.in_doubt);
    mirror_free(&mirror);
}

static void an_old_dump_does_not_undo_a_replacement(void **state)
{
    (void)state;
    struct mirror mirror = {0};
    struct kernel_route old = route_via("198.19.0.0/24", "198.18.0.2");
    struct kernel_route new = route_via("198.19.0.0/24", "198.18.0.3");
    mirror_begin_dump(&mirror);
    mirror_added(&mirror, &new, NLM_F_REPLACE);
    mirror_begin_part(&mirror);
    struct prefix_node *node = mirror_dumped(&mirror, &old);
    assert_first_via(node, "198.18.0.3");
    assert_null(node->routes->next);
    assert_int_equal(mirror_times_missed(&mirror, node, node->routes), 0);
    mirror_free(&mirror);
}

static void a_dump_restores_the_order_and_shows_what_is_gone(void **state)
{
    (void)state;
    struct mirror mirror = {0};
    struct kernel_route routes[] = {route_via("198.19.0.0/24", "198.18.0.2"),
                                    route_via("198.19.0.0/24", "198.18.0.3"),
                                    route_via("198.19.0.0/24", "198.18.0.4")};
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        mirror_added(&mirror, &routes[i], NLM_F_CREATE | NLM_F_APPEND);
    mirror_begin_dump(&mirror);
    mirror_begin_part(&mirror);
    mirror_dumped(&mirror, &routes[2]);
    struct prefix_node *node = mirror_dumped(&mirror, &routes[1]);
    mirror_end_dump(&mirror);

    assert_false(mirror.in_doubt);
    assert_first_via(node, "198.18.0.4");
    assert_int_equal(mirror_times_missed(&mirror, node, node->routes->next), 0);
    assert_int_equal(mirror_times_missed(&mirror, node, node->routes->next->next), 1);
    mirror_free(&mirror);
}

static void silently_deleted_routes_stay_dead_when_their_gateway_is_used_again(void **state)
{
    (void)state;
    struct mirror mirror = {0};
    struct kernel_route lost = route_via("198.19.0.0/24", "198.18.0.2");
    struct kernel_route later = route_via("198.19.1.0/24", "198.18.0.2");
    struct prefix_node *node = mirror_added(&mirror, &lost, NLM_F_EXCL);
    target_retire(&mirror.targets, node->routes->target);
    assert_false(mirror_added(&mirror, &later, NLM_F_EXCL)->routes->target->retired);
    assert_true(node->routes->target->retired);
    mirror_free(&mirror);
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

static void the_longest_match_is_that_of_a_plain_search(void **state)
{
    (void)state;
    struct random random = {test_setting("SPATE_SEED", 1)};
    struct mirror mirror = {0};
    for (int round = 0; round < 1500; round++) {
        struct ip_prefix question = random_prefix(&random);
        const struct prefix_node *best = NULL;
        for (const struct prefix_node *node = mirror_from(&mirror, &(struct ip_prefix){0}); node;
             node = mirror_next(node)) {
            if (node->routes && node->prefix.length <= question.length &&
                ip_prefix_contains(&node->prefix, &question.address) &&
                (!best || node->prefix.length > best->prefix.length))
                best = node;
        }
        assert_ptr_equal(mirror_longest(&mirror, &question.address, question.length), best);

        struct kernel_route route = {
            .prefix = ip_prefix_network(&question), .table = RT_TABLE_MAIN, .type = RTN_BLACKHOLE};
        route.source.address.family = question.address.family;
        if (random_percent(&random, 50))
            mirror_added(&mirror, &route, NLM_F_CREATE | NLM_F_EXCL);
        else
            mirror_obtain(&mirror, &route.prefix);
    }
    mirror_free(&mirror);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_old_dump_does_not_revive_a_deleted_route),
        cmocka_unit_test(an_old_dump_does_not_undo_a_replacement),
        cmocka_unit_test(a_dump_restores_the_order_and_shows_what_is_gone),
        cmocka_unit_test(silently_deleted_routes_stay_dead_when_their_gateway_is_used_again),
        cmocka_unit_test(the_longest_match_is_that_of_a_plain_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
