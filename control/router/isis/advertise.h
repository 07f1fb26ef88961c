/* What our LSPs say of the router itself: its traits, its links and its interfaces' prefixes. */
#pragma once

#include "control/router/isis/circuit.h"
#include "control/router/isis/fragments.h"

/* Starts as zero. */
struct advertised {
    struct ip_address address; /* an IPv4 address that stands for the router, or zero */
    bool attached, ipv6_attached;
    bool interfaces_changed;
};

void advertise_interfaces_changed(struct isis *isis);
/* Catches up with that. */
void advertise_run(struct isis *isis);
void advertise_attached(struct isis *isis, uint16_t topology, bool attached);

/* Whether the metric style calls for the narrow, or the wide, form of a prefix of this family. */
bool advertise_has_form(const struct isis *isis, enum ip_family family, bool narrow);
uint16_t advertise_topology(const struct isis *isis, enum ip_family family);

/* Traits with nothing but our areas. */
struct isis_traits advertise_areas(const struct isis *isis);
uint32_t advertise_metric(const struct circuit *circuit, enum isis_level level);
/* Only the router's fragment 0, the first, has the overload and attached bits. */
uint8_t advertise_flags(const struct isis *isis, enum isis_level level, bool first);
/* Cut short, if need be. */
void advertise_hostname(struct wire_writer *writer, const struct isis *isis);
void advertise_preface(struct wire_writer *writer, const struct isis *isis, enum isis_level level);

/* These two list entries; the caller ends the round. */
void advertise_router(const struct isis *isis, enum isis_level level, struct fragments *fragments);
void advertise_lan(const struct circuit *circuit, enum isis_level level,
                   struct fragments *fragments);
