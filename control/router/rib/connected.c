/* Connected routes and the router's own addresses, from the interfaces of a table. */
#include <string.h>

#include "control/router/rib/table.h"
#include "shared/base/memory.h"

static void count_local_address(struct rib_table *table, const struct ip_address *address,
                                int change)
{
    bool added;
    struct local_address *local = table_insert(&table->resolver.local_addresses, address, &added);
    local->count += change;
    if (local->count && !added)
        return;
    if (!local->count)
        table_remove(&table->resolver.local_addresses, address);
    gateways_invalidate(&table->nexthops,
                        &(struct ip_prefix){*address, ip_family_bits(address->family)});
}

static void count_subnet(struct rib_table *table, uint32_t ifindex, const struct ip_prefix *subnet,
                         int change)
{
    struct rib_route key = {.prefix = *subnet, .source = &source_connected, .ifindex = ifindex};
    bool added;
    struct rib_route *route = rib_routes_insert(&table->routes, &key, &added);
    route->address_count += change;
    if (route->address_count && !added)
        return;
    if (!route->address_count)
        rib_routes_remove(&table->routes, route);
    struct rib_route *first = rib_routes_at(&table->routes, subnet);
    rib_table_prefix_changed(table, subnet, first);
    /* The host's route to the subnet is attached only while an address is in it. */
    for (route = first; route; route = rib_route_next_sibling(route)) {
        if (!rib_route_is_connected(route))
            ring_append(&table->queue, &route->ring);
    }
}

static void count_addresses(struct rib_table *table, uint32_t ifindex,
                            const struct connected_address *addresses, size_t from, size_t to,
                            int change)
{
    for (size_t i = from; i < to; i++) {
        count_local_address(table, &addresses[i].local, change);
        if (addresses[i].running)
            count_subnet(table, ifindex, &addresses[i].subnet, change);
    }
}

static bool same_address(const struct connected_address *a, const struct connected_address *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* Takes over the array. An interface may have thousands of addresses, which change one at a time,
 * so what the two lists begin and end with is passed over. Of the rest the new are counted first,
 * so that a subnet which is in both never goes. */
static void replace_addresses(struct rib_table *table, uint32_t ifindex,
                              struct connected_address *addresses, size_t count)
{
    struct connected_interface *known = table_insert(&table->interfaces, &ifindex, NULL);
    size_t from = 0;
    size_t to = count;
    size_t old_to = known->count;
    while (from < to && from < old_to && same_address(&addresses[from], &known->addresses[from]))
        from++;
    while (from < to && from < old_to &&
           same_address(&addresses[to - 1], &known->addresses[old_to - 1])) {
        to--;
        old_to--;
    }
    count_addresses(table, ifindex, addresses, from, to, 1);
    count_addresses(table, ifindex, known->addresses, from, old_to, -1);

    free(known->addresses);
    known->addresses = addresses;
    known->count = count;
    if (!count) {
        free(addresses);
        table_remove(&table->interfaces, &ifindex);
    }
}

void rib_interface_changed(struct rib_table *table, const struct interface *interface)
{
    struct connected_address *addresses = xcalloc(interface->address_count + 1, sizeof *addresses);
    size_t count = 0;
    for (size_t i = 0; i < interface->address_count; i++) {
        const struct interface_address *address = &interface->addresses[i];
        const struct ip_address *local = &address->prefix.address;
        /* Every link has fe80::/64, so it leads to none in particular. */
        if (local->family == IP_V6 && ip_address_is_link_local(&address->subnet.address))
            continue;
        addresses[count++] = (struct connected_address){*local, ip_prefix_network(&address->subnet),
                                                        interface->running};
    }
    replace_addresses(table, interface->ifindex, addresses, count);
}

void rib_interface_removed(struct rib_table *table, uint32_t ifindex)
{
    replace_addresses(table, ifindex, NULL, 0);
}
