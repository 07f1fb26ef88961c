/* Reads Spate's JSON. A member is seen here only if native_members.c lists it. */
#include "control/tools/topology/native.h"

#include "control/tools/topology/formats.h"
#include "control/tools/topology/native_members.h"
#include "control/tools/topology/volume.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

static const char *text_member(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

static bool flag_member(const json_t *object, const char *name)
{
    return json_is_true(json_object_get(object, name));
}

static bool read_levels(struct draft *draft, const json_t *object, uint8_t *levels)
{
    const json_t *value = json_object_get(object, "level");
    for (uint8_t i = TOPOLOGY_LEVEL_1; value && i <= TOPOLOGY_BOTH_LEVELS; i++)
        if (json_is_string(value) ? strcmp(json_string_value(value), native_level_names[i]) == 0
                                  : i != TOPOLOGY_BOTH_LEVELS && json_integer_value(value) == i)
            *levels = i;
    return !value || *levels || draft_fail(draft, "a \"level\" is 1, 2 or \"1-2\"");
}

static bool read_text(struct draft *draft, const json_t *object, const char *member,
                      const char *what, const char **text)
{
    return !text_member(object, member) ||
           draft_text(draft, what, text_member(object, member), text);
}

/* A hostname may have any length once it is escaped, and the ID still tells the router. */
static bool read_hostname(struct draft *draft, struct draft_node *node, const char *name)
{
    char fitting[TOPOLOGY_MAX_NAME + 1];
    return draft_label(draft, node, text_printable(fitting, sizeof(fitting), name, strlen(name)));
}

static bool read_router(struct draft *draft, const json_t *object, size_t position)
{
    const char *name = text_member(object, "name");
    const char *id = text_member(object, "id") ? text_member(object, "id") : name;
    uint32_t number;
    if (!id)
        return draft_fail(draft, "router %zu has no \"name\"", position + 1);
    if (!draft_declare(draft, id, &number))
        return false;

    struct draft_node *node = &draft->nodes[number];
    node->lan = flag_member(object, "lan");
    node->has_x = json_is_number(json_object_get(object, "x"));
    node->has_y = json_is_number(json_object_get(object, "y"));
    node->router = (struct topology_router){
        .x = json_number_value(json_object_get(object, "x")),
        .y = json_number_value(json_object_get(object, "y")),
        .down = flag_member(object, "down"),
        .overloaded = flag_member(object, "overloaded") || flag_member(object, "drained"),
        .drained = flag_member(object, "drained"),
    };
    if (json_is_boolean(json_object_get(object, "attached")))
        node->router.attached = flag_member(object, "attached") ? ATTACHED_YES : ATTACHED_NO;
    return read_levels(draft, object, &node->router.levels) &&
           read_text(draft, object, "area", "an area", &node->router.area) &&
           (id == name || !name ||
            (strlen(name) > TOPOLOGY_MAX_NAME ? read_hostname : draft_label)(draft, node, name));
}

static bool read_cost(struct draft *draft, const json_t *value, size_t position, cost_t *cost)
{
    char number[32] = "";
    if (json_is_number(value))
        snprintf(number, sizeof(number), "%.*g", NATIVE_EXACT_DIGITS, json_number_value(value));
    return cost_parse(json_is_string(value) ? json_string_value(value) : number, cost,
                      draft->error) ||
           draft_fail(draft, "link %zu: %s", position + 1, draft->error->text);
}

static bool read_capacity(struct draft *draft, const json_t *value, double *capacity)
{
    char number[32] = "";
    if (json_is_number(value))
        snprintf(number, sizeof(number), "%.17g", json_number_value(value));
    return !value ||
           volume_parse(json_is_string(value) ? json_string_value(value) : number, capacity, NULL,
                        draft->error) ||
           draft_fail(draft, "the capacity %s", draft->error->text);
}

static bool read_traits(struct draft *draft, const json_t *object, uint32_t *number)
{
    struct link_traits traits = {0};
    const json_t *capacity = json_object_get(object, "capacity");
    const json_t *reverse = json_object_get(object, "reverse_capacity");
    uint8_t levels = 0;
    bool read = read_capacity(draft, capacity, &traits.capacities[0]) &&
                read_capacity(draft, reverse ? reverse : capacity, &traits.capacities[1]) &&
                read_levels(draft, object, &levels) &&
                read_text(draft, object, "lan", "a LAN", &traits.lan);
    const json_t *groups = json_object_get(object, "groups");
    for (size_t i = 0; read && i < json_array_size(groups); i++)
        read = draft_group(draft, &traits, json_string_value(json_array_get(groups, i)));
    traits.levels = levels;
    *number = traits_keep(&draft->topology->traits, traits);
    return read;
}

/* Leaves the costs as they are if the link has no such member. */
static bool read_costs(struct draft *draft, const json_t *object, const char *name, size_t position,
                       cost_t costs[2])
{
    char reverse_name[32];
    snprintf(reverse_name, sizeof(reverse_name), "reverse_%s", name);
    const json_t *there = json_object_get(object, name);
    const json_t *back = json_object_get(object, reverse_name);
    return (!there || read_cost(draft, there, position, &costs[0])) &&
           ((!there && !back) || read_cost(draft, back ? back : there, position, &costs[1]));
}

/* A link's own costs are those of level 1, which routers prefer. */
static bool read_level_costs(struct draft *draft, const json_t *object, size_t position,
                             struct draft_arc *arc)
{
    cost_t first[2] = {0};
    if (!read_costs(draft, object, "cost", position, first))
        return false;
    cost_t second[2] = {first[0], first[1]};
    if (!read_costs(draft, object, "level_1_cost", position, first) ||
        !read_costs(draft, object, "level_2_cost", position, second))
        return false;
    arc->cost = first[0];
    arc->reverse_cost = first[1];
    if (memcmp(first, second, sizeof(first)) == 0)
        return true;
    struct link_traits traits = traits_get(&draft->topology->traits, arc->traits);
    for (int end = 0; end < 1 + arc->two_way; end++)
        traits.level_2_costs[end] = second[end] == first[end] ? 0 : second[end] + 1;
    arc->traits = traits_keep(&draft->topology->traits, traits);
    return true;
}

static bool read_link(struct draft *draft, const json_t *object, size_t position, bool directed)
{
    const char *from = text_member(object, "from");
    const char *to = text_member(object, "to");
    const json_t *cost = json_object_get(object, "cost");
    if (!from || !to || !cost)
        return draft_fail(draft, "link %zu needs \"from\", \"to\" and \"cost\"", position + 1);

    struct draft_arc arc = {
        .from = name_index_find(&draft->ids, from),
        .to = name_index_find(&draft->ids, to),
        .weighted = true,
        .two_way = !directed,
        .cut = flag_member(object, "cut"),
    };
    arc.from_detached = arc.cut && flag_member(object, "from_detached");
    arc.to_detached = arc.cut && flag_member(object, "to_detached");
    /* A router's database may name a neighbor whose own LSP has not come yet. */
    if (arc.from == NO_NAME || arc.to == NO_NAME)
        return directed || draft_fail(draft, "link %zu ends at \"%s\", which is not a router",
                                      position + 1, arc.from == NO_NAME ? from : to);
    return read_traits(draft, object, &arc.traits) &&
           read_level_costs(draft, object, position, &arc) && draft_arc(draft, &arc);
}

static const char *name_of(const struct draft *draft, const json_t *link, const char *end)
{
    uint32_t node = name_index_find(&draft->ids, text_member(link, end));
    return node == NO_NAME ? text_member(link, end) : draft_node_name(&draft->nodes[node]);
}

/* Notes names that a router's export could not hold. */
static bool read_routers(struct native_text *text)
{
    size_t long_names = 0;
    struct json_walk walk = json_walk_start(&text->routers);
    for (size_t position = 0; json_walk_next(&walk); position++) {
        json_t *router = native_load_item(text, NATIVE_ROUTER, walk.value, position);
        bool read = router && read_router(text->draft, router, position);
        long_names += json_string_length(json_object_get(router, "name")) > TOPOLOGY_MAX_NAME;
        json_decref(router);
        if (!read)
            return false;
    }
    if (long_names)
        topology_note(text->draft->topology,
                      "Names of more than %d bytes are cut short: %zu in all.", TOPOLOGY_MAX_NAME,
                      long_names);
    return true;
}

/* Notes what a router's export could not know. */
static bool read_links(struct native_text *text, bool directed)
{
    struct draft *draft = text->draft;
    size_t assumed = 0;
    struct json_walk walk = json_walk_start(&text->links);
    for (size_t position = 0; json_walk_next(&walk); position++) {
        json_t *link = native_load_item(text, NATIVE_LINK, walk.value, position);
        bool read = link && read_link(draft, link, position, directed);
        if (read && flag_member(link, "assumed") && !assumed++)
            topology_note(
                draft->topology,
                "The database does not tell some parallel links apart, so their directions "
                "and levels are matched by metric, as between \"%s\" and \"%s\".",
                name_of(draft, link, "from"), name_of(draft, link, "to"));
        json_decref(link);
        if (!read)
            return false;
    }
    return true;
}

static bool read_document(struct draft *draft, const char *bytes, size_t length, bool has_lines)
{
    struct native_text text = {.draft = draft, .has_lines = has_lines};
    json_t *document = native_load_document(&text, bytes, length);
    if (!document)
        return false;
    draft->topology->format = "Spate topology";
    draft->topology->geographic = flag_member(document, "geographic");
    draft->lone_arcs = LONE_ARCS_DROPPED;
    const json_t *excludes = json_object_get(document, "excludes_max_metric");
    draft->topology->excludes_max_metric =
        excludes ? json_is_true(excludes) : text_member(document, "self") != NULL;
    draft->topology->demands = json_incref(json_object_get(document, "demands"));

    bool read = read_routers(&text) && read_links(&text, flag_member(document, "directed"));
    json_decref(document);
    return read;
}

/* By way of its text, so that there is one reader. */
struct topology *topology_from_json(const json_t *document, const char *name, struct error *error)
{
    struct draft draft;
    draft_start(&draft, name, error);
    char *text = json_dumps(document ? document : json_null(), JSON_COMPACT | JSON_ENCODE_ANY);
    bool read = text ? read_document(&draft, text, strlen(text), false)
                     : draft_fail(&draft, "there is not enough memory to read it");
    free(text);
    return draft_finish(&draft, read);
}

bool native_read(struct draft *draft, const struct input *input)
{
    return read_document(draft, input->bytes, input->length, true);
}
