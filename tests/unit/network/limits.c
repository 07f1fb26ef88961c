/* Two faults that outlast their cause in any router that follows ISO 10589. A seed that has not
 * recovered in the usual time gets more only if one of them can be shown to have happened.
 *
 * - A hello has no checksum. If the last one from a router has its hold time damaged, the adjacency
 *   stays up for that long.
 * - A purge of an unknown LSP is not kept (7.3.16.4). If it overtakes the live copy on a link, only
 *   the next CSNP shows the difference. */
#include "tests/unit/network/world.h"

#include "control/router/isis/show.h"

struct live_copy {
    struct {
        isis_id id;
        uint32_t link, to;
    } key;
    usec_t last_arrival;
};

void limits_start(struct world *world)
{
    world->live_copies = TABLE_OF(struct live_copy, key);
}

void limits_see_frame(struct world *world, const struct network_frame *frame)
{
    struct isis_pdu pdu;
    if (world->repeats_csnps || !world->links[frame->link].reordered ||
        isis_frame_decode(frame->bytes, frame->length, &pdu) != ISIS_ACCEPTED ||
        pdu.header.kind != PDU_LSP)
        return;
    struct live_copy wanted = {.key = {pdu.header.lsp.id, frame->link, frame->to}};
    struct live_copy *copy = table_insert(&world->live_copies, &wanted.key, NULL);
    if (!pdu.header.lsp.lifetime)
        world->purge_overtook |= frame->arrives < copy->last_arrival;
    else if (frame->arrives > copy->last_arrival)
        copy->last_arrival = frame->arrives;
}

static json_int_t longest_hold(const struct isis *isis, usec_t now)
{
    json_t *rows = isis_show_neighbors(isis, now), *row;
    json_int_t longest = 0;
    size_t place;
    json_array_foreach(rows, place, row) {
        json_int_t seconds = json_integer_value(json_object_get(row, "expires"));
        longest = seconds > longest ? seconds : longest;
    }
    json_decref(rows);
    return longest;
}

usec_t limits_extra_time(const struct world *world)
{
    json_int_t seconds = world->purge_overtook ? WORLD_RARE_CSNP_SECONDS : 0;
    for (uint32_t router = 0; world->repeats_csnps && router < world->router_count; router++) {
        const struct isis *isis = network_isis(world->network, router);
        json_int_t hold = isis ? longest_hold(isis, network_now(world->network)) : 0;
        if (hold > WORLD_HOLD_SECONDS && hold > seconds)
            seconds = hold;
    }
    return seconds * SECOND;
}
