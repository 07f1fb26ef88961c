/* The single failures that a network can have, each as the working links that it takes. */
#pragma once

#include "control/tools/topology/topology.h"

enum outage_kind {
    OUTAGE_LINK,       /* each of parallel links on its own */
    OUTAGE_ATTACHMENT, /* one router's interface on a LAN */
    OUTAGE_LAN,
    OUTAGE_ROUTER,
    OUTAGE_GROUP,
    OUTAGE_KINDS
};

#define MAX_OUTAGES 200000
#define OUTAGES_OF_LINKS (1u << OUTAGE_LINK | 1u << OUTAGE_ATTACHMENT | 1u << OUTAGE_LAN)
#define ALL_OUTAGES ((1u << OUTAGE_KINDS) - 1)

struct outage {
    enum outage_kind kind;
    uint32_t router;  /* that fails or is detached, or NO_ROUTER */
    const char *name; /* of the LAN or the group */
    uint32_t *links;
    uint32_t link_count;
};

struct outages {
    const struct topology *topology;
    struct outage *items; /* by kind, and then in the file's order */
    size_t count;
    uint32_t *links;
    uint32_t *ranks; /* from parallel_ranks() */
    struct trait_store group_names;
};

/* `kinds` has a bit for each kind that is wanted. After a failure there is nothing to free. */
bool outages_list(struct outages *outages, const struct topology *topology, unsigned kinds,
                  struct error *error);
void outages_free(struct outages *outages);

/* Reads a list such as "links,routers". */
bool outage_kinds_parse(const char *text, unsigned *kinds, struct error *error);

/* Has "kind", "name", "routers" and "links", and "nth", "lan" or "group" where they apply. */
json_t *outage_json(const struct outages *outages, const struct outage *outage);

/* By link: the N of A,B@N, or 0 if no other link joins its routers. The caller frees it. */
uint32_t *parallel_ranks(const struct topology *topology);
