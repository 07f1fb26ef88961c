/* GraphML. Attributes are declared as keys, and given as data under their key's ID.
 */
#include "control/tools/topology/drawings/graphml.h"

#include "control/tools/topology/formats.h"
#include "shared/base/memory.h"

#include <string.h>

#define MAX_KEYS 1000

enum domain {
    FOR_NODES,
    FOR_EDGES,
    DOMAINS
};

struct key {
    char *id, *name;
    char *fallback; /* its default, or NULL */
    bool is_for[DOMAINS];
    uint32_t last_node; /* that gave it a value */
};

/* What holds inside an open element. */
struct context {
    uint32_t node; /* or NO_NAME */
    bool directed;
    bool in_edge;
    bool in_data; /* where no element is GraphML's own */
    bool foreign; /* data here describes neither that node nor that edge */
    struct key *key;
};

struct parser {
    struct draft *draft;
    enum domain pass;
    unsigned depth;
    struct context open[TOPOLOGY_MAX_DEPTH + 1];
    size_t graphs;
    struct key keys[MAX_KEYS];
    size_t key_count;
    struct table key_index[DOMAINS];
    const struct key *defaults[MAX_KEYS];
    size_t default_count;
    struct graphml_node *nodes;
    size_t node_count, node_capacity;
    struct drawing drawing;
    struct yed yed;
    bool is_drawing;
    struct draft_arc arc;
    unsigned edge_line;
    struct tally to_groups;
};

static bool open_key(struct parser *parser, struct context *context, const char **attributes)
{
    if (parser->key_count == MAX_KEYS)
        return draft_fail(parser->draft, "there are more keys than the limit of %d", MAX_KEYS);
    const char *id = xml_attribute(attributes, "id", "");
    const char *domain = xml_attribute(attributes, "for", "all");
    const char *name = xml_attribute(attributes, "attr.name", id);
    if (strlen(name) > TOPOLOGY_MAX_NAME)
        return draft_fail(parser->draft, "a key's name is longer than the limit of %d bytes",
                          TOPOLOGY_MAX_NAME);
    bool all = strcmp(domain, "all") == 0;
    struct key *key = context->key = &parser->keys[parser->key_count];
    *key = (struct key){
        .id = xstrdup(id),
        .name = xstrdup(name),
        .last_node = NO_NAME,
        .is_for = {all || strcmp(domain, "node") == 0, all || strcmp(domain, "edge") == 0},
    };
    for (int i = 0; i < DOMAINS; i++)
        if (key->is_for[i] && name_index_find(&parser->key_index[i], id) == NO_NAME)
            name_index_add(&parser->key_index[i], key->id, (uint32_t)parser->key_count);
    parser->key_count++;
    parser->is_drawing |=
        xml_attribute(attributes, "yfiles.type", NULL) || strcmp(name, "NodeGeometry") == 0;
    return true;
}

static void open_data(struct parser *parser, struct context *context, const char *id)
{
    uint32_t key = name_index_find(&parser->key_index[parser->pass], id);
    context->in_data = true;
    context->key = key == NO_NAME ? NULL : &parser->keys[key];
    /* yFiles keeps there how a folder looks when it is closed. */
    context->foreign |= context->key && strstr(context->key->name, "ViewState");
    context->foreign |= context->in_edge != (parser->pass == FOR_EDGES) ||
                        (!context->in_edge && context->node == NO_NAME);
    bool of_node = !context->foreign && !context->in_edge;
    parser->yed.node = of_node ? &parser->draft->nodes[context->node] : NULL;
    parser->yed.facts = of_node ? &parser->nodes[context->node] : NULL;
}

static bool is_label(const struct key *key)
{
    return is_one_of(key->name, (const char *const[]){"label", "Edge Label", NULL});
}

static bool take_data(struct parser *parser, const struct context *context, const struct key *key,
                      const char *text)
{
    if (context->in_edge && is_label(key)) {
        struct label label;
        label_from_text(&label, text, label_is_html(text));
        drawing_edge_label(&parser->drawing, &label, AT_MIDDLE);
        return true;
    }
    if (context->in_edge)
        return drawing_attribute(&parser->drawing, key->name, text);
    parser->nodes[context->node].named |= is_label(key);
    return drawing_spend(&parser->drawing, 1 + strlen(text) / 128) &&
           draft_node_attribute(parser->draft, &parser->draft->nodes[context->node], key->name,
                                text);
}

static bool take_defaults(struct parser *parser, const struct context *context)
{
    for (size_t i = 0; i < parser->default_count; i++) {
        const struct key *key = parser->defaults[i];
        bool wanted =
            key->is_for[parser->pass] && (context->in_edge || key->last_node != context->node);
        if (!(wanted ? take_data(parser, context, key, key->fallback)
                     : drawing_spend(&parser->drawing, 1)))
            return false;
    }
    return true;
}

static bool open_node(struct parser *parser, struct context *context, const char **attributes)
{
    context->foreign = context->in_edge = false;
    if (parser->pass != FOR_NODES)
        return true;
    if (context->node != NO_NAME)
        parser->nodes[context->node].has_members = true;
    if (!draft_declare(parser->draft, xml_attribute(attributes, "id", ""), &context->node))
        return false;
    bool is_folder = xml_attribute(attributes, "yfiles.foldertype", NULL) != NULL;
    APPEND(parser->nodes, parser->node_count, parser->node_capacity,
           (struct graphml_node){.is_folder = is_folder});
    return true;
}

static bool find_end(struct parser *parser, const char *id, uint32_t *node)
{
    *node = name_index_find(&parser->draft->ids, id);
    return *node != NO_NAME ||
           draft_fail(parser->draft,
                      "a link ends at \"%.255s\", which the file does not list as a node", id);
}

static bool open_edge(struct parser *parser, struct context *context, const char **attributes)
{
    const char *source = xml_attribute(attributes, "source", NULL);
    const char *target = xml_attribute(attributes, "target", NULL);
    if (!source || !target)
        return draft_fail(parser->draft, "this edge needs a source and a target");
    if (context->in_edge)
        return draft_fail(parser->draft, "an edge inside an edge is not supported");
    context->in_edge = true;
    context->foreign = false;
    if (parser->pass != FOR_EDGES)
        return true;

    const char *directed = xml_attribute(attributes, "directed", context->directed ? "1" : "0");
    struct draft_arc *arc = &parser->arc;
    *arc = (struct draft_arc){.two_way = strcmp(directed, "true") != 0 && *directed != '1'};
    if (!find_end(parser, source, &arc->from) || !find_end(parser, target, &arc->to))
        return false;
    struct graphml_node *ends[] = {&parser->nodes[arc->from], &parser->nodes[arc->to]};
    if (ends[0]->has_members || ends[1]->has_members || ends[0]->is_note || ends[1]->is_note) {
        uint32_t other = ends[0]->has_members || ends[0]->is_note ? arc->from : arc->to;
        tally_add(&parser->to_groups, parser->draft->line,
                  draft_node_name(&parser->draft->nodes[other]));
        ends[0]->linked = ends[1]->linked = context->foreign = true;
        return true;
    }
    ends[0]->linked = ends[1]->linked = true;
    parser->edge_line = parser->draft->line;
    parser->yed.has_arrows = false;
    return take_defaults(parser, context);
}

static bool close_edge(struct parser *parser)
{
    const struct yed *yed = &parser->yed;
    struct draft_arc arc = parser->arc;
    bool reversed =
        yed->has_arrows && drawing_follow_arrows(&arc, yed->source_arrow, yed->target_arrow);
    parser->is_drawing |= yed->has_arrows;
    parser->draft->line = parser->edge_line;
    return drawing_edge(&parser->drawing, arc, reversed);
}

static bool open_graph(struct parser *parser, struct context *context, const char **attributes)
{
    const char *edges = xml_attribute(attributes, "edgedefault", NULL);
    context->directed = edges ? strcmp(edges, "directed") == 0 : context->directed;
    context->foreign = true;
    parser->graphs += parser->pass == FOR_NODES && parser->depth == 2;
    return true;
}

static bool open_element(void *self, const char *element, const char **attributes, const char *text)
{
    struct parser *parser = self;
    struct draft *draft = parser->draft;
    struct context *context = &parser->open[++parser->depth];
    *context = context[-1];
    if (context->in_data) {
        if (!context->foreign)
            yed_open(&parser->yed, parser->depth, element, attributes, text);
        return true;
    }
    if (strcmp(element, "key") == 0)
        return parser->pass != FOR_NODES || open_key(parser, context, attributes);
    if (strcmp(element, "node") == 0)
        return open_node(parser, context, attributes);
    if (strcmp(element, "edge") == 0)
        return open_edge(parser, context, attributes);
    if (strcmp(element, "graph") == 0)
        return open_graph(parser, context, attributes);
    if (strcmp(element, "hyperedge") == 0)
        return draft_fail(draft, "hyperedges are not supported: a link joins two routers");
    if (strcmp(element, "locator") == 0)
        return draft_fail(draft, "a graph in another file (<locator>) is not supported");
    if (strcmp(element, "data") == 0)
        open_data(parser, context, xml_attribute(attributes, "key", ""));
    else
        context->foreign = true;
    context->in_data |= strcmp(element, "default") == 0;
    return true;
}

static void keep_default(struct parser *parser, struct key *key, const char *text)
{
    /* One name for all would be no name. */
    if (!key->fallback && !is_label(key) && strcasecmp(key->name, "name") != 0) {
        key->fallback = xstrdup(text);
        parser->defaults[parser->default_count++] = key;
    }
}

static bool close_element(void *self, const char *element, const char *text)
{
    struct parser *parser = self;
    const struct context *context = &parser->open[parser->depth--];
    if (context[-1].in_data) {
        if (!context->foreign)
            yed_close(&parser->yed, parser->depth + 1, element, text);
        return true;
    }
    if (strcmp(element, "default") == 0 && context->key && *text)
        keep_default(parser, context->key, text);
    if (context->foreign)
        return true;
    if (strcmp(element, "data") == 0 && context->key && *text) {
        context->key->last_node = context->node;
        return take_data(parser, context, context->key, text);
    }
    if (strcmp(element, "node") == 0 && parser->pass == FOR_NODES)
        return take_defaults(parser, context);
    return strcmp(element, "edge") != 0 || parser->pass != FOR_EDGES || close_edge(parser);
}

/* Titles, legends and frames are nodes to yEd. */
static bool is_decoration(const struct graphml_node *node, bool others_have_labels)
{
    if (node->is_note || node->linked)
        return node->is_note;
    return node->is_folder || node->wordy || (node->no_fill && node->no_border) ||
           (node->drawn && !node->has_label && !node->named && others_have_labels);
}

static bool sort_out_nodes(struct parser *parser)
{
    struct draft *draft = parser->draft;
    struct tally groups = {0};
    struct tally texts = {0};
    bool has_labels = false;
    for (size_t i = 0; i < parser->node_count; i++)
        has_labels |= parser->nodes[i].linked && parser->nodes[i].has_label;
    for (size_t i = 0; i < parser->node_count; i++) {
        const struct graphml_node *facts = &parser->nodes[i];
        struct draft_node *node = &draft->nodes[i];
        draft->line = node->line;
        if (facts->has_members || is_decoration(facts, has_labels)) {
            drawing_omit(node);
            tally_add(facts->has_members ? &groups : &texts, node->line, draft_node_name(node));
        } else if (facts->wordy) {
            return draft_fail(draft, "a router's name is longer than the limit of %d bytes",
                              TOPOLOGY_MAX_NAME);
        }
    }
    if (groups.count)
        topology_note(draft->topology,
                      "Groups are no routers, and their members are: %zu in all, such as \"%s\".",
                      groups.count, groups.example);
    if (texts.count)
        topology_note(draft->topology,
                      "Notes, free text and empty shapes are left out: %zu in all, such as "
                      "\"%s\" on line %u.",
                      texts.count, texts.example, texts.line);
    if (parser->to_groups.count)
        topology_note(draft->topology,
                      "Edges that end at a group or a note, and not at a router, are left out: "
                      "%zu in all, such as the one to \"%s\" on line %u.",
                      parser->to_groups.count, parser->to_groups.example, parser->to_groups.line);
    if (parser->graphs > 1)
        topology_note(draft->topology, "The file's %zu graphs are taken as one network.",
                      parser->graphs);
    return true;
}

bool graphml_read(struct draft *draft, const struct input *input)
{
    draft->topology->format = "GraphML";
    struct parser *parser = xcalloc(1, sizeof(*parser));
    parser->draft = parser->drawing.draft = draft;
    parser->yed.drawing = &parser->drawing;
    parser->open[0] = (struct context){.node = NO_NAME, .foreign = true};
    for (int i = 0; i < DOMAINS; i++)
        parser->key_index[i] = name_index_create();

    static const struct xml_handlers handlers = {"graphml", open_element, close_element};
    bool read = xml_read(draft, input, &handlers, parser);
    parser->pass = FOR_EDGES;
    read = read && xml_read(draft, input, &handlers, parser) && sort_out_nodes(parser);
    drawing_finish(&parser->drawing, parser->is_drawing);

    for (size_t i = 0; i < parser->key_count; i++) {
        free(parser->keys[i].id);
        free(parser->keys[i].name);
        free(parser->keys[i].fallback);
    }
    for (int i = 0; i < DOMAINS; i++)
        table_clear(&parser->key_index[i]);
    free(parser->nodes);
    free(parser);
    return read;
}
