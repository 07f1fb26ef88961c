/* Makes a world from its seed, and records what its routers do. */
#include "tests/unit/network/world.h"

#include "control/router/isis/show.h"
#include "shared/base/memory.h"

#include <assert.h>
#include <string.h>

#define PASSIVE_PROFILE "passive"

enum layout {
    ALL_LEVEL_2,
    ALL_LEVEL_1,
    BOTH_LEVELS,
    SEVERAL_AREAS
};

/* What all the routers of a network must have in common, or may as well. */
struct habits {
    enum layout layout;
    unsigned metric_range, lan_percent;
    bool multi_topology, signs, small_lsps, short_lives, bfd, alternates;
};

uint64_t world_nexthop_hash(uint32_t ifindex, const struct ip_address *gateway)
{
    struct random mixer = {ifindex};
    for (size_t i = 0; i < sizeof(gateway->bytes); i += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, gateway->bytes + i, sizeof(word));
        mixer.state = random_next(&mixer) ^ word;
    }
    return random_next(&mixer);
}

static void see_change(void *context, uint32_t router, const struct ip_prefix *prefix)
{
    struct world *world = context;
    world->route_changes++;
    if (world->verbose)
        printf("%11.6f r%u: %s changes\n", (double)network_now(world->network) / SECOND, router,
               prefix ? ip_prefix_text(prefix).text : "a next-hop object");
}

static void print_frame(const struct network_frame *frame)
{
    static const char *const kinds[PDU_KINDS] = {"LAN hello", "hello", "LSP", "CSNP", "PSNP"};
    struct isis_pdu pdu;
    if (isis_frame_decode(frame->bytes, frame->length, &pdu) != ISIS_ACCEPTED)
        return;
    printf("%11.6f link%u r%u > r%u: L%d %s", (double)frame->sent / SECOND, frame->link,
           frame->from, frame->to, pdu.header.level + 1, kinds[pdu.header.kind]);
    if (pdu.header.kind == PDU_LSP)
        printf(" %s #%u %us", isis_id_text(pdu.header.lsp.id, ISIS_LSP_ID).text,
               pdu.header.lsp.sequence, pdu.header.lsp.lifetime);
    puts(frame->lost ? " (lost)" : "");
}

static void see_frame(void *context, const struct network_frame *frame)
{
    struct world *world = context;
    world->frames++;
    world->trace =
        (world->trace ^ frame->arrives ^ frame->length << 40) * 0x100000001b3 + frame->to;
    limits_see_frame(world, frame);
    if (world->verbose)
        print_frame(frame);
}

static void choose_levels(struct world *world, struct world_router *router, enum layout layout)
{
    static const uint8_t levels[] = {[ALL_LEVEL_2] = CONFIG_LEVEL_2_ONLY,
                                     [ALL_LEVEL_1] = CONFIG_LEVEL_1_ONLY,
                                     [BOTH_LEVELS] = CONFIG_LEVEL_1_2,
                                     [SEVERAL_AREAS] = CONFIG_LEVEL_1_2};
    router->levels = levels[layout];
    if (layout != SEVERAL_AREAS)
        return;
    router->area = 3 * (router - world->routers) / world->router_count;
    if (world_chance(world, 45))
        router->levels = world_chance(world, 75) ? CONFIG_LEVEL_1_ONLY : CONFIG_LEVEL_2_ONLY;
}

static void add_link(struct world *world, uint32_t first, uint32_t second,
                     const struct habits *habits)
{
    struct world_link *link = &world->links[world->link_count++];
    struct network_end ends[WORLD_MAX_ENDS] = {0};
    link->carrier = true;
    link->is_lan = world_chance(world, habits->lan_percent);
    link->has_bfd = habits->bfd && world_chance(world, 70);
    for (size_t tries = 2 + (link->is_lan ? world_pick(world, WORLD_MAX_ENDS - 1) : 0); tries--;) {
        uint32_t router = link->end_count == 0   ? first
                          : link->end_count == 1 ? second
                                                 : world_pick(world, world->router_count);
        bool repeated = false;
        for (size_t i = 0; i < link->end_count; i++)
            repeated |= link->ends[i].router == router;
        if (repeated)
            continue;
        uint32_t metric = 1 + world_pick(world, habits->metric_range);
        ends[link->end_count] = (struct network_end){router, metric};
        link->ends[link->end_count++] = (struct world_end){router, metric, false};
    }
    if (link->is_lan)
        network_add_lan(world->network, ends, link->end_count);
    else
        network_add_link(world->network, ends[0], ends[1]);

    for (size_t i = 0; i < link->end_count; i++) {
        struct config *config = network_config(world->network, ends[i].router);
        struct config_circuit *circuit = &config->interfaces[config->interface_count - 1].isis;
        circuit->bfd = link->has_bfd;
        /* A passive end announces no BFD, so both ends must remember failures, and ping. */
        if (i == 0 && link->has_bfd && !link->is_lan && world_chance(world, 30))
            strcpy(circuit->bfd_profile, PASSIVE_PROFILE);
    }
}

static void configure_circuit(struct world *world, struct config_circuit *circuit,
                              const struct habits *habits)
{
    circuit->hello_padding = world_chance(world, 5);
    for (enum config_level level = CONFIG_LEVEL_1; level < CONFIG_LEVELS; level++) {
        circuit->level[level].hello_multiplier =
            WORLD_HOLD_SECONDS / circuit->level[level].hello_interval;
        if (circuit->point_to_point && !world->repeats_csnps)
            circuit->level[level].csnp_interval = WORLD_RARE_CSNP_SECONDS;
        circuit->level[level].priority = 63 + world_pick(world, 3);
        circuit->level[level].lfa = habits->alternates;
    }
}

static void configure(struct world *world, uint32_t number, const struct habits *habits)
{
    struct config *config = network_config(world->network, number);
    struct config_isis *isis = &config->isis;
    isis->is_type = world->routers[number].levels;
    isis->areas[0].bytes[2] += world->routers[number].area;
    isis->ipv6_topology = habits->multi_topology;
    isis->graceful_restart = world_chance(world, 60);
    isis->purge_originator = world_chance(world, 50);
    struct config_bfd_profile passive = config_bfd_profile(config, "");
    strcpy(passive.name, PASSIVE_PROFILE);
    passive.passive = true;
    config->bfd_profiles = xmemdup(&passive, sizeof(passive));
    config->bfd_profile_count = 1;
    if (habits->small_lsps)
        isis->lsp_mtu = 128;
    for (enum config_level level = CONFIG_LEVEL_1; level < CONFIG_LEVELS; level++) {
        for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++)
            isis->level[level].redistribute[family][CONFIG_SOURCE_STATIC].enabled = true;
        if (habits->short_lives) {
            isis->level[level].max_lsp_lifetime = 70;
            isis->level[level].lsp_refresh_interval = 30;
        }
        if (habits->signs)
            isis->level[level].password =
                (struct config_password){CONFIG_PASSWORD_MD5, "secret", CONFIG_SNP_VALIDATE};
    }
    for (size_t i = 0; i < config->interface_count; i++)
        configure_circuit(world, &config->interfaces[i].isis, habits);
    if (world->routers[number].static_count)
        statics_configure(world, number);
}

static struct habits choose_habits(struct world *world)
{
    bool large = world->router_count > 50;
    struct habits habits = {.layout = large ? ALL_LEVEL_2 : world_pick(world, SEVERAL_AREAS + 1)};
    habits.metric_range = world_chance(world, 60) ? 2 : 50;
    habits.lan_percent = large ? 3 : 30 * world_pick(world, 3);
    world->repeats_csnps = world_chance(world, 50);
    habits.multi_topology = world_chance(world, 20);
    if (!large) {
        habits.signs = world_chance(world, 4);
        habits.small_lsps = !habits.signs && world_chance(world, 25);
        habits.short_lives = world_chance(world, 10);
        habits.bfd = world_chance(world, 20);
        habits.alternates = world_chance(world, 15);
        world->has_statics = world_chance(world, habits.bfd ? 70 : 20);
    }
    return habits;
}

void world_build(struct world *world, uint32_t router_count)
{
    assert(router_count > 1);
    struct network_observer observer = {
        .context = world, .frame = see_frame, .forwarding_changed = see_change};
    world->network = network_create(world->seed, &observer);
    world->router_count = router_count;
    world->routers = xcalloc(router_count, sizeof(*world->routers));
    world->links = xcalloc(2 * (size_t)router_count, sizeof(*world->links));
    limits_start(world);
    struct habits habits = choose_habits(world);
    for (uint32_t router = 0; router < router_count; router++) {
        network_add_router(world->network);
        choose_levels(world, &world->routers[router], habits.layout);
    }

    /* A tree that mostly joins near numbers, and so routers of one area; then some more links,
     * which may be parallel. */
    for (uint32_t router = 1; router < router_count; router++)
        add_link(world, router, router - 1 - world_pick(world, router / 2 + 1), &habits);
    for (uint32_t extra = world_pick(world, router_count / 2 + 2); extra; extra--) {
        uint32_t first = world_pick(world, router_count);
        add_link(world, first, (first + 1 + world_pick(world, router_count - 1)) % router_count,
                 &habits);
    }
    if (world->has_statics)
        statics_choose(world);
    for (uint32_t router = 0; router < router_count; router++)
        configure(world, router, &habits);
    if (world->verbose)
        printf("%u routers, layout %d\n", router_count, habits.layout);
}

static void print_row(uint32_t router, json_t *row)
{
    printf("r%u: ", router);
    json_dumpf(row, stdout, 0);
    putchar('\n');
    json_decref(row);
}

void world_describe(const struct world *world)
{
    usec_t now = network_now(world->network);
    for (uint32_t router = 0; router < world->router_count; router++) {
        const struct isis *isis = network_isis(world->network, router);
        if (!isis)
            continue;
        print_row(router, isis_show_summary(isis));
        print_row(router, isis_show_neighbors(isis, now));
        struct isis_database_cursor cursor = {0};
        for (json_t *row; (row = isis_show_database_next(isis, &cursor, true, now));)
            print_row(router, row);
    }
}

void world_free(struct world *world)
{
    network_destroy(world->network);
    table_clear(&world->live_copies);
    free(world->routers);
    free(world->links);
    world->network = NULL;
}
