/* Interleaved rounds, and what every report has in common. */
#pragma once

#include <jansson.h>

#include "dataplane/bench/routes.h"
#include "shared/base/error.h"

struct bench_rate {
    double median, low, high; /* millions a second; low and high are the quartiles */
};

struct bench_contender {
    /* Does one round's work, some tens of milliseconds, and returns how many items that was. */
    size_t (*run)(void *context);
    void *context;
    struct bench_rate rate; /* the result */
};

/* Gives each contender a turn in each round: one run to warm the caches, then a timed one. */
void bench_measure(struct bench_contender *contenders, size_t count, unsigned rounds);

/* Sorts the rates. */
struct bench_rate bench_rate_of(double *rates, unsigned count);

/* {"cpu": ..., "results": []}, to which a benchmark adds. */
json_t *bench_report_create(void);
/* Appends {family, prefixes, traffic, engine, rate, rate_low, rate_high, nanoseconds, mismatches}
 * to "results", and returns the row, still the report's, for more fields. */
json_t *bench_report_add(json_t *report, const struct bench_routes *table, const char *traffic,
                         const char *engine, struct bench_rate rate, size_t mismatches);
/* Prints the report if the options ask for JSON, and frees it. */
void bench_report_finish(json_t *report, const struct bench_options *options);

/* One line on stderr. On a terminal the next replaces it, and an empty one clears it. */
void bench_progress(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A private run directory for a FIB. Removing it takes the files in it too. */
char *bench_directory_create(struct error *error);
void bench_directory_remove(char *directory);

/* Memory on huge pages where the kernel has any to give. Release it with free(). */
void *bench_allocate_huge(size_t bytes);
/* How much of the mapping that holds this address is on huge pages, from 0 to 1. */
double bench_huge_share(const void *address);
