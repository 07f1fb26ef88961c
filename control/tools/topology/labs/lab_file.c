/* Tells which program a YAML or JSON document is for, and calls its reader. */
#include "control/tools/topology/labs/lab_file.h"

#include "control/tools/topology/foreign.h"
#include "control/tools/topology/formats.h"
#include "shared/base/memory.h"

#include <string.h>

#define TEMPLATE "this is a template ({{ ... }}); render it, and give the YAML that comes out"

struct dialect {
    const char *name;
    bool (*recognise)(const struct yaml_file *file, const struct yaml *top);
    bool (*read)(struct lab_file *lab);
};

static bool check_name(struct lab_file *lab, const struct yaml *where, const char *name)
{
    lab->draft->line = where->line;
    if (strstr(name, "{{") || strstr(name, "{%"))
        return draft_fail(lab->draft, TEMPLATE);
    return !strchr(name, '$') ||
           draft_fail(lab->draft, "\"%.255s\" holds a variable; replace it first, as envsubst does",
                      name);
}

bool lab_declare(struct lab_file *lab, const struct yaml *where, const char *name, uint32_t *node)
{
    return check_name(lab, where, name) && draft_declare(lab->draft, name, node);
}

bool lab_find(struct lab_file *lab, const struct yaml *where, const char *name, uint32_t *node)
{
    *node = name_index_find(&lab->draft->ids, name);
    return *node != NO_NAME ||
           (check_name(lab, where, name) &&
            draft_fail(lab->draft,
                       "a link ends at \"%.255s\", which the file does not list as a node", name));
}

static uint32_t segment_of(struct lab_file *lab, uint32_t node)
{
    while (node < lab->segment_count && lab->segments[node] != node)
        node = lab->segments[node] = lab->segments[lab->segments[node]];
    return node;
}

bool lab_joins_bridges(struct lab_file *lab, const struct draft_arc *arc)
{
    const struct draft *draft = lab->draft;
    if (!draft->nodes[arc->from].lan || !draft->nodes[arc->to].lan)
        return false;
    while (lab->segment_count < draft->node_count)
        APPEND(lab->segments, lab->segment_count, lab->segment_capacity,
               (uint32_t)lab->segment_count);
    uint32_t a = segment_of(lab, arc->from);
    uint32_t b = segment_of(lab, arc->to);
    lab->segments[a > b ? a : b] = a > b ? b : a;
    return true;
}

static const struct dialect *find_dialect(const struct yaml_file *file, const struct yaml *top)
{
    static const struct dialect dialects[] = {
        {"containerlab", containerlab_recognise, containerlab_read},
        {"node-link JSON", node_link_recognise, node_link_read},
        {"netlab", netlab_recognise, netlab_read},
    };
    for (size_t i = 0; i < COUNT_OF(dialects); i++)
        if (dialects[i].recognise(file, top))
            return &dialects[i];
    return NULL;
}

static bool read_documents(struct lab_file *lab, const char *unknown)
{
    struct draft *draft = lab->draft;
    const struct dialect *dialect = NULL;
    size_t others = 0;
    YAML_FOREACH(document, lab->yaml.documents)
    {
        const struct dialect *found = find_dialect(&lab->yaml, document);
        if (found && dialect)
            return yaml_fail(&lab->yaml, document,
                             "a second lab starts here; a file holds one network");
        others += !found && document->kind != YAML_NULL;
        lab->top = found ? document : lab->top;
        dialect = found ? found : dialect;
    }
    draft->line = 0;
    if (!dialect)
        return foreign_refuse(draft, unknown);
    if (others)
        topology_note(draft->topology,
                      "Only the document on line %u is a lab; the %zu others are left out.",
                      lab->top->line, others);
    draft->topology->format = dialect->name;
    if (!dialect->read(lab))
        return false;
    for (size_t i = 0; i < draft->arc_count; i++) {
        draft->arcs[i].from = segment_of(lab, draft->arcs[i].from);
        draft->arcs[i].to = segment_of(lab, draft->arcs[i].to);
    }
    return true;
}

/* The line of a template's mark that explains a failure on the given line, or 0. Marks elsewhere
 * may stand harmlessly in a node's own configuration. */
static unsigned find_template(const char *text, unsigned failed)
{
    unsigned found = 0;
    for (unsigned line = 1; *text && line <= failed && !found; line++) {
        size_t length = strcspn(text, "\n");
        const char *start = text + strspn(text, " \t");
        if (*start != '#' && (memmem(text, length, "{{", 2) || memmem(text, length, "{%", 2)) &&
            (*start == '{' || line == failed))
            found = line;
        text += length + (text[length] != '\0');
    }
    return found;
}

bool lab_file_read(struct draft *draft, const struct input *input, bool is_lab)
{
    bool is_json = input->bytes[strspn(input->bytes, " \t\n")] == '{';
    const char *unknown = is_json ? "this is JSON, but it describes no network that Spate knows"
                                  : "this looks like YAML, but of neither containerlab nor netlab";
    struct lab_file lab = {.draft = draft};
    bool read = yaml_file_read(&lab.yaml, draft, input->bytes, input->length);
    if (read) {
        read = read_documents(&lab, unknown);
    } else if (!is_lab) {
        draft->line = 0;
        foreign_refuse(draft, unknown);
    } else if (!strstr(draft->error->text, "than the limit")) {
        unsigned template = find_template(input->bytes, draft->line);
        draft->line = template;
        if (template)
            draft_format_error(draft, TEMPLATE);
    }
    free(lab.segments);
    yaml_file_free(&lab.yaml);
    return read;
}
