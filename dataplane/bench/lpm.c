/* DPDK's older tables, rte_lpm and rte_lpm6, as lookup engines. */
#include <rte_errno.h>
#include <rte_lpm.h>
#include <rte_lpm6.h>

#include "dataplane/bench/engine.h"
#include "dataplane/bench/measure.h"

#define NEXT_HOP_MASK 0xffffff
#define RULE_BYTES 192

static size_t table_bytes(size_t groups)
{
    return (RTE_LPM_TBL24_NUM_ENTRIES + groups * RTE_LPM_TBL8_GROUP_NUM_ENTRIES) * sizeof(uint32_t);
}

size_t bench_lpm_megabytes(const struct bench_routes *table)
{
    size_t groups = bench_groups_needed(table);
    return 32 + ((table_bytes(groups) + RULE_BYTES * (table->count + groups)) >> 20);
}

static void fill(struct rte_lpm_tbl_entry *entries, size_t count, struct rte_lpm_tbl_entry entry)
{
    for (size_t i = 0; i < count; i++)
        entries[i] = entry;
}

/* rte_lpm_add() searches all rules of the same length, so a full table would take minutes. The
 * arrays are public and are filled here as it would fill them; a cover comes before what it
 * covers. The lookup is DPDK's own. */
static void fill_ipv4(struct rte_lpm *lpm, const struct bench_routes *table)
{
    size_t groups = 0;
    for (size_t i = 0; i < table->count; i++) {
        const struct bench_route *route = &table->routes[i];
        uint32_t address = bench_ipv4(&route->prefix.address);
        unsigned length = route->prefix.length;
        struct rte_lpm_tbl_entry *root = &lpm->tbl24[address >> 8];
        struct rte_lpm_tbl_entry entry = {.next_hop = route->next_hop, .valid = 1, .depth = length};
        if (length <= 24) {
            fill(root, (size_t)1 << (24 - length), entry);
            continue;
        }
        if (!root->valid_group) {
            fill(lpm->tbl8 + (groups << 8), RTE_LPM_TBL8_GROUP_NUM_ENTRIES, *root);
            *root = (struct rte_lpm_tbl_entry){.next_hop = groups++, .valid = 1, .valid_group = 1};
        }
        fill(lpm->tbl8 + ((size_t)root->next_hop << 8) + (address & 0xff),
             (size_t)1 << (32 - length), entry);
    }
}

static void look_up_ipv4(const struct bench_engine *engine, size_t first, void *answers)
{
    rte_lpm_lookup_bulk(engine->table, engine->traffic->ipv4 + first, answers, engine->burst);
}

static unsigned ipv4_next_hop(const void *answers, unsigned index)
{
    uint32_t answer = ((const uint32_t *)answers)[index];
    return answer & RTE_LPM_LOOKUP_SUCCESS ? answer & NEXT_HOP_MASK : 0;
}

static void destroy_ipv4(void *table)
{
    rte_lpm_free(table);
}

/* rte_lpm6 takes no /0, so that goes in as its two halves, ahead of any real /1. */
static int add_ipv6(struct rte_lpm6 *lpm, const struct bench_route *route)
{
    const uint8_t upper[16] = {0x80};
    uint8_t length = route->prefix.length;
    int result = rte_lpm6_add(lpm, DPDK_IPV6(route->prefix.address.bytes), length ? length : 1,
                              route->next_hop);
    return result < 0 || length ? result : rte_lpm6_add(lpm, DPDK_IPV6(upper), 1, route->next_hop);
}

static void look_up_ipv6(const struct bench_engine *engine, size_t first, void *answers)
{
    rte_lpm6_lookup_bulk_func(engine->table, DPDK_IPV6_ARRAY(engine->traffic->ipv6 + first),
                              answers, engine->burst);
}

static unsigned ipv6_next_hop(const void *answers, unsigned index)
{
    int32_t answer = ((const int32_t *)answers)[index];
    return answer < 0 ? 0 : answer;
}

static void destroy_ipv6(void *table)
{
    rte_lpm6_free(table);
}

static int load_ipv4(struct bench_engine *engine, const struct bench_routes *table, size_t groups)
{
    struct rte_lpm_config config = {.max_rules = 1, .number_tbl8s = groups + 1};
    engine->table = rte_lpm_create("lpm4", SOCKET_ID_ANY, &config);
    if (!engine->table)
        return -rte_errno;
    engine->look_up = look_up_ipv4;
    engine->next_hop = ipv4_next_hop;
    engine->destroy = destroy_ipv4;
    fill_ipv4(engine->table, table);
    return 0;
}

static int load_ipv6(struct bench_engine *engine, const struct bench_routes *table, size_t groups)
{
    struct rte_lpm6_config config = {.max_rules = table->count + 1024, .number_tbl8s = groups + 16};
    int result = 0;
    engine->table = rte_lpm6_create("lpm6", SOCKET_ID_ANY, &config);
    if (!engine->table)
        return -rte_errno;
    engine->look_up = look_up_ipv6;
    engine->next_hop = ipv6_next_hop;
    engine->destroy = destroy_ipv6;
    for (size_t i = 0; i < table->count && result >= 0; i++)
        result = add_ipv6(engine->table, &table->routes[i]);
    if (result < 0)
        destroy_ipv6(engine->table);
    return result;
}

bool bench_engine_rte_lpm(struct bench_engine *engine, const struct bench_routes *table,
                          struct error *error)
{
    size_t groups = bench_groups_needed(table);
    bench_progress("loading %zu %s routes into rte_lpm", table->count,
                   ip_family_name(table->family));
    *engine = (struct bench_engine){.name = "rte_lpm",
                                    .path = "scalar",
                                    .bytes = table_bytes(groups),
                                    .largest_burst = BENCH_LARGEST_BURST};
    int result = (table->family == IP_V4 ? load_ipv4 : load_ipv6)(engine, table, groups);
    engine->memory = engine->table;
    bench_dpdk_use_huge_pages();
    return result >= 0 ||
           error_set(error, "rte_lpm cannot hold this table: %s", rte_strerror(-result));
}
