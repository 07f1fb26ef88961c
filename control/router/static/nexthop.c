#include "control/router/static/nexthop.h"

#include <string.h>

#include "shared/base/memory.h"

/* A session that is enabled again passes through Down, which says nothing about the path. */
#define ADMIN_DOWN_HOLD (5 * SECOND)

struct interface_name {
    uint32_t ifindex;
    char name[IF_NAMESIZE];
};

static int compare_nexthops(const struct static_nexthop *a, const struct static_nexthop *b)
{
    return memcmp(&a->key, &b->key, sizeof a->key);
}

RB_GENERATE_INTERNAL(static_nexthop_tree, static_nexthop, tree, compare_nexthops,
                     __attribute__((unused)) static)

void static_nexthops_init(struct static_nexthops *nexthops, struct client *client)
{
    *nexthops = (struct static_nexthops){
        .client = client, .interface_names = TABLE_OF(struct interface_name, ifindex)};
    ring_init(&nexthops->stale);
    ring_init(&nexthops->held);
}

static void remove_nexthop(struct static_nexthops *nexthops, struct static_nexthop *nexthop)
{
    ring_remove(&nexthop->queue);
    RB_REMOVE(static_nexthop_tree, &nexthops->tree, nexthop);
    free(nexthop);
}

void static_nexthops_free(struct static_nexthops *nexthops)
{
    struct static_nexthop *nexthop, *next;
    RB_FOREACH_SAFE(nexthop, static_nexthop_tree, &nexthops->tree, next)
        remove_nexthop(nexthops, nexthop);
    table_clear(&nexthops->interface_names);
}

void static_nexthop_invalidate(struct static_nexthops *nexthops, struct static_nexthop *nexthop)
{
    ring_append(&nexthops->stale, &nexthop->queue);
}

struct static_nexthop *static_nexthop_obtain(struct static_nexthops *nexthops,
                                             const struct config_route *line)
{
    struct static_nexthop wanted = {.key = {.bfd = line->bfd,
                                            .onlink = line->onlink,
                                            .gateway = line->gateway,
                                            .bfd_source = line->bfd_source}};
    memcpy(wanted.key.interface, line->interface, sizeof line->interface);
    memcpy(wanted.key.bfd_profile, line->bfd_profile, sizeof line->bfd_profile);
    struct static_nexthop *nexthop = RB_FIND(static_nexthop_tree, &nexthops->tree, &wanted);
    if (nexthop)
        return nexthop;
    nexthop = xmemdup(&wanted, sizeof wanted);
    ring_init(&nexthop->queue);
    ring_init(&nexthop->users);
    RB_INSERT(static_nexthop_tree, &nexthops->tree, nexthop);
    static_nexthop_invalidate(nexthops, nexthop);
    return nexthop;
}

void static_nexthops_remove_unused(struct static_nexthops *nexthops)
{
    struct static_nexthop *nexthop, *next;
    RB_FOREACH_SAFE(nexthop, static_nexthop_tree, &nexthops->tree, next) {
        if (!ring_empty(&nexthop->users))
            continue;
        if (nexthop->session)
            client_bfd_unregister(nexthop->session);
        remove_nexthop(nexthops, nexthop);
    }
}

void static_nexthops_configure(struct static_nexthops *nexthops, const struct config *config)
{
    nexthops->config = config;
    struct static_nexthop *nexthop;
    RB_FOREACH(nexthop, static_nexthop_tree, &nexthops->tree) {
        if (!nexthop->session)
            continue;
        struct bfd_settings settings = bfd_profile_settings(config, nexthop->key.bfd_profile);
        client_bfd_update(nexthop->session, &nexthop->key.bfd_source, &settings);
        static_nexthop_invalidate(nexthops, nexthop);
    }
}

/* ---- Interfaces ---- */

static bool has_subnet_of(const struct interface *interface, const struct ip_address *address)
{
    for (size_t i = 0; i < interface->address_count; i++) {
        if (ip_prefix_contains(&interface->addresses[i].subnet, address))
            return true;
    }
    return false;
}

static bool has_address(const struct interface *interface, const struct ip_address *address)
{
    for (size_t i = 0; i < interface->address_count; i++) {
        if (ip_address_compare(&interface->addresses[i].prefix.address, address) == 0)
            return true;
    }
    return false;
}

static struct static_nexthop *first_of(struct static_nexthops *nexthops, const char *name, bool bfd)
{
    struct static_nexthop least = {.key.bfd = bfd};
    memcpy(least.key.interface, name, strnlen(name, sizeof least.key.interface - 1));
    return RB_NFIND(static_nexthop_tree, &nexthops->tree, &least);
}

static void invalidate_named(struct static_nexthops *nexthops, const char *name)
{
    for (struct static_nexthop *nexthop = first_of(nexthops, name, false);
         nexthop && strcmp(nexthop->key.interface, name) == 0;
         nexthop = RB_NEXT(static_nexthop_tree, NULL, nexthop))
        static_nexthop_invalidate(nexthops, nexthop);
}

void static_nexthops_interface_changed(struct static_nexthops *nexthops,
                                       const struct interface *interface, bool removed)
{
    struct interface_name *known =
        table_insert(&nexthops->interface_names, &interface->ifindex, NULL);
    if (known->name[0] && strcmp(known->name, interface->name) != 0)
        invalidate_named(nexthops, known->name);
    memcpy(known->name, interface->name, sizeof known->name);
    if (removed)
        table_remove(&nexthops->interface_names, &interface->ifindex);
    invalidate_named(nexthops, interface->name);

    /* Those with BFD that name no interface go by the subnets. One that has none may be waiting for
     * this interface to give up the gateway's address. */
    for (struct static_nexthop *nexthop = first_of(nexthops, "", true);
         nexthop && !nexthop->key.interface[0];
         nexthop = RB_NEXT(static_nexthop_tree, NULL, nexthop)) {
        if (!nexthop->ifindex || nexthop->ifindex == interface->ifindex ||
            has_subnet_of(interface, &nexthop->key.gateway))
            static_nexthop_invalidate(nexthops, nexthop);
    }
}

static bool reaches(const struct interface *interface, const struct static_nexthop_key *key)
{
    const struct ip_address *gateway = &key->gateway;
    if (!interface->running || ip_address_is_zero(gateway))
        return interface->running;
    bool anywhere = key->onlink || (gateway->family == IP_V6 && ip_address_is_link_local(gateway));
    return !has_address(interface, gateway) && (anywhere || has_subnet_of(interface, gateway));
}

/* A single-hop session vouches only for the link that it runs on, so its gateway is not recursive.
 */
static uint32_t find_interface(struct client *client, const struct static_nexthop_key *key)
{
    if (!key->interface[0])
        return key->bfd ? rib_connected_interface(client_table(client), &key->gateway) : 0;
    const struct interface *interface = client_interface_named(client, key->interface);
    return interface && reaches(interface, key) ? interface->ifindex : 0;
}

/* ---- BFD ---- */

static void move_session(struct static_nexthops *nexthops, struct static_nexthop *nexthop)
{
    if (nexthop->session)
        client_bfd_unregister(nexthop->session);
    nexthop->session = NULL;
    nexthop->bfd_state = STATIC_BFD_DOWN;
    if (!nexthop->ifindex)
        return;
    const struct static_nexthop_key *key = &nexthop->key;
    struct bfd_settings settings = bfd_profile_settings(nexthops->config, key->bfd_profile);
    nexthop->session =
        client_bfd_register(nexthops->client, &(struct bfd_peer){nexthop->ifindex, key->gateway},
                            &key->bfd_source, &settings, (uintptr_t)nexthop);
}

static void hold(struct static_nexthops *nexthops, struct static_nexthop *nexthop)
{
    struct ring *later = &nexthops->held;
    while (later->previous != &nexthops->held &&
           CONTAINER_OF(later->previous, struct static_nexthop, queue)->held_until >
               nexthop->held_until)
        later = later->previous;
    ring_append(later, &nexthop->queue);
}

static enum static_bfd_state next_state(struct static_nexthops *nexthops,
                                        struct static_nexthop *nexthop, usec_t now)
{
    if (bfd_profile_settings(nexthops->config, nexthop->key.bfd_profile).shutdown)
        return STATIC_BFD_SHUT_DOWN;
    struct bfd_peer peer = {nexthop->ifindex, nexthop->key.gateway};
    enum bfd_path_state path = client_bfd_state(nexthops->client, &peer);
    if (path == BFD_PATH_UP)
        return STATIC_BFD_UP;
    if (path == BFD_PATH_ADMIN_DOWN || nexthop->bfd_state == STATIC_BFD_PEER_SHUT_DOWN)
        return STATIC_BFD_PEER_SHUT_DOWN;
    if (nexthop->bfd_state == STATIC_BFD_SHUT_DOWN)
        nexthop->held_until = now + ADMIN_DOWN_HOLD;
    else if (nexthop->bfd_state != STATIC_BFD_ENABLING || now >= nexthop->held_until)
        return STATIC_BFD_DOWN;
    return STATIC_BFD_ENABLING;
}

static void follow_session(struct static_nexthops *nexthops, struct static_nexthop *nexthop,
                           usec_t now)
{
    enum static_bfd_state state = next_state(nexthops, nexthop, now);
    if (state == STATIC_BFD_ENABLING)
        hold(nexthops, nexthop);
    if (state == STATIC_BFD_UP && nexthop->bfd_state != STATIC_BFD_UP)
        client_gateway_restored(nexthops->client,
                                &(struct route_gateway){nexthop->ifindex, nexthop->key.gateway});
    nexthop->bfd_state = state;
}

/* Returns whether its routes must be offered again. */
static bool update(struct static_nexthops *nexthops, struct static_nexthop *nexthop, usec_t now)
{
    uint32_t old_ifindex = nexthop->ifindex;
    bool was_usable = nexthop->usable;
    nexthop->ifindex = find_interface(nexthops->client, &nexthop->key);
    bool moved = nexthop->ifindex != old_ifindex;
    if (nexthop->key.bfd) {
        if (moved)
            move_session(nexthops, nexthop);
        if (nexthop->session)
            follow_session(nexthops, nexthop, now);
        nexthop->usable = nexthop->bfd_state != STATIC_BFD_DOWN;
    } else {
        nexthop->usable = nexthop->ifindex || !nexthop->key.interface[0];
    }
    return nexthop->usable != was_usable || (nexthop->usable && moved);
}

struct static_nexthop *static_nexthops_update(struct static_nexthops *nexthops, usec_t now)
{
    while (static_nexthops_deadline(nexthops) <= now) {
        struct ring *queue = ring_empty(&nexthops->stale) ? &nexthops->held : &nexthops->stale;
        struct static_nexthop *nexthop =
            CONTAINER_OF(ring_take_first(queue), struct static_nexthop, queue);
        if (update(nexthops, nexthop, now))
            return nexthop;
    }
    return NULL;
}

usec_t static_nexthops_deadline(const struct static_nexthops *nexthops)
{
    if (!ring_empty(&nexthops->stale))
        return 0;
    if (ring_empty(&nexthops->held))
        return NEVER;
    return CONTAINER_OF(nexthops->held.next, struct static_nexthop, queue)->held_until;
}
