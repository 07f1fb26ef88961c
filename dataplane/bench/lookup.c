/* spate-bench lookup: Spate's FIB beside DPDK's, on the same addresses. */
#include <stdio.h>
#include <string.h>

#include "dataplane/bench/engine.h"
#include "dataplane/bench/session.h"

#define MOST_ENGINES (FIB_PATHS + 4)

/* Spate's paths come first, from the one that the forwarder would use; then rte_fib's. */
struct field {
    struct bench_engine engines[MOST_ENGINES];
    struct bench_contender contenders[MOST_ENGINES];
    size_t count, first_baseline, baselines;
};

static void assemble(struct field *field, struct bench_session *session)
{
    struct bench_engine *engines = field->engines;
    struct error error;
    size_t count = 0;

    for (int path = FIB_PATHS - 1; path >= 0; path--)
        count += bench_engine_spate(&engines[count], &session->subject, session->table->family,
                                    path, session->burst);
    field->first_baseline = count;
    count += bench_engine_rte_fib(&engines[count], &session->baseline, true);
    count += bench_engine_rte_fib(&engines[count], &session->baseline, false);
    field->baselines = count - field->first_baseline;

    if (bench_engine_rte_lpm(&engines[count], session->table, &error)) {
        count++;
    } else {
        bench_progress("%s", "");
        fprintf(stderr, "warning: %s\n", error.text);
    }
    bench_engine_floor(&engines[count++], engines[0].bytes);
    field->count = count;
}

static size_t best_baseline(const struct field *field)
{
    size_t best = field->first_baseline;
    for (size_t i = best + 1; i < field->first_baseline + field->baselines; i++)
        if (field->contenders[i].rate.median > field->contenders[best].rate.median)
            best = i;
    return best;
}

static void report_engine(struct bench_session *session, const struct field *field, size_t index,
                          const char *traffic)
{
    const struct bench_engine *engine = &field->engines[index];
    struct bench_rate rate = field->contenders[index].rate;
    size_t best = best_baseline(field), mismatches = bench_engine_check(engine);
    double ratio = rate.median / field->contenders[best].rate.median;
    bool huge = bench_huge_share(engine->memory) > 0.5;

    /* The plain names go to the forwarder's path and to rte_fib's faster one. */
    char name[48];
    bool other = index && index != best && index < field->first_baseline + field->baselines;
    snprintf(name, sizeof(name), other ? "%s-%s" : "%s", engine->name, engine->path);
    if (index < field->first_baseline)
        session->mismatches += mismatches;

    json_t *row =
        bench_report_add(session->report, session->table, traffic, name, rate, mismatches);
    json_object_update_new(row, json_pack("{s:f, s:s, s:i, s:I, s:b}", "ratio", ratio, "path",
                                          engine->path, "burst", engine->burst, "memory_bytes",
                                          (json_int_t)engine->bytes, "huge_pages", huge));
    bench_print(session, "%-10s %-14s %7.1f %5.0f%% %6.2f %6.2fx %6.1f %-5s %-8s %5u %5zu\n",
                index ? "" : traffic, name, rate.median, 100 * (rate.high - rate.low) / rate.median,
                1e3 / rate.median, ratio, (double)engine->bytes / BENCH_MEBIBYTE,
                huge ? "huge" : "small", engine->path, engine->burst, mismatches);
}

static void race(struct bench_session *session, struct field *field, enum bench_traffic_kind kind)
{
    struct bench_traffic traffic =
        bench_traffic_make(session->table, kind, BENCH_STREAM_LENGTH, session->options->seed);
    bench_progress("measuring %s %s lookups", ip_family_name(session->table->family),
                   bench_traffic_name(kind));
    for (size_t i = 0; i < field->count; i++) {
        bench_engine_tune(&field->engines[i], &traffic);
        field->contenders[i] =
            (struct bench_contender){.run = bench_engine_run, .context = &field->engines[i]};
    }
    bench_measure(field->contenders, field->count, session->options->rounds);
    for (size_t i = 0; i < field->count; i++)
        report_engine(session, field, i, bench_traffic_name(kind));
    bench_traffic_free(&traffic);
}

static void benchmark(struct bench_session *session)
{
    const char *wanted = session->options->traffic;
    struct field field;
    assemble(&field, session);
    bench_print(session, "%-10s %-14s %7s %6s %6s %7s %6s %-5s %-8s %5s %5s\n", "traffic", "engine",
                "M/s", "spread", "ns", "ratio", "MiB", "pages", "path", "burst", "wrong");

    for (enum bench_traffic_kind kind = 0; kind < TRAFFIC_KINDS; kind++)
        if ((kind != TRAFFIC_UNIFORM || session->table->family == IP_V4) &&
            (!wanted || !strcmp(wanted, bench_traffic_name(kind))))
            race(session, &field, kind);

    for (size_t i = 0; i < field.count; i++)
        if (field.engines[i].destroy)
            field.engines[i].destroy(field.engines[i].table);
}

int bench_lookup(const struct bench_options *options, int argc, char **argv)
{
    return bench_session_run(
        options, argc, argv,
        "Looks up addresses on one core in Spate's FIB, rte_fib and rte_lpm, and checks every\n"
        "answer. \"floor\" is one plain read from a table of Spate's size. A rate is the median "
        "of\n"
        "interleaved rounds, its spread is the gap between their quartiles, and the ratio is to\n"
        "rte_fib at its best.\n",
        benchmark);
}
