/* spated's life: start, signals, and the two ways to end. */
#include "control/daemon/commands.h"
#include "control/daemon/configuration.h"
#include "control/daemon/daemon.h"
#include "control/daemon/schedule.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/base/service.h"
#include "shared/base/singleton.h"
#include "shared/device/undo.h"

#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

/* Before stopping for good: how long neighbors may take to acknowledge the overload bit, and how
 * long the network then has to move its traffic. */
#define FLOOD_PATIENCE SECOND
#define REROUTE_TIME (250 * MILLISECOND)
/* Before a restart: a session that is slower than this has time to spare anyway. */
#define BFD_PATIENCE (2 * SECOND)
#define FAREWELL_STEP (10 * MILLISECOND)

static const int handled_signals[] = {SIGTERM, SIGINT, SIGUSR2, SIGHUP};

struct process {
    struct daemon daemon;
    struct configuration configuration;
    bool ending;
    enum daemon_exit how;
};

/* Signals wait while the daemon starts or ends, so that neither is left half done. */
static void mask_signals(int how)
{
    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < COUNT_OF(handled_signals); i++)
        sigaddset(&signals, handled_signals[i]);
    pthread_sigmask(how, &signals, NULL);
}

static void on_signal(evutil_socket_t signal, short what, void *argument)
{
    (void)what;
    struct process *process = argument;
    if (signal == SIGHUP) {
        commands_reload(process->daemon.commands);
    } else {
        process->ending = true;
        process->how = signal == SIGUSR2 ? DAEMON_RESTART : DAEMON_STOP;
        event_base_loopbreak(process->daemon.base);
    }
}

static void run_for(struct daemon *daemon, usec_t duration)
{
    event_base_loopexit(daemon->base, &(struct timeval){.tv_usec = duration});
    event_base_dispatch(daemon->base);
}

static void move_traffic_away(struct daemon *daemon)
{
    if (!core_has_neighbors(daemon->core))
        return;
    core_set_overload(daemon->core, OVERLOAD_DRAINED, true, clock_now());
    daemon_run_core(daemon);
    usec_t deadline = clock_now() + FLOOD_PATIENCE;
    while (!core_is_flooded(daemon->core) && clock_now() < deadline)
        run_for(daemon, FAREWELL_STEP);
    run_for(daemon, REROUTE_TIME);
}

static void ask_bfd_peers_for_patience(struct daemon *daemon)
{
    usec_t deadline = clock_now() + BFD_PATIENCE;
    while (!core_slow_down_bfd(daemon->core, clock_now()) && clock_now() < deadline)
        run_for(daemon, FAREWELL_STEP);
}

static void serve(struct process *process)
{
    struct daemon *daemon = &process->daemon;
    struct event *signals[COUNT_OF(handled_signals)];
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        signals[i] = evsignal_new(daemon->base, handled_signals[i], on_signal, process);
        evsignal_add(signals[i], NULL);
    }
    log_info("spated %s is running as %s, with engine %s.", SPATE_VERSION, daemon->config->hostname,
             config_engine_name(daemon->config->dataplane.engine));
    service_ready();
    mask_signals(SIG_UNBLOCK);
    event_base_dispatch(daemon->base);
    mask_signals(SIG_BLOCK);

    service_stopping();
    if (process->how == DAEMON_STOP) {
        log_info("Stopping for good: withdrawing from the network.");
        move_traffic_away(daemon);
    } else {
        log_info("Exiting for a restart: forwarding carries on.");
        ask_bfd_peers_for_patience(daemon);
    }
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        event_free(signals[i]);
}

/* Each BFD session has a socket. */
static void allow_more_files(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static enum exit_status run(struct process *process)
{
    struct daemon *daemon = &process->daemon;
    struct error error;
    int lock = -1;
    if (rundir_create(daemon->run_dir, &error))
        lock = rundir_lock(daemon->run_dir, "spated", &error);
    int claim = lock >= 0 ? singleton_claim("spated", &error) : -1;
    bool is_wrong_engine = claim >= 0 && !undo_ports_for(daemon->config, daemon->run_dir, &error);
    if (claim >= 0 && !is_wrong_engine && daemon_open(daemon, &error))
        daemon->commands = commands_start(daemon, &process->configuration, &error);

    if (daemon->commands) {
        configuration_start(&process->configuration, daemon);
        serve(process);
        configuration_stop(&process->configuration);
        commands_stop(daemon->commands);
    } else {
        log_error("%s", error.text);
    }
    daemon_close(daemon, process->how);
    if (claim >= 0)
        close(claim);
    if (lock >= 0)
        close(lock);
    if (process->ending && process->how == DAEMON_STOP)
        undo_ports_if_last(daemon->run_dir);
    if (is_wrong_engine)
        return EXIT_BAD_INPUT;
    return process->ending ? EXIT_DONE : EXIT_FAILED;
}

int main(int argc, char **argv)
{
    struct service_arguments arguments = service_parse_arguments(
        "spated",
        "Spate's control plane: runs the routing protocols, and keeps Linux and the FIB in step.\n"
        "SIGHUP reloads the file. SIGTERM withdraws from the network and stops.\n"
        "SIGUSR2 exits with forwarding left running, for the next spated to take over.",
        argc, argv);
    if (arguments.check)
        return config_check(arguments.config_path, arguments.json);

    struct process process = {
        .daemon = {.config_path = arguments.config_path, .run_dir = arguments.run_dir}};
    enum exit_status status = EXIT_BAD_INPUT;
    process.daemon.config = configuration_load(&process.configuration, &arguments);
    if (process.daemon.config) {
        signal(SIGPIPE, SIG_IGN);
        mask_signals(SIG_BLOCK);
        allow_more_files();
        status = run(&process);
    }
    configuration_free(&process.configuration);
    return (int)status;
}
