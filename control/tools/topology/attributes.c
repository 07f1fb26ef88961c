/* Links are read once, so the choice of cost is made again whenever a new attribute appears. No
 * earlier link had that one: if it wins, they all lose their costs. */
#include "control/tools/topology/attributes.h"

#include "control/tools/topology/attribute_choice.h"
#include "control/tools/topology/attribute_values.h"
#include "control/tools/topology/sheet.h"
#include "control/tools/topology/volume.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

#define MAX_GROUPS_TEXT ((size_t)TOPOLOGY_MAX_GROUPS_OF_LINK * (TOPOLOGY_MAX_NAME + 4))

/* The first value that could not be used, and how many could not. */
struct mistake {
    size_t count;
    unsigned line;
    struct error error;
};

struct attributes {
    struct attribute *all[ATTRIBUTES_MAX];
    size_t count;
    struct table index;
    struct attribute *pending[ATTRIBUTES_MAX];
    size_t pending_count;
    struct choice cost, capacity;
    const struct attribute *capacity_unit;
    bool has_units, lacks_units;
    struct mistake bad_cost, bad_capacity, bad_link_level, bad_router_level, second_area, link_area;
};

struct attributes *attributes_create(void)
{
    struct attributes *attributes = xcalloc(1, sizeof(*attributes));
    attributes->index = name_index_create();
    return attributes;
}

void attributes_free(struct attributes *attributes)
{
    for (size_t i = 0; i < attributes->count; i++) {
        free(attributes->all[i]->name);
        free(attributes->all[i]->value);
        free(attributes->all[i]);
    }
    table_clear(&attributes->index);
    free(attributes);
}

static void record(const struct draft *draft, struct mistake *mistake, const char *text)
{
    if (mistake->count++)
        return;
    mistake->line = draft->line;
    error_format(&mistake->error, "%s", text);
}

/* NULL past the limit. */
static struct attribute *find(struct attributes *attributes, const char *name)
{
    uint32_t number = name_index_find(&attributes->index, name);
    if (number != NO_NAME)
        return attributes->all[number];
    if (attributes->count == ATTRIBUTES_MAX)
        return NULL;
    struct attribute *attribute = xcalloc(1, sizeof(*attribute));
    attribute->name = xstrdup(name);
    attribute->heading = heading_read(name);
    name_index_add(&attributes->index, attribute->name, (uint32_t)attributes->count);
    return attributes->all[attributes->count++] = attribute;
}

static bool refuse_more(struct draft *draft)
{
    return draft_fail(draft, "there are more names of attributes than the limit of %d",
                      ATTRIBUTES_MAX);
}

void draft_stand_in_cost(struct draft *draft, const char *name)
{
    struct attribute *attribute = find(draft->attributes, name);
    if (attribute)
        attribute->stands_in = true;
}

static bool is_group(struct heading heading)
{
    return heading_is(heading, WORD_GROUP, WORDS_OF_SIDE | WORD_LINK | WORD_ID | WORD_NAME);
}

static bool is_level(struct heading heading)
{
    return heading_is(heading, WORD_LEVEL,
                      WORDS_OF_SIDE | WORD_ISIS | WORD_IGP | WORD_LINK | WORD_ROUTER);
}

static bool is_area(struct heading heading)
{
    return heading_is(heading, WORD_AREA,
                      WORDS_OF_SIDE | WORD_ISIS | WORD_IGP | WORD_ID | WORD_ROUTER);
}

bool draft_link_attribute(struct draft *draft, const char *name, const char *value)
{
    struct attributes *attributes = draft->attributes;
    struct attribute *attribute = find(attributes, name);
    if (!attribute)
        return refuse_more(draft);
    bool adds = attribute->pending && is_group(attribute->heading);
    size_t start = adds ? strlen(attribute->value) + 1 : 0;
    size_t size = strlen(value) + 1;
    if (start + size > MAX_GROUPS_TEXT && is_group(attribute->heading))
        return draft_fail(draft, "a link is in more groups than the limit of %d",
                          TOPOLOGY_MAX_GROUPS_OF_LINK);
    RESERVE(attribute->value, attribute->value_capacity, start + size);
    if (adds)
        attribute->value[start - 1] = ',';
    memcpy(attribute->value + start, value, size);
    if (!attribute->pending)
        attributes->pending[attributes->pending_count++] = attribute;
    attribute->pending = true;
    return true;
}

static const char *value_of(const struct attribute *attribute)
{
    return attribute && attribute->pending ? attribute->value : "";
}

static void forget_costs(struct draft *draft)
{
    draft->attributes->bad_cost.count = 0;
    for (size_t i = 0; i < draft->arc_count; i++) {
        struct draft_arc *arc = &draft->arcs[i];
        if (arc->by_attributes)
            arc->weighted = arc->has_reverse = arc->no_link = false;
    }
}

static void change_traits(struct draft *draft, void (*change)(struct link_traits *))
{
    struct trait_store *store = &draft->topology->traits;
    for (size_t i = 0; i < draft->arc_count; i++) {
        struct link_traits traits = traits_get(store, draft->arcs[i].traits);
        change(&traits);
        draft->arcs[i].traits = traits_keep(store, traits);
    }
}

static void forget_capacities(struct link_traits *traits)
{
    traits->capacities[0] = traits->capacities[1] = 0;
}

static void forget_levels(struct link_traits *traits)
{
    traits->levels = 0;
}

static void choose_again(struct draft *draft)
{
    struct attributes *attributes = draft->attributes;
    struct choice cost = choose_cost(attributes->all, attributes->count, draft->weight_attribute);
    if (attributes->cost.ways[0] && attributes->cost.ways[0] != cost.ways[0])
        forget_costs(draft);
    attributes->cost = cost;

    struct choice capacity = choose_capacity(attributes->all, attributes->count);
    if (attributes->capacity.ways[0] && attributes->capacity.ways[0] != capacity.ways[0]) {
        change_traits(draft, forget_capacities);
        attributes->bad_capacity.count = 0;
        attributes->has_units = attributes->lacks_units = false;
    }
    attributes->capacity = capacity;
    attributes->capacity_unit = choose_capacity_unit(attributes->all, attributes->count, capacity);
}

static void count_values(struct draft *draft)
{
    struct attributes *attributes = draft->attributes;
    bool news = false;
    for (size_t i = 0; i < attributes->pending_count; i++) {
        struct attribute *attribute = attributes->pending[i];
        const char *value = text_trim(attribute->value);
        memmove(attribute->value, value, strlen(value) + 1);
        if (cell_is_no_link(attribute->value) && !cell_is_infinite(attribute->value))
            continue;
        news |= !attribute->values++;
        if (cost_is_number(attribute->value))
            news |= !attribute->numbers++;
    }
    if (news)
        choose_again(draft);
}

/* Whether it gave a cost. A mistake matters only if the attribute is still the cost at the end. */
static bool take_cost(struct draft *draft, struct draft_arc *arc, const char *text, cost_t *cost)
{
    struct error error;
    if (cell_is_no_link(text)) {
        arc->no_link |= cell_is_infinite(text);
        return false;
    }
    if (!draft->is_table && cost_is_ambiguous(text))
        error_format(&error, "the comma in \"%s\" may mark decimals or thousands", text);
    else if (cost_parse(text, cost, &error))
        return true;
    record(draft, &draft->attributes->bad_cost, error.text);
    return false;
}

static void take_costs(struct draft *draft, struct draft_arc *arc)
{
    struct choice choice = draft->attributes->cost;
    arc->by_attributes = true;
    arc->weighted = take_cost(draft, arc, value_of(choice.ways[0]), &arc->cost);
    arc->has_reverse = take_cost(draft, arc, value_of(choice.ways[1]), &arc->reverse_cost);
    if (!arc->has_reverse)
        arc->reverse_cost = arc->cost;
}

/* 0 if it is not known. */
static double take_capacity(struct draft *draft, const struct attribute *attribute)
{
    struct attributes *attributes = draft->attributes;
    double capacity;
    bool has_unit;
    struct error error;
    if (cell_is_no_link(value_of(attribute)))
        return 0;
    const char *text = attribute->value;
    char with_unit[64];
    if (*value_of(attributes->capacity_unit) && cost_is_number(text)) {
        snprintf(with_unit, sizeof(with_unit), "%s %s", text, attributes->capacity_unit->value);
        text = with_unit;
    }
    if (!volume_parse(text, &capacity, &has_unit, &error)) {
        record(draft, &attributes->bad_capacity, error.text);
        return 0;
    }
    if (!has_unit && attribute->heading.unit > 0) {
        capacity *= attribute->heading.unit;
        has_unit = true;
    }
    if (capacity > VOLUME_MAX) {
        record(draft, &attributes->bad_capacity, "it is above the limit of 1e24");
        return 0;
    }
    /* As many as a million can only be bits. */
    attributes->has_units |= has_unit;
    attributes->lacks_units |= !has_unit && capacity > 0 && capacity < 1e6;
    return capacity;
}

static uint8_t take_levels(struct draft *draft, const char *text, struct mistake *mistake)
{
    uint8_t levels = levels_read(text);
    if (!levels)
        record(draft, mistake, text);
    return levels;
}

static bool describe_router(struct draft *draft, struct draft_node *node, struct heading heading,
                            const char *value)
{
    struct attributes *attributes = draft->attributes;
    if (cell_is_no_link(value))
        return true;
    if (is_level(heading))
        node->router.levels |= take_levels(draft, value, &attributes->bad_router_level);
    const char *area;
    if (!is_area(heading))
        return true;
    if (!draft_text(draft, "an area", value, &area))
        return false;
    if (!node->router.area)
        node->router.area = area;
    else if (node->router.area != area)
        record(draft, &attributes->second_area, node->id ? node->id : "");
    return true;
}

bool attributes_of_router(struct draft *draft, struct draft_node *node, const char *name,
                          const char *value)
{
    /* Most attributes are neither, and a million nodes may have them. */
    if (!strcasestr(name, "area") && !strcasestr(name, "level"))
        return true;
    struct attribute *attribute = find(draft->attributes, name);
    return attribute ? describe_router(draft, node, attribute->heading, value) : refuse_more(draft);
}

static bool take_trait(struct draft *draft, const struct draft_arc *arc, struct link_traits *traits,
                       struct attribute *attribute)
{
    struct heading heading = attribute->heading;
    if (cell_is_no_link(attribute->value))
        return true;
    if (is_group(heading))
        return groups_read(draft, traits, attribute->value);
    if (heading.end != NO_END)
        return describe_router(draft, &draft->nodes[heading.end ? arc->to : arc->from], heading,
                               attribute->value);
    if (is_level(heading)) {
        uint8_t levels = take_levels(draft, attribute->value, &draft->attributes->bad_link_level);
        traits->levels = levels == TOPOLOGY_BOTH_LEVELS ? 0 : levels;
    }
    /* On a LAN's line there is one router, so the area is its own. */
    if (is_area(heading) && draft->nodes[arc->to].lan)
        return describe_router(draft, &draft->nodes[arc->from], heading, attribute->value);
    if (heading.words & WORD_AREA)
        record(draft, &draft->attributes->link_area, attribute->name);
    return true;
}

bool attributes_apply(struct draft *draft, struct draft_arc *arc)
{
    struct attributes *attributes = draft->attributes;
    if (!attributes->pending_count)
        return true;
    count_values(draft);
    if (!arc->weighted)
        take_costs(draft, arc);

    struct link_traits traits = traits_get(&draft->topology->traits, arc->traits);
    double out = take_capacity(draft, attributes->capacity.ways[0]);
    double back = take_capacity(draft, attributes->capacity.ways[1]);
    if (out > 0 || back > 0) {
        traits.capacities[0] = out > 0 ? out : back;
        traits.capacities[1] = back > 0 ? back : out;
    }
    bool taken = true;
    for (size_t i = 0; i < attributes->pending_count; i++) {
        taken = taken && take_trait(draft, arc, &traits, attributes->pending[i]);
        attributes->pending[i]->pending = false;
    }
    attributes->pending_count = 0;
    arc->traits = traits_keep(&draft->topology->traits, traits);
    return taken;
}

/* In a table an empty cell says that there is no link. Elsewhere a missing cost is 1. */
static void settle_missing_costs(struct draft *draft)
{
    size_t kept = 0;
    size_t missing = 0;
    struct draft_arc example = {0};
    for (size_t i = 0; i < draft->arc_count; i++) {
        struct draft_arc arc = draft->arcs[i];
        if (arc.no_link || (!arc.weighted && draft->is_table)) {
            example = kept == i ? arc : example;
            continue;
        }
        if (!arc.weighted) {
            arc.cost = COST_ONE;
            arc.reverse_cost = arc.has_reverse ? arc.reverse_cost : COST_ONE;
            missing++;
        }
        draft->arcs[kept++] = arc;
    }
    if (kept < draft->arc_count)
        topology_note(draft->topology,
                      "Lines whose cost is empty or infinite add no link: %zu in all, such as "
                      "from \"%s\" to \"%s\".",
                      draft->arc_count - kept, draft_node_name(&draft->nodes[example.from]),
                      draft_node_name(&draft->nodes[example.to]));
    draft->arc_count = kept;
    if (missing)
        topology_note(draft->topology, "Links without a weight cost 1: %zu in all.", missing);
}

static void count_hops(struct draft *draft)
{
    for (size_t i = 0; i < draft->arc_count; i++) {
        draft->arcs[i].cost = draft->arcs[i].reverse_cost = COST_ONE;
        draft->arcs[i].weighted = true;
    }
    settle_missing_costs(draft);
}

static bool finish_costs(struct draft *draft)
{
    struct attributes *attributes = draft->attributes;
    const char *asked = draft->weight_attribute;
    const struct attribute *chosen = attributes->cost.ways[0];
    if (!chosen && draft_counts_hops(draft)) {
        count_hops(draft);
        return explain_cost(draft, attributes->all, attributes->count, attributes->cost);
    }
    if (chosen && !asked && is_only_a_label(chosen) &&
        (attributes->bad_cost.count || chosen->numbers < chosen->values)) {
        forget_costs(draft);
        attributes->cost = (struct choice){0};
    }
    if (attributes->bad_cost.count) {
        draft->line = attributes->bad_cost.line;
        return draft_fail(draft, "%s", attributes->bad_cost.error.text);
    }

    bool weighted = attributes->cost.ways[0] || !draft->arc_count;
    for (size_t i = 0; i < draft->arc_count && !weighted; i++)
        weighted = draft->arcs[i].weighted;
    if (weighted && !attributes->cost.ways[0] && !attributes->count) {
        if (asked)
            topology_note(draft->topology, "--weight does nothing here: links have one cost each.");
    } else if ((attributes->cost.ways[0] || !weighted || asked) &&
               !explain_cost(draft, attributes->all, attributes->count, attributes->cost)) {
        return false;
    }
    if (weighted)
        settle_missing_costs(draft);
    else
        count_hops(draft);
    return true;
}

/* "level" may as well be a floor or a tier. One value that IS-IS does not have gives that away. */
static void finish_levels(struct draft *draft)
{
    const struct mistake *links = &draft->attributes->bad_link_level;
    const struct mistake *routers = &draft->attributes->bad_router_level;
    if (links->count) {
        change_traits(draft, forget_levels);
        topology_note(draft->topology,
                      "The levels of links are not used: \"%.64s\" on line %u is no IS-IS level.",
                      links->error.text, links->line);
    }
    if (routers->count) {
        for (size_t i = 0; i < draft->node_count; i++)
            draft->nodes[i].router.levels = 0;
        topology_note(draft->topology,
                      "The levels of routers are not used: \"%.64s\" on line %u is no IS-IS level.",
                      routers->error.text, routers->line);
    }
}

bool attributes_finish(struct draft *draft)
{
    struct attributes *attributes = draft->attributes;
    struct topology *topology = draft->topology;
    if (!finish_costs(draft))
        return false;
    explain_capacity(draft, attributes->all, attributes->count, attributes->capacity);
    if (attributes->bad_capacity.count)
        topology_note(topology,
                      "Capacities that cannot be read are left unknown: %zu in all, such as on "
                      "line %u, where %s.",
                      attributes->bad_capacity.count, attributes->bad_capacity.line,
                      attributes->bad_capacity.error.text);
    if (attributes->has_units && attributes->lacks_units)
        topology_note(topology, "Some capacities have a unit and some have none: those without are "
                                "taken as bits a second.");
    finish_levels(draft);
    if (attributes->second_area.count)
        topology_note(topology,
                      "Line %u puts the router \"%s\" in a second area; it stays in its first.",
                      attributes->second_area.line, attributes->second_area.error.text);
    if (attributes->link_area.count)
        topology_note(topology,
                      "\"%.64s\" is not used: in IS-IS a router has an area, and a link has none. "
                      "Give from_area and to_area.",
                      attributes->link_area.error.text);
    return true;
}
