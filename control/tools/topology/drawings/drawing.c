#include "control/tools/topology/drawings/drawing.h"

#include "control/tools/topology/attributes.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

/* Long text counts as several attributes, since each link gets a copy. */
#define BYTES_PER_WORK 128

void tally_add(struct tally *tally, unsigned line, const char *example)
{
    if (tally->count++)
        return;
    tally->line = line;
    text_printable(tally->example, sizeof(tally->example), example, strcspn(example, "\n"));
}

bool drawing_spend(struct drawing *drawing, size_t work)
{
    drawing->work += work;
    return drawing->work <= DRAWING_MAX_WORK ||
           draft_fail(drawing->draft,
                      "with its defaults and groups expanded, it has more attributes and members "
                      "than the limit of %d",
                      DRAWING_MAX_WORK);
}

bool drawing_attribute(struct drawing *drawing, const char *name, const char *value)
{
    return drawing_spend(drawing, 1 + (strlen(name) + strlen(value)) / BYTES_PER_WORK) &&
           draft_link_attribute(drawing->draft, name, value);
}

void drawing_edge_label(struct drawing *drawing, const struct label *label, double along)
{
    struct label_numbers numbers = label_numbers(label);
    if (*numbers.speed)
        memcpy(drawing->speed, numbers.speed, sizeof(drawing->speed));
    if (!*numbers.cost) {
        if (label->length)
            tally_add(&drawing->wordy, drawing->draft->line, label->text);
        return;
    }
    /* A number that is called a cost beats those that are not. */
    if (drawing->cost_count && numbers.named != drawing->costs[0].numbers.named) {
        if (!numbers.named)
            return;
        drawing->cost_count = 0;
    }
    size_t at = drawing->cost_count++;
    if (at >= COUNT_OF(drawing->costs))
        return;
    for (; at && drawing->costs[at - 1].along > along; at--)
        drawing->costs[at] = drawing->costs[at - 1];
    drawing->costs[at] = (struct edge_cost){numbers, along};
}

double drawing_side(const char *position)
{
    static const char *const sources[] = {"shead", "stail", "scenter", "scentr", NULL};
    static const char *const targets[] = {"thead", "ttail", "tcenter", "tcentr", NULL};
    if (is_one_of(position, sources) || strncasecmp(position, "source", strlen("source")) == 0)
        return AT_SOURCE;
    if (is_one_of(position, targets) || strncasecmp(position, "target", strlen("target")) == 0)
        return AT_TARGET;
    return AT_MIDDLE;
}

bool drawing_follow_arrows(struct draft_arc *arc, bool at_source, bool at_target)
{
    arc->two_way |= at_source == at_target;
    if (arc->two_way || at_target)
        return false;
    uint32_t source = arc->from;
    arc->from = arc->to;
    arc->to = source;
    return true;
}

/* Which of two or three numbers stands alone in the middle, or NULL. */
static const struct edge_cost *find_middle(const struct drawing *drawing)
{
    const double reach = 0.05;
    const struct edge_cost *middle = NULL;
    if (drawing->cost_count > 2)
        return &drawing->costs[1];
    for (size_t i = 0; i < drawing->cost_count; i++) {
        double along = drawing->costs[i].along;
        if (along > AT_MIDDLE - reach && along < AT_MIDDLE + reach)
            middle = middle ? NULL : &drawing->costs[i];
    }
    return middle;
}

static bool hand_costs(struct drawing *drawing, struct draft_arc *arc, bool reversed)
{
    const struct edge_cost *costs = drawing->costs;
    const struct edge_cost *only = drawing->cost_count == 1 ? costs : find_middle(drawing);
    unsigned line = drawing->draft->line;
    if (only && drawing->cost_count > 1)
        tally_add(&drawing->crowded, line, only->numbers.cost);
    if (only)
        return drawing_attribute(drawing, "label", only->numbers.cost);
    tally_add(&drawing->both_ends, line, "");
    arc->two_way = true;
    return drawing_attribute(drawing, "label", costs[reversed].numbers.cost) &&
           drawing_attribute(drawing, "reverse_label", costs[!reversed].numbers.cost);
}

bool drawing_edge(struct drawing *drawing, struct draft_arc arc, bool reversed)
{
    if (!drawing->cost_count && drawing->wordy.count)
        tally_add(&drawing->unread, drawing->wordy.line, drawing->wordy.example);
    bool added = (!drawing->cost_count || hand_costs(drawing, &arc, reversed)) &&
                 (!*drawing->speed || drawing_attribute(drawing, "speed", drawing->speed)) &&
                 draft_arc(drawing->draft, &arc);
    drawing->cost_count = drawing->wordy.count = 0;
    *drawing->speed = '\0';
    return added;
}

bool drawing_name(struct drawing *drawing, struct draft_node *node, const struct label *label)
{
    size_t length = label->length > TOPOLOGY_MAX_NAME ? strcspn(label->text, "\n") : label->length;
    char name[TOPOLOGY_MAX_NAME + 1];
    if (length > TOPOLOGY_MAX_NAME)
        return false;
    snprintf(name, sizeof(name), "%.*s", (int)length, label->text);
    return draft_label(drawing->draft, node, name);
}

/* A segment without members leaves nothing in the topology. */
void drawing_omit(struct draft_node *node)
{
    node->lan = true;
}

struct arrows {
    uint64_t ends;
    uint32_t counts[2];
};

static void note_arrows(struct draft *draft)
{
    struct table pairs = TABLE_OF(struct arrows, ends);
    size_t lone = 0;
    size_t paired = 0;
    for (size_t i = 0; i < draft->arc_count; i++) {
        const struct draft_arc *arc = &draft->arcs[i];
        if (arc->two_way || arc->from == arc->to)
            continue;
        bool up = arc->from < arc->to;
        uint64_t ends =
            up ? (uint64_t)arc->from << 32 | arc->to : (uint64_t)arc->to << 32 | arc->from;
        struct arrows *arrows = table_insert(&pairs, &ends, NULL);
        bool answers = arrows->counts[up]++ < arrows->counts[!up];
        paired += answers;
        lone = answers ? lone - 1 : lone + 1;
    }
    table_clear(&pairs);
    if (lone && paired)
        topology_note(draft->topology,
                      "Two opposite arrows are taken as one link, and there are %zu such pairs. "
                      "An arrow with no way back is taken as both directions: %zu in all.",
                      paired, lone);
    else if (lone)
        topology_note(draft->topology, "Every arrow is taken as a link in both directions.");
}

void drawing_finish(struct drawing *drawing, bool arrows)
{
    struct topology *topology = drawing->draft->topology;
    if (arrows) {
        drawing->draft->lone_arcs = LONE_ARCS_KEPT;
        note_arrows(drawing->draft);
    }
    if (drawing->unread.count)
        topology_note(topology,
                      "Edges whose labels give no cost: %zu in all, such as \"%s\" on line %u.",
                      drawing->unread.count, drawing->unread.example, drawing->unread.line);
    if (drawing->both_ends.count)
        topology_note(topology,
                      "Where an edge has two numbers, each is read as the label of leaving the end "
                      "nearest to it, or else the first as the source's: there are %zu such edges, "
                      "as on line %u.",
                      drawing->both_ends.count, drawing->both_ends.line);
    if (drawing->crowded.count)
        topology_note(topology,
                      "Of several numbers on an edge, the one in the middle is read as its label: "
                      "there are %zu such edges, as with %s on line %u.",
                      drawing->crowded.count, drawing->crowded.example, drawing->crowded.line);
}
