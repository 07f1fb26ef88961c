#include "control/router/isis/dis.h"

#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"

static void assign(struct circuit *circuit, uint8_t pseudonode)
{
    circuit->pseudonode = pseudonode;
    circuit->isis->circuits_by_pseudonode[pseudonode] = circuit;
}

bool dis_allocate_pseudonode(struct circuit *circuit)
{
    for (unsigned number = 1; number <= UINT8_MAX && !circuit->pseudonode; number++)
        if (!circuit->isis->circuits_by_pseudonode[number])
            assign(circuit, (uint8_t)number);
    return circuit->pseudonode;
}

void dis_release_pseudonode(struct circuit *circuit)
{
    circuit->isis->circuits_by_pseudonode[circuit->pseudonode] = NULL;
    circuit->pseudonode = 0;
}

void dis_claim_pseudonode(struct circuit *circuit, uint8_t pseudonode)
{
    uint8_t former = circuit->pseudonode;
    dis_release_pseudonode(circuit);
    struct circuit *holder = circuit->isis->circuits_by_pseudonode[pseudonode];
    if (holder)
        assign(holder, former);
    assign(circuit, pseudonode);
}

/* The highest priority wins, and then the highest MAC address. */
static uint64_t rank(uint32_t priority, const struct mac_address *mac)
{
    struct wire_reader reader = wire_reader(mac->bytes, sizeof mac->bytes);
    return (uint64_t)priority << 48 | wire_read_number(&reader, sizeof mac->bytes);
}

/* NULL if none outranks us. */
static const struct adjacency *best_neighbor(const struct circuit *circuit, enum isis_level level,
                                             bool helpers_only)
{
    const struct adjacency *best = NULL;
    uint64_t best_rank = rank(circuit->config->level[level].priority, &circuit->mac);
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (adjacency->state != ISIS_UP || adjacency->levels != ISIS_LEVEL_BIT(level))
            continue;
        if (helpers_only && (adjacency->restarting || !adjacency->hello.restart.present))
            continue;
        if (rank(adjacency->header.priority, &adjacency->mac) > best_rank) {
            best = adjacency;
            best_rank = rank(adjacency->header.priority, &adjacency->mac);
        }
    }
    return best;
}

bool dis_is_restart_helper(const struct circuit *circuit, enum isis_level level)
{
    return !best_neighbor(circuit, level, true);
}

/* The winner's pseudonode counts only once it names that itself. */
static isis_id pseudonode_of(const struct adjacency *winner)
{
    isis_id lan = winner->header.lan_id;
    return isis_id_system(lan) == winner->header.source && isis_id_pseudonode(lan) ? lan : 0;
}

void dis_elect(struct circuit *circuit, enum isis_level level)
{
    struct circuit_level *state = &circuit->level[level];
    const struct adjacency *winner = best_neighbor(circuit, level, false);
    isis_id lan = 0;
    state->is_dis = !winner && state->neighbors_up > 0;
    if (state->is_dis)
        lan = circuit->isis->system | (isis_id)circuit->pseudonode << 8;
    else if (winner)
        lan = pseudonode_of(winner);
    if (lan == state->lan)
        return;

    state->lan = lan;
    circuit->isis->counters.designated_changes++;
    hello_trigger(circuit, ISIS_LEVEL_BIT(level));
    if (state->is_dis)
        flood_synchronize(circuit, level);
}
