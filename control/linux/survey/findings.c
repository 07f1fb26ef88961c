#include "control/linux/survey/findings.h"

#include <string.h>

#include "shared/base/memory.h"

void findings_reset(struct findings *findings, const struct surveyed_port *ports, size_t count)
{
    free(findings->ports);
    *findings = (struct findings){.ports = xcalloc(count + 1, sizeof *ports), .count = count};
    for (size_t i = 0; i < count; i++) {
        findings->ports[i].ifindex = ports[i].ifindex;
        memcpy(findings->ports[i].name, ports[i].name, strnlen(ports[i].name, IF_NAMESIZE - 1));
    }
}

size_t findings_position(const struct findings *findings, uint32_t ifindex)
{
    size_t port = 0;
    while (port < findings->count && findings->ports[port].ifindex != ifindex)
        port++;
    return port;
}

struct traffic findings_all_traffic(const struct findings *findings, unsigned families)
{
    struct traffic traffic = {.families = families};
    for (size_t port = 0; port < findings->count; port++)
        port_set_add(&traffic.ports[DIRECTION_IN], port);
    traffic.ports[DIRECTION_OUT] = traffic.ports[DIRECTION_IN];
    return traffic;
}

static size_t port_set_size(const struct port_set *set)
{
    size_t size = 0;
    for (size_t i = 0; i < COUNT_OF(set->bits); i++)
        size += (size_t)__builtin_popcountll(set->bits[i]);
    return size;
}

void findings_add_port(struct findings *findings, size_t port, unsigned families,
                       enum direction direction, const struct cause *cause)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        if (families & FAMILY_BIT(family))
            cause_offer(&findings->ports[port].causes[family][direction], cause);
    }
}

void findings_add(struct findings *findings, const struct traffic *traffic,
                  const struct cause *cause)
{
    /* Either end catches every such packet, so the one with fewer ports is taken. */
    size_t in = port_set_size(&traffic->ports[DIRECTION_IN]);
    size_t out = port_set_size(&traffic->ports[DIRECTION_OUT]);
    enum direction direction = out < in ? DIRECTION_OUT : DIRECTION_IN;
    for (size_t port = 0; port < findings->count; port++) {
        if (port_set_has(&traffic->ports[direction], port))
            findings_add_port(findings, port, traffic->families, direction, cause);
    }
    if (in == findings->count && out == findings->count)
        findings->whole |= traffic->families;
}

void findings_add_families(struct findings *findings, unsigned families, const struct cause *cause)
{
    struct traffic traffic = findings_all_traffic(findings, families);
    findings_add(findings, &traffic, cause);
}

void findings_prune(struct findings *findings)
{
    for (size_t port = 0; port < findings->count; port++) {
        for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
            if (findings->whole & FAMILY_BIT(family))
                findings->ports[port].causes[family][DIRECTION_OUT] = (struct cause){0};
        }
    }
}

void findings_merge(struct findings *findings, const struct findings *other)
{
    for (size_t i = 0; i < findings->count; i++) {
        struct surveyed_port *port = &findings->ports[i];
        for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
            for (enum direction direction = 0; direction < DIRECTIONS; direction++)
                cause_offer(&port->causes[family][direction],
                            &other->ports[i].causes[family][direction]);
        }
        if (other->ports[i].ipv6_mtu)
            port->ipv6_mtu = other->ports[i].ipv6_mtu;
    }
}
