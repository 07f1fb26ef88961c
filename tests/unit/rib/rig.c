#include "tests/unit/rib/rig.h"

#include <string.h>

const struct route_source test_static = {"static", 196, CONFIG_SOURCE_STATIC, false};
const struct route_source test_isis = {"isis", 187, CONFIG_SOURCES, true};

struct pretended_route {
    struct ip_prefix prefix;
    struct host_route route;
    struct route_path paths[4];
};

static bool host_find(void *context, const struct ip_prefix *prefix, struct host_route *route)
{
    struct rig *rig = context;
    rig->host_reads++;
    const struct pretended_route *found = table_find(&rig->host, prefix);
    if (found) {
        *route = found->route;
        route->route.nexthops = found->paths;
        route->route.backups = found->paths + route->route.nexthop_count;
    }
    return found != NULL;
}

static bool host_longest(void *context, const struct ip_address *address, unsigned max_length,
                         struct ip_prefix *prefix)
{
    struct rig *rig = context;
    for (int length = (int)max_length; rig->host.count && length >= 0; length--) {
        *prefix = ip_prefix_network(&(struct ip_prefix){*address, length});
        if (table_find(&rig->host, prefix))
            return true;
    }
    return false;
}

static bool host_next(void *context, const struct ip_prefix *after, struct ip_prefix *prefix)
{
    const struct ip_prefix *least = NULL;
    TABLE_FOREACH(struct pretended_route, route, &((struct rig *)context)->host) {
        if ((!after || ip_prefix_compare(&route->prefix, after) > 0) &&
            (!least || ip_prefix_compare(&route->prefix, least) < 0))
            least = &route->prefix;
    }
    if (least)
        *prefix = *least;
    return least != NULL;
}

static void redistributed(void *context, const struct rib_redistributed *route)
{
    struct rig *rig = context;
    rig->redistribution_calls++;
    if (route->present)
        *(struct rib_redistributed *)table_insert(&rig->redistributed, route, NULL) = *route;
    else
        assert_true(table_remove(&rig->redistributed, route));
}

static void subscriber_synchronized(void *context)
{
    ((struct rig *)context)->subscriber_synchronized++;
}

struct rig *rig_open(bool loading)
{
    struct rig *rig = xcalloc(1, sizeof *rig);
    struct route_sink sink = test_sink_open(&rig->sink);
    rig->rib = rib_create(&sink);
    rig->table = rib_table(rig->rib, ROUTE_TABLE_MAIN);
    rig->host = TABLE_OF(struct pretended_route, prefix);
    rig->redistributed = TABLE_OF(struct rib_redistributed, prefix);
    rig->redistributed.key_size++;
    rib_attach_host_routes(rig->table,
                           &(struct host_routes){rig, host_find, host_longest, host_next});
    rig->subscription = rib_subscribe(
        rig->table, &(struct rib_subscriber){rig, redistributed, subscriber_synchronized});
    if (!loading)
        rib_host_routes_complete(rig->table);
    return rig;
}

void rig_close(struct rig *rig)
{
    rib_destroy(rig->rib);
    test_sink_close(&rig->sink);
    table_clear(&rig->host);
    table_clear(&rig->redistributed);
    free(rig);
}

size_t rig_settle(struct rig *rig)
{
    size_t runs = 0;
    for (; rib_busy(rig->rib); runs++) {
        assert_in_range(runs, 0, 100000);
        rib_run(rig->rib);
    }
    return runs;
}

void rig_interface(struct rig *rig, uint32_t ifindex, bool running, const char *addresses)
{
    struct interface_address room[8];
    struct interface interface = {.ifindex = ifindex, .running = running, .addresses = room};
    char *copy = xstrdup(addresses);
    char *position;
    for (char *word = strtok_r(copy, " ", &position); word; word = strtok_r(NULL, " ", &position)) {
        struct ip_prefix prefix = prefix_of(word);
        room[interface.address_count++] =
            (struct interface_address){prefix, ip_prefix_network(&prefix), false};
    }
    free(copy);
    rib_interface_changed(rig->table, &interface);
}

static struct route_path path_of(char *word, enum ip_family family)
{
    const char *ifindex = strchr(word, '%');
    const char *weight = strchr(word, '*');
    struct route_path path = {
        .ifindex = ifindex ? strtoul(ifindex + 1, NULL, 10) : 0,
        .weight = weight ? strtoul(weight + 1, NULL, 10) : 1,
        .gateway.family = family,
        .onlink = strchr(word, '!') != NULL,
    };
    word[strcspn(word, "%*")] = '\0';
    if (*word)
        path.gateway = address_of(word);
    return path;
}

static const struct route_source *source_of(uint8_t distance)
{
    return distance == ISIS ? &test_isis : &test_static;
}

struct route route_of(const char *prefix, uint8_t distance, const char *paths,
                      struct route_path room[static 2 * ROUTE_MAX_PATHS])
{
    struct route route = {prefix_of(prefix), source_of(distance), .distance = distance};
    uint8_t *count = &route.nexthop_count;
    char *copy = xstrdup(paths);
    char *position;
    for (char *word = strtok_r(copy, " ", &position); word; word = strtok_r(NULL, " ", &position)) {
        if (strcmp(word, "/") == 0) {
            count = &route.backup_count;
        } else if (strcmp(word, "blackhole") == 0) {
            route.type = ROUTE_BLACKHOLE;
        } else if (strcmp(word, "unreachable") == 0) {
            route.type = ROUTE_UNREACHABLE;
        } else {
            room[route.nexthop_count + route.backup_count] =
                path_of(word, route.prefix.address.family);
            ++*count;
        }
    }
    free(copy);
    route.nexthops = room;
    route.backups = room + route.nexthop_count;
    return route;
}

void rig_offer(struct rig *rig, const char *prefix, uint8_t distance, const char *paths)
{
    struct route_path room[2 * ROUTE_MAX_PATHS];
    struct route route = route_of(prefix, distance, paths, room);
    rib_offer(rig->table, &route);
}

void rig_withdraw(struct rig *rig, const char *prefix, uint8_t distance)
{
    struct ip_prefix parsed = prefix_of(prefix);
    rib_withdraw(rig->table, &parsed, source_of(distance), distance);
}

void rig_host_route(struct rig *rig, const char *prefix, const struct route_source *source,
                    uint8_t distance, uint32_t rank, const char *paths)
{
    struct ip_prefix parsed = prefix_of(prefix);
    if (paths) {
        struct route_path room[2 * ROUTE_MAX_PATHS] = {0};
        struct pretended_route *route = table_insert(&rig->host, &parsed, NULL);
        route->route = (struct host_route){route_of(prefix, distance, paths, room), rank};
        route->route.route.source = source;
        memcpy(route->paths, room, sizeof route->paths);
    } else {
        table_remove(&rig->host, &parsed);
    }
    rib_host_route_changed(rig->table, &parsed);
}

void rig_host_paths(struct rig *rig, const char *prefix, const char *paths)
{
    struct route_path room[2 * ROUTE_MAX_PATHS] = {0};
    struct ip_prefix parsed = route_of(prefix, 0, paths, room).prefix;
    struct pretended_route *route = table_find(&rig->host, &parsed);
    memcpy(route->paths, room, sizeof route->paths);
}

struct test_text rig_installed(struct rig *rig, const char *prefix, uint8_t distance)
{
    rig_settle(rig);
    struct ip_prefix parsed = prefix_of(prefix);
    return test_sink_route(&rig->sink, ROUTE_TABLE_MAIN, &parsed, distance);
}

struct rib_redistributed rig_redistributed(struct rig *rig, const char *prefix)
{
    rig_settle(rig);
    struct rib_redistributed result = {prefix_of(prefix), .source = CONFIG_SOURCES};
    for (enum config_source source = 0; source < CONFIG_SOURCES; source++) {
        const struct rib_redistributed *told = table_find(
            &rig->redistributed, &(struct rib_redistributed){result.prefix, .source = source});
        if (told) {
            assert_false(result.present);
            result = *told;
        }
    }
    return result;
}
