#include "control/linux/writer/routes.h"

#include <errno.h>
#include <string.h>

#include "shared/base/memory.h"

/* Writing one route costs about as much as Linux's search through this many. */
#define SEARCHED_PER_WRITE 64
/* So that rewriting them all, where one change of a group would have done, takes milliseconds. */
#define MAX_INLINE_ROUTES 2000

static int compare_routes(const struct own_route *a, const struct own_route *b)
{
    if (a->key.table != b->key.table)
        return a->key.table < b->key.table ? -1 : 1;
    int order = ip_prefix_compare(&a->key.prefix, &b->key.prefix);
    if (order || a->key.metric == b->key.metric)
        return order;
    return a->key.metric < b->key.metric ? -1 : 1;
}

RB_GENERATE_INTERNAL(own_tree, own_route, tree, compare_routes, __attribute__((unused)) static)

struct own_route *routes_find(const struct routes *routes, const struct route_key *key)
{
    if (key->metric >= OWN_METRICS || !routes->used_metrics[key->metric])
        return NULL;
    return RB_FIND(own_tree, (struct own_tree *)&routes->tree, &(struct own_route){.key = *key});
}

struct own_route *routes_from(const struct routes *routes, const struct route_key *key)
{
    return RB_NFIND(own_tree, (struct own_tree *)&routes->tree, &(struct own_route){.key = *key});
}

struct own_route *own_route_next(const struct own_route *route)
{
    return RB_NEXT(own_tree, NULL, (struct own_route *)route);
}

/* At a learned source's own distance the other route wins, as in FRR, so it needs a lower metric.
 */
struct route_key routes_key(const struct routes *routes, uint32_t table,
                            const struct ip_prefix *prefix, const struct route_source *source,
                            uint8_t distance)
{
    uint32_t metric = distance - (!source->learned && routes->learned_distances[distance]);
    if (prefix->address.family == IP_V6)
        metric += IPV6_METRIC_OFFSET;
    return (struct route_key){table, ip_prefix_network(prefix), metric};
}

/* ---- What Linux should have ---- */

struct own_group *own_route_group(const struct own_route *route)
{
    return route->candidate_count ? route->candidates[0].group : NULL;
}

bool own_route_expected(const struct own_route *route)
{
    const struct own_group *group = own_route_group(route);
    return group ? group->written_count || group->drops : route->candidate_count > 0;
}

bool own_route_is_due(const struct own_route *route)
{
    const struct own_group *group = own_route_group(route);
    return route->queued || route->reclaiming || (group && group->epoch != route->epoch);
}

bool own_route_is_cached(const struct routes *routes, const struct own_route *route)
{
    return route->key.table == routes->channel->cache->main.id;
}

static struct route_request removal_of(const struct own_route *route)
{
    return (struct route_request){route->key.prefix, route->key.metric, .protocol = route->protocol,
                                  .table = route->key.table};
}

/* For a route that is expected. */
static struct route_request request_of(const struct routes *routes, const struct own_route *route)
{
    const struct candidate *best = &route->candidates[0];
    struct route_request request = removal_of(route);
    request.protocol = best->source->kernel_protocol;
    request.type = best->type;
    if (!best->group)
        return request;
    /* Linux makes no blackhole object while the loopback interface is down. */
    if (!best->group->written_count) {
        request.type = RTN_BLACKHOLE;
        return request;
    }
    if (routes->groups->inlines && route->key.prefix.address.family == IP_V4 &&
        own_route_is_cached(routes, route))
        request.path = own_group_only_path(best->group);
    request.nexthop_id = request.path ? 0 : best->group->object.id;
    return request;
}

/* Linux lists a route as a blackhole if its object was one at the time. */
static bool leads_as_wanted(const struct route_request *wanted, uint8_t type, uint32_t nexthop_id,
                            const struct route_path *paths, size_t path_count)
{
    if (nexthop_id != wanted->nexthop_id)
        return false;
    if (type != wanted->type)
        return nexthop_id && type == RTN_BLACKHOLE;
    return !wanted->path || (path_count == 1 && path_same_next_hop(paths, wanted->path));
}

bool own_route_matches(const struct routes *routes, const struct own_route *route,
                       const struct kernel_route *announced)
{
    if (!own_route_expected(route))
        return false;
    struct route_request wanted = request_of(routes, route);
    return announced->protocol == wanted.protocol &&
           leads_as_wanted(&wanted, announced->type, announced->nexthop_id, announced->paths,
                           announced->path_count);
}

static const struct cached_route *find_cached(const struct routes *routes,
                                              const struct own_route *route)
{
    if (!own_route_is_cached(routes, route))
        return NULL;
    return prefix_find_route(route_table_find(&routes->channel->cache->main, &route->key.prefix),
                             route->key.metric, route->candidates[0].source->kernel_protocol);
}

const struct cached_route *own_route_copy(const struct routes *routes,
                                          const struct own_route *route)
{
    const struct cached_route *copy = own_route_expected(route) ? find_cached(routes, route) : NULL;
    if (!copy || copy->list->retired)
        return NULL;
    struct route_request wanted = request_of(routes, route);
    const struct path_list_key *key = &copy->list->key;
    bool same =
        leads_as_wanted(&wanted, key->type, key->nexthop_id, copy->list->paths, key->path_count);
    return same ? copy : NULL;
}

/* ---- Changes ---- */

static struct own_route *obtain_route(struct routes *routes, const struct route_key *key,
                                      uint8_t protocol)
{
    struct own_route *route = xmalloc(sizeof *route);
    *route = (struct own_route){.key = *key, .protocol = protocol};
    struct own_route *existing = RB_INSERT(own_tree, &routes->tree, route);
    if (existing) {
        free(route);
        return existing;
    }
    ring_init(&route->ring);
    ring_init(&route->in_contested);
    routes->used_metrics[key->metric] = true;
    routes->count++;
    return route;
}

static void remove_candidate(struct routes *routes, struct own_route *route,
                             const struct route_update *update)
{
    size_t kept = 0;
    for (size_t i = 0; i < route->candidate_count; i++) {
        const struct candidate *candidate = &route->candidates[i];
        if (candidate->source == update->source && candidate->distance == update->distance)
            own_group_release(routes->groups, candidate->group);
        else
            route->candidates[kept++] = *candidate;
    }
    route->candidate_count = kept;
}

static void add_candidate(struct routes *routes, struct own_route *route,
                          const struct route_update *update)
{
    struct candidate candidate = {.source = update->source, .distance = update->distance};
    if (update->type == ROUTE_UNICAST) {
        candidate.type = RTN_UNICAST;
        candidate.group = own_group_hold(routes->groups, update->nexthop_id);
        if (!candidate.group)
            return;
    } else {
        candidate.type = update->type == ROUTE_BLACKHOLE ? RTN_BLACKHOLE : RTN_UNREACHABLE;
    }
    size_t at = route->candidate_count++;
    route->candidates = xreallocarray(route->candidates, at + 1, sizeof candidate);
    for (; at > 0 && route->candidates[at - 1].distance > candidate.distance; at--)
        route->candidates[at] = route->candidates[at - 1];
    route->candidates[at] = candidate;
}

void routes_update(struct routes *routes, const struct route_update *update)
{
    struct route_key key =
        routes_key(routes, update->table, &update->prefix, update->source, update->distance);
    struct own_route *route = obtain_route(routes, &key, update->source->kernel_protocol);
    struct candidate before = route->candidate_count ? route->candidates[0] : (struct candidate){0};
    remove_candidate(routes, route, update);
    if (update->present)
        add_candidate(routes, route, update);

    /* Withdrawing a route that we never had still deletes what an earlier process wrote. */
    const struct candidate *best = route->candidates;
    if (route->queued || (route->candidate_count && best->source == before.source &&
                          best->group == before.group && best->type == before.type))
        return;
    route->queued = true;
    route->refusals = 0;
    routes->queued_count++;
    /* A configured route is known from the start, and is most likely in Linux already. */
    bool early = !update->source->learned && !routes->channel->cache->main.complete;
    ring_append(early ? &routes->early : &routes->changes, &route->ring);
}

void routes_repair(struct routes *routes, struct own_route *route)
{
    if (!route->queued)
        ring_append(&routes->repairs, &route->ring);
}

void routes_retry(struct routes *routes)
{
    ring_append_all(&routes->repairs, &routes->refused);
}

static void set_form(struct routes *routes, bool inlines)
{
    if (inlines == routes->groups->inlines)
        return;
    routes->groups->inlines = inlines;
    struct own_route *route;
    RB_FOREACH(route, own_tree, &routes->tree) {
        const struct own_group *group = own_route_group(route);
        if (group && own_group_only_path(group) && route->key.prefix.address.family == IP_V4)
            routes_repair(routes, route);
    }
}

/* When a lost carrier empties a group that IPv4 routes use, Linux searches its whole table for
 * them, and moves no route off that link meanwhile. */
void routes_choose_form(struct routes *routes)
{
    const struct cache *cache = routes->channel->cache;
    bool inlines = routes->may_inline && cache_is_large(cache) &&
                   routes->count <= MAX_INLINE_ROUTES &&
                   routes->count * SEARCHED_PER_WRITE <= cache->main.count[IP_V4];
    /* A table that is still being read may turn out larger. */
    if (inlines || cache->main.complete)
        set_form(routes, inlines);
}

/* ---- Writing ---- */

static void on_refusal(void *context, const struct nlmsghdr *request, int code, const char *reason)
{
    struct routes *routes = context;
    struct kernel_route route;
    if (!decode_route(request, &route))
        return;
    bool removal = request->nlmsg_type == RTM_DELROUTE;
    if (removal && (code == ESRCH || code == ENOENT)) {
        if (route.table == routes->channel->cache->main.id)
            prefixes_forget_route(routes->channel->cache, &route);
        return;
    }
    routes->channel->errors++;
    /* A first refusal is usually a loss of carrier that we have yet to hear of. */
    struct own_route *own =
        routes_find(routes, &(struct route_key){route.table, route.prefix, route.metric});
    if (!own || own->refusals == 1)
        channel_complain(routes->channel, "Linux refuses to %s the route to %s: %s",
                         removal ? "delete" : "install", ip_prefix_text(&route.prefix).text,
                         reason);
    if (own && !own->queued) {
        own->refusals += own->refusals < 2;
        ring_append(&routes->refused, &own->ring);
    }
}

static void delete_route(struct routes *routes, struct own_route *route)
{
    struct route_request request = removal_of(route);
    RB_REMOVE(own_tree, &routes->tree, route);
    routes->count--;
    ring_remove(&route->in_contested);
    free(route->candidates);
    free(route);
    channel_queue_route(routes->channel, &request, false);
}

/* For a route that the first dump has yet to reach. A lookup misses one that another route hides,
 * and IPv6 may answer with another route that has the same next hop. */
static bool look_up(const struct routes *routes, const struct own_route *route,
                    struct kernel_route *answer)
{
    const struct cache *cache = routes->channel->cache;
    if (cache->main.complete || !cache->queries.route || !own_route_is_cached(routes, route))
        return false;
    struct ip_address address = route->key.prefix.address;
    address.bytes[3] |= route->key.prefix.length == 0; /* Linux takes all zeros for itself */
    answer->type = RTN_UNSPEC;
    cache->queries.route(cache->queries.context, &address, 0, true, answer);
    return answer->type != RTN_UNSPEC && answer->table == route->key.table &&
           answer->metric == route->key.metric &&
           answer->protocol == route->candidates[0].source->kernel_protocol &&
           ip_prefix_compare(&answer->prefix, &route->key.prefix) == 0;
}

/* A route whose group has no usable path is deleted, and waits with the group. */
static void write_route(struct routes *routes, struct own_route *route)
{
    routes->queued_count -= route->queued;
    if (!route->candidate_count) {
        delete_route(routes, route);
        return;
    }
    /* An earlier process's route says which group to adopt, and then needs no writing. */
    bool adopts = !route->written && routes->groups->ids->adopting;
    const struct cached_route *inherited = adopts ? find_cached(routes, route) : NULL;
    struct kernel_route answer;
    bool answered = adopts && !inherited && look_up(routes, route, &answer);
    uint32_t inherited_id = answered ? answer.nexthop_id : 0;
    if (inherited)
        inherited_id = inherited->list->key.nexthop_id;
    struct own_group *group = own_route_group(route);
    if (group) {
        own_group_prepare(routes->groups, group, inherited_id);
        /* It also says which form that process had chosen. */
        if ((inherited || answered) && !inherited_id && routes->may_inline &&
            route->key.prefix.address.family == IP_V4 && own_group_only_path(group))
            set_form(routes, true);
        ring_append(&group->routes, &route->ring);
        route->epoch = group->epoch;
    }
    if (!route->reclaiming)
        route->backoff = (struct backoff){0};
    route->queued = route->reclaiming = false;
    route->written = true;
    ring_remove(&route->in_contested);
    if (inherited && route_is_confirmed(&routes->channel->cache->main, inherited) &&
        own_route_copy(routes, route))
        return;
    if (answered && own_route_matches(routes, route, &answer))
        return;

    bool present = own_route_expected(route);
    struct route_request request = present ? request_of(routes, route) : removal_of(route);
    route->protocol = request.protocol;
    channel_queue_route(routes->channel, &request, present);
}

static struct ring *next_queue(struct routes *routes)
{
    struct ring *queues[] = {&routes->changes, &routes->groups->rewrites, &routes->repairs};
    for (size_t i = 0; i < COUNT_OF(queues); i++) {
        if (!ring_empty(queues[i]))
            return queues[i];
    }
    return NULL;
}

bool routes_pending(const struct routes *routes)
{
    return next_queue((struct routes *)routes) ||
           (!ring_empty(&routes->early) && routes->channel->cache->main.complete);
}

void routes_work(struct routes *routes, usec_t deadline)
{
    if (routes->channel->cache->main.complete)
        ring_append_all(&routes->changes, &routes->early);
    struct ring *queue;
    for (bool in_time = true; in_time && (queue = next_queue(routes));) {
        write_route(routes, CONTAINER_OF(ring_take_first(queue), struct own_route, ring));
        in_time = clock_now() < deadline;
    }
    channel_flush(routes->channel);
}

void routes_withdraw(struct routes *routes)
{
    struct own_route *route;
    RB_FOREACH(route, own_tree, &routes->tree) {
        const struct own_group *group = own_route_group(route);
        struct route_request request = removal_of(route);
        if (!group || !group->written_count || own_route_is_due(route))
            channel_queue_route(routes->channel, &request, false);
    }
    channel_flush(routes->channel);
}

void routes_init(struct routes *routes, struct own_groups *groups, bool may_inline)
{
    struct channel *channel = groups->ids->channel;
    *routes = (struct routes){.channel = channel, .groups = groups, .may_inline = may_inline};
    ring_init(&routes->changes);
    ring_init(&routes->repairs);
    ring_init(&routes->refused);
    ring_init(&routes->early);
    channel->transport.on_refusal(channel->transport.context, on_refusal, routes);
}

static void free_subtree(struct own_route *route)
{
    if (!route)
        return;
    free_subtree(RB_LEFT(route, tree));
    free_subtree(RB_RIGHT(route, tree));
    free(route->candidates);
    free(route);
}

void routes_free(struct routes *routes)
{
    free_subtree(RB_ROOT(&routes->tree));
}
