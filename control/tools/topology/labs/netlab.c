#include "control/tools/topology/labs/netlab.h"

#include "shared/base/memory.h"

#include <stdio.h>
#include <string.h>

/* Other programs' files have "nodes" too, as kind's and Ansible's do. */
bool netlab_recognise(const struct yaml_file *file, const struct yaml *top)
{
    static const char *const own[] = {"defaults", "module",     "provider",
                                      "plugin",   "addressing", NULL};
    static const char *const others[] = {"apiVersion", "edges", "connections", "lab", NULL};
    bool has_own = false;
    bool has_nodes = false;
    YAML_FOREACH(item, yaml_is(top, YAML_MAP) ? top : NULL)
    {
        char word[16] = "";
        memcpy(word, item->key, strcspn(item->key, ".") % sizeof(word));
        if (is_one_of(item->key, others))
            return false;
        has_own |= is_one_of(word, own);
        has_nodes |= is_one_of(word, (const char *const[]){"nodes", "groups", "fabric", "links",
                                                           "_include", "includes", NULL});
    }
    const struct yaml *nodes = yaml_get(file, top, "nodes");
    const struct yaml *links = yaml_get(file, top, "links");
    bool created =
        yaml_at(file, top, "groups._auto_create") || yaml_get(file, top, "groups._auto_create");
    bool named = yaml_first(nodes) && (nodes->kind == YAML_MAP || nodes->first->kind == YAML_TEXT ||
                                       yaml_get(file, nodes->first, "name") ||
                                       nodes->first->first == nodes->first->last);
    return (has_own && has_nodes) || created ||
           (named && (links || (nodes == top->first && !nodes->next)));
}

bool netlab_refuse_include(struct netlab *netlab, const struct yaml *map)
{
    const struct yaml *include = yaml_get(netlab->file, map, "_include");
    return !include || yaml_fail(netlab->file, include,
                                 "_include is not supported: put the other file's content here");
}

const char *netlab_setting(const struct netlab *netlab, uint32_t node, const char *path)
{
    const struct yaml *sources[] = {netlab->nodes[node], netlab->top,
                                    yaml_get(netlab->file, netlab->top, "defaults")};
    for (size_t i = 0; i < COUNT_OF(sources); i++)
        if (yaml_text(netlab->file, sources[i], path))
            return yaml_text(netlab->file, sources[i], path);
    return NULL;
}

void netlab_add_source(struct netlab *netlab, struct link_source source)
{
    if (source.links)
        APPEND(netlab->sources, netlab->source_count, netlab->source_capacity, source);
}

bool netlab_inherit(struct netlab *netlab, struct yaml *node, const struct yaml *from)
{
    static const char *const keys[] = {"device", "role", "isis", "ospf", "bgp", "clone"};
    struct yaml_file *file = netlab->file;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const struct yaml *value = yaml_get(file, from, keys[i]);
        struct yaml *own = yaml_get(file, node, keys[i]);
        if (value &&
            !yaml_inherit(file, own ? own : yaml_add(file, node, keys[i], value->line), value))
            return false;
    }
    return yaml_spend(file, node, 1);
}

static bool add_node(struct netlab *netlab, const char *name, struct yaml *settings)
{
    uint32_t number;
    if (!lab_declare(netlab->lab, settings, name, &number))
        return false;
    APPEND(netlab->nodes, netlab->node_count, netlab->node_capacity, settings);
    return yaml_spend(netlab->file, settings, 1 + strlen(name) / 64);
}

bool netlab_create_node(struct netlab *netlab, const char *name, unsigned line)
{
    return name_index_find(&netlab->lab->draft->ids, name) != NO_NAME ||
           add_node(netlab, name, yaml_add(netlab->file, NULL, NULL, line));
}

static bool read_nodes(struct netlab *netlab, const struct yaml *nodes, const char *prefix,
                       unsigned depth);

/* A component's nodes are named NODE_INNER, and inherit from the node that includes it. */
static bool include_component(struct netlab *netlab, const char *name, const struct yaml *node,
                              unsigned depth)
{
    struct yaml_file *file = netlab->file;
    const struct yaml *include = yaml_get(file, node, "include");
    const struct yaml *component =
        yaml_get(file, yaml_get(file, netlab->top, "components"), include->text);
    if (!component)
        return yaml_fail(file, include, "there is no component \"%.255s\"", include->text);
    if (depth == TOPOLOGY_MAX_DEPTH || strlen(name) > TOPOLOGY_MAX_NAME)
        return yaml_fail(file, include, "components are nested deeper than the limit of %d",
                         TOPOLOGY_MAX_DEPTH);
    struct yaml *copy = yaml_add(file, NULL, NULL, include->line);
    const char *prefix = yaml_keep(file, xasprintf("%s_", name));
    size_t first = netlab->node_count;
    if (!yaml_inherit(file, copy, component) || !yaml_spend(file, include, strlen(name) / 32) ||
        !read_nodes(netlab, yaml_get(file, copy, "nodes"), prefix, depth + 1))
        return false;
    netlab_add_source(netlab, (struct link_source){yaml_get(file, copy, "links"), prefix, NULL});
    for (size_t i = first; i < netlab->node_count; i++)
        if (!netlab_inherit(netlab, netlab->nodes[i], node) ||
            !netlab_inherit(netlab, netlab->nodes[i], copy))
            return false;
    return true;
}

static bool read_nodes(struct netlab *netlab, const struct yaml *nodes, const char *prefix,
                       unsigned depth)
{
    struct yaml_file *file = netlab->file;
    if (yaml_is(nodes, YAML_TEXT))
        return yaml_fail(file, nodes, "nodes must be a list or a map");
    if (!netlab_refuse_include(netlab, nodes))
        return false;
    YAML_FOREACH(item, nodes)
    {
        struct yaml *node = item;
        const char *given = item->key ? item->key : yaml_text(file, item, "name");
        if (!item->key && item->kind == YAML_TEXT) {
            given = item->text;
            node = yaml_add(file, NULL, NULL, item->line);
        } else if (!given && item->kind == YAML_MAP && item->first && !item->first->next) {
            node = item->first;
            given = node->key;
        }
        if (!given || (node->kind != YAML_MAP && node->kind != YAML_NULL))
            return yaml_fail(file, item, "a node is a name, perhaps with a map of settings");
        char name[NETLAB_NAME_SIZE];
        snprintf(name, sizeof(name), "%s%s", prefix, given);
        if (!(yaml_get(file, node, "include") ? include_component(netlab, name, node, depth)
                                              : add_node(netlab, name, node)))
            return false;
    }
    return true;
}

/* A NET is an area, a system ID of six bytes and a selector. */
static bool take_area(struct netlab *netlab, uint32_t number)
{
    const size_t tail = strlen(".0000.0000.0000.00");
    const char *net = yaml_text(netlab->file, netlab->nodes[number], "isis.net");
    const char *area = netlab_setting(netlab, number, "isis.area");
    char text[NETLAB_NAME_SIZE];
    if (net && strlen(net) > tail)
        snprintf(text, sizeof(text), "%.*s", (int)(strlen(net) - tail), net);
    else
        snprintf(text, sizeof(text), "%.*s", NETLAB_NAME_SIZE - 1, area ? area : "49.0001");
    struct draft *draft = netlab->lab->draft;
    return draft_text(draft, "an area", text, &draft->nodes[number].router.area);
}

/* Every router is level 2 by default, and then areas make no difference. */
static bool take_levels(struct netlab *netlab)
{
    static const char *const types[] = {"", "level-1", "level-2", "level-1-2"};
    struct draft *draft = netlab->lab->draft;
    bool matter = false;
    for (uint32_t i = 0; i < netlab->node_count; i++) {
        const char *type = netlab_setting(netlab, i, "isis.type");
        uint8_t levels = type ? TOPOLOGY_BOTH_LEVELS : TOPOLOGY_LEVEL_2;
        while (type && levels && strcmp(type, types[levels]) != 0)
            levels--;
        if (!levels)
            return yaml_fail(netlab->file, netlab->nodes[i],
                             "the isis.type of \"%s\" must be level-1, level-2 or level-1-2",
                             draft->nodes[i].id);
        /* A host runs no IS-IS, and is reached through whichever router it is on. */
        draft->nodes[i].router.levels = draft->nodes[i].router.overloaded ? 0 : levels;
        matter |= levels != TOPOLOGY_LEVEL_2;
    }
    for (uint32_t i = 0; i < netlab->node_count; i++) {
        struct draft_node *node = &draft->nodes[i];
        bool given = netlab_setting(netlab, i, "isis.area") ||
                     yaml_text(netlab->file, netlab->nodes[i], "isis.net");
        draft->line = node->line;
        if (node->router.levels && (matter || given) && !take_area(netlab, i))
            return false;
        if (!matter && !given)
            node->router.levels = 0;
    }
    return true;
}

static bool take_roles(struct netlab *netlab)
{
    static const char *const host_devices[] = {"linux", "dnsmasq", "kea", NULL};
    struct draft *draft = netlab->lab->draft;
    struct tally hosts = {0};
    struct tally bridges = {0};
    for (uint32_t i = 0; i < netlab->node_count; i++) {
        const struct yaml *clone = yaml_get(netlab->file, netlab->nodes[i], "clone");
        if (clone)
            return yaml_fail(netlab->file, clone,
                             "the node.clone plugin is not supported: list each node");
        const char *role = yaml_text(netlab->file, netlab->nodes[i], "role");
        const char *device = netlab_setting(netlab, i, "device");
        struct draft_node *node = &draft->nodes[i];
        node->lan = role && strcmp(role, "bridge") == 0;
        node->router.overloaded =
            role ? strcmp(role, "host") == 0 : device && is_one_of(device, host_devices);
        if (node->lan || node->router.overloaded)
            tally_add(node->lan ? &bridges : &hosts, node->line, node->id);
    }
    if (hosts.count)
        topology_note(draft->topology,
                      "Hosts are reached but carry no transit traffic, like overloaded routers: "
                      "%zu in all, such as \"%s\". \"role: router\" changes that.",
                      hosts.count, hosts.example);
    if (bridges.count)
        topology_note(draft->topology,
                      "Bridges are taken as LANs, and not as routers: %zu in all, such as \"%s\".",
                      bridges.count, bridges.example);
    return true;
}

static bool read_all(struct netlab *netlab)
{
    static const char *const holders[] = {"vlans", "vrfs"};
    struct yaml_file *file = netlab->file;
    struct yaml *top = netlab->top;
    const struct yaml *includes = yaml_get(file, top, "includes");
    if (includes)
        return yaml_fail(file, includes,
                         "includes is not supported: put the other file's content here");
    if (!yaml_nest_dotted_keys(file, top) || !netlab_refuse_include(netlab, top))
        return false;
    const struct yaml *groups = yaml_get(file, top, "groups");
    if (groups && groups->kind != YAML_MAP && groups->kind != YAML_NULL)
        return yaml_fail(file, groups, "groups must be a map");
    if (!read_nodes(netlab, yaml_get(file, top, "nodes"), "", 0) || !netlab_add_fabric(netlab))
        return false;
    netlab_add_source(netlab, (struct link_source){yaml_get(file, top, "links"), "", NULL});
    for (size_t i = 0; i < COUNT_OF(holders); i++)
        YAML_FOREACH(holder, yaml_get(file, top, holders[i]))
    netlab_add_source(netlab, (struct link_source){yaml_get(file, holder, "links"), "", holder});
    return netlab_read_groups(netlab) && take_roles(netlab) && take_levels(netlab) &&
           netlab_read_links(netlab);
}

bool netlab_read(struct lab_file *lab)
{
    struct netlab netlab = {.lab = lab, .file = &lab->yaml, .top = lab->top};
    bool read = read_all(&netlab);
    free(netlab.nodes);
    free(netlab.sources);
    return read;
}
