/* What others do to our routes and objects is undone, and never in a tight loop. */
#include "tests/unit/writer/fixture.h"

#define P4 "198.19.0.0/24"
#define P6 "2001:db8:100::/48"
#define BOTH VIA_2 " " VIA_3 "*2"

static struct fixture *with_a_route(void **state)
{
    struct fixture *fixture = *state;
    tell_nexthop(fixture, 1, IP_V4, BOTH, "");
    tell_route(fixture, P4, &learned, 115, 1);
    synchronize(fixture);
    settle(fixture);
    return fixture;
}

static struct kernel_route rival(uint8_t protocol)
{
    return (struct kernel_route){prefix_of(P4),
                                 .table = RT_TABLE_MAIN,
                                 .metric = 115,
                                 .protocol = protocol,
                                 .type = RTN_UNICAST,
                                 .path_count = 1,
                                 .paths = {path_of(VIA_4)}};
}

static struct kernel_nexthop our_group(const struct fixture *fixture)
{
    return *fake_object(&fixture->fake, route_at(fixture, P4, 115)->nexthop_id);
}

static void ours_returns_when_its_replacement_goes_or_after_a_while(void **state)
{
    struct fixture *fixture = with_a_route(state);
    const uint8_t protocols[] = {RTPROT_BOOT, RTPROT_ISIS};
    for (size_t i = 0; i < 2; i++) {
        struct kernel_route theirs = rival(protocols[i]);
        fake_replace_route(&fixture->fake, &theirs);
        pass_seconds(fixture, 2);
        assert_leads(fixture, P4, 115, VIA_4);
        assert_string_not_equal(verify(fixture, P4), "");
        fake_delete_route(&fixture->fake, &theirs);
        settle(fixture);
        assert_leads(fixture, P4, 115, BOTH);

        fake_replace_route(&fixture->fake, &theirs);
        pass_seconds(fixture, 6);
        assert_leads(fixture, P4, 115, BOTH);
    }
}

static void replace_route(struct fixture *fixture)
{
    struct kernel_route theirs = rival(RTPROT_BIRD);
    fake_replace_route(&fixture->fake, &theirs);
    cache_request_dump(&fixture->cache, DUMP_MAIN);
}

static void delete_route(struct fixture *fixture)
{
    struct kernel_route ours = rival(RTPROT_ISIS);
    fake_delete_route(&fixture->fake, &ours);
}

static void change_weight(struct fixture *fixture)
{
    struct kernel_nexthop group = our_group(fixture);
    group.members[0].weight = 9;
    fake_replace_object(&fixture->fake, &group);
}

static void delete_group(struct fixture *fixture)
{
    if (route_at(fixture, P4, 115))
        fake_delete_object(&fixture->fake, our_group(fixture).id);
}

static void a_rival_that_never_tires_gets_ever_fewer_answers(void **state)
{
    struct fixture *fixture = with_a_route(state);
    void (*const rivals[])(struct fixture *) = {replace_route, delete_route, change_weight,
                                                delete_group};
    for (size_t i = 0; i < 4; i++) {
        uint64_t before = writer_statistics(fixture->writer).writes;
        for (int turn = 0; turn < 3000; turn++) {
            rivals[i](fixture);
            pass_seconds(fixture, turn % 10 == 0);
        }
        assert_in_range(writer_statistics(fixture->writer).writes - before, 10, 45);
        pass_seconds(fixture, 200);
        assert_leads(fixture, P4, 115, BOTH);
    }
}

static void altered_objects_are_put_right_in_place(void **state)
{
    struct fixture *fixture = with_a_route(state);
    struct kernel_nexthop group = our_group(fixture);
    struct kernel_nexthop changes[] = {
        {.id = group.members[0].id, .path = path_of(VIA_4)},
        {.id = group.members[0].id, .path = path_of(VIA_2)},
        {.id = group.id, .member_count = 1, .members = {group.members[1]}},
        {.id = group.id,
         .member_count = 2,
         .members = {{group.members[0].id, 7}, group.members[1]}},
    };
    for (size_t i = 0; i < 4; i++) {
        assert_int_equal(fake_replace_object(&fixture->fake, &changes[i]), 0);
        settle(fixture);
        assert_leads(fixture, P4, 115, BOTH);
        assert_int_equal(fake_object(&fixture->fake, changes[i].id)->protocol, RTPROT_ISIS);
    }
    assert_int_equal(fixture->fake.route_requests, 1);
    assert_int_equal(fixture->fake.objects.count, 3);
}

static void an_id_that_another_program_takes_is_left_to_it(void **state)
{
    struct fixture *fixture = with_a_route(state);
    struct kernel_nexthop theirs = {our_group(fixture).members[0].id, RTPROT_ZEBRA,
                                    .path = path_of(VIA_4)};
    fake_replace_object(&fixture->fake, &theirs);
    settle(fixture);
    assert_leads(fixture, P4, 115, BOTH);

    theirs.id = our_group(fixture).id;
    fake_delete_object(&fixture->fake, theirs.id);
    fake_replace_object(&fixture->fake, &theirs);
    pass_seconds(fixture, 3);
    assert_leads(fixture, P4, 115, BOTH);
    writer_withdraw(fixture->writer);
    assert_int_equal(fixture->fake.objects.count, 2);
    TABLE_FOREACH(const struct kernel_nexthop, object, &fixture->fake.objects)
        assert_int_equal(object->protocol, RTPROT_ZEBRA);
}

static void what_linux_deletes_is_never_held_back(void **state)
{
    struct fixture *fixture = *state;
    tell_nexthop(fixture, 1, IP_V6, "fe80::2%2", "fe80::2%3");
    tell_route(fixture, P6, &learned, 115, 1);
    for (int flap = 0; flap < 100; flap++) {
        fake_set_carrier(&fixture->fake, 2, flap % 2);
        settle(fixture);
        assert_leads(fixture, P6, 1139, flap % 2 ? "fe80::2%2" : "fe80::2%3");
    }
}

static void our_own_announcements_cause_no_repair(void **state)
{
    struct fixture *fixture = with_a_route(state);
    tell_nexthop(fixture, 2, IP_V4, VIA_4, "");
    for (int i = 0; i < 10; i++) {
        tell_nexthop(fixture, 1, IP_V4, i % 2 ? VIA_2 : VIA_3, "");
        tell_route(fixture, P4, &learned, 115, 1 + i % 2);
        fixture->sink.commit(fixture->writer);
    }
    size_t requests = fixture->fake.route_requests + fixture->fake.object_requests;
    pass_seconds(fixture, 10);
    /* But for the removal of the member that is no longer used. */
    assert_int_equal(fixture->fake.route_requests + fixture->fake.object_requests, requests + 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        fixture_test(ours_returns_when_its_replacement_goes_or_after_a_while),
        fixture_test(a_rival_that_never_tires_gets_ever_fewer_answers),
        fixture_test(altered_objects_are_put_right_in_place),
        fixture_test(an_id_that_another_program_takes_is_left_to_it),
        fixture_test(what_linux_deletes_is_never_held_back),
        fixture_test(our_own_announcements_cause_no_repair),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
