#include "control/tools/sim/flood_outcome.h"

#include "control/tools/topology/areas.h"
#include "shared/base/memory.h"

#include <string.h>

#define MAX_UNREACHED_NAMED 1000

bool flood_crosses(const struct topology *topology, const struct topology_link *link)
{
    return topology_link_works(topology, link) && areas_link_levels(topology, link);
}

static uint32_t part_of(uint32_t *parts, uint32_t router)
{
    while (parts[router] != router)
        router = parts[router] = parts[parts[router]];
    return router;
}

struct flood_outcome flood_outcome_start(const struct topology *topology, uint32_t origin)
{
    uint32_t count = (uint32_t)topology->router_count;
    uint32_t *parts = xcalloc(count, sizeof(*parts));
    for (uint32_t router = 0; router < count; router++)
        parts[router] = router;
    for (size_t i = 0; i < topology->link_count; i++) {
        if (!flood_crosses(topology, &topology->links[i]))
            continue;
        uint32_t a = part_of(parts, topology->links[i].ends[0]);
        uint32_t b = part_of(parts, topology->links[i].ends[1]);
        parts[a > b ? a : b] = a > b ? b : a;
    }
    for (uint32_t router = 0; router < count; router++)
        parts[router] = parts[parts[router]];

    struct flood_outcome outcome = {origin, parts, xcalloc(count, sizeof(bool)),
                                    .full_router = NO_ROUTER};
    uint32_t wanted = origin == NO_ROUTER ? NO_ROUTER : parts[origin];
    for (uint32_t router = 0; router < count; router++) {
        if (topology->routers[router].down || (wanted != NO_ROUTER && parts[router] != wanted))
            parts[router] = NO_ROUTER;
        outcome.reachable += parts[router] != NO_ROUTER;
    }
    return outcome;
}

void flood_outcome_destroy(struct flood_outcome *outcome)
{
    free(outcome->parts);
    free(outcome->has_news);
}

static bool has_new_hostname(const struct isis *isis, uint32_t origin)
{
    struct isis_lsp_summary lsp;
    struct isis_hostname hostname;
    return isis_lsp_at_or_after(isis, ISIS_L2, network_system_id(origin), &lsp) &&
           lsp.id == network_system_id(origin) && !lsp.purged && lsp_hostname(lsp.pdu, &hostname) &&
           strcmp(hostname.text, FLOOD_NEW_HOSTNAME) == 0;
}

/* Every router of its part must hold each LSP just as the origin does. */
static void compare_copies(struct flood_outcome *outcome, const struct network *network,
                           size_t count, uint32_t origin)
{
    struct isis_lsp_summary own, copy;
    for (isis_id from = network_system_id(origin);
         isis_lsp_at_or_after(network_isis(network, origin), ISIS_L2, from, &own) &&
         network_router_of(own.id) == origin;
         from = own.id + 1) {
        for (uint32_t router = 0; router < count && !own.purged; router++)
            if (outcome->has_news[router] && outcome->parts[router] == outcome->parts[origin])
                outcome->has_news[router] =
                    isis_lsp_at_or_after(network_isis(network, router), ISIS_L2, own.id, &copy) &&
                    copy.id == own.id && copy.sequence == own.sequence;
    }
}

void flood_outcome_update(struct flood_outcome *outcome, const struct topology *topology,
                          const struct network *network)
{
    size_t count = topology->router_count;
    bool cold = outcome->origin == NO_ROUTER;
    outcome->full_router = NO_ROUTER;
    for (uint32_t router = 0; router < count; router++) {
        if (outcome->parts[router] == NO_ROUTER)
            continue;
        const struct isis *isis = network_isis(network, router);
        outcome->has_news[router] = cold || has_new_hostname(isis, outcome->origin);
        if (isis_is_overloaded(isis, ISIS_OVERLOAD_ADJACENCIES_FULL) ||
            isis_is_overloaded(isis, ISIS_OVERLOAD_DATABASE_FULL))
            outcome->full_router = router;
    }
    for (uint32_t router = 0; cold && router < count; router++)
        if (outcome->parts[router] != NO_ROUTER)
            compare_copies(outcome, network, count, router);
    outcome->reached = 0;
    for (uint32_t router = 0; router < count; router++)
        outcome->reached += outcome->has_news[router];
}

static char *describe_limit(const struct flood_outcome *outcome, const struct topology *topology,
                            struct network *network, const char **reason)
{
    uint32_t router = outcome->full_router;
    const struct config *config = network_config(network, router);
    if (!isis_is_overloaded(network_isis(network, router), ISIS_OVERLOAD_ADJACENCIES_FULL)) {
        *reason = "database_limit";
        return xasprintf(
            "The database of \"%s\" is at a router's usual limit of %u LSPs or %u MiB.",
            topology->routers[router].name, config->isis.max_lsps,
            config->isis.max_database_megabytes);
    }
    *reason = "adjacency_limit";
    size_t links = 0;
    for (const struct topology_link *link = topology->links;
         link < topology->links + topology->link_count; link++)
        links +=
            (link->ends[0] == router || link->ends[1] == router) && flood_crosses(topology, link);
    return xasprintf("\"%s\" has %zu links, and a router takes %u adjacencies unless its "
                     "max-adjacencies is raised.",
                     topology->routers[router].name, links, config->isis.max_adjacencies);
}

static char *describe_cause(enum flood_end end, double seconds, double loss_percent,
                            const char **reason)
{
    char *ending =
        end == FLOOD_ABANDONED
            ? xasprintf("The simulator gave up after %.3g s on the network's clock, "
                        "because of the work that it took.",
                        seconds)
            : xasprintf("It had not ended after %.3g s on the network's clock.", seconds);
    *reason = loss_percent > 0 ? "loss" : "time";
    if (loss_percent == 0)
        return ending;
    char *cause = xasprintf("%s At %g%% loss, LSPs must be sent again and again, and adjacencies "
                            "fail when their hellos are lost.",
                            ending, loss_percent);
    free(ending);
    return cause;
}

void flood_outcome_describe(const struct flood_outcome *outcome, const struct model *model,
                            struct network *network, enum flood_end end, double seconds,
                            double loss_percent, json_t *answer)
{
    const struct topology *topology = model->topology;
    json_t *unreached = json_array();
    for (uint32_t router = 0; router < topology->router_count; router++)
        if (outcome->parts[router] != NO_ROUTER && !outcome->has_news[router] &&
            json_array_size(unreached) < MAX_UNREACHED_NAMED)
            json_array_append_new(unreached, model_name(model, router));

    bool all = outcome->reached == outcome->reachable, converged = all && end == FLOOD_CAME_TO_REST;
    const char *reason = NULL;
    json_t *message = NULL;
    if (!converged) {
        char *cause = !all && outcome->full_router != NO_ROUTER
                          ? describe_limit(outcome, topology, network, &reason)
                          : describe_cause(end, seconds, loss_percent, &reason);
        const char *news = outcome->origin == NO_ROUTER ? "a complete database" : "the news";
        message = all ? json_sprintf("The flood did not finish, though all %zu routers have %s. %s",
                                     outcome->reachable, news, cause)
                      : json_sprintf("The flood did not finish: %zu of %zu routers lack %s. %s",
                                     outcome->reachable - outcome->reached, outcome->reachable,
                                     news, cause);
        free(cause);
    }
    json_object_update_new(answer, json_pack("{sb sI sI so ss? so?}", "converged", converged,
                                             "reachable", (json_int_t)outcome->reachable, "reached",
                                             (json_int_t)outcome->reached, "unreached", unreached,
                                             "reason", reason, "message", message));
}
