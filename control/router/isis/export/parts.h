/* The parts of an export. Private to this folder. */
#pragma once

#include "control/router/isis/codec/reach.h"
#include "control/router/isis/export/export.h"
#include "control/router/isis/instance.h"
#include "shared/base/memory.h"

#define NO_METRIC UINT32_MAX

/* What one end says of a link at one level. What it does not say is zero. */
struct half {
    isis_id to;
    uint32_t metric;
    enum isis_level level;
    bool narrow;
    uint32_t local_id, remote_id;
    struct ip_address local, remote;
    char interface[CONFIG_INTERFACE_SIZE]; /* only of our own, whose local ID is then certain */
};

struct halves {
    struct half *items;
    size_t count, capacity;
};

/* A prefix that a router seems to be attached to. */
struct subnet {
    struct ip_prefix prefix;
    uint32_t metrics[ISIS_LEVELS];
};

struct router_subnets {
    isis_id router;
    struct table subnets;
};

/* One that both ends of a link are attached to. */
struct shared_subnet {
    struct ip_prefix prefix;
    uint32_t metrics[ISIS_LEVELS][2]; /* by end; NO_METRIC unless both have it at that level */
    bool taken[ISIS_LEVELS];
};

struct shared_subnets {
    struct shared_subnet *items;
    size_t count, capacity;
};

/* Each level elects its own DIS, so one LAN may have two pseudonodes. */
struct twin {
    isis_id id, other; /* which is 0 if there is none */
    bool assumed;
};

struct isis_export {
    const struct isis *isis; /* during a call */
    enum ip_family family;   /* whose topology is exported */
    enum {
        FINDING_TWINS,
        LISTING_ROUTERS,
        LISTING_LINKS
    } phase;
    bool has_done_self;
    isis_id next;

    struct table twins[ISIS_LEVELS]; /* by the ID at that level */
    struct table subnets;            /* of the routers that have been asked about */
    isis_id router;                  /* whose links are being listed */
    struct halves halves;
    size_t halves_done;
};

/* database.c */

/* Fragment 0, without which the others do not count (ISO 10589 7.2.5); NULL if it is not live. */
const uint8_t *database_first_fragment(const struct isis_export *export, enum isis_level level,
                                       isis_id node);
const struct isis_topology *database_role(const struct isis_export *export,
                                          const struct isis_traits *traits);
/* Whether it gives the routes that it carries up the metric of a last resort; see redistribute.c.
 */
bool database_is_drained(const struct isis_export *export, isis_id router);
/* Adds what a node lists: all of it, or what leads to `only` unless that is ISIS_ID_LAST. */
void database_add_halves(const struct isis_export *export, enum isis_level level, isis_id node,
                         isis_id only, struct halves *halves);
/* Those of one family, with the ones that level 1 lacks first. The caller frees the items. */
struct shared_subnets database_shared_subnets(struct isis_export *export, isis_id a, isis_id b);

static inline bool subnet_is_backbone_only(const struct shared_subnet *subnet)
{
    return subnet->metrics[ISIS_L1][0] == NO_METRIC;
}

/* lans.c */

/* Finds the level-1 pseudonode, if there is one, of the same LAN as this of level 2. */
void lans_find_twin(struct isis_export *export, isis_id lan);
/* The node's ID at another level, which only for a LAN may differ. */
isis_id lans_translate(const struct isis_export *export, enum isis_level from, isis_id node);
/* Takes the subnets of the LANs that two routers share, so that no link between them does. */
void lans_take_subnets(struct isis_export *export, isis_id a, isis_id b,
                       struct shared_subnets *subnets);

/* match.c */

/* A link between two routers, with the halves of each level that it runs. */
struct whole {
    const struct half *halves[ISIS_LEVELS][2];
    const struct shared_subnet *subnets[ISIS_LEVELS];
};

struct wholes {
    struct whole *items;
    size_t count, capacity;
    bool assumed; /* they could be matched otherwise, to a different effect */
};

/* Works out which halves are one link. It sorts them, and the caller frees the items. */
struct wholes match_halves(struct halves ends[2], struct shared_subnets *subnets);
