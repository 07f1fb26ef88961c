#include "control/tools/lab/plan.h"

#include "control/tools/lab/segments.h"

#include <ctype.h>
#include <net/if.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define PLAIN_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-"

/* The third group of an IPv6 address. */
enum block {
    BLOCK_LINKS,
    BLOCK_HOSTS,
    BLOCK_LOOPBACKS,
    BLOCK_LANS
};

__attribute__((format(printf, 1, 2))) static struct lab_name make_name(const char *format, ...)
{
    struct lab_name name;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(name.text, sizeof(name.text), format, arguments);
    va_end(arguments);
    return name;
}

struct lab_name plan_router_namespace(const struct lab *lab, uint32_t router)
{
    return make_name("%sr%u", lab->prefix, router + 1);
}

struct lab_name plan_host_namespace(const struct lab *lab, uint32_t router)
{
    return make_name("%sh%u", lab->prefix, router + 1);
}

struct lab_name plan_wire_namespace(const struct lab *lab)
{
    return make_name("%swires", lab->prefix);
}

/* FRR takes only a hostname that starts with a letter or a digit, and has no spaces. */
struct lab_name plan_hostname(const struct lab *lab, uint32_t router)
{
    struct lab_name name = {{0}};
    size_t length = 0;
    const char *label = lab->topology->routers[router].name;
    for (; *label && length < sizeof(name.text) - 1; label++) {
        if (isalnum((unsigned char)*label) || (length && strchr("_.", *label)))
            name.text[length++] = *label;
        else if (length && name.text[length - 1] != '-')
            name.text[length++] = '-';
    }
    return length ? name : make_name("router%u", router + 1);
}

struct lab_name plan_system_id(uint32_t router)
{
    return make_name("0000.0000.%04u", router + 1);
}

struct rundir_path plan_file(const struct lab *lab, uint32_t router, const char *name)
{
    return rundir_path(lab->directory.text, make_name("r%u/%s", router + 1, name).text);
}

/* `offset` counts from 198.18.0.0. */
static struct ip_prefix ipv4_prefix(uint32_t offset, uint8_t length)
{
    const uint8_t bytes[] = {198, 18 + (offset >> 16), offset >> 8 & 255, offset & 255};
    return (struct ip_prefix){ip_address_from_bytes(IP_V4, bytes), length};
}

static struct ip_prefix ipv6_prefix(enum block block, uint32_t subnet, uint32_t host,
                                    uint8_t length)
{
    const uint8_t bytes[16] = {
        0x20, 0x01, 0x0d, 0xb8, 0, block, subnet >> 8, subnet & 255, [14] = host >> 8, host & 255};
    return (struct ip_prefix){ip_address_from_bytes(IP_V6, bytes), length};
}

struct ip_prefix plan_loopback(uint32_t router, enum ip_family family)
{
    return family == IP_V4 ? ipv4_prefix(SEGMENT_ADDRESSES + router + 1, 32)
                           : ipv6_prefix(BLOCK_LOOPBACKS, 0, router + 1, 128);
}

/* Router N has 198.19.N.0/26, and those past 255 take the other quarters. */
static struct ip_prefix host_network_address(uint32_t router, enum ip_family family, uint32_t host)
{
    uint32_t number = router + 1;
    return family == IP_V4
               ? ipv4_prefix(1 << 16 | (number & 255) << 8 | (number >> 8) << 6 | host, 26)
               : ipv6_prefix(BLOCK_HOSTS, number, host, 64);
}

struct ip_prefix plan_host_address(uint32_t router, enum ip_family family)
{
    return host_network_address(router, family, 2);
}

/* Links take IPv4 addresses from the bottom of their block, and LANs from the top. */
struct ip_prefix plan_end_address(const struct lab *lab, uint32_t end, enum ip_family family)
{
    const struct lab_segment *segment = segment_of(lab, end);
    uint32_t host = end - segment->first_end + 1;
    if (family == IP_V6)
        return ipv6_prefix(segment->lan ? BLOCK_LANS : BLOCK_LINKS, segment->number, host, 64);
    if (!segment->lan)
        return ipv4_prefix(4 * (segment->number - 1) + host, 30);
    return ipv4_prefix(SEGMENT_ADDRESSES - (segment->number << lab->lan_bits) + host,
                       (uint8_t)(32 - lab->lan_bits));
}

struct ip_prefix plan_subnet(const struct lab *lab, uint32_t segment, enum ip_family family)
{
    struct ip_prefix address = plan_end_address(lab, lab->segments[segment].first_end, family);
    return ip_prefix_network(&address);
}

bool plan_has_carrier(const struct lab *lab, uint32_t end)
{
    const struct topology_router *routers = lab->topology->routers;
    return lab->ends[end].state != END_DOWN && !routers[lab->ends[end].router].down &&
           (segment_of(lab, end)->lan || !routers[lab->ends[far_end(end)].router].down);
}

struct lab_port plan_host_port(const struct lab *lab, uint32_t router)
{
    return (struct lab_port){
        .end = LAB_HOST_END,
        .interface = {"host"},
        .device = make_name(lab->kinds[router] == LAB_DPDK ? "port-host" : "host"),
        .addresses = {host_network_address(router, IP_V4, 1),
                      host_network_address(router, IP_V6, 1)},
    };
}

/* Named after the neighbor or the LAN where that is possible and unique. */
static struct lab_name interface_name(const struct lab *lab, uint32_t end)
{
    const struct lab_segment *segment = segment_of(lab, end);
    const char *prefix = segment->lan ? "lan-" : "to-";
    const char *name =
        segment->lan ? segment->lan : lab_router_name(lab, lab->ends[far_end(end)].router);
    if (!segment->repeats && strlen(prefix) + strlen(name) < IFNAMSIZ &&
        name[strspn(name, PLAIN_CHARACTERS)] == '\0')
        return make_name("%s%s", prefix, name);
    return make_name("%s%u", segment->lan ? "lan" : "link", segment->number);
}

struct lab_port plan_port(const struct lab *lab, uint32_t end)
{
    struct lab_port port = {
        .end = end,
        .interface = interface_name(lab, end),
        .addresses = {plan_end_address(lab, end, IP_V4), plan_end_address(lab, end, IP_V6)},
    };
    bool behind_tap = lab->kinds[lab->ends[end].router] == LAB_DPDK;
    port.device = behind_tap ? make_name("port%u", lab->ends[end].segment + 1) : port.interface;
    return port;
}

bool plan_next_port(const struct lab *lab, uint32_t router, size_t *cursor, struct lab_port *port)
{
    if (*cursor == 0) {
        *cursor = 1;
        *port = plan_host_port(lab, router);
        return true;
    }
    while (*cursor <= lab->end_count) {
        uint32_t end = (uint32_t)(*cursor)++ - 1;
        if (lab->ends[end].router == router) {
            *port = plan_port(lab, end);
            return true;
        }
    }
    return false;
}
