/* One seed's story: a start, a time of faults, recovery, and one event in a calm network. */
#include "tests/unit/network/world.h"

#define PERCENT 10000 /* in parts per million */
/* Time for hold timers, dampening, restart timers and a LAN's CSNPs to run their course. */
#define RECOVERY_LIMIT (150 * SECOND)
/* Longer than the interval between retransmissions, and than a hold time. */
#define CALM (13 * SECOND)

#define NARRATE(world, format, ...)                                                         \
    (void)((world)->verbose &&                                                              \
           printf("%11.6f == " format "\n", (double)network_now((world)->network) / SECOND, \
                  __VA_ARGS__))

static void wait_for(struct world *world, usec_t time)
{
    network_run_until(world->network, network_now(world->network) + time);
}

/* As likely to be short as long. Two statements, since C leaves the order of operands open and a
 * seed must mean the same to every compiler. */
static usec_t any_time(struct world *world, usec_t limit)
{
    usec_t time = world_pick(world, limit);
    return time >> world_pick(world, 8);
}

static void start(struct world *world, uint32_t number, bool hitless)
{
    struct world_router *router = &world->routers[number];
    if (router->running)
        return;
    NARRATE(world, "r%u %s", number, hitless ? "resumes" : "starts");
    router->running = true;
    if (hitless)
        network_resume_router(world->network, number, any_time(world, 8 * SECOND));
    else
        network_start_router(world->network, number);
}

static void stop(struct world *world, uint32_t router)
{
    NARRATE(world, "r%u stops", router);
    world->routers[router].running = false;
    network_stop_router(world->network, router);
}

static void set_carrier(struct world *world, uint32_t link, bool up)
{
    NARRATE(world, "link%u goes %s", link, up ? "up" : "down");
    world->links[link].carrier = up;
    network_set_carrier(world->network, link, up);
}

static void set_mute(struct world *world, uint32_t link, struct world_end *end, bool mute)
{
    if (end->mute != mute)
        NARRATE(world, "r%u is %s on link%u", end->router, mute ? "mute" : "heard", link);
    end->mute = mute;
    network_set_mute(world->network, link, end->router, mute);
}

static void spoil(struct world *world, uint32_t link)
{
    struct network_faults faults = {.delay = 1 + world_pick(world, 20 * MILLISECOND)};
    faults.loss = world_chance(world, 70) ? world_pick(world, 50 * PERCENT) : 0;
    faults.repeat = world_chance(world, 40) ? world_pick(world, 30 * PERCENT) : 0;
    faults.corruption =
        world->repeats_csnps && world_chance(world, 50) ? world_pick(world, 20 * PERCENT) : 0;
    faults.jitter = world_chance(world, 40) ? any_time(world, 2 * SECOND) : 0;
    NARRATE(world, "link%u loses %u%%, repeats %u%%, corrupts %u%%, jitters %ld us", link,
            faults.loss / PERCENT, faults.repeat / PERCENT, faults.corruption / PERCENT,
            faults.jitter);
    world->links[link].reordered |= faults.jitter > 0;
    network_set_faults(world->network, link, faults);
}

static void toggle_overload(struct world *world, uint32_t router)
{
    bool overloaded = world->routers[router].overloaded ^= true;
    struct config_isis *isis = &network_config(world->network, router)->isis;
    NARRATE(world, "r%u %s overload", router, overloaded ? "sets" : "clears");
    isis->overload = isis->ipv6_topology_overload = overloaded;
    network_reconfigure(world->network, router);
}

static void set_blackholes(struct world *world, uint32_t router, bool present)
{
    if (world->routers[router].has_blackholes == present)
        return;
    NARRATE(world, "r%u %s blackhole routes", router, present ? "gains" : "loses");
    world->routers[router].has_blackholes = present;
    statics_configure(world, router);
}

/* Silences every link between the routers below this number and the rest. */
static void partition(struct world *world, uint32_t boundary)
{
    for (uint32_t number = 0; number < world->link_count; number++) {
        struct world_link *link = &world->links[number];
        bool crosses = false;
        for (size_t i = 1; i < link->end_count; i++)
            crosses |= (link->ends[i].router < boundary) != (link->ends[0].router < boundary);
        for (size_t i = 0; crosses && i < link->end_count; i++)
            set_mute(world, number, &link->ends[i], true);
    }
}

static void misbehave(struct world *world)
{
    uint32_t router = world_pick(world, world->router_count);
    uint32_t link = world_pick(world, world->link_count);
    struct world_end *end =
        &world->links[link].ends[world_pick(world, world->links[link].end_count)];
    uint32_t choice = world_pick(world, 100);
    if (choice < 15) {
        spoil(world, link);
    } else if (choice < 30) {
        set_carrier(world, link, !world->links[link].carrier);
    } else if (choice < 40) {
        set_mute(world, link, end, !end->mute);
    } else if (choice < 46) {
        set_blackholes(world, router, !world->routers[router].has_blackholes);
    } else if (choice < 65) {
        end->metric = 1 + world_pick(world, 4);
        NARRATE(world, "r%u gives link%u metric %u", end->router, link, end->metric);
        network_set_metric(world->network, link, end->router, end->metric);
    } else if (choice < 90) {
        stop(world, router);
        wait_for(world, world_pick(world, 2 * SECOND));
        if (world_chance(world, 75))
            start(world, router, world_chance(world, 40));
    } else if (choice < 96) {
        toggle_overload(world, router);
    } else {
        partition(world, router);
    }
}

/* Links stop misbehaving, but some of what has failed stays so. */
static void end_faults(struct world *world)
{
    NARRATE(world, "%s", "the faults end");
    for (uint32_t number = 0; number < world->link_count; number++) {
        struct world_link *link = &world->links[number];
        network_set_faults(world->network, number, (struct network_faults){.delay = MILLISECOND});
        if (!link->carrier && world_chance(world, 70))
            set_carrier(world, number, true);
        for (size_t i = 0; i < link->end_count; i++)
            set_mute(world, number, &link->ends[i], link->ends[i].mute && world_chance(world, 10));
    }
    for (uint32_t router = 0; router < world->router_count; router++) {
        set_blackholes(world, router, false);
        if (world_chance(world, 75))
            start(world, router, false);
    }
}

static bool is_right(struct world *world)
{
    return oracle_databases_agree(world) && oracle_routes_are_right(world);
}

static uint64_t retransmissions(const struct world *world)
{
    uint64_t total = 0;
    for (uint32_t router = 0; router < world->router_count; router++)
        if (world->routers[router].running)
            total += isis_counters(network_isis(world->network, router))->lsps_retransmitted;
    return total;
}

/* A refresh may be on its way, and is given a moment to arrive. */
static bool is_right_but_for_refreshes(struct world *world)
{
    for (int tries = 0; tries < 3; tries++) {
        if (is_right(world))
            return true;
        wait_for(world, 50 * MILLISECOND);
    }
    return false;
}

static bool stays_calm(struct world *world)
{
    uint64_t sent = retransmissions(world), changes = world->route_changes;
    wait_for(world, CALM);
    if (retransmissions(world) != sent)
        return error_set(&world->problem, "LSPs are still being retransmitted");
    if (world->route_changes != changes)
        return error_set(&world->problem, "routes are still changing");
    return is_right_but_for_refreshes(world);
}

static bool recovers(struct world *world)
{
    usec_t limit = network_now(world->network) + RECOVERY_LIMIT;
    while (network_now(world->network) < limit) {
        wait_for(world, 4 * SECOND);
        if (is_right_but_for_refreshes(world) && stays_calm(world))
            return true;
    }
    return false;
}

static bool recovers_given_more_time(struct world *world)
{
    usec_t extra = limits_extra_time(world);
    if (!extra)
        return false;
    NARRATE(world, "recovery may take %ld s more", extra / SECOND);
    world->given_more_time = true;
    wait_for(world, extra);
    return recovers(world);
}

static bool fail_in(struct world *world, const char *when)
{
    struct error cause = world->problem;
    return error_set(&world->problem, "%s, %s", when, cause.text);
}

static bool restart_is_hitless(struct world *world, uint32_t router)
{
    if (!world->routers[router].running)
        return true;
    /* Otherwise the whole database would come back in one instant. */
    for (uint32_t link = 0; link < world->link_count; link++)
        network_set_faults(world->network, link,
                           (struct network_faults){.delay = MILLISECOND, .jitter = MILLISECOND});
    uint64_t changes = world->route_changes;
    stop(world, router);
    wait_for(world, world_pick(world, 200 * MILLISECOND));
    start(world, router, true);
    wait_for(world, CALM);
    if (world->route_changes != changes)
        return error_set(&world->problem, "the hitless restart of r%u changed %lu routes", router,
                         world->route_changes - changes);
    return is_right_but_for_refreshes(world) || fail_in(world, "after a hitless restart");
}

/* The default BFD timers notice within 900 ms; IS-IS alone would take at least nine seconds. */
static bool bfd_notices_silence(struct world *world, uint32_t number)
{
    struct world_link *link = &world->links[number];
    if (!link->has_bfd || link->is_lan)
        return true;
    set_mute(world, number, &link->ends[0], true);
    set_mute(world, number, &link->ends[1], true);
    wait_for(world, 3 * SECOND);
    return oracle_routes_are_right(world) ||
           fail_in(world, "3 s after a link with BFD fell silent");
}

static bool flapping_link_is_held(struct world *world, uint32_t number)
{
    struct world_link *link = &world->links[number];
    for (int flaps = 0; flaps < 8; flaps++) {
        set_carrier(world, number, false);
        wait_for(world, 20 * MILLISECOND);
        set_carrier(world, number, true);
        wait_for(world, 20 * MILLISECOND);
    }
    link->held = true;
    wait_for(world, 6 * SECOND);
    if (!oracle_routes_are_right(world))
        return fail_in(world, "while a link should be held down");
    link->held = false;
    return recovers(world) || fail_in(world, "after a link was held down");
}

/* Far sooner than the mark on a failed gateway lapses. A floating route may be slower to give way.
 */
static bool link_returns_at_once(struct world *world, uint32_t number)
{
    if (world->links[number].is_lan || world->has_statics)
        return true;
    set_carrier(world, number, false);
    wait_for(world, 100 * MILLISECOND);
    set_carrier(world, number, true);
    wait_for(world, 6 * SECOND);
    return oracle_routes_are_right(world) || fail_in(world, "6 s after a link returned");
}

static bool play(struct world *world)
{
    unsigned spoilt_percent = world->router_count > 50 ? 10 : 40;
    for (uint32_t link = 0; link < world->link_count; link++)
        if (world_chance(world, spoilt_percent))
            spoil(world, link);
    for (uint32_t router = 0; router < world->router_count; router++)
        start(world, router, false);
    wait_for(world, world_pick(world, 8 * SECOND));
    for (uint32_t events = 2 + world_pick(world, 14); events; events--) {
        misbehave(world);
        wait_for(world, any_time(world, 8 * SECOND));
    }
    end_faults(world);
    if (!recovers(world) && !recovers_given_more_time(world))
        return fail_in(world, "long after the faults ended");

    switch (world_pick(world, 6)) {
    case 0:
        return restart_is_hitless(world, world_pick(world, world->router_count));
    case 1:
        return flapping_link_is_held(world, world_pick(world, world->link_count));
    case 2:
        return link_returns_at_once(world, world_pick(world, world->link_count));
    default:
        return bfd_notices_silence(world, world_pick(world, world->link_count));
    }
}

/* Small networks find most faults soonest, and are the easiest to read when they do. */
static uint32_t choose_size(struct world *world)
{
    if (world->seed % 1000 == 999)
        return 200 + world_pick(world, 20);
    uint32_t choice = world_pick(world, 100);
    return 2 + world_pick(world, choice < 65 ? 4 : choice < 98 ? 8 : 28);
}

bool world_run(struct world *world, uint64_t seed, uint32_t router_count)
{
    *world = (struct world){.seed = seed, .random = {seed}, .verbose = world->verbose};
    world_build(world, router_count ? router_count : choose_size(world));
    bool passed = play(world);
    if (!passed && world->verbose)
        world_describe(world);
    world_free(world);
    return passed;
}
