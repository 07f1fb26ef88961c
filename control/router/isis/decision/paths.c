#include "control/router/isis/decision/paths.h"

#include "shared/base/memory.h"

#include <string.h>

struct chain {
    uint64_t hash;
    struct paths *first;
};

static int compare_nexthops(const struct route_path *a, const struct route_path *b)
{
    if (a->ifindex != b->ifindex)
        return a->ifindex < b->ifindex ? -1 : 1;
    return ip_address_compare(&a->gateway, &b->gateway);
}

void nexthop_list_add(struct nexthop_list *list, const struct route_path *nexthop, size_t limit)
{
    size_t place = list->count;
    int order = 1;
    while (place && (order = compare_nexthops(&list->items[place - 1], nexthop)) > 0)
        place--;
    if (!order || place == limit)
        return;
    if (list->count < limit)
        list->count++;
    memmove(&list->items[place + 1], &list->items[place],
            (list->count - 1 - place) * sizeof(*nexthop));
    memcpy(&list->items[place], nexthop, sizeof(*nexthop));
}

struct path_store path_store_start(void)
{
    return (struct path_store){TABLE_OF(struct chain, hash)};
}

void path_store_end(struct path_store *store)
{
    table_clear(&store->by_hash);
}

static size_t size_of(const struct nexthop_list *list)
{
    return list->count * sizeof(*list->items);
}

static bool list_equals(const struct nexthop_list *list, const struct route_path *items,
                        size_t count)
{
    return list->count == count && memcmp(list->items, items, size_of(list)) == 0;
}

bool paths_have_nexthops(const struct paths *paths, const struct nexthop_list *nexthops)
{
    return paths ? list_equals(nexthops, paths->nexthops, paths->nexthop_count) : !nexthops->count;
}

struct paths *paths_hold(struct path_store *store, const struct nexthop_list *nexthops,
                         const struct nexthop_list *backups)
{
    static const struct nexthop_list none;
    if (!backups)
        backups = &none;
    uint64_t hash = hash_bytes(nexthops->items, size_of(nexthops));
    if (backups->count)
        hash += 3 * hash_bytes(backups->items, size_of(backups));

    struct chain *chain = table_insert(&store->by_hash, &hash, NULL);
    struct paths *paths = chain->first;
    while (paths && !(paths_have_nexthops(paths, nexthops) &&
                      list_equals(backups, paths->nexthops + nexthops->count, paths->backup_count)))
        paths = paths->same_hash;
    if (!paths) {
        paths = xmalloc(sizeof(*paths) + size_of(nexthops) + size_of(backups));
        *paths = (struct paths){chain->first, hash, 0, nexthops->count, backups->count};
        memcpy(paths->nexthops, nexthops->items, size_of(nexthops));
        memcpy(paths->nexthops + nexthops->count, backups->items, size_of(backups));
        chain->first = paths;
    }
    paths->holders++;
    return paths;
}

void paths_release(struct path_store *store, struct paths *paths)
{
    if (!paths || --paths->holders)
        return;
    struct chain *chain = table_find(&store->by_hash, &paths->hash);
    struct paths **place = &chain->first;
    while (*place != paths)
        place = &(*place)->same_hash;
    *place = paths->same_hash;
    if (!chain->first)
        table_remove(&store->by_hash, &paths->hash);
    free(paths);
}
