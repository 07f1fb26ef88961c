/* What one part of Linux does to the ports' transit traffic, and the sets that say to which. */
#pragma once

#include "control/linux/survey/cause.h"

#define SURVEY_MAX_PORTS 1024
#define FAMILY_BIT(family) (1u << (family))
#define BOTH_FAMILIES (FAMILY_BIT(IP_V4) | FAMILY_BIT(IP_V6))

/* By position in findings.ports. */
struct port_set {
    uint64_t bits[SURVEY_MAX_PORTS / 64];
};

/* The packets of these families that arrive on one of these ports and leave by one of those.
 * Whatever touches another interface is Linux's already, and is in no set. */
struct traffic {
    unsigned families;
    struct port_set ports[DIRECTIONS];
};

struct findings {
    struct surveyed_port *ports;
    size_t count;
    unsigned whole;           /* the families of which all traffic is concerned */
    unsigned translates;      /* those that have a NAT hook, with rules or without */
    bool needs_polling;       /* a cause may go after Linux's last word of it */
    uint64_t chains_read[64]; /* of nftables: a bit for the hash of each one's names */
};

static inline bool port_set_has(const struct port_set *set, size_t port)
{
    return set->bits[port / 64] >> port % 64 & 1;
}

static inline void port_set_add(struct port_set *set, size_t port)
{
    set->bits[port / 64] |= 1ull << port % 64;
}

static inline void port_set_remove(struct port_set *set, size_t port)
{
    set->bits[port / 64] &= ~(1ull << port % 64);
}

/* Starts again with no cause, for these ports. They must not be the findings' own. */
void findings_reset(struct findings *findings, const struct surveyed_port *ports, size_t count);
/* The position of an interface, or `count` if it is no port. */
size_t findings_position(const struct findings *findings, uint32_t ifindex);

struct traffic findings_all_traffic(const struct findings *findings, unsigned families);
void findings_add(struct findings *findings, const struct traffic *traffic,
                  const struct cause *cause);
/* For whatever keeps state on flows: a reply may take any way through the router. */
void findings_add_families(struct findings *findings, unsigned families, const struct cause *cause);
void findings_add_port(struct findings *findings, size_t port, unsigned families,
                       enum direction direction, const struct cause *cause);
/* Drops the outgoing causes of the families that are concerned whole. */
void findings_prune(struct findings *findings);
/* Both must be for the same ports. */
void findings_merge(struct findings *findings, const struct findings *other);
