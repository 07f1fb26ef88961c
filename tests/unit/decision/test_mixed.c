/* Random networks of two areas, part Spate and part FRR, judged by following the default route.
 *
 * Spate's routers run the decision process. FRR's are a model of isisd 8.4: level 1 wins, an
 * originator installs nothing, any level-2 adjacency sets the attached bit and ignores others',
 * overload does not void that bit, and the maximum metric is only dear.
 * tests/system/test_frr_loops.py has FRR itself. */
#include "control/router/isis/codec/reach.h"
#include "shared/base/random.h"
#include "tests/unit/decision/rig.h"
#include "tests/unit/unit.h"

#define ALL "0.0.0.0/0"
#define ROUTERS 8
#define FAR (1u << 30)
#define FOREACH_ROUTER(name) for (unsigned name = 0; name < ROUTERS; name++)

struct router {
    bool spate, overloaded, attached;
    unsigned levels, area;
    bool originates[ISIS_LEVELS];
    uint32_t metric, carried; /* of its default, and of level 1's in level 2 or 0 */
    unsigned next;            /* a set of routers */
};

struct mix {
    bool like_frr;
    struct router routers[ROUTERS];
    uint32_t metrics[ISIS_LEVELS][ROUTERS][ROUTERS]; /* 0 without an adjacency */
    uint32_t distances[ISIS_LEVELS][ROUTERS][ROUTERS];
};

static void add_link(struct mix *mix, struct random *random, unsigned a, unsigned b)
{
    unsigned levels = mix->routers[a].levels & mix->routers[b].levels;
    if (mix->routers[a].area != mix->routers[b].area)
        levels &= CONFIG_LEVEL_2_ONLY;
    if (random_percent(random, 25))
        levels &= 1 + random_below(random, 2);
    uint32_t there = 1 + random_below(random, 4), back = 1 + random_below(random, 4);
    if (random_percent(random, 10))
        there = ISIS_MAX_LINK_METRIC;
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++) {
        if (levels & ISIS_LEVEL_BIT(level)) {
            mix->metrics[level][a][b] = there;
            mix->metrics[level][b][a] = back;
        }
    }
}

static void measure(struct mix *mix, enum isis_level level)
{
    uint32_t(*far)[ROUTERS] = mix->distances[level];
    FOREACH_ROUTER(a)
        FOREACH_ROUTER(b)
            far[a][b] = a == b ? 0 : mix->metrics[level][a][b] ? mix->metrics[level][a][b] : FAR;
    FOREACH_ROUTER(via)
        FOREACH_ROUTER(a)
            FOREACH_ROUTER(b)
                if (!mix->routers[via].overloaded && far[a][via] + far[via][b] < far[a][b])
                    far[a][b] = far[a][via] + far[via][b];
}

static bool has_backbone_neighbor(const struct mix *mix, unsigned self)
{
    FOREACH_ROUTER(other)
        if (mix->metrics[ISIS_L2][self][other])
            return true;
    return false;
}

static bool says_attached(const struct mix *mix, unsigned self)
{
    const struct router *router = &mix->routers[self];
    if (router->levels != CONFIG_LEVEL_1_2)
        return false;
    if (!router->spate)
        return has_backbone_neighbor(mix, self);
    FOREACH_ROUTER(other)
        if (mix->distances[ISIS_L2][self][other] < FAR && mix->routers[other].area != router->area)
            return !router->overloaded;
    return false;
}

static void build(struct mix *mix, uint64_t seed, unsigned spate_percent)
{
    struct random random = {seed};
    *mix = (struct mix){.like_frr = random_percent(&random, 30)};
    unsigned second_area = 4 + random_below(&random, 5);
    FOREACH_ROUTER(self) {
        struct router *router = &mix->routers[self];
        router->spate = random_percent(&random, spate_percent);
        router->area = self >= second_area;
        router->levels =
            random_percent(&random, 60) ? CONFIG_LEVEL_1_2 : 1 + random_below(&random, 2);
        /* An overloaded FRR border router is safe only beside frr-compatible-spf. */
        router->overloaded = (router->spate || mix->like_frr) && random_percent(&random, 8);
        router->metric = random_percent(&random, 70) ? 0 : random_below(&random, 6);
        for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++)
            router->originates[level] =
                router->levels & ISIS_LEVEL_BIT(level) && random_percent(&random, 18);
    }
    FOREACH_ROUTER(a)
        for (unsigned b = 0; b < a; b++)
            if (random_percent(&random, 40))
                add_link(mix, &random, a, b);
    measure(mix, ISIS_L1);
    measure(mix, ISIS_L2);
    /* So is a link at the maximum metric that nothing leads around. */
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++)
        FOREACH_ROUTER(a)
            FOREACH_ROUTER(b)
                mix->like_frr |= mix->distances[level][a][b] >= ISIS_MAX_LINK_METRIC &&
                                 mix->distances[level][a][b] < FAR;
    FOREACH_ROUTER(self)
        mix->routers[self].attached = says_attached(mix, self);
}

static uint32_t offer_of(const struct router *router, enum isis_level level)
{
    if (router->originates[level])
        return router->metric;
    return level == ISIS_L2 && router->carried ? router->carried : FAR;
}

/* Is false if there is no offer within reach. */
static bool model_nearest(struct mix *mix, unsigned self, enum isis_level level, bool by_bit)
{
    uint32_t best = FAR;
    FOREACH_ROUTER(exit) {
        const struct router *router = &mix->routers[exit];
        uint32_t offer = !by_bit ? offer_of(router, level) : router->attached ? 0 : FAR;
        FOREACH_ROUTER(next) {
            uint32_t link = mix->metrics[level][self][next];
            uint32_t cost = link + mix->distances[level][next][exit] + offer;
            if (!link || cost >= FAR || cost > best ||
                (next != exit && mix->routers[next].overloaded))
                continue;
            mix->routers[self].next = (cost == best ? mix->routers[self].next : 0) | 1u << next;
            best = cost;
        }
    }
    return best < FAR;
}

static void model_frr(struct mix *mix, unsigned self)
{
    const bool *originates = mix->routers[self].originates;
    /* Whoever tells the backbone of a default has one of its own. */
    if (originates[ISIS_L1] || originates[ISIS_L2] || model_nearest(mix, self, ISIS_L1, false))
        return;
    bool in_backbone = has_backbone_neighbor(mix, self);
    model_nearest(mix, self, in_backbone ? ISIS_L2 : ISIS_L1, !in_backbone);
}

/* The rig's own router is number 1. */
static unsigned number_of(unsigned router, unsigned self)
{
    return 1 + (router + ROUTERS - self) % ROUTERS;
}

static void give_lsp(const struct mix *mix, struct rig *rig, unsigned self, unsigned other)
{
    const struct router *router = &mix->routers[other];
    bool in_area = rig->level == ISIS_L1;
    char name[16], words[300];
    int used = sprintf(
        words, "%s%s%s%s%s", router->area != mix->routers[self].area ? "area2 " : "",
        router->levels == CONFIG_LEVEL_1_ONLY ? "inner " : "",
        in_area && router->spate && router->levels == CONFIG_LEVEL_1_2 ? "spate " : "",
        in_area && router->attached ? "attached " : "", router->overloaded ? "overload " : "");
    FOREACH_ROUTER(to)
        if (mix->metrics[rig->level][other][to])
            used += sprintf(words + used, "%u=%u ", number_of(to, self),
                            mix->metrics[rig->level][other][to]);
    if (offer_of(router, rig->level) < FAR)
        sprintf(words + used, ALL "=%u", offer_of(router, rig->level));
    sprintf(name, "%u", number_of(other, self));
    rig_lsp(rig, name, words);
}

static void run_spate(struct mix *mix, unsigned self)
{
    struct router *router = &mix->routers[self];
    void *state;
    rig_start(&state);
    struct rig *rig = state;
    rig->config->isis.is_type = router->levels;
    rig->config->isis.frr_compatible_spf = mix->like_frr;
    rig_configure(rig);
    unsigned levels = router->originates[ISIS_L1] << ISIS_L1 | router->originates[ISIS_L2]
                                                                   << ISIS_L2;
    decision_set_redistributed(rig->decision, &(struct ip_prefix){.address.family = IP_V4}, levels,
                               false, rig->now);
    for (rig->level = ISIS_L1; rig->level < ISIS_LEVELS; rig->level++) {
        FOREACH_ROUTER(other) {
            unsigned number = number_of(other, self);
            if (other != self && mix->routers[other].levels & ISIS_LEVEL_BIT(rig->level))
                give_lsp(mix, rig, self, other);
            if (mix->metrics[rig->level][self][other])
                rig_connect(rig, number, number, mix->metrics[rig->level][self][other]);
        }
    }
    const struct decision_leak *leak = rig_leak(rig, ALL);
    const struct rig_route *route = rig_find(rig, ALL);
    router->carried = leak ? leak->metric : 0;
    router->next = 0;
    for (size_t i = 0; route && i < route->nexthop_count; i++)
        router->next |= 1u << (rig_router_of(&route->nexthops[i]) - 1 + self) % ROUTERS;
    rig_end(&state);
}

/* What is carried up depends on level 1 alone, so the second round is the last. */
static void converge(struct mix *mix)
{
    for (int round = 0; round < 2; round++)
        FOREACH_ROUTER(self)
            if (mix->routers[self].spate)
                run_spate(mix, self);
    FOREACH_ROUTER(self)
        if (!mix->routers[self].spate)
            model_frr(mix, self);
}

/* The set of routers at which packets end, or 0 if one loops. */
static unsigned follow(const struct mix *mix, unsigned from)
{
    unsigned at = 1u << from, ends = 0;
    for (unsigned hops = 0; hops <= ROUTERS; hops++) {
        unsigned next = 0;
        FOREACH_ROUTER(router) {
            if (at & 1u << router) {
                next |= mix->routers[router].next;
                ends |= mix->routers[router].next ? 0 : 1u << router;
            }
        }
        at = next;
    }
    return at ? 0 : ends;
}

static void describe(const struct mix *mix)
{
    FOREACH_ROUTER(self) {
        const struct router *router = &mix->routers[self];
        print_message("%u: %s levels %u area %u overload %d originates %d%d at %u next 0x%02x;",
                      self, router->spate ? "Spate" : "FRR", router->levels, router->area,
                      router->overloaded, router->originates[ISIS_L1], router->originates[ISIS_L2],
                      router->metric, router->next);
        FOREACH_ROUTER(to)
            if (mix->metrics[ISIS_L1][self][to] || mix->metrics[ISIS_L2][self][to])
                print_message(" %u=%u/%u", to, mix->metrics[ISIS_L1][self][to],
                              mix->metrics[ISIS_L2][self][to]);
        print_message("\n");
    }
}

TEST(no_mix_of_spate_and_frr_loops)
{
    struct mix mix;
    for (uint64_t seed = 0, count = test_setting("SPATE_SIM_SEEDS", 2000); seed < count; seed++) {
        build(&mix, seed, 55);
        converge(&mix);
        FOREACH_ROUTER(from) {
            if (!follow(&mix, from)) {
                describe(&mix);
                fail_msg("seed %lu loops from router %u", seed, from);
            }
        }
    }
}

TEST(among_spates_the_backbone_keeps_its_exit)
{
    struct mix mix;
    unsigned judged = 0;
    for (uint64_t seed = 0, count = test_setting("SPATE_SIM_SEEDS", 1000); seed < count; seed++) {
        build(&mix, seed, 100);
        unsigned exits = 0;
        FOREACH_ROUTER(self) {
            struct router *router = &mix.routers[self];
            router->originates[ISIS_L1] &= router->levels == CONFIG_LEVEL_1_2;
            exits |= router->originates[ISIS_L2] ? 1u << self : 0;
        }
        converge(&mix);
        FOREACH_ROUTER(from) {
            bool has_way = false;
            FOREACH_ROUTER(exit)
                has_way |= exits & 1u << exit && mix.distances[ISIS_L2][from][exit] < FAR;
            unsigned ends = follow(&mix, from);
            judged += has_way;
            if (!ends || (has_way && ends & ~exits)) {
                describe(&mix);
                fail_msg("seed %lu: packets from router %u end at 0x%02x", seed, from, ends);
            }
        }
    }
    assert_true(judged > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_mix_of_spate_and_frr_loops),
        cmocka_unit_test(among_spates_the_backbone_keeps_its_exit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
