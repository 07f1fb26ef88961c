#include "control/router/spf/layout.h"

#include "shared/base/memory.h"

enum {
    LEAST_CHANGES = 32,
    /* With more changed arcs than this share of the nodes, a repair loses to a full run. */
    NODES_PER_CHANGE = 16
};

struct spf_graph *spf_graph_create(size_t node_count)
{
    struct spf_graph *graph = xcalloc(1, sizeof(*graph));
    graph->change_capacity = LEAST_CHANGES;
    graph->changes = xcalloc(graph->change_capacity, sizeof(*graph->changes));
    spf_graph_grow(graph, node_count);
    return graph;
}

void spf_graph_destroy(struct spf_graph *graph)
{
    if (!graph)
        return;
    for (size_t node = 0; node < graph->node_count; node++)
        free(graph->nodes[node].links);
    free(graph->nodes);
    free(graph->changes);
    free(graph->wanted);
    free(graph);
}

size_t spf_graph_node_count(const struct spf_graph *graph)
{
    return graph->node_count;
}

static void double_changes(struct spf_graph *graph)
{
    size_t capacity = 2 * graph->change_capacity;
    struct spf_change *changes = xcalloc(capacity, sizeof(*changes));
    for (uint64_t number = graph->oldest_change; number < graph->next_change; number++)
        changes[number & (capacity - 1)] = *spf_graph_change(graph, number);
    free(graph->changes);
    graph->changes = changes;
    graph->change_capacity = capacity;
}

void spf_graph_grow(struct spf_graph *graph, size_t node_count)
{
    if (node_count > graph->node_capacity) {
        RESERVE(graph->nodes, graph->node_capacity, node_count);
        graph->wanted = xreallocarray(graph->wanted, graph->node_capacity, sizeof(*graph->wanted));
    }
    for (; graph->node_count < node_count; graph->node_count++) {
        graph->nodes[graph->node_count] = (struct spf_node){0};
        graph->wanted[graph->node_count] = SPF_INFINITY;
    }
    while (graph->change_capacity < node_count / NODES_PER_CHANGE)
        double_changes(graph);
}

static void record(struct spf_graph *graph, spf_node_t from, spf_node_t to, spf_cost_t old_cost)
{
    if (graph->next_change - graph->oldest_change == graph->change_capacity)
        graph->oldest_change++;
    *spf_graph_change(graph, graph->next_change++) = (struct spf_change){from, to, old_cost};
}

void spf_graph_set_flags(struct spf_graph *graph, spf_node_t node, unsigned flags)
{
    struct spf_node *own = &graph->nodes[node];
    unsigned different = own->flags ^ flags;
    own->flags = flags;
    for (size_t i = 0; different && i < own->count; i++) {
        const struct spf_link *link = &own->links[i];
        if (!spf_link_is_two_way(link))
            continue;
        record(graph, node, link->neighbor, link->out);
        if (different & SPF_NETWORK)
            record(graph, link->neighbor, node, link->in);
    }
}

unsigned spf_graph_flags(const struct spf_graph *graph, spf_node_t node)
{
    return graph->nodes[node].flags;
}

static struct spf_link *reverse_of(const struct spf_graph *graph, const struct spf_link *link)
{
    return &graph->nodes[link->neighbor].links[link->reverse];
}

static struct spf_link *scan_for(const struct spf_node *node, spf_node_t neighbor)
{
    for (size_t i = 0; i < node->count; i++)
        if (node->links[i].neighbor == neighbor)
            return &node->links[i];
    return NULL;
}

/* Searches from the end with fewer links, so that a hub costs no more than its spoke. */
static struct spf_link *find_link(const struct spf_graph *graph, spf_node_t from, spf_node_t to)
{
    if (graph->nodes[from].count <= graph->nodes[to].count)
        return scan_for(&graph->nodes[from], to);
    const struct spf_link *back = scan_for(&graph->nodes[to], from);
    return back ? reverse_of(graph, back) : NULL;
}

static struct spf_link *add_side(struct spf_node *node, spf_node_t neighbor, uint32_t reverse)
{
    if (node->count == node->capacity) {
        node->capacity += node->capacity / 2 + 3;
        node->links = xreallocarray(node->links, node->capacity, sizeof(*node->links));
    }
    struct spf_link *link = &node->links[node->count++];
    *link = (struct spf_link){neighbor, reverse, SPF_INFINITY, SPF_INFINITY};
    return link;
}

static struct spf_link *add_link(struct spf_graph *graph, spf_node_t from, spf_node_t to)
{
    add_side(&graph->nodes[to], from, graph->nodes[from].count);
    return add_side(&graph->nodes[from], to, graph->nodes[to].count - 1);
}

static void remove_side(struct spf_graph *graph, struct spf_node *node, uint32_t position)
{
    if (position != --node->count) {
        node->links[position] = node->links[node->count];
        reverse_of(graph, &node->links[position])->reverse = position;
    }
}

static void trim(struct spf_node *node)
{
    if (node->count)
        return;
    free(node->links);
    node->links = NULL;
    node->capacity = 0;
}

/* May remove the link, and then moves the node's last one into its place. */
static void set_cost(struct spf_graph *graph, spf_node_t from, struct spf_link *link,
                     spf_cost_t cost)
{
    if (link->out == cost)
        return;
    if (link->in != SPF_INFINITY) {
        record(graph, from, link->neighbor, link->out);
        /* The two-way check opens or closes the way back as well. */
        if (link->out == SPF_INFINITY || cost == SPF_INFINITY)
            record(graph, link->neighbor, from, cost == SPF_INFINITY ? link->in : SPF_INFINITY);
    }
    link->out = cost;
    reverse_of(graph, link)->in = cost;
    if (link->out == SPF_INFINITY && link->in == SPF_INFINITY) {
        struct spf_node *far = &graph->nodes[link->neighbor];
        remove_side(graph, far, link->reverse);
        remove_side(graph, &graph->nodes[from], link - graph->nodes[from].links);
        trim(far);
    }
}

void spf_graph_set_arc(struct spf_graph *graph, spf_node_t from, spf_node_t to, spf_cost_t cost)
{
    if (from == to)
        return;
    struct spf_link *link = find_link(graph, from, to);
    if (cost < SPF_INFINITY)
        set_cost(graph, from, link ? link : add_link(graph, from, to), cost);
    else if (link)
        set_cost(graph, from, link, SPF_INFINITY);
}

void spf_graph_set_arcs(struct spf_graph *graph, spf_node_t from, const struct spf_arc *arcs,
                        size_t count)
{
    spf_cost_t *wanted = graph->wanted;
    for (size_t i = 0; i < count; i++)
        if (arcs[i].to != from && arcs[i].cost < wanted[arcs[i].to])
            wanted[arcs[i].to] = arcs[i].cost;

    struct spf_node *node = &graph->nodes[from];
    for (size_t i = node->count; i-- > 0;) {
        spf_node_t neighbor = node->links[i].neighbor;
        set_cost(graph, from, &node->links[i], wanted[neighbor]);
        wanted[neighbor] = SPF_INFINITY;
    }
    for (size_t i = 0; i < count; i++) {
        spf_node_t neighbor = arcs[i].to;
        if (wanted[neighbor] != SPF_INFINITY)
            set_cost(graph, from, add_link(graph, from, neighbor), wanted[neighbor]);
        wanted[neighbor] = SPF_INFINITY;
    }
    trim(node);
}

spf_cost_t spf_graph_cost(const struct spf_graph *graph, spf_node_t from, spf_node_t to)
{
    const struct spf_link *link = find_link(graph, from, to);
    return link && spf_link_is_two_way(link) ? link->out : SPF_INFINITY;
}

bool spf_graph_next_arc(const struct spf_graph *graph, spf_node_t from, size_t *cursor,
                        struct spf_arc *arc)
{
    const struct spf_node *node = &graph->nodes[from];
    while (*cursor < node->count) {
        const struct spf_link *link = &node->links[(*cursor)++];
        if (spf_link_is_two_way(link)) {
            *arc = (struct spf_arc){link->neighbor, link->out};
            return true;
        }
    }
    return false;
}
