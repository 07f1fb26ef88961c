#include "tests/unit/writer/fixture.h"

#include <stdio.h>
#include <string.h>

#include "control/router/types/sources.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"

const struct route_source learned = {"learned", RTPROT_ISIS, .learned = true};
const struct route_source configured = {.name = "configured",
                                        .kernel_protocol = STATIC_KERNEL_PROTOCOL};

static void ignore_wake(void *context)
{
    (void)context;
}

static void start(struct fixture *fixture)
{
    struct transport transport = fake_transport(&fixture->fake);
    struct writer_options options = {.wake = ignore_wake, .transport = &transport};
    cache_init(&fixture->cache);
    fake_attach(&fixture->fake, &fixture->cache);
    fixture->writer = writer_open(&fixture->cache, &options, NULL);
    writer_add_source(fixture->writer, &learned, 115);
    writer_add_source(fixture->writer, &configured, 0);
    fixture->sink = writer_sink(fixture->writer);
}

static void stop(struct fixture *fixture)
{
    writer_close(fixture->writer);
    cache_free(&fixture->cache);
}

int fixture_setup(void **state)
{
    struct fixture *fixture = xcalloc(1, sizeof *fixture);
    log_set_level(LOG_LEVEL_ERROR);
    fake_init(&fixture->fake);
    start(fixture);
    settle(fixture);
    *state = fixture;
    return 0;
}

int fixture_teardown(void **state)
{
    struct fixture *fixture = *state;
    stop(fixture);
    fake_free(&fixture->fake);
    free(fixture);
    return 0;
}

void restart(struct fixture *fixture)
{
    stop(fixture);
    start(fixture);
}

void synchronize(struct fixture *fixture)
{
    fixture->sink.synchronized(fixture->writer, &learned);
    fixture->sink.synchronized(fixture->writer, &configured);
}

void settle(struct fixture *fixture)
{
    fixture->sink.commit(fixture->writer);
    for (int rounds = 0;; rounds++) {
        assert_true(rounds < 100);
        fake_deliver(&fixture->fake, &fixture->cache);
        if (fixture->cache.dump_wanted)
            fake_dump(&fixture->fake, &fixture->cache);
        writer_work(fixture->writer, NEVER);
        if (!writer_pending(fixture->writer) && !fixture->fake.announcement_count &&
            !fixture->cache.dump_wanted)
            return;
    }
}

void pass_seconds(struct fixture *fixture, unsigned seconds)
{
    settle(fixture);
    while (seconds-- > 0) {
        writer_tick(fixture->writer, true);
        settle(fixture);
    }
}

struct ip_prefix prefix_of(const char *text)
{
    struct ip_prefix prefix;
    assert_true(ip_prefix_parse(text, &prefix));
    return prefix;
}

struct route_path path_of(const char *text)
{
    char gateway[64] = "";
    char *end;
    size_t length = strcspn(text, "%");
    struct route_path path = {.ifindex = strtoul(text + length + 1, &end, 10)};
    path.weight = *end == '*' ? strtoul(end + 1, NULL, 10) : 1;
    memcpy(gateway, text, length);
    assert_true(!length || ip_address_parse(gateway, &path.gateway));
    return path;
}

static size_t parse_paths(const char *text, struct route_path *paths)
{
    size_t count = 0;
    for (; *(text += strspn(text, " ")); text += strcspn(text, " "))
        paths[count++] = path_of(text);
    return count;
}

void tell_nexthop(struct fixture *fixture, uint32_t id, enum ip_family family, const char *paths,
                  const char *backups)
{
    struct route_path primary[ROUTE_MAX_PATHS];
    struct route_path backup[ROUTE_MAX_PATHS];
    struct resolved_nexthop nexthop = {id, family, !strcmp(paths, "drop"), .paths = primary,
                                       .backups = backup};
    nexthop.path_count = nexthop.drops ? 0 : parse_paths(paths, primary);
    nexthop.backup_count = parse_paths(backups, backup);
    fixture->sink.nexthop_changed(fixture->writer, &nexthop);
}

void tell_route(struct fixture *fixture, const char *prefix, const struct route_source *source,
                uint8_t distance, uint32_t nexthop_id)
{
    struct route_update update = {ROUTE_TABLE_MAIN, prefix_of(prefix), source,    distance,
                                  nexthop_id != 0,  ROUTE_UNICAST,     nexthop_id};
    fixture->sink.route_changed(fixture->writer, &update);
}

const struct kernel_route *route_at(const struct fixture *fixture, const char *prefix,
                                    uint32_t metric)
{
    struct ip_prefix parsed = prefix_of(prefix);
    return fake_route(&fixture->fake, RT_TABLE_MAIN, &parsed, metric);
}

static void describe_path(struct description *description, const struct route_path *path,
                          unsigned weight)
{
    size_t length = strlen(description->text);
    length +=
        snprintf(description->text + length, sizeof description->text - length, "%s%s%%%u",
                 length ? " " : "",
                 ip_address_is_zero(&path->gateway) ? "" : ip_address_text(&path->gateway).text,
                 path->ifindex);
    if (weight != 1)
        snprintf(description->text + length, sizeof description->text - length, "*%u", weight);
}

struct description leads(const struct fixture *fixture, const char *prefix, uint32_t metric)
{
    const struct kernel_route *route = route_at(fixture, prefix, metric);
    if (!route)
        return (struct description){"none"};
    if (route->type == RTN_BLACKHOLE)
        return (struct description){"drop"};
    struct description description = {""};
    if (route->path_count)
        describe_path(&description, route->paths, 1);
    const struct kernel_nexthop *group = fake_object(&fixture->fake, route->nexthop_id);
    for (size_t i = 0; group && i < group->member_count; i++) {
        const struct kernel_nexthop *member = fake_object(&fixture->fake, group->members[i].id);
        if (member->blackhole)
            return (struct description){"drop"};
        describe_path(&description, &member->path, group->members[i].weight);
    }
    return description;
}

const char *verify(const struct fixture *fixture, const char *prefix)
{
    struct ip_prefix parsed = prefix_of(prefix);
    const char *problem = writer_verify(fixture->writer, RT_TABLE_MAIN, &parsed,
                                        route_table_find(&fixture->cache.main, &parsed));
    return problem ? problem : "";
}
