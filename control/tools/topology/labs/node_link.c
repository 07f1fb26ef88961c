/* Node-link JSON, as NetworkX and D3 write it: "nodes" with an "id", and "links" or "edges". */
#include "control/tools/topology/attributes.h"
#include "control/tools/topology/labs/lab_file.h"

#include <stdio.h>
#include <string.h>

static const struct yaml *find_links(const struct yaml_file *file, const struct yaml *top)
{
    const struct yaml *links = yaml_get(file, top, "links");
    return links ? links : yaml_get(file, top, "edges");
}

bool node_link_recognise(const struct yaml_file *file, const struct yaml *top)
{
    const struct yaml *links = find_links(file, top);
    const struct yaml *nodes = yaml_get(file, top, "nodes");
    return yaml_is(nodes, YAML_LIST) && yaml_is(nodes->first, YAML_MAP) &&
           yaml_is(links, YAML_LIST) &&
           (links->first
                ? yaml_get(file, links->first, "source") && yaml_get(file, links->first, "target")
                : yaml_get(file, top, "multigraph") != NULL);
}

/* NetworkX writes a tuple as a list. */
static bool read_id(struct lab_file *lab, const struct yaml *id, char *text, size_t size)
{
    size_t length = (size_t)snprintf(text, size, "%s", id->text);
    YAML_FOREACH(part, id)
    if (length < size)
        length +=
            (size_t)snprintf(text + length, size - length, "%s%s", length ? "_" : "", part->text);
    lab->draft->line = id->line;
    return id->kind != YAML_MAP || draft_fail(lab->draft, "an ID must be a name or a number");
}

static bool read_node(struct lab_file *lab, const struct yaml *entry)
{
    struct draft *draft = lab->draft;
    const struct yaml *id = yaml_get(&lab->yaml, entry, "id");
    char name[TOPOLOGY_MAX_NAME + 2];
    uint32_t number;
    /* D3's links count the nodes of a file that gives no IDs. */
    snprintf(name, sizeof(name), "%zu", draft->node_count);
    draft->line = entry->line;
    if (entry->kind != YAML_MAP)
        return draft_fail(draft, "a node must be an object");
    if ((id && !read_id(lab, id, name, sizeof(name))) || !draft_declare(draft, name, &number))
        return false;
    struct draft_node *node = &draft->nodes[number];
    YAML_FOREACH(value, entry)
    if (value->kind == YAML_TEXT && !draft_node_attribute(draft, node, value->key, value->text))
        return false;
    const struct yaml *place = yaml_get(&lab->yaml, entry, "pos");
    if (yaml_is(place, YAML_LIST) && place->first && place->first->next) {
        draft_node_attribute(draft, node, "x", place->first->text);
        draft_node_attribute(draft, node, "y", place->first->next->text);
    }
    return true;
}

static bool read_end(struct lab_file *lab, const struct yaml *link, const char *key, uint32_t *node)
{
    const struct yaml *id = yaml_get(&lab->yaml, link, key);
    const struct yaml *inner = yaml_get(&lab->yaml, id, "id");
    char name[TOPOLOGY_MAX_NAME + 2];
    if (!id)
        return yaml_fail(&lab->yaml, link, "this edge needs a source and a target");
    return read_id(lab, inner ? inner : id, name, sizeof(name)) && lab_find(lab, id, name, node);
}

static bool read_link(struct lab_file *lab, const struct yaml *link, bool directed)
{
    static const char *const own[] = {"source", "target", "key", NULL};
    struct draft_arc arc = {.two_way = !directed};
    if (!read_end(lab, link, "source", &arc.from) || !read_end(lab, link, "target", &arc.to))
        return false;
    lab->draft->line = link->line;
    YAML_FOREACH(value, link)
    {
        if (is_one_of(value->key, own) || value->kind == YAML_MAP)
            continue;
        if (!draft_link_attribute(lab->draft, value->key, value->text))
            return false;
        YAML_FOREACH(item, value)
        if (!draft_link_attribute(lab->draft, value->key, item->text))
            return false;
    }
    return draft_arc(lab->draft, &arc);
}

bool node_link_read(struct lab_file *lab)
{
    bool directed = yaml_true(yaml_get(&lab->yaml, lab->top, "directed"));
    YAML_FOREACH(node, yaml_get(&lab->yaml, lab->top, "nodes"))
    if (!read_node(lab, node))
        return false;
    YAML_FOREACH(link, find_links(&lab->yaml, lab->top))
    if (!read_link(lab, link, directed))
        return false;
    return true;
}
