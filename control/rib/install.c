#include <errno.h>

#include "control/linux/netlink/request.h"
#include "control/rib/state.h"

/* Writing one route costs about as much as Linux's search through this many. */
#define SEARCHED_PER_WRITE 64
/* So that rewriting them all, where one change of a group would have done, takes milliseconds. */
#define MAX_INLINE_ROUTES 2000

static int compare_routes(const struct own_route *a, const struct own_route *b)
{
    int order = ip_prefix_compare(&a->prefix, &b->prefix);
    if (order || a->kernel_metric == b->kernel_metric)
        return order;
    return a->kernel_metric < b->kernel_metric ? -1 : 1;
}

RB_GENERATE_INTERNAL(own_tree, own_route, tree, compare_routes, __attribute__((unused)) static)

struct own_route *install_find(const struct rib *rib, const struct ip_prefix *prefix,
                               uint32_t kernel_metric)
{
    struct own_route wanted = {.prefix = *prefix, .kernel_metric = kernel_metric};
    return RB_FIND(own_tree, (struct own_tree *)&rib->installer.tree, &wanted);
}

struct own_route *install_from(const struct rib *rib, const struct ip_prefix *prefix)
{
    struct own_route least = {.prefix = *prefix};
    return RB_NFIND(own_tree, (struct own_tree *)&rib->installer.tree, &least);
}

struct own_route *install_next(const struct own_route *route)
{
    return RB_NEXT(own_tree, NULL, (struct own_route *)route);
}

bool own_route_expected(const struct own_route *route)
{
    return route->set ? route->set->written != 0 : route->type != RTN_UNSPEC;
}

static const struct route_path *inline_path(const struct rib *rib, const struct own_route *route)
{
    bool inlines = rib->installer.inlines && route->set && route->prefix.address.family == IP_V4;
    return inlines ? set_only_path(route->set) : NULL;
}

static bool leads_as_wanted(const struct rib *rib, const struct own_route *route,
                            const struct target *target)
{
    const struct route_path *path = inline_path(rib, route);
    if (path)
        return target->key.path_count == 1 && path_same_hop(target->paths, path);
    return target->key.nexthop_id == (route->set ? route->set->id : 0);
}

const struct mirror_route *own_route_mirrored(const struct rib *rib, const struct own_route *route)
{
    const struct mirror_route *copy = node_find_route(mirror_find(&rib->mirror, &route->prefix),
                                                      route->kernel_metric, route->protocol);
    bool same =
        copy && copy->target->key.type == route->type && leads_as_wanted(rib, route, copy->target);
    return same ? copy : NULL;
}

/* Linux had silently deleted the route, so no notification will take it out of the mirror. */
static void forget_deleted(struct rib *rib, const struct kernel_route *route)
{
    struct prefix_node *node = mirror_find(&rib->mirror, &route->prefix);
    struct mirror_route *copy = node_find_route(node, route->metric, route->protocol);
    if (copy) {
        mirror_remove(&rib->mirror, node, copy);
        publish_node(rib, node);
    }
}

static void on_refusal(void *context, const struct nlmsghdr *request, int code, const char *reason)
{
    struct rib *rib = context;
    struct kernel_route route;
    if (!decode_route(request, &route))
        return;
    bool removal = request->nlmsg_type == RTM_DELROUTE;
    if (removal && (code == ESRCH || code == ENOENT)) {
        forget_deleted(rib, &route);
        return;
    }
    rib->statistics.kernel_errors++;
    /* A first refusal is usually a loss of carrier that we have yet to hear of. */
    struct own_route *own = install_find(rib, &route.prefix, route.metric);
    if (!own || own->refusals == 1)
        rib_complain(rib, "Linux refuses to %s the route to %s: %s", removal ? "delete" : "install",
                     ip_prefix_text(&route.prefix).text, reason);
    if (own && !own->queued) {
        own->refusals += own->refusals < 2;
        ring_append(&rib->installer.refused, &own->ring);
    }
}

void install_init(struct rib *rib)
{
    ring_init(&rib->installer.changes);
    ring_init(&rib->installer.repairs);
    ring_init(&rib->installer.refused);
    netlink_on_refusal(rib->writer, on_refusal, rib);
}

static void free_subtree(struct own_route *route)
{
    if (!route)
        return;
    free_subtree(RB_LEFT(route, tree));
    free_subtree(RB_RIGHT(route, tree));
    free(route);
}

void install_free(struct rib *rib)
{
    free_subtree(RB_ROOT(&rib->installer.tree));
}

void install_route(struct rib *rib, const struct own_route *wanted)
{
    struct installer *installer = &rib->installer;
    struct own_route *route = install_find(rib, &wanted->prefix, wanted->kernel_metric);
    if (!route) {
        route = xcalloc(1, sizeof *route);
        route->prefix = wanted->prefix;
        route->kernel_metric = wanted->kernel_metric;
        route->protocol = wanted->protocol;
        ring_init(&route->ring);
        RB_INSERT(own_tree, &installer->tree, route);
        installer->count++;
    }
    bool changed = route->set != wanted->set || route->type != wanted->type;
    set_release(route->set);
    route->set = wanted->set;
    route->type = wanted->type;
    route->metric = wanted->metric;
    route->level = wanted->level;
    /* Withdrawing a route that we never had still deletes what an earlier process wrote. */
    if (route->queued || !(changed || route->type == RTN_UNSPEC))
        return;
    route->queued = true;
    route->refusals = 0;
    installer->queued_count++;
    ring_append(&installer->changes, &route->ring);
}

void install_again(struct rib *rib, struct ring *routes)
{
    ring_append_all(&rib->installer.repairs, routes);
}

void install_repair(struct rib *rib, struct own_route *route)
{
    if (route && !route->queued)
        ring_append(&rib->installer.repairs, &route->ring);
}

static void queue_request(struct rib *rib, const struct route_request *route, bool present)
{
    struct netlink_request request;
    (present ? request_route : request_route_removal)(&request, route);
    rib->statistics.kernel_writes++;
    netlink_queue(rib->writer, &request);
}

void install_remove_stale(struct rib *rib, const struct ip_prefix *prefix,
                          const struct mirror_route *route)
{
    struct route_request request = {*prefix, route->metric, .protocol = route->protocol};
    queue_request(rib, &request, false);
}

void install_flush(struct rib *rib)
{
    netlink_flush(rib->writer);
}

/* A route whose set has no usable path is deleted, and waits with the set. */
static void write_route(struct rib *rib, struct own_route *route)
{
    struct route_request request = {route->prefix, route->kernel_metric,
                                    .protocol = route->protocol, .type = route->type};
    rib->installer.queued_count -= route->queued;
    route->queued = false;

    bool present = route->type != RTN_UNSPEC;
    if (route->set) {
        present = set_prepare(rib, route->set);
        request.nexthop_id = route->set->id;
        request.path = inline_path(rib, route);
        ring_append(&route->set->routes, &route->ring);
    } else if (!present) {
        RB_REMOVE(own_tree, &rib->installer.tree, route);
        rib->installer.count--;
        free(route);
    }
    queue_request(rib, &request, present);
}

bool install_pending(const struct rib *rib)
{
    return !ring_empty(&rib->installer.changes) || !ring_empty(&rib->installer.repairs);
}

bool install_work(struct rib *rib, usec_t deadline)
{
    struct installer *installer = &rib->installer;
    bool in_time = true;
    while (in_time && install_pending(rib)) {
        struct ring *queue =
            ring_empty(&installer->changes) ? &installer->repairs : &installer->changes;
        write_route(rib, CONTAINER_OF(ring_take_first(queue), struct own_route, ring));
        in_time = clock_now() < deadline;
    }
    install_flush(rib);
    return install_pending(rib);
}

void install_retry(struct rib *rib)
{
    install_again(rib, &rib->installer.refused);
}

/* When a lost carrier empties a group that IPv4 routes use, Linux searches its whole table for
 * them, and moves no route off that link meanwhile. A FIB forwards through that; Linux does not. */
void install_choose_form(struct rib *rib)
{
    struct installer *installer = &rib->installer;
    bool inlines = !rib->fib && rib_table_is_large(rib) && installer->count <= MAX_INLINE_ROUTES &&
                   installer->count * SEARCHED_PER_WRITE <= rib->mirror.count[IP_V4];
    if (inlines == installer->inlines)
        return;
    installer->inlines = inlines;
    struct own_route *route;
    RB_FOREACH(route, own_tree, &installer->tree) {
        if (route->set && route->prefix.address.family == IP_V4)
            install_repair(rib, route);
    }
}

void install_withdraw(struct rib *rib)
{
    struct own_route *route;
    RB_FOREACH(route, own_tree, &rib->installer.tree) {
        struct route_request request = {route->prefix, route->kernel_metric,
                                        .protocol = route->protocol};
        if (!route->set || route->queued)
            queue_request(rib, &request, false);
    }
    install_flush(rib);
}
