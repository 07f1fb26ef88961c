/* The graphics that yEd puts in GraphML's data: labels, places, arrows, and shapes that are text.
 */
#include "control/tools/topology/drawings/graphml.h"

#include "shared/base/memory.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* yEd writes "x" where yEd Live writes "X". */
static const char *either_case(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2)
        if (strcasecmp(attributes[0], name) == 0)
            return attributes[1];
    return "";
}

static bool number(const char **attributes, const char *name, double *value)
{
    const char *text = either_case(attributes, name);
    char *end;
    double read = strtod(text, &end);
    bool valid = end != text && fabs(read) < 1e11;
    if (valid)
        *value = read;
    return valid;
}

/* A shape's place is its top left corner, and y grows downwards. */
static void place(struct yed *yed, const char **attributes)
{
    double x;
    double y;
    double width = 0;
    double height = 0;
    if (yed->facts->placed || yed->drawing->draft->topology->geographic ||
        !number(attributes, "x", &x) || !number(attributes, "y", &y))
        return;
    number(attributes, "width", &width);
    number(attributes, "height", &height);
    yed->node->router.x = x + width / 2;
    yed->node->router.y = 0 - (y + height / 2);
    yed->facts->placed = yed->node->has_x = yed->node->has_y = true;
}

static bool is_hidden(const char **attributes)
{
    return strcmp(xml_attribute(attributes, "hasColor", ""), "false") == 0 ||
           strcmp(xml_attribute(attributes, "transparent", ""), "true") == 0;
}

static void open_shape(struct yed *yed, const char *element, const char **attributes)
{
    static const char *const shapes[] = {"ShapeNode", "GenericNode", "SVGNode", "ImageNode", NULL};
    struct graphml_node *facts = yed->facts;
    const char *configuration = xml_attribute(attributes, "configuration", "");
    facts->drawn |= is_one_of(element, shapes);
    if (strcmp(element, "Geometry") == 0 || strcmp(element, "RectD") == 0)
        place(yed, attributes);
    else if (strcmp(element, "Fill") == 0)
        facts->no_fill = is_hidden(attributes);
    else if (strcmp(element, "BorderStyle") == 0)
        facts->no_border = is_hidden(attributes);
    else if (strcmp(element, "SVGModel") == 0 || strcmp(element, "Image") == 0)
        facts->no_fill = false; /* the picture is its shape */
    else if (strstr(xml_attribute(attributes, "Member", ""), "VoidNodeStyle"))
        facts->no_fill = facts->no_border = true;
    else if (strcmp(element, "UMLNoteNode") == 0 || strstr(configuration, "annotation"))
        facts->is_note = true;
}

/* Label models name a side ("shead", "TargetAbove"), or count segments and a ratio along one. */
static void place_label(struct yed *yed, const char **attributes)
{
    static const char *const sides[] = {"preferredPlacement", "modelPosition", "position"};
    double ratio;
    double segment = 0;
    if (!number(attributes, "segment", &segment))
        number(attributes, "segmentIndex", &segment);
    bool has_ratio =
        number(attributes, "ratio", &ratio) || number(attributes, "segmentRatio", &ratio);
    /* Segments below 0 count from the target, and only the order of an edge's labels matters. */
    if (has_ratio)
        yed->along = fmin(fmax(ratio, 0), 1) + (segment < 0 ? 1000 + segment : segment);
    for (size_t i = 0; i < COUNT_OF(sides); i++) {
        double side = drawing_side(either_case(attributes, sides[i]));
        if (side != AT_MIDDLE && (i || yed->along == AT_MIDDLE))
            yed->along = side;
    }
}

static void take_text(struct yed *yed, const char *text)
{
    if (!yed->label.length)
        label_from_text(&yed->label, text, label_is_html(text));
}

void yed_open(struct yed *yed, unsigned depth, const char *element, const char **attributes,
              const char *text)
{
    if (yed->label_depth) {
        /* yEd writes a label's text before the elements that place it. */
        if (depth == yed->label_depth + 1)
            take_text(yed, text);
        if (strstr(element, "Parameter"))
            place_label(yed, attributes);
    } else if (strcmp(element, yed->node ? "NodeLabel" : "EdgeLabel") == 0 ||
               strcmp(element, "Label") == 0) {
        const char *given = xml_attribute(attributes, "Text", "");
        yed->label_depth = depth;
        yed->label.length = 0;
        yed->along = AT_MIDDLE;
        take_text(yed, given + (strncmp(given, "{}", 2) == 0 ? 2 : 0)); /* XAML's escape */
        place_label(yed, attributes);
    } else if (yed->node) {
        open_shape(yed, element, attributes);
    } else if (strcmp(element, "Arrows") == 0) {
        yed->has_arrows = true;
        yed->source_arrow = strcmp(xml_attribute(attributes, "source", "none"), "none") != 0;
        yed->target_arrow = strcmp(xml_attribute(attributes, "target", "none"), "none") != 0;
    }
}

/* As 10.0.0.1/32, 49.0001 or 2001:db8::1, which a second label often gives. */
static bool is_address(const char *text)
{
    return isdigit((unsigned char)*text) && strpbrk(text, ".:") &&
           !text[strspn(text, "0123456789abcdefABCDEF.:/ \n")];
}

static void name_node(struct yed *yed)
{
    struct graphml_node *facts = yed->facts;
    bool address = is_address(yed->label.text);
    if (!yed->label.length || facts->named || (address && facts->has_label))
        return;
    facts->has_label = true;
    facts->wordy = !drawing_name(yed->drawing, yed->node, &yed->label);
    facts->named = !address && !facts->wordy;
}

void yed_close(struct yed *yed, unsigned depth, const char *element, const char *text)
{
    if (!yed->label_depth)
        return;
    if (depth == yed->label_depth || strcmp(element, "Label.Text") == 0 ||
        strcmp(element, "Text") == 0)
        take_text(yed, text);
    if (depth != yed->label_depth)
        return;
    yed->label_depth = 0;
    if (yed->node)
        name_node(yed);
    else
        drawing_edge_label(yed->drawing, &yed->label, yed->along);
}
