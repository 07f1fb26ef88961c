/* What GraphML and DOT have in common: they are drawings, in which labels carry the costs, arrows
 * mean little, and not every shape is a router. */
#pragma once

#include "control/tools/topology/draft.h"
#include "control/tools/topology/drawings/label.h"

/* Defaults and subgraphs let a short file give every link many attributes. */
#define DRAWING_MAX_WORK 8000000

/* Where a label stands along its edge. */
#define AT_SOURCE 0.0
#define AT_MIDDLE 0.5
#define AT_TARGET 1.0

/* How many there are of something that a note tells of, and the first of them. */
struct tally {
    size_t count;
    unsigned line;
    char example[48];
};

void tally_add(struct tally *tally, unsigned line, const char *example);

struct edge_cost {
    struct label_numbers numbers;
    double along;
};

struct drawing {
    struct draft *draft;
    size_t work;
    /* Of the edge that is being read. */
    struct edge_cost costs[3];
    size_t cost_count;
    char speed[32];
    struct tally wordy;

    struct tally unread, both_ends, crowded;
};

/* Counts against DRAWING_MAX_WORK, and fails past it. */
bool drawing_spend(struct drawing *drawing, size_t work);
/* Hands over an attribute of the edge that is being read. */
bool drawing_attribute(struct drawing *drawing, const char *name, const char *value);
void drawing_edge_label(struct drawing *drawing, const struct label *label, double along);
/* Where yEd's name for a label's position, such as "shead", puts it. */
double drawing_side(const char *position);
/* yEd calls every edge directed, so only the arrows that are drawn tell. Gives `reversed`. */
bool drawing_follow_arrows(struct draft_arc *arc, bool at_source, bool at_target);
/* Ends the edge. Its labels were placed from arc.from to arc.to, or the other way if `reversed`. */
bool drawing_edge(struct drawing *drawing, struct draft_arc arc, bool reversed);

/* Names a node by the label's lines, or by its first if all are too long. False, with no error, if
 * that is too long as well. */
bool drawing_name(struct drawing *drawing, struct draft_node *node, const struct label *label);
/* The node must have no links. */
void drawing_omit(struct draft_node *node);

/* Writes the notes on labels. With `arrows`, one with no way back is a link, and that is noted. */
void drawing_finish(struct drawing *drawing, bool arrows);
