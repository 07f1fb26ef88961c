/* The router of a lab: a core with static routes and a protocol that the test plays. */
#include <event2/event.h>
#include <stdio.h>
#include <string.h>

#include "control/router/static/static.h"
#include "tests/unit/kernel/lab.h"

#define FAILURE_HOLD (20 * SECOND)

struct offer {
    struct offer_key {
        struct ip_prefix prefix;
        uint8_t source;
    } key;
    uint32_t metric, tag;
};

static const struct route_source source = {.name = "isis",
                                           .kernel_protocol = RTPROT_ISIS,
                                           .redistributed_as = CONFIG_SOURCES,
                                           .learned = true};

/* Connected and static routes always; other programs' as the configuration says. */
static void configure(void *instance, const struct config *config, usec_t now)
{
    (void)now;
    const struct lab *lab = instance;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        uint32_t sources = 1 << CONFIG_SOURCE_CONNECTED | 1 << CONFIG_SOURCE_STATIC;
        for (size_t level = 0; level < CONFIG_LEVELS; level++) {
            for (enum config_source each = 0; each < CONFIG_SOURCES; each++)
                sources |= config->isis.level[level].redistribute[family][each].enabled << each;
        }
        client_redistribute(lab->client, family, sources);
    }
}

static void *create(struct client *client, const struct config *config, const void *options,
                    uint64_t seed, usec_t now)
{
    (void)seed;
    struct lab *lab = (struct lab *)options;
    lab->client = client;
    lab->offered = TABLE_OF(struct offer, key);
    configure(lab, config, now);
    return lab;
}

static void destroy(void *lab)
{
    table_clear(&((struct lab *)lab)->offered);
}

static usec_t run(void *lab, usec_t now)
{
    (void)lab, (void)now;
    return NEVER;
}

/* Nothing is told twice. */
static void note_offer(void *instance, const struct rib_redistributed *route, usec_t now)
{
    (void)now;
    struct lab *lab = instance;
    struct offer_key key = {route->prefix, route->source};
    if (!route->present) {
        assert_true(table_remove(&lab->offered, &key));
        return;
    }
    bool added;
    struct offer *offer = table_insert(&lab->offered, &key, &added);
    assert_true(added || offer->metric != route->metric || offer->tag != route->tag);
    *offer = (struct offer){key, route->metric, route->tag};
}

static const struct protocol played_protocol = {.source = &source,
                                                .stale_distance = LAB_DISTANCE,
                                                .create = create,
                                                .destroy = destroy,
                                                .configure = configure,
                                                .run = run,
                                                .redistributed = note_offer};
static const struct protocol *const protocols[] = {&static_protocol, &played_protocol, NULL};

static void schedule_core(struct lab *lab, usec_t delay)
{
    if (lab->core_is_due)
        return;
    lab->core_is_due = delay == 0;
    event_add(lab->core_turn, &(struct timeval){delay / SECOND, delay % SECOND});
}

void lab_commit(struct lab *lab)
{
    lab->core_is_due = false;
    usec_t now = clock_now();
    usec_t next = core_run(lab->core, now);
    if (next != NEVER)
        schedule_core(lab, next > now ? next - now : 0);
}

static void on_core_turn(evutil_socket_t unused, short what, void *lab)
{
    (void)unused, (void)what;
    lab_commit(lab);
}

static void on_interface_changed(void *context, const struct interface *interface)
{
    struct lab *lab = context;
    core_interface_changed(lab->core, interface, clock_now());
    schedule_core(lab, 0);
}

static void on_interface_removed(void *context, const struct interface *interface)
{
    struct lab *lab = context;
    core_interface_removed(lab->core, interface->ifindex, clock_now());
    schedule_core(lab, 0);
}

static void on_host_route_changed(void *context, const struct ip_prefix *prefix)
{
    struct lab *lab = context;
    if (prefix)
        rib_host_route_changed(core_table(lab->core), prefix);
    else
        rib_host_routes_changed(core_table(lab->core));
    schedule_core(lab, 0);
}

static void on_host_routes_complete(void *context)
{
    struct lab *lab = context;
    rib_host_routes_complete(core_table(lab->core));
    schedule_core(lab, 0);
}

static void on_fib_full(void *lab, bool full)
{
    ((struct lab *)lab)->fib_full = full;
}

static const void *options_of(void *lab, const struct protocol *protocol)
{
    return protocol == &played_protocol ? lab : NULL;
}

static struct bfd *lock_bfd(void *lab)
{
    return ((struct lab *)lab)->bfd;
}

static void unlock_bfd(void *lab)
{
    (void)lab;
}

void lab_open_router(struct lab *lab, struct config *config)
{
    struct kernel_callbacks callbacks = {.context = lab,
                                         .interface_changed = on_interface_changed,
                                         .interface_removed = on_interface_removed,
                                         .host_route_changed = on_host_route_changed,
                                         .host_routes_complete = on_host_routes_complete,
                                         .fib_full = on_fib_full};
    struct error error;
    lab->config = config;
    lab->kernel = kernel_open(lab->base, config, lab->run_dir, &callbacks, &error);
    if (!lab->kernel)
        fail_msg("%s", error.text);
    for (const struct protocol *const *each = protocols; *each; each++)
        kernel_add_source(lab->kernel, (*each)->source, (*each)->stale_distance);

    struct core_host host = {.context = lab,
                             .sink = kernel_route_sink(lab->kernel),
                             .routes = kernel_host_routes(lab->kernel),
                             .bfd = {.context = lab, .lock = lock_bfd, .unlock = unlock_bfd},
                             .options = options_of};
    lab->bfd = bfd_create(&(struct bfd_callbacks){0}, 1);
    lab->core_turn = evtimer_new(lab->base, on_core_turn, lab);
    lab->core_is_due = false;
    lab->core = core_create(protocols, config, &host, 1, clock_now());
    if (!kernel_start(lab->kernel, core_table(lab->core), &error))
        fail_msg("%s", error.text);
    core_start(lab->core, clock_now());
    schedule_core(lab, 0);
}

void lab_configure_router(struct lab *lab, struct config *config)
{
    core_configure(lab->core, config, clock_now());
    kernel_reconfigure(lab->kernel, config);
    config_free(lab->config);
    lab->config = config;
    schedule_core(lab, 0);
}

void lab_close_router(struct lab *lab)
{
    if (!lab->kernel)
        return;
    core_destroy(lab->core);
    bfd_destroy(lab->bfd);
    kernel_close(lab->kernel);
    event_free(lab->core_turn);
    config_free(lab->config);
    lab->kernel = NULL;
}

static uint8_t parse_next_hops(const char *text, struct route_path *next_hops)
{
    uint8_t count = 0;
    char gateway[64];
    char name[IF_NAMESIZE];
    for (int used; sscanf(text, " %63[^%]%%%15s%n", gateway, name, &used) == 2; text += used)
        next_hops[count++] = path_via(if_nametoindex(name), gateway);
    return count;
}

void lab_announce(struct lab *lab, const char *prefix, const char *next_hops, const char *backups)
{
    struct route_path primary[ROUTE_MAX_PATHS];
    struct route_path backup[ROUTE_MAX_PATHS];
    struct route route = {.prefix = prefix_of(prefix),
                          .source = &source,
                          .metric = 20,
                          .distance = LAB_DISTANCE,
                          .level = 2,
                          .nexthop_count = parse_next_hops(next_hops, primary),
                          .backup_count = parse_next_hops(backups, backup),
                          .nexthops = primary,
                          .backups = backup};
    if (route.nexthop_count)
        rib_offer(core_table(lab->core), &route);
    else
        rib_withdraw(core_table(lab->core), &route.prefix, &source, LAB_DISTANCE);
    schedule_core(lab, 0);
}

void lab_synchronize(struct lab *lab)
{
    client_synchronized(lab->client);
    schedule_core(lab, 0);
}

void lab_gateway_failed(struct lab *lab, uint32_t ifindex, const struct ip_address *gateway)
{
    struct route_sink sink = kernel_route_sink(lab->kernel);
    sink.gateways_failed(sink.context, &(struct route_gateway){ifindex, *gateway}, 1, FAILURE_HOLD);
}

void lab_gateway_restored(struct lab *lab, uint32_t ifindex, const struct ip_address *gateway)
{
    client_gateway_restored(lab->client, &(struct route_gateway){ifindex, *gateway});
}

bool lab_offers(const struct lab *lab, enum config_source as, const char *prefix)
{
    return table_find(&lab->offered, &(struct offer_key){prefix_of(prefix), as});
}
