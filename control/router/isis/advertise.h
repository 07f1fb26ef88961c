/* What our LSPs say of the router itself: its traits, its links and its interfaces' subnets. Each
 * circuit keeps its own entries up to date, so a change costs the same however many there are. */
#pragma once

#include "control/router/isis/fragments.h"
#include "shared/base/min_heap.h"

struct circuit;
struct isis;

struct advertised {
    bool protocols[IP_FAMILIES];
    bool attached, ipv6_attached;
    struct ip_address address;       /* an IPv4 address that stands for the router, or zero */
    struct min_heap address_sources; /* the circuits that have one, best first */
    struct table subnets;
    struct subnet **stale_subnets;
    size_t stale_count, stale_capacity;
};

/* A circuit's part in that. Starts as zero. */
struct advertised_interface {
    struct ip_address address;
    struct heap_node address_rank;
    struct attachment *attachments;
    size_t attachment_count;
};

void advertise_init(struct advertised *advertised);
void advertise_free(struct advertised *advertised);

void advertise_configure(struct isis *isis);
/* Takes note of its addresses, state and configuration. */
void advertise_interface(struct circuit *circuit);
/* Catches up with those two. A subnet that has only been given again stays where it is. */
void advertise_run(struct isis *isis);
/* Its links, and the pseudonode of each level at which we are its DIS. */
void advertise_links(struct circuit *circuit);
/* Puts a prefix into the router's LSP in the forms that the metric style calls for, or drops it. */
void advertise_prefix(struct isis *isis, enum isis_level level, enum entry_kind kind,
                      struct isis_prefix prefix, bool present);
void advertise_attached(struct isis *isis, uint16_t topology, bool attached);

uint16_t advertise_topology(const struct isis *isis, enum ip_family family);
/* Traits with nothing but our areas. */
struct isis_traits advertise_areas(const struct isis *isis);
uint32_t advertise_metric(const struct circuit *circuit, enum isis_level level);
/* Only the router's fragment 0, the first, has the overload and attached bits. */
uint8_t advertise_flags(const struct isis *isis, enum isis_level level, bool first);
/* Cut short, if need be. */
void advertise_hostname(struct wire_writer *writer, const struct isis *isis);
void advertise_preface(struct wire_writer *writer, const struct isis *isis, enum isis_level level);
