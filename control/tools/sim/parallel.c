#include "control/tools/sim/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#define MAX_HELPERS 31
#define ROUTERS_PER_THREAD 64
/* A thread's stack and malloc arena reserve 72 MiB, and it may copy the graph. */
#define ADDRESS_SPACE_PER_THREAD ((rlim_t)256 << 20)
#define LISTENER_INTERVAL (200 * MILLISECOND)

static progress_listener *redirected;

void progress_redirect(progress_listener *listener)
{
    redirected = listener;
}

struct progress progress_start(const char *title)
{
    return (struct progress){.title = title,
                             .next = clock_now() + (redirected ? LISTENER_INTERVAL : SECOND)};
}

void progress_report(struct progress *progress, size_t done, size_t total)
{
    usec_t now = clock_now();
    if (now < progress->next)
        return;
    unsigned percent = done < total ? (unsigned)(100 * done / total) : 100;
    if (redirected) {
        redirected(progress->title, percent);
        progress->next = now + LISTENER_INTERVAL;
        return;
    }
    bool terminal = isatty(STDERR_FILENO);
    fprintf(stderr, terminal ? "\r\033[K%s: %u%%" : "%s: %u%%\n", progress->title, percent);
    progress->shown = terminal;
    progress->next = now + (terminal ? 100 * MILLISECOND : 5 * SECOND);
}

void progress_finish(struct progress *progress)
{
    if (progress->shown)
        fprintf(stderr, "\r\033[K");
}

struct parallel {
    atomic_size_t next;
    size_t count;
    void (*work)(struct parallel *, void *context);
    void *context;
    pthread_t reporter;
    struct progress progress;
};

static void *help(void *argument)
{
    struct parallel *job = argument;
    job->work(job, job->context);
    return NULL;
}

static size_t helpers_wanted(void)
{
    cpu_set_t cpus;
    size_t threads = sched_getaffinity(0, sizeof(cpus), &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
    struct rlimit space;
    if (getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur / ADDRESS_SPACE_PER_THREAD < threads)
        threads = space.rlim_cur / ADDRESS_SPACE_PER_THREAD;
    return threads ? threads - 1 : 0;
}

void parallel_run(const char *title, size_t count, void (*work)(struct parallel *, void *context),
                  void *context)
{
    struct parallel job = {0, count, work, context, pthread_self(), progress_start(title)};
    size_t wanted = helpers_wanted();
    pthread_t helpers[MAX_HELPERS];
    size_t started = 0;
    while (started < wanted && started < MAX_HELPERS && started < count / ROUTERS_PER_THREAD &&
           pthread_create(&helpers[started], NULL, help, &job) == 0)
        started++;
    work(&job, context);
    while (started)
        pthread_join(helpers[--started], NULL);
    progress_finish(&job.progress);
}

bool parallel_next(struct parallel *job, uint32_t *router)
{
    size_t next = atomic_fetch_add(&job->next, 1);
    if (pthread_equal(pthread_self(), job->reporter))
        progress_report(&job->progress, next, job->count);
    *router = (uint32_t)next;
    return next < job->count;
}
