/* containerlab's topology files: topology.nodes, and topology.links between their interfaces. */
#include "control/tools/topology/attributes.h"
#include "control/tools/topology/labs/lab_file.h"
#include "shared/base/memory.h"

#include <stdio.h>
#include <string.h>

#define NAME_SIZE (2 * TOPOLOGY_MAX_NAME)

struct reader {
    struct lab_file *lab;
    struct yaml_file *file;
    const struct yaml *topology;
    uint32_t *host_links; /* for each node: 0, or 1 more than its links if it may be a host */
    struct tally outside;
};

bool containerlab_recognise(const struct yaml_file *file, const struct yaml *top)
{
    return yaml_is(yaml_at(file, top, "topology.nodes"), YAML_MAP) ||
           yaml_get(file, yaml_first(yaml_at(file, top, "topology.links")), "endpoints");
}

static const char *first_text(const struct yaml_file *file, const struct yaml *const *sources,
                              size_t count, const char *path)
{
    for (size_t i = 0; i < count; i++)
        if (yaml_text(file, sources[i], path))
            return yaml_text(file, sources[i], path);
    return "";
}

/* A node's own setting, or else its group's, its kind's or the default. */
static const char *setting(const struct reader *reader, const struct yaml *node, const char *path)
{
    const struct yaml_file *file = reader->file;
    const struct yaml *sources[4] = {node, NULL, NULL,
                                     yaml_get(file, reader->topology, "defaults")};
    sources[1] = yaml_get(file, yaml_get(file, reader->topology, "groups"),
                          first_text(file, sources, COUNT_OF(sources), "group"));
    sources[2] = yaml_get(file, yaml_get(file, reader->topology, "kinds"),
                          first_text(file, sources, COUNT_OF(sources), "kind"));
    return first_text(file, sources, COUNT_OF(sources), path);
}

static bool may_be_host(const char *kind, const char *image)
{
    static const char *const routers[] = {"frr", "bird", "quagga", "holo", "vyos", "rout", "spate"};
    for (size_t i = 0; i < COUNT_OF(routers); i++)
        if (strstr(image, routers[i]))
            return false;
    return strcmp(kind, "linux") == 0;
}

static void place(struct reader *reader, const struct yaml *entry, struct draft_node *node)
{
    struct draft *draft = reader->lab->draft;
    const char *longitude = yaml_text(reader->file, entry, "labels.graph-geoCoordinateLng");
    const char *latitude = yaml_text(reader->file, entry, "labels.graph-geoCoordinateLat");
    const char *x = yaml_text(reader->file, entry, "labels.graph-posX");
    const char *y = yaml_text(reader->file, entry, "labels.graph-posY");
    if (x && y && !draft->topology->geographic) {
        draft_node_attribute(draft, node, "x", x);
        draft_node_attribute(draft, node, "y", y);
        node->router.y = 0 - node->router.y; /* a drawing's y grows downwards */
    } else if (longitude && latitude) {
        draft_node_attribute(draft, node, "longitude", longitude);
        draft_node_attribute(draft, node, "latitude", latitude);
    }
}

static bool read_node(struct reader *reader, const struct yaml *entry)
{
    struct draft *draft = reader->lab->draft;
    uint32_t number;
    if (entry->kind != YAML_MAP && entry->kind != YAML_NULL)
        return yaml_fail(reader->file, entry, "the node \"%.255s\" must be a map, or empty",
                         entry->key);
    if (!lab_declare(reader->lab, entry, entry->key, &number))
        return false;
    const char *kind = setting(reader, entry, "kind");
    const char *image = setting(reader, entry, "image");
    size_t inherited = strlen(kind) + strlen(image) + strlen(setting(reader, entry, "group"));
    struct draft_node *node = &draft->nodes[number];
    node->lan = strcmp(kind, "bridge") == 0 || strcmp(kind, "ovs-bridge") == 0;
    reader->host_links[number] = may_be_host(kind, image);
    place(reader, entry, node);
    return yaml_spend(reader->file, entry, inherited / 128);
}

/* Gives NO_NAME for an end outside the lab. */
static bool read_end(struct reader *reader, const struct yaml *end, uint32_t *node)
{
    static const char *const outside[] = {"host", "macvlan", "mgmt-net", NULL};
    const char *text = end->kind == YAML_MAP ? yaml_text(reader->file, end, "node") : end->text;
    if (!text || !*text)
        return yaml_fail(reader->file, end,
                         "an endpoint is \"NODE:INTERFACE\", or a map with a node");
    char name[NAME_SIZE];
    snprintf(name, sizeof(name), "%.*s", (int)strcspn(text, ":"), text);
    *node = name_index_find(&reader->lab->draft->ids, name);
    if (*node == NO_NAME && is_one_of(name, outside))
        return true;
    return lab_find(reader->lab, end, name, node);
}

/* Hands over vars or labels. A list of two gives a value for each end. */
static bool take_values(struct reader *reader, const struct yaml *values, const char *prefix,
                        const char *reverse)
{
    struct draft *draft = reader->lab->draft;
    YAML_FOREACH(value, yaml_is(values, YAML_MAP) ? values : NULL)
    {
        char name[NAME_SIZE];
        snprintf(name, sizeof(name), "%s%.200s%.200s", reverse, prefix, value->key);
        draft->line = value->line;
        if (value->kind == YAML_MAP) {
            snprintf(name, sizeof(name), "%.200s%.200s.", prefix, value->key);
            if (!take_values(reader, value, name, reverse))
                return false;
            continue;
        }
        bool per_end = !*reverse && value->first && value->first->next == value->last &&
                       !strcasestr(value->key, "srlg");
        if (value->kind == YAML_TEXT && !draft_link_attribute(draft, name, value->text))
            return false;
        YAML_FOREACH(item, value)
        {
            if (per_end && item == value->last)
                snprintf(name, sizeof(name), "reverse_%.200s%.200s", prefix, value->key);
            if (!draft_link_attribute(draft, name, item->text))
                return false;
        }
    }
    return true;
}

static bool read_link(struct reader *reader, const struct yaml *link)
{
    struct yaml_file *file = reader->file;
    struct draft *draft = reader->lab->draft;
    const struct yaml *single = yaml_get(file, link, "endpoint");
    const struct yaml *ends = yaml_get(file, link, "endpoints");
    struct draft_arc arc = {.to = NO_NAME, .two_way = true};
    if (!single && (!yaml_is(ends, YAML_LIST) || !ends->first || ends->first->next != ends->last))
        return yaml_fail(file, link, "a link needs two endpoints, as in [\"a:eth1\", \"b:eth1\"]");
    if (!read_end(reader, single ? single : ends->first, &arc.from) ||
        (!single && !read_end(reader, ends->last, &arc.to)))
        return false;
    if (arc.from == NO_NAME || arc.to == NO_NAME) {
        tally_add(&reader->outside, link->line, "");
        return true;
    }
    if (lab_joins_bridges(reader->lab, &arc))
        return true;
    reader->host_links[arc.from] += reader->host_links[arc.from] != 0;
    reader->host_links[arc.to] += reader->host_links[arc.to] != 0;

    /* The one end of a bridge's link that has a cost is the router's. */
    bool from_bridge = draft->nodes[arc.from].lan;
    const struct yaml *own[] = {yaml_get(file, ends->first, "vars"),
                                yaml_get(file, ends->last, "vars")};
    if (!take_values(reader, yaml_get(file, link, "labels"), "", "") ||
        !take_values(reader, yaml_get(file, link, "vars"), "", "") ||
        !take_values(reader, own[from_bridge], "", "") ||
        !take_values(reader, own[1], "", "reverse_"))
        return false;
    draft->line = link->line;
    return draft_arc(draft, &arc);
}

static void add_notes(const struct reader *reader)
{
    const struct draft *draft = reader->lab->draft;
    struct tally bridges = {0};
    struct tally hosts = {0};
    for (size_t i = 0; i < draft->node_count; i++) {
        if (draft->nodes[i].lan)
            tally_add(&bridges, 0, draft->nodes[i].id);
        if (reader->host_links[i] > 2)
            tally_add(&hosts, 0, draft->nodes[i].id);
    }
    if (bridges.count)
        topology_note(draft->topology,
                      "Bridges are taken as LANs, and not as routers: %zu in all, such as \"%s\".",
                      bridges.count, bridges.example);
    if (hosts.count)
        topology_note(draft->topology,
                      "Nodes of kind linux are taken as routers, so those with several links carry "
                      "transit traffic: %zu in all, such as \"%s\".",
                      hosts.count, hosts.example);
    if (reader->outside.count)
        topology_note(draft->topology,
                      "Links that leave the lab (host, macvlan, mgmt-net, vxlan, dummy) are left "
                      "out: %zu in all, as on line %u.",
                      reader->outside.count, reader->outside.line);
}

static bool read_all(struct reader *reader, const struct yaml *nodes)
{
    const struct yaml *links = yaml_get(reader->file, reader->topology, "links");
    if (nodes && nodes->kind != YAML_MAP && nodes->kind != YAML_NULL)
        return yaml_fail(reader->file, nodes, "topology.nodes must be a map of names");
    if (links && links->kind != YAML_LIST && links->kind != YAML_NULL)
        return yaml_fail(reader->file, links, "topology.links must be a list");
    const struct yaml *stray = yaml_get(reader->file, reader->lab->top, "links");
    if (!links && !stray && yaml_is(yaml_get(reader->file, nodes, "links"), YAML_LIST))
        stray = yaml_get(reader->file, nodes, "links");
    if (stray)
        return yaml_fail(reader->file, stray, "links must be indented as far as topology's nodes");
    YAML_FOREACH(node, nodes)
    if (!read_node(reader, node))
        return false;
    YAML_FOREACH(link, links)
    if (!read_link(reader, link))
        return false;
    add_notes(reader);
    return true;
}

bool containerlab_read(struct lab_file *lab)
{
    struct reader reader = {lab, &lab->yaml,
                            .topology = yaml_get(&lab->yaml, lab->top, "topology")};
    const struct yaml *nodes = yaml_get(&lab->yaml, reader.topology, "nodes");
    size_t count = 1;
    YAML_FOREACH(node, nodes)
    count++;
    reader.host_links = xcalloc(count, sizeof(*reader.host_links));
    bool read = read_all(&reader, nodes);
    free(reader.host_links);
    return read;
}
