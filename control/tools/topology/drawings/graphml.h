/* What the GraphML reader shares with its reader of yEd's graphics.
 *
 * The file is read twice, first for its nodes and then for its edges, since an edge may come before
 * the node that turns out to be a group. */
#pragma once

#include "control/tools/topology/drawings/drawing.h"
#include "control/tools/topology/drawings/xml.h"

/* What a node's element says besides the draft's fields. */
struct graphml_node {
    bool has_members;
    bool drawn;
    bool is_folder; /* yEd's group or folder, even if empty */
    bool is_note;
    bool no_fill, no_border;
    bool wordy;     /* its label is too long for a name */
    bool named;     /* by a label that later ones do not replace */
    bool has_label; /* drawn */
    bool placed;    /* by a shape: a group has a second one for when it is closed */
    bool linked;
};

/* Reads the elements inside one <data>, in the dialect of yEd or of yEd Live and yFiles. */
struct yed {
    struct drawing *drawing;
    struct draft_node *node; /* NULL on an edge */
    struct graphml_node *facts;

    bool has_arrows, source_arrow, target_arrow;

    unsigned label_depth; /* of the open label, or 0 */
    struct label label;
    double along;
};

/* `text` is what stands before this element or before this end, since the last of either. */
void yed_open(struct yed *yed, unsigned depth, const char *element, const char **attributes,
              const char *text);
void yed_close(struct yed *yed, unsigned depth, const char *element, const char *text);
