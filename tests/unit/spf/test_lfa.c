/* The reference uses none of the inequalities: a path avoids a node if no walk along shortest paths
 * meets it. */
#include "control/router/spf/lfa.h"
#include "tests/unit/spf/model.h"
#include "tests/unit/unit.h"

#include <string.h>

#define ROOT 0
#define MAX_LINKS 64 /* one bit each */

/* For one destination and the first of its next hops, as sets of the root's links. */
struct answer {
    uint64_t loop_free, node_protecting, downstream;
};

struct world {
    struct model model;
    spf_cost_t costs[MODEL_MAX_NODES][MODEL_MAX_NODES];
    spf_cost_t costed_out;
    struct lfa_candidate links[MAX_LINKS];
    size_t link_count;
    struct spf_tree *tree, *trees[MODEL_MAX_NODES];
    struct lfa_selection selection;
};

static void add_link(struct world *world, struct spf_hop hop, spf_cost_t cost)
{
    if (cost >= SPF_INFINITY || world->link_count == MAX_LINKS)
        return;
    struct lfa_candidate *link = &world->links[world->link_count++];
    *link = (struct lfa_candidate){.link = link, .hop = hop, .link_cost = cost};
}

static void find_links(struct world *world)
{
    const struct model *model = &world->model;
    world->link_count = 0;
    for (spf_node_t node = 1; node < model->count; node++) {
        spf_cost_t cost = model_arc(model, ROOT, node);
        if (!(model->flags[node] & SPF_NETWORK)) {
            add_link(world, (struct spf_hop){node, SPF_NO_NODE}, cost);
            continue;
        }
        for (spf_node_t router = 1; router < model->count; router++)
            add_link(world, (struct spf_hop){router, node}, cost + model_arc(model, node, router));
    }
}

/* Walks back from `to` over every shortest path that starts at `from`. */
static bool meets(const struct world *world, spf_node_t from, spf_node_t to, spf_node_t node)
{
    const struct model *model = &world->model;
    const spf_cost_t *costs = world->costs[from];
    if (to == node || to == from)
        return to == node;
    for (spf_node_t before = 0; before < model->count; before++)
        if (costs[before] + model_arc(model, before, to) == costs[to] &&
            (before == from || !(model->flags[before] & SPF_NO_TRANSIT)) &&
            meets(world, from, before, node))
            return true;
    return false;
}

static bool shares_link(struct spf_hop a, struct spf_hop b)
{
    return a.network == b.network && (a.network != SPF_NO_NODE || a.neighbor == b.neighbor);
}

static struct answer reference(const struct world *world, spf_node_t to, struct spf_hop primary)
{
    struct answer answer = {0};
    for (size_t i = 0; i < world->link_count; i++) {
        struct spf_hop hop = world->links[i].hop;
        spf_node_t from = hop.neighbor;
        spf_node_t before = hop.network == SPF_NO_NODE ? ROOT : hop.network;
        if (shares_link(hop, primary) || world->costs[from][to] == SPF_INFINITY ||
            (from != to && world->model.flags[from] & SPF_NO_TRANSIT) ||
            world->links[i].link_cost >= world->costed_out ||
            model_arc(&world->model, from, before) >= world->costed_out ||
            meets(world, from, to, ROOT) || meets(world, from, to, primary.network))
            continue;
        answer.loop_free |= (uint64_t)1 << i;
        answer.node_protecting |= (uint64_t)!meets(world, from, to, primary.neighbor) << i;
        answer.downstream |= (uint64_t)(world->costs[from][to] < world->costs[ROOT][to]) << i;
    }
    return answer;
}

static struct answer selected(const struct world *world)
{
    struct answer answer = {0};
    for (size_t i = 0; i < world->selection.count; i++) {
        const struct lfa_alternate *alternate = &world->selection.alternates[i];
        ptrdiff_t link = (const struct lfa_candidate *)alternate->link - world->links;
        answer.loop_free |= (uint64_t)1 << link;
        answer.node_protecting |= (uint64_t)alternate->node_protecting << link;
        answer.downstream |= (uint64_t)alternate->downstream << link;
    }
    return answer;
}

static struct answer select_for(struct world *world, spf_node_t to, struct spf_hop primary)
{
    lfa_begin(&world->selection, world->tree, spf_tree_cost(world->tree, to), world->costed_out);
    lfa_add_primary(&world->selection, primary);
    for (size_t i = 0; i < world->link_count; i++) {
        struct lfa_candidate *link = &world->links[i];
        link->tree = world->trees[link->hop.neighbor];
        link->cost = spf_tree_cost(link->tree, to);
        link->is_destination = link->hop.neighbor == to;
        if (primary.network != SPF_NO_NODE || !shares_link(link->hop, primary))
            lfa_consider(&world->selection, link);
    }
    return selected(world);
}

static uint64_t cheapest_of(const struct world *world, uint64_t links)
{
    uint64_t cheapest = 0;
    spf_cost_t least = SPF_INFINITY;
    for (size_t i = 0; i < world->link_count; i++) {
        spf_cost_t cost = world->links[i].link_cost + world->links[i].cost;
        if (!(links >> i & 1) || cost > least)
            continue;
        cheapest = (cost < least ? 0 : cheapest) | (uint64_t)1 << i;
        least = cost;
    }
    return cheapest;
}

/* Gives whether the destination is protected. */
static bool check_destination(struct world *world, spf_node_t to)
{
    static const uint32_t order[] = {
        [LFA_NODE_PROTECTING] = 10, [LFA_DOWNSTREAM] = 20, [LFA_LOWEST_COST] = 30};
    struct spf_hops hops = spf_tree_hops(world->tree, to);
    if (!hops.count || world->model.flags[to] & SPF_NETWORK)
        return false;
    struct answer expected = reference(world, to, hops.hops[0]);
    struct answer got = select_for(world, to, hops.hops[0]);
    assert_memory_equal(&got, &expected, sizeof got);

    uint64_t best = expected.node_protecting ? expected.node_protecting : expected.loop_free;
    best = best & expected.downstream ? best & expected.downstream : best;
    lfa_break_ties(&world->selection, order);
    assert_int_equal(selected(world).loop_free, cheapest_of(world, best));
    return best;
}

/* Each tree must report every destination to which its cost changed, or else all. */
static void update_trees(struct world *world)
{
    spf_tree_update(world->tree);
    for (spf_node_t node = 0; node < world->model.count; node++) {
        spf_cost_t before[MODEL_MAX_NODES];
        memcpy(before, world->costs[node], sizeof before);
        model_costs(&world->model, node, SPF_NO_NODE, world->costs[node]);
        bool all = false;
        struct spf_run run = lfa_update_tree(world->tree, node, &world->trees[node], &all);
        for (size_t i = 0; i < world->link_count; i++) {
            struct spf_hop hop = world->links[i].hop;
            if (world->links[i].link_cost == world->costs[ROOT][hop.neighbor])
                assert_true(all || before[hop.neighbor] == world->costs[node][hop.neighbor]);
        }
        assert_true(all || before[ROOT] == world->costs[node][ROOT]);
        for (size_t i = 0; i < run.changed_count; i++)
            before[run.changed[i]] = world->costs[node][run.changed[i]];
        if (!all)
            assert_memory_equal(before, world->costs[node], sizeof before);
    }
}

TEST(alternates_match_the_naive_reference_as_the_graph_changes)
{
    size_t covered = 0;
    for (uint64_t seed = 0; seed < 600; seed++) {
        struct world world = {0};
        model_init(&world.model, seed, true, false);
        world.costed_out = seed % 4 ? SPF_UNUSABLE : world.model.scale * world.model.cost_range;
        world.tree = spf_tree_create(world.model.graph, (struct spf_options){0});
        spf_tree_compute(world.tree, ROOT);
        for (int step = 0; step < 12 && world.model.count <= 20; step++) {
            /* Nothing passes through an overloaded root, where the inequalities are cautious. */
            world.model.flags[ROOT] = 0;
            spf_graph_set_flags(world.model.graph, ROOT, 0);
            find_links(&world);
            update_trees(&world);
            for (spf_node_t to = 1; to < world.model.count; to++)
                covered += check_destination(&world, to);
            model_change(&world.model);
        }
        for (spf_node_t node = 0; node < world.model.count; node++)
            spf_tree_destroy(world.trees[node]);
        spf_tree_destroy(world.tree);
        lfa_selection_free(&world.selection);
        spf_graph_destroy(world.model.graph);
    }
    assert_true(covered > 5000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(alternates_match_the_naive_reference_as_the_graph_changes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
