#include "control/linux/writer/stale.h"

#include "shared/base/memory.h"

typedef bool route_test(const struct stale *stale, const struct ip_prefix *prefix,
                        const struct cached_route *route);

void stale_add_source(struct stale *stale, const struct route_source *source)
{
    APPEND(stale->sources, stale->source_count, stale->source_capacity,
           (struct own_source){source, SOURCE_STARTING});
}

void stale_free(struct stale *stale)
{
    free(stale->sources);
}

struct own_source *stale_source_of(const struct stale *stale, uint8_t protocol)
{
    for (size_t i = 0; i < stale->source_count; i++) {
        if (stale->sources[i].source->kernel_protocol == protocol)
            return &stale->sources[i];
    }
    return NULL;
}

void stale_note_synchronized(struct stale *stale, const struct route_source *source)
{
    struct own_source *own = stale_source_of(stale, source->kernel_protocol);
    if (own && own->stage == SOURCE_STARTING)
        own->stage = SOURCE_SYNCHRONIZED;
}

static size_t count_sources(const struct stale *stale, enum source_stage stage)
{
    size_t count = 0;
    for (size_t i = 0; i < stale->source_count; i++)
        count += stale->sources[i].stage == stage;
    return count;
}

static void advance_sources(struct stale *stale, enum source_stage from, enum source_stage to)
{
    for (size_t i = 0; i < stale->source_count; i++) {
        if (stale->sources[i].stage == from)
            stale->sources[i].stage = to;
    }
}

bool stale_pending(const struct stale *stale)
{
    return stale->walk.active || count_sources(stale, SOURCE_SYNCHRONIZED);
}

bool stale_includes(const struct stale *stale, const struct ip_prefix *prefix,
                    const struct cached_route *route)
{
    const struct own_source *source = stale_source_of(stale, route->protocol);
    if (!source || source->stage < SOURCE_RECONCILING || route->local_table)
        return false;
    struct route_key key = {stale->routes->channel->cache->main.id, *prefix, route->metric};
    const struct own_route *own = routes_find(stale->routes, &key);
    return !own || own->protocol != route->protocol;
}

/* Copies first: a refused deletion changes the node. */
static void remove_routes(struct stale *stale, const struct prefix_node *node, route_test *unwanted)
{
    struct route_request *requests = NULL;
    size_t count = 0;
    size_t capacity = 0;
    for (const struct cached_route *route = node->routes; route; route = route->next) {
        if (unwanted(stale, &node->prefix, route))
            APPEND(
                requests, count, capacity,
                (struct route_request){node->prefix, route->metric, .protocol = route->protocol});
    }
    for (size_t i = 0; i < count; i++)
        channel_queue_route(stale->routes->channel, &requests[i], false);
    free(requests);
}

static void remove_stale(void *stale, struct prefix_node *node)
{
    remove_routes(stale, node, stale_includes);
}

void stale_work(struct stale *stale, usec_t deadline)
{
    struct channel *channel = stale->routes->channel;
    if (count_sources(stale, SOURCE_SYNCHRONIZED)) {
        advance_sources(stale, SOURCE_SYNCHRONIZED, SOURCE_RECONCILING);
        stale->walk = (struct table_walk){.active = true};
    }
    if (!route_table_walk(&channel->cache->main, &stale->walk, deadline, remove_stale, stale))
        advance_sources(stale, SOURCE_RECONCILING, SOURCE_RECONCILED);
    channel_flush(channel);
    stale->routes->groups->ids->adopting =
        count_sources(stale, SOURCE_RECONCILED) < stale->source_count;
}

static bool stands_alone(const struct stale *stale, const struct ip_prefix *prefix,
                         const struct cached_route *route)
{
    (void)prefix;
    if (route->local_table || !stale_source_of(stale, route->protocol))
        return false;
    const struct kernel_nexthop *object =
        objects_get(&stale->routes->channel->cache->objects, route->list->key.nexthop_id);
    return !object || object->protocol != OWN_OBJECT_PROTOCOL;
}

static void remove_standing_alone(void *stale, struct prefix_node *node)
{
    remove_routes(stale, node, stands_alone);
}

void stale_withdraw(struct stale *stale)
{
    struct channel *channel = stale->routes->channel;
    route_table_walk(&channel->cache->main, &(struct table_walk){.active = true}, NEVER,
                     remove_standing_alone, stale);
    channel_flush(channel);
}
