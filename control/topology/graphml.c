/* GraphML, through expat. Attributes are declared as keys, and given as data under their key's ID.
 */
#include "control/topology/attributes.h"
#include "control/topology/formats.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <expat.h>
#include <string.h>

#define MAX_KEYS 1000
#define TEXT_SIZE (4 * TOPOLOGY_MAX_NAME)

struct key {
    char *id;
    char *name;
    bool for_edges;
    char *default_value;
};

struct parser {
    XML_Parser xml;
    struct draft *draft;
    bool failed;
    unsigned blank_lines; /* before what expat is given */
    unsigned depth;
    bool directed;
    struct key keys[MAX_KEYS];
    size_t key_count;
    uint32_t node; /* the one that is open, or NO_NAME */
    bool in_edge;
    struct draft_arc arc;
    const struct key *key; /* of the open data or key element */
    char text[TEXT_SIZE];
    size_t text_length;
};

static const char *attribute(const char **attributes, const char *name, const char *otherwise)
{
    for (; *attributes; attributes += 2)
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    return otherwise;
}

static const char *without_prefix(const char *element)
{
    const char *colon = strchr(element, ':');
    return colon ? colon + 1 : element;
}

static bool open_key(struct parser *parser, const char **attributes)
{
    if (parser->key_count == MAX_KEYS)
        return draft_fail(parser->draft, "there are more keys than the limit of %d", MAX_KEYS);
    const char *id = attribute(attributes, "id", "");
    parser->keys[parser->key_count] = (struct key){
        .id = xstrdup(id),
        .name = xstrdup(attribute(attributes, "attr.name", id)),
        .for_edges = strcmp(attribute(attributes, "for", "all"), "node") != 0,
    };
    parser->key = &parser->keys[parser->key_count++];
    return true;
}

static void open_data(struct parser *parser, const char *id)
{
    parser->key = NULL;
    for (size_t i = 0; i < parser->key_count && !parser->key; i++)
        if (strcmp(parser->keys[i].id, id) == 0)
            parser->key = &parser->keys[i];
}

static bool open_edge(struct parser *parser, const char **attributes)
{
    const char *source = attribute(attributes, "source", NULL);
    const char *target = attribute(attributes, "target", NULL);
    if (!source || !target)
        return draft_fail(parser->draft, "this edge needs a source and a target");
    const char *directed = attribute(attributes, "directed", parser->directed ? "true" : "false");
    parser->in_edge = true;
    parser->arc = (struct draft_arc){.two_way = strcmp(directed, "true") != 0};
    for (const struct key *key = parser->keys; key < parser->keys + parser->key_count; key++)
        if (key->default_value &&
            !draft_link_attribute(parser->draft, key->name, key->default_value))
            return false;
    return draft_node(parser->draft, source, &parser->arc.from) &&
           draft_node(parser->draft, target, &parser->arc.to);
}

/* yEd gives a drawing's coordinates, whose y grows downwards. */
static void place_node(struct parser *parser, const char **attributes)
{
    struct draft_node *node = &parser->draft->nodes[parser->node];
    if (parser->draft->topology->geographic)
        return;
    draft_node_attribute(parser->draft, node, "x", attribute(attributes, "x", ""));
    draft_node_attribute(parser->draft, node, "y", attribute(attributes, "y", ""));
    node->router.y = -node->router.y;
}

static bool open_element(struct parser *parser, const char *element, const char **attributes)
{
    struct draft *draft = parser->draft;
    if (++parser->depth > TOPOLOGY_MAX_DEPTH)
        return draft_fail(draft, "elements are nested deeper than the limit of %d",
                          TOPOLOGY_MAX_DEPTH);
    if (parser->depth == 1 && strcmp(element, "graphml") != 0)
        return draft_fail(draft, "this is XML, but <%s> and not GraphML", element);
    parser->text_length = 0;
    if (strcmp(element, "key") == 0)
        return open_key(parser, attributes);
    if (strcmp(element, "node") == 0)
        return draft_declare(draft, attribute(attributes, "id", ""), &parser->node);
    if (strcmp(element, "edge") == 0)
        return open_edge(parser, attributes);
    if (strcmp(element, "hyperedge") == 0)
        return draft_fail(draft, "hyperedges are not supported: a link joins two routers");
    if (strcmp(element, "graph") == 0)
        parser->directed = strcmp(attribute(attributes, "edgedefault", ""), "directed") == 0;
    else if (strcmp(element, "data") == 0)
        open_data(parser, attribute(attributes, "key", ""));
    else if (strcmp(element, "Geometry") == 0 && parser->node != NO_NAME)
        place_node(parser, attributes);
    return true;
}

static bool close_element(struct parser *parser, const char *element)
{
    struct draft *draft = parser->draft;
    parser->depth--;
    parser->text[parser->text_length] = '\0';
    parser->text_length = 0;
    const char *text = text_trim(parser->text);
    const struct key *key = *text ? parser->key : NULL;
    struct draft_node *node = parser->node == NO_NAME ? NULL : &draft->nodes[parser->node];

    if (strcmp(element, "default") == 0 && key && key->for_edges && !key->default_value)
        parser->keys[key - parser->keys].default_value = xstrdup(text);
    if (strcmp(element, "data") == 0 && parser->in_edge)
        return !key || draft_link_attribute(draft, key->name, text);
    if (strcmp(element, "data") == 0 && key && node)
        return draft_node_attribute(draft, node, key->name, text);
    if (strcmp(element, "NodeLabel") == 0 && node && !node->label)
        return draft_label(draft, node, text);
    if (strcmp(element, "node") == 0)
        parser->node = NO_NAME;
    if (strcmp(element, "edge") != 0 || !parser->in_edge)
        return true;
    parser->in_edge = false;
    return draft_arc(draft, &parser->arc);
}

/* expat may call again after it was told to stop. */
static bool resume(struct parser *parser)
{
    if (!parser->failed)
        parser->draft->line = parser->blank_lines + (unsigned)XML_GetCurrentLineNumber(parser->xml);
    return !parser->failed;
}

static void stop(struct parser *parser)
{
    parser->failed = true;
    XML_StopParser(parser->xml, XML_FALSE);
}

static void on_start(void *context, const char *element, const char **attributes)
{
    if (resume(context) && !open_element(context, without_prefix(element), attributes))
        stop(context);
}

static void on_end(void *context, const char *element)
{
    if (resume(context) && !close_element(context, without_prefix(element)))
        stop(context);
}

static void on_text(void *context, const char *text, int length)
{
    struct parser *parser = context;
    size_t room = sizeof(parser->text) - 1 - parser->text_length;
    size_t kept = (size_t)length < room ? (size_t)length : room;
    memcpy(parser->text + parser->text_length, text, kept);
    parser->text_length += kept;
}

/* Entities can expand without bound, and no GraphML needs them. */
static void on_doctype(void *context, const char *name, const char *system_id,
                       const char *public_id, int has_declarations)
{
    (void)name, (void)system_id, (void)public_id;
    struct parser *parser = context;
    if (has_declarations && resume(parser)) {
        draft_format_error(parser->draft, "a DOCTYPE that declares entities is not accepted");
        stop(parser);
    }
}

bool graphml_read(struct draft *draft, const struct input *input)
{
    draft->topology->format = "GraphML";
    draft->nodes_are_declared = true;
    /* The input is UTF-8 by now, whatever it declares. */
    XML_Parser xml = XML_ParserCreate("UTF-8");
    if (!xml)
        return draft_fail(draft, "there is no memory to read it");
    struct parser *parser = xcalloc(1, sizeof(*parser));
    parser->xml = xml;
    parser->draft = draft;
    parser->node = NO_NAME;
    XML_SetUserData(xml, parser);
    XML_SetElementHandler(xml, on_start, on_end);
    XML_SetCharacterDataHandler(xml, on_text);
    XML_SetStartDoctypeDeclHandler(xml, on_doctype);

    /* XML allows nothing before its declaration, not even a blank line. */
    size_t start = strspn(input->bytes, " \t\n");
    for (size_t i = 0; i < start; i++)
        parser->blank_lines += input->bytes[i] == '\n';
    bool read =
        XML_Parse(xml, input->bytes + start, (int)(input->length - start), true) == XML_STATUS_OK;
    if (!read && resume(parser))
        draft_format_error(draft, "the XML is broken: %s", XML_ErrorString(XML_GetErrorCode(xml)));

    for (size_t i = 0; i < parser->key_count; i++) {
        free(parser->keys[i].id);
        free(parser->keys[i].name);
        free(parser->keys[i].default_value);
    }
    free(parser);
    XML_ParserFree(xml);
    return read;
}
