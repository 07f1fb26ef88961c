/* Times full and incremental SPF on one graph, which it leaves as it found it. */
#pragma once

#include "dataplane/bench/spf/graphs.h"

/* In microseconds. */
struct spf_percentiles {
    double median, p99, worst;
};

struct spf_trial {
    struct spf_percentiles full, incremental;
    size_t changes;
    size_t checks,
        mismatches; /* repaired trees compared with a full run, and those that differed */
};

struct spf_trial spf_trial_run(const struct bench_graph *graph, size_t changes,
                               struct random *random);
