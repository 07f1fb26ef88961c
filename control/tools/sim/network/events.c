/* The virtual clock, and what links do to the frames on them. */
#include "control/tools/sim/network/parts.h"

#define MILLION 1000000

static bool comes_before(const struct event *a, const struct event *b)
{
    /* As one number, so that the heap is walked without branches. */
    return ((__int128)a->time << 64 | a->order) < ((__int128)b->time << 64 | b->order);
}

static void events_add(struct network *network, struct event event)
{
    event.order = network->next_order++;
    RESERVE(network->events, network->event_capacity, network->event_count + 1);
    size_t place = network->event_count++;
    for (; place && comes_before(&event, &network->events[(place - 1) / 2]);
         place = (place - 1) / 2)
        network->events[place] = network->events[(place - 1) / 2];
    network->events[place] = event;
}

static struct event take_first(struct network *network)
{
    struct event *events = network->events;
    struct event first = events[0], last = events[--network->event_count];
    size_t place = 0;
    for (size_t child = 1; child < network->event_count; child = 2 * place + 1) {
        /* The place after the end still holds `last`, which stops the walk if chosen. */
        child += comes_before(&events[child + 1], &events[child]);
        if (!comes_before(&events[child], &last))
            break;
        events[place] = events[child];
        place = child;
    }
    events[place] = last;
    return first;
}

void events_wake(struct router *router)
{
    struct network *network = router->network;
    if (!router->ready)
        APPEND(network->ready, network->ready_count, network->ready_capacity, router->number);
    router->ready = true;
}

void events_set_alarm(struct router *router, usec_t time)
{
    if (time >= router->alarm)
        return;
    router->alarm = time;
    events_add(router->network, (struct event){.time = time, .router = router->number});
}

static bool happens(struct network *network, uint32_t chance)
{
    return chance && random_below(&network->random, MILLION) < chance;
}

static usec_t arrival_time(struct network *network, const struct network_faults *faults)
{
    return network->now + faults->delay +
           (usec_t)random_below(&network->random, faults->jitter + 1);
}

static void deliver(struct network *network, struct envelope envelope,
                    const struct network_frame *frame, usec_t time)
{
    struct packet *packet = xmalloc(sizeof(*packet) + frame->length);
    *packet = (struct packet){envelope, frame->length};
    memcpy(packet->bytes, frame->bytes, frame->length);
    /* The checksum of UDP turns the corruption of a BFD packet into its loss. */
    if (envelope.kind == EVENT_ISIS &&
        happens(network, network->links[frame->link].faults.corruption)) {
        uint64_t bit = random_below(&network->random, 8 * frame->length);
        packet->bytes[bit / 8] ^= 1 << bit % 8;
    }
    events_add(network, (struct event){.time = time, .packet = packet, .router = frame->to});
}

void events_transmit(struct network *network, struct envelope envelope, uint32_t only,
                     const uint8_t *bytes, size_t length)
{
    uint32_t link = envelope.link, from = envelope.from;
    const struct medium *medium = &network->links[link];
    const struct network_faults *faults = &medium->faults;
    bool dead = !medium->carrier || port_of(network, link, from)->mute;
    struct network_frame frame = {
        .sent = network->now, .link = link, .from = from, .bytes = bytes, .length = length};
    for (size_t i = 0; i < medium->port_count; i++) {
        frame.to = medium->ports[i].router;
        if (frame.to == from || (only != NETWORK_NO_ROUTER && frame.to != only))
            continue;
        frame.arrives = arrival_time(network, faults);
        frame.lost = dead || happens(network, faults->loss);
        if (envelope.kind == EVENT_ISIS && network->observer.frame)
            network->observer.frame(network->observer.context, &frame);
        if (frame.lost)
            continue;
        deliver(network, envelope, &frame, frame.arrives);
        if (happens(network, faults->repeat))
            deliver(network, envelope, &frame, arrival_time(network, faults));
    }
}

void network_halt(struct network *network)
{
    network->halted = true;
}

usec_t network_now(const struct network *network)
{
    return network->now;
}

// NOLINTBEGIN(clang-analyzer-unix.Malloc): it cannot see that the heap gives each event once
static void dispatch(struct network *network, struct event event)
{
    struct router *router = network->routers[event.router];
    if (!event.packet && event.time == router->alarm) {
        router->alarm = NEVER;
        events_wake(router);
    } else if (event.packet && router->core &&
               network->links[event.packet->envelope.link].carrier) {
        if (event.packet->envelope.kind == EVENT_ISIS)
            router_receive_frame(router, event.packet);
        else
            router_receive_ip(router, event.packet);
    }
    free(event.packet);
}

// NOLINTEND(clang-analyzer-unix.Malloc)

static void give_turns(struct network *network)
{
    for (size_t i = 0; i < network->ready_count; i++) {
        struct router *router = network->routers[network->ready[i]];
        if (router->core && !network->halted)
            router_take_turn(router);
        router->ready = false;
    }
    network->ready_count = 0;
}

void network_run_until(struct network *network, usec_t time)
{
    give_turns(network);
    while (!network->halted && network->event_count && network->events[0].time <= time) {
        network->now = network->events[0].time;
        while (network->event_count && network->events[0].time == network->now)
            dispatch(network, take_first(network));
        give_turns(network);
    }
    if (!network->halted && time > network->now)
        network->now = time;
}

static bool all_are_flooded(const struct network *network)
{
    for (size_t i = 0; i < network->router_count; i++)
        if (network->routers[i]->core && !core_is_flooded(network->routers[i]->core))
            return false;
    return true;
}

usec_t network_settle(struct network *network, usec_t quiet, usec_t limit)
{
    usec_t until = network->now + quiet;
    while (until <= limit && !network->halted) {
        network_run_until(network, until);
        if (network->last_activity + quiet > until)
            until = network->last_activity + quiet;
        else if (all_are_flooded(network))
            return network->last_activity;
        else
            until += quiet + 1;
    }
    network_run_until(network, limit);
    return NEVER;
}
