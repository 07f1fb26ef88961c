#include <errno.h>
#include <string.h>

#include "control/linux/request.h"
#include "control/rib/state.h"

static int compare_neighbours(const struct neighbour *a, const struct neighbour *b)
{
    int order = ip_address_compare(&a->kernel.address, &b->kernel.address);
    if (order || a->kernel.ifindex == b->kernel.ifindex)
        return order;
    return a->kernel.ifindex < b->kernel.ifindex ? -1 : 1;
}

RB_GENERATE_INTERNAL(neighbour_tree, neighbour, tree, compare_neighbours,
                     __attribute__((unused)) static)

static struct neighbour *first_from(const struct rib *rib, uint32_t ifindex,
                                    const struct ip_address *address)
{
    struct neighbour least = {.kernel = {.ifindex = ifindex, .address = *address}};
    return RB_NFIND(neighbour_tree, (struct neighbour_tree *)&rib->neighbours.tree, &least);
}

static struct neighbour *find(const struct rib *rib, uint32_t ifindex,
                              const struct ip_address *address)
{
    struct neighbour wanted = {.kernel = {.ifindex = ifindex, .address = *address}};
    return RB_FIND(neighbour_tree, (struct neighbour_tree *)&rib->neighbours.tree, &wanted);
}

static struct neighbour *obtain(struct rib *rib, uint32_t ifindex, const struct ip_address *address)
{
    struct neighbour *neighbour = find(rib, ifindex, address);
    if (!neighbour) {
        neighbour = xcalloc(1, sizeof *neighbour);
        neighbour->kernel = (struct kernel_neighbour){.ifindex = ifindex, .address = *address};
        RB_INSERT(neighbour_tree, &rib->neighbours.tree, neighbour);
    }
    return neighbour;
}

static void discard(struct rib *rib, struct neighbour *neighbour)
{
    RB_REMOVE(neighbour_tree, &rib->neighbours.tree, neighbour);
    free(neighbour);
}

void neighbours_free(struct rib *rib)
{
    while (!RB_EMPTY(&rib->neighbours.tree))
        discard(rib, RB_ROOT(&rib->neighbours.tree));
    netlink_close(rib->neighbours.prober);
}

static void write_adjacency(struct rib *rib, const struct neighbour *neighbour)
{
    if (neighbour->adjacency)
        nexthop_adjacency_resolve(rib->nexthops, neighbour->adjacency,
                                  neighbour->kernel.resolved ? &neighbour->kernel.mac : NULL);
}

static bool is_doubtful(const struct kernel_neighbour *kernel)
{
    return !kernel->unaging && (!kernel->resolved || kernel->state == NUD_STALE);
}

static void take_answer(void *neighbour, const struct nlmsghdr *message)
{
    decode_neighbour(message, neighbour);
}

static struct kernel_neighbour ask_linux(struct rib *rib, const struct kernel_neighbour *kernel)
{
    struct netlink_request request;
    struct kernel_neighbour fresh = {0};
    request_neighbour(&request, kernel->ifindex, &kernel->address);
    netlink_ask(rib->neighbours.prober, &request, take_answer, &fresh);
    return fresh;
}

static void probe_if_doubtful(struct rib *rib, const struct kernel_neighbour *kernel, bool afresh)
{
    if (!is_doubtful(kernel))
        return;
    const struct link *link = links_find(&rib->links, kernel->ifindex);
    if (!link || !link->interface.ethernet || !link->interface.running)
        return;

    /* A probe would wipe out a static entry whose notification we have yet to read. */
    struct kernel_neighbour fresh = ask_linux(rib, kernel);
    if (!is_doubtful(&fresh))
        return;

    struct netlink_request request;
    struct error error;
    if (afresh && fresh.state == NUD_INCOMPLETE) {
        request_neighbour_reset(&request, kernel->ifindex, &kernel->address);
        netlink_send(rib->neighbours.prober, &request, &error);
    }
    request_neighbour_use(&request, kernel->ifindex, &kernel->address, fresh.ifindex != 0);
    int code = netlink_send(rib->neighbours.prober, &request, &error);
    if (code && code != EEXIST && code != ENOENT)
        rib_complain(rib, "cannot have Linux resolve %s on %s: %s",
                     ip_address_text(&kernel->address).text, link->interface.name, error.text);
}

void neighbour_resolve_now(struct rib *rib, uint32_t ifindex, const struct ip_address *address)
{
    probe_if_doubtful(rib, &(struct kernel_neighbour){.ifindex = ifindex, .address = *address},
                      true);
}

static void acquire_adjacency(struct rib *rib, struct neighbour *neighbour)
{
    if (neighbour->adjacency || !rib->nexthops)
        return;
    neighbour->adjacency = nexthop_adjacency_acquire(rib->nexthops, neighbour->kernel.ifindex,
                                                     &neighbour->kernel.address);
    write_adjacency(rib, neighbour);
}

struct neighbour *neighbour_hold(struct rib *rib, const struct kernel_path *path, bool gateway)
{
    struct neighbour *neighbour = obtain(rib, path->ifindex, &path->gateway);
    neighbour->holders++;
    acquire_adjacency(rib, neighbour);
    if (gateway && neighbour->gateway_holders++ == 0 && !neighbour->kernel.resolved)
        probe_if_doubtful(rib, &neighbour->kernel, false);
    return neighbour;
}

void neighbour_release(struct rib *rib, struct neighbour *neighbour, bool gateway)
{
    neighbour->gateway_holders -= gateway;
    if (--neighbour->holders > 0)
        return;
    if (neighbour->adjacency)
        nexthop_adjacency_release(rib->nexthops, neighbour->adjacency);
    neighbour->adjacency = 0;
    if (!neighbour->known)
        discard(rib, neighbour);
}

const struct mac_address *neighbour_mac(const struct rib *rib, uint32_t ifindex,
                                        const struct ip_address *address)
{
    const struct neighbour *neighbour = find(rib, ifindex, address);
    return neighbour && neighbour->kernel.resolved ? &neighbour->kernel.mac : NULL;
}

bool neighbours_next_within(const struct rib *rib, const struct ip_prefix *prefix, bool after,
                            struct ip_address *address)
{
    struct neighbour *neighbour =
        after ? first_from(rib, UINT32_MAX, address) : first_from(rib, 0, &prefix->address);
    for (; neighbour && ip_prefix_contains(prefix, &neighbour->kernel.address);
         neighbour = RB_NEXT(neighbour_tree, NULL, neighbour)) {
        if (neighbour->kernel.resolved) {
            *address = neighbour->kernel.address;
            return true;
        }
    }
    return false;
}

/* May free the neighbour. */
static void update(struct rib *rib, struct neighbour *neighbour, struct kernel_neighbour kernel,
                   bool known)
{
    bool came_or_went = neighbour->kernel.resolved != kernel.resolved;
    if (!known)
        kernel = (struct kernel_neighbour){.ifindex = kernel.ifindex, .address = kernel.address};
    neighbour->kernel = kernel;
    neighbour->known = known;
    neighbour->seen = true;
    write_adjacency(rib, neighbour);
    rib->groups.gateways_changed |= came_or_went && neighbour->gateway_holders && rib->fib;
    if (!known && neighbour->holders == 0)
        discard(rib, neighbour);
    if (came_or_went)
        publish_host(rib, &kernel.address);
}

void neighbours_apply(struct rib *rib, const struct nlmsghdr *message)
{
    struct kernel_neighbour kernel;
    if (decode_neighbour(message, &kernel))
        update(rib, obtain(rib, kernel.ifindex, &kernel.address), kernel,
               message->nlmsg_type == RTM_NEWNEIGH);
}

static void apply_dumped(void *rib, const struct nlmsghdr *message)
{
    neighbours_apply(rib, message);
}

bool neighbours_resync(struct rib *rib)
{
    struct neighbour *neighbour;
    RB_FOREACH(neighbour, neighbour_tree, &rib->neighbours.tree)
        neighbour->seen = false;
    if (!netlink_dump(rib->dumper, RTM_GETNEIGH, apply_dumped, rib))
        return false;

    neighbour = RB_MIN(neighbour_tree, &rib->neighbours.tree);
    while (neighbour) {
        struct kernel_neighbour key = {.ifindex = neighbour->kernel.ifindex,
                                       .address = neighbour->kernel.address};
        if (!neighbour->seen)
            update(rib, neighbour, key, false);
        neighbour = first_from(rib, key.ifindex + 1, &key.address);
    }
    return true;
}

void neighbours_tick(struct rib *rib)
{
    rib->neighbours.upkeep_due = true;
}

static void keep_up(struct rib *rib, struct neighbour *neighbour)
{
    bool used =
        neighbour->adjacency && nexthop_adjacency_take_used(rib->nexthops, neighbour->adjacency);
    if (used)
        hosts_note_used(rib, &neighbour->kernel.address);
    if (used || neighbour->gateway_holders)
        probe_if_doubtful(rib, &neighbour->kernel, false);
    /* On a link without ARP an entry is born resolved, and Linux does not announce it. */
    if (neighbour->gateway_holders && !neighbour->known) {
        struct kernel_neighbour fresh = ask_linux(rib, &neighbour->kernel);
        if (fresh.resolved && fresh.state == NUD_NOARP)
            update(rib, neighbour, fresh, true);
    }
}

bool neighbours_work(struct rib *rib, usec_t deadline)
{
    struct neighbours *neighbours = &rib->neighbours;
    if (!neighbours->upkeep_due)
        return false;
    struct neighbour *neighbour =
        first_from(rib, neighbours->upkeep_from.ifindex, &neighbours->upkeep_from.address);
    for (; neighbour; neighbour = RB_NEXT(neighbour_tree, NULL, neighbour)) {
        if (clock_now() > deadline) {
            neighbours->upkeep_from = neighbour->kernel;
            return true;
        }
        keep_up(rib, neighbour);
    }
    neighbours->upkeep_from = (struct kernel_neighbour){0};
    neighbours->upkeep_due = false;
    return false;
}
