/* What the decision process knows. Private to this folder.
 *
 *   LSP -> fragment of a vertex -> links   -> the graph and tree of each level and family
 *                               -> adverts -> prefix -> route
 *   adjacency -> neighbor -> the root's links, and the next hops of routes
 *
 * Inputs mark vertices and prefixes as stale. A run visits only those, and the prefixes
 * advertised by the vertices that the trees then report as changed. */
#pragma once

#include "control/router/isis/codec/reach.h"
#include "control/router/isis/decision/paths.h"
#include "control/router/isis/decision/report.h"
#include "control/router/spf/backoff.h"
#include "control/router/spf/lfa.h"
#include "shared/base/memory.h"
#include "shared/base/min_heap.h"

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
    ECMP_PROTECTED, /* next hops on another interface take over */
    PROTECTIONS
};

struct is_reach {
    struct vertex *to;
    uint32_t metric;
    uint16_t topology;
    bool narrow;
};

/* What is said of a prefix, apart from who says it. It has no padding. */
struct prefix_attributes {
    uint32_t metric;
    uint8_t preference;
    uint8_t topology;
    bool narrow, external;
};

struct advert {
    LIST_ENTRY(advert) of_prefix;
    struct prefix_entry *entry;
    struct vertex *vertex;
    struct prefix_attributes attributes;
};

struct fragment {
    struct fragment *next; /* by number */
    struct is_reach *links;
    struct advert *adverts;
    uint16_t link_count, advert_count;
    uint8_t number;
};

/* A router or pseudonode that has an LSP, or that something points to. */
struct vertex {
    isis_id id;
    struct fragment *fragments;
    struct neighbor *neighbor;                   /* if we are adjacent */
    LIST_HEAD(, root_adjacency) lan_adjacencies; /* ours, if it is a LAN */
    spf_node_t node;
    uint32_t holders;
    struct isis_traits traits; /* of fragment 0 */
    uint8_t level;
    bool stale;
    bool adjacencies_changed;
    bool walked;                     /* scratch, for default.c */
    bool in_other_area[IP_FAMILIES]; /* and reachable */
};

struct root_adjacency {
    LIST_ENTRY(root_adjacency) of_neighbor, of_lan;
    struct decision_adjacency given;
    struct vertex *lan;
    const struct config_circuit_level *lfa;  /* NULL unless its routes are to be protected */
    struct route_path nexthops[IP_FAMILIES]; /* with ifindex 0 where it cannot be used */
    bool excluded[IP_FAMILIES];              /* for its metric alone */
};

struct neighbor {
    LIST_ENTRY(neighbor) of_level;
    LIST_HEAD(, root_adjacency) adjacencies;
    struct vertex *vertex;
    struct spf_tree *trees[IP_FAMILIES]; /* its own view, while alternates are wanted */
    bool avoided;                        /* by the latest default_avoid_neighbors() */
};

/* Each family has its own graph even in a single topology, since a router may speak only one. */
struct topology {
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
    struct table adjacencies;
    struct topology topologies[IP_FAMILIES];
};

struct prefix_entry {
    LIST_HEAD(, advert) adverts;
    struct paths *paths; /* as handed out; NULL without a route */
    uint32_t metric;
    uint32_t leaked_metric;
    struct ip_prefix prefix;
    uint8_t marked_in; /* the latest round in which it was marked stale */
    uint8_t streak;    /* of such rounds, each soon after the last */
    uint8_t level;
    uint8_t protection;        /* enum protection */
    uint8_t redistributed : 2; /* a set of levels */
    bool floating : 1;
    bool deferred : 1; /* see contention.c */
    bool own : 1, stale : 1, awaits_alternates : 1;
    bool leads_to_backbone : 1; /* see default_leads_to_backbone() */
    bool leaked : 1, leaked_external : 1, leaked_external_metric : 1;
};

struct prefix_slot {
    struct ip_prefix prefix;
    struct prefix_entry *entry;
};

struct prefix_queue {
    struct prefix_entry **items;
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
    uint16_t mt_ids[IP_FAMILIES];
    bool has_level[ISIS_LEVELS];
    bool follows_attached;
    bool like_frr; /* "frr-compatible-spf" */
    uint32_t max_paths, max_path_metric;
    bool share_alternates[ISIS_LEVELS];
    uint32_t tiebreakers[ISIS_LEVELS][LFA_TIEBREAKERS];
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
struct ip_reach {
    struct ip_prefix prefix;
    struct prefix_attributes attributes;
};

struct decision {
    struct decision_host host;
    struct settings settings;
    struct table protected; /* the interfaces that have LFA */

    struct level levels[ISIS_LEVELS];
    bool attached[2]; /* in the standard topology, and in the IPv6 one */
    struct table prefixes;
    struct table contentions;
    struct min_heap contention_timers;
    struct path_store paths;
    struct prefix_queue stale, flapping, awaiting_alternates;
    size_t left_in_batch; /* so many at the front of `stale` are sorted */
    uint8_t round;        /* counts the times that events were taken up, and wraps */

    struct spf_backoff backoff;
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
    struct ip_reach *reaches;
    struct spf_arc *arcs;
    struct lfa_selection lfa;
    spf_node_t *walked;
    size_t link_capacity, reach_capacity, arc_capacity, walked_capacity;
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
void level_end_run(struct level *level);

static inline bool vertex_is_lan(const struct vertex *vertex)
{
    return isis_id_pseudonode(vertex->id);
}

/* ISO 10589 7.2.5: the other fragments count only beside fragment 0. */
static inline bool vertex_is_described(const struct vertex *vertex)
{
    return vertex->fragments && vertex->fragments->number == 0;
}

/* neighbor.c */

/* Applies new settings to every adjacency. */
void neighbors_configure(struct decision *decision);
void neighbors_start(struct level *level);
void neighbors_end(struct level *level);
void neighbor_drop_trees(struct neighbor *neighbor);

static inline bool metric_is_excluded(const struct decision *decision, uint32_t metric)
{
    return metric >= ISIS_MAX_LINK_METRIC && !decision->settings.like_frr;
}

static inline bool adjacency_serves(const struct root_adjacency *adjacency, enum ip_family family)
{
    return adjacency->nexthops[family].ifindex;
}

/* topology.c */

/* Creates and destroys topologies as the settings say. */
void topologies_configure(struct decision *decision);
void topology_end(struct level *level, enum ip_family family);
/* Brings graphs and trees up to date, and marks the prefixes that may be affected. */
void topologies_update(struct decision *decision);

/* prefix.c */

/* Finds or adds it. The caller must give it an advert, or mark it stale so that it is freed. */
struct prefix_entry *prefix_get(struct decision *decision, const struct ip_prefix *prefix);
void prefix_mark_stale(struct decision *decision, struct prefix_entry *entry);
/* The same for one that has probably not changed, and so is not taken to flap. */
void prefix_queue_stale(struct decision *decision, struct prefix_entry *entry);
void prefix_await_alternates(struct decision *decision, struct prefix_entry *entry);
/* Frees it, unless something still needs it. */
void prefix_tidy(struct decision *decision, struct prefix_entry *entry);
/* The next stale one, those that flap last; NULL if there is none. */
struct prefix_entry *prefix_take_stale(struct decision *decision);
/* NULL when the queue is empty. */
struct prefix_entry *prefix_queue_take(struct prefix_queue *queue);

typedef void prefix_visitor(struct decision *decision, struct prefix_entry *entry);
void prefixes_visit_all(struct decision *decision, prefix_visitor *visit);
void prefixes_visit_of(struct decision *decision, const struct vertex *vertex,
                       enum ip_family family, prefix_visitor *visit);

static inline bool prefix_queue_is_empty(const struct prefix_queue *queue)
{
    return queue->next == queue->count;
}

/* A default that this router offers to level 1 alone. */
static inline bool prefix_is_area_default(const struct prefix_entry *entry)
{
    return !entry->prefix.length && entry->redistributed == ISIS_LEVEL_BIT(ISIS_L1);
}

/* Whether this router advertises it whatever the others do. */
static inline bool prefix_needs_no_route(const struct prefix_entry *entry)
{
    return entry->own ||
           (entry->redistributed && !entry->floating && !prefix_is_area_default(entry));
}

/* contention.c */

void contention_start(struct decision *decision);
void contention_end(struct decision *decision);
/* Whether an advert may be our own redistribution, come back from the other level. */
bool contention_is_echo(const struct decision *decision, const struct advert *advert);
/* A router has left level 1, so what it says at level 2 is no echo. */
void contention_left_area(struct decision *decision, isis_id system);
/* Whether a floating prefix must wait longer for its first route, which is of this level. */
bool contention_defers(struct decision *decision, const struct prefix_entry *entry,
                       enum isis_level level);
void contention_run_timers(struct decision *decision);

/* route.c */

/* The best way to a prefix within one level, as seen from the root of the given tree. */
struct rank route_best_rank(const struct decision *decision, const struct prefix_entry *entry,
                            enum isis_level level, const struct spf_tree *tree);

/* Whether an advert is of this level, and would do for a route if there were no better. */
bool route_may_use(const struct decision *decision, const struct advert *advert,
                   enum isis_level level);
/* Whether an advert has this rank in our own tree. */
bool route_has_rank(const struct decision *decision, const struct advert *advert,
                    enum isis_level level, struct rank rank);

typedef void adjacency_visitor(void *context, const struct neighbor *neighbor,
                               const struct root_adjacency *adjacency);
/* Visits the adjacencies of the paths that have this rank, some perhaps more than once. */
void route_visit_adjacencies(const struct decision *decision, const struct prefix_entry *entry,
                             enum isis_level level, struct rank rank, adjacency_visitor *visit,
                             void *context);

/* Chooses a prefix's route afresh, and tells the host if it differs. */
void route_update(struct decision *decision, struct prefix_entry *entry);
void route_set_alternates(struct decision *decision, struct prefix_entry *entry,
                          const struct nexthop_list *backups, enum protection protection);
void route_withdraw(struct decision *decision, struct prefix_entry *entry);

/* default.c */

/* Whether the advert of an attached bit competes for the default route. */
bool default_follows_attached(const struct decision *decision, const struct advert *advert);
/* Such a router gets no traffic, and yet hides those that are farther: level-1 routers believe it,
 * and would send back what we sent past it. */
bool default_is_falsely_attached(const struct decision *decision, const struct advert *advert);
/* Whether it is a default that level 1 has from a router of both levels, which may be this one. */
bool default_leads_to_backbone(const struct decision *decision, const struct prefix_entry *entry,
                               struct rank in_area);
/* Marks the level-2 neighbors beyond which some router may prefer level 1's default. */
void default_avoid_neighbors(struct decision *decision, const struct prefix_entry *entry,
                             struct rank in_backbone);
/* These choices depend on more than the routers that advertise a default, so each run makes them.
 */
void defaults_reconsider(struct decision *decision);

/* lfa.c */

/* Does a bounded share of the work, and gives whether that was all. The trees and routes must be
 * up to date. */
bool alternates_update(struct decision *decision);

/* settings.c */

/* Gives whether routes may be affected. */
bool decision_read_config(struct decision *decision, const struct config *config);
