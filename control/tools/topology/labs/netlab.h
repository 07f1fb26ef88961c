/* netlab's topology files. Nodes come first, with what components, the fabric plugin and groups
 * add to them; links then refer to them in any of netlab's notations. */
#pragma once

#include "control/tools/topology/labs/lab_file.h"

#define NETLAB_NAME_SIZE (TOPOLOGY_MAX_NAME + 2)

struct netlab {
    struct lab_file *lab;
    struct yaml_file *file;
    struct yaml *top;
    struct yaml **nodes; /* the settings of each node that the file has, by its number */
    size_t node_count, node_capacity;
    struct link_source {
        struct yaml *links;
        const char *prefix;        /* of the nodes' names, inside a component */
        const struct yaml *holder; /* the VLAN or VRF that lists them, or NULL */
    } * sources;
    size_t source_count, source_capacity;
};

/* Refuses a map that takes its content from another file. */
bool netlab_refuse_include(struct netlab *netlab, const struct yaml *map);
/* Adds the node unless it is there. */
bool netlab_create_node(struct netlab *netlab, const char *name, unsigned line);
/* Gives a node what it lacks of those settings that bear on paths. */
bool netlab_inherit(struct netlab *netlab, struct yaml *node, const struct yaml *from);
void netlab_add_source(struct netlab *netlab, struct link_source source);
/* A node's setting, or else the whole lab's. NULL unless it is text. */
const char *netlab_setting(const struct netlab *netlab, uint32_t node, const char *path);

/* Gives the nodes the settings of their groups, and creates those that only groups name. */
bool netlab_read_groups(struct netlab *netlab);
bool netlab_add_fabric(struct netlab *netlab);
bool netlab_read_links(struct netlab *netlab);
