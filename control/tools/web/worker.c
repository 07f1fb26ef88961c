#include "control/tools/web/worker.h"

#include "control/tools/sim/parallel.h"
#include "shared/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define EXIT_NO_MEMORY 3
#define PIPE_DESCRIPTOR 3
/* The machine may be a router, whose own work comes first. */
#define NICENESS 5

/* In the child. */
static FILE *to_server;

static void send_json(enum worker_message kind, const json_t *value)
{
    fputc(kind, to_server);
    if (json_dumpf(value, to_server, JSON_COMPACT | JSON_REAL_PRECISION(15)) != 0)
        _exit(EXIT_FAILED);
}

static void send_progress(const char *title, unsigned percent)
{
    json_t *progress = json_pack("{ss si}", "title", title, "percent", (int)percent);
    send_json(WORKER_PROGRESS, progress);
    fputc('\n', to_server);
    fflush(to_server);
    json_decref(progress);
}

/* xmalloc() aborts straight after the failed call. */
static void on_abort(int signal_number)
{
    (void)signal_number;
    if (errno == ENOMEM)
        _exit(EXIT_NO_MEMORY);
}

static void limit_memory(size_t bytes)
{
    char pages[32] = "";
    int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (file >= 0 && read(file, pages, sizeof(pages) - 1) > 0)
        bytes += strtoull(pages, NULL, 10) * (size_t)getpagesize();
    if (file >= 0)
        close(file);
    struct rlimit space;
    if (getrlimit(RLIMIT_AS, &space) == 0 && bytes < space.rlim_cur) {
        space.rlim_cur = bytes;
        setrlimit(RLIMIT_AS, &space);
    }

    /* If the whole machine runs short, this process is the one to end. */
    FILE *score = fopen("/proc/self/oom_score_adj", "we");
    if (score) {
        fputs("1000", score);
        fclose(score);
    }
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = on_abort}, NULL);
}

/* The server's sockets must close when it closes them, and its signals are not ours. */
static void leave_server(pid_t server, int output)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != server || dup2(output, PIPE_DESCRIPTOR) < 0)
        _exit(EXIT_FAILED);
    closefrom(PIPE_DESCRIPTOR + 1);
    to_server = fdopen(PIPE_DESCRIPTOR, "w");
    if (!to_server)
        _exit(EXIT_FAILED);
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    signal(SIGALRM, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static _Noreturn void run(worker_function *work, void *context, struct worker_limits limits)
{
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + NICENESS);
    limit_memory(limits.memory_bytes);
    alarm(limits.seconds);
    progress_redirect(send_progress);

    struct error error = {""};
    json_t *answer = work(context, &error);
    if (answer)
        send_json(WORKER_ANSWER, answer);
    else
        fprintf(to_server, "%c%s", WORKER_REFUSAL, error.text);
    _exit(fflush(to_server) == 0 ? EXIT_DONE : EXIT_FAILED);
}

pid_t worker_start(worker_function *work, void *context, struct worker_limits limits, int *output,
                   struct error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        error_format(error, "cannot start the computation: %s", strerror(errno));
        return -1;
    }
    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &before);
    pid_t server = getpid();
    pid_t child = fork();
    if (child == 0) {
        leave_server(server, ends[1]);
        run(work, context, limits);
    }
    if (child < 0) {
        error_format(error, "cannot start the computation: %s", strerror(errno));
        close(ends[0]);
    } else {
        fcntl(ends[0], F_SETFL, O_NONBLOCK);
        *output = ends[0];
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    close(ends[1]);
    return child;
}

bool worker_reap(pid_t child, struct worker_limits limits, struct error *error)
{
    int status;
    if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) < 0)
        return error_set(error, "the computation was lost: %s", strerror(errno));
    if (WIFEXITED(status) && WEXITSTATUS(status) == EXIT_NO_MEMORY)
        return error_set(error,
                         "the computation ran out of memory, of which it may have up to %zu MiB; "
                         "`spate sim` has no such limit",
                         limits.memory_bytes >> 20);
    if (WIFEXITED(status))
        return WEXITSTATUS(status) == EXIT_DONE ||
               error_set(error, "the computation could not deliver its answer");
    if (WTERMSIG(status) == SIGALRM)
        return error_set(error,
                         "the computation took longer than the limit of %u s; "
                         "use `spate sim`, or start `spate web` with a higher --time-limit",
                         limits.seconds);
    return error_set(error, "the computation was ended by signal %d (%s)%s", WTERMSIG(status),
                     strsignal(WTERMSIG(status)),
                     WTERMSIG(status) == SIGKILL ? "; the machine may be short of memory" : "");
}
