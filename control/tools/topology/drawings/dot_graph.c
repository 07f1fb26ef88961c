#include "control/tools/topology/drawings/dot_graph.h"

#include "control/tools/topology/attributes.h"
#include "shared/base/memory.h"

#include <string.h>

/* Escapes and tags may make a label's source this much longer than its text. */
#define LABEL_SOURCE_SIZE (2 * LABEL_SIZE)

void dot_graph_start(struct dot_graph *graph, struct draft *draft)
{
    *graph = (struct dot_graph){.drawing.draft = draft};
    dot_keep_text(graph, "");
    APPEND(graph->settings, graph->setting_count, graph->setting_capacity, (struct dot_setting){0});
}

void dot_graph_free(struct dot_graph *graph)
{
    free(graph->texts);
    free(graph->settings);
    free(graph->nodes);
    free(graph->edges);
}

uint32_t dot_keep_text(struct dot_graph *graph, const char *text)
{
    size_t start = graph->text_length;
    graph->text_length += strlen(text) + 1;
    RESERVE(graph->texts, graph->text_capacity, graph->text_length);
    memcpy(graph->texts + start, text, graph->text_length - start);
    return (uint32_t)start;
}

static const struct dot_setting *find(const struct dot_graph *graph, dot_chain chain,
                                      const char *name)
{
    while (chain && strcmp(graph->texts + graph->settings[chain].name, name) != 0)
        chain = graph->settings[chain].older;
    return &graph->settings[chain];
}

const char *dot_get(const struct dot_graph *graph, dot_chain chain, const char *name)
{
    return graph->texts + find(graph, chain, name)->value;
}

static bool push(struct dot_graph *graph, dot_chain *chain, struct dot_setting setting)
{
    if (graph->setting_count > DOT_MAX_SETTINGS)
        return draft_fail(graph->drawing.draft,
                          "attributes are set more often than the limit of %d times",
                          DOT_MAX_SETTINGS);
    setting.older = *chain & INT32_MAX;
    *chain = (dot_chain)graph->setting_count;
    APPEND(graph->settings, graph->setting_count, graph->setting_capacity, setting);
    return true;
}

bool dot_set(struct dot_graph *graph, dot_chain *chain, struct dot_setting setting)
{
    dot_chain newer[DOT_MAX_ATTRIBUTES];
    size_t count = 0;
    dot_chain at = *chain;
    for (; at && strcmp(graph->texts + graph->settings[at].name, graph->texts + setting.name) != 0;
         at = graph->settings[at].older)
        newer[count++] = at;
    if (count == DOT_MAX_ATTRIBUTES)
        return draft_fail(graph->drawing.draft,
                          "a node or an edge has more attributes than the limit of %d",
                          DOT_MAX_ATTRIBUTES);
    if (!drawing_spend(&graph->drawing, count / 8))
        return false;
    if (at) {
        *chain = graph->settings[at].older;
        while (count)
            if (!push(graph, chain, graph->settings[newer[--count]]))
                return false;
    }
    return push(graph, chain, setting);
}

bool dot_set_all(struct dot_graph *graph, dot_chain *chain, dot_chain newer)
{
    if (!*chain) {
        *chain = newer;
        return true;
    }
    for (; newer; newer = graph->settings[newer].older)
        if (!dot_set(graph, chain, graph->settings[newer]))
            return false;
    return true;
}

/* Renders \n, \l and \r as line ends, \N as the node's name, and entities. */
static void render(struct label *label, const char *text, bool html, const char *node)
{
    if (html) {
        label_from_text(label, text, true);
        return;
    }
    char markup[LABEL_SOURCE_SIZE + TOPOLOGY_MAX_NAME + sizeof("<br>")];
    char *out = markup;
    for (const char *resume = NULL; out - markup < LABEL_SOURCE_SIZE && (*text || resume);) {
        if (!*text && resume) {
            text = resume;
            resume = NULL;
            continue;
        }
        bool escaped = *text == '\\' && text[1];
        char character = text[escaped];
        text += 1 + escaped;
        if (escaped && character == 'N' && !resume) {
            resume = text;
            text = node;
        } else if (character == '\n' || (escaped && strchr("nlr", character))) {
            out = stpcpy(out, "<br>");
        } else if (character == '<') {
            out = stpcpy(out, "&lt;");
        } else {
            *out++ = character;
        }
    }
    *out = '\0';
    label_from_text(label, markup, true);
}

static bool is_invisible(const struct dot_graph *graph, dot_chain chain)
{
    const char *style = dot_get(graph, chain, "style");
    return memmem(style, strnlen(style, LABEL_SIZE), "invis", strlen("invis")) != NULL;
}

/* As a label "r1\n10.0.0.1" or "r1 [eos]" does for r1: the rest only describes it. */
static bool leads_with(const struct label *label, const char *id)
{
    size_t length = strlen(id);
    const char *rest = label->text + length;
    return strncmp(label->text, id, length) == 0 &&
           (*rest == '\n' || (*rest == ' ' && rest[1] && strchr("([", rest[1])));
}

static bool name_node(struct dot_graph *graph, struct draft_node *node, dot_chain chain)
{
    const struct dot_setting *given = find(graph, chain, "label");
    const char *text = graph->texts + given->value;
    if (!drawing_spend(&graph->drawing, strlen(text) / 16))
        return false;
    /* A record's label lists its ports. */
    bool is_record = strstr(dot_get(graph, chain, "shape"), "record") && strpbrk(text, "|<{");
    bool has_ports = given->html ? strcasestr(text, " port=") != NULL : is_record;
    struct label label = {.length = 0};
    if (!has_ports)
        render(&label, text, given->html, node->id);
    if (!label.length || leads_with(&label, node->id))
        render(&label, "\\N", false, node->id);
    if (strcmp(label.text, node->id) != 0)
        drawing_name(&graph->drawing, node, &label);
    return true;
}

static bool finish_node(struct dot_graph *graph, struct draft_node *node, dot_chain chain)
{
    struct draft *draft = graph->drawing.draft;
    draft->line = node->line;
    for (dot_chain at = chain; at; at = graph->settings[at].older) {
        const char *name = graph->texts + graph->settings[at].name;
        const char *value = graph->texts + graph->settings[at].value;
        if (!drawing_spend(&graph->drawing, 1 + strlen(value) / 128))
            return false;
        if (strcasecmp(name, "label") != 0 && strcasecmp(name, "name") != 0 &&
            !draft_node_attribute(draft, node, name, value))
            return false;
    }
    const char *place = dot_get(graph, chain, "pos");
    if (strchr(place, ',') && !draft->topology->geographic) {
        draft_node_attribute(draft, node, "x", place);
        draft_node_attribute(draft, node, "y", strchr(place, ',') + 1);
    }
    return name_node(graph, node, chain);
}

/* Graphviz's own attributes that only say how an edge looks. */
static bool is_looks(const char *name)
{
    static const char *const names[] = {
        "arrowsize",  "color",         "dir",           "fontsize", "head_lp",  "headport", "key",
        "labelangle", "labeldistance", "labelfontsize", "lp",       "minlen",   "penwidth", "pos",
        "samehead",   "sametail",      "style",         "tail_lp",  "tailport", "xlp",      NULL};
    const char *const *known = names;
    while (*known && (**known != *name || strcmp(*known, name) != 0))
        known++;
    return *known != NULL;
}

static bool take_setting(struct dot_graph *graph, const struct dot_setting *setting)
{
    static const char *const labels[] = {"label", "xlabel", "taillabel", "headlabel"};
    static const double places[] = {AT_MIDDLE, AT_MIDDLE, AT_SOURCE, AT_TARGET};

    struct drawing *drawing = &graph->drawing;
    const char *name = graph->texts + setting->name;
    const char *value = graph->texts + setting->value;
    const char *asked = drawing->draft->weight_attribute;
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        if (*name != *labels[i] || strcmp(name, labels[i]) != 0)
            continue;
        struct label label;
        render(&label, value, setting->html, "");
        if (!drawing_spend(drawing, 1 + strlen(value) / 16))
            return false;
        /* --weight taillabel takes the two ends, whatever stands in the middle. */
        if (asked && strcmp(asked, "taillabel") == 0 && places[i] != AT_MIDDLE)
            return drawing_attribute(drawing,
                                     places[i] == AT_SOURCE ? "taillabel" : "reverse_taillabel",
                                     label_numbers(&label).cost);
        drawing_edge_label(drawing, &label, places[i]);
        return true;
    }
    if (graph->weights_are_looks && strcmp(name, "weight") == 0)
        return true;
    if (is_looks(name) && !(asked && strcmp(asked, name) == 0))
        return drawing_spend(drawing, 1);
    return drawing_attribute(drawing, name, value);
}

static bool finish_edge(struct dot_graph *graph, const struct dot_edge *edge)
{
    for (dot_chain at = edge->attributes; at; at = graph->settings[at].older)
        if (!take_setting(graph, &graph->settings[at]))
            return false;
    const char *direction = dot_get(graph, edge->attributes, "dir");
    bool back = graph->directed && strcmp(direction, "back") == 0;
    struct draft_arc arc = {
        .from = back ? edge->head : edge->tail,
        .to = back ? edge->tail : edge->head,
        .two_way =
            !graph->directed || strcmp(direction, "both") == 0 || strcmp(direction, "none") == 0,
    };
    return drawing_edge(&graph->drawing, arc, back);
}

/* One length for all edges is there for the layout, and so is any beside a label. */
static bool lengths_are_costs(const struct dot_graph *graph)
{
    bool differ = false;
    for (size_t i = 0; i < graph->edge_count; i++) {
        dot_chain chain = graph->edges[i].attributes;
        const char *length = dot_get(graph, chain, "len");
        if (!*length || strnlen(length, LABEL_SIZE) == LABEL_SIZE ||
            *dot_get(graph, chain, "label") || *dot_get(graph, chain, "taillabel"))
            return false;
        differ |= strcmp(length, dot_get(graph, graph->edges[0].attributes, "len")) != 0;
    }
    return differ;
}

/* To Graphviz a weight only pulls an edge straight. That is its use where some edges lack one, and
 * all have a number for a label. */
static bool weights_are_looks(const struct dot_graph *graph)
{
    size_t edges = 0;
    size_t weights = 0;
    for (size_t i = 0; i < graph->edge_count; i++) {
        dot_chain chain = graph->edges[i].attributes;
        const char *label = dot_get(graph, chain, "label");
        if (is_invisible(graph, chain))
            continue;
        if (strnlen(label, LABEL_SIZE) == LABEL_SIZE || !cost_is_number(label))
            return false;
        edges++;
        weights += *dot_get(graph, chain, "weight") != '\0';
    }
    return weights && weights < edges;
}

/* Nodes that only shape the picture, as long as no link ends at them. */
static bool is_decoration(const struct dot_graph *graph, dot_chain chain)
{
    static const char *const texts[] = {"note", "plaintext", "plain", "none", NULL};
    return is_invisible(graph, chain) || (is_one_of(dot_get(graph, chain, "shape"), texts) &&
                                          !*dot_get(graph, chain, "image") && graph->edge_count);
}

bool dot_graph_finish(struct dot_graph *graph)
{
    struct draft *draft = graph->drawing.draft;
    struct tally hidden = {0};
    struct tally texts = {0};
    bool *linked = xcalloc(graph->node_count + 1, sizeof(*linked));
    bool read = true;
    graph->weights_are_looks = !draft->weight_attribute && weights_are_looks(graph);
    if (graph->weights_are_looks)
        topology_note(draft->topology, "Every edge has a label and only some a \"weight\", which "
                                       "is left to the layout; --weight weight takes it.");
    if (lengths_are_costs(graph))
        draft_stand_in_cost(draft, "len");
    for (size_t i = 0; read && i < graph->node_count; i++)
        read = finish_node(graph, &draft->nodes[i], graph->nodes[i]);
    for (size_t i = 0; read && i < graph->edge_count; i++) {
        const struct dot_edge *edge = &graph->edges[i];
        draft->line = edge->line;
        if (is_invisible(graph, edge->attributes)) {
            tally_add(&hidden, edge->line, "");
            continue;
        }
        linked[edge->tail] = linked[edge->head] = true;
        read = finish_edge(graph, edge);
    }
    for (size_t i = 0; read && i < graph->node_count; i++) {
        if (!linked[i] && is_decoration(graph, graph->nodes[i])) {
            drawing_omit(&draft->nodes[i]);
            tally_add(&texts, draft->nodes[i].line, draft->nodes[i].id);
        }
    }
    free(linked);
    if (hidden.count)
        topology_note(draft->topology, "Invisible edges are left out: %zu in all, as on line %u.",
                      hidden.count, hidden.line);
    if (texts.count)
        topology_note(draft->topology,
                      "Invisible nodes and plain text without links are left out: %zu in all, "
                      "such as \"%s\" on line %u.",
                      texts.count, texts.example, texts.line);
    drawing_finish(&graph->drawing, true);
    return read;
}
