/* What the decision process knows. Private to this folder.
 *
 *   LSP -> fragment of a vertex -> links   -> the graph and tree of each level and family
 *                               -> adverts -> destination -> route
 *   adjacency -> exit to a neighbor -> the root's links, and the next hops of routes
 *
 * Inputs mark vertices and destinations as stale. A run visits only those, and the destinations
 * advertised by the vertices that the trees then report as changed. */
#pragma once

#include "control/router/isis/codec/reach.h"
#include "control/router/isis/decision/backoff.h"
#include "control/router/isis/decision/paths.h"
#include "control/router/isis/decision/report.h"
#include "control/router/spf/tree.h"
#include "shared/base/memory.h"

#include <sys/queue.h>

/* A cost holds the metric in its upper bits, and below that counts the links of metric 0. Two
 * routers joined by such a link would otherwise each take the other as an equal-cost next hop. */
#define METRIC_SHIFT 24

static inline spf_cost_t cost_of_metric(uint32_t metric)
{
    return (spf_cost_t)metric << METRIC_SHIFT;
}

static inline spf_cost_t cost_of_link(uint32_t metric)
{
    return metric ? cost_of_metric(metric) : 1;
}

static inline uint64_t metric_of_cost(spf_cost_t cost)
{
    return cost >> METRIC_SHIFT;
}

/* RFC 5305 3 leaves a link at the maximum metric out of SPF, but only in that direction: it still
 * passes the two-way check for the other. So it stays in the graph, dearer than any path. */
#define EXCLUDED_COST cost_of_metric(ISIS_MAX_PATH_METRIC + 1)

/* From best to worst: RFC 5302 3.2 as corrected by RFC 7775. */
enum preference {
    PREFER_L1,
    PREFER_L2,
    PREFER_L1_DOWN,
    PREFER_L1_EXTERNAL_METRIC,
    PREFER_L2_EXTERNAL_METRIC,
    PREFER_L1_DOWN_EXTERNAL_METRIC,
    PREFER_ATTACHED,
    PREFER_ATTACHED_IN_STANDARD, /* FRR sets the bit in no other topology */
    PREFER_NONE
};

enum protection {
    UNPROTECTED,
    LINK_PROTECTED,
    NODE_PROTECTED,
    EQUAL_COST, /* next hops on another interface take over */
    PROTECTIONS
};

struct link {
    struct vertex *to;
    uint32_t metric;
    uint16_t topology;
    bool narrow;
};

/* What is said of a prefix, apart from who says it. It has no padding. */
struct terms {
    uint32_t metric;
    uint8_t preference;
    uint8_t topology;
    bool narrow, external;
};

struct advert {
    LIST_ENTRY(advert) of_destination;
    struct destination *destination;
    struct vertex *vertex;
    struct terms terms;
};

struct fragment {
    struct fragment *next; /* by number */
    struct link *links;
    struct advert *adverts;
    uint16_t link_count, advert_count;
    uint8_t number;
};

/* A router or pseudonode that has an LSP, or that something points to. */
struct vertex {
    isis_id id;
    struct fragment *fragments;
    struct neighbor *neighbor; /* if we are adjacent */
    char *hostname;
    spf_node_t node;
    uint32_t holders;
    struct isis_traits traits; /* of fragment 0 */
    uint8_t hostname_fragment;
    uint8_t level;
    bool stale;
    bool exits_changed;
    bool surveyed;                   /* scratch, for default.c */
    bool in_other_area[IP_FAMILIES]; /* and reachable */
};

struct exit {
    LIST_ENTRY(exit) of_neighbor;
    struct decision_adjacency adjacency;
    struct vertex *lan;
    const struct config_circuit_level *reroute; /* NULL unless its routes are to be protected */
    struct route_path nexthops[IP_FAMILIES];    /* with ifindex 0 where it cannot be used */
    bool excluded[IP_FAMILIES];                 /* for its metric alone */
};

struct neighbor {
    LIST_ENTRY(neighbor) of_level;
    LIST_HEAD(, exit) exits;
    struct vertex *vertex;
    struct spf_tree *trees[IP_FAMILIES]; /* its own view, while alternates are wanted */
    bool shunned;                        /* by the latest default_shun_neighbors() */
};

/* Each family has its own graph even in a single topology, since a router may speak only one. */
struct plane {
    struct spf_graph *graph; /* NULL while the family is not routed */
    struct spf_tree *tree;
    size_t other_area_routers;
};

struct vertex_list {
    struct vertex **items;
    size_t count, capacity;
};

struct level {
    struct table by_id;
    struct vertex_list by_node; /* with NULL for a number that is free */
    spf_node_t *free_nodes;
    size_t free_count, free_capacity;
    struct vertex_list stale;
    struct vertex *root;
    LIST_HEAD(, neighbor) neighbors;
    struct plane planes[IP_FAMILIES];
};

struct destination {
    LIST_HEAD(, advert) adverts;
    struct paths *paths; /* as handed out; NULL without a route */
    uint32_t metric;
    uint32_t leaked_metric;
    struct ip_prefix prefix;
    uint8_t marked_in; /* the latest round in which it was marked stale */
    uint8_t streak;    /* of such rounds, each soon after the last */
    uint8_t level;
    uint8_t protection; /* enum protection */
    bool own : 1, stale : 1, awaits_alternates : 1;
    bool leads_to_backbone : 1; /* see default_leads_to_backbone() */
    bool leaked : 1, leaked_external : 1, leaked_external_metric : 1;
};

struct destination_entry {
    struct ip_prefix prefix;
    struct destination *destination;
};

struct destination_queue {
    struct destination **items;
    size_t next, count, capacity;
};

/* The lower is better, field by field. */
struct rank {
    enum preference preference;
    uint32_t external_metric;
    spf_cost_t cost;
};

/* All that routes depend on. Zeroed padding lets memcmp() tell a change. */
struct settings {
    struct isis_traits own; /* the areas */
    bool families[IP_FAMILIES];
    uint16_t topologies[IP_FAMILIES];
    bool has_level[ISIS_LEVELS];
    bool follows_attached;
    bool like_frr; /* "frr-compatible-spf" */
    uint32_t max_paths, max_path_metric;
    bool share_alternates[ISIS_LEVELS];
    uint32_t tiebreakers[ISIS_LEVELS][CONFIG_TIEBREAKERS];
};

struct protected_interface {
    char name[CONFIG_INTERFACE_SIZE];
    struct config_circuit_level level[ISIS_LEVELS];
};

#define TRIGGERS(X)                        \
    X(LSP, "LSP")                          \
    X(LSP_GONE, "loss of LSP")             \
    X(ADJACENCY, "adjacency")              \
    X(ADJACENCY_GONE, "loss of adjacency") \
    X(OWN_PREFIX, "own prefixes")          \
    X(CONFIGURATION, "configuration")

enum trigger {
#define X(name, text) TRIGGER_##name,
    TRIGGERS(X)
#undef X
};

struct run_record {
    usec_t began;
    isis_id cause;
    int64_t nanoseconds;
    uint32_t events, routers_touched, routes_changed;
    uint8_t trigger; /* of the first event */
    uint8_t kind;    /* enum spf_run_kind */
    uint8_t levels;
};

#define RUN_LOG_SIZE 128

/* A prefix on its way from an LSP to an advert. */
struct claim {
    struct ip_prefix prefix;
    struct terms terms;
};

struct decision {
    struct decision_host host;
    struct settings settings;
    struct protected_interface *protected;
    size_t protected_count;

    struct level levels[ISIS_LEVELS];
    bool attached[2]; /* in the standard topology, and in the IPv6 one */
    bool offers_area_default[IP_FAMILIES];
    struct table destinations;
    struct path_store paths;
    struct destination_queue stale, flapping, awaiting_alternates;
    uint8_t round; /* counts the times that events were taken up, and wraps */

    struct backoff backoff;
    bool self_tuned; /* RFC 8405's delays are not configured */
    bool has_events, has_local_events, running;
    usec_t now;
    usec_t alternates_due, alternates_rest_until;
    bool all_alternates_stale;

    struct decision_counters counters;
    size_t protection_counts[IP_FAMILIES][PROTECTIONS];
    struct run_record run; /* the one that is being gathered or is under way */
    struct run_record log[RUN_LOG_SIZE];
    size_t logged;

    /* Scratch space. */
    struct isis_link *links;
    struct claim *claims;
    struct spf_arc *arcs;
    struct candidate *candidates;
    spf_node_t *surveyed;
    size_t link_capacity, claim_capacity, arc_capacity, candidate_capacity, surveyed_capacity;
};

/* decision.c */

/* Something that routes depend on has changed. The levels are a set of ISIS_LEVEL_BIT. */
void decision_note_event(struct decision *decision, enum trigger trigger, unsigned levels,
                         isis_id cause, usec_t now);

/* vertex.c */

void level_start(struct decision *decision, enum isis_level level, isis_id system);
void level_end(struct level *level);
struct vertex *vertex_find(const struct level *level, isis_id id);
/* Finds or adds it. One that nobody holds is freed by the next run. */
struct vertex *vertex_hold(struct decision *decision, enum isis_level level, isis_id id);
void vertex_release(struct decision *decision, struct vertex *vertex);
void vertex_mark_stale(struct decision *decision, struct vertex *vertex);
/* Ends a run's work on the stale vertices. */
void level_sweep(struct level *level);

static inline bool vertex_is_lan(const struct vertex *vertex)
{
    return isis_id_pseudonode(vertex->id);
}

/* ISO 10589 7.2.5: the other fragments count only beside fragment 0. */
static inline bool vertex_is_described(const struct vertex *vertex)
{
    return vertex->fragments && vertex->fragments->number == 0;
}

/* exit.c */

/* Applies new settings to every exit. */
void exits_configure(struct decision *decision);
void exits_end(struct level *level);
void neighbor_drop_trees(struct neighbor *neighbor);

static inline bool metric_is_excluded(const struct decision *decision, uint32_t metric)
{
    return metric >= ISIS_MAX_LINK_METRIC && !decision->settings.like_frr;
}

static inline bool exit_serves(const struct exit *exit, enum ip_family family)
{
    return exit->nexthops[family].ifindex;
}

/* plane.c */

/* Creates and destroys planes as the settings say. */
void planes_configure(struct decision *decision);
void plane_end(struct level *level, enum ip_family family);
/* Brings graphs and trees up to date, and marks the destinations that may be affected. */
void planes_update(struct decision *decision);

/* destination.c */

/* Finds or adds it. The caller must give it an advert, or mark it stale so that it is freed. */
struct destination *destination_get(struct decision *decision, const struct ip_prefix *prefix);
void destination_mark_stale(struct decision *decision, struct destination *destination);
/* The same for one that has probably not changed, and so is not taken to flap. */
void destination_queue_stale(struct decision *decision, struct destination *destination);
void destination_await_alternates(struct decision *decision, struct destination *destination);
/* Frees it, unless something still needs it. */
void destination_tidy(struct decision *decision, struct destination *destination);
/* The next stale one, those that flap last; NULL if there is none. */
struct destination *destination_take_stale(struct decision *decision);
/* NULL when the queue is empty. */
struct destination *destination_queue_take(struct destination_queue *queue);

typedef void destination_visitor(struct decision *decision, struct destination *destination);
void destinations_visit_all(struct decision *decision, destination_visitor *visit);
void destinations_visit_of(struct decision *decision, const struct vertex *vertex,
                           enum ip_family family, destination_visitor *visit);

static inline bool destination_queue_is_empty(const struct destination_queue *queue)
{
    return queue->next == queue->count;
}

/* route.c */

/* The best way to a destination within one level, as seen from the root of the given tree. */
struct rank route_best_rank(const struct decision *decision, const struct destination *destination,
                            enum isis_level level, const struct spf_tree *tree);

/* Whether an advert has this rank in our own tree. */
bool route_has_rank(const struct decision *decision, const struct advert *advert,
                    enum isis_level level, struct rank rank);

typedef void exit_visitor(void *context, const struct neighbor *neighbor, const struct exit *exit);
/* Visits the exits of the paths that have this rank, some perhaps more than once. */
void route_visit_exits(const struct decision *decision, const struct destination *destination,
                       enum isis_level level, struct rank rank, exit_visitor *visit, void *context);

/* Chooses a destination's route afresh, and tells the host if it differs. */
void route_update(struct decision *decision, struct destination *destination);
void route_set_alternates(struct decision *decision, struct destination *destination,
                          const struct nexthop_list *backups, enum protection protection);
void route_withdraw(struct decision *decision, struct destination *destination);

/* default.c */

/* Whether the advert of an attached bit competes for the default route. */
bool default_follows_attached(const struct decision *decision, const struct advert *advert);
/* Such a router gets no traffic, and yet hides those that are farther: level-1 routers believe it,
 * and would send back what we sent past it. */
bool default_is_falsely_attached(const struct decision *decision, const struct advert *advert);
/* Whether it is a default that level 1 has from a router of both levels, which may be this one. */
bool default_leads_to_backbone(const struct decision *decision,
                               const struct destination *destination, struct rank in_area);
/* Marks the level-2 neighbors beyond which some router may prefer level 1's default. */
void default_shun_neighbors(struct decision *decision, const struct destination *destination,
                            struct rank in_backbone);
/* These choices depend on more than the routers that advertise a default, so each run makes them.
 */
void defaults_reconsider(struct decision *decision);

/* alternates.c */

/* Does a bounded share of the work, and gives whether that was all. The trees and routes must be
 * up to date. */
bool alternates_update(struct decision *decision);

/* settings.c */

/* Gives whether routes may be affected. */
bool decision_read_config(struct decision *decision, const struct config *config);
