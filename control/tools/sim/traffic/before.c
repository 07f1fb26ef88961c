#include "control/tools/sim/traffic/before.h"

#include "shared/base/memory.h"

void before_keep(struct before *before, const struct topology *topology)
{
    struct topology *kept = &before->topology;
    *before = (struct before){.topology = *topology};
    kept->routers = xmemdup(topology->routers, topology->router_count * sizeof(*kept->routers));
    kept->links = xcalloc(topology->link_count + 1, sizeof(*kept->links));
    for (size_t i = 0; i < topology->link_count; i++)
        kept->links[i] = topology->links[i];
}

static uint32_t described_traits(struct topology *after, const struct topology_link *old,
                                 const struct topology_link *new)
{
    struct link_traits was = topology_traits(after, old);
    struct link_traits traits = topology_traits(after, new);
    for (int end = 0; end < 2; end++)
        if (was.capacities[end] > 0)
            traits.capacities[end] = was.capacities[end];
    return traits_keep(&after->traits, traits);
}

bool before_finish(struct before *before, struct topology *after, struct error *error)
{
    struct topology *kept = &before->topology;
    struct topology_router *routers =
        xreallocarray(kept->routers, after->router_count, sizeof(*routers));
    for (size_t i = kept->router_count; i < after->router_count; i++) {
        routers[i] = after->routers[i];
        routers[i].down = true;
    }
    struct topology_link *links = xreallocarray(kept->links, after->link_count + 1, sizeof(*links));
    for (size_t i = 0; i < after->link_count; i++) {
        if (i >= kept->link_count) {
            links[i] = after->links[i];
            links[i].cut = true;
        }
        links[i].traits = described_traits(after, &links[i], &after->links[i]);
    }
    *kept = *after;
    kept->routers = routers;
    kept->links = links;
    return model_create(&before->model, kept, error);
}

void before_destroy(struct before *before)
{
    model_destroy(&before->model);
    free(before->topology.routers);
    free(before->topology.links);
}
