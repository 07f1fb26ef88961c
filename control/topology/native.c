/* Spate's own format: JSON that the simulator and the page save, and a running router exports. */
#include "control/topology/formats.h"

#include "control/topology/areas.h"
#include "control/topology/volume.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

#define FORMAT_NAME "spate-topology"
#define FORMAT_VERSION 1
/* What a double carries faithfully. A longer cost is written as a string. */
#define EXACT_DIGITS 15

static const char *const level_names[] = {
    [TOPOLOGY_LEVEL_1] = "1", [TOPOLOGY_LEVEL_2] = "2", [TOPOLOGY_BOTH_LEVELS] = "1-2"};

static json_t *exact_cost(cost_t cost)
{
    struct cost_text text = cost_text(cost);
    return strlen(text.text) > EXACT_DIGITS ? json_string(text.text) : cost_json(cost);
}

static void set_flag(json_t *object, const char *name, bool value)
{
    if (value)
        json_object_set_new(object, name, json_true());
}

static json_t *router_to_json(const struct topology_router *router)
{
    json_t *object = json_pack("{ss}", "name", router->name);
    if (router->placed) {
        json_object_set_new(object, "x", json_real(router->x));
        json_object_set_new(object, "y", json_real(router->y));
    }
    set_flag(object, "down", router->down);
    set_flag(object, "overloaded", router->overloaded);
    if (router->area)
        json_object_set_new(object, "area", json_string(router->area));
    if (router->levels)
        json_object_set_new(object, "level", json_string(level_names[router->levels]));
    if (router->attached)
        json_object_set_new(object, "attached", json_boolean(router->attached == ATTACHED_YES));
    return object;
}

static void add_traits(json_t *object, struct link_traits traits)
{
    if (traits.capacities[0] > 0)
        json_object_set_new(object, "capacity", json_real(traits.capacities[0]));
    if (traits.capacities[1] != traits.capacities[0])
        json_object_set_new(object, "reverse_capacity", json_real(traits.capacities[1]));
    if (traits.groups) {
        json_t *groups = json_array();
        size_t length;
        for (const char *name; (name = groups_next(&traits.groups, &length));)
            json_array_append_new(groups, json_stringn(name, length));
        json_object_set_new(object, "groups", groups);
    }
    if (traits.lan)
        json_object_set_new(object, "lan", json_string(traits.lan));
    if (traits.levels == TOPOLOGY_LEVEL_1 || traits.levels == TOPOLOGY_LEVEL_2)
        json_object_set_new(object, "level", json_integer((json_int_t)traits.levels));
}

static void add_level_2_costs(json_t *object, const struct topology *topology,
                              const struct topology_link *link)
{
    cost_t there = areas_cost(topology, link, 0, TOPOLOGY_LEVEL_2);
    cost_t back = areas_cost(topology, link, 1, TOPOLOGY_LEVEL_2);
    if (there == link->costs[0] && back == link->costs[1])
        return;
    json_object_set_new(object, "level_2_cost", exact_cost(there));
    if (back != there)
        json_object_set_new(object, "reverse_level_2_cost", exact_cost(back));
}

static json_t *link_to_json(const struct topology *topology, const struct topology_link *link)
{
    json_t *object =
        json_pack("{ss ss so}", "from", topology->routers[link->ends[0]].name, "to",
                  topology->routers[link->ends[1]].name, "cost", exact_cost(link->costs[0]));
    if (link->costs[1] != link->costs[0])
        json_object_set_new(object, "reverse_cost", exact_cost(link->costs[1]));
    add_level_2_costs(object, topology, link);
    add_traits(object, topology_traits(topology, link));
    set_flag(object, "cut", link->cut);
    set_flag(object, "from_detached", link->detached[0]);
    set_flag(object, "to_detached", link->detached[1]);
    return object;
}

json_t *topology_to_json(const struct topology *topology)
{
    json_t *routers = json_array();
    for (size_t i = 0; i < topology->router_count; i++)
        json_array_append_new(routers, router_to_json(&topology->routers[i]));
    json_t *links = json_array();
    for (size_t i = 0; i < topology->link_count; i++)
        json_array_append_new(links, link_to_json(topology, &topology->links[i]));
    json_t *document =
        json_pack("{ss si sb so so}", "format", FORMAT_NAME, "version", FORMAT_VERSION,
                  "geographic", topology->geographic, "routers", routers, "links", links);
    set_flag(document, "excludes_max_metric", topology->excludes_max_metric);
    return document;
}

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
        if (json_is_string(value) ? strcmp(json_string_value(value), level_names[i]) == 0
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
        .overloaded = flag_member(object, "overloaded"),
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
        snprintf(number, sizeof(number), "%.*g", EXACT_DIGITS, json_number_value(value));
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
    for (size_t i = 0; read && i < json_array_size(groups); i++) {
        const char *name = json_string_value(json_array_get(groups, i));
        read = draft_group(draft, &traits, name ? name : "");
    }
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
    /* A router's database may name a neighbour whose own LSP has not come yet. */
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

/* What a router's export could not hold, or could not know. */
static void note_doubts(struct draft *draft, const json_t *document)
{
    size_t position, long_names = 0, assumed = 0;
    const json_t *item, *example = NULL;
    json_array_foreach(json_object_get(document, "routers"), position, item)
        long_names += json_string_length(json_object_get(item, "name")) > TOPOLOGY_MAX_NAME;
    if (long_names)
        topology_note(draft->topology, "Names of more than %d bytes are cut short: there are %zu.",
                      TOPOLOGY_MAX_NAME, long_names);
    json_array_foreach(json_object_get(document, "links"), position, item) {
        if (flag_member(item, "assumed") && !assumed++)
            example = item;
    }
    if (assumed)
        topology_note(draft->topology,
                      "The database does not tell some parallel links apart, so their directions "
                      "and levels are matched by metric, as between \"%s\" and \"%s\".",
                      name_of(draft, example, "from"), name_of(draft, example, "to"));
}

static bool read_document(struct draft *draft, const json_t *document)
{
    const char *format = text_member(document, "format");
    if (!format || strcmp(format, FORMAT_NAME) != 0)
        return draft_fail(draft, "this is JSON, but it lacks \"format\": \"" FORMAT_NAME "\"");
    double version = json_number_value(json_object_get(document, "version"));
    if (version != FORMAT_VERSION)
        return draft_fail(draft, "it has format version %g, and this Spate reads version %d",
                          version, FORMAT_VERSION);
    draft->topology->format = "Spate topology";
    draft->topology->geographic = flag_member(document, "geographic");
    draft->lone_arcs = LONE_ARCS_DROPPED;
    const json_t *excludes = json_object_get(document, "excludes_max_metric");
    draft->topology->excludes_max_metric =
        excludes ? json_is_true(excludes) : text_member(document, "self") != NULL;

    size_t position;
    const json_t *item;
    json_array_foreach(json_object_get(document, "routers"), position, item) {
        if (!read_router(draft, item, position))
            return false;
    }
    json_array_foreach(json_object_get(document, "links"), position, item) {
        if (!read_link(draft, item, position, flag_member(document, "directed")))
            return false;
    }
    note_doubts(draft, document);
    return true;
}

struct topology *topology_from_json(const json_t *document, const char *name, struct error *error)
{
    struct draft draft;
    draft_start(&draft, name, error);
    return draft_finish(&draft, read_document(&draft, document));
}

bool native_read(struct draft *draft, const struct input *input)
{
    json_error_t failure;
    json_t *document = json_loadb(input->bytes, input->length, 0, &failure);
    if (!document) {
        draft->line = failure.line > 0 ? (unsigned)failure.line : 0;
        return draft_fail(draft, "the JSON is broken: %s", failure.text);
    }
    bool read = read_document(draft, document);
    json_decref(document);
    return read;
}
