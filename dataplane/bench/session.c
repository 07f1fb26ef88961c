#include "dataplane/bench/session.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/bench/engine.h"
#include "shared/base/text.h"

void bench_print(const struct bench_session *session, const char *format, ...)
{
    va_list arguments;
    if (session->options->json)
        return;
    bench_progress("%s", "");
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
}

static int fail(int status, const struct error *error)
{
    bench_progress("%s", "");
    fprintf(stderr, "%s\n", error->text);
    return status;
}

static bool start_dpdk(struct bench_session *session, const struct bench_routes tables[IP_FAMILIES],
                       struct error *error)
{
    size_t most = 0;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        size_t needed =
            bench_baseline_megabytes(&tables[family]) + bench_lpm_megabytes(&tables[family]);
        most = needed > most ? needed : most;
    }
    sched_getaffinity(0, sizeof(session->spare_cpus), &session->spare_cpus);
    if (!bench_dpdk_start(most, error))
        return false;
    CPU_CLR(sched_getcpu(), &session->spare_cpus);
    return true;
}

static bool run_family(struct bench_session *session, void (*benchmark)(struct bench_session *),
                       struct error *error)
{
    const struct bench_routes *table = session->table;
    bool loaded = bench_subject_create(&session->subject, table, error) &&
                  bench_baseline_create(&session->baseline, table, error);
    if (loaded) {
        size_t bytes = fib_usage(session->subject.fib, table->family).spanned_bytes;
        bench_print(
            session,
            "\n%s, %zu %sprefixes: %.1f MiB, loaded in %.3f s (rte_fib: %.1f MiB, %.3f s)\n",
            ip_family_name(table->family), table->count,
            session->options->table_count ? "" : "synthetic ", (double)bytes / BENCH_MEBIBYTE,
            session->subject.load_seconds, (double)session->baseline.bytes / BENCH_MEBIBYTE,
            session->baseline.load_seconds);
        benchmark(session);
        bench_baseline_free(&session->baseline);
    }
    bench_subject_free(&session->subject);
    return loaded;
}

static bool parse_arguments(struct bench_session *session, int argc, char **argv,
                            struct error *error)
{
    for (int i = 1; i < argc; i += 2) {
        uint64_t burst;
        if (strcmp(argv[i], "--burst") != 0)
            return error_set(error,
                             "spate-bench %s does not take \"%s\"; name a table with "
                             "--table FILE, or see --help",
                             argv[0], argv[i]);
        if (!argv[i + 1] || !text_to_number(argv[i + 1], 16, FIB_MAX_BURST, &burst) ||
            (burst & (burst - 1)))
            return error_set(error, "--burst needs 16, 32, 64, 128 or 256");
        session->burst = burst;
    }
    return true;
}

int bench_session_run(const struct bench_options *options, int argc, char **argv, const char *help,
                      void (*benchmark)(struct bench_session *session))
{
    struct bench_session session = {.options = options};
    struct bench_routes tables[IP_FAMILIES];
    struct error error;
    for (int i = 1; i < argc; i++) {
        if (!strcmp(argv[i], "--help") || !strcmp(argv[i], "-h")) {
            printf("Usage: spate-bench %s [OPTION]...\n\n%s\n%s"
                   "  --burst N       Spate's burst: 16, 32, 64, 128 or 256 (default: its best)\n",
                   argv[0], help, bench_options_help);
            return EXIT_DONE;
        }
    }
    if (!parse_arguments(&session, argc, argv, &error))
        return fail(EXIT_BAD_INPUT, &error);
    session.report = bench_report_create();
    if (!bench_routes_load(options, tables, session.report, &error)) {
        json_decref(session.report);
        return fail(EXIT_BAD_INPUT, &error);
    }

    bench_print(&session, "CPU: %s\n", json_string_value(json_object_get(session.report, "cpu")));
    bool ran = start_dpdk(&session, tables, &error);
    for (enum ip_family family = 0; ran && family < IP_FAMILIES; family++) {
        session.table = &tables[family];
        ran = !session.table->count || run_family(&session, benchmark, &error);
    }
    bench_routes_free(tables);
    if (ran)
        bench_report_finish(session.report, options);
    else
        json_decref(session.report);
    if (ran && session.mismatches)
        ran = error_set(&error, "Spate gave %zu wrong answers", session.mismatches);
    return ran ? EXIT_DONE : fail(EXIT_FAILED, &error);
}
