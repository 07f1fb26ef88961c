#include "tests/unit/decision/rig.h"

#include "control/router/isis/codec/pdu.h"
#include "control/router/isis/codec/reach.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

static void see_route(void *context, const struct route *route)
{
    struct rig *rig = context;
    rig->announcements++;
    if (!route->nexthop_count) {
        assert_true(table_remove(&rig->routes, &route->prefix));
        return;
    }
    struct rig_route *kept = table_insert(&rig->routes, &route->prefix, NULL);
    *kept = (struct rig_route){.prefix = route->prefix,
                               .metric = route->metric,
                               .level = route->level,
                               .nexthop_count = route->nexthop_count,
                               .backup_count = route->backup_count};
    assert_true(route->nexthop_count <= 16 && route->backup_count <= 16);
    memcpy(kept->nexthops, route->nexthops, route->nexthop_count * sizeof(struct route_path));
    memcpy(kept->backups, route->backups, route->backup_count * sizeof(struct route_path));
}

static void see_batch(void *context)
{
    ((struct rig *)context)->batches++;
}

static void see_leak(void *context, const struct decision_leak *leak)
{
    struct rig *rig = context;
    if (leak->present)
        *(struct decision_leak *)table_insert(&rig->leaks, &leak->prefix, NULL) = *leak;
    else
        assert_true(table_remove(&rig->leaks, &leak->prefix));
}

static void see_attached(void *context, uint16_t topology, bool attached)
{
    ((struct rig *)context)->attached[topology == ISIS_MT_IPV6] = attached;
}

int rig_start(void **state)
{
    struct rig *rig = *state = xmalloc(sizeof(*rig));
    *rig = (struct rig){.config = config_create(),
                        .level = ISIS_L2,
                        .now = SECOND,
                        .routes = TABLE_OF(struct rig_route, prefix),
                        .leaks = TABLE_OF(struct decision_leak, prefix)};
    struct config_isis *isis = &rig->config->isis;
    isis->system_id[5] = 1;
    isis->areas[isis->area_count++] = (struct config_area){1, {1}};
    for (unsigned i = 1; i < 16; i++) {
        char name[CONFIG_INTERFACE_SIZE];
        snprintf(name, sizeof(name), "if%u", i);
        struct config_circuit *circuit = &config_add_interface(rig->config, name)->isis;
        circuit->enabled[IP_V4] = circuit->enabled[IP_V6] = true;
    }
    struct decision_host host = {rig, see_route, see_batch, NULL, rig, see_leak, see_attached};
    rig->decision = decision_create(rig->config, &host);
    return 0;
}

int rig_end(void **state)
{
    struct rig *rig = *state;
    decision_withdraw_all(rig->decision);
    assert_int_equal(rig->routes.count, 0);
    decision_destroy(rig->decision);
    config_free(rig->config);
    table_clear(&rig->routes);
    table_clear(&rig->leaks);
    free(rig);
    return 0;
}

void rig_configure(struct rig *rig)
{
    decision_configure(rig->decision, rig->config, rig->now);
}

isis_id rig_id(const char *name)
{
    char *end;
    isis_id id = strtoull(name, &end, 10) << 16;
    if (*end == '.')
        id |= strtoull(end + 1, &end, 10) << 8;
    return *end == '-' ? id | strtoull(end + 1, NULL, 10) : id;
}

static void write_tlv(struct wire_writer *writer, uint8_t type, const void *bytes, size_t length)
{
    wire_write8(writer, type);
    wire_write8(writer, length);
    wire_write_bytes(writer, bytes, length);
}

static void write_reach(struct wire_writer *writer, char *word)
{
    char *equals = strchr(word, '=');
    *equals = '\0';
    char *name = word;
    while (strchr("mnde", *name))
        name = strchr(name, ':') + 1;
    struct isis_prefix prefix = {.metric = strtoul(equals + 1, NULL, 0),
                                 .topology = strstr(word, "mt:") ? ISIS_MT_IPV6 : ISIS_MT_STANDARD,
                                 .narrow = strstr(word, "narrow:"),
                                 .down = strstr(word, "down:"),
                                 .external = strstr(word, "ext:"),
                                 .external_metric = strstr(word, "ext-metric:")};
    struct isis_link link = {rig_id(name), prefix.metric, prefix.topology, prefix.narrow};
    struct isis_entry entry = ip_prefix_parse(name, &prefix.prefix) ? isis_prefix_encode(&prefix)
                                                                    : isis_link_encode(&link);
    uint8_t value[2 + sizeof(entry.bytes)];
    size_t length = isis_entry_preamble(entry.type, value);
    memcpy(value + length, entry.bytes, entry.length);
    write_tlv(writer, entry.type, value, length + entry.length);
}

static bool has_word(const char *words, const char *word)
{
    const char *found = strstr(words, word);
    while (found && found != words && found[-1] != ' ')
        found = strstr(found + 1, word);
    return found;
}

static void write_traits(struct wire_writer *writer, const char *words)
{
    write_tlv(writer, TLV_AREAS, (uint8_t[]){1, has_word(words, "area2") ? 2 : 1}, 2);
    bool only4 = has_word(words, "only4"), only6 = has_word(words, "only6");
    write_tlv(writer, TLV_PROTOCOLS, (uint8_t[]){only6 ? NLPID_IPV6 : NLPID_IPV4, NLPID_IPV6},
              only4 || only6 ? 1 : 2);
    uint8_t bits = (has_word(words, "mt-overload") ? ISIS_MT_OVERLOAD >> 8 : 0) |
                   (has_word(words, "mt-attached") ? ISIS_MT_ATTACHED >> 8 : 0);
    if (has_word(words, "topologies"))
        write_tlv(writer, TLV_TOPOLOGIES, (uint8_t[]){0, 0, bits, ISIS_MT_IPV6}, 4);
    if (has_word(words, "spate"))
        write_tlv(writer, TLV_PRIVATE, "SPAB", 4);
}

void rig_lsp(struct rig *rig, const char *name, const char *words)
{
    uint8_t bytes[4096];
    struct wire_writer writer = wire_writer(bytes, sizeof(bytes));
    struct isis_header header = {.kind = PDU_LSP,
                                 .level = rig->level,
                                 .lsp = {.id = rig_id(name), .sequence = 1, .lifetime = 1200},
                                 .lsp_flags =
                                     (has_word(words, "inner") ? LSP_TYPE_L1 : LSP_TYPE_L2) |
                                     (has_word(words, "overload") ? LSP_OVERLOAD : 0) |
                                     (has_word(words, "attached") ? LSP_ATTACHED : 0)};
    isis_pdu_begin(&writer, &header);
    write_traits(&writer, words);
    char *copy = xstrdup(words), *rest = copy;
    for (char *word; (word = strsep(&rest, " "));)
        if (strchr(word, '='))
            write_reach(&writer, word);
    free(copy);
    isis_pdu_end(&writer, PDU_LSP);
    assert_false(writer.failed);
    decision_set_lsp(rig->decision, rig->level, bytes, rig->now);
}

void rig_remove_lsp(struct rig *rig, const char *name)
{
    decision_remove_lsp(rig->decision, rig->level, rig_id(name), rig->now);
}

struct decision_adjacency rig_adjacency(const struct rig *rig, uint32_t ifindex, unsigned router,
                                        uint32_t metric)
{
    struct decision_adjacency adjacency = {
        .level = rig->level,
        .ifindex = ifindex,
        .system = (isis_id)router << 16,
        .metric = metric,
        .standard_topology = true,
        .ipv6_topology = true,
        .gateways = {{IP_V4, {198, 18, ifindex, router}}, {IP_V6, {0xfe, 0x80, [15] = router}}}};
    snprintf(adjacency.interface, sizeof(adjacency.interface), "if%u", ifindex);
    return adjacency;
}

void rig_connect_lan(struct rig *rig, uint32_t ifindex, unsigned router, uint32_t metric,
                     const char *lan)
{
    struct decision_adjacency adjacency = rig_adjacency(rig, ifindex, router, metric);
    adjacency.on_lan = lan;
    adjacency.lan = lan ? rig_id(lan) : 0;
    decision_set_adjacency(rig->decision, &adjacency, rig->now);
}

void rig_connect(struct rig *rig, uint32_t ifindex, unsigned router, uint32_t metric)
{
    rig_connect_lan(rig, ifindex, router, metric, NULL);
}

void rig_disconnect(struct rig *rig, uint32_t ifindex, unsigned router)
{
    decision_remove_adjacency(rig->decision, rig->level, ifindex, (isis_id)router << 16, rig->now);
}

void rig_settle(struct rig *rig)
{
    for (usec_t due; (due = decision_deadline(rig->decision)) != NEVER;) {
        if (due > rig->now)
            rig->now = due;
        decision_run(rig->decision, rig->now);
    }
    assert_true(decision_is_settled(rig->decision));
    rig->now += SECOND;
}

static const void *find(const struct table *table, const char *text)
{
    struct ip_prefix prefix;
    assert_true(ip_prefix_parse(text, &prefix));
    return table_find(table, &prefix);
}

const struct rig_route *rig_find(const struct rig *rig, const char *prefix)
{
    return find(&rig->routes, prefix);
}

const struct decision_leak *rig_leak(struct rig *rig, const char *prefix)
{
    rig_settle(rig);
    return find(&rig->leaks, prefix);
}

unsigned rig_router_of(const struct route_path *nexthop)
{
    return nexthop->gateway.bytes[ip_family_bytes(nexthop->gateway.family) - 1];
}

static void describe(FILE *out, const struct route_path *nexthops, size_t count)
{
    for (size_t i = 0; i < count; i++)
        fprintf(out, " %u@%u", rig_router_of(&nexthops[i]), nexthops[i].ifindex);
}

const char *rig_route(struct rig *rig, const char *prefix)
{
    static char text[512];
    rig_settle(rig);
    const struct rig_route *route = rig_find(rig, prefix);
    if (!route)
        return "none";
    FILE *out = fmemopen(text, sizeof(text), "w");
    fprintf(out, "%u", route->metric);
    describe(out, route->nexthops, route->nexthop_count);
    fputs(route->backup_count ? " else" : "", out);
    describe(out, route->backups, route->backup_count);
    fclose(out);
    return text;
}
