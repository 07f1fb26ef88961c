#include "tests/unit/rib/sink.h"

#include <stdio.h>
#include <string.h>

#include "tests/unit/unit.h"

struct told_nexthop {
    uint32_t id;
    uint8_t family;
    size_t routes;
    struct test_text text;
};

struct told_route {
    struct __attribute__((packed)) told_key {
        uint32_t table;
        struct ip_prefix prefix;
        uint8_t distance;
    } key;
    uint8_t type;
    uint32_t nexthop_id;
};

struct ip_prefix prefix_of(const char *text)
{
    struct ip_prefix prefix;
    assert_true(ip_prefix_parse(text, &prefix));
    return prefix;
}

struct ip_address address_of(const char *text)
{
    struct ip_address address;
    assert_true(ip_address_parse(text, &address));
    return address;
}

static void print_paths(FILE *out, const struct route_path *paths, size_t count)
{
    for (const struct route_path *path = paths; path < paths + count; path++) {
        assert_int_not_equal(path->ifindex, 0);
        assert_in_range(path->weight, 1, 256);
        fprintf(out, "%s%s%%%u%s", path == paths ? "" : " ",
                ip_address_is_zero(&path->gateway) ? "" : ip_address_text(&path->gateway).text,
                path->ifindex, path->onlink ? "!" : "");
        if (path->weight != 1)
            fprintf(out, "*%u", path->weight);
    }
}

struct test_text nexthop_text(const struct resolved_nexthop *nexthop)
{
    struct test_text result = {""};
    FILE *out = fmemopen(result.text, sizeof result.text - 1, "w");
    fputs(nexthop->drops ? "drops" : "", out);
    print_paths(out, nexthop->paths, nexthop->path_count);
    fputs(nexthop->backup_count ? " / " : "", out);
    print_paths(out, nexthop->backups, nexthop->backup_count);
    fclose(out);
    return result;
}

static void nexthop_changed(void *context, const struct resolved_nexthop *nexthop)
{
    struct test_sink *sink = context;
    sink->calls.nexthop_changed++;
    assert_int_not_equal(nexthop->id, 0);
    assert_true(nexthop->drops == (nexthop->path_count == 0));
    struct told_nexthop *told = table_insert(&sink->nexthops, &nexthop->id, NULL);
    told->family = nexthop->family;
    told->text = nexthop_text(nexthop);
}

static struct told_nexthop *known_nexthop(const struct test_sink *sink, uint32_t id)
{
    struct told_nexthop *told = table_find(&sink->nexthops, &id);
    assert_non_null(told);
    return told;
}

static void nexthop_removed(void *context, uint32_t id)
{
    struct test_sink *sink = context;
    sink->calls.nexthop_removed++;
    assert_int_equal(known_nexthop(sink, id)->routes, 0);
    table_remove(&sink->nexthops, &id);
}

static void route_changed(void *context, const struct route_update *update)
{
    struct test_sink *sink = context;
    sink->calls.route_changed++;
    struct told_key key = {update->table, update->prefix, update->distance};
    struct told_route *route = table_insert(&sink->routes, &key, NULL);
    if (route->nexthop_id)
        known_nexthop(sink, route->nexthop_id)->routes--;
    if (!update->present) {
        table_remove(&sink->routes, &key);
        if (sink->routes.count < sink->fewest_routes)
            sink->fewest_routes = sink->routes.count;
        return;
    }
    route->type = update->type;
    route->nexthop_id = update->nexthop_id;
    assert_true((update->type == ROUTE_UNICAST) == (update->nexthop_id != 0));
    if (!route->nexthop_id)
        return;
    struct told_nexthop *nexthop = known_nexthop(sink, route->nexthop_id);
    assert_int_equal(nexthop->family, update->prefix.address.family);
    nexthop->routes++;
}

static void commit(void *context)
{
    struct test_sink *sink = context;
    sink->calls.commit++;
    TABLE_FOREACH(struct told_nexthop, nexthop, &sink->nexthops)
        assert_int_not_equal(nexthop->routes, 0);
}

static void synchronized(void *context, const struct route_source *source)
{
    (void)source;
    ((struct test_sink *)context)->calls.synchronized++;
}

static void gateways_failed(void *context, const struct route_gateway *gateways, size_t count,
                            usec_t hold)
{
    (void)gateways;
    (void)hold;
    ((struct test_sink *)context)->calls.gateways_failed += count;
}

static void gateway_restored(void *context, const struct route_gateway *gateway)
{
    (void)context;
    (void)gateway;
}

struct route_sink test_sink_open(struct test_sink *sink)
{
    *sink = (struct test_sink){.nexthops = TABLE_OF(struct told_nexthop, id),
                               .routes = TABLE_OF(struct told_route, key)};
    return (struct route_sink){sink,   nexthop_changed, nexthop_removed, route_changed,
                               commit, synchronized,    gateways_failed, gateway_restored};
}

void test_sink_close(struct test_sink *sink)
{
    table_clear(&sink->nexthops);
    table_clear(&sink->routes);
}

struct test_text test_sink_route(const struct test_sink *sink, uint32_t table,
                                 const struct ip_prefix *prefix, uint8_t distance)
{
    const struct told_route *route =
        table_find(&sink->routes, &(struct told_key){table, *prefix, distance});
    if (!route)
        return (struct test_text){"none"};
    if (route->type == ROUTE_UNICAST)
        return known_nexthop(sink, route->nexthop_id)->text;
    return route->type == ROUTE_BLACKHOLE ? (struct test_text){"blackhole"}
                                          : (struct test_text){"unreachable"};
}
