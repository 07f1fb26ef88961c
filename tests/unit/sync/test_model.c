/* Random changes to routes, hosts, links, filters and rules. After each, a lookup of every address
 * in a small block must agree with a naive longest match. SEED and STEPS vary the walk. */
#include <stdio.h>
#include <string.h>

#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "tests/unit/sync/rig.h"

#define BLOCK_BITS 5
#define BLOCK_SIZE (1u << BLOCK_BITS)
#define METRICS 2

enum route_kind {
    ABSENT,
    BLACKHOLE,
    ATTACHED,
    GATEWAYS
};

struct model_route {
    enum route_kind kind;
    unsigned links; /* a bit for each; just one if attached */
};

struct block_prefix {
    unsigned first, length; /* within the block */
};

struct model {
    enum ip_family family;
    struct model_route routes[BLOCK_BITS + 1][BLOCK_SIZE][METRICS];
    bool resolved[BLOCK_SIZE][RIG_LINKS];
    bool down[RIG_LINKS], filtered[RIG_LINKS];
    bool has_rule;
    struct block_prefix rule;
};

static struct text address_text(const struct model *model, unsigned number)
{
    struct text text;
    snprintf(text.text, sizeof text.text, model->family == IP_V4 ? "10.0.0.%u" : "fd00::1%02x",
             number);
    return text;
}

static struct text prefix_text(const struct model *model, struct block_prefix prefix)
{
    struct text text;
    snprintf(text.text, sizeof text.text, "%.64s/%u", address_text(model, prefix.first).text,
             ip_family_bits(model->family) - BLOCK_BITS + prefix.length);
    return text;
}

static struct text host_text(const struct model *model, unsigned number, unsigned link)
{
    struct text text;
    snprintf(text.text, sizeof text.text, "%.64s%%e%u", address_text(model, number).text, link);
    return text;
}

static struct text via_text(const struct model *model, struct model_route route)
{
    static const char *const gateways[IP_FAMILIES][RIG_LINKS] = {
        {VIA_0, VIA_1, VIA_2, VIA_3},
        {"2001:db8::2%e0", "2001:db8:1::2%e1", "2001:db8:2::2%e2", "2001:db8:3::2%e3"}};
    struct text text = {"blackhole"};
    size_t length = 0;
    FOR_EACH_BIT(link, route.kind == BLACKHOLE ? 0 : route.links) {
        const char *path = gateways[model->family][link];
        length += snprintf(text.text + length, sizeof text.text - length, "%s%s", length ? " " : "",
                           route.kind == ATTACHED ? strchr(path, '%') : path);
    }
    return text;
}

static unsigned first_address(unsigned number, unsigned length)
{
    return number >> (BLOCK_BITS - length) << (BLOCK_BITS - length);
}

static struct text follow(const struct model *model, struct model_route route, unsigned number)
{
    if (route.kind == BLACKHOLE)
        return via_text(model, route);
    FOR_EACH_BIT(link, route.links) {
        if (model->down[link])
            route.links &= ~(1u << link);
        else if (model->filtered[link] || link == RIG_LINKS - 1)
            return (struct text){"linux"};
    }
    if (!route.links)
        return (struct text){"linux"};
    if (route.kind == GATEWAYS)
        return via_text(model, route);
    unsigned link = __builtin_ctz(route.links);
    return model->resolved[number][link] ? host_text(model, number, link)
                                         : (struct text){"connected"};
}

static struct text expected(const struct model *model, unsigned number)
{
    if (model->has_rule && first_address(number, model->rule.length) == model->rule.first)
        return (struct text){"linux"};
    for (int length = BLOCK_BITS; length >= 0; length--) {
        for (unsigned metric = 0; metric < METRICS; metric++) {
            struct model_route route = model->routes[length][first_address(number, length)][metric];
            if (route.kind != ABSENT)
                return follow(model, route, number);
        }
    }
    return (struct text){"no route"};
}

static struct block_prefix random_prefix(struct random *random)
{
    unsigned length = random_below(random, BLOCK_BITS + 1);
    return (struct block_prefix){first_address(random_below(random, BLOCK_SIZE), length), length};
}

static void change_route(struct rig *rig, struct model *model, struct random *random)
{
    struct block_prefix prefix = random_prefix(random);
    unsigned metric = random_below(random, METRICS);
    struct model_route *route = &model->routes[prefix.length][prefix.first][metric];
    if (route->kind != ABSENT && random_percent(random, 70)) {
        rig_delete(rig, prefix_text(model, prefix).text, metric, via_text(model, *route).text);
        route->kind = ABSENT;
        return;
    }
    static const enum route_kind kinds[] = {BLACKHOLE, ATTACHED, ATTACHED, GATEWAYS, GATEWAYS};
    route->kind = kinds[random_below(random, COUNT_OF(kinds))];
    route->links = 1u << random_below(random, RIG_LINKS);
    if (route->kind == GATEWAYS)
        route->links |= random_below(random, 1u << (RIG_LINKS - 1));
    rig_add(rig, prefix_text(model, prefix).text, metric, via_text(model, *route).text);
}

static void change(struct rig *rig, struct model *model, struct random *random)
{
    unsigned link = random_below(random, RIG_LINKS);
    unsigned number = random_below(random, BLOCK_SIZE);
    unsigned choice = random_below(random, 100);
    if (choice < 45) {
        change_route(rig, model, random);
    } else if (choice < 75) {
        model->resolved[number][link] ^= true;
        rig_set_neighbor(rig, host_text(model, number, link).text, model->resolved[number][link]);
    } else if (choice < 85) {
        model->down[link] = random_percent(random, 25);
        rig_set_carrier(rig, link, !model->down[link]);
    } else if (choice < 92) {
        model->filtered[link] = random_percent(random, 20);
        rig_set_filter(link, DIRECTION_OUT, model->filtered[link]);
    } else if (choice < 96) {
        model->has_rule = random_percent(random, 30);
        model->rule = random_prefix(random);
        rig_set_rule(rig, model->has_rule ? prefix_text(model, model->rule).text : NULL);
    } else {
        rig_tick(rig);
    }
}

/* A FIB that is short of room may leave more to Linux, but must never give another answer. */
static void walk(void **state, enum ip_family family, const char *limits)
{
    struct rig *rig = rig_open(state, limits);
    struct model model = {.family = family};
    struct random random = {test_setting("SEED", 1)};
    unsigned forwarded = 0;
    unsigned left_out = 0;
    for (unsigned step = 0; step < test_setting("STEPS", 1500); step++) {
        do
            change(rig, &model, &random);
        while (random_percent(&random, 50));
        (*limits ? rig_work : rig_settle)(rig);
        for (unsigned number = 0; number < BLOCK_SIZE; number++) {
            struct text found = rig_lookup(rig, address_text(&model, number).text);
            struct text wanted = expected(&model, number);
            forwarded += strchr(found.text, '%') != NULL;
            if (!strcmp(found.text, wanted.text))
                continue;
            if (!*limits || strcmp(found.text, "linux") != 0)
                fail_msg("step %u: %s leads to %s, not %s", step, address_text(&model, number).text,
                         found.text, wanted.text);
            left_out++;
        }
    }
    assert_true(forwarded > 0);
    assert_int_equal(left_out > 0, *limits != 0);
}

TEST(ipv4)
{
    walk(state, IP_V4, "");
}

TEST(ipv6)
{
    walk(state, IP_V6, "");
}

TEST(short_of_prefixes)
{
    walk(state, IP_V4, " fib ipv4-prefixes 56");
}

TEST(short_of_groups)
{
    walk(state, IP_V6, " fib groups 16");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(ipv4),
        rig_test(ipv6),
        rig_test(short_of_prefixes),
        rig_test(short_of_groups),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
