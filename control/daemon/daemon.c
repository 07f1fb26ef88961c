#include "control/daemon/daemon.h"

#include "control/daemon/health.h"
#include "control/daemon/isis_sockets.h"
#include "control/daemon/links.h"
#include "control/daemon/neighbors.h"
#include "control/daemon/routing.h"
#include "control/daemon/saved_state.h"
#include "shared/base/memory.h"
#include "shared/base/privilege.h"
#include "shared/base/text.h"

#include <limits.h>
#include <sys/param.h>
#include <unistd.h>

/* Key lifetimes are on the calendar, which may be stepped: look again at least this often. */
#define KEY_RECHECK_SECONDS 60

void timer_set(struct event *timer, usec_t deadline)
{
    if (deadline == NEVER) {
        evtimer_del(timer);
        return;
    }
    usec_t wait = MAX(deadline - clock_now(), 0);
    evtimer_add(timer, &((struct timeval){wait / SECOND, wait % SECOND}));
}

void daemon_run_isis(struct daemon *daemon)
{
    timer_set(daemon->isis_timer, isis_run(daemon->isis, clock_now()));
    neighbors_report_losses(daemon);
    if (daemon->state_changed)
        saved_state_write(daemon);
}

void daemon_wake_isis(struct daemon *daemon)
{
    event_active(daemon->isis_timer, EV_TIMEOUT, 0);
}

static void on_frame(void *context, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    const struct daemon *daemon = context;
    if (!links_is_beneath_port(daemon, ifindex))
        isis_receive(daemon->isis, ifindex, frame, length, clock_now());
}

static void on_frames_done(void *context)
{
    daemon_run_isis(context);
}

static void on_isis_timer(evutil_socket_t unused, short what, void *argument)
{
    (void)unused, (void)what;
    struct daemon *daemon = argument;
    isis_sockets_read_hellos(daemon->sockets);
    daemon_run_isis(daemon);
}

static void on_damping_timer(evutil_socket_t unused, short what, void *daemon)
{
    (void)unused, (void)what;
    links_release(daemon);
}

static void on_health_timer(evutil_socket_t unused, short what, void *daemon)
{
    (void)unused, (void)what;
    health_check(daemon);
}

static void on_bfd_retry_timer(evutil_socket_t unused, short what, void *daemon)
{
    (void)unused, (void)what;
    neighbors_update_all(daemon);
}

static void select_keys(struct daemon *daemon)
{
    time_t today = time(NULL);
    int64_t change = config_select_keys(daemon->config, today);
    timer_set(daemon->key_timer,
              change ? clock_now() + MIN(change - today, KEY_RECHECK_SECONDS) * SECOND : NEVER);
}

static void on_key_timer(evutil_socket_t unused, short what, void *argument)
{
    (void)unused, (void)what;
    struct daemon *daemon = argument;
    select_keys(daemon);
    isis_configure(daemon->isis, daemon->config, clock_now());
    daemon_wake_isis(daemon);
}

/* Linux allows any bytes, and a "hostname" line one word of UTF-8. */
static void take_hosts_name(struct config *config)
{
    char name[HOST_NAME_MAX + 1] = "";
    gethostname(name, sizeof(name));
    for (char *blank = name; (blank = strchr(blank, ' '));)
        *blank = '-';
    text_printable(config->hostname, sizeof(config->hostname), name, strlen(name));
}

struct config *daemon_load_config(const char *path, FILE *errors)
{
    struct config *config = config_load(path, errors);
    if (config && !config->hostname[0])
        take_hosts_name(config);
    return config;
}

void daemon_reconfigure(struct daemon *daemon, struct config *config)
{
    struct config *old = daemon->config;
    daemon->config = config;
    log_set_level(config->log_level);
    select_keys(daemon);
    isis_configure(daemon->isis, config, clock_now());
    rib_reconfigure(daemon->rib, config);
    links_update_all(daemon);
    config_free(old);
    daemon_run_isis(daemon);
}

static bool open_event_base(struct daemon *daemon, struct error *error)
{
    struct event_config *options = event_config_new();
    event_config_set_flag(options, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME);
    daemon->base = event_base_new_with_config(options);
    event_config_free(options);
    if (!daemon->base)
        return error_set(error, "Cannot start an event loop: raise the limit on open files.");
    daemon->isis_timer = evtimer_new(daemon->base, on_isis_timer, daemon);
    daemon->damping_timer = evtimer_new(daemon->base, on_damping_timer, daemon);
    daemon->health_timer = evtimer_new(daemon->base, on_health_timer, daemon);
    daemon->bfd_retry_timer = evtimer_new(daemon->base, on_bfd_retry_timer, daemon);
    daemon->key_timer = evtimer_new(daemon->base, on_key_timer, daemon);
    return true;
}

static bool open_xdp(struct daemon *daemon, struct error *error)
{
    if (daemon->config->dataplane.engine == CONFIG_ENGINE_XDP) {
        daemon->xdp = xdp_engine_start(daemon->base, rib_fib(daemon->rib),
                                       &daemon->config->dataplane, daemon->run_dir, error);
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

bool daemon_open(struct daemon *daemon, struct error *error)
{
    daemon->started = clock_now();
    daemon->links = TABLE_OF(struct link, ifindex);
    daemon->neighbors = TABLE_OF(struct neighbor, key);
    daemon->forwarder = FORWARDER_RUNNING;
    log_set_level(daemon->config->log_level);
    if (!has_capability(CAP_NET_ADMIN))
        return error_set(error,
                         "spated may not change routes: run as root, or with CAP_NET_ADMIN.");
    if (!open_event_base(daemon, error))
        return false;
    select_keys(daemon);

    daemon->sockets = isis_sockets_open(
        daemon->base, &(struct isis_sockets_callbacks){daemon, on_frame, on_frames_done}, error);
    if (!daemon->sockets)
        return false;
    struct isis_callbacks from_isis = routing_isis_callbacks(daemon);
    struct rib_callbacks from_rib = routing_rib_callbacks(daemon);
    daemon->isis = isis_create(daemon->config, &from_isis, arc4random(), clock_now());
    daemon->bfd = bfd_runner_create(daemon->base, daemon->run_dir, neighbors_hear_bfd, daemon);
    daemon->rib = rib_create(daemon->base, daemon->config, daemon->run_dir, &from_rib, error);
    if (!daemon->rib || !open_xdp(daemon, error) || !rib_start(daemon->rib, error))
        return false;
    if (daemon->xdp)
        xdp_engine_sweep(daemon->xdp);

    health_check(daemon);
    saved_state_restore(daemon);
    daemon_run_isis(daemon);
    bfd_runner_end_restore(daemon->bfd);
    return true;
}

void daemon_close(struct daemon *daemon, enum daemon_exit how)
{
    if (how == DAEMON_STOP) {
        isis_shutdown(daemon->isis, clock_now());
        bfd_runner_end_sessions(daemon->bfd);
        saved_state_remove(daemon);
        rib_withdraw(daemon->rib);
    } else if (how == DAEMON_RESTART) {
        saved_state_write(daemon);
    }

    if (daemon->bfd)
        bfd_runner_destroy(daemon->bfd);
    if (daemon->xdp)
        xdp_engine_stop(daemon->xdp, how == DAEMON_STOP ? XDP_DETACH : XDP_LEAVE_ATTACHED);
    if (daemon->isis)
        isis_destroy(daemon->isis);
    if (daemon->rib)
        rib_destroy(daemon->rib);
    if (daemon->sockets)
        isis_sockets_close(daemon->sockets);
    if (daemon->base) {
        event_free(daemon->isis_timer);
        event_free(daemon->damping_timer);
        event_free(daemon->health_timer);
        event_free(daemon->bfd_retry_timer);
        event_free(daemon->key_timer);
        event_base_free(daemon->base);
    }
    table_clear(&daemon->links);
    table_clear(&daemon->neighbors);
    free(daemon->lost);
    config_free(daemon->config);
}
