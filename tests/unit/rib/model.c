/* Seeded walks of offers, withdrawals, interfaces and host routes, in an address space so small
 * that routes keep covering one another's gateways. The RIB must agree with a naive resolver
 * wherever that meets no loop, and everywhere with a new RIB given the same state in another order.
 */
#include <stdio.h>
#include <string.h>

#include "shared/base/random.h"
#include "tests/unit/rib/rig.h"

/* Longest first. */
static const char *const prefixes[] = {"10.0.0.2/32", "10.0.0.0/24", "10.0.1.0/24", "10.0.2.0/24",
                                       "10.0.3.0/24", "10.1.0.0/24", "10.1.1.0/24", "10.2.0.0/24",
                                       "10.0.0.0/22", "10.1.0.0/16", "10.0.0.0/8",  "0.0.0.0/0"};
static const char *const gateways[] = {"10.0.0.2", "10.0.1.2", "10.0.2.1", "10.0.3.2",
                                       "10.1.0.2", "10.1.1.2", "10.2.0.2", "11.0.0.2"};
static const char *const addresses[] = {"", "10.0.0.1/24", "10.0.2.1/22", "10.1.1.1/24"};
static const uint8_t distances[] = {1, ISIS, 200};

#define PREFIXES COUNT_OF(prefixes)
#define DISTANCES COUNT_OF(distances)
#define INTERFACES 3

/* One thing that can be set. */
struct slot {
    bool present;
    char text[128];
    uint8_t distance;
    uint32_t rank;
};

#define ROUTE_SLOT(prefix, candidate) ((prefix)*DISTANCES + (candidate))
#define HOST_SLOT(prefix) (PREFIXES * DISTANCES + (prefix))
#define INTERFACE_SLOT(index) (HOST_SLOT(PREFIXES) + (index))
#define DEFAULT_SLOT INTERFACE_SLOT(INTERFACES)
#define WANT_SLOT (DEFAULT_SLOT + 1)
#define SLOTS (WANT_SLOT + 1)

static struct slot slots[SLOTS];

static void apply(struct rig *rig, size_t index)
{
    const struct slot *slot = &slots[index];
    if (index < HOST_SLOT(0) && slot->present)
        rig_offer(rig, prefixes[index / DISTANCES], distances[index % DISTANCES], slot->text);
    else if (index < HOST_SLOT(0))
        rig_withdraw(rig, prefixes[index / DISTANCES], distances[index % DISTANCES]);
    else if (index < INTERFACE_SLOT(0))
        rig_host_route(rig, prefixes[index - HOST_SLOT(0)], &source_kernel, slot->distance,
                       slot->rank, slot->present ? slot->text : NULL);
    else if (index < DEFAULT_SLOT)
        rig_interface(rig, 1 + index - INTERFACE_SLOT(0), slot->present, slot->text);
    else if (index == DEFAULT_SLOT)
        rib_resolve_via_default(rig->table, IP_V4, slot->present);
    else
        rib_want(rig->subscription, IP_V4, slot->rank);
}

static void random_paths(struct random *random, struct slot *slot, bool may_recurse)
{
    FILE *out = fmemopen(slot->text, sizeof slot->text, "w");
    bool drops = random_percent(random, 8);
    fputs(drops ? "blackhole " : "", out);
    size_t count = drops && !may_recurse ? 0 : !drops + random_percent(random, 35);
    size_t first = random_below(random, COUNT_OF(gateways));
    for (size_t i = 0; i < count; i++) {
        if (may_recurse && random_percent(random, 80))
            fputs(gateways[(first + 3 * i) % COUNT_OF(gateways)], out);
        else
            fprintf(out, "192.0.2.%zu%%9", (first + i) % 4);
        fprintf(out, "*%u ", 1 + (unsigned)random_below(random, 2));
    }
    fclose(out);
}

static void change(struct random *random, size_t index, unsigned density)
{
    struct slot *slot = &slots[index];
    *slot = (struct slot){.present = random_percent(random, 70)};
    if (index < HOST_SLOT(0)) {
        slot->present = random_percent(random, index % DISTANCES == 1 ? 15 : density);
        random_paths(random, slot, index % DISTANCES != 1);
    } else if (index < INTERFACE_SLOT(0)) {
        slot->present = random_percent(random, 15);
        slot->distance = random_percent(random, 50) ? 0 : 150;
        slot->rank = slot->distance + 120 * random_below(random, 3);
        random_paths(random, slot, false);
    } else if (index < DEFAULT_SLOT) {
        snprintf(slot->text, sizeof slot->text, "%s",
                 addresses[random_below(random, COUNT_OF(addresses))]);
    } else {
        slot->rank = random_below(random, 1U << CONFIG_SOURCES);
    }
}

/* ---- The naive resolver ---- */

#define NEIGHBORS 64

/* Weights by neighbor: those on interface 9, then each gateway on each other interface. */
struct answer {
    double weights[NEIGHBORS];
    bool has_paths, drops;
    bool doubtful; /* it met a loop */
};

static size_t neighbor_of(const struct route_path *path)
{
    size_t gateway = 0;
    while (path->ifindex != 9 &&
           strcmp(gateways[gateway], ip_address_text(&path->gateway).text) != 0)
        gateway++;
    return path->ifindex == 9 ? path->gateway.bytes[3] : 8 * path->ifindex + gateway;
}

static void to_lowest_terms(struct answer *answer)
{
    for (unsigned divisor = 2; answer->has_paths && divisor < 256;) {
        bool divides = true;
        for (size_t i = 0; i < NEIGHBORS; i++)
            divides &= (unsigned)answer->weights[i] % divisor == 0;
        for (size_t i = 0; divides && i < NEIGHBORS; i++)
            answer->weights[i] /= divisor;
        divisor += !divides;
    }
}

static uint32_t attached_interface(size_t prefix)
{
    struct ip_prefix wanted = prefix_of(prefixes[prefix]);
    for (uint32_t i = 0; i < INTERFACES; i++) {
        const struct slot *slot = &slots[INTERFACE_SLOT(i)];
        struct ip_prefix address = slot->text[0] ? prefix_of(slot->text) : (struct ip_prefix){0};
        struct ip_prefix subnet = ip_prefix_network(&address);
        if (slot->present && slot->text[0] && ip_prefix_compare(&subnet, &wanted) == 0)
            return i + 1;
    }
    return 0;
}

static bool is_local(const struct ip_address *address)
{
    for (size_t i = 0; i < INTERFACES; i++) {
        const char *text = slots[INTERFACE_SLOT(i)].text;
        struct ip_prefix own = text[0] ? prefix_of(text) : (struct ip_prefix){0};
        if (ip_address_compare(&own.address, address) == 0)
            return true;
    }
    return false;
}

static struct answer follow_gateway(const struct ip_address *gateway, size_t own, uint64_t visited);

static struct answer follow_route(size_t index, size_t prefix, uint64_t visited)
{
    if (visited & 1ULL << index)
        return (struct answer){.doubtful = true};
    struct route_path room[2 * ROUTE_MAX_PATHS];
    struct route route = route_of(prefixes[prefix], 1, slots[index].text, room);
    struct answer answer = {.drops = route.type != ROUTE_UNICAST};
    for (const struct route_path *path = room; path < room + route.nexthop_count; path++) {
        struct answer part = {.has_paths = true};
        if (path->ifindex)
            part.weights[neighbor_of(path)] = 1;
        else
            part = follow_gateway(&path->gateway, prefix, visited | 1ULL << index);
        for (size_t i = 0; i < NEIGHBORS; i++)
            answer.weights[i] += part.weights[i] * path->weight;
        answer.has_paths |= part.has_paths;
        answer.drops |= part.drops;
        if (part.doubtful)
            return part;
    }
    to_lowest_terms(&answer);
    return answer;
}

static struct answer follow_gateway(const struct ip_address *gateway, size_t own, uint64_t visited)
{
    struct answer none = {.has_paths = false};
    for (size_t prefix = 0; prefix < PREFIXES - !slots[DEFAULT_SLOT].present; prefix++) {
        struct ip_prefix parsed = prefix_of(prefixes[prefix]);
        if (!ip_prefix_contains(&parsed, gateway) || is_local(gateway))
            continue;
        struct route_path attached = {attached_interface(prefix), 1, *gateway, false};
        if (attached.ifindex) {
            struct answer answer = {.has_paths = true};
            answer.weights[neighbor_of(&attached)] = 1;
            return answer;
        }
        if (prefix == own)
            continue;
        const struct slot *host = &slots[HOST_SLOT(prefix)];
        for (size_t i = 0; i < DISTANCES && !(host->present && host->distance < distances[i]);
             i++) {
            size_t index = ROUTE_SLOT(prefix, i);
            struct answer answer =
                slots[index].present ? follow_route(index, prefix, visited) : none;
            if (answer.has_paths || answer.drops || answer.doubtful)
                return answer;
        }
        if (host->present)
            return follow_route(HOST_SLOT(prefix), prefix, visited);
    }
    return none;
}

/* ---- Comparing ---- */

static struct {
    size_t compared, with_paths, loops;
} seen;

static void assert_as_naive(struct rig *rig, size_t prefix, size_t candidate)
{
    size_t index = ROUTE_SLOT(prefix, candidate);
    uint8_t distance = distances[candidate];
    const struct slot *host = &slots[HOST_SLOT(prefix)];
    struct answer wanted = {.has_paths = false};
    if (slots[index].present &&
        !(host->present && host->distance < distance && distance <= host->rank))
        wanted = follow_route(index, prefix, 0);
    seen.loops += wanted.doubtful;
    if (wanted.doubtful)
        return;
    seen.compared++;
    struct test_text got = rig_installed(rig, prefixes[prefix], distance);
    if (!wanted.has_paths) {
        bool drops = strcmp(got.text, "drops") == 0 || strcmp(got.text, "blackhole") == 0;
        assert_true(wanted.drops ? drops : strcmp(got.text, "none") == 0);
        return;
    }
    seen.with_paths++;
    struct route_path room[2 * ROUTE_MAX_PATHS];
    struct route route = route_of(prefixes[prefix], distance, got.text, room);
    struct answer answer = {.has_paths = true};
    for (size_t i = 0; i < route.nexthop_count; i++)
        answer.weights[neighbor_of(&room[i])] = room[i].weight;
    to_lowest_terms(&answer);
    assert_memory_equal(answer.weights, wanted.weights, sizeof wanted.weights);
}

static uint8_t naive_redistribution(struct rig *rig, size_t prefix)
{
    const struct slot *host = &slots[HOST_SLOT(prefix)];
    uint8_t source = host->present ? CONFIG_SOURCE_KERNEL : CONFIG_SOURCES;
    for (size_t i = DISTANCES; i-- > 0;) {
        if (strcmp(rig_installed(rig, prefixes[prefix], distances[i]).text, "none") != 0 &&
            !(host->present && host->distance < distances[i]))
            source = distances[i] == ISIS ? CONFIG_SOURCES : CONFIG_SOURCE_STATIC;
    }
    if (attached_interface(prefix))
        source = CONFIG_SOURCE_CONNECTED;
    return prefix == PREFIXES - 1 || slots[WANT_SLOT].rank & 1U << source ? source : CONFIG_SOURCES;
}

static struct rig *rebuild(struct random *random)
{
    size_t order[SLOTS];
    for (size_t i = 0; i < SLOTS; i++) {
        size_t other = random_below(random, i + 1);
        order[i] = other < i ? order[other] : i;
        order[other] = i;
    }
    struct rig *rig = rig_open(random_percent(random, 50));
    for (size_t i = 0; i < SLOTS; i++) {
        apply(rig, order[i]);
        if (random_percent(random, 20))
            rib_run(rig->rib);
    }
    rib_host_routes_complete(rig->table);
    return rig;
}

static void check(struct rig *rig, struct random *random)
{
    struct rig *twin = rebuild(random);
    for (size_t prefix = 0; prefix < PREFIXES; prefix++) {
        for (size_t i = 0; i < DISTANCES; i++) {
            assert_installed(rig, prefixes[prefix], distances[i],
                             rig_installed(twin, prefixes[prefix], distances[i]).text);
            assert_as_naive(rig, prefix, i);
        }
        assert_redistributed(rig, prefixes[prefix], naive_redistribution(rig, prefix));
        assert_redistributed(twin, prefixes[prefix], naive_redistribution(twin, prefix));
    }
    assert_int_equal(rig->sink.nexthops.count, twin->sink.nexthops.count);
    rig_close(twin);
}

TEST(the_state_decides_and_not_the_history)
{
    uint64_t first = test_setting("SEED", 1);
    for (uint64_t seed = first; seed < first + test_setting("SEEDS", 30); seed++) {
        struct random random = {seed};
        unsigned density = 20 + 20 * (seed % 4);
        memset(slots, 0, sizeof slots);
        struct rig *rig = rig_open(false);
        for (size_t step = 0; step < 400; step++) {
            size_t index = random_below(&random, SLOTS);
            change(&random, index, density);
            apply(rig, index);
            if (random_percent(&random, 30))
                rib_run(rig->rib);
            if (random_percent(&random, 20))
                check(rig, &random);
        }
        rig_close(rig);
    }
    print_message("%zu routes compared, %zu with paths; %zu more behind loops\n", seen.compared,
                  seen.with_paths, seen.loops);
    assert_true(seen.with_paths > seen.compared / 20 && seen.loops > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_state_decides_and_not_the_history),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
