#include "control/rib/state.h"

/* Lets a burst of events end, and convergence have the processor, before the reading starts. */
#define SETTLING_TIME (50 * MILLISECOND)
#define DISTURBED_RETRIES 3

void resync_request_main(struct rib *rib)
{
    struct resync *resync = &rib->resync;
    usec_t settled = clock_now() + SETTLING_TIME;
    if (!resync->wanted && resync->complete && resync->not_before < settled)
        resync->not_before = settled;
    resync->wanted = true;
}

void resync_request(struct rib *rib)
{
    rib->resync.wants_local = true;
    resync_request_main(rib);
}

void resync_note_deletion(struct rib *rib, const struct ip_prefix *prefix)
{
    if (rib->resync.stage == RESYNC_DUMPING)
        disturbance_note_deletion(&rib->resync.disturbance, prefix);
}

void resync_note_overrun(struct rib *rib)
{
    if (rib->resync.stage == RESYNC_DUMPING)
        disturbance_assume(&rib->resync.disturbance);
    resync_request(rib);
    rib->resync.overrun = true;
    rib->resync.not_before = 0;
}

void resync_sweep_isis(struct rib *rib)
{
    rib->resync.isis_synchronised = true;
}

bool resync_busy(const struct rib *rib)
{
    const struct resync *resync = &rib->resync;
    return resync->wanted || resync->stage != RESYNC_IDLE || rib->mirror.in_doubt ||
           resync->stale_walk.active || !resync->swept_statics ||
           resync->swept_isis != resync->isis_synchronised;
}

static void begin(struct rib *rib)
{
    struct resync *resync = &rib->resync;
    resync->began = clock_now();
    resync->not_before = resync->began + SETTLING_TIME;
    if (objects_resync(rib) != 0)
        return;
    route_listing_begin(resync->listing, resync->wants_local);
    resync->reads_local = resync->wants_local;
    resync->wanted = resync->wants_local = resync->overrun = false;
    disturbance_reset(&resync->disturbance);
    resync->stage = RESYNC_DUMPING;
    mirror_begin_dump(&rib->mirror);
    sets_check(rib);
}

static void read_again(struct resync *resync)
{
    resync->wanted = true;
    resync->wants_local |= resync->reads_local;
}

static void take_dumped(void *context, const struct nlmsghdr *message)
{
    struct rib *rib = context;
    struct kernel_route route;
    if (!decode_route(message, &route))
        return;
    objects_require(rib, route.nexthop_id);
    publish_node(rib, mirror_dumped(&rib->mirror, &route));
}

static void dump(struct rib *rib, usec_t deadline)
{
    struct resync *resync = &rib->resync;
    enum netlink_status status;
    do {
        if (!route_listing_is_fetching(resync->listing))
            mirror_begin_part(&rib->mirror);
        status = route_listing_next(resync->listing, deadline, take_dumped, rib);
        disturbance_note_end_of_part(&resync->disturbance, &rib->mirror.last_dumped);
    } while (status == NETLINK_MORE && clock_now() < deadline);
    if (status == NETLINK_MORE)
        return;

    /* Deletions that are still unread may have disturbed it too. */
    if (events_read_routes(rib, deadline + RIB_SLICE))
        rib->mirror.dump_may_lead = false;
    else
        disturbance_assume(&resync->disturbance);
    mirror_end_dump(&rib->mirror);
    if (status == NETLINK_LOST) {
        resync->stage = RESYNC_IDLE;
        read_again(resync);
        return;
    }
    resync->stage = RESYNC_SWEEPING;
    resync->walk.active = true;
}

static bool successor_was_dumped(const struct rib *rib, const struct prefix_node *node,
                                 const struct mirror_route *route)
{
    for (const struct mirror_route *other = node->routes; other; other = other->next) {
        if (routes_share_slot(other, route) && other->protocol == route->protocol &&
            other->generation == rib->mirror.generation)
            return true;
    }
    return false;
}

/* One of ours that Linux has lost, and not merely replaced, is about to be written again, and
 * forwards meanwhile. */
static bool is_coming_back(const struct rib *rib, const struct prefix_node *node,
                           const struct mirror_route *route)
{
    const struct own_route *own =
        is_own_protocol(route->protocol) ? install_find(rib, &node->prefix, route->metric) : NULL;
    return own && own_route_expected(own) && !successor_was_dumped(rib, node, route);
}

/* A disturbed dump proves nothing by leaving a route out. If several in a row do, neither keeping
 * nor dropping the route is safe, so Linux gets the prefix until a dump settles it. */
static void sweep_node(struct rib *rib, struct prefix_node *node)
{
    bool may_be_skipped = disturbance_may_hide(&rib->resync.disturbance, &node->prefix);
    bool settled = node->doubted_in != rib->mirror.generation;
    node->unconfirmed = false;
    for (struct mirror_route *route = node->routes, *next; route; route = next) {
        next = route->next;
        if (route->local_table && !rib->resync.reads_local)
            route->generation = rib->mirror.generation;
        unsigned missed = mirror_times_missed(&rib->mirror, node, route);
        if (missed == 0 || is_coming_back(rib, node, route))
            continue;
        if (may_be_skipped && !route->target->retired) {
            node->unconfirmed |= missed >= DISTURBED_RETRIES;
            settled = false;
        } else {
            mirror_remove(&rib->mirror, node, route);
        }
    }
    node->doubted &= !settled;
    if (node->unconfirmed || node->doubted)
        read_again(&rib->resync);
    publish_node(rib, node);
}

/* Returns whether more is left. */
static bool repair(struct rib *rib, usec_t deadline)
{
    struct walk *walk = &rib->resync.walk;
    struct own_route *route = install_from(rib, &walk->next);
    for (; route; route = install_next(route)) {
        if (ip_prefix_compare(&route->prefix, &walk->next) != 0 && clock_now() > deadline) {
            walk->next = route->prefix;
            return true;
        }
        const struct mirror_route *copy = own_route_mirrored(rib, route);
        if (own_route_expected(route) && (!copy || copy->generation != rib->mirror.generation))
            install_repair(rib, route);
    }
    *walk = (struct walk){0};
    return false;
}

static void finish(struct rib *rib)
{
    struct resync *resync = &rib->resync;
    usec_t now = clock_now();
    resync->stage = RESYNC_IDLE;
    resync->not_before = now + (resync->complete && !resync->overrun ? now - resync->began : 0);
    rib->statistics.resyncs++;
    statics_links_changed(rib);
    log_debug("read the kernel's routes in %lld ms",
              (long long)(now - resync->began) / MILLISECOND);

    bool disturbed = disturbance_any(&resync->disturbance);
    disturbance_reset(&resync->disturbance);
    resync->retries = disturbed ? resync->retries + 1 : 0;
    if (disturbed && resync->retries <= DISTURBED_RETRIES) {
        read_again(resync);
        return;
    }
    resync->retries = 0;
    if (!resync->complete && rib->fib) {
        fib_finish_takeover(rib->fib);
        nexthop_finish_takeover(rib->nexthops);
    }
    resync->complete = true;
}

/* Copies first: a refused deletion changes the node. */
static void remove_unwanted(struct rib *rib, struct prefix_node *node,
                            bool (*unwanted)(const struct rib *, const struct prefix_node *,
                                             const struct mirror_route *))
{
    struct ip_prefix prefix = node->prefix;
    struct mirror_route *copies = NULL;
    size_t count = 0;
    size_t capacity = 0;
    for (const struct mirror_route *route = node->routes; route; route = route->next) {
        if (!route->local_table && is_own_protocol(route->protocol) && unwanted(rib, node, route))
            APPEND(copies, count, capacity, *route);
    }
    for (size_t i = 0; i < count; i++)
        install_remove_stale(rib, &prefix, &copies[i]);
    free(copies);
}

static bool is_stale(const struct rib *rib, const struct prefix_node *node,
                     const struct mirror_route *route)
{
    const struct own_route *own = install_find(rib, &node->prefix, route->metric);
    return !(own && own->protocol == route->protocol) &&
           (route->protocol != RTPROT_ISIS || rib->resync.swept_isis);
}

static void remove_stale(struct rib *rib, struct prefix_node *node)
{
    remove_unwanted(rib, node, is_stale);
}

/* Once for the static routes of an earlier process, and once when IS-IS has caught up. */
static void sweep_stale(struct rib *rib, usec_t deadline)
{
    struct resync *resync = &rib->resync;
    if (!resync->complete || rib->statics.stale)
        return;
    if (!resync->swept_statics || resync->swept_isis != resync->isis_synchronised) {
        resync->swept_statics = true;
        resync->swept_isis = resync->isis_synchronised;
        resync->stale_walk = (struct walk){.active = true};
    }
    if (!walk_step(rib, &resync->stale_walk, deadline, remove_stale))
        rib->sets.may_remove_orphans = resync->swept_isis;
    install_flush(rib);
}

usec_t resync_work(struct rib *rib, usec_t deadline)
{
    struct resync *resync = &rib->resync;
    sweep_stale(rib, deadline);
    if (rib->mirror.in_doubt)
        resync_request(rib);
    rib->mirror.in_doubt = false;

    /* Notifications older than the dump must not be applied after it. */
    if (resync->stage == RESYNC_IDLE && resync->wanted && clock_now() >= resync->not_before &&
        events_read_routes(rib, deadline))
        begin(rib);
    if (resync->stage == RESYNC_DUMPING)
        dump(rib, deadline);
    if (resync->stage == RESYNC_SWEEPING && !walk_step(rib, &resync->walk, deadline, sweep_node))
        resync->stage = RESYNC_REPAIRING;
    if (resync->stage == RESYNC_REPAIRING && !repair(rib, deadline))
        finish(rib);

    if (resync->stage != RESYNC_IDLE || resync->stale_walk.active || rib->mirror.in_doubt)
        return 0;
    return resync->wanted ? resync->not_before : NEVER;
}

static bool stands_alone(const struct rib *rib, const struct prefix_node *node,
                         const struct mirror_route *route)
{
    (void)node;
    const struct kernel_nexthop *object = objects_find(rib, route->target->key.nexthop_id);
    return !object || object->protocol != RTPROT_ISIS;
}

static void remove_standing_alone(struct rib *rib, struct prefix_node *node)
{
    remove_unwanted(rib, node, stands_alone);
}

void resync_withdraw(struct rib *rib)
{
    walk_step(rib, &(struct walk){.active = true}, NEVER, remove_standing_alone);
    install_flush(rib);
}
