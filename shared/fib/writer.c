#include "shared/fib/writer.h"

#include <assert.h>

#include "shared/base/memory.h"
#include "shared/fib/routes.h"

#define PUBLISH_RETRY (100 * MILLISECOND)

struct fib {
    struct fib_store store;
    struct fib_routes routes[IP_FAMILIES];
    bool loading; /* the tables are being filled out of sight */
};

static bool publish(struct fib *fib)
{
    bool published = true;
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        published &= fib_space_publish(&fib->routes[family].expansion.space);
    return published;
}

static bool start(struct fib *fib, const struct fib_options *options, struct error *error)
{
    assert(options->array_count + options->optional_array_count <= FIB_MAX_ARRAYS);
    if (!fib_store_open(&fib->store, options, error))
        return false;
    for (unsigned family = 0; family < IP_FAMILIES; family++) {
        if (!fib_routes_create(&fib->routes[family], &fib->store, family, error))
            return false;
        fib_set_route_limit(fib, family, options->route_limit[family]);
    }
    fib->loading = fib->store.adopted || options->load_first;
    return fib->loading || publish(fib) || error_set(error, "the kernel refused the FIB's tables");
}

struct fib *fib_open(const struct fib_options *options, struct error *error)
{
    struct fib *fib = xcalloc(1, sizeof(*fib));
    if (start(fib, options, error))
        return fib;
    fib_close(fib);
    return NULL;
}

void fib_close(struct fib *fib)
{
    if (!fib)
        return;
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        fib_routes_destroy(&fib->routes[family]);
    fib_store_close(&fib->store);
    free(fib);
}

void fib_withdraw(struct fib *fib)
{
    fib_store_withdraw(&fib->store);
}

bool fib_taking_over(const struct fib *fib)
{
    return !fib->routes[IP_V4].expansion.space.published ||
           !fib->routes[IP_V6].expansion.space.published;
}

void fib_finish_takeover(struct fib *fib)
{
    fib->loading = false;
    publish(fib);
}

static enum ip_family family_of(const struct ip_prefix *prefix)
{
    assert(prefix->address.family < IP_FAMILIES);
    assert(prefix->length <= ip_family_bits(prefix->address.family));
    return prefix->address.family;
}

bool fib_set(struct fib *fib, const struct ip_prefix *prefix, uint16_t group)
{
    assert(group <= FIB_LAST_GROUP);
    return fib_routes_set(&fib->routes[family_of(prefix)], prefix, group);
}

bool fib_delete(struct fib *fib, const struct ip_prefix *prefix)
{
    return fib_routes_delete(&fib->routes[family_of(prefix)], prefix);
}

bool fib_get(const struct fib *fib, const struct ip_prefix *prefix, uint16_t *group)
{
    return fib_routes_get(&fib->routes[family_of(prefix)], prefix, group);
}

uint16_t fib_resolve(const struct fib *fib, const struct ip_address *address)
{
    const struct fib_space *space = &fib->routes[address->family].expansion.space;
    const void *table =
        space->published ? space->segment.memory : fib->store.inherited[address->family].memory;
    return table ? fib_walk_address(table, address) : FIB_TO_LINUX;
}

void fib_set_route_limit(struct fib *fib, enum ip_family family, uint32_t limit)
{
    if (!limit)
        limit = family == IP_V4 ? FIB_DEFAULT_IPV4_ROUTES : FIB_DEFAULT_IPV6_ROUTES;
    fib->routes[family].limit = limit;
    fib_space_allow(&fib->routes[family].expansion.space, limit);
}

struct fib_usage fib_usage(const struct fib *fib, enum ip_family family)
{
    const struct fib_routes *routes = &fib->routes[family];
    struct fib_usage usage = {.routes = routes->count - routes->refused.count,
                              .route_limit = routes->limit,
                              .refused = routes->refused.count,
                              .diverted = routes->expansion.diverted.count};
    fib_space_usage(&routes->expansion.space, &usage);
    return usage;
}

bool fib_full(const struct fib *fib)
{
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        if (fib->routes[family].refused.count || fib->routes[family].expansion.diverted.count)
            return true;
    return false;
}

usec_t fib_maintain(struct fib *fib, usec_t now)
{
    usec_t next = fib->loading || publish(fib) ? NEVER : now + PUBLISH_RETRY;
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        next = earlier(next, fib_routes_maintain(&fib->routes[family], now));
    return next;
}

uint64_t fib_grace_start(struct fib *fib)
{
    return fib_grace_advance(&fib->store.grace);
}

bool fib_grace_passed(struct fib *fib, uint64_t ticket)
{
    return fib_grace_over(&fib->store.grace, ticket, clock_now());
}

void *fib_array(const struct fib *fib, unsigned index)
{
    return fib->store.arrays[index].memory;
}

int fib_array_descriptor(const struct fib *fib, unsigned index)
{
    return fib->store.arrays[index].handle ? fib->store.arrays[index].descriptor : -1;
}

int fib_tables_descriptor(const struct fib *fib)
{
    return fib->store.tables_map.id ? fib->store.tables_map.descriptor : -1;
}
