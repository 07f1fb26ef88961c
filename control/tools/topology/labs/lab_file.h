/* What the readers of YAML and of others' JSON share. */
#pragma once

#include "control/tools/topology/drawings/drawing.h"
#include "control/tools/topology/labs/yaml_tree.h"

struct lab_file {
    struct yaml_file yaml;
    struct draft *draft;
    struct yaml *top;
    uint32_t *segments; /* for each node, one that stands for the same LAN; a union-find */
    size_t segment_count, segment_capacity;
};

/* Declares a node, whose name must be no template. */
bool lab_declare(struct lab_file *lab, const struct yaml *where, const char *name, uint32_t *node);
bool lab_find(struct lab_file *lab, const struct yaml *where, const char *name, uint32_t *node);
/* Whether the arc joins two bridges, which then are one LAN, and it needs no adding. */
bool lab_joins_bridges(struct lab_file *lab, const struct draft_arc *arc);

bool containerlab_recognise(const struct yaml_file *file, const struct yaml *top);
bool containerlab_read(struct lab_file *lab);

bool netlab_recognise(const struct yaml_file *file, const struct yaml *top);
bool netlab_read(struct lab_file *lab);

bool node_link_recognise(const struct yaml_file *file, const struct yaml *top);
bool node_link_read(struct lab_file *lab);
