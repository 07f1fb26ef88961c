/* spate-bench: takes the common options and hands the rest to one benchmark. */
#include <stdio.h>
#include <string.h>

#include "dataplane/bench/bench.h"
#include "shared/base/memory.h"
#include "shared/base/parts.h"
#include "shared/base/text.h"

static const struct command {
    const char *name, *summary;
    int (*run)(const struct bench_options *options, int argc, char **argv);
    const char *why_absent; /* if there is nothing to run */
} commands[] = {
    {"lookup", "FIB lookups, beside rte_fib and rte_lpm", WITH_DPDK ? bench_lookup : NULL,
     LACKS_DPDK},
    {"update", "FIB updates, and lookups while routes change", WITH_DPDK ? bench_update : NULL,
     LACKS_DPDK},
    {"forward", "the DPDK worker, beside a plain router on rte_fib",
     WITH_DPDK ? bench_forward : NULL, LACKS_DPDK},
    {"xdp", "the XDP program, beside one that uses bpf_fib_lookup", WITH_BPF ? bench_xdp : NULL,
     LACKS_BPF},
    {"spf", "full SPF, and the incremental one after a change", bench_spf, NULL},
};

static int print_help(FILE *stream, int status)
{
    fprintf(stream,
            "Usage: spate-bench COMMAND [OPTION]...\n\nCommands, each with its own --help:\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(stream, "  %-8s %s%s\n", commands[i].name, commands[i].summary,
                commands[i].run ? "" : " (not in this build)");
    fprintf(stream, "\nOptions:\n%s  --help, --version\n", bench_options_help);
    return status;
}

static int run(const struct command *command, const struct bench_options *options, int argc,
               char **argv)
{
    if (command->run)
        return command->run(options, argc, argv);
    fprintf(stderr, "spate-bench %s: %s\n", command->name, command->why_absent);
    return EXIT_BAD_INPUT;
}

static int dispatch(const struct bench_options *options, int argc, char **argv)
{
    if (argc < 2)
        return print_help(stderr, EXIT_BAD_INPUT);
    if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help"))
        return print_help(stdout, EXIT_DONE);
    if (!strcmp(argv[1], "--version")) {
        puts("spate-bench " SPATE_VERSION);
        return EXIT_DONE;
    }

    struct spelling spelling = {.typed = argv[1]};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (!strcmp(argv[1], commands[i].name))
            return run(&commands[i], options, argc - 1, argv + 1);
        spelling_offer(&spelling, commands[i].name);
    }
    if (spelling.nearest)
        fprintf(stderr, "spate-bench has no \"%s\"; did you mean \"%s\"?\n", argv[1],
                spelling.nearest);
    else
        fprintf(stderr, "spate-bench has no \"%s\"; see spate-bench --help\n", argv[1]);
    return EXIT_BAD_INPUT;
}

int main(int argc, char **argv)
{
    struct bench_options options;
    struct error error;
    int status = EXIT_BAD_INPUT;
    if (bench_options_parse(&options, &argc, argv, &error))
        status = dispatch(&options, argc, argv);
    else
        fprintf(stderr, "%s\n", error.text);
    free(options.tables);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        fprintf(stderr, "cannot write the results to standard output\n");
        return EXIT_FAILED;
    }
    return status;
}
