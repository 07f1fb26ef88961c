#include <errno.h>
#include <string.h>

#include "control/linux/netlink/request.h"
#include "control/rib/state.h"

static int compare_neighbors(const struct neighbor *a, const struct neighbor *b)
{
    int order = ip_address_compare(&a->kernel.address, &b->kernel.address);
    if (order || a->kernel.ifindex == b->kernel.ifindex)
        return order;
    return a->kernel.ifindex < b->kernel.ifindex ? -1 : 1;
}

RB_GENERATE_INTERNAL(neighbor_tree, neighbor, tree, compare_neighbors,
                     __attribute__((unused)) static)

static struct neighbor *first_from(const struct rib *rib, uint32_t ifindex,
                                   const struct ip_address *address)
{
    struct neighbor least = {.kernel = {.ifindex = ifindex, .address = *address}};
    return RB_NFIND(neighbor_tree, (struct neighbor_tree *)&rib->neighbors.tree, &least);
}

static struct neighbor *find(const struct rib *rib, uint32_t ifindex,
                             const struct ip_address *address)
{
    struct neighbor wanted = {.kernel = {.ifindex = ifindex, .address = *address}};
    return RB_FIND(neighbor_tree, (struct neighbor_tree *)&rib->neighbors.tree, &wanted);
}

static struct neighbor *obtain(struct rib *rib, uint32_t ifindex, const struct ip_address *address)
{
    struct neighbor *neighbor = find(rib, ifindex, address);
    if (!neighbor) {
        neighbor = xcalloc(1, sizeof *neighbor);
        neighbor->kernel = (struct kernel_neighbor){.ifindex = ifindex, .address = *address};
        RB_INSERT(neighbor_tree, &rib->neighbors.tree, neighbor);
    }
    return neighbor;
}

static void discard(struct rib *rib, struct neighbor *neighbor)
{
    RB_REMOVE(neighbor_tree, &rib->neighbors.tree, neighbor);
    free(neighbor);
}

void neighbors_free(struct rib *rib)
{
    while (!RB_EMPTY(&rib->neighbors.tree))
        discard(rib, RB_ROOT(&rib->neighbors.tree));
    netlink_close(rib->neighbors.prober);
}

static void write_adjacency(struct rib *rib, const struct neighbor *neighbor)
{
    if (neighbor->adjacency)
        nexthop_adjacency_resolve(rib->nexthops, neighbor->adjacency,
                                  neighbor->kernel.resolved ? &neighbor->kernel.mac : NULL);
}

static bool is_doubtful(const struct kernel_neighbor *kernel)
{
    return !kernel->unaging && (!kernel->resolved || kernel->state == NUD_STALE);
}

static void take_answer(void *neighbor, const struct nlmsghdr *message)
{
    decode_neighbor(message, neighbor);
}

static struct kernel_neighbor ask_linux(struct rib *rib, const struct kernel_neighbor *kernel)
{
    struct netlink_request request;
    struct kernel_neighbor fresh = {0};
    request_neighbor(&request, kernel->ifindex, &kernel->address);
    netlink_ask(rib->neighbors.prober, &request, take_answer, &fresh);
    return fresh;
}

static void probe_if_doubtful(struct rib *rib, const struct kernel_neighbor *kernel, bool afresh)
{
    if (!is_doubtful(kernel))
        return;
    const struct link *link = links_find(&rib->links, kernel->ifindex);
    if (!link || !link->interface.ethernet || !link->interface.running)
        return;

    /* A probe would wipe out a static entry whose notification we have yet to read. */
    struct kernel_neighbor fresh = ask_linux(rib, kernel);
    if (!is_doubtful(&fresh))
        return;

    struct netlink_request request;
    struct error error;
    if (afresh && fresh.state == NUD_INCOMPLETE) {
        request_neighbor_reset(&request, kernel->ifindex, &kernel->address);
        netlink_send(rib->neighbors.prober, &request, &error);
    }
    request_neighbor_use(&request, kernel->ifindex, &kernel->address, fresh.ifindex != 0);
    int code = netlink_send(rib->neighbors.prober, &request, &error);
    if (code && code != EEXIST && code != ENOENT)
        rib_complain(rib, "cannot have Linux resolve %s on %s: %s",
                     ip_address_text(&kernel->address).text, link->interface.name, error.text);
}

void neighbor_resolve_now(struct rib *rib, uint32_t ifindex, const struct ip_address *address)
{
    probe_if_doubtful(rib, &(struct kernel_neighbor){.ifindex = ifindex, .address = *address},
                      true);
}

static void acquire_adjacency(struct rib *rib, struct neighbor *neighbor)
{
    if (neighbor->adjacency || !rib->nexthops)
        return;
    neighbor->adjacency = nexthop_adjacency_acquire(rib->nexthops, neighbor->kernel.ifindex,
                                                    &neighbor->kernel.address);
    write_adjacency(rib, neighbor);
}

struct neighbor *neighbor_hold(struct rib *rib, const struct route_path *path, bool gateway)
{
    struct neighbor *neighbor = obtain(rib, path->ifindex, &path->gateway);
    neighbor->holders++;
    acquire_adjacency(rib, neighbor);
    if (gateway && neighbor->gateway_holders++ == 0 && !neighbor->kernel.resolved)
        probe_if_doubtful(rib, &neighbor->kernel, false);
    return neighbor;
}

void neighbor_release(struct rib *rib, struct neighbor *neighbor, bool gateway)
{
    neighbor->gateway_holders -= gateway;
    if (--neighbor->holders > 0)
        return;
    if (neighbor->adjacency)
        nexthop_adjacency_release(rib->nexthops, neighbor->adjacency);
    neighbor->adjacency = 0;
    if (!neighbor->known)
        discard(rib, neighbor);
}

const struct mac_address *neighbor_mac(const struct rib *rib, uint32_t ifindex,
                                       const struct ip_address *address)
{
    const struct neighbor *neighbor = find(rib, ifindex, address);
    return neighbor && neighbor->kernel.resolved ? &neighbor->kernel.mac : NULL;
}

bool neighbors_next_within(const struct rib *rib, const struct ip_prefix *prefix, bool after,
                           struct ip_address *address)
{
    struct neighbor *neighbor =
        after ? first_from(rib, UINT32_MAX, address) : first_from(rib, 0, &prefix->address);
    for (; neighbor && ip_prefix_contains(prefix, &neighbor->kernel.address);
         neighbor = RB_NEXT(neighbor_tree, NULL, neighbor)) {
        if (neighbor->kernel.resolved) {
            *address = neighbor->kernel.address;
            return true;
        }
    }
    return false;
}

/* May free the neighbor. */
static void update(struct rib *rib, struct neighbor *neighbor, struct kernel_neighbor kernel,
                   bool known)
{
    bool came_or_went = neighbor->kernel.resolved != kernel.resolved;
    if (!known)
        kernel = (struct kernel_neighbor){.ifindex = kernel.ifindex, .address = kernel.address};
    neighbor->kernel = kernel;
    neighbor->known = known;
    neighbor->seen = true;
    write_adjacency(rib, neighbor);
    rib->groups.gateways_changed |= came_or_went && neighbor->gateway_holders && rib->fib;
    if (!known && neighbor->holders == 0)
        discard(rib, neighbor);
    if (came_or_went)
        publish_host(rib, &kernel.address);
}

void neighbors_apply(struct rib *rib, const struct nlmsghdr *message)
{
    struct kernel_neighbor kernel;
    if (decode_neighbor(message, &kernel))
        update(rib, obtain(rib, kernel.ifindex, &kernel.address), kernel,
               message->nlmsg_type == RTM_NEWNEIGH);
}

static void apply_dumped(void *rib, const struct nlmsghdr *message)
{
    neighbors_apply(rib, message);
}

bool neighbors_resync(struct rib *rib)
{
    struct neighbor *neighbor;
    RB_FOREACH(neighbor, neighbor_tree, &rib->neighbors.tree)
        neighbor->seen = false;
    if (!netlink_dump(rib->dumper, RTM_GETNEIGH, apply_dumped, rib))
        return false;

    neighbor = RB_MIN(neighbor_tree, &rib->neighbors.tree);
    while (neighbor) {
        struct kernel_neighbor key = {.ifindex = neighbor->kernel.ifindex,
                                      .address = neighbor->kernel.address};
        if (!neighbor->seen)
            update(rib, neighbor, key, false);
        neighbor = first_from(rib, key.ifindex + 1, &key.address);
    }
    return true;
}

void neighbors_tick(struct rib *rib)
{
    rib->neighbors.upkeep_due = true;
}

static void keep_up(struct rib *rib, struct neighbor *neighbor)
{
    bool used =
        neighbor->adjacency && nexthop_adjacency_take_used(rib->nexthops, neighbor->adjacency);
    if (used)
        hosts_note_used(rib, &neighbor->kernel.address);
    if (used || neighbor->gateway_holders)
        probe_if_doubtful(rib, &neighbor->kernel, false);
    /* On a link without ARP an entry is born resolved, and Linux does not announce it. */
    if (neighbor->gateway_holders && !neighbor->known) {
        struct kernel_neighbor fresh = ask_linux(rib, &neighbor->kernel);
        if (fresh.resolved && fresh.state == NUD_NOARP)
            update(rib, neighbor, fresh, true);
    }
}

bool neighbors_work(struct rib *rib, usec_t deadline)
{
    struct neighbors *neighbors = &rib->neighbors;
    if (!neighbors->upkeep_due)
        return false;
    struct neighbor *neighbor =
        first_from(rib, neighbors->upkeep_from.ifindex, &neighbors->upkeep_from.address);
    for (; neighbor; neighbor = RB_NEXT(neighbor_tree, NULL, neighbor)) {
        if (clock_now() > deadline) {
            neighbors->upkeep_from = neighbor->kernel;
            return true;
        }
        keep_up(rib, neighbor);
    }
    neighbors->upkeep_from = (struct kernel_neighbor){0};
    neighbors->upkeep_due = false;
    return false;
}
