/* A network as a file describes it: named routers, and links with a cost in each direction.
 *
 * Routers and links are numbered in file order and keep their numbers: a change marks them down
 * or cut, and removes nothing. Names are unique, printable UTF-8. Links may be parallel, but none
 * joins a router to itself. One thread at a time may use a topology. */
#pragma once

#include "control/tools/topology/cost.h"
#include "control/tools/topology/traits.h"

#include <stddef.h>

#define TOPOLOGY_MAX_ROUTERS 1000000
#define TOPOLOGY_MAX_LINKS 4000000
#define TOPOLOGY_MAX_BYTES ((size_t)64 << 20)
#define TOPOLOGY_MAX_NAME 255
#define TOPOLOGY_MAX_GROUPS_OF_LINK 64
#define TOPOLOGY_MAX_DEPTH 32

#define NO_ROUTER NO_NAME
/* The largest metric that IS-IS routes over (RFC 5305 section 3). */
#define TOPOLOGY_MAX_ISIS_METRIC 0xfffffe

/* The attached bit, as an export found it. */
enum {
    ATTACHED_UNKNOWN,
    ATTACHED_NO,
    ATTACHED_YES
};

struct topology_router {
    char *name;
    const char *area; /* a text of the trait store, or NULL */
    double x, y;      /* east and north, if placed */
    bool placed;
    bool down;
    bool overloaded; /* reachable, but carries no transit traffic */
    bool drained;    /* overloaded, and the last resort for the routes that it carries to level 2 */
    uint8_t levels;
    uint8_t attached;
};

struct topology_link {
    uint32_t ends[2];
    cost_t costs[2]; /* costs[i] is paid on leaving ends[i] */
    uint32_t traits; /* a number in the trait store */
    bool cut;
    bool detached[2]; /* on a LAN: it is cut because that end has left the segment */
};

struct topology {
    const char *format; /* such as "GML" */
    struct topology_router *routers;
    size_t router_count, router_capacity;
    struct topology_link *links;
    size_t link_count, link_capacity;
    char **notes; /* what a user should know about how the file was read */
    size_t note_count, note_capacity;
    char **weights; /* the attributes that could give costs, as --weight names them */
    size_t weight_count, weight_capacity;
    const char *weight;       /* the one of them that does, or NULL */
    bool geographic;          /* x and y are longitude and latitude */
    bool numbered;            /* a router also answers to its number, as in a matrix */
    bool excludes_max_metric; /* as IS-IS does; in other files it is a cost like any other */
    struct table names;
    struct trait_store traits;
    json_t *demands; /* of a plan, kept as they came for the simulator to read; or NULL */
};

/* Spate's own format, which holds all of a topology. */
json_t *topology_to_json(const struct topology *topology);
struct topology *topology_from_json(const json_t *document, const char *name, struct error *error);

struct topology *topology_create(const char *format);
void topology_free(struct topology *topology);

/* NO_ROUTER if there is none. */
uint32_t topology_find(const struct topology *topology, const char *name);
/* The same, with an error that offers the nearest known name. */
bool topology_require(const struct topology *topology, const char *name, uint32_t *router,
                      struct error *error);

/* Refuses a name that is taken, empty or too long. The new router is the last. */
bool topology_add_router(struct topology *topology, const char *name, struct error *error);
bool topology_add_link(struct topology *topology, const struct topology_link *link,
                       struct error *error);
/* One note speaks for all the cases of its kind, since every note is kept. */
void topology_note(struct topology *topology, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Refuses a name for a shared-risk group that is empty, too long, unprintable or has a comma. */
bool topology_check_group(const char *name, struct error *error);

static inline struct link_traits topology_traits(const struct topology *topology,
                                                 const struct topology_link *link)
{
    return traits_get(&topology->traits, link->traits);
}

/* Not cut, and both routers are up. */
bool topology_link_works(const struct topology *topology, const struct topology_link *link);
bool topology_link_joins(const struct topology_link *link, uint32_t a, uint32_t b);

/* Finds a unit that divides every cost, so that cost / unit is a whole metric of at most `limit`
 * and no path changes. Whole costs that fit are kept as they are. */
bool topology_metric_unit(const struct topology *topology, uint64_t limit, cost_t *unit,
                          struct error *error);
