#include "dataplane/bench/engine.h"

#include <endian.h>
#include <limits.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/bench/measure.h"

#define SMALLEST_BURST 16
#define BURST_SIZES 7
#define TUNING_LENGTH ((size_t)1 << 18)
#define TUNING_ROUNDS 3
#define RUN_MICROSECONDS 20000
#define READ_AHEAD 2048 /* bytes, at least */

static void look_up_spate(const struct bench_engine *engine, size_t first, void *answers)
{
    struct fib_reader *reader = engine->table;
    if (!fib_reader_enter(reader))
        abort();
    if (engine->traffic->ipv4)
        fib_lookup_ipv4(reader, engine->traffic->ipv4 + first, answers, engine->burst);
    else
        fib_lookup_ipv6(reader, engine->traffic->ipv6 + first, answers, engine->burst);
    fib_reader_leave(reader);
}

static unsigned spate_next_hop(const void *answers, unsigned index)
{
    uint16_t group = ((const uint16_t *)answers)[index];
    if (group == FIB_TO_LINUX)
        return UINT_MAX;
    return group == FIB_NO_ROUTE ? 0 : group - 1U;
}

static void select_spate(const struct bench_engine *engine)
{
    fib_reader_set_path(engine->table, engine->variant);
}

bool bench_engine_spate(struct bench_engine *engine, struct bench_subject *subject,
                        enum ip_family family, enum fib_path path, unsigned burst)
{
    *engine = (struct bench_engine){.name = "spate",
                                    .path = fib_path_name(path),
                                    .bytes = fib_usage(subject->fib, family).spanned_bytes,
                                    .memory = fib_reader_table(subject->reader, family),
                                    .smallest_burst = burst,
                                    .largest_burst = burst ? burst : FIB_MAX_BURST,
                                    .table = subject->reader,
                                    .variant = path,
                                    .select = select_spate,
                                    .look_up = look_up_spate,
                                    .next_hop = spate_next_hop};
    return fib_reader_set_path(subject->reader, path);
}

static void look_up_rte_fib(const struct bench_engine *engine, size_t first, void *answers)
{
    const struct bench_baseline *baseline = engine->table;
    int count = (int)engine->burst;
    if (baseline->ipv4)
        rte_fib_lookup_bulk(baseline->ipv4, engine->traffic->ipv4 + first, answers, count);
    else
        rte_fib6_lookup_bulk(baseline->ipv6, DPDK_IPV6_ARRAY(engine->traffic->ipv6 + first),
                             answers, count);
}

static unsigned rte_fib_next_hop(const void *answers, unsigned index)
{
    return ((const uint64_t *)answers)[index];
}

static void select_rte_fib(const struct bench_engine *engine)
{
    bench_baseline_select(engine->table, engine->variant);
}

bool bench_engine_rte_fib(struct bench_engine *engine, struct bench_baseline *baseline, bool vector)
{
    *engine = (struct bench_engine){.name = "rte_fib",
                                    .path = vector ? "avx512" : "scalar",
                                    .bytes = baseline->bytes,
                                    .memory = baseline->ipv4 ? rte_fib_get_dp(baseline->ipv4)
                                                             : rte_fib6_get_dp(baseline->ipv6),
                                    .largest_burst = BENCH_LARGEST_BURST,
                                    .table = baseline,
                                    .variant = vector,
                                    .select = select_rte_fib,
                                    .look_up = look_up_rte_fib,
                                    .next_hop = rte_fib_next_hop};
    return bench_baseline_select(baseline, vector);
}

/* Addresses in one /24 or /48 read the same place, as they would in any real table. */
static void look_up_floor(const struct bench_engine *engine, size_t first, void *answers)
{
    const uint16_t *table = engine->table;
    uint16_t *out = answers;
    uint64_t entries = engine->bytes / sizeof(*table);
    unsigned count = engine->burst;

    if (engine->traffic->ipv4) {
        const uint32_t *addresses = engine->traffic->ipv4 + first;
#pragma GCC unroll 8
        for (unsigned i = 0; i < count; i++)
            out[i] = table[(addresses[i] & ~0xffU) * entries >> 32];
        return;
    }
    uint8_t(*addresses)[16] = engine->traffic->ipv6 + first;
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++) {
        uint64_t start;
        memcpy(&start, addresses[i], sizeof(start));
        out[i] = table[((le64toh(start) << 16) * 0x9e3779b97f4a7c15 >> 32) * entries >> 32];
    }
}

void bench_engine_floor(struct bench_engine *engine, size_t bytes)
{
    void *table = memset(bench_allocate_huge(bytes), 1, bytes);
    *engine = (struct bench_engine){.name = "floor",
                                    .path = "scalar",
                                    .bytes = bytes,
                                    .memory = table,
                                    .largest_burst = BENCH_LARGEST_BURST,
                                    .table = table,
                                    .look_up = look_up_floor,
                                    .destroy = free};
}

/* A forwarder has just parsed its addresses, so every engine finds them in the cache here too. */
static void read_ahead(const struct bench_traffic *traffic, size_t first, unsigned count)
{
    size_t size = traffic->ipv4 ? sizeof(*traffic->ipv4) : sizeof(*traffic->ipv6);
    const char *stream = traffic->ipv4 ? (const void *)traffic->ipv4 : traffic->ipv6;
    size_t bytes = count * size, from = first * size + (bytes > READ_AHEAD ? bytes : READ_AHEAD);
    size_t to = from + bytes;
    if (to <= traffic->count * size)
        for (; from < to; from += 64)
            __builtin_prefetch(stream + from);
}

size_t bench_engine_run(void *context)
{
    struct bench_engine *engine = context;
    alignas(64) uint64_t answers[BENCH_LARGEST_BURST];
    size_t first = engine->position;
    if (engine->select)
        engine->select(engine);

    for (size_t done = 0; done < engine->run_length; done += engine->burst) {
        read_ahead(engine->traffic, first, engine->burst);
        engine->look_up(engine, first, answers);
        first += engine->burst;
        if (first == engine->traffic->count)
            first = 0;
    }
    engine->position = first;
    return engine->run_length;
}

void bench_engine_tune(struct bench_engine *engine, const struct bench_traffic *traffic)
{
    struct bench_engine trials[BURST_SIZES];
    struct bench_contender contenders[BURST_SIZES];
    size_t count = 0, best = 0;
    engine->traffic = traffic;
    engine->position = 0;
    engine->run_length = TUNING_LENGTH;

    /* Each trial has a stretch of its own, so that none profits from the one before. */
    unsigned smallest = engine->smallest_burst ? engine->smallest_burst : SMALLEST_BURST;
    for (unsigned burst = smallest; burst <= engine->largest_burst; burst *= 2, count++) {
        trials[count] = *engine;
        trials[count].burst = burst;
        trials[count].position = 2 * count * TUNING_LENGTH % traffic->count;
        contenders[count] = (struct bench_contender){bench_engine_run, &trials[count], {0, 0, 0}};
    }
    bench_measure(contenders, count, TUNING_ROUNDS);
    for (size_t i = 1; i < count; i++)
        if (contenders[i].rate.median > contenders[best].rate.median)
            best = i;
    engine->burst = smallest << best;
    engine->run_length = (size_t)(contenders[best].rate.median * RUN_MICROSECONDS);
    engine->run_length += BENCH_LARGEST_BURST - engine->run_length % BENCH_LARGEST_BURST;
}

size_t bench_engine_check(const struct bench_engine *engine)
{
    alignas(64) uint64_t answers[BENCH_LARGEST_BURST];
    size_t mismatches = 0;
    if (engine->select)
        engine->select(engine);
    for (size_t first = 0; engine->next_hop && first < engine->traffic->count;
         first += engine->burst) {
        engine->look_up(engine, first, answers);
        for (unsigned i = 0; i < engine->burst; i++)
            mismatches += engine->next_hop(answers, i) != engine->traffic->next_hops[first + i];
    }
    return mismatches;
}
