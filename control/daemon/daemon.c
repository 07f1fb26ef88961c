#include "control/daemon/daemon.h"

#include "control/daemon/health.h"
#include "control/daemon/interfaces.h"
#include "control/daemon/packet_sockets.h"
#include "control/daemon/saved_state.h"
#include "control/daemon/schedule.h"
#include "control/linux/bfd/runner.h"
#include "control/router/protocols.h"
#include "shared/base/memory.h"
#include "shared/base/privilege.h"

#include <sys/param.h>

/* Key lifetimes are on the calendar, which may be stepped: look again at least this often. */
#define KEY_RECHECK_SECONDS 60

static void on_frames_done(void *context)
{
    daemon_run_core(context);
}

static void on_core_timer(evutil_socket_t unused, short what, void *argument)
{
    (void)unused, (void)what;
    struct daemon *daemon = argument;
    packet_sockets_read_hellos(daemon->sockets);
    daemon_run_core(daemon);
}

static void on_bfd_events(void *context)
{
    struct daemon *daemon = context;
    /* The announcement of a restart may be waiting still. */
    packet_sockets_read_hellos(daemon->sockets);
    core_take_bfd_events(daemon->core, clock_now());
    daemon_run_core(daemon);
}

static void on_host_route_changed(void *context, const struct ip_prefix *prefix)
{
    struct daemon *daemon = context;
    if (prefix)
        rib_host_route_changed(core_table(daemon->core), prefix);
    else
        rib_host_routes_changed(core_table(daemon->core));
    daemon_wake_core(daemon);
}

static void on_host_routes_complete(void *context)
{
    struct daemon *daemon = context;
    rib_host_routes_complete(core_table(daemon->core));
    daemon_wake_core(daemon);
}

static void on_fib_full(void *context, bool full)
{
    struct daemon *daemon = context;
    core_set_overload(daemon->core, OVERLOAD_FIB_FULL, full, clock_now());
    daemon_wake_core(daemon);
}

static bool listen_on(void *context, const struct interface *interface)
{
    const struct daemon *daemon = context;
    return packet_sockets_join(daemon->sockets, interface->ifindex, interface->name);
}

static void on_xdp_timer(evutil_socket_t unused, short what, void *daemon)
{
    (void)unused, (void)what;
    interfaces_review_xdp(daemon);
}

static void on_health_timer(evutil_socket_t unused, short what, void *daemon)
{
    (void)unused, (void)what;
    health_check(daemon);
}

/* Returns whether a lifetime has begun or ended since the last call. */
static bool select_keys(struct daemon *daemon)
{
    time_t today = time(NULL);
    int64_t change = config_select_keys(daemon->config, today);
    timer_set(daemon->key_timer,
              change ? clock_now() + MIN(change - today, KEY_RECHECK_SECONDS) * SECOND : NEVER);
    bool changed = change != daemon->next_key_change;
    daemon->next_key_change = change;
    return changed;
}

static void on_key_timer(evutil_socket_t unused, short what, void *argument)
{
    (void)unused, (void)what;
    struct daemon *daemon = argument;
    if (!select_keys(daemon))
        return;
    core_configure(daemon->core, daemon->config, clock_now());
    daemon_wake_core(daemon);
}

void daemon_reconfigure(struct daemon *daemon, struct config *config)
{
    struct config *old = daemon->config;
    daemon->config = config;
    log_set_level(config->log_level);
    select_keys(daemon);
    core_configure(daemon->core, config, clock_now());
    kernel_reconfigure(daemon->kernel, config);
    interfaces_configure(daemon);
    interfaces_review_xdp(daemon);
    config_free(old);
    daemon_run_core(daemon);
}

static bool open_event_base(struct daemon *daemon, struct error *error)
{
    struct event_config *options = event_config_new();
    event_config_set_flag(options, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME);
    daemon->base = event_base_new_with_config(options);
    event_config_free(options);
    if (!daemon->base)
        return error_set(error, "Cannot start an event loop: raise the limit on open files.");
    daemon->core_timer = evtimer_new(daemon->base, on_core_timer, daemon);
    daemon->xdp_timer = evtimer_new(daemon->base, on_xdp_timer, daemon);
    daemon->health_timer = evtimer_new(daemon->base, on_health_timer, daemon);
    daemon->key_timer = evtimer_new(daemon->base, on_key_timer, daemon);
    return true;
}

static bool is_configuring(void *kernel)
{
    return kernel_is_configuring(kernel);
}

static bool open_xdp(struct daemon *daemon, struct error *error)
{
    if (daemon->config->dataplane.engine == CONFIG_ENGINE_XDP) {
        daemon->xdp = xdp_engine_start(daemon->base, kernel_fib(daemon->kernel),
                                       &daemon->config->dataplane, daemon->run_dir,
                                       (struct xdp_host){daemon->kernel, is_configuring}, error);
        return daemon->xdp != NULL;
    }
    /* A program left by a daemon with another engine would forward from a table nobody keeps. */
    unsigned detached = 0;
    if (!xdp_detach_all(&detached, error))
        log_warning("%s", error->text);
    if (detached)
        log_info("Detached an earlier XDP program from %u interfaces.", detached);
    return true;
}

static bool open_router(struct daemon *daemon, struct error *error)
{
    struct kernel_callbacks callbacks = {.context = daemon,
                                         .interface_changed = interfaces_changed,
                                         .interface_removed = interfaces_removed,
                                         .host_route_changed = on_host_route_changed,
                                         .host_routes_complete = on_host_routes_complete,
                                         .fib_full = on_fib_full,
                                         .before_mtu = interfaces_before_mtu,
                                         .before_up = interfaces_before_up};
    daemon->kernel = kernel_open(daemon->base, daemon->config, daemon->run_dir, &callbacks, error);
    if (!daemon->kernel)
        return false;
    for (const struct protocol *const *protocol = router_protocols; *protocol; protocol++)
        kernel_add_source(daemon->kernel, (*protocol)->source, (*protocol)->stale_distance);
    daemon->bfd = bfd_runner_create(daemon->base, on_bfd_events, daemon);
    struct core_host host = {.context = daemon,
                             .sink = kernel_route_sink(daemon->kernel),
                             .routes = kernel_host_routes(daemon->kernel),
                             .bfd = bfd_runner_transport(daemon->bfd),
                             .send = interfaces_send,
                             .listen = listen_on,
                             .save = saved_state_save,
                             .load = saved_state_load,
                             .nanoseconds = clock_nanoseconds};
    daemon->core = core_create(router_protocols, daemon->config, &host, arc4random(), clock_now());
    return true;
}

bool daemon_open(struct daemon *daemon, struct error *error)
{
    daemon->started = clock_now();
    daemon->forwarder = FORWARDER_RUNNING;
    log_set_level(daemon->config->log_level);
    if (!has_capability(CAP_NET_ADMIN))
        return error_set(error,
                         "spated may not change routes: run as root, or with CAP_NET_ADMIN.");
    if (!open_event_base(daemon, error))
        return false;
    select_keys(daemon);

    daemon->sockets = packet_sockets_open(
        daemon->base,
        &(struct packet_sockets_callbacks){daemon, interfaces_receive, on_frames_done}, error);
    interfaces_configure(daemon);
    if (!daemon->sockets || !open_router(daemon, error) || !open_xdp(daemon, error) ||
        !kernel_start(daemon->kernel, core_table(daemon->core), error))
        return false;
    if (daemon->xdp)
        xdp_engine_reconcile(daemon->xdp);

    health_check(daemon);
    saved_state_restore_drain(daemon);
    if (core_start(daemon->core, clock_now()))
        log_info("Resuming from the state saved in %s.", daemon->run_dir);
    daemon->core_started = true;
    daemon_run_core(daemon);
    return true;
}

void daemon_close(struct daemon *daemon, enum daemon_exit how)
{
    if (how == DAEMON_STOP) {
        core_shutdown(daemon->core, clock_now());
        daemon->core_started = false;
        kernel_withdraw(daemon->kernel);
    } else if (how == DAEMON_RESTART) {
        core_save(daemon->core, clock_now());
    }

    if (daemon->xdp)
        xdp_engine_stop(daemon->xdp, how == DAEMON_STOP ? XDP_DETACH : XDP_LEAVE_ATTACHED);
    if (daemon->kernel)
        kernel_close(daemon->kernel);
    if (daemon->core)
        core_destroy(daemon->core);
    if (daemon->bfd)
        bfd_runner_destroy(daemon->bfd);
    if (daemon->sockets)
        packet_sockets_close(daemon->sockets);
    if (daemon->base) {
        event_free(daemon->core_timer);
        event_free(daemon->xdp_timer);
        event_free(daemon->health_timer);
        event_free(daemon->key_timer);
        event_base_free(daemon->base);
    }
    table_clear(&daemon->port_devices);
    config_free(daemon->config);
}
