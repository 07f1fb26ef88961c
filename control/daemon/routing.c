#include "control/daemon/routing.h"

#include "control/daemon/links.h"
#include "control/daemon/neighbors.h"

static void send_frame(void *context, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    links_send(context, ifindex, frame, length);
}

static void route_changed(void *context, const struct route *route)
{
    const struct daemon *daemon = context;
    rib_route_changed(daemon->rib, route);
}

static void routes_done(void *context)
{
    const struct daemon *daemon = context;
    rib_commit(daemon->rib);
}

static void neighbor_changed(void *context, const struct isis_neighbor *neighbor)
{
    neighbors_update(context, neighbor);
}

static void synchronized(void *context)
{
    const struct daemon *daemon = context;
    rib_sweep(daemon->rib);
}

static void state_changed(void *context)
{
    struct daemon *daemon = context;
    daemon->state_changed = true;
}

struct isis_callbacks routing_isis_callbacks(struct daemon *daemon)
{
    return (struct isis_callbacks){.context = daemon,
                                   .send = send_frame,
                                   .route = route_changed,
                                   .routes_done = routes_done,
                                   .neighbor = neighbor_changed,
                                   .synchronized = synchronized,
                                   .state_changed = state_changed,
                                   .nanoseconds = clock_nanoseconds,
                                   .bfd_can_run = neighbors_bfd_can_run,
                                   .bfd_path_state = neighbors_bfd_verdict};
}

static void interface_changed(void *context, const struct interface *interface)
{
    links_update(context, interface);
}

static void interface_removed(void *context, const struct interface *interface)
{
    links_remove(context, interface->ifindex);
}

static void redistribute(void *context, enum config_source source, const struct ip_prefix *prefix,
                         bool present)
{
    struct daemon *daemon = context;
    isis_redistribute(daemon->isis, source, prefix, present, clock_now());
    daemon_wake_isis(daemon);
}

static void fib_full(void *context, bool full)
{
    struct daemon *daemon = context;
    isis_set_overload(daemon->isis, ISIS_OVERLOAD_FIB_FULL, full, clock_now());
    daemon_wake_isis(daemon);
}

struct rib_callbacks routing_rib_callbacks(struct daemon *daemon)
{
    return (struct rib_callbacks){.context = daemon,
                                  .interface_changed = interface_changed,
                                  .interface_removed = interface_removed,
                                  .redistribute = redistribute,
                                  .fib_full = fib_full};
}
