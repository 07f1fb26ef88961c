/* The options that every benchmark takes. */
#include <string.h>

#include "dataplane/bench/traffic.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#define LARGEST_SCALE 12 /* beyond which IPv4 has too few /24s left */

const char bench_options_help[] =
    "  --table FILE    a routing table: \"PREFIX [LABEL]\" lines, CSV, MRT TABLE_DUMP_V2, CAIDA's\n"
    "                  pfx2as, or the output of `ip route`, `bgpdump -m`, `spate show fib` or\n"
    "                  `spate show routes`; plain, gzip, bzip2 or xz. May be repeated. Without\n"
    "                  it, tables are synthetic.\n"
    "  --scale N       the synthetic tables' size, in Internet tables, up to 12 (default 1)\n"
    "  --family F      only ipv4 or ipv6\n"
    "  --traffic KIND  only uniform (IPv4), per-prefix or zipf\n"
    "  --rounds N      interleaved rounds (default 9)\n"
    "  --seed N        for tables and traffic (default 1)\n"
    "  --json          print one JSON document\n";

/* Each returns NULL, or what the value should have been. */
static const char *set_table(struct bench_options *options, const char *value)
{
    options->tables[options->table_count++] = value;
    return NULL;
}

static const char *set_scale(struct bench_options *options, const char *value)
{
    char *end;
    options->scale = strtod(value, &end);
    bool valid = !*end && options->scale > 0 && options->scale <= LARGEST_SCALE;
    return valid ? NULL : "a number above 0 and up to 12";
}

static const char *set_family(struct bench_options *options, const char *value)
{
    options->families = 0;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        if (!strcasecmp(value, ip_family_name(family)))
            options->families = 1U << family;
    return options->families ? NULL : "ipv4 or ipv6";
}

static const char *set_traffic(struct bench_options *options, const char *value)
{
    options->traffic = value;
    for (enum bench_traffic_kind kind = 0; kind < TRAFFIC_KINDS; kind++)
        if (!strcmp(value, bench_traffic_name(kind)))
            return NULL;
    return "uniform, per-prefix or zipf";
}

static const char *set_rounds(struct bench_options *options, const char *value)
{
    uint64_t rounds;
    if (!text_to_number(value, 1, 10000, &rounds))
        return "a number from 1 to 10000";
    options->rounds = rounds;
    return NULL;
}

static const char *set_seed(struct bench_options *options, const char *value)
{
    return text_to_number(value, 0, UINT64_MAX, &options->seed) ? NULL : "a whole number";
}

static const struct option {
    const char *name;
    const char *(*set)(struct bench_options *options, const char *value);
} known[] = {{"--table", set_table},     {"--scale", set_scale},   {"--family", set_family},
             {"--traffic", set_traffic}, {"--rounds", set_rounds}, {"--seed", set_seed}};

static const struct option *find_option(const char *argument)
{
    size_t length = strcspn(argument, "=");
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (strlen(known[i].name) == length && !strncmp(argument, known[i].name, length))
            return &known[i];
    return NULL;
}

bool bench_options_parse(struct bench_options *options, int *argc, char **argv, struct error *error)
{
    int kept = 1;
    *options = (struct bench_options){.tables = xcalloc(*argc, sizeof(*options->tables)),
                                      .families = (1U << IP_FAMILIES) - 1,
                                      .scale = 1,
                                      .rounds = 9,
                                      .seed = 1};
    for (int i = 1; i < *argc; i++) {
        const struct option *option = find_option(argv[i]);
        if (!strcmp(argv[i], "--json")) {
            options->json = true;
        } else if (!option) {
            argv[kept++] = argv[i];
        } else {
            const char *equals = strchr(argv[i], '='), *value = equals ? equals + 1 : argv[++i];
            const char *wanted = value ? option->set(options, value) : "a value";
            if (wanted)
                return error_set(error, "%s needs %s", option->name, wanted);
        }
    }
    if (options->table_count && options->scale != 1)
        return error_set(error, "--scale is for synthetic tables; leave it or --table out");
    if (options->traffic && !strcmp(options->traffic, bench_traffic_name(TRAFFIC_UNIFORM))) {
        options->families &= 1U << IP_V4;
        if (!options->families)
            return error_set(error, "uniform traffic is for IPv4 only");
    }
    argv[kept] = NULL;
    *argc = kept;
    return true;
}
