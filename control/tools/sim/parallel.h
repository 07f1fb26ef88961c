/* Work that is done once for every router, on all the cores, with progress on stderr. */
#pragma once

#include "shared/base/clock.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* Stays silent for work that ends within a second. For one thread. */
struct progress {
    const char *title;
    usec_t next;
    bool shown;
};

/* Takes every report of this process in place of stderr, several times a second. */
typedef void progress_listener(const char *title, unsigned percent);
void progress_redirect(progress_listener *listener);

struct progress progress_start(const char *title);
void progress_report(struct progress *progress, size_t done, size_t total);
void progress_finish(struct progress *progress);

struct parallel;

/* Runs `work` on several threads at once. Each takes routers from parallel_next() until it is
 * false.
 */
void parallel_run(const char *title, size_t count, void (*work)(struct parallel *, void *context),
                  void *context);
bool parallel_next(struct parallel *job, uint32_t *router);
