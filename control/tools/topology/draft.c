#include "control/tools/topology/draft.h"

#include "control/tools/topology/areas.h"
#include "control/tools/topology/attributes.h"
#include "control/tools/topology/doubts.h"
#include "control/tools/topology/pairing.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define MAX_TRAITS 1000000

bool is_one_of(const char *word, const char *const *list)
{
    for (; *list; list++)
        if (strcasecmp(word, *list) == 0)
            return true;
    return false;
}

void draft_start(struct draft *draft, const char *file, struct error *error)
{
    *draft = (struct draft){
        .topology = topology_create(NULL),
        .file = file,
        .error = error,
        .attributes = attributes_create(),
        .ids = name_index_create(),
    };
}

void draft_format_error(struct draft *draft, const char *format, ...)
{
    char cause[sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);

    char *text = draft->line ? xasprintf("%s:%u: %s", draft->file, draft->line, cause)
                             : xasprintf("%s: %s", draft->file, cause);
    text_printable(draft->error->text, sizeof(draft->error->text), text, strlen(text));
    free(text);
}

static bool check_name(struct draft *draft, const char *name)
{
    if (strlen(name) > TOPOLOGY_MAX_NAME)
        return draft_fail(draft, "a router's name is longer than the limit of %d bytes",
                          TOPOLOGY_MAX_NAME);
    return true;
}

bool draft_node(struct draft *draft, const char *id, uint32_t *node)
{
    *node = name_index_find(&draft->ids, id);
    if (*node != NO_NAME)
        return true;
    if (!*id)
        return draft_fail(draft, "a router has no name");
    if (!check_name(draft, id))
        return false;
    if (draft->node_count == TOPOLOGY_MAX_ROUTERS)
        return draft_fail(draft, "there are more routers than the limit of %d",
                          TOPOLOGY_MAX_ROUTERS);
    *node = (uint32_t)draft->node_count;
    APPEND(draft->nodes, draft->node_count, draft->node_capacity,
           (struct draft_node){.id = xstrdup(id), .line = draft->line});
    name_index_add(&draft->ids, draft->nodes[*node].id, *node);
    return true;
}

bool draft_declare(struct draft *draft, const char *id, uint32_t *node)
{
    if (!draft_node(draft, id, node))
        return false;
    if (draft->nodes[*node].declared)
        return draft_fail(draft, "the router \"%s\" is listed twice", id);
    draft->nodes[*node].declared = true;
    return true;
}

bool draft_label(struct draft *draft, struct draft_node *node, const char *label)
{
    if (!check_name(draft, label))
        return false;
    char copy[TOPOLOGY_MAX_NAME + 1];
    snprintf(copy, sizeof(copy), "%s", label);
    for (char *blank = copy; (blank = strpbrk(blank, "\n\t"));)
        *blank = ' ';
    const char *trimmed = text_trim(copy);
    if (*trimmed) {
        free(node->label);
        node->label = text_printable_copy(trimmed);
    }
    return true;
}

static bool read_coordinate(const char *text, double *value)
{
    const double limit = 1e12;
    char *end;
    *value = strtod(text, &end);
    return end != text && fabs(*value) < limit;
}

bool draft_node_attribute(struct draft *draft, struct draft_node *node, const char *name,
                          const char *value)
{
    static const char *const longitudes[] = {"longitude", "lon", "long", "lng", NULL};
    static const char *const latitudes[] = {"latitude", "lat", NULL};

    if (strcasecmp(name, "label") == 0 || (strcasecmp(name, "name") == 0 && !node->label))
        return draft_label(draft, node, value);
    bool longitude = is_one_of(name, longitudes);
    bool geographic = draft->topology->geographic;
    if (longitude || (!geographic && strcasecmp(name, "x") == 0))
        node->has_x = read_coordinate(value, &node->router.x);
    if (is_one_of(name, latitudes) || (!geographic && strcasecmp(name, "y") == 0))
        node->has_y = read_coordinate(value, &node->router.y);
    draft->topology->geographic |= longitude;
    return attributes_of_router(draft, node, name, value);
}

bool draft_counts_hops(const struct draft *draft)
{
    return draft->weight_attribute && strcasecmp(draft->weight_attribute, "hops") == 0;
}

bool draft_weigh(struct draft *draft, struct draft_arc *arc, const char *text)
{
    if (!cost_parse(text, &arc->cost, draft->error))
        return draft_fail(draft, "%s", draft->error->text);
    arc->reverse_cost = arc->cost;
    arc->weighted = true;
    return true;
}

bool draft_text(struct draft *draft, const char *what, const char *text, const char **kept)
{
    char printable[2 * TOPOLOGY_MAX_NAME];
    if (strlen(text_printable(printable, sizeof(printable), text, strlen(text))) >
        TOPOLOGY_MAX_NAME)
        return draft_fail(draft, "the name of %s is longer than the limit of %d bytes", what,
                          TOPOLOGY_MAX_NAME);
    *kept = traits_keep_text(&draft->topology->traits, printable);
    return true;
}

bool draft_group(struct draft *draft, struct link_traits *traits, const char *name)
{
    if (!topology_check_group(name, draft->error))
        return draft_fail(draft, "%s", draft->error->text);
    traits->groups = groups_join(&draft->topology->traits, traits->groups, name);
    size_t count = 0;
    size_t length;
    for (const char *rest = traits->groups; groups_next(&rest, &length);)
        count++;
    return count <= TOPOLOGY_MAX_GROUPS_OF_LINK ||
           draft_fail(draft, "a link is in more groups than the limit of %d",
                      TOPOLOGY_MAX_GROUPS_OF_LINK);
}

bool draft_arc(struct draft *draft, const struct draft_arc *arc)
{
    if (draft->arc_count == 2 * (size_t)TOPOLOGY_MAX_LINKS)
        return draft_fail(draft, "there are more links than the limit of %d", TOPOLOGY_MAX_LINKS);
    APPEND(draft->arcs, draft->arc_count, draft->arc_capacity, *arc);
    return attributes_apply(draft, &draft->arcs[draft->arc_count - 1]) && draft_check_traits(draft);
}

bool draft_check_traits(struct draft *draft)
{
    const struct trait_store *store = &draft->topology->traits;
    if (store->sets.count > MAX_TRAITS)
        return draft_fail(draft,
                          "links have more distinct capacities and groups than the limit of %d",
                          MAX_TRAITS);
    if (store->text_count > MAX_TRAITS || store->text_bytes > TOPOLOGY_MAX_BYTES)
        return draft_fail(draft,
                          "the names of groups, areas and LANs pass the limit of %d, or of %zu MiB",
                          MAX_TRAITS, TOPOLOGY_MAX_BYTES >> 20);
    return true;
}

const char *draft_node_name(const struct draft_node *node)
{
    return node->label ? node->label : node->id;
}

/* Which nodes share their label with another. */
static bool *find_repeated_labels(const struct draft *draft)
{
    bool *repeated = xcalloc(draft->node_count, sizeof(*repeated));
    struct table labels = name_index_create();
    for (uint32_t i = 0; i < draft->node_count; i++) {
        if (draft->nodes[i].lan)
            continue;
        uint32_t first = name_index_find(&labels, draft_node_name(&draft->nodes[i]));
        if (first == NO_NAME)
            name_index_add(&labels, draft_node_name(&draft->nodes[i]), i);
        else
            repeated[first] = repeated[i] = true;
    }
    table_clear(&labels);
    return repeated;
}

/* A label is cut to fit. One that is not the router's alone gets its ID, and if need be a number.
 */
static char *choose_name(const struct draft *draft, const struct draft_node *node, bool repeated)
{
    const char *given = draft_node_name(node);
    char name[TOPOLOGY_MAX_NAME + 1];
    text_printable(name, sizeof(name), given, strlen(given));
    if (!repeated && name_index_find(&draft->topology->names, name) == NO_NAME)
        return xstrdup(node->label ? name : given);

    char id[TOPOLOGY_MAX_NAME / 2], number[sizeof("#18446744073709551615")] = "";
    text_printable(id, sizeof(id), node->id, strlen(node->id));
    for (size_t next = (size_t)(node - draft->nodes) + 1;; next += draft->node_count) {
        text_printable(name, sizeof(name) - 1 - strlen(id) - strlen(number), given, strlen(given));
        char *longer = xasprintf("%s#%s%s", name, id, number);
        if (name_index_find(&draft->topology->names, longer) == NO_NAME)
            return longer;
        free(longer);
        snprintf(number, sizeof(number), "#%zu", next);
    }
}

static bool add_router(struct draft *draft, const struct draft_node *node, bool repeated)
{
    draft->line = node->line;
    if (draft->nodes_are_declared && !node->declared)
        return draft_fail(draft, "a link ends at \"%s\", which the file does not list as a node",
                          node->id);
    char *name = choose_name(draft, node, repeated);
    bool added = topology_add_router(draft->topology, name, draft->error);
    free(name);
    if (!added)
        return draft_fail(draft, "%s", draft->error->text);

    struct topology_router *router = &draft->topology->routers[draft->topology->router_count - 1];
    name = router->name;
    *router = node->router;
    router->name = name;
    router->placed = node->has_x && node->has_y;
    return true;
}

/* Fills routers[] with each node's number in the topology, or NO_ROUTER for a LAN. */
static bool add_routers(struct draft *draft, uint32_t *routers)
{
    bool *repeated = find_repeated_labels(draft);
    bool added = true;
    size_t renamed = 0;
    const char *example = NULL;
    for (size_t i = 0; added && i < draft->node_count; i++) {
        routers[i] = draft->nodes[i].lan ? NO_ROUTER : (uint32_t)draft->topology->router_count;
        added = draft->nodes[i].lan || add_router(draft, &draft->nodes[i], repeated[i]);
        if (added && repeated[i] && !renamed++)
            example = draft->topology->routers[routers[i]].name;
    }
    free(repeated);
    if (renamed)
        topology_note(draft->topology,
                      "%zu routers share a label, and have their ID added, as in \"%s\".", renamed,
                      example);
    return added;
}

static bool build(struct draft *draft)
{
    uint32_t *routers = xcalloc(draft->node_count, sizeof(*routers));
    bool built = add_routers(draft, routers);
    if (built) {
        draft->line = 0;
        built = draft->topology->router_count
                    ? attributes_finish(draft) && pair_arcs(draft, routers)
                    : draft_fail(draft, "there are no routers in it");
    }
    if (built)
        areas_settle(draft->topology);
    free(routers);
    return built;
}

struct topology *draft_finish(struct draft *draft, bool read)
{
    bool built = read && build(draft);
    for (size_t i = 0; i < draft->node_count; i++) {
        free(draft->nodes[i].id);
        free(draft->nodes[i].label);
    }
    free(draft->nodes);
    free(draft->arcs);
    table_clear(&draft->ids);
    attributes_free(draft->attributes);
    if (built) {
        note_doubts(draft->topology);
        return draft->topology;
    }
    topology_free(draft->topology);
    return NULL;
}
