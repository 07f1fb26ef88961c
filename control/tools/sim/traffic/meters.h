/* The places where load is measured: each direction of each link, working or not.
 *
 * The links of a LAN's mesh are no wires. What crosses one is counted where it leaves the sender's
 * attachment to the LAN, and again where it enters the receiver's. */
#pragma once

#include "control/tools/topology/topology.h"

#define NO_METER UINT32_MAX

struct meter {
    uint32_t from, to; /* NO_ROUTER stands for the LAN */
    const char *lan;
    uint32_t link;   /* unless it is on a LAN */
    double capacity; /* 0 if unknown */
    bool works;
};

struct meters {
    struct meter *items;
    size_t count, capacity;
    uint32_t (*of_way)[2]; /* the second is NO_METER but on a LAN */
    size_t way_count;
};

void meters_create(struct meters *meters, const struct topology *topology);
void meters_destroy(struct meters *meters);

/* Turns loads by way into loads by meter. */
void meters_read(const struct meters *meters, const double *by_way, double *by_meter);

/* Above 0 if the first is fuller. Those with a capacity come before those without, which are
 * compared by their load. */
int meters_compare(const struct meter *a, double load_a, const struct meter *b, double load_b);

/* Whether one amount is above another by more than the error of rounding. */
static inline bool is_more(double amount, double other)
{
    return amount > other * (1 + 1e-10);
}

/* Gives a capacity, such as "10G", to each direction of a link that has none. */
bool meters_fill_capacities(struct topology *topology, const char *text, struct error *error);
