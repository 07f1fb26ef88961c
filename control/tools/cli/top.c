/* spate top: rates, from two readings of the counters. */
#include "control/api/client.h"
#include "control/tools/cli/commands.h"
#include "shared/base/clock.h"
#include "shared/base/text.h"

#include <getopt.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#define HOME_AND_CLEAR "\033[H\033[J"
#define LEAST_INTERVAL 0.1
#define MOST_INTERVAL 3600

struct rate {
    const char *name;
    const char *counter;
    double scale;
};

struct section {
    const char *list;
    const char *identity; /* the member that names a row */
    const char *copied;   /* one more that is shown as it is, or NULL */
    bool hide_idle;
    const struct rate *rates;
    const struct column *columns;
};

static const struct section sections[] = {
    {"ports", "interface", NULL, false,
     (const struct rate[]){{"rx_pps", "rx_packets", 1},
                           {"rx_mbps", "rx_bytes", 8e-6},
                           {"tx_pps", "tx_packets", 1},
                           {"tx_mbps", "tx_bytes", 8e-6},
                           {0}},
     (const struct column[]){{"Interface", "interface"},
                             {"In packets/s", "rx_pps"},
                             {"In Mbit/s", "rx_mbps"},
                             {"Out packets/s", "tx_pps"},
                             {"Out Mbit/s", "tx_mbps"},
                             {0}}},
    {"workers", "worker", "cpu", false,
     (const struct rate[]){{"pps", "packets", 1}, {"load_percent", "busy_nanoseconds", 1e-7}, {0}},
     (const struct column[]){{"Worker", "worker"},
                             {"CPU", "cpu"},
                             {"Packets/s", "pps"},
                             {"Load %", "load_percent"},
                             {0}}},
    {"reasons", "reason", "action", true, (const struct rate[]){{"pps", "packets", 1}, {0}},
     (const struct column[]){
         {"Reason", "reason"}, {"Action", "action"}, {"Packets/s", "pps"}, {0}}},
    {0},
};

struct options {
    double interval;
    uint64_t count; /* 0 goes on until interrupted */
};

static const json_t *find_row(const json_t *rows, const char *key, const json_t *identity)
{
    for (size_t i = 0; i < json_array_size(rows); i++) {
        if (json_equal(json_object_get(json_array_get(rows, i), key), identity))
            return json_array_get(rows, i);
    }
    return NULL;
}

/* NULL for a row that should be hidden. A counter that has restarted counts from zero. */
static json_t *row_rates(const struct section *section, const json_t *before, const json_t *after,
                         double seconds)
{
    json_t *row = json_pack("{sO}", section->identity, json_object_get(after, section->identity));
    if (section->copied)
        json_object_set(row, section->copied, json_object_get(after, section->copied));
    bool idle = true;
    for (const struct rate *rate = section->rates; rate->name; rate++) {
        json_int_t old = json_integer_value(json_object_get(before, rate->counter));
        json_int_t new = json_integer_value(json_object_get(after, rate->counter));
        double value = (double)(new >= old ? new - old : new) * rate->scale / seconds;
        json_object_set_new(row, rate->name,
                            json_real(value < 100 ? round(value * 10) / 10 : round(value)));
        idle &= new == old;
    }
    if (!idle || !section->hide_idle)
        return row;
    json_decref(row);
    return NULL;
}

static json_t *all_rates(const json_t *before, const json_t *after, double seconds)
{
    json_t *document = json_pack("{sf}", "seconds", round(seconds * 1000) / 1000);
    for (const struct section *section = sections; section->list; section++) {
        json_t *rows = json_array();
        size_t i;
        json_t *row;
        json_array_foreach(json_object_get(after, section->list), i, row) {
            const json_t *old = find_row(json_object_get(before, section->list), section->identity,
                                         json_object_get(row, section->identity));
            json_array_append_new(rows, row_rates(section, old ? old : row, row, seconds));
        }
        json_object_set_new(document, section->list, rows);
    }
    return document;
}

static void print_rates(const json_t *rates, bool redraw)
{
    char time_of_day[16];
    time_t now = time(NULL);
    struct tm local;
    strftime(time_of_day, sizeof(time_of_day), "%T", localtime_r(&now, &local));
    printf("%sspate top, %s\n", redraw ? HOME_AND_CLEAR : "", time_of_day);
    for (const struct section *section = sections; section->list; section++) {
        const json_t *rows = json_object_get(rates, section->list);
        if (json_array_size(rows) > 0) {
            fputc('\n', stdout);
            render_table(stdout, section->columns, rows);
        }
    }
    fputc('\n', stdout);
    fflush(stdout);
}

static bool read_options(const struct invocation *invocation, struct options *options)
{
    static const struct option known[] = {
        {"interval", required_argument, NULL, 'i'},
        {"count", required_argument, NULL, 'c'},
        {0},
    };
    for (int option;
         (option = getopt_long(invocation->argc, invocation->argv, ":", known, NULL)) != -1;) {
        char *end = NULL;
        if (option == 'i')
            options->interval = strtod(optarg, &end);
        else if (option != 'c' || !text_to_number(optarg, 1, UINT32_MAX, &options->count))
            return false;
        if (end && *end)
            return false;
    }
    return optind == invocation->argc && options->interval >= LEAST_INTERVAL &&
           options->interval <= MOST_INTERVAL;
}

int top_command(const struct invocation *invocation)
{
    bool live = isatty(STDOUT_FILENO) && !invocation->json;
    struct options options = {.interval = 1, .count = live ? 0 : 1};
    if (!read_options(invocation, &options))
        return invocation_fail(
            invocation, EXIT_BAD_INPUT,
            "usage: spate top [--interval SECONDS] [--count N], with 0.1 to 3600 seconds");
    if (invocation->json && options.count > 1)
        return invocation_fail(invocation, EXIT_BAD_INPUT,
                               "--json gives one reading; leave out --count");
    struct error error;
    json_t *before = api_query(invocation->run_directory, "show counters", NULL, &error);
    usec_t then = clock_now();
    for (uint64_t shown = 0; before && (options.count == 0 || shown < options.count); shown++) {
        usleep((useconds_t)(options.interval * SECOND));
        json_t *after = api_query(invocation->run_directory, "show counters", NULL, &error);
        usec_t now = clock_now();
        json_t *rates = all_rates(before, after, (double)(now - then) / SECOND);
        if (after && invocation->json)
            render_json(stdout, rates);
        else if (after)
            print_rates(rates, live);
        json_decref(rates);
        json_decref(before);
        before = after;
        then = now;
    }
    if (!before)
        return invocation_fail(invocation, EXIT_FAILED, "%s", error.text);
    json_decref(before);
    return EXIT_DONE;
}
