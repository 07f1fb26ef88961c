/* What a reader has found so far, and the one way from there to a topology.
 *
 * Readers name nodes by the file's own IDs and give links one direction at a time. Finishing makes
 * the names unique, pairs the directions, and notes whatever it had to assume or leave out. */
#pragma once

#include "control/tools/topology/topology.h"

struct draft_node {
    char *id;
    char *label; /* NULL to use the ID */
    struct topology_router router;
    unsigned line;
    bool declared;
    bool has_x, has_y;
    bool lan; /* stands for a shared segment, and becomes links among its members */
};

struct draft_arc {
    uint32_t from, to;
    cost_t cost, reverse_cost;
    uint32_t traits;   /* from traits_keep(), with the capacity from `from` first */
    uint32_t ports[2]; /* hashes of the interfaces' names, or 0: they tell parallel links apart */
    bool weighted;
    bool two_way; /* complete as it is; otherwise the way back may be another arc */
    bool cut : 1;
    bool from_detached : 1, to_detached : 1;
    bool by_attributes : 1; /* they gave it its cost, or would have */
    bool has_reverse : 1;   /* they gave the way back too */
    bool no_link : 1;       /* they say that its cost is infinite */
};

/* What becomes of an arc whose way back never appears. */
enum lone_arcs {
    LONE_ARCS_KEPT_IF_ALL, /* as in a triangular matrix */
    LONE_ARCS_KEPT,
    LONE_ARCS_DROPPED
};

struct draft {
    struct topology *topology;
    const char *file;
    unsigned line; /* for messages; 0 if there is none */
    struct error *error;
    const char *weight_attribute; /* NULL for the usual ones */
    struct attributes *attributes;
    bool is_table;      /* an empty cost is no link, and the sheet has checked decimal commas */
    bool cost_is_known; /* the format says which attribute it is */
    enum lone_arcs lone_arcs;
    bool nodes_are_declared; /* a link to a node that the file does not list is an error */
    struct table ids;
    struct draft_node *nodes;
    size_t node_count, node_capacity;
    struct draft_arc *arcs;
    size_t arc_count, arc_capacity;
};

void draft_start(struct draft *draft, const char *file, struct error *error);
/* Frees the draft. Gives the topology if `read` is true and the draft is sound, or else NULL. */
struct topology *draft_finish(struct draft *draft, bool read);

/* Sets "FILE:LINE: ..." and is false. Arguments may be any text, the error's own included. */
#define draft_fail(...) (draft_format_error(__VA_ARGS__), error_false())
void draft_format_error(struct draft *draft, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Finds the node or adds it. */
bool draft_node(struct draft *draft, const char *id, uint32_t *node);
/* The same, but refuses a node that was declared before. */
bool draft_declare(struct draft *draft, const char *id, uint32_t *node);
const char *draft_node_name(const struct draft_node *node);
bool draft_label(struct draft *draft, struct draft_node *node, const char *label);
/* Takes a label, coordinate, area or level by any of its usual names, and passes over the rest. */
bool draft_node_attribute(struct draft *draft, struct draft_node *node, const char *name,
                          const char *value);

/* Whether --weight says "hops". */
bool draft_counts_hops(const struct draft *draft);
/* Sets the arc's cost in both directions. */
bool draft_weigh(struct draft *draft, struct draft_arc *arc, const char *text);
/* Puts a link in one more shared-risk group. */
bool draft_group(struct draft *draft, struct link_traits *traits, const char *name);
/* A name from the file, such as an area's or a LAN's, as a printable text of the trait store. */
bool draft_text(struct draft *draft, const char *what, const char *text, const char **kept);
/* Adds the arc, with whatever draft_link_attribute() was given since the last one. */
bool draft_arc(struct draft *draft, const struct draft_arc *arc);
/* Fails once the links' traits differ in more ways than memory allows. */
bool draft_check_traits(struct draft *draft);

/* Whether the word is in a list that ends with NULL, whatever its case. */
bool is_one_of(const char *word, const char *const *list);
