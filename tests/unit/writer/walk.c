/* Seeded walks of changes, failures, restarts and other programs' meddling, with announcements
 * delayed. Once all is quiet, Linux must hold just what a naive model wants. */
#include <stdio.h>
#include <string.h>

#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "tests/unit/writer/fixture.h"

#define NEXTHOPS 6 /* the odd ones are IPv6 */
#define PREFIXES 6 /* likewise */
#define CANDIDATES 3

static const struct {
    const struct route_source *source;
    uint8_t distance;
} candidates[CANDIDATES] = {{&configured, 114}, {&configured, 115}, {&learned, 115}};

/* A path is named by its link, and a list by a bit for each. */
struct model_nexthop {
    bool told, drops;
    unsigned paths, backups, weight;
};

struct walk {
    struct fixture *fixture;
    struct random random;
    struct model_nexthop nexthops[NEXTHOPS];
    uint32_t routes[PREFIXES][CANDIDATES]; /* 1 + the next hop, or 0 */
};

static uint64_t current_seed;

static unsigned pick(struct walk *walk, size_t bound)
{
    return random_below(&walk->random, bound);
}

static struct description prefix_text(unsigned prefix)
{
    struct description text;
    snprintf(text.text, sizeof text.text, prefix % 2 ? "2001:db8:%u::/48" : "198.19.%u.0/24",
             prefix);
    return text;
}

static struct description paths_text(unsigned nexthop, unsigned links, unsigned weight)
{
    struct description text = {""};
    size_t length = 0;
    FOR_EACH_BIT(link, links) {
        length +=
            snprintf(text.text + length, sizeof text.text - length, "%s%s%%%u", length ? " " : "",
                     nexthop % 3 && nexthop % 2 == 0 ? "198.18.0.2" : "fe80::2", (unsigned)link);
        if (link == 2 && weight > 1 && links != 1u << link)
            length += snprintf(text.text + length, sizeof text.text - length, "*%u", weight);
    }
    return text;
}

static void tell(struct walk *walk, unsigned number)
{
    const struct model_nexthop *nexthop = &walk->nexthops[number];
    tell_nexthop(walk->fixture, number + 1, number % 2 ? IP_V6 : IP_V4,
                 nexthop->drops ? "drop" : paths_text(number, nexthop->paths, nexthop->weight).text,
                 paths_text(number, nexthop->backups, nexthop->weight).text);
}

static void change_nexthop(struct walk *walk, unsigned number)
{
    struct model_nexthop *nexthop = &walk->nexthops[number];
    *nexthop = (struct model_nexthop){.told = true, .drops = pick(walk, 6) == 0};
    if (!nexthop->drops) {
        nexthop->paths = (1 + pick(walk, 7)) << 2;
        nexthop->backups = pick(walk, 8) << 2 & ~nexthop->paths;
        nexthop->weight = 1 + pick(walk, 2);
    }
    tell(walk, number);
}

static void tell_candidate(struct walk *walk, unsigned prefix, unsigned candidate)
{
    tell_route(walk->fixture, prefix_text(prefix).text, candidates[candidate].source,
               candidates[candidate].distance, walk->routes[prefix][candidate]);
}

static void change_route(struct walk *walk)
{
    unsigned prefix = pick(walk, PREFIXES);
    unsigned candidate = pick(walk, CANDIDATES);
    unsigned number = pick(walk, NEXTHOPS / 2) * 2 + prefix % 2;
    uint32_t old = walk->routes[prefix][candidate];
    bool present = pick(walk, 3);
    if (present && !walk->nexthops[number].told)
        change_nexthop(walk, number);
    walk->routes[prefix][candidate] = present ? number + 1 : 0;
    tell_candidate(walk, prefix, candidate);

    bool used = !old;
    for (unsigned i = 0; i < PREFIXES * CANDIDATES; i++)
        used |= walk->routes[i / CANDIDATES][i % CANDIDATES] == old;
    if (!used) {
        walk->nexthops[old - 1].told = false;
        walk->fixture->sink.nexthop_removed(walk->fixture->writer, old);
    }
}

static void restart_with_fewer_routes(struct walk *walk)
{
    restart(walk->fixture);
    walk->routes[pick(walk, PREFIXES)][pick(walk, CANDIDATES)] = 0;
    for (unsigned number = 0; number < NEXTHOPS; number++)
        walk->nexthops[number].told = false;
    for (unsigned i = 0; i < PREFIXES * CANDIDATES; i++) {
        uint32_t id = walk->routes[i / CANDIDATES][i % CANDIDATES];
        if (!id)
            continue;
        if (!walk->nexthops[id - 1].told)
            tell(walk, id - 1);
        walk->nexthops[id - 1].told = true;
        tell_candidate(walk, i / CANDIDATES, i % CANDIDATES);
    }
    synchronize(walk->fixture);
}

static void meddle_with_route(struct walk *walk)
{
    struct fake_linux *fake = &walk->fixture->fake;
    if (!fake->route_count)
        return;
    struct kernel_route route = fake->routes[pick(walk, fake->route_count)];
    if (pick(walk, 2)) {
        route.protocol = RTPROT_BOOT;
        route.type = RTN_PROHIBIT;
        route.nexthop_id = 0;
        fake_replace_route(fake, &route);
    }
    if (pick(walk, 2))
        fake_delete_route(fake, &route);
}

static void meddle_with_object(struct walk *walk)
{
    struct fake_linux *fake = &walk->fixture->fake;
    if (!fake->objects.count)
        return;
    struct kernel_nexthop object =
        *(struct kernel_nexthop *)table_at(&fake->objects, pick(walk, fake->objects.count));
    if (pick(walk, 2))
        fake_delete_object(fake, object.id);
    object.protocol = pick(walk, 2) ? RTPROT_ZEBRA : RTPROT_UNSPEC;
    object.members[0].weight = 5;
    object.path.onlink = !object.member_count;
    object.path.gateway.bytes[3] ^= !object.member_count;
    if (pick(walk, 3))
        fake_replace_object(fake, &object);
}

static void step(struct walk *walk)
{
    struct fixture *fixture = walk->fixture;
    unsigned number = pick(walk, NEXTHOPS);
    unsigned choice = pick(walk, 100);
    if (choice < 25)
        change_route(walk);
    else if (choice < 35 && walk->nexthops[number].told)
        change_nexthop(walk, number);
    else if (choice < 45)
        fixture->sink.commit(fixture->writer);
    else if (choice < 55)
        fake_set_carrier(&fixture->fake, 1 + pick(walk, FAKE_LINKS), pick(walk, 3));
    else if (choice < 60)
        meddle_with_route(walk);
    else if (choice < 65)
        meddle_with_object(walk);
    else if (choice < 75)
        fake_deliver(&fixture->fake, &fixture->cache);
    else if (choice < 85)
        writer_work(fixture->writer, pick(walk, 2) ? NEVER : 0);
    else if (choice < 90)
        writer_tick(fixture->writer, !fixture->fake.announcement_count);
    else if (choice < 95)
        fake_dump(&fixture->fake, &fixture->cache);
    else if (choice < 98)
        fixture->fake.refuses_routes = pick(walk, 3) == 0;
    else
        restart_with_fewer_routes(walk);
}

static struct description wanted(const struct walk *walk, uint32_t id)
{
    if (!id)
        return (struct description){"none"};
    const struct model_nexthop *nexthop = &walk->nexthops[id - 1];
    if (nexthop->drops)
        return (struct description){"drop"};
    unsigned up = 0;
    for (unsigned link = 2; link <= FAKE_LINKS; link++)
        up |= !walk->fixture->fake.link_down[link] << link;
    unsigned links = (nexthop->paths & up ? nexthop->paths : nexthop->backups) & up;
    return links ? paths_text(id - 1, links, nexthop->weight) : (struct description){"none"};
}

static void check_route(const struct walk *walk, unsigned prefix, uint32_t metric, uint32_t id)
{
    struct description text = prefix_text(prefix);
    metric += prefix % 2 ? 1024 : 0;
    const struct kernel_route *route = route_at(walk->fixture, text.text, metric);
    assert_string_equal(route && route->protocol == RTPROT_BOOT
                            ? "none"
                            : leads(walk->fixture, text.text, metric).text,
                        wanted(walk, id).text);
}

static void check(struct walk *walk)
{
    walk->fixture->fake.refuses_routes = false;
    pass_seconds(walk->fixture, 80);
    for (unsigned prefix = 0; prefix < PREFIXES; prefix++) {
        const uint32_t *ids = walk->routes[prefix];
        check_route(walk, prefix, 114, ids[0] ? ids[0] : ids[1]);
        check_route(walk, prefix, 115, ids[2]);
        assert_string_equal(verify(walk->fixture, prefix_text(prefix).text), "");
    }
    uint64_t writes = writer_statistics(walk->fixture->writer).writes;
    fake_dump(&walk->fixture->fake, &walk->fixture->cache);
    pass_seconds(walk->fixture, 2);
    /* Blackhole objects are tried again for as long as the loopback interface is down. */
    if (!walk->fixture->fake.link_down[1])
        assert_int_equal(writer_statistics(walk->fixture->writer).writes, writes);
}

static void check_that_nothing_is_left(struct walk *walk)
{
    for (unsigned i = 0; i < PREFIXES * CANDIDATES; i++) {
        walk->routes[i / CANDIDATES][i % CANDIDATES] = 0;
        tell_candidate(walk, i / CANDIDATES, i % CANDIDATES);
    }
    for (uint32_t id = 1; id <= NEXTHOPS; id++)
        walk->fixture->sink.nexthop_removed(walk->fixture->writer, id);
    check(walk);
    TABLE_FOREACH(const struct kernel_nexthop, object, &walk->fixture->fake.objects)
        assert_int_not_equal(object->protocol, RTPROT_ISIS);
}

TEST(linux_comes_to_hold_what_is_wanted)
{
    uint64_t first = test_setting("SEED", 1);
    for (uint64_t seed = first; seed < first + test_setting("WALKS", 300); seed++) {
        struct walk walk = {.random = {seed}};
        current_seed = seed;
        fixture_setup((void **)&walk.fixture);
        synchronize(walk.fixture);
        for (int round = 0; round < 5; round++) {
            for (unsigned steps = pick(&walk, 80); steps > 0; steps--)
                step(&walk);
            check(&walk);
        }
        check_that_nothing_is_left(&walk);
        fixture_teardown((void **)&walk.fixture);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(linux_comes_to_hold_what_is_wanted)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    if (failures)
        print_error("with SEED=%llu\n", (unsigned long long)current_seed);
    return failures;
}
