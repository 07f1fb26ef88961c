#include <string.h>

#include "control/linux/cache/cache.h"
#include "shared/base/memory.h"

struct failure {
    struct failure_key {
        uint32_t ifindex;
        struct ip_address gateway;
        uint8_t zero[3];
    } key;
    usec_t until;
};

struct refusal {
    struct route_path path; /* of weight 0 */
};

struct protection {
    uint32_t id;
    struct protected_group group;
    struct route_path *paths; /* the group's: primary, then backup */
};

void paths_init(struct cache *cache)
{
    cache->paths = (struct path_state){
        .failures = TABLE_OF(struct failure, key),
        .refusals = TABLE_OF(struct refusal, path),
        .protected = TABLE_OF(struct protection, id),
    };
}

void paths_free(struct cache *cache)
{
    TABLE_FOREACH(struct protection, protection, &cache->paths.protected)
        free(protection->paths);
    table_clear(&cache->paths.protected);
    table_clear(&cache->paths.refusals);
    table_clear(&cache->paths.failures);
}

bool paths_link_works(const struct cache *cache, uint32_t ifindex)
{
    const struct link *link = links_find(&cache->links, ifindex);
    return link && link->interface.running && !link->lower_down && !link->stopped;
}

void paths_set_lower_down(struct cache *cache, uint32_t ifindex, bool down)
{
    struct link *link = links_edit(&cache->links, ifindex);
    if (!link || link->lower_down == down)
        return;
    link->lower_down = down;
    cache->paths.other_link_changed = true;
}

void paths_poll_carrier(struct cache *cache, uint32_t ifindex, bool polled)
{
    struct link *link = links_edit(&cache->links, ifindex);
    if (!link)
        return;
    link->polled = polled;
    link->stopped &= polled;
}

void paths_set_stopped(struct cache *cache, uint32_t ifindex, bool stopped)
{
    struct link *link = links_edit(&cache->links, ifindex);
    if (!link || link->stopped == stopped)
        return;
    link->stopped = stopped;
    if (stopped)
        path_lists_evaluate(cache, ifindex);
    else
        paths_refresh(cache, ifindex);
}

void paths_gateways_failed(struct cache *cache, const struct route_gateway *gateways, size_t count,
                           usec_t until)
{
    bool changed = false;
    bool one_link = true;
    for (size_t i = 0; i < count; i++) {
        bool added;
        struct failure_key key = {.ifindex = gateways[i].ifindex, .gateway = gateways[i].address};
        struct failure *failure = table_insert(&cache->paths.failures, &key, &added);
        if (failure->until < until)
            failure->until = until;
        changed |= added;
        one_link &= gateways[i].ifindex == gateways[0].ifindex;
    }
    if (changed)
        paths_refresh(cache, one_link ? gateways[0].ifindex : 0);
}

void paths_gateway_restored(struct cache *cache, const struct route_gateway *gateway)
{
    struct failure_key key = {.ifindex = gateway->ifindex, .gateway = gateway->address};
    neighbors_resolve_now(cache, gateway);
    if (table_remove(&cache->paths.failures, &key))
        paths_refresh(cache, gateway->ifindex);
}

void paths_expire_failures(struct cache *cache, usec_t now)
{
    bool lapsed = false;
    TABLE_FOREACH(struct failure, failure, &cache->paths.failures) {
        if (failure->until <= now)
            lapsed |= table_remove(&cache->paths.failures, &failure->key);
    }
    if (lapsed)
        paths_refresh(cache, 0);
}

static struct refusal refusal_of(const struct route_path *path)
{
    return (struct refusal){{path->ifindex, 0, path->gateway, path->onlink}};
}

void paths_refuse(struct cache *cache, const struct route_path *path)
{
    struct refusal refusal = refusal_of(path);
    table_insert(&cache->paths.refusals, &refusal, NULL);
}

bool paths_clear_refusals(struct cache *cache)
{
    bool any = cache->paths.refusals.count;
    table_clear(&cache->paths.refusals);
    return any;
}

static const struct protected_group *find_protected(const struct cache *cache, uint32_t id)
{
    const struct protection *protection = id ? table_find(&cache->paths.protected, &id) : NULL;
    return protection ? &protection->group : NULL;
}

bool paths_is_protected(const struct cache *cache, uint32_t id)
{
    return find_protected(cache, id);
}

static struct protection copy_group(uint32_t id, const struct protected_group *group)
{
    struct route_path *paths =
        xcalloc(1 + group->primary_count + group->backup_count, sizeof *paths);
    struct route_path *backup = paths + group->primary_count;
    for (size_t i = 0; i < group->primary_count; i++)
        paths[i] = group->primary[i];
    for (size_t i = 0; i < group->backup_count; i++)
        backup[i] = group->backup[i];
    return (struct protection){
        id, {paths, backup, group->primary_count, group->backup_count}, paths};
}

void paths_protect(struct cache *cache, uint32_t id, const struct protected_group *group)
{
    struct protection *protection = table_insert(&cache->paths.protected, &id, NULL);
    free(protection->paths);
    if (group)
        *protection = copy_group(id, group);
    else
        table_remove(&cache->paths.protected, &id);
    for (struct path_list *list = path_lists_from(&cache->path_lists, id);
         list && list->key.nexthop_id == id; list = path_list_next(list))
        path_list_evaluate(cache, list);
}

static uint64_t linked_paths(const struct cache *cache, const struct path_array *array)
{
    uint64_t linked = 0;
    for (size_t i = 0; i < array->count; i++)
        linked |= paths_link_works(cache, array->paths[i].ifindex) ? path_bit(i) : 0;
    return linked;
}

/* Those of the active paths whose gateways have not failed. */
static uint64_t healthy_paths(const struct cache *cache, const struct path_array *array)
{
    uint64_t healthy = 0;
    FOR_EACH_BIT(i, array->active) {
        const struct route_path *path = &array->paths[i];
        struct failure_key key = {.ifindex = path->ifindex, .gateway = path->gateway};
        healthy |= table_find(&cache->paths.failures, &key) ? 0 : path_bit(i);
    }
    return healthy;
}

/* Active are the paths that have a link, and that Linux has not refused. */
static void fill_array(const struct cache *cache, const struct route_path *paths, size_t count,
                       struct path_array *array)
{
    array->count = count;
    for (size_t i = 0; i < count; i++)
        array->paths[i] = paths[i];
    array->active = linked_paths(cache, array);
    FOR_EACH_BIT(i, cache->paths.refusals.count ? array->active : 0) {
        struct refusal refusal = refusal_of(&paths[i]);
        if (table_find(&cache->paths.refusals, &refusal))
            array->active &= ~path_bit(i);
    }
}

void paths_choose(const struct cache *cache, const struct protected_group *group,
                  struct path_choice *choice)
{
    choice->feature = FEATURE_NONE;
    fill_array(cache, group->primary, group->primary_count, &choice->primary);
    fill_array(cache, group->backup, group->backup_count, &choice->backup);
    uint64_t healthy = healthy_paths(cache, &choice->primary);
    uint64_t healthy_backups = healthy_paths(cache, &choice->backup);
    if (healthy || healthy_backups) {
        choice->primary.active = healthy;
        choice->backup.active = healthy ? 0 : healthy_backups;
    } else if (choice->primary.active) {
        choice->backup.active = 0;
    }
}

static void add_object(struct path_choice *choice, const struct kernel_nexthop *object,
                       uint16_t weight)
{
    if (!object)
        return;
    if (object->encapsulated)
        choice->feature = FEATURE_ENCAPSULATION;
    if (object->blackhole)
        choice->feature = FEATURE_BLACKHOLE_OBJECT;
    struct route_path *path = &choice->primary.paths[choice->primary.count++];
    *path = object->path;
    path->weight = weight;
}

static void flatten_object(const struct objects *objects, uint32_t id, struct path_choice *choice)
{
    const struct kernel_nexthop *object = objects_get(objects, id);
    if (!object || object->member_count == 0) {
        add_object(choice, object, 1);
        return;
    }
    if (object->too_many_paths)
        choice->feature = FEATURE_TOO_MANY_PATHS;
    for (size_t i = 0; i < object->member_count; i++)
        add_object(choice, objects_get(objects, object->members[i].id), object->members[i].weight);
}

void path_list_flatten(const struct cache *cache, const struct path_list *list,
                       struct path_choice *choice)
{
    struct path_array *primary = &choice->primary;
    primary->count = choice->backup.count = 0;
    primary->active = choice->backup.active = 0;
    choice->feature = list->key.feature;
    if (list->retired || list->key.type != RTN_UNICAST)
        return;

    const struct protected_group *group = find_protected(cache, list->key.nexthop_id);
    if (group) {
        paths_choose(cache, group, choice);
        choice->feature = list->key.feature;
        return;
    }
    if (list->key.nexthop_id) {
        flatten_object(&cache->objects, list->key.nexthop_id, choice);
    } else {
        primary->count = list->key.path_count;
        memcpy(primary->paths, list->paths, primary->count * sizeof *list->paths);
    }
    primary->active = linked_paths(cache, primary) & ~list->dead_paths;
    uint64_t healthy = healthy_paths(cache, primary);
    if (healthy)
        primary->active = healthy;
}

static bool linux_passes_over(const struct links *links, const struct path_list *list)
{
    for (size_t i = 0; i < list->key.path_count; i++) {
        const struct link *link = links_find(links, list->paths[i].ifindex);
        if (!link || link->interface.running ||
            !links_behavior(links, link, path_list_family(list)).ignores_linkdown)
            return false;
    }
    return list->key.path_count > 0;
}

void path_list_evaluate(struct cache *cache, struct path_list *list)
{
    struct path_choice choice;
    path_list_flatten(cache, list, &choice);
    bool has_paths = !list->retired && list->key.type == RTN_UNICAST;
    bool usable = has_paths ? path_choice_active(&choice)->active != 0 : !list->retired;
    bool passed_over = has_paths && linux_passes_over(&cache->links, list);

    /* A list does not know its prefixes. */
    if (list->ever_evaluated && (usable != list->usable || passed_over != list->passed_over))
        cache->main.revisit_due = true;
    list->evaluated = list->ever_evaluated = true;
    list->usable = usable;
    list->passed_over = passed_over;
    CACHE_EMIT(cache, path_list_changed, list);
}

static bool any_on_link(const struct route_path *paths, size_t count, uint32_t ifindex)
{
    for (size_t i = 0; i < count; i++) {
        if (paths[i].ifindex == ifindex)
            return true;
    }
    return false;
}

/* Another program's object may have lost its paths on the link already. */
static bool may_use_link(const struct cache *cache, const struct path_list *list, uint32_t ifindex)
{
    if (any_on_link(list->paths, list->key.path_count, ifindex))
        return true;
    const struct protected_group *group = find_protected(cache, list->key.nexthop_id);
    if (!group)
        return list->key.nexthop_id != 0;
    return any_on_link(group->primary, group->primary_count, ifindex) ||
           any_on_link(group->backup, group->backup_count, ifindex);
}

void path_lists_evaluate(struct cache *cache, uint32_t ifindex)
{
    if (ifindex == 0) {
        FOR_EACH_PATH_LIST(list, &cache->path_lists)
            path_list_evaluate(cache, list);
        return;
    }
    FOR_EACH_PATH_LIST_NEAR(list, &cache->path_lists, ifindex) {
        if (may_use_link(cache, list, ifindex))
            path_list_evaluate(cache, list);
    }
}

void paths_refresh(struct cache *cache, uint32_t ifindex)
{
    if (cache->paths.other_link_changed)
        ifindex = 0;
    cache->paths.other_link_changed = false;
    path_lists_evaluate(cache, ifindex);
    CACHE_EMIT(cache, paths_changed, ifindex);
    CACHE_EMIT(cache, work_due);
}
