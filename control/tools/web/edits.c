/* Changes to a plan, and the routes that they affect. */
#include "control/tools/sim/impact.h"
#include "control/tools/topology/change.h"
#include "control/tools/web/calls.h"
#include "control/tools/web/request.h"
#include "shared/base/memory.h"

#include <string.h>

#define USUAL_ROUTES 100
#define MAX_ROUTES 1000

/* A value may be a string, as it was typed, or a number. */
static bool read_value(const json_t *request, size_t position, char **text, struct error *error)
{
    const json_t *value = json_array_get(json_object_get(request, "costs"), position);
    if (json_is_string(value))
        *text = xstrdup(json_string_value(value));
    if (json_is_number(value))
        *text = xasprintf("%.15g", json_number_value(value));
    return *text || !value || json_is_null(value) ||
           error_set(error, "the request's \"costs\" must be strings or numbers");
}

static bool apply(struct topology *topology, const json_t *request, struct error *error)
{
    struct change change = {.kind = change_find_kind(request_text(request, "kind"))};
    if (change.kind == CHANGE_KINDS)
        return error_set(error, "the change is unknown");
    for (size_t i = 0; i < 2; i++) {
        const char *name = request_item(request, "routers", i);
        change.routers[i] = name ? name : "";
    }
    char *values[2] = {0};
    bool read = read_value(request, 0, &values[0], error) &&
                read_value(request, 1, &values[1], error) &&
                request_count(request, "nth", MAP_MAX_LINKS, &change.nth, error);
    change.costs[0] = values[0] ? values[0] : "";
    change.costs[1] = values[1];
    if (change.kind == CHANGE_GROUP)
        read = read && request_option(request, "group", &change.costs[0], error);
    if (change.kind == CHANGE_CUT_GROUP || change.kind == CHANGE_RESTORE_GROUP)
        read = read && request_option(request, "group", &change.routers[0], error);
    bool applied = read && change_apply(topology, &change, error);
    free(values[0]);
    free(values[1]);
    return applied;
}

static bool read_router(const json_t *request, const char *member, const struct topology *topology,
                        uint32_t *router, struct error *error)
{
    const char *name = NULL;
    return request_option(request, member, &name, error) &&
           (!name || topology_require(topology, name, router, error));
}

static json_t *page_of_impact(const struct model *before, const struct model *after,
                              const json_t *request, struct error *error)
{
    struct impact_page page = {.from = NO_ROUTER, .to = NO_ROUTER, .limit = USUAL_ROUTES};
    if (read_router(request, "from", after->topology, &page.from, error) &&
        read_router(request, "to", after->topology, &page.to, error) &&
        request_option(request, "effect", &page.effect, error) &&
        request_count(request, "offset", INT32_MAX, &page.offset, error) &&
        request_count(request, "limit", MAX_ROUTES, &page.limit, error))
        return impact_page(before, after, &page, error);
    return NULL;
}

json_t *call_change(const struct site *site, const json_t *request, struct error *error)
{
    (void)site;
    struct topology *topology = request_topology(request, "topology", error);
    struct model before = {0};
    struct model after = {0};
    json_t *impact = NULL;
    /* Every later request would be refused, so a change may not outgrow the map either. */
    if (topology && model_create(&before, topology, error) && apply(topology, request, error) &&
        (topology = within_map_limits(topology, error)) && model_create(&after, topology, error))
        impact = page_of_impact(&before, &after, request, error);
    json_t *answer =
        impact ? json_pack("{so so}", "topology", topology_to_json(topology), "impact", impact)
               : NULL;
    model_destroy(&before);
    model_destroy(&after);
    topology_free(topology);
    return answer;
}

/* Changes add routers at the end, and remove none. */
static bool check_descent(const struct topology *before, const struct topology *after,
                          struct error *error)
{
    for (size_t i = 0; i < before->router_count; i++)
        if (i == after->router_count ||
            strcmp(before->routers[i].name, after->routers[i].name) != 0)
            return error_set(error, "the topology does not come from \"before\": \"%s\" has moved",
                             before->routers[i].name);
    return true;
}

json_t *call_impact(const struct site *site, const json_t *request, struct error *error)
{
    (void)site;
    struct topology *old = request_topology(request, "before", error);
    struct topology *new = old ? request_topology(request, "topology", error) : NULL;
    struct model before = {0};
    struct model after = {0};
    json_t *impact = NULL;
    if (new &&check_descent(old, new, error) && model_create(&before, old, error) &&
        model_create(&after, new, error))
        impact = page_of_impact(&before, &after, request, error);
    model_destroy(&before);
    model_destroy(&after);
    topology_free(old);
    topology_free(new);
    return impact;
}
