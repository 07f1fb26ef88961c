#include "control/daemon/neighbors.h"

#include "control/daemon/isis_sockets.h"
#include "control/daemon/links.h"
#include "control/linux/netlink/sysctl.h"
#include "shared/base/memory.h"

#include <sys/param.h>

#define BFD_RETRY_TIME (2 * SECOND)

static const struct config_circuit *circuit_of(const struct daemon *daemon, uint32_t ifindex)
{
    const struct interface *interface = rib_interface(daemon->rib, ifindex);
    const struct config_interface *configured =
        interface ? config_find_interface(daemon->config, interface->name) : NULL;
    return configured ? &configured->isis : NULL;
}

static bool same_peer(const struct bfd_peer *a, const struct bfd_peer *b)
{
    return a->ifindex == b->ifindex && ip_address_compare(&a->address, &b->address) == 0;
}

/* The mode of rp_filter on an unnumbered interface, where a neighbor has no connected route to
 * satisfy it. Without an address, Linux makes even the loose mode strict. */
static int unnumbered_rp_filter(const struct interface *interface)
{
    bool has_address = false;
    for (size_t i = 0; i < interface->address_count; i++) {
        const struct interface_address *address = &interface->addresses[i];
        if (address->prefix.address.family != IP_V4)
            continue;
        if (address->subnet.length < 32 ||
            !ip_prefix_contains(&address->subnet, &address->prefix.address))
            return RP_FILTER_OFF;
        has_address = true;
    }
    char name[sizeof("ipv4/conf//rp_filter") + IF_NAMESIZE];
    snprintf(name, sizeof(name), "ipv4/conf/%s/rp_filter", interface->name);
    int own = sysctl_get(name, RP_FILTER_OFF);
    int all = sysctl_get("ipv4/conf/all/rp_filter", RP_FILTER_OFF);
    int mode = MAX(own, all);
    return mode && !has_address ? RP_FILTER_STRICT : mode;
}

static json_t *find_obstacle(const void *context, const struct bfd_peer *peer)
{
    const struct daemon *daemon = context;
    const struct interface *interface = rib_interface(daemon->rib, peer->ifindex);
    if (!interface || peer->address.family != IP_V4 ||
        unnumbered_rp_filter(interface) != RP_FILTER_STRICT)
        return NULL;
    return json_string("rp_filter drops its packets on an unnumbered link, unless the route to it "
                       "leaves there: set rp_filter to 0 for this interface and for all");
}

json_t *neighbors_session_rows(const struct daemon *daemon)
{
    return bfd_runner_rows(daemon->bfd, find_obstacle, daemon);
}

bool neighbors_bfd_can_run(void *context, uint32_t ifindex, enum ip_family family)
{
    const struct daemon *daemon = context;
    const struct interface *interface = rib_interface(daemon->rib, ifindex);
    return interface && bfd_runner_can_listen(daemon->bfd, family) &&
           (family == IP_V6 || unnumbered_rp_filter(interface) == RP_FILTER_OFF);
}

enum bfd_path_state neighbors_bfd_verdict(void *context, uint32_t ifindex,
                                          const struct ip_address *neighbor)
{
    const struct daemon *daemon = context;
    return bfd_runner_verdict(daemon->bfd, &(struct bfd_peer){ifindex, *neighbor});
}

static void watch(struct daemon *daemon, const struct neighbor *neighbor,
                  const struct config_circuit *circuit, enum ip_family family)
{
    const struct bfd_peer *peer = &neighbor->peer[family];
    const struct interface *interface = rib_interface(daemon->rib, peer->ifindex);
    int filter = family == IP_V4 ? unnumbered_rp_filter(interface) : RP_FILTER_OFF;
    if (filter == RP_FILTER_STRICT && !neighbor->watched[family])
        log_limited(&daemon->log_limit, clock_now(), LOG_LEVEL_WARNING,
                    "rp_filter is set for %s, which is unnumbered: Linux drops BFD and ARP from %s "
                    "there, unless the route to it leaves there.",
                    interface->name, ip_address_text(&peer->address).text);

    struct config_bfd_profile profile = config_bfd_profile(daemon->config, circuit->bfd_profile);
    struct bfd_settings settings = {
        .transmit_interval = profile.transmit_interval * MILLISECOND,
        .receive_interval = profile.receive_interval * MILLISECOND,
        .multiplier = profile.detect_multiplier,
        .passive = profile.passive,
        .shutdown = profile.shutdown,
        .point_to_point = circuit->point_to_point,
        /* Behind the filter, the session cannot return before the link is in use. */
        .remembers_failure = !neighbor->isis.bfd_required[family] && filter == RP_FILTER_OFF,
        .pings = family == IP_V6 || !neighbor->isis.unnumbered};
    if (!bfd_runner_watch(daemon->bfd, peer, &neighbor->isis.source[family], &settings))
        timer_set(daemon->bfd_retry_timer, clock_now() + BFD_RETRY_TIME);
}

/* RFC 5881 section 2: a session for each family. */
static void update_sessions(struct daemon *daemon, struct neighbor *neighbor)
{
    const struct isis_neighbor *isis = &neighbor->isis;
    const struct config_circuit *circuit = circuit_of(daemon, isis->ifindex);
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        struct bfd_peer peer = {isis->ifindex, isis->address[family]};
        bool wanted = circuit && circuit->bfd && isis->has_address[family] &&
                      !ip_address_is_zero(&isis->source[family]);
        if (neighbor->watched[family] && !(wanted && same_peer(&peer, &neighbor->peer[family]))) {
            bfd_runner_forget(daemon->bfd, &neighbor->peer[family]);
            neighbor->watched[family] = false;
        }
        neighbor->peer[family] = peer;
        if (wanted)
            watch(daemon, neighbor, circuit, family);
        neighbor->watched[family] = wanted;
    }
}

static void note_lost_next_hops(struct daemon *daemon, const struct isis_neighbor *neighbor)
{
    for (int family = 0; neighbor->up && family < IP_FAMILIES; family++) {
        if (neighbor->has_address[family])
            APPEND(daemon->lost, daemon->lost_count, daemon->lost_capacity,
                   (struct rib_gateway){neighbor->ifindex, neighbor->address[family]});
    }
}

void neighbors_report_losses(struct daemon *daemon)
{
    rib_nexthops_failed(daemon->rib, daemon->lost, daemon->lost_count);
    daemon->lost_count = 0;
}

static void restore_next_hops(struct daemon *daemon, const struct isis_neighbor *neighbor)
{
    neighbors_report_losses(daemon); /* it may have the address of one that has just gone */
    for (int family = 0; family < IP_FAMILIES; family++) {
        if (neighbor->has_address[family])
            rib_nexthop_restored(daemon->rib, neighbor->ifindex, &neighbor->address[family]);
    }
}

void neighbors_update(struct daemon *daemon, const struct isis_neighbor *news)
{
    struct neighbor_key key = {news->ifindex, news->system};
    struct neighbor *neighbor = table_insert(&daemon->neighbors, &key, NULL);
    if (news->up) {
        links_note_recovery(daemon, news->ifindex);
        restore_next_hops(daemon, news);
    } else {
        note_lost_next_hops(daemon, &neighbor->isis);
    }
    neighbor->isis = *news;
    neighbor->isis.interface = NULL;
    update_sessions(daemon, neighbor);
    if (!news->up && !news->starting)
        table_remove(&daemon->neighbors, &key);
}

void neighbors_update_link(struct daemon *daemon, const struct interface *interface)
{
    TABLE_FOREACH(struct neighbor, neighbor, &daemon->neighbors) {
        if (neighbor->key.ifindex == interface->ifindex)
            update_sessions(daemon, neighbor);
    }
    const struct config_circuit *circuit = circuit_of(daemon, interface->ifindex);
    if (!interface->running || !circuit || !circuit->bfd)
        bfd_runner_forgive_link(daemon->bfd, interface->ifindex);
}

void neighbors_update_all(struct daemon *daemon)
{
    TABLE_FOREACH(struct neighbor, neighbor, &daemon->neighbors)
        update_sessions(daemon, neighbor);
}

/* The neighbor that the news puts an end to, or NULL. */
static const struct neighbor *victim_of(const struct daemon *daemon, const struct bfd_news *news)
{
    enum ip_family family = news->peer.address.family;
    if (!news->failed)
        return NULL;
    TABLE_FOREACH(const struct neighbor, neighbor, &daemon->neighbors) {
        if (!neighbor->watched[family] || !same_peer(&neighbor->peer[family], &news->peer))
            continue;
        /* RFC 5882 section 4.3.2.1: its BFD is expected to go with its control plane. */
        bool excused =
            !news->independent &&
            isis_neighbor_plans_restart(daemon->isis, news->peer.ifindex, neighbor->key.system);
        return excused ? NULL : neighbor;
    }
    return NULL;
}

static void drop_neighbor(struct daemon *daemon, const struct neighbor *neighbor)
{
    uint32_t ifindex = neighbor->isis.ifindex;
    /* The other family may have been about to fail, and must then be remembered too. */
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        if (neighbor->watched[family] && !neighbor->isis.bfd_required[family])
            bfd_runner_fail(daemon->bfd, &neighbor->peer[family]);
    }
    isis_neighbor_failed(daemon->isis, ifindex, neighbor->key.system, clock_now());
    /* On a LAN the fault may be one neighbor's, and the others must not pay for it. */
    const struct config_circuit *circuit = circuit_of(daemon, ifindex);
    if (circuit && circuit->point_to_point && neighbor->isis.up)
        links_note_failure(daemon, ifindex);
}

/* However many fail together, the groups are rewritten once and IS-IS runs once. */
void neighbors_hear_bfd(void *context, const struct bfd_news *news, size_t count)
{
    struct daemon *daemon = context;
    /* The announcement of a restart may be waiting still. */
    isis_sockets_read_hellos(daemon->sockets);
    for (size_t i = 0; i < count; i++) {
        const struct neighbor *victim = victim_of(daemon, &news[i]);
        if (victim)
            note_lost_next_hops(daemon, &victim->isis);
    }
    neighbors_report_losses(daemon);
    for (size_t i = 0; i < count; i++) {
        const struct neighbor *victim = victim_of(daemon, &news[i]);
        if (victim)
            drop_neighbor(daemon, victim);
        else
            isis_bfd_changed(daemon->isis, news[i].peer.ifindex, clock_now());
    }
    daemon_run_isis(daemon);
}
