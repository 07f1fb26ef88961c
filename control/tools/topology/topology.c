#include "control/tools/topology/topology.h"

#include "control/tools/topology/areas.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct topology *topology_create(const char *format)
{
    struct topology *topology = xcalloc(1, sizeof(*topology));
    topology->format = format;
    topology->names = name_index_create();
    topology->traits = trait_store_create();
    return topology;
}

void topology_free(struct topology *topology)
{
    if (!topology)
        return;
    for (size_t i = 0; i < topology->router_count; i++)
        free(topology->routers[i].name);
    for (size_t i = 0; i < topology->note_count; i++)
        free(topology->notes[i]);
    free(topology->notes);
    for (size_t i = 0; i < topology->weight_count; i++)
        free(topology->weights[i]);
    free(topology->weights);
    json_decref(topology->demands);
    table_clear(&topology->names);
    trait_store_clear(&topology->traits);
    free(topology->routers);
    free(topology->links);
    free(topology);
}

uint32_t topology_find(const struct topology *topology, const char *name)
{
    uint32_t router = name_index_find(&topology->names, name);
    uint64_t number;
    if (router == NO_ROUTER && topology->numbered &&
        text_to_number(name, 0, topology->router_count - 1, &number))
        return (uint32_t)number;
    return router;
}

/* A name that was cut short, such as a repeated label without its ID, counts as nearest. */
static const char *nearest_name(const struct topology *topology, const char *name)
{
    struct spelling spelling = {.typed = name};
    const char *longer = NULL;
    size_t length = strlen(name);
    for (size_t i = 0; i < topology->router_count; i++) {
        const char *known = topology->routers[i].name;
        if (strncasecmp(known, name, length) == 0) {
            if (known[length] == '#' || known[length] == '\0')
                return known;
            longer = longer ? longer : known;
        }
        spelling_offer(&spelling, known);
    }
    return spelling.nearest ? spelling.nearest : longer;
}

bool topology_require(const struct topology *topology, const char *name, uint32_t *router,
                      struct error *error)
{
    *router = topology_find(topology, name);
    if (*router != NO_ROUTER)
        return true;

    char shown[TOPOLOGY_MAX_NAME / 2];
    text_printable(shown, sizeof(shown), name, strlen(name));
    const char *nearest = nearest_name(topology, shown);
    if (nearest)
        return error_set(error, "there is no router \"%s\"; the nearest name is \"%s\"", shown,
                         nearest);
    if (!topology->router_count)
        return error_set(error, "there is no router \"%s\"", shown);
    return error_set(error, "there is no router \"%s\"; the names run from \"%s\" to \"%s\"", shown,
                     topology->routers[0].name, topology->routers[topology->router_count - 1].name);
}

bool topology_add_router(struct topology *topology, const char *name, struct error *error)
{
    char printable[2 * TOPOLOGY_MAX_NAME];
    text_printable(printable, sizeof(printable), name, strlen(name));
    if (!*printable)
        return error_set(error, "a router needs a name");
    if (strlen(printable) > TOPOLOGY_MAX_NAME)
        return error_set(error, "a router's name is longer than the limit of %d bytes",
                         TOPOLOGY_MAX_NAME);
    if (name_index_find(&topology->names, printable) != NO_NAME)
        return error_set(error, "there is already a router \"%s\"", printable);
    if (topology->router_count == TOPOLOGY_MAX_ROUTERS)
        return error_set(error, "there are more routers than the limit of %d",
                         TOPOLOGY_MAX_ROUTERS);

    struct topology_router router = {.name = xstrdup(printable)};
    name_index_add(&topology->names, router.name, (uint32_t)topology->router_count);
    APPEND(topology->routers, topology->router_count, topology->router_capacity, router);
    return true;
}

bool topology_add_link(struct topology *topology, const struct topology_link *link,
                       struct error *error)
{
    if (link->ends[0] == link->ends[1])
        return error_set(error, "a link cannot join \"%s\" to itself",
                         topology->routers[link->ends[0]].name);
    if (topology->link_count == TOPOLOGY_MAX_LINKS)
        return error_set(error, "there are more links than the limit of %d", TOPOLOGY_MAX_LINKS);
    APPEND(topology->links, topology->link_count, topology->link_capacity, *link);
    return true;
}

void topology_note(struct topology *topology, const char *format, ...)
{
    char text[4 * sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);

    char printable[sizeof(text)];
    text_printable(printable, sizeof(printable), text, strlen(text));
    APPEND(topology->notes, topology->note_count, topology->note_capacity, xstrdup(printable));
}

bool topology_check_group(const char *name, struct error *error)
{
    char printable[TOPOLOGY_MAX_NAME + 1];
    text_printable(printable, sizeof(printable), name, strlen(name));
    return (*name && !strchr(name, ',') && strcmp(name, printable) == 0) ||
           error_set(error, "a group's name takes 1 to %d printable bytes, and no comma",
                     TOPOLOGY_MAX_NAME);
}

bool topology_link_works(const struct topology *topology, const struct topology_link *link)
{
    return !link->cut && !topology->routers[link->ends[0]].down &&
           !topology->routers[link->ends[1]].down;
}

bool topology_link_joins(const struct topology_link *link, uint32_t a, uint32_t b)
{
    return (link->ends[0] == a && link->ends[1] == b) || (link->ends[0] == b && link->ends[1] == a);
}

static cost_t common_divisor(cost_t a, cost_t b)
{
    while (b) {
        cost_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

bool topology_metric_unit(const struct topology *topology, uint64_t limit, cost_t *unit,
                          struct error *error)
{
    cost_t divisor = 0;
    cost_t largest = 0;
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        for (unsigned which = 0; which < (link->traits ? 4 : 2); which++) {
            cost_t cost = areas_cost(topology, link, which % 2, TOPOLOGY_LEVEL_1 + which / 2);
            divisor = common_divisor(cost, divisor);
            largest = cost > largest ? cost : largest;
        }
    }

    /* A power of ten keeps the metrics recognisable: 6.5 becomes 65. */
    *unit = COST_ONE;
    while (divisor % *unit)
        *unit /= 10;
    if (largest / *unit <= limit)
        return true;
    *unit = divisor;
    if (largest / *unit <= limit)
        return true;
    return error_set(error,
                     "costs of up to %s in steps of %s do not fit whole metrics of up to %" PRIu64
                     "; "
                     "round the costs to fewer digits",
                     cost_text(largest).text, cost_text(divisor).text, limit);
}
