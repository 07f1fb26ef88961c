#include "shared/fib/routes.h"

#include "shared/fib/encode.h"

#define SLICE 256 /* routes or words that one call of maintenance takes on */
#define POLL_PERIOD (10 * MILLISECOND)
#define RESTORE_PERIOD (200 * MILLISECOND)

/* A prefix without host bits, as a hash key. */
struct name {
    uint64_t high, low, length;
};

struct refusal {
    struct name name;
    uint16_t group;
};

struct tombstone {
    struct name name;
    uint64_t ticket;
};

static struct name name_of(const struct ip_prefix *prefix)
{
    fib_key_t key = 0;
    if (prefix->length)
        key = fib_key(prefix->address.bytes) >> (128 - prefix->length) << (128 - prefix->length);
    return (struct name){key >> 64, key, prefix->length};
}

static fib_key_t key_of(const struct name *name)
{
    return (fib_key_t)name->high << 64 | name->low;
}

static struct fib_grace *grace_of(const struct fib_routes *routes)
{
    return &routes->expansion.space.store->grace;
}

static bool is_route(int value)
{
    return value != FIB_ABSENT && value != FIB_TOMBSTONE;
}

static bool has_room(const struct fib_routes *routes)
{
    return routes->count - routes->refused.count < routes->limit;
}

bool fib_routes_create(struct fib_routes *routes, struct fib_store *store, enum ip_family family,
                       struct error *error)
{
    *routes = (struct fib_routes){.expansion = {.trie = fib_trie(family),
                                                .tombstone = FIB_NO_ROUTE + 1,
                                                .diverted = TABLE_OF(struct fib_diverted, root)},
                                  .refused = TABLE_OF(struct refusal, name),
                                  .tombstones = TABLE_OF(struct tombstone, name),
                                  .default_value = FIB_ABSENT};
    return fib_space_create(&routes->expansion.space, store, family, error);
}

void fib_routes_destroy(struct fib_routes *routes)
{
    fib_space_destroy(&routes->expansion.space);
    fib_trie_clear(&routes->expansion.trie);
    table_clear(&routes->expansion.diverted);
    table_clear(&routes->refused);
    table_clear(&routes->tombstones);
}

static bool reexpand(struct fib_routes *routes, const struct name *name)
{
    return fib_expand_prefix(&routes->expansion, key_of(name), (int)name->length);
}

static int value_of(const struct fib_routes *routes, const struct name *name)
{
    if (!name->length)
        return routes->default_value;
    return fib_trie_get(&routes->expansion.trie, key_of(name), (int)name->length);
}

/* Removes tombstones whose grace period is over, and returns whether it stopped at `most`. */
static bool expire_tombstones(struct fib_routes *routes, usec_t now, size_t most)
{
    struct fib_grace *grace = grace_of(routes);
    fib_grace_over(grace, grace->epoch - 1, now);
    TABLE_FOREACH(struct tombstone, tombstone, &routes->tombstones) {
        if (tombstone->ticket > grace->passed)
            continue;
        fib_trie_remove(&routes->expansion.trie, key_of(&tombstone->name),
                        (int)tombstone->name.length);
        reexpand(routes, &tombstone->name);
        table_remove(&routes->tombstones, tombstone);
        if (--most == 0)
            break;
    }
    routes->tombstones_left = routes->tombstones.count;
    return most == 0;
}

static void change_default(struct fib_routes *routes, int value)
{
    uint16_t cell = value == FIB_ABSENT ? FIB_NO_ROUTE + 1 : value;
    routes->default_value = value;
    if (cell == routes->expansion.tombstone)
        return;
    if (routes->tombstones.count)
        expire_tombstones(routes, clock_now(), SIZE_MAX);

    routes->expansion.tombstone = cell;
    fib_store_word(&routes->expansion.space, FIB_DEFAULT_WORD, cell - 1);
    TABLE_FOREACH(struct tombstone, tombstone, &routes->tombstones)
        reexpand(routes, &tombstone->name);
    if (routes->expansion.space.published)
        routes->default_ticket = fib_grace_advance(grace_of(routes));
}

static bool default_settled(struct fib_routes *routes)
{
    struct fib_grace *grace = grace_of(routes);
    return routes->default_ticket <= grace->passed ||
           fib_grace_over(grace, routes->default_ticket, clock_now());
}

/* The root word is the one cache miss that can be had while the trie is still being walked. */
static void prefetch_root(const struct fib_routes *routes, const struct name *name)
{
    const struct fib_space *space = &routes->expansion.space;
    uint32_t root = name->high >> (64 - fib_root_bits(space->family));
    __builtin_prefetch(fib_space_words(space) + FIB_ROOT_WORD + root);
}

static bool install(struct fib_routes *routes, const struct name *name, uint16_t group)
{
    uint16_t value = group + 1;
    if (!name->length) {
        routes->count += routes->default_value == FIB_ABSENT;
        change_default(routes, value);
        return true;
    }
    prefetch_root(routes, name);
    const struct fib_node *holder;
    int before =
        fib_trie_set(&routes->expansion.trie, key_of(name), (int)name->length, value, &holder);
    routes->count += !is_route(before);
    if (before == FIB_TOMBSTONE)
        table_remove(&routes->tombstones, name);
    return (before == value && !routes->expansion.diverted.count) ||
           fib_expand_route(&routes->expansion, key_of(name), (int)name->length, value, holder);
}

static bool complain(struct fib_routes *routes, const struct ip_prefix *prefix, const char *cause)
{
    log_limited(&routes->complaints, clock_now(), LOG_LEVEL_WARNING,
                "the FIB is full (%s, at %zu %s routes): Linux forwards %s", cause,
                routes->count - routes->refused.count, ip_family_name(prefix->address.family),
                ip_prefix_text(prefix).text);
    return false;
}

bool fib_routes_set(struct fib_routes *routes, const struct ip_prefix *prefix, uint16_t group)
{
    struct name name = name_of(prefix);
    bool was_refused = routes->refused.count && table_find(&routes->refused, &name);

    if (!has_room(routes) && (was_refused || !is_route(value_of(routes, &name)))) {
        struct refusal *refusal = table_insert(&routes->refused, &name, NULL);
        refusal->group = group;
        install(routes, &name, FIB_TO_LINUX);
        return complain(routes, prefix, "its limit is reached");
    }
    if (was_refused)
        table_remove(&routes->refused, &name);
    return install(routes, &name, group) || complain(routes, prefix, "it has no more memory");
}

static bool leave_tombstone(struct fib_routes *routes, const struct name *name)
{
    if (!is_route(value_of(routes, name)))
        return false;
    const struct fib_node *holder;
    fib_trie_set(&routes->expansion.trie, key_of(name), (int)name->length, FIB_TOMBSTONE, &holder);
    reexpand(routes, name);

    struct tombstone *tombstone = table_insert(&routes->tombstones, name, NULL);
    tombstone->ticket = fib_grace_advance(grace_of(routes));
    if (routes->tombstones.count > 2 * routes->tombstones_left + SLICE)
        expire_tombstones(routes, clock_now(), SIZE_MAX);
    return true;
}

static bool uninstall(struct fib_routes *routes, const struct name *name)
{
    if (!name->length) {
        bool present = routes->default_value != FIB_ABSENT;
        change_default(routes, FIB_ABSENT);
        return present;
    }
    if (!default_settled(routes))
        return leave_tombstone(routes, name);
    if (routes->tombstones.count && table_find(&routes->tombstones, name))
        return false;
    prefetch_root(routes, name);
    if (fib_trie_remove(&routes->expansion.trie, key_of(name), (int)name->length) == FIB_ABSENT)
        return false;
    reexpand(routes, name);
    return true;
}

bool fib_routes_delete(struct fib_routes *routes, const struct ip_prefix *prefix)
{
    struct name name = name_of(prefix);
    if (!uninstall(routes, &name))
        return false;
    routes->count--;
    if (routes->refused.count)
        table_remove(&routes->refused, &name);
    return true;
}

bool fib_routes_get(const struct fib_routes *routes, const struct ip_prefix *prefix,
                    uint16_t *group)
{
    struct name name = name_of(prefix);
    int value = value_of(routes, &name);
    if (!is_route(value))
        return false;
    const struct refusal *refusal = table_find(&routes->refused, &name);
    *group = refusal ? refusal->group : value - 1;
    return true;
}

/* Returns whether more could be admitted. */
static bool admit_refused(struct fib_routes *routes)
{
    for (unsigned i = 0; routes->refused.count && has_room(routes); i++) {
        if (i == SLICE)
            return true;
        struct refusal refusal = *(struct refusal *)table_before(&routes->refused, NULL);
        table_remove(&routes->refused, &refusal.name);
        install(routes, &refusal.name, refusal.group);
    }
    return false;
}

static usec_t restore_diverted(struct fib_routes *routes, usec_t now)
{
    struct fib_expansion *expansion = &routes->expansion;
    /* Restoring uncovers the default route, as a deletion does. */
    if (expansion->diverted.count && !default_settled(routes))
        return now + POLL_PERIOD;
    for (unsigned i = 0; i < SLICE && expansion->diverted.count && now >= routes->restore_time; i++)
        if (!fib_expand_restore(expansion))
            routes->restore_time = now + RESTORE_PERIOD;
    if (!expansion->diverted.count)
        return NEVER;
    return routes->restore_time > now ? routes->restore_time : now;
}

usec_t fib_routes_maintain(struct fib_routes *routes, usec_t now)
{
    bool more = admit_refused(routes);
    if (routes->tombstones.count)
        more |= expire_tombstones(routes, now, SLICE);
    usec_t next = restore_diverted(routes, now);
    if (fib_space_maintain(&routes->expansion.space, now) || routes->tombstones.count)
        next = earlier(next, now + POLL_PERIOD);
    return more ? now : next;
}
