/* The JSON rows of the FIB, the interfaces and their diversions. */
#include "control/linux/cache/rows.h"
#include "control/linux/sync/state.h"

static const char *reason_text(enum divert_reason reason)
{
    static const char *const texts[] = {
#define X(name, text) text,
        DIVERT_REASONS(X)
#undef X
    };
    return texts[reason];
}

static bool drops(enum nexthop_action action)
{
    return action == NEXTHOP_BLACKHOLE || action == NEXTHOP_UNREACHABLE ||
           action == NEXTHOP_PROHIBIT;
}

static const char *action_name(enum nexthop_action action)
{
    if (action == NEXTHOP_FORWARD)
        return "forward";
    if (action == NEXTHOP_LOCAL)
        return "local";
    return drops(action) ? "drop" : "linux";
}

/* For a prefix that is not itself diverted. */
static enum divert_reason reason_of_entry(const struct sync *sync, const struct prefix_node *node,
                                          const struct forwarding *forwarding)
{
    if (forwarding->action == NEXTHOP_LOCAL)
        return DIVERT_NONE;
    if (diversions_take_family(&sync->ports.diversions, node->prefix.address.family))
        return DIVERT_FAMILY;
    if (entry_lacks_next_hop(node) ||
        (forwarding->action != NEXTHOP_LINUX && entries_refused(&sync->download.entries, node)))
        return DIVERT_FULL;
    if (entry_group(node) && entry_group(node)->lacks_buckets)
        return DIVERT_NO_BUCKETS;
    return forwarding->action == NEXTHOP_CONNECTED ? DIVERT_UNRESOLVED : forwarding->reason;
}

static void set_origin(json_t *row, const struct entry_decision *decision)
{
    if (decision->host_ifindex)
        row_set_text(row, "origin", "neighbor");
    else if (!decision->route)
        row_set_text(row, "origin", decision->reason == DIVERT_UNCONFIRMED ? "unknown" : "rule");
    else if (decision->route->local_table)
        row_set_text(row, "origin", "local");
    else
        row_set_protocol(row, "origin", decision->route->protocol);
}

static json_t *fib_row(const struct sync *sync, const struct prefix_node *node)
{
    struct entry_decision decision = entry_decide(sync->cache, &sync->download.hosts, node);
    struct forwarding forwarding = {.action = NEXTHOP_LINUX};
    const struct path_list *list = decision.route ? decision.route->list : NULL;
    if (entry_group(node))
        list = entry_group(node)->list;
    if (list)
        forwarding_evaluate(&sync->groups.inputs, list, &forwarding);
    forwarding_drop_silent(&forwarding);
    enum divert_reason reason =
        decision.reason ? decision.reason : reason_of_entry(sync, node, &forwarding);

    json_t *row = json_object();
    row_set_text(row, "prefix", ip_prefix_text(&node->prefix).text);
    set_origin(row, &decision);
    json_object_set_new(row, "group", json_integer(entry_number(node)));
    row_set_text(row, "action", action_name(reason ? NEXTHOP_LINUX : forwarding.action));
    row_set_paths(row, sync->cache, &forwarding.paths, true);
    if (reason)
        row_set_text(row, "reason", sync->fib ? reason_text(reason) : "the engine is the kernel");
    else if (list && drops(forwarding.action))
        row_set_text(row, "reason", route_type_name(list->key.type));
    return row;
}

json_t *sync_fib_row(const struct sync *sync, const struct ip_prefix *prefix)
{
    const struct prefix_node *node = route_table_find(&sync->cache->main, prefix);
    return node && entry_number(node) ? fib_row(sync, node) : NULL;
}

json_t *sync_explain(const struct sync *sync, const struct ip_address *address)
{
    for (int length = (int)ip_family_bits(address->family); length >= 0; length--) {
        struct ip_prefix prefix = ip_prefix_network(&(struct ip_prefix){*address, (uint8_t)length});
        const struct prefix_node *node = route_table_find(&sync->cache->main, &prefix);
        if (node && (entry_number(node) || node->routes))
            return fib_row(sync, node);
    }
    return NULL;
}

static json_t *interface_row(const struct sync *sync, const struct interface *interface)
{
    uint32_t ifindex = interface->ifindex;
    json_t *row = json_object();
    row_set_name(row, "name", interface->name);
    json_object_set_new(row, "ifindex", json_integer(ifindex));
    const char *idle = interface->admin_up ? "no-carrier" : "down";
    row_set_text(row, "state", paths_link_works(sync->cache, ifindex) ? "up" : idle);
    json_object_set_new(row, "mtu", json_integer(interface->mtu));
    row_set_text(row, "mac", mac_address_text(&interface->mac).text);
    json_object_set_new(row, "fast_path", json_boolean(ports_include(&sync->ports, ifindex)));
    json_object_set_new(row, "diversions", diversions_rows(&sync->ports.diversions, ifindex));
    json_t *addresses = json_array();
    for (size_t i = 0; i < interface->address_count; i++)
        json_array_append_new(addresses,
                              json_string(ip_prefix_text(&interface->addresses[i].prefix).text));
    json_object_set_new(row, "addresses", addresses);
    return row;
}

json_t *sync_interface_rows(const struct sync *sync)
{
    const struct links *links = &sync->cache->links;
    json_t *rows = json_array();
    for (size_t i = 0; i < links->count; i++)
        json_array_append_new(rows, interface_row(sync, &links->all[i]->interface));
    return rows;
}

json_t *sync_diversion_rows(const struct sync *sync)
{
    const struct links *links = &sync->cache->links;
    json_t *rows = json_array();
    for (size_t i = 0; i < links->count; i++) {
        json_t *own = diversions_rows(&sync->ports.diversions, links->all[i]->interface.ifindex);
        json_array_extend(rows, own);
        json_decref(own);
    }
    return rows;
}
