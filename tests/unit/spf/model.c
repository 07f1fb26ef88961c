#include "tests/unit/spf/model.h"
#include "tests/unit/unit.h"

static spf_node_t any_node(struct model *model)
{
    return random_below(&model->random, model->count);
}

static bool is_network(const struct model *model, spf_node_t node)
{
    return model->flags[node] & SPF_NETWORK;
}

static spf_cost_t any_cost(struct model *model, spf_node_t from, spf_node_t to)
{
    if (is_network(model, from))
        return is_network(model, to) ? SPF_INFINITY : 0;
    return model->scale * (model->least_cost + random_below(&model->random, model->cost_range));
}

static void set_arc(struct model *model, spf_node_t from, spf_node_t to, spf_cost_t cost)
{
    if (from != to)
        model->listed[from][to] = cost;
    spf_graph_set_arc(model->graph, from, to, cost);
}

static void add_link(struct model *model)
{
    spf_node_t a = any_node(model), b = any_node(model);
    set_arc(model, a, b, any_cost(model, a, b));
    set_arc(model, b, a, any_cost(model, b, a));
}

void model_init(struct model *model, uint64_t seed, bool with_networks, bool with_free_links)
{
    *model = (struct model){.random = {seed}};
    struct random *random = &model->random;
    model->count = 2 + random_below(random, random_percent(random, 80) ? 16 : MODEL_MAX_NODES - 2);
    model->least_cost = !(with_free_links && random_percent(random, 40));
    model->cost_range = 1 + random_below(random, random_percent(random, 80) ? 3 : 200);
    model->scale = random_percent(random, 70) ? 1 : 1 + random_below(random, (uint64_t)1 << 44);
    model->graph = spf_graph_create(model->count);
    for (spf_node_t node = 0; node < model->count; node++) {
        for (spf_node_t other = 0; other < model->count; other++)
            model->listed[node][other] = SPF_INFINITY;
        model->flags[node] = node && with_networks && random_percent(random, 15) ? SPF_NETWORK : 0;
        spf_graph_set_flags(model->graph, node, model->flags[node]);
    }
    for (size_t links = model->count * (1 + random_below(random, 3)); links; links--)
        add_link(model);
}

/* As a new LSP does, with parallel links; sometimes to nothing, as when a router dies. */
static void replace_arcs(struct model *model, spf_node_t from)
{
    struct spf_arc arcs[2 * MODEL_MAX_NODES];
    size_t count = 0;
    unsigned kept_percent = random_percent(&model->random, 25) ? 0 : 70;
    for (spf_node_t to = 0; to < model->count; to++) {
        model->listed[from][to] = SPF_INFINITY;
        for (int copy = 0; copy < 2 && model->listed[to][from] != SPF_INFINITY; copy++) {
            if (!random_percent(&model->random, kept_percent))
                continue;
            spf_cost_t cost = any_cost(model, from, to);
            arcs[count++] = (struct spf_arc){to, cost};
            if (cost < model->listed[from][to])
                model->listed[from][to] = cost;
        }
    }
    spf_graph_set_arcs(model->graph, from, arcs, count);
}

static spf_node_t any_neighbor(struct model *model, spf_node_t node)
{
    spf_node_t other = any_node(model);
    for (size_t tries = model->count; tries && model->listed[node][other] == SPF_INFINITY; tries--)
        other = (other + 1) % model->count;
    return other;
}

void model_change(struct model *model)
{
    spf_node_t node = any_node(model), neighbor = any_neighbor(model, node);
    unsigned choice = random_below(&model->random, 100);
    if (choice < 35) {
        set_arc(model, node, neighbor, any_cost(model, node, neighbor));
    } else if (choice < 55) {
        set_arc(model, node, neighbor, SPF_INFINITY);
        if (choice < 50)
            set_arc(model, neighbor, node, SPF_INFINITY);
    } else if (choice < 75) {
        add_link(model);
    } else if (choice < 88) {
        replace_arcs(model, node);
    } else if (!is_network(model, node)) {
        model->flags[node] = random_percent(&model->random, 25) ? SPF_NO_TRANSIT : 0;
        spf_graph_set_flags(model->graph, node, model->flags[node]);
    }
}

spf_cost_t model_arc(const struct model *model, spf_node_t from, spf_node_t to)
{
    return model->listed[to][from] == SPF_INFINITY ? SPF_INFINITY : model->listed[from][to];
}

void model_costs(const struct model *model, spf_node_t root, spf_node_t avoided, spf_cost_t *costs)
{
    for (spf_node_t node = 0; node < model->count; node++)
        costs[node] = node == root ? 0 : SPF_INFINITY;
    for (bool again = true; again;) {
        again = false;
        for (spf_node_t from = 0; from < model->count; from++) {
            if (from != root && model->flags[from] & SPF_NO_TRANSIT)
                continue;
            for (spf_node_t to = 0; to < model->count; to++) {
                spf_cost_t cost = costs[from] + model_arc(model, from, to);
                if (to != avoided && cost < costs[to]) {
                    costs[to] = cost;
                    again = true;
                }
            }
        }
    }
}

struct check {
    const struct model *model;
    const struct spf_tree *tree;
    spf_node_t root;
    spf_cost_t costs[MODEL_MAX_NODES];
    size_t hops_seen[MODEL_MAX_NODES];
};

/* Hops are tried in the order that the tree promises. */
static void expect_hop(struct check *check, spf_node_t node, struct spf_hop hop)
{
    struct spf_hops hops = spf_tree_hops(check->tree, node);
    size_t position = check->hops_seen[node]++;
    assert_true(position < hops.count);
    assert_memory_equal(&hops.hops[position], &hop, sizeof(hop));
}

/* A hop serves a node if its own cost and the neighbor's cost from there make the best total. */
static void check_hop(struct check *check, struct spf_hop hop, spf_cost_t first_cost)
{
    if (first_cost >= SPF_INFINITY)
        return;
    spf_cost_t onward[MODEL_MAX_NODES];
    model_costs(check->model, hop.neighbor, check->root, onward);
    bool is_dead_end = check->model->flags[hop.neighbor] & SPF_NO_TRANSIT;
    for (spf_node_t node = 0; node < check->model->count; node++)
        if (onward[node] != SPF_INFINITY && first_cost + onward[node] == check->costs[node] &&
            (!is_dead_end || node == hop.neighbor))
            expect_hop(check, node, hop);
}

void model_check(const struct model *model, const struct spf_tree *tree, spf_node_t root)
{
    struct check check = {.model = model, .tree = tree, .root = root};
    model_costs(model, root, SPF_NO_NODE, check.costs);
    for (spf_node_t router = 0; router < model->count; router++) {
        if (router == root || is_network(model, router))
            continue;
        for (spf_node_t lan = 0; lan < model->count; lan++)
            if (is_network(model, lan))
                check_hop(&check, (struct spf_hop){router, lan},
                          model_arc(model, root, lan) + model_arc(model, lan, router));
        check_hop(&check, (struct spf_hop){router, SPF_NO_NODE}, model_arc(model, root, router));
    }
    for (spf_node_t node = 0; node < model->count; node++) {
        if (is_network(model, node) && check.costs[node] != SPF_INFINITY &&
            model_arc(model, root, node) == check.costs[node])
            expect_hop(&check, node, (struct spf_hop){SPF_NO_NODE, node});
        assert_int_equal(spf_tree_cost(tree, node), check.costs[node]);
        assert_int_equal(spf_tree_hops(tree, node).count, check.hops_seen[node]);
    }
}
