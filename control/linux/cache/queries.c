#include "control/linux/cache/queries.h"

#include <errno.h>
#include <linux/xfrm.h>
#include <string.h>
#include <sys/ioctl.h>

#include "control/linux/cache/rules.h"
#include "control/linux/netlink/request.h"

static void take_object(void *object, const struct nlmsghdr *message)
{
    decode_nexthop(message, object);
}

static int ask_object(void *context, uint32_t id, struct kernel_nexthop *object)
{
    struct queries *queries = context;
    struct netlink_request request;
    request_nexthop_lookup(&request, id);
    object->id = 0;
    int error = netlink_ask(queries->asker, &request, take_object, object);
    return error || object->id == id ? error : EBADMSG;
}

static void take_route(void *route, const struct nlmsghdr *message)
{
    decode_route_lookup(message, route);
}

static void ask_route(void *context, const struct ip_address *address, uint32_t ifindex,
                      bool whole_route, struct kernel_route *answer)
{
    struct queries *queries = context;
    struct netlink_request request;
    request_route_lookup(&request, address, ifindex, whole_route);
    netlink_ask(queries->asker, &request, take_route, answer);
}

static void take_neighbor(void *neighbor, const struct nlmsghdr *message)
{
    decode_neighbor(message, neighbor);
}

static void ask_neighbor(void *context, uint32_t ifindex, const struct ip_address *address,
                         struct kernel_neighbor *answer)
{
    struct queries *queries = context;
    struct netlink_request request;
    request_neighbor(&request, ifindex, address);
    netlink_ask(queries->asker, &request, take_neighbor, answer);
}

static void probe(void *context, const struct kernel_neighbor *neighbor, bool exists, bool afresh)
{
    struct queries *queries = context;
    struct netlink_request request;
    struct error error;
    if (afresh) {
        request_neighbor_reset(&request, neighbor->ifindex, &neighbor->address);
        netlink_send(queries->asker, &request, &error);
    }
    request_neighbor_use(&request, neighbor->ifindex, &neighbor->address, exists);
    int code = netlink_send(queries->asker, &request, &error);
    if (code && code != EEXIST && code != ENOENT)
        log_limited(
            &queries->complaints, clock_now(), LOG_LEVEL_WARNING,
            "cannot have Linux resolve %s on %s: %s", ip_address_text(&neighbor->address).text,
            links_find(&queries->cache->links, neighbor->ifindex)->interface.name, error.text);
}

bool queries_open(struct queries *queries, struct cache *cache, struct error *error)
{
    *queries = (struct queries){.cache = cache, .dumper = netlink_open(error)};
    queries->asker = queries->dumper ? netlink_open(error) : NULL;
    if (queries->asker)
        cache->queries =
            (struct cache_queries){queries, ask_object, ask_route, ask_neighbor, probe};
    return queries->asker;
}

void queries_close(struct queries *queries)
{
    queries->cache->queries = (struct cache_queries){0};
    netlink_close(queries->dumper);
    netlink_close(queries->asker);
    netlink_close(queries->ipsec_dumper);
}

static void apply(void *cache, const struct nlmsghdr *message)
{
    cache_apply(cache, message);
}

bool queries_dump_neighbors(struct queries *queries)
{
    neighbors_mark_stale(&queries->cache->neighbors);
    if (!netlink_dump(queries->dumper, RTM_GETNEIGH, apply, queries->cache))
        return false;
    neighbors_remove_stale(queries->cache);
    return true;
}

static void collect_rule(void *dump, const struct nlmsghdr *message)
{
    struct kernel_rule rule;
    if (decode_rule(message, &rule))
        rule_dump_add(dump, &rule);
}

static void collect_ipsec_policy(void *dump, const struct nlmsghdr *message)
{
    struct ip_prefix destination;
    if (decode_ipsec_policy(message, &destination))
        rule_dump_add_ipsec(dump, &destination);
}

bool queries_dump_rules(struct queries *queries)
{
    struct rule_dump dump;
    rule_dump_begin(&dump);
    bool whole = netlink_dump(queries->dumper, RTM_GETRULE, collect_rule, &dump);
    if (queries->ipsec_dumper)
        whole &=
            netlink_dump(queries->ipsec_dumper, XFRM_MSG_GETPOLICY, collect_ipsec_policy, &dump);
    rule_dump_end(&dump, queries->cache, whole);
    return whole;
}

static void collect_object(void *table, const struct nlmsghdr *message)
{
    struct kernel_nexthop object;
    if (decode_nexthop(message, &object))
        *(struct kernel_nexthop *)table_insert(table, &object.id, NULL) = object;
}

int queries_dump_objects(struct queries *queries)
{
    struct table dumped = TABLE_OF(struct kernel_nexthop, id);
    netlink_dump(queries->dumper, RTM_GETNEXTHOP, collect_object, &dumped);
    int error = netlink_dump_error(queries->dumper);
    if (error == 0 || error == EINTR)
        return objects_replace(queries->cache, &dumped, error == EINTR);
    table_clear(&dumped);
    return error;
}

/* The name may have passed to another link, whose flags say nothing of this one. */
static bool has_stopped(int any_socket, const struct interface *interface)
{
    struct ifreq request = {0};
    memcpy(request.ifr_name, interface->name, sizeof request.ifr_name);
    return ioctl(any_socket, SIOCGIFFLAGS, &request) == 0 && !(request.ifr_flags & IFF_RUNNING) &&
           ioctl(any_socket, SIOCGIFINDEX, &request) == 0 &&
           (uint32_t)request.ifr_ifindex == interface->ifindex;
}

bool queries_poll_carrier(struct queries *queries)
{
    struct cache *cache = queries->cache;
    bool large = cache_is_large(cache);
    bool any_polled = false;
    for (size_t i = 0; i < cache->links.count; i++) {
        const struct link *link = cache->links.all[i];
        if (!link->polled)
            continue;
        any_polled = true;
        bool stopped = large && has_stopped(netlink_descriptor(queries->dumper), &link->interface);
        if (stopped != link->stopped)
            paths_set_stopped(cache, link->interface.ifindex, stopped);
    }
    return large && any_polled;
}
