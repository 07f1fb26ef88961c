#include "tests/unit/isis/groups.h"
#include "tests/unit/isis/testbed.h"

static void assert_gateway(const struct router *router, const char *prefix, const char *gateway,
                           bool onlink)
{
    const struct held_route *route = route_to(router, prefix);
    assert_non_null(route);
    assert_string_equal(ip_address_text(&route->first.gateway).text, gateway);
    assert_int_equal(route->first.onlink, onlink);
}

static void assert_both_refuse(struct pair pair, const char *reason)
{
    converge(pair.bed);
    assert_true(shows(pair.a, "down", reason));
    assert_true(shows(pair.b, "down", reason));
    assert_int_equal(counters(pair.a)->adjacency_changes + counters(pair.b)->adjacency_changes, 0);
}

BED_TEST(two_routers_have_routes_within_milliseconds)
{
    struct pair pair = add_pair(state, "", "");
    start(pair.a);
    start(pair.b);
    run_for(pair.bed, 100 * MILLISECOND);
    assert_gateway(pair.a, "198.19.0.2/32", "198.18.1.2", false);
    assert_gateway(pair.b, "2001:db8:ffff::1/128", "fe80::1", false);
    assert_int_equal(route_to(pair.a, "198.19.0.2/32")->metric, 20);
    assert_int_equal(pair.a->routes.count, 2);
    assert_int_equal(pair.a->neighbors_announced, 1);
    assert_int_equal(pair.a->synchronized, 1);
}

BED_TEST(losing_the_first_hellos_does_not_cost_a_hello_interval)
{
    struct pair pair = add_pair(state, "", "");
    for (size_t i = 0; i < 2; i++) {
        configure(pair.bed->routers[i], "interface eth0\nisis hello-interval 10");
        pair.bed->routers[i]->ports[0]->mute = true;
        start(pair.bed->routers[i]);
    }
    run_for(pair.bed, 100 * MILLISECOND);
    pair.a->ports[0]->mute = pair.b->ports[0]->mute = false;
    run_for(pair.bed, 110 * MILLISECOND);
    assert_true(shows(pair.a, "up", ""));
}

BED_TEST(a_neighbor_is_announced_as_gone_before_the_one_that_took_its_address)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    pair.a->ports[0]->mute = true;
    const uint8_t tlvs[] = {1, 4, 3, 0x49, 0, 1, 129, 1, 0xcc, 132, 4, 198, 18, 1, 1};
    struct isis_header header = {.kind = PDU_P2P_HELLO,
                                 .source = SYSTEM(9),
                                 .circuit_type = CONFIG_LEVEL_2_ONLY,
                                 .hold_time = 5};
    struct test_pdu hello = make_pdu(header, tlvs, sizeof tlvs, &(struct isis_auth){0});
    inject(pair.a->ports[0], &hello);
    run_for(pair.bed, 10 * MILLISECOND);
    assert_int_equal(pair.b->neighbors_announced, 1);
    assert_int_equal(pair.b->last_announced, SYSTEM(9));
}

BED_TEST(a_link_that_works_one_way_never_comes_up)
{
    struct pair pair = add_pair(state, "", "");
    pair.a->ports[0]->mute = true;
    converge(pair.bed);
    assert_true(shows(pair.a, "initializing", "does not hear"));
    assert_int_equal(counters(pair.a)->adjacency_changes, 0);
}

BED_TEST(silence_ends_an_adjacency_after_the_hold_time)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    pair.b->ports[0]->mute = true;
    run_for(pair.bed, 3900 * MILLISECOND);
    assert_int_equal(counters(pair.a)->adjacencies_up, 1);
    run_for(pair.bed, 1200 * MILLISECOND);
    assert_int_equal(pair.a->routes.count + pair.b->routes.count, 0);
    assert_int_equal(pair.a->neighbors_announced, 0);
}

BED_TEST(bfd_ends_an_adjacency_at_once)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    pair.b->ports[0]->mute = true;
    isis_neighbor_failed(pair.a->isis, 2, SYSTEM(2), pair.bed->now);
    run_for(pair.bed, MILLISECOND);
    assert_int_equal(pair.a->routes.count, 0);
}

BED_TEST(the_handshake_recovers_when_a_restart_changes_circuit_ids)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    crash(pair.b);
    pair.b->ports[0]->interface.ifindex = 77;
    pair.b->ports[0]->mute = true; /* so that it first hears hellos for its old self */
    start(pair.b);
    run_for(pair.bed, 2 * SECOND);
    assert_true(counters(pair.b)->drops[ISIS_DROP_WRONG_NEIGHBOR] > 0);
    pair.b->ports[0]->mute = false;
    run_for(pair.bed, 2 * SECOND);
    assert_int_equal(route_to(pair.b, "198.19.0.1/32")->first.ifindex, 77);
    assert_false(shows(pair.b, "down", ""));
    assert_same_database(pair.a, pair.b, ISIS_L2);
}

BED_TEST(one_end_may_lack_the_three_way_handshake)
{
    struct pair pair = add_pair(state, "", "");
    configure(pair.b, "interface eth0\nno isis three-way-handshake");
    converge(pair.bed);
    assert_non_null(route_to(pair.a, "198.19.0.2/32"));
    assert_non_null(route_to(pair.b, "198.19.0.1/32"));
}

BED_TEST(an_area_mismatch_is_named)
{
    struct pair pair =
        add_pair(state, "is-type level-1", "is-type level-1\nnet 49.0002.0000.0000.0002.00");
    assert_both_refuse(pair, "area mismatch");
    assert_true(shows(pair.a, "down", "it is in 49.0002 and we are in 49.0001"));
    configure(pair.b, "router isis T\nnet 49.0001.0000.0000.0002.00");
    converge(pair.bed);
    assert_false(shows(pair.a, "down", ""));
    assert_int_equal(route_to(pair.a, "198.19.0.2/32")->level, 1);
}

BED_TEST(a_level_mismatch_is_named)
{
    assert_both_refuse(add_pair(state, "is-type level-1", ""), "level mismatch");
}

BED_TEST(a_duplicate_system_id_is_named)
{
    assert_both_refuse(add_pair(state, "", "net 49.0001.0000.0000.0001.00"), "duplicate system ID");
}

BED_TEST(a_network_type_mismatch_is_named)
{
    struct pair pair = add_pair(state, "", "");
    configure(pair.b, "interface eth0\nno isis network point-to-point");
    assert_both_refuse(pair, "network type");
}

BED_TEST(a_subnet_mismatch_is_named)
{
    struct pair pair = add_pair(state, "", "");
    set_addresses(pair.a->ports[0], "198.18.1.1/24", NULL);
    set_addresses(pair.b->ports[0], "198.18.2.2/24", NULL);
    assert_both_refuse(pair, "subnet mismatch");
}

BED_TEST(an_mtu_mismatch_is_named_and_padding_is_what_finds_it)
{
    struct pair pair = add_pair(state, "", "");
    pair.b->ports[0]->interface.mtu = 1400;
    converge(pair.bed);
    assert_true(shows(pair.a, "initializing", "MTU mismatch: its MTU is 1400 and ours is 1500"));
    assert_int_equal(counters(pair.b)->adjacency_changes, 0);
    configure(pair.a, "interface eth0\nno isis hello padding");
    converge(pair.bed);
    assert_true(shows(pair.a, "up", "MTU mismatch"));
}

BED_TEST(a_topology_mismatch_is_named)
{
    struct pair pair = add_pair(state, "topology ipv6-unicast", "");
    converge(pair.bed);
    assert_true(shows(pair.a, "up", "only we use multi-topology"));
    assert_true(shows(pair.b, "up", "only the neighbour uses multi-topology"));
    assert_non_null(route_to(pair.a, "198.19.0.2/32"));
    configure(pair.b, "router isis T\ntopology ipv6-unicast");
    converge(pair.bed);
    assert_false(shows(pair.a, "up", "topology"));
    assert_gateway(pair.a, "2001:db8:ffff::2/128", "fe80::2", false);
    assert_int_equal(counters(pair.a)->adjacency_changes, 1);
}

static bool check_framing(struct testbed *bed, const struct port *from, const struct isis_pdu *pdu)
{
    const uint8_t *type = pdu->bytes - ISIS_LLC_SIZE - 2;
    size_t payload = pdu->length + ISIS_LLC_SIZE;
    assert_int_equal(type[0] << 8 | type[1], payload > 1500 ? 0x8870 : payload);
    if (pdu->header.kind == PDU_P2P_HELLO)
        assert_int_equal(payload, from->interface.mtu);
    bed->tally++;
    return true;
}

BED_TEST(hellos_fill_any_mtu_and_never_have_an_illegal_length)
{
    static const uint32_t mtus[] = {256, 576, 1500, 1501, 1535, 1536, 8192, 9000, 65535};
    struct pair pair = add_pair(state, "", "");
    pair.bed->filter = check_framing;
    for (size_t i = 0; i < COUNT_OF(mtus); i++) {
        pair.a->ports[0]->interface.mtu = pair.b->ports[0]->interface.mtu = mtus[i];
        update_port(pair.a->ports[0]);
        update_port(pair.b->ports[0]);
        converge(pair.bed);
        run_for(pair.bed, 3 * SECOND);
        assert_int_equal(counters(pair.a)->adjacency_changes, 1);
    }
    assert_true(pair.bed->tally > 100);
}

BED_TEST(next_hops_follow_addresses)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    set_addresses(pair.b->ports[0], "198.18.9.2/24", "198.18.1.22/24");
    run_for(pair.bed, 100 * MILLISECOND);
    assert_gateway(pair.a, "198.19.0.2/32", "198.18.1.22", false);
    assert_non_null(route_to(pair.a, "198.18.9.0/24"));
    assert_null(route_to(pair.a, "2001:db8:ffff::2/128"));
    assert_int_equal(counters(pair.a)->adjacency_changes, 1);
}

BED_TEST(an_unnumbered_link_borrows_the_loopback_address)
{
    struct pair pair = add_pair(state, "", "");
    set_addresses(pair.a->ports[0], "198.19.0.1/32", NULL);
    set_addresses(pair.b->ports[0], NULL, NULL);
    converge(pair.bed);
    assert_gateway(pair.a, "198.19.0.2/32", "198.19.0.2", true);
    assert_gateway(pair.b, "198.19.0.1/32", "198.19.0.1", true);
}

static struct pair add_pair_without_its_configured_address(void **state)
{
    struct pair pair = add_pair(state, "", "");
    configure(pair.b, "interface eth0\nisis passive");
    set_addresses(pair.b->ports[0], NULL, NULL);
    set_addresses(pair.a->ports[0], "198.19.0.1/32", NULL);
    converge(pair.bed);
    configure(pair.b, "interface eth0\nip address 198.18.1.2/24\nno isis passive");
    run_for(pair.bed, 29 * SECOND);
    assert_int_equal(counters(pair.a)->hellos_received, 0);
    return pair;
}

BED_TEST(a_link_starts_when_its_configured_address_comes)
{
    struct pair pair = add_pair_without_its_configured_address(state);
    set_addresses(pair.a->ports[0], "198.18.1.1/24", NULL);
    set_addresses(pair.b->ports[0], "198.18.1.2/24", NULL);
    run_for(pair.bed, 900 * MILLISECOND);
    assert_gateway(pair.a, "198.19.0.2/32", "198.18.1.2", false);
}

BED_TEST(a_link_whose_configured_address_never_comes_runs_unnumbered)
{
    struct pair pair = add_pair_without_its_configured_address(state);
    run_for(pair.bed, 3 * SECOND);
    assert_gateway(pair.a, "198.19.0.2/32", "198.19.0.2", true);
}

BED_TEST(a_link_may_run_ipv6_alone)
{
    struct pair pair = add_pair(state, "", "");
    configure(pair.a, "interface eth0\nno ip router isis T");
    configure(pair.b, "interface eth0\nno ip router isis T");
    converge(pair.bed);
    assert_gateway(pair.a, "2001:db8:ffff::2/128", "fe80::2", false);
}

BED_TEST(parallel_links_are_separate_next_hops)
{
    struct pair pair = add_pair(state, "", "");
    join(pair.a, pair.b, "");
    converge(pair.bed);
    assert_int_equal(route_to(pair.a, "198.19.0.2/32")->nexthop_count, 2);
    isis_interface_remove(pair.a->isis, 2, pair.bed->now);
    run_for(pair.bed, MILLISECOND);
    assert_int_equal(route_to(pair.a, "198.19.0.2/32")->nexthop_count, 1);
    assert_gateway(pair.a, "198.19.0.2/32", "198.18.2.2", false);
}

BED_TEST(the_configuration_follows_an_interface_s_name)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    pair.a->ports[0]->interface.name = "other";
    update_port(pair.a->ports[0]);
    run_for(pair.bed, 10 * MILLISECOND);
    assert_false(isis_interface_is_active(pair.a->isis, 2));
    assert_int_equal(pair.b->routes.count, 0);
    json_t *rows = isis_show_interfaces(pair.a->isis);
    assert_string_equal(json_string_value(json_object_get(json_array_get(rows, 1), "state")),
                        "missing");
    json_decref(rows);

    pair.a->ports[0]->interface.name = "eth0";
    update_port(pair.a->ports[0]);
    converge(pair.bed);
    assert_non_null(route_to(pair.b, "198.19.0.1/32"));
}

BED_TEST(a_passive_interface_is_advertised_and_silent)
{
    struct pair pair = add_pair(state, "", "");
    join(pair.a, add_router(pair.bed, ""), "isis passive");
    converge(pair.bed);
    assert_int_equal(pair.a->ports[1]->sent[PDU_P2P_HELLO], 0);
    assert_non_null(route_to(pair.b, "198.18.2.0/24"));
}

BED_TEST(an_interface_that_is_not_ethernet_is_advertised_and_says_why_it_is_silent)
{
    struct pair pair = add_pair(state, "", "");
    join(pair.a, add_router(pair.bed, ""), "");
    pair.a->ports[1]->interface.not_ethernet = true;
    converge(pair.bed);
    assert_int_equal(pair.a->ports[1]->sent[PDU_P2P_HELLO], 0);
    assert_non_null(route_to(pair.b, "198.18.2.0/24"));
    json_t *rows = isis_show_interfaces(pair.a->isis);
    json_t *reason = json_object_get(json_array_get(rows, json_array_size(rows) - 1), "reason");
    assert_non_null(strstr(json_string_value(reason), "not Ethernet"));
    json_decref(rows);
}

BED_TEST(a_reload_resets_only_what_it_must)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    uint64_t originated = counters(pair.a)->lsps_originated;
    configure(pair.a, "!");
    converge(pair.bed);
    assert_int_equal(counters(pair.a)->lsps_originated, originated);

    configure(
        pair.a,
        "hostname other\nrouter isis T\nmetric-style transition\nlsp-mtu 500\n"
        "net 49.0007.0000.0000.0001.00\ninterface eth0\nisis metric 33\nisis hello-interval 9");
    run_for(pair.bed, 60 * SECOND);
    assert_int_equal(counters(pair.a)->adjacency_changes + counters(pair.b)->adjacency_changes, 2);
    assert_int_equal(route_to(pair.a, "198.19.0.2/32")->metric, 43);
}

BED_TEST(a_reload_may_change_the_system_id_or_the_levels_or_end_is_is)
{
    struct pair pair = add_pair(state, "is-type level-1-2", "is-type level-1-2");
    converge(pair.bed);
    configure(pair.a,
              "router isis T\nno net 49.0001.0000.0000.0001.00\nnet 49.0001.0000.0000.0009.00");
    converge(pair.bed);
    assert_false(holds_live(pair.b, ISIS_L1, SYSTEM(1)));
    assert_true(holds_live(pair.b, ISIS_L1, SYSTEM(9)));
    assert_int_equal(route_to(pair.a, "198.19.0.2/32")->level, 1);

    configure(pair.a, "router isis T\nis-type level-2-only");
    converge(pair.bed);
    assert_int_equal(counters(pair.a)->lsps[ISIS_L1], 0);
    assert_int_equal(route_to(pair.a, "198.19.0.2/32")->level, 2);

    char *text = pair.a->text;
    pair.a->text = NULL;
    configure(pair.a, "!");
    converge(pair.bed);
    assert_int_equal(pair.a->routes.count + pair.b->routes.count, 0);
    configure(pair.a, "%s", text);
    free(text);
    converge(pair.bed);
    assert_non_null(route_to(pair.a, "198.19.0.2/32"));
}

int test_adjacencies(void)
{
    const struct CMUnitTest tests[] = {
        BED_CASE(two_routers_have_routes_within_milliseconds),
        BED_CASE(losing_the_first_hellos_does_not_cost_a_hello_interval),
        BED_CASE(a_neighbor_is_announced_as_gone_before_the_one_that_took_its_address),
        BED_CASE(a_link_that_works_one_way_never_comes_up),
        BED_CASE(silence_ends_an_adjacency_after_the_hold_time),
        BED_CASE(bfd_ends_an_adjacency_at_once),
        BED_CASE(the_handshake_recovers_when_a_restart_changes_circuit_ids),
        BED_CASE(one_end_may_lack_the_three_way_handshake),
        BED_CASE(an_area_mismatch_is_named),
        BED_CASE(a_level_mismatch_is_named),
        BED_CASE(a_duplicate_system_id_is_named),
        BED_CASE(a_network_type_mismatch_is_named),
        BED_CASE(a_subnet_mismatch_is_named),
        BED_CASE(an_mtu_mismatch_is_named_and_padding_is_what_finds_it),
        BED_CASE(a_topology_mismatch_is_named),
        BED_CASE(hellos_fill_any_mtu_and_never_have_an_illegal_length),
        BED_CASE(next_hops_follow_addresses),
        BED_CASE(an_unnumbered_link_borrows_the_loopback_address),
        BED_CASE(a_link_starts_when_its_configured_address_comes),
        BED_CASE(a_link_whose_configured_address_never_comes_runs_unnumbered),
        BED_CASE(a_link_may_run_ipv6_alone),
        BED_CASE(parallel_links_are_separate_next_hops),
        BED_CASE(the_configuration_follows_an_interface_s_name),
        BED_CASE(a_passive_interface_is_advertised_and_silent),
        BED_CASE(an_interface_that_is_not_ethernet_is_advertised_and_says_why_it_is_silent),
        BED_CASE(a_reload_resets_only_what_it_must),
        BED_CASE(a_reload_may_change_the_system_id_or_the_levels_or_end_is_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
