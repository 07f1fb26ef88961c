/* A table with the Internet's prefix lengths, and clustered as the Internet's is: most prefixes
 * lie near an earlier one, and mostly very near. */
#include "dataplane/bench/routes.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "shared/base/table.h"

static const struct recipe {
    size_t usual_count;
    unsigned percent_alone;
    unsigned shared_bits;    /* that neighbors have in common at least */
    uint16_t per_mille[129]; /* by length */
} recipes[IP_FAMILIES] = {
    [IP_V4] = {900000,
               8,
               14,
               {[14] = 2,
                [15] = 2,
                [16] = 15,
                [17] = 9,
                [18] = 15,
                [19] = 28,
                [20] = 47,
                [21] = 56,
                [22] = 120,
                [23] = 107,
                [24] = 598,
                [32] = 1}},
    [IP_V6] = {160000,
               15,
               24,
               {[28] = 2,
                [29] = 28,
                [30] = 4,
                [32] = 142,
                [33] = 18,
                [34] = 16,
                [36] = 44,
                [38] = 24,
                [40] = 90,
                [42] = 20,
                [44] = 100,
                [46] = 20,
                [47] = 19,
                [48] = 470,
                [56] = 1,
                [64] = 1,
                [128] = 1}},
};

static unsigned random_length(const struct recipe *recipe, struct random *random)
{
    unsigned length = 0;
    for (unsigned dice = random_below(random, 1000); dice >= recipe->per_mille[length]; length++)
        dice -= recipe->per_mille[length];
    return length;
}

static void scramble(struct ip_address *address, unsigned from, unsigned to, struct random *random)
{
    for (unsigned bit = from; bit < to; bit++)
        address->bytes[bit / 8] ^= (random_next(random) & 1) << (7 - bit % 8);
}

/* In unicast space: anywhere for IPv4, and for IPv6 in the first /32s of the registries' /12s. */
static struct ip_address fresh_address(enum ip_family family, struct random *random)
{
    struct ip_address address = {.family = family};
    if (family == IP_V4) {
        address.bytes[0] = 1 + random_below(random, 223);
        scramble(&address, 8, 32, random);
    } else {
        address.bytes[0] = 0x24 + 2 * random_below(random, 5);
        scramble(&address, 12, 32, random);
    }
    return address;
}

static struct ip_prefix next_prefix(const struct bench_routes *table, struct random *random)
{
    const struct recipe *recipe = &recipes[table->family];
    struct ip_prefix prefix = {.length = random_length(recipe, random)};
    if (!table->count || random_percent(random, recipe->percent_alone)) {
        prefix.address = fresh_address(table->family, random);
    } else {
        unsigned from = prefix.length - 1;
        while (from > recipe->shared_bits && random_percent(random, 75))
            from--;
        prefix.address = table->routes[random_below(random, table->count)].prefix.address;
        scramble(&prefix.address, from, prefix.length, random);
    }
    return ip_prefix_network(&prefix);
}

void bench_synthesize(struct bench_routes *table, double scale, uint64_t seed)
{
    struct table seen = TABLE_OF(struct bench_route, prefix);
    struct random random = {seed};
    size_t wanted = (size_t)((double)recipes[table->family].usual_count * scale);

    do {
        struct ip_prefix prefix = next_prefix(table, &random);
        bool added;
        table_insert(&seen, &prefix, &added);
        if (added)
            APPEND(table->routes, table->count, table->capacity,
                   (struct bench_route){prefix, bench_next_hop_for(&prefix, sizeof(prefix))});
    } while (table->count < wanted);
    table_clear(&seen);
}
