#include "control/linux/cache/rows.h"

#include <string.h>

#include "control/linux/cache/cache.h"
#include "control/router/types/sources.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

void row_set_text(json_t *row, const char *key, const char *text)
{
    json_object_set_new(row, key, json_string(text));
}

void row_set_name(json_t *row, const char *key, const char *name)
{
    char printable[4 * IF_NAMESIZE + 1];
    row_set_text(row, key, text_printable(printable, sizeof printable, name, strlen(name)));
}

void row_set_protocol(json_t *row, const char *key, uint8_t protocol)
{
    static const char *const names[256] = {[RTPROT_KERNEL] = "connected",
                                           [RTPROT_BOOT] = "kernel",
                                           [RTPROT_STATIC] = "kernel",
                                           [RTPROT_RA] = "ra",
                                           [RTPROT_ZEBRA] = "zebra",
                                           [RTPROT_BIRD] = "bird",
                                           [RTPROT_DHCP] = "dhcp",
                                           [RTPROT_BABEL] = "babel",
                                           [RTPROT_BGP] = "bgp",
                                           [RTPROT_ISIS] = "isis",
                                           [RTPROT_OSPF] = "ospf",
                                           [RTPROT_RIP] = "rip",
                                           [STATIC_KERNEL_PROTOCOL] = "static"};
    json_object_set_new(
        row, key, names[protocol] ? json_string(names[protocol]) : json_sprintf("%u", protocol));
}

const char *route_type_name(uint8_t type)
{
    static const char *const names[] = {
        [RTN_UNICAST] = "unicast",     [RTN_LOCAL] = "local",
        [RTN_BROADCAST] = "broadcast", [RTN_ANYCAST] = "anycast",
        [RTN_MULTICAST] = "multicast", [RTN_BLACKHOLE] = "blackhole",
        [RTN_PROHIBIT] = "prohibit",   [RTN_UNREACHABLE] = "unreachable",
        [RTN_THROW] = "throw"};
    return type < COUNT_OF(names) && names[type] ? names[type] : "other";
}

static json_t *path_rows(const struct cache *cache, const struct path_array *array, bool with_macs)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < array->count; i++) {
        const struct route_path *path = &array->paths[i];
        json_t *row = json_object();
        if (!ip_address_is_zero(&path->gateway))
            row_set_text(row, "gateway", ip_address_text(&path->gateway).text);
        const struct link *link = links_find(&cache->links, path->ifindex);
        row_set_name(row, "interface", link ? link->interface.name : "?");
        json_object_set_new(row, "weight", json_integer(path->weight));
        json_object_set_new(row, "active", json_boolean(array->active & path_bit(i)));
        const struct mac_address *mac =
            with_macs ? neighbors_mac(&cache->neighbors, path->ifindex, &path->gateway) : NULL;
        if (mac)
            row_set_text(row, "mac", mac_address_text(mac).text);
        json_array_append_new(rows, row);
    }
    return rows;
}

void row_set_paths(json_t *row, const struct cache *cache, const struct path_choice *paths,
                   bool with_macs)
{
    json_object_set_new(row, "next_hops", path_rows(cache, &paths->primary, with_macs));
    json_object_set_new(row, "backups", path_rows(cache, &paths->backup, with_macs));
}
