/* netlab's groups of nodes, and the fabric plugin, which makes two of them. */
#include "control/tools/topology/labs/netlab.h"

#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

#define MAX_FABRIC_SIDE 1000

static struct yaml *member(struct yaml_file *file, struct yaml *map, const char *key)
{
    struct yaml *value = yaml_get(file, map, key);
    return value ? value : yaml_add(file, map, key, map->line);
}

static void add_text(struct yaml_file *file, struct yaml *list, const char *text)
{
    struct yaml *item = yaml_add(file, list, NULL, list->line);
    item->kind = YAML_TEXT;
    item->text = text;
}

/* The members of a group, which may be all that it says. */
static struct yaml *members_of(struct yaml_file *file, struct yaml *group)
{
    return group->kind == YAML_LIST ? group : member(file, group, "members");
}

static bool join_group(struct netlab *netlab, const struct yaml *where, const char *name,
                       const char *node)
{
    struct yaml_file *file = netlab->file;
    struct yaml *groups = member(file, netlab->top, "groups");
    struct yaml *group = member(file, groups, name);
    if (group->kind == YAML_TEXT || yaml_is(yaml_get(file, group, "members"), YAML_MAP))
        return yaml_fail(file, group, "a group is a list of members, or a map");
    add_text(file, members_of(file, group), node);
    return yaml_spend(file, where, 0);
}

/* A format such as "L{count}" or "leaf{count:02d}". */
static bool format_name(char *name, const char *format, unsigned count)
{
    const char *open = strstr(format, "{count");
    const char *close = open ? strchr(open, '}') : NULL;
    if (!close || strchr(format, '{') != open || strchr(close, '{') ||
        strlen(format) > TOPOLOGY_MAX_NAME)
        return false;
    const char *style = open + strlen("{count");
    bool padded = style[0] == ':' && style[1] == '0' && style[2] >= '1' && style[2] <= '9';
    if (style != close && !(padded && style + 3 + (style[3] == 'd') == close))
        return false;
    snprintf(name, NETLAB_NAME_SIZE, "%.*s%0*u%s", (int)(open - format), format,
             padded ? style[2] - '0' : 1, count, close + 1);
    return true;
}

struct fabric_side {
    const char *count, *settings, *name;
    struct yaml *names; /* a list */
};

static bool add_fabric_side(struct netlab *netlab, const struct yaml *fabric,
                            struct fabric_side *side)
{
    struct yaml_file *file = netlab->file;
    struct draft *draft = netlab->lab->draft;
    const struct yaml *settings = yaml_get(file, fabric, side->settings);
    const char *format = yaml_text(file, settings, "name");
    const char *group = yaml_text(file, settings, "group");
    const char *given = yaml_text(file, fabric, side->count);
    uint64_t count;
    if (!given || !text_to_number(given, 1, MAX_FABRIC_SIDE, &count))
        return yaml_fail(file, fabric, "fabric.%s must be a number from 1 to the limit of %d",
                         side->count, MAX_FABRIC_SIDE);
    side->names = yaml_add(file, NULL, NULL, fabric->line);
    for (unsigned i = 1; i <= count; i++) {
        char name[NETLAB_NAME_SIZE];
        if (!format_name(name, format ? format : side->name, i))
            return yaml_fail(file, settings,
                             "fabric.%s.name is not supported: it may hold only one {count}",
                             side->settings);
        if (!netlab_create_node(netlab, name, fabric->line))
            return false;
        uint32_t node = name_index_find(&draft->ids, name);
        add_text(file, side->names, draft->nodes[node].id);
        if (!netlab_inherit(netlab, netlab->nodes[node], settings) ||
            !join_group(netlab, fabric, group ? group : side->count, draft->nodes[node].id))
            return false;
    }
    return true;
}

bool netlab_add_fabric(struct netlab *netlab)
{
    struct yaml_file *file = netlab->file;
    const struct yaml *fabric = yaml_get(file, netlab->top, "fabric");
    struct fabric_side leaves = {"leafs", "leaf", "L{count}", NULL};
    struct fabric_side spines = {"spines", "spine", "S{count}", NULL};
    if (!fabric)
        return true;
    if (!add_fabric_side(netlab, fabric, &leaves) || !add_fabric_side(netlab, fabric, &spines))
        return false;
    struct yaml *links = yaml_add(file, NULL, NULL, fabric->line);
    struct yaml *group = yaml_add(file, links, NULL, fabric->line);
    member(file, group, "group");
    struct yaml *members = member(file, group, "members");
    YAML_FOREACH(leaf, leaves.names)
    {
        YAML_FOREACH(spine, spines.names)
        {
            struct yaml *link = yaml_add(file, members, NULL, fabric->line);
            add_text(file, link, leaf->text);
            add_text(file, link, spine->text);
        }
        if (!yaml_spend(file, fabric, 0))
            return false;
    }
    netlab_add_source(netlab, (struct link_source){links, "", NULL});
    return yaml_inherit(file, group, yaml_get(file, fabric, "link"));
}

static bool is_node_group(const struct yaml_file *file, const struct yaml *group)
{
    const char *type = yaml_text(file, group, "type");
    return *group->key != '_' && (!type || strcmp(type, "node") == 0);
}

static const struct yaml *listed_members(const struct yaml_file *file, const struct yaml *group)
{
    return group->kind == YAML_LIST ? group : yaml_get(file, group, "members");
}

static bool create_members(struct netlab *netlab, const struct yaml *groups, bool by_default)
{
    struct yaml_file *file = netlab->file;
    bool all = by_default || yaml_true(yaml_get(file, groups, "_auto_create"));
    if (groups && groups->kind != YAML_MAP && groups->kind != YAML_NULL)
        return yaml_fail(file, groups, "groups must be a map");
    YAML_FOREACH(group, groups)
    {
        if (!is_node_group(file, group) ||
            !(all || yaml_true(yaml_get(file, group, "_auto_create"))))
            continue;
        YAML_FOREACH(name, listed_members(file, group))
        if (!yaml_get(file, groups, name->text) &&
            !netlab_create_node(netlab, name->text, name->line))
            return false;
    }
    return netlab_refuse_include(netlab, groups);
}

/* The groups from an outermost one to the one whose members are being visited. */
struct lineage {
    const struct yaml *group;
    const struct lineage *parent;
    unsigned depth;
};

/* Gives each node the settings of the group that is `height` above its own. */
static bool apply_group(struct netlab *netlab, const struct yaml *groups, const struct lineage *at,
                        unsigned height, bool *deeper)
{
    struct yaml_file *file = netlab->file;
    const struct lineage *outermost = at;
    while (outermost->parent)
        outermost = outermost->parent;
    YAML_FOREACH(name, listed_members(file, at->group))
    {
        uint32_t node = name_index_find(&netlab->lab->draft->ids, name->text);
        const struct yaml *inner = node == NO_NAME ? yaml_get(file, groups, name->text) : NULL;
        if (!yaml_spend(file, name, inner != NULL))
            return false;
        if (node != NO_NAME && at->depth == height &&
            !(netlab_inherit(netlab, netlab->nodes[node], outermost->group) &&
              netlab_inherit(netlab, netlab->nodes[node],
                             yaml_get(file, outermost->group, "node_data"))))
            return false;
        *deeper |= inner && at->depth == height;
        if (inner && at->depth < height &&
            !apply_group(netlab, groups, &(struct lineage){inner, at, at->depth + 1}, height,
                         deeper))
            return false;
    }
    return true;
}

/* A node's own groups come first, then the groups of those, and "all" last. */
static bool apply_groups(struct netlab *netlab, const struct yaml *groups)
{
    struct yaml_file *file = netlab->file;
    bool deeper = true;
    for (unsigned height = 0; deeper; height++) {
        if (height == TOPOLOGY_MAX_DEPTH)
            return yaml_fail(file, groups, "groups are nested deeper than the limit of %d",
                             TOPOLOGY_MAX_DEPTH);
        deeper = false;
        YAML_FOREACH(group, groups)
        if (is_node_group(file, group) &&
            !apply_group(netlab, groups, &(struct lineage){.group = group}, height, &deeper))
            return false;
    }
    const struct yaml *all = yaml_get(file, groups, "all");
    for (size_t i = 0; all && i < netlab->node_count; i++)
        if (!netlab_inherit(netlab, netlab->nodes[i], all))
            return false;
    return true;
}

/* bgp.as_list is another way to give nodes their bgp.as. */
static void apply_as_list(struct netlab *netlab)
{
    struct yaml_file *file = netlab->file;
    YAML_FOREACH(as, yaml_at(file, netlab->top, "bgp.as_list"))
    {
        YAML_FOREACH(name, as->key ? yaml_get(file, as, "members") : NULL)
        {
            uint32_t node = name_index_find(&netlab->lab->draft->ids, name->text);
            struct yaml *bgp = node == NO_NAME ? NULL : member(file, netlab->nodes[node], "bgp");
            if (!bgp || bgp->kind == YAML_TEXT || bgp->kind == YAML_LIST ||
                yaml_get(file, bgp, "as"))
                continue;
            struct yaml *number = member(file, bgp, "as");
            number->kind = YAML_TEXT;
            number->text = as->key;
        }
    }
}

bool netlab_read_groups(struct netlab *netlab)
{
    struct yaml_file *file = netlab->file;
    for (size_t i = 0; i < netlab->node_count; i++) {
        const struct yaml *named = yaml_get(file, netlab->nodes[i], "group");
        const char *node = netlab->lab->draft->nodes[i].id;
        if (yaml_is(named, YAML_TEXT) && !join_group(netlab, named, named->text, node))
            return false;
        YAML_FOREACH(name, named)
        if (!join_group(netlab, name, name->text, node))
            return false;
    }
    const struct yaml *groups = yaml_get(file, netlab->top, "groups");
    const struct yaml *defaults = yaml_at(file, netlab->top, "defaults.groups");
    apply_as_list(netlab);
    return create_members(netlab, groups, yaml_true(yaml_get(file, defaults, "_auto_create"))) &&
           create_members(netlab, defaults, false) && apply_groups(netlab, groups) &&
           apply_groups(netlab, defaults);
}
