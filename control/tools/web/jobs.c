#include "control/tools/web/jobs.h"

#include "shared/base/memory.h"

#include <errno.h>
#include <signal.h>
#include <sys/queue.h>
#include <unistd.h>

#define MAX_WAITING 32
#define MAX_WAITING_BYTES ((size_t)64 << 20)
#define READ_BYTES 65536

static const size_t lane_workers[LANES] = {[LANE_LIVE] = 2, [LANE_SHORT] = 2, [LANE_LONG] = 4};

struct job {
    TAILQ_ENTRY(job) entry;
    struct jobs *jobs;
    struct job_owner owner;
    enum lane lane;
    size_t bytes;
    pid_t worker; /* 0 while it waits */
    /* A killed worker keeps its place in the lane until it is gone. */
    enum {
        RUNNING,
        CANCELLED,
        POSTPONED,
        OVERFLOWED
    } fate;
    struct event *readable, *aged;
    struct evbuffer *output;
};

struct jobs {
    struct event_base *base;
    struct worker_limits limits;
    TAILQ_HEAD(, job) all; /* the oldest first */
    size_t running[LANES];
    struct event *turn;
};

static void free_job(struct job *job)
{
    TAILQ_REMOVE(&job->jobs->all, job, entry);
    event_free(job->aged);
    evbuffer_free(job->output);
    free(job);
}

static void finish(struct job *job, enum job_outcome outcome, const char *sentence)
{
    job->owner.finished(job->owner.context, outcome, job->output, sentence);
    free_job(job);
}

static void take_turn(struct jobs *jobs)
{
    event_active(jobs->turn, 0, 0);
}

static void stop_worker(struct job *job, int fate)
{
    job->fate = fate;
    kill(job->worker, SIGKILL);
    evtimer_del(job->aged);
    evbuffer_drain(job->output, evbuffer_get_length(job->output));
}

static bool reap(struct job *job, struct error *error)
{
    int descriptor = event_get_fd(job->readable);
    event_free(job->readable);
    close(descriptor);
    evtimer_del(job->aged);
    bool whole = worker_reap(job->worker, job->jobs->limits, error);
    job->worker = 0;
    job->jobs->running[job->lane]--;
    return whole;
}

static int next_message(const struct job *job)
{
    char kind;
    return evbuffer_copyout(job->output, &kind, 1) == 1 ? kind : 0;
}

static void deliver_result(struct job *job)
{
    bool answered = next_message(job) == WORKER_ANSWER;
    evbuffer_drain(job->output, 1);
    struct error error = {""};
    if (!answered)
        evbuffer_remove(job->output, error.text, sizeof(error.text) - 1);
    finish(job, answered ? JOB_ANSWERED : JOB_REFUSED, error.text);
}

static void on_worker_gone(struct job *job)
{
    struct error error;
    bool whole = reap(job, &error);
    take_turn(job->jobs);
    switch (job->fate) {
    case RUNNING:
        if (whole)
            deliver_result(job);
        else
            finish(job, JOB_FAILED, error.text);
        break;
    case CANCELLED:
        free_job(job);
        break;
    case POSTPONED:
        job->fate = RUNNING;
        job->lane = LANE_LONG;
        job->owner.progress(job->owner.context,
                            "{\"title\":\"Waiting for other computations\",\"percent\":0}");
        break;
    case OVERFLOWED:
        error_format(&error, "the answer is larger than the limit of %zu MiB; use `spate sim`",
                     JOBS_MAX_ANSWER_BYTES >> 20);
        finish(job, JOB_FAILED, error.text);
        break;
    }
}

static void on_readable(evutil_socket_t descriptor, short events, void *context)
{
    (void)events;
    struct job *job = context;
    char bytes[READ_BYTES];
    ssize_t count = read(descriptor, bytes, sizeof(bytes));
    if (count == 0)
        on_worker_gone(job);
    if (count <= 0 || job->fate != RUNNING)
        return;
    if (evbuffer_get_length(job->output) + (size_t)count > JOBS_MAX_ANSWER_BYTES ||
        evbuffer_add(job->output, bytes, (size_t)count) != 0) {
        stop_worker(job, OVERFLOWED);
        return;
    }
    for (char *line; next_message(job) == WORKER_PROGRESS &&
                     (line = evbuffer_readln(job->output, NULL, EVBUFFER_EOL_LF));
         free(line))
        job->owner.progress(job->owner.context, line + 1);
}

static bool has_room(const struct jobs *jobs, enum lane lane)
{
    return jobs->running[lane] < lane_workers[lane];
}

static void on_aged(evutil_socket_t unused, short events, void *context)
{
    (void)unused, (void)events;
    struct job *job = context;
    struct jobs *jobs = job->jobs;
    if (!has_room(jobs, LANE_LONG)) {
        stop_worker(job, POSTPONED);
        return;
    }
    jobs->running[job->lane]--;
    job->lane = LANE_LONG;
    jobs->running[job->lane]++;
    take_turn(jobs);
}

static void start(struct job *job)
{
    static const struct timeval short_work = {.tv_sec = 1};
    struct jobs *jobs = job->jobs;
    struct error error;
    int output;
    job->worker = worker_start(job->owner.work, job->owner.context, jobs->limits, &output, &error);
    if (job->worker < 0) {
        finish(job, JOB_FAILED, error.text);
        return;
    }
    jobs->running[job->lane]++;
    job->readable = event_new(jobs->base, output, EV_READ | EV_PERSIST, on_readable, job);
    event_add(job->readable, NULL);
    if (job->lane == LANE_SHORT)
        evtimer_add(job->aged, &short_work);
}

static void on_turn(evutil_socket_t unused, short events, void *context)
{
    (void)unused, (void)events;
    struct jobs *jobs = context;
    for (struct job *next, *job = TAILQ_FIRST(&jobs->all); job; job = next) {
        next = TAILQ_NEXT(job, entry);
        if (!job->worker && has_room(jobs, job->lane))
            start(job);
    }
}

struct jobs *jobs_create(struct event_base *base, struct worker_limits limits)
{
    /* If our parent ignored it, there would be no exit status to wait for. */
    signal(SIGCHLD, SIG_DFL);
    struct jobs *jobs = xmalloc(sizeof(*jobs));
    *jobs = (struct jobs){base, limits, .turn = event_new(base, -1, 0, on_turn, jobs)};
    TAILQ_INIT(&jobs->all);
    return jobs;
}

void jobs_destroy(struct jobs *jobs)
{
    for (struct job *next, *job = TAILQ_FIRST(&jobs->all); job; job = next) {
        next = TAILQ_NEXT(job, entry);
        struct error ignored;
        if (job->worker) {
            stop_worker(job, CANCELLED);
            reap(job, &ignored);
        }
        free_job(job);
    }
    event_free(jobs->turn);
    free(jobs);
}

static bool may_wait(const struct jobs *jobs, enum lane lane, size_t bytes)
{
    size_t count = 0;
    const struct job *job;
    TAILQ_FOREACH(job, &jobs->all, entry) {
        if (!job->worker && (job->lane == LANE_LIVE) == (lane == LANE_LIVE)) {
            count++;
            bytes += job->bytes;
        }
    }
    return count < MAX_WAITING && bytes <= MAX_WAITING_BYTES;
}

struct job *job_submit(struct jobs *jobs, enum lane lane, size_t bytes, struct job_owner owner)
{
    if (!may_wait(jobs, lane, bytes))
        return NULL;
    struct job *job = xmalloc(sizeof(*job));
    *job = (struct job){.jobs = jobs,
                        .owner = owner,
                        .lane = lane,
                        .bytes = bytes,
                        .aged = evtimer_new(jobs->base, on_aged, job),
                        .output = evbuffer_new()};
    TAILQ_INSERT_TAIL(&jobs->all, job, entry);
    take_turn(jobs);
    return job;
}

void job_cancel(struct job *job)
{
    if (job->worker)
        stop_worker(job, CANCELLED);
    else
        free_job(job);
}
