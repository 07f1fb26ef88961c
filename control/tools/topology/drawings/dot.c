/* The grammar of Graphviz's DOT language, with its scopes for default attributes. */
#include "control/tools/topology/formats.h"

#include "control/tools/topology/drawings/dot_graph.h"
#include "control/tools/topology/drawings/dot_lexer.h"
#include "shared/base/memory.h"

#include <string.h>

/* Ends each operand of a statement. */
#define END_OF_OPERAND NO_NAME
/* Added to a subgraph's number, where an operand is one. */
#define SUBGRAPH_OPERAND TOPOLOGY_MAX_ROUTERS

struct defaults {
    dot_chain node, edge;
};

/* A named subgraph may be opened again, and keeps its members and its defaults. */
struct subgraph {
    struct defaults own;
    uint32_t *members;
    size_t member_count, member_capacity;
};

struct scope {
    uint32_t subgraph;
    struct defaults defaults;
    unsigned depth;
};

struct named_subgraph {
    struct subgraph_name {
        uint64_t parent, hash;
    } name;
    uint32_t number;
};

/* An edge that a later statement may name again: any in a strict graph, or one with a key. */
struct named_edge {
    struct edge_name {
        uint32_t tail, head;
        uint64_t key;
    } name;
    uint32_t number;
};

struct parser {
    struct dot_lexer lexer;
    struct dot_graph graph;
    struct draft *draft;
    bool strict;
    struct subgraph *subgraphs; /* the first is the graph itself, and lists no members */
    size_t subgraph_count, subgraph_capacity;
    struct table subgraph_names, edge_names;
    uint32_t *operands; /* a stack, of the statements that are open */
    size_t operand_count, operand_capacity;
};

static bool advance(struct parser *parser)
{
    return dot_advance(&parser->lexer);
}

static bool at(const struct parser *parser, int token)
{
    return parser->lexer.token == token;
}

static bool expect(struct parser *parser, int token, const char *what)
{
    return at(parser, token) ? advance(parser) : dot_expected(&parser->lexer, what);
}

static bool read_attribute(struct parser *parser, dot_chain *chain)
{
    struct dot_lexer *lexer = &parser->lexer;
    if (at(parser, DOT_ID) && lexer->length > TOPOLOGY_MAX_NAME)
        return draft_fail(parser->draft, "an attribute's name is longer than the limit of %d bytes",
                          TOPOLOGY_MAX_NAME);
    struct dot_setting setting = {.name = dot_keep_text(&parser->graph, lexer->text)};
    if (!expect(parser, DOT_ID, "an attribute or ]") ||
        !expect(parser, '=', "= after the attribute's name"))
        return false;
    setting.value = dot_keep_text(&parser->graph, lexer->text);
    setting.html = lexer->html;
    return expect(parser, DOT_ID, "the attribute's value") &&
           dot_set(&parser->graph, chain, setting) &&
           (!(at(parser, ',') || at(parser, ';')) || advance(parser));
}

static bool read_attributes(struct parser *parser, dot_chain *chain)
{
    *chain = 0;
    while (at(parser, '[')) {
        if (!advance(parser))
            return false;
        while (!at(parser, ']'))
            if (!read_attribute(parser, chain))
                return false;
        if (!advance(parser))
            return false;
    }
    return true;
}

static bool read_defaults(struct parser *parser, struct scope *scope)
{
    int kind = parser->lexer.token;
    dot_chain given;
    if (!advance(parser))
        return false;
    if (!at(parser, '['))
        return dot_expected(&parser->lexer, "[ after graph, node or edge, which are keywords");
    if (!read_attributes(parser, &given))
        return false;
    struct defaults *own = &parser->subgraphs[scope->subgraph].own;
    bool node = kind == DOT_NODE;
    return kind == DOT_GRAPH ||
           (dot_set_all(&parser->graph, node ? &own->node : &own->edge, given) &&
            dot_set_all(&parser->graph, node ? &scope->defaults.node : &scope->defaults.edge,
                        given));
}

static bool push_operand(struct parser *parser, uint32_t operand)
{
    APPEND(parser->operands, parser->operand_count, parser->operand_capacity, operand);
    return drawing_spend(&parser->graph.drawing, operand != END_OF_OPERAND);
}

static bool add_member(struct parser *parser, const struct scope *scope, uint32_t node)
{
    struct subgraph *subgraph = &parser->subgraphs[scope->subgraph];
    if (scope->subgraph)
        APPEND(subgraph->members, subgraph->member_count, subgraph->member_capacity, node);
    return drawing_spend(&parser->graph.drawing, scope->subgraph != 0);
}

static bool add_node(struct parser *parser, const struct scope *scope, const char *id)
{
    struct dot_graph *graph = &parser->graph;
    uint32_t node;
    if (!draft_node(parser->draft, id, &node))
        return false;
    if (node == graph->node_count)
        APPEND(graph->nodes, graph->node_count, graph->node_capacity, scope->defaults.node);
    return push_operand(parser, node) && add_member(parser, scope, node);
}

/* Ports say only where a line meets a shape. */
static bool skip_ports(struct parser *parser)
{
    for (int i = 0; i < 2 && at(parser, ':'); i++)
        if (!advance(parser) || !expect(parser, DOT_ID, "a port after :"))
            return false;
    return true;
}

/* Reads "a:port, b", or "name = value", which sets an attribute of the graph and gives no nodes. */
static bool read_nodes(struct parser *parser, const struct scope *scope, bool first)
{
    for (;; first = false) {
        if (!at(parser, DOT_ID))
            return dot_expected(&parser->lexer, first ? "a statement or }" : "a node");
        char id[TOPOLOGY_MAX_NAME + 2] = "";
        memcpy(id, parser->lexer.text, strnlen(parser->lexer.text, sizeof(id) - 1));
        unsigned line = parser->draft->line;
        if (!advance(parser))
            return false;
        if (first && at(parser, '='))
            return advance(parser) && expect(parser, DOT_ID, "the attribute's value");
        unsigned next_line = parser->draft->line;
        parser->draft->line = line;
        if (!add_node(parser, scope, id))
            return false;
        parser->draft->line = next_line;
        if (!skip_ports(parser))
            return false;
        if (!at(parser, ','))
            return true;
        if (!advance(parser))
            return false;
    }
}

static bool read_body(struct parser *parser, struct scope *scope);

static bool open_subgraph(struct parser *parser, const struct scope *outer, uint32_t *number)
{
    bool keyword = at(parser, DOT_SUBGRAPH);
    if (keyword && !advance(parser))
        return false;
    *number = (uint32_t)parser->subgraph_count;
    if (keyword && at(parser, DOT_ID)) {
        struct subgraph_name name = {outer->subgraph,
                                     hash_bytes(parser->lexer.text, parser->lexer.length)};
        bool added;
        struct named_subgraph *named = table_insert(&parser->subgraph_names, &name, &added);
        if (added)
            named->number = *number;
        *number = named->number;
        if (!advance(parser))
            return false;
    }
    if (*number > DOT_MAX_SUBGRAPHS)
        return draft_fail(parser->draft, "there are more subgraphs than the limit of %d",
                          DOT_MAX_SUBGRAPHS);
    if (*number == parser->subgraph_count)
        APPEND(parser->subgraphs, parser->subgraph_count, parser->subgraph_capacity,
               (struct subgraph){0});
    return true;
}

static int compare_nodes(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static bool read_subgraph(struct parser *parser, const struct scope *outer)
{
    struct scope scope = {.defaults = outer->defaults, .depth = outer->depth + 1};
    if (scope.depth >= TOPOLOGY_MAX_DEPTH)
        return draft_fail(parser->draft, "subgraphs are nested deeper than the limit of %d",
                          TOPOLOGY_MAX_DEPTH);
    if (!open_subgraph(parser, outer, &scope.subgraph))
        return false;
    struct defaults own = parser->subgraphs[scope.subgraph].own;
    if (!dot_set_all(&parser->graph, &scope.defaults.node, own.node) ||
        !dot_set_all(&parser->graph, &scope.defaults.edge, own.edge) || !read_body(parser, &scope))
        return false;

    struct subgraph *subgraph = &parser->subgraphs[scope.subgraph];
    uint32_t *members = subgraph->members;
    size_t count = subgraph->member_count;
    if (count)
        qsort(members, count, sizeof(*members), compare_nodes);
    subgraph->member_count = 0;
    for (size_t i = 0; i < count; i++) {
        if (subgraph->member_count && members[subgraph->member_count - 1] == members[i])
            continue;
        members[subgraph->member_count++] = members[i];
        if (!add_member(parser, outer, members[i]))
            return false;
    }
    return push_operand(parser, SUBGRAPH_OPERAND + scope.subgraph);
}

/* What a statement gives to each of its edges. */
struct edge_attributes {
    dot_chain given, with_defaults;
    uint64_t key; /* 0 if there is none */
    unsigned line;
};

static bool add_edge(struct parser *parser, uint32_t tail, uint32_t head,
                     const struct edge_attributes *attributes)
{
    struct dot_graph *graph = &parser->graph;
    if (parser->strict || attributes->key) {
        bool swap = !graph->directed && tail > head;
        struct edge_name name = {swap ? head : tail, swap ? tail : head,
                                 parser->strict ? 0 : attributes->key};
        bool added;
        struct named_edge *named = table_insert(&parser->edge_names, &name, &added);
        if (!added)
            return drawing_spend(&graph->drawing, 1) &&
                   dot_set_all(graph, &graph->edges[named->number].attributes, attributes->given);
        named->number = (uint32_t)graph->edge_count;
    }
    if (graph->edge_count == DOT_MAX_EDGES)
        return draft_fail(parser->draft, "there are more edges than the limit of %d for DOT",
                          DOT_MAX_EDGES);
    APPEND(graph->edges, graph->edge_count, graph->edge_capacity,
           (struct dot_edge){tail, head, attributes->with_defaults, attributes->line});
    return true;
}

struct operand {
    const uint32_t *nodes;
    size_t count;
};

/* A subgraph stands for the members that it has once the statement ends. */
static struct operand next_operand(const struct parser *parser, size_t *position)
{
    struct operand operand = {parser->operands + *position, 0};
    while (operand.nodes[operand.count] != END_OF_OPERAND)
        operand.count++;
    *position += operand.count + 1;
    if (!operand.count || *operand.nodes < SUBGRAPH_OPERAND)
        return operand;
    const struct subgraph *subgraph = &parser->subgraphs[*operand.nodes - SUBGRAPH_OPERAND];
    return (struct operand){subgraph->members, subgraph->member_count};
}

/* Joins every node of each operand to every node of the next. */
static bool add_edges(struct parser *parser, const struct scope *scope, size_t start,
                      dot_chain given)
{
    const char *key = dot_get(&parser->graph, given, "key");
    struct edge_attributes attributes = {given, scope->defaults.edge,
                                         *key ? hash_bytes(key, strlen(key)) | 1 : 0,
                                         parser->draft->line};
    if (!dot_set_all(&parser->graph, &attributes.with_defaults, given))
        return false;
    size_t position = start;
    for (struct operand tails = next_operand(parser, &position), heads;
         position < parser->operand_count; tails = heads) {
        heads = next_operand(parser, &position);
        for (size_t tail = 0; heads.count && tail < tails.count; tail++)
            for (size_t head = 0; head < heads.count; head++)
                if (!add_edge(parser, tails.nodes[tail], heads.nodes[head], &attributes))
                    return false;
    }
    return true;
}

static bool read_statement(struct parser *parser, struct scope *scope)
{
    if (at(parser, DOT_GRAPH) || at(parser, DOT_NODE) || at(parser, DOT_EDGE))
        return read_defaults(parser, scope);

    struct dot_graph *graph = &parser->graph;
    size_t start = parser->operand_count;
    unsigned line = parser->draft->line;
    size_t operands = 0;
    bool is_subgraph;
    for (;;) {
        is_subgraph = at(parser, DOT_SUBGRAPH) || at(parser, '{');
        if (!(is_subgraph ? read_subgraph(parser, scope) : read_nodes(parser, scope, !operands)) ||
            !push_operand(parser, END_OF_OPERAND))
            return false;
        operands++;
        if (!at(parser, DOT_DIRECTED) && !at(parser, DOT_UNDIRECTED))
            break;
        if (at(parser, DOT_DIRECTED) != graph->directed)
            return draft_fail(parser->draft, "edges in a %s are written %s",
                              graph->directed ? "digraph" : "graph", graph->directed ? "->" : "--");
        if (!is_subgraph && parser->operand_count == start + 1)
            return dot_expected(&parser->lexer, "a statement or }");
        if (!advance(parser))
            return false;
    }

    dot_chain given;
    if (!read_attributes(parser, &given))
        return false;
    unsigned next_line = parser->draft->line;
    parser->draft->line = line;
    if (operands > 1 && !add_edges(parser, scope, start, given))
        return false;
    for (size_t i = start; operands == 1 && !is_subgraph && i + 1 < parser->operand_count; i++)
        if (!dot_set_all(graph, &graph->nodes[parser->operands[i]], given))
            return false;
    parser->draft->line = next_line;
    parser->operand_count = start;
    return true;
}

static bool read_body(struct parser *parser, struct scope *scope)
{
    if (!expect(parser, '{', "{"))
        return false;
    while (!at(parser, '}'))
        if (!(at(parser, ';') ? advance(parser) : read_statement(parser, scope)))
            return false;
    return advance(parser);
}

/* Reads up to the graph's {. `sure` tells whether no other format starts in this way. */
static bool read_heading(struct parser *parser, bool *sure)
{
    *sure = false;
    if (!advance(parser))
        return false;
    parser->strict = at(parser, DOT_STRICT);
    if (parser->strict && !advance(parser))
        return false;
    parser->graph.directed = at(parser, DOT_DIGRAPH);
    if (!parser->graph.directed && !at(parser, DOT_GRAPH))
        return dot_expected(&parser->lexer, "graph or digraph");
    const char *rest = parser->lexer.at;
    *sure = parser->strict || parser->graph.directed || rest[strcspn(rest, "[{\n")] == '{';
    return advance(parser) && (!at(parser, DOT_ID) || advance(parser));
}

bool dot_recognise(const char *text)
{
    struct error error;
    struct draft scratch = {.file = "", .error = &error};
    struct parser parser = {.lexer = {.draft = &scratch, .at = text}};
    bool sure;
    bool opens = read_heading(&parser, &sure) && at(&parser, '{');
    free(parser.lexer.text);
    return opens || sure;
}

static bool read_graph(struct parser *parser)
{
    bool sure;
    if (!read_heading(parser, &sure) || !read_body(parser, &(struct scope){0}))
        return false;
    while (at(parser, ';'))
        if (!advance(parser))
            return false;
    if (at(parser, DOT_STRICT) || at(parser, DOT_GRAPH) || at(parser, DOT_DIGRAPH))
        return draft_fail(parser->draft, "a second graph starts here; a file holds one network");
    return at(parser, DOT_END) || dot_expected(&parser->lexer, "nothing after the graph's }");
}

bool dot_read(struct draft *draft, const char *text)
{
    draft->topology->format = "DOT";
    struct parser parser = {
        .lexer = {.draft = draft, .at = text, .line = 1},
        .draft = draft,
        .subgraph_names = TABLE_OF(struct named_subgraph, name),
        .edge_names = TABLE_OF(struct named_edge, name),
    };
    dot_graph_start(&parser.graph, draft);
    APPEND(parser.subgraphs, parser.subgraph_count, parser.subgraph_capacity, (struct subgraph){0});
    bool read = read_graph(&parser);

    for (size_t i = 0; i < parser.subgraph_count; i++)
        free(parser.subgraphs[i].members);
    free(parser.subgraphs);
    free(parser.operands);
    free(parser.lexer.text);
    table_clear(&parser.subgraph_names);
    table_clear(&parser.edge_names);
    read = read && dot_graph_finish(&parser.graph);
    dot_graph_free(&parser.graph);
    return read;
}
