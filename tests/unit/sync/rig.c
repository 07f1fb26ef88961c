#include "tests/unit/sync/rig.h"

#include <linux/neighbour.h>
#include <string.h>

#include "control/linux/cache/rules.h"
#include "control/linux/survey/watch.h"
#include "shared/base/log.h"
#include "shared/fib/reader.h"
#include "shared/fib/writer.h"
#include "tests/unit/scratch.h"

/* These definitions keep the survey's own, which read the kernel, out of the program. */
struct survey_watch {
    struct surveyed_port ports[RIG_LINKS];
    size_t count;
    bool filtered[RIG_LINKS][DIRECTIONS];
    bool busy;
    void (*changed)(void *context);
    void *context;
    struct surveyed_port asked[RIG_LINKS], found;
    size_t asked_count;
};

static struct survey_watch survey;

struct survey_watch *survey_watch_start(struct event_base *base, bool own_xdp,
                                        const struct surveyed_port *ports, size_t count,
                                        void (*changed)(void *context), void *context,
                                        struct error *error)
{
    (void)base, (void)own_xdp, (void)error;
    survey = (struct survey_watch){.count = count, .changed = changed, .context = context};
    memcpy(survey.ports, ports, count * sizeof *ports);
    return &survey;
}

void survey_watch_stop(struct survey_watch *watch)
{
    (void)watch;
}

void survey_watch_ports(struct survey_watch *watch, const struct surveyed_port *ports, size_t count)
{
    memcpy(watch->asked, ports, count * sizeof *ports);
    watch->asked_count = count;
    watch->busy = true;
}

bool survey_watch_busy(const struct survey_watch *watch)
{
    return watch->busy;
}

void survey_watch_collect(struct survey_watch *watch)
{
    memcpy(watch->ports, watch->asked, sizeof watch->ports);
    watch->count = watch->asked_count;
    watch->busy = false;
    watch->changed(watch->context);
}

const struct surveyed_port *survey_watch_find(const struct survey_watch *watch, uint32_t ifindex,
                                              const char *name)
{
    for (size_t i = 0; i < watch->count; i++) {
        if (watch->ports[i].ifindex != ifindex || strcmp(watch->ports[i].name, name) != 0)
            continue;
        survey.found = watch->ports[i];
        for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
            if (watch->filtered[ifindex - RIG_IFINDEX(0)][direction])
                survey.found.causes[IP_V4][direction] = survey.found.causes[IP_V6][direction] =
                    cause_make(CAUSE_NFTABLES, "a firewall");
        }
        return &survey.found;
    }
    return NULL;
}

void rig_set_filter(unsigned link, enum direction direction, bool on)
{
    survey.filtered[link][direction] = on;
    survey.changed(survey.context);
}

struct route_path path_of(const char *text)
{
    int length = (int)strcspn(text, "%");
    struct route_path path = {.ifindex = RIG_IFINDEX(text[length + 2] - '0'), .weight = 1};
    struct text gateway;
    snprintf(gateway.text, sizeof gateway.text, "%.*s", length, text);
    if (length)
        path.gateway = address_of(gateway.text);
    return path;
}

struct kernel_route route_of(const char *prefix, uint32_t metric, const char *via)
{
    struct kernel_route route = route_through(prefix, 0);
    enum ip_family family = route.prefix.address.family;
    route.metric = metric;
    if (!strcmp(via, "blackhole")) {
        route.type = RTN_BLACKHOLE;
    } else if (!strcmp(via, "local")) {
        route.type = RTN_LOCAL;
        route.table = RT_TABLE_LOCAL;
    }
    for (const char *rest = via; strchr(rest, '%'); rest += strspn(rest, " ")) {
        struct route_path *path = &route.paths[route.path_count++];
        *path = path_of(rest);
        if (ip_address_is_zero(&path->gateway))
            path->gateway.family = family;
        rest += strcspn(rest, " ");
    }
    return route;
}

void rig_add(struct rig *rig, const char *prefix, uint32_t metric, const char *via)
{
    struct kernel_route route = route_of(prefix, metric, via);
    prefixes_route_added(&rig->cache, &route, NLM_F_REPLACE);
}

void rig_delete(struct rig *rig, const char *prefix, uint32_t metric, const char *via)
{
    struct kernel_route route = route_of(prefix, metric, via);
    prefixes_route_deleted(&rig->cache, &route);
}

void rig_set_neighbor(struct rig *rig, const char *path, bool resolved)
{
    struct route_path where = path_of(path);
    struct kernel_neighbor neighbor = {
        .ifindex = where.ifindex,
        .address = where.gateway,
        .state = resolved ? NUD_REACHABLE : NUD_FAILED,
        .resolved = resolved,
        .mac = {{2, 0, 0, 0, 1, where.gateway.bytes[ip_family_bytes(where.gateway.family) - 1]}},
    };
    neighbors_update(&rig->cache, &neighbor, resolved);
}

void rig_set_carrier(struct rig *rig, unsigned link, bool on)
{
    struct kernel_link update = {.interface = {.ifindex = RIG_IFINDEX(link),
                                               .name = {'e', (char)('0' + link)},
                                               .mac = {{2, 0, 0, 0, 0, link}},
                                               .mtu = 1500,
                                               .admin_up = true,
                                               .running = on,
                                               .oper_up = on,
                                               .ethernet = true}};
    links_update(&rig->cache.links, &update);
}

void rig_set_rule(struct rig *rig, const char *destination)
{
    struct rule_dump dump;
    rule_dump_begin(&dump);
    if (destination)
        rule_dump_add(&dump, &(struct kernel_rule){
                                 .destination = prefix_of(destination), .priority = 7, .table = 9});
    rule_dump_end(&dump, &rig->cache, true);
}

static struct config *make_config(const char *lines)
{
    char *text = xasprintf("interface e0\n port vdev net_null0\n"
                           "interface e1\n port vdev net_null1\n"
                           "interface e2\n port vdev net_null2\n"
                           "interface e3\nexit\n"
                           "dataplane\n engine dpdk\n%s\n",
                           lines);
    struct config *config = config_parse("test", text, stderr);
    assert_non_null(config);
    free(text);
    return config;
}

static void ignore_wake(void *rig)
{
    (void)rig;
}

static void note_fullness(void *rig, bool full)
{
    ((struct rig *)rig)->fib_full = full;
}

static void add_subnets(struct rig *rig, unsigned link)
{
    struct text subnet;
    struct text path;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        bool v4 = family == IP_V4;
        snprintf(subnet.text, sizeof subnet.text, v4 ? "198.18.%u.0/24" : "2001:db8:%u::/64", link);
        snprintf(path.text, sizeof path.text, v4 ? "198.18.%u.2%%e%u" : "2001:db8:%u::2%%e%u", link,
                 link);
        rig_add(rig, subnet.text, 0, strchr(path.text, '%'));
        rig_set_neighbor(rig, path.text, true);
    }
}

static void start(struct rig *rig)
{
    struct error error;
    cache_init(&rig->cache);
    rig->sync = sync_open(&rig->cache, rig->config, rig->run_dir,
                          &(struct sync_callbacks){rig, ignore_wake, note_fullness}, &error);
    if (!rig->sync)
        fail_msg("%s", error.text);
    for (unsigned link = 0; link < RIG_LINKS; link++)
        rig_set_carrier(rig, link, true);
    assert_true(sync_start(rig->sync, NULL, &error));
    for (unsigned link = 0; link < RIG_LINKS; link++)
        add_subnets(rig, link);
    rig_work(rig);
}

static void stop(struct rig *rig)
{
    sync_close(rig->sync);
    cache_free(&rig->cache);
}

void rig_complete_table(struct rig *rig)
{
    rig->cache.main.complete = true;
    CACHE_EMIT(&rig->cache, table_complete, &rig->cache.main);
}

struct rig *rig_open(void **state, const char *lines)
{
    struct rig *rig = *state = xcalloc(1, sizeof *rig);
    log_set_level(LOG_LEVEL_ERROR);
    rig->run_dir = scratch_create();
    rig->config = make_config(lines);
    rig->reader = fib_reader_create(rig->run_dir, NEXTHOP_OLDEST_VERSION);
    start(rig);
    rig_complete_table(rig);
    return rig;
}

int rig_close(void **state)
{
    struct rig *rig = *state;
    fib_reader_destroy(rig->reader);
    stop(rig);
    config_free(rig->config);
    scratch_remove(rig->run_dir);
    free(rig);
    return 0;
}

void rig_reconfigure(struct rig *rig, const char *lines)
{
    struct config *old = rig->config;
    rig->config = make_config(lines);
    sync_reconfigure(rig->sync, rig->config);
    config_free(old);
}

void rig_restart(struct rig *rig)
{
    stop(rig);
    start(rig);
}

void rig_work(struct rig *rig)
{
    bool more = true;
    for (unsigned turns = 0; more; turns++) {
        assert_true(turns < 1000);
        more = cache_work(&rig->cache, NEVER);
        sync_work(rig->sync, NEVER);
        more |= sync_busy(rig->sync) || prefixes_busy(&rig->cache.main);
    }
}

void rig_tick(struct rig *rig)
{
    cache_tick(&rig->cache, clock_now());
    sync_tick(rig->sync);
    rig_work(rig);
}

void rig_settle(struct rig *rig)
{
    rig_work(rig);
    uint16_t checked = 0;
    for (const struct prefix_node *node =
             route_table_from(&rig->cache.main, &(struct ip_prefix){0});
         node; node = route_table_next(node)) {
        const char *problem = sync_check(rig->sync, &node->prefix, &checked);
        if (problem)
            fail_msg("%s: %s", ip_prefix_text(&node->prefix).text, problem);
    }
}

uint16_t rig_group(const struct rig *rig, const char *address)
{
    struct error error;
    struct ip_address destination = address_of(address);
    assert_true(fib_reader_refresh(rig->reader, &error));
    assert_true(fib_reader_enter(rig->reader));
    uint16_t group = fib_lookup(rig->reader, &destination);
    fib_reader_leave(rig->reader);
    return group;
}

struct nexthop_table *rig_table(const struct rig *rig)
{
    return fib_array(sync_fib(rig->sync), NEXTHOP_ARRAY_TABLE);
}

static int compare_links(const void *a, const void *b)
{
    return strcmp(strchr(a, '%'), strchr(b, '%'));
}

static struct text adjacencies_text(const struct nexthop_table *table, const uint16_t *adjacencies,
                                    size_t count)
{
    uint16_t seen[8];
    struct text paths[COUNT_OF(seen)];
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        size_t at = 0;
        while (at < distinct && seen[at] != adjacencies[i])
            at++;
        if (at < distinct)
            continue;
        assert_true(distinct < COUNT_OF(seen));
        const struct nexthop_neighbor *neighbor = &table->neighbors[adjacencies[i]];
        struct ip_address address = ip_address_from_bytes(neighbor->family, neighbor->address);
        snprintf(paths[distinct].text, sizeof paths->text, "%s%%e%u",
                 ip_address_text(&address).text, neighbor->ifindex - RIG_IFINDEX(0));
        seen[distinct++] = adjacencies[i];
    }
    qsort(paths, distinct, sizeof *paths, compare_links);
    struct text all = {""};
    for (size_t i = 0, length = 0; i < distinct; i++)
        length += snprintf(all.text + length, sizeof all.text - length, "%s%s", i ? " " : "",
                           paths[i].text);
    return all;
}

struct text rig_lookup(const struct rig *rig, const char *address)
{
    static const struct text actions[] = {
        [NEXTHOP_NO_ROUTE] = {"no route"},   [NEXTHOP_LINUX] = {"linux"},
        [NEXTHOP_LOCAL] = {"local"},         [NEXTHOP_CONNECTED] = {"connected"},
        [NEXTHOP_BLACKHOLE] = {"blackhole"}, [NEXTHOP_UNREACHABLE] = {"unreachable"},
        [NEXTHOP_PROHIBIT] = {"prohibit"},
    };
    const struct nexthop_table *table = rig_table(rig);
    union nexthop_group group = {.word = table->groups[rig_group(rig, address)]};
    if (group.action != NEXTHOP_FORWARD)
        return actions[group.action];
    if (!group.bucket_table)
        return adjacencies_text(table, &group.adjacency, 1);
    return adjacencies_text(table, table->buckets[group.bucket_table], NEXTHOP_BUCKETS);
}

struct text rig_reason(const struct rig *rig, const char *address)
{
    struct ip_address destination = address_of(address);
    json_t *row = sync_explain(rig->sync, &destination);
    const char *reason = json_string_value(json_object_get(row, "reason"));
    struct text text;
    snprintf(text.text, sizeof text.text, "%s", reason ? reason : "");
    json_decref(row);
    return text;
}
