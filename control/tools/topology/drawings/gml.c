/* GML: nested lists of keys and values, as in graph [ node [ id 0 ] edge [ source 0 target 1 ] ].
 */
#include "control/tools/topology/attributes.h"
#include "control/tools/topology/formats.h"

#include "control/tools/topology/drawings/drawing.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <string.h>

#define BLANKS " \t\n"
#define VALUE_SIZE (2 * TOPOLOGY_MAX_NAME)

enum token {
    TOKEN_END,
    TOKEN_OPEN,
    TOKEN_CLOSE,
    TOKEN_TEXT,
    TOKEN_ERROR
};

struct parser {
    struct draft *draft;
    const char *at;
    unsigned line;
    unsigned depth;
    bool directed;
    bool from_yed;
    struct drawing drawing;
};

struct pair {
    char key[VALUE_SIZE];
    char value[VALUE_SIZE]; /* cut short if longer: no name or number that we use can be */
    bool is_list;
};

/* Takes one pair of a list. If the value is a list, it must read that or skip it. */
typedef bool pair_reader(struct parser *parser, const struct pair *pair, void *context);

static const char *find_graph(const char *text)
{
    for (const char *at = text; (at = strcasestr(at, "graph")); at++) {
        const char *after = at + strlen("graph");
        const char *before = at;
        while (before > text && strchr(" \t", before[-1]))
            before--;
        if ((before == text || strchr("\n\"", before[-1])) && after[strspn(after, BLANKS)] == '[')
            return at;
    }
    return NULL;
}

bool gml_recognise(const char *text)
{
    return find_graph(text) != NULL;
}

/* Reads &amp; or &#233; and gives its length. Real files also have a bare &, which gives 0. */
static size_t read_entity(const char *text, uint32_t *code)
{
    static const struct {
        const char *name;
        char character;
    } named[] = {{"&amp;", '&'}, {"&quot;", '"'}, {"&lt;", '<'}, {"&gt;", '>'}, {"&apos;", '\''}};

    for (size_t i = 0; i < COUNT_OF(named); i++) {
        *code = (uint32_t)named[i].character;
        if (strncmp(text, named[i].name, strlen(named[i].name)) == 0)
            return strlen(named[i].name);
    }
    if (text[1] != '#')
        return 0;
    bool hex = text[2] == 'x';
    char *end;
    unsigned long number = strtoul(text + 2 + hex, &end, hex ? 16 : 10);
    *code = (uint32_t)number;
    bool valid = isxdigit((unsigned char)text[2 + hex]) && number && number <= 0x10ffff;
    return valid && *end == ';' ? (size_t)(end + 1 - text) : 0;
}

static enum token read_string(struct parser *parser, char *text)
{
    size_t length = 0;
    const char *at = parser->at + 1;
    while (*at && *at != '"') {
        uint32_t code;
        size_t entity = *at == '&' ? read_entity(at, &code) : 0;
        if (length + 4 < VALUE_SIZE && entity)
            length += utf8_encode(code, text + length);
        else if (length + 4 < VALUE_SIZE)
            text[length++] = *at;
        parser->line += *at == '\n';
        at += entity ? entity : 1;
    }
    text[length] = '\0';
    if (!*at) {
        draft_format_error(parser->draft, "a quotation mark is never closed");
        return TOKEN_ERROR;
    }
    parser->at = at + 1;
    return TOKEN_TEXT;
}

static enum token next_token(struct parser *parser, char *text)
{
    while (*parser->at && strchr(BLANKS "#", *parser->at)) {
        parser->line += *parser->at == '\n';
        parser->at += *parser->at == '#' ? strcspn(parser->at, "\n") : 1;
    }
    *text = '\0';
    if (!*parser->at)
        return TOKEN_END;
    parser->draft->line = parser->line;
    if (*parser->at == '"')
        return read_string(parser, text);
    if (*parser->at == '[' || *parser->at == ']')
        return *parser->at++ == '[' ? TOKEN_OPEN : TOKEN_CLOSE;

    size_t length = strcspn(parser->at, BLANKS "[]\"");
    size_t kept = length < VALUE_SIZE ? length : VALUE_SIZE - 1;
    memcpy(text, parser->at, kept);
    text[kept] = '\0';
    parser->at += length;
    return TOKEN_TEXT;
}

/* Reads up to the closing bracket of a list that has been opened. */
static bool read_list(struct parser *parser, pair_reader *take, void *context)
{
    if (++parser->depth > TOPOLOGY_MAX_DEPTH)
        return draft_fail(parser->draft, "lists are nested deeper than the limit of %d",
                          TOPOLOGY_MAX_DEPTH);
    for (;;) {
        struct pair pair;
        enum token key = next_token(parser, pair.key);
        if (key == TOKEN_CLOSE) {
            parser->depth--;
            return true;
        }
        enum token value = key == TOKEN_TEXT ? next_token(parser, pair.value) : key;
        if (value == TOKEN_ERROR)
            return false;
        if (value == TOKEN_END)
            return draft_fail(parser->draft, "the file ends before a list is closed with ]");
        if (key == TOKEN_OPEN)
            return draft_fail(parser->draft, "a list has no key before its [");
        if (value == TOKEN_CLOSE)
            return draft_fail(parser->draft, "\"%s\" has no value", pair.key);
        pair.is_list = value == TOKEN_OPEN;
        if (!take(parser, &pair, context))
            return false;
    }
}

static bool skip_pair(struct parser *parser, const struct pair *pair, void *context)
{
    return !pair->is_list || read_list(parser, skip_pair, context);
}

static bool key_is(const struct pair *pair, const char *key)
{
    return strcasecmp(pair->key, key) == 0;
}

/* A drawing's y grows downwards. */
static bool take_graphics_pair(struct parser *parser, const struct pair *pair, void *context)
{
    struct draft_node *node = context;
    if (pair->is_list || parser->draft->topology->geographic ||
        !(key_is(pair, "x") || key_is(pair, "y")))
        return skip_pair(parser, pair, NULL);
    draft_node_attribute(parser->draft, node, pair->key, pair->value);
    node->router.y *= key_is(pair, "y") ? -1 : 1;
    return true;
}

static bool take_node_pair(struct parser *parser, const struct pair *pair, void *context)
{
    struct draft_node *node = context;
    if (pair->is_list)
        return read_list(parser, key_is(pair, "graphics") ? take_graphics_pair : skip_pair, node);
    if (key_is(pair, "isGroup") && strcmp(pair->value, "0") != 0)
        drawing_omit(node);
    if (parser->from_yed && key_is(pair, "label") && label_is_html(pair->value)) {
        struct label label;
        label_from_text(&label, pair->value, true);
        return draft_label(parser->draft, node, label.text);
    }
    if (key_is(pair, "id") && !node->id)
        node->id = xstrdup(pair->value);
    return draft_node_attribute(parser->draft, node, pair->key, pair->value);
}

static bool read_node(struct parser *parser)
{
    struct draft *draft = parser->draft;
    struct draft_node node = {.line = draft->line, .declared = true};
    uint32_t number;
    bool read = read_list(parser, take_node_pair, &node);
    if (read) {
        draft->line = node.line;
        read = node.id ? draft_declare(draft, node.id, &number)
                       : draft_fail(draft, "this node has no id");
    }
    free(node.id);
    if (!read) {
        free(node.label);
        return false;
    }
    node.id = draft->nodes[number].id;
    draft->nodes[number] = node;
    return true;
}

struct edge {
    struct draft_arc arc;
    bool source_arrow, target_arrow;
    struct label label; /* yEd repeats it in the first LabelGraphics */
    double along;
    bool has_graphics, has_drawn_labels;
};

static bool take_arrow_pair(struct parser *parser, const struct pair *pair, void *context)
{
    struct edge *edge = context;
    bool drawn = strcmp(pair->value, "none") != 0;
    bool old = key_is(pair, "arrow");
    if (key_is(pair, "sourceArrow") || (old && strcmp(pair->value, "last") != 0))
        edge->source_arrow = drawn;
    if (key_is(pair, "targetArrow") || (old && strcmp(pair->value, "first") != 0))
        edge->target_arrow = drawn;
    return skip_pair(parser, pair, NULL);
}

static bool take_label_pair(struct parser *parser, const struct pair *pair, void *context)
{
    struct edge *edge = context;
    if (key_is(pair, "text"))
        label_from_text(&edge->label, pair->value, label_is_html(pair->value));
    if (key_is(pair, "position"))
        edge->along = drawing_side(pair->value);
    return skip_pair(parser, pair, NULL);
}

static bool take_drawn_pair(struct parser *parser, const struct pair *pair, struct edge *edge)
{
    if (!pair->is_list) {
        label_from_text(&edge->label, pair->value, label_is_html(pair->value));
        return true;
    }
    if (key_is(pair, "graphics")) {
        edge->has_graphics = true;
        return read_list(parser, take_arrow_pair, edge);
    }
    if (!key_is(pair, "LabelGraphics"))
        return skip_pair(parser, pair, NULL);
    edge->along = AT_MIDDLE;
    if (!read_list(parser, take_label_pair, edge))
        return false;
    drawing_edge_label(&parser->drawing, &edge->label, edge->along);
    edge->label.length = 0;
    *edge->label.text = '\0';
    edge->has_drawn_labels = true;
    return true;
}

static bool take_edge_pair(struct parser *parser, const struct pair *pair, void *context)
{
    struct edge *edge = context;
    if (parser->from_yed && (pair->is_list || key_is(pair, "label")))
        return take_drawn_pair(parser, pair, edge);
    if (pair->is_list)
        return skip_pair(parser, pair, NULL);
    if (key_is(pair, "source"))
        return draft_node(parser->draft, pair->value, &edge->arc.from);
    if (key_is(pair, "target"))
        return draft_node(parser->draft, pair->value, &edge->arc.to);
    /* NetworkX starts a list of one with this word. */
    return strcmp(pair->value, "_networkx_list_start") == 0 ||
           draft_link_attribute(parser->draft, pair->key, pair->value);
}

static bool read_edge(struct parser *parser)
{
    unsigned line = parser->draft->line;
    struct edge edge = {.arc = {.from = NO_NAME, .to = NO_NAME}};
    if (!read_list(parser, take_edge_pair, &edge))
        return false;
    parser->draft->line = line;
    if (edge.arc.from == NO_NAME || edge.arc.to == NO_NAME)
        return draft_fail(parser->draft, "this edge needs a source and a target");
    if (edge.label.length && !edge.has_drawn_labels)
        drawing_edge_label(&parser->drawing, &edge.label, AT_MIDDLE);
    bool reversed =
        edge.has_graphics && drawing_follow_arrows(&edge.arc, edge.source_arrow, edge.target_arrow);
    return drawing_edge(&parser->drawing, edge.arc, reversed);
}

/* A group is no router, so an edge to one is no link. */
static void drop_groups(struct draft *draft)
{
    size_t groups = 0;
    size_t kept = 0;
    for (size_t i = 0; i < draft->node_count; i++)
        groups += draft->nodes[i].lan;
    for (size_t i = 0; i < draft->arc_count; i++)
        if (!draft->nodes[draft->arcs[i].from].lan && !draft->nodes[draft->arcs[i].to].lan)
            draft->arcs[kept++] = draft->arcs[i];
    if (groups)
        topology_note(draft->topology,
                      "Groups are no routers, and their members are: %zu in all. Edges that end "
                      "at a group are left out: %zu in all.",
                      groups, draft->arc_count - kept);
    draft->arc_count = kept;
}

static bool take_graph_pair(struct parser *parser, const struct pair *pair, void *context)
{
    if (pair->is_list && key_is(pair, "node"))
        return read_node(parser);
    if (pair->is_list && key_is(pair, "edge"))
        return read_edge(parser);
    if (key_is(pair, "directed"))
        parser->directed = strcmp(pair->value, "0") != 0;
    return skip_pair(parser, pair, context);
}

bool gml_read(struct draft *draft, const char *text)
{
    draft->topology->format = "GML";
    draft->nodes_are_declared = true;
    struct parser parser = {.draft = draft, .at = strchr(find_graph(text), '[') + 1, .line = 1};
    for (const char *at = text; at < parser.at; at++)
        parser.line += *at == '\n';
    parser.drawing.draft = draft;
    parser.from_yed =
        memmem(text, (size_t)(parser.at - text), "\"yFiles", strlen("\"yFiles")) != NULL;
    draft->line = parser.line;
    if (!read_list(&parser, take_graph_pair, NULL))
        return false;

    char rest[VALUE_SIZE];
    if (next_token(&parser, rest) == TOKEN_CLOSE ||
        is_one_of(rest, (const char *const[]){"node", "edge", "graph", NULL}))
        return draft_fail(draft, "more follows the ] that closes the graph");
    for (size_t i = 0; i < draft->arc_count; i++)
        draft->arcs[i].two_way |= !parser.directed;
    drop_groups(draft);
    drawing_finish(&parser.drawing, parser.from_yed);
    return true;
}
