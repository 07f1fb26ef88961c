#include "dataplane/forwarder/control.h"

#include "dataplane/forwarder/capture.h"
#include "dataplane/forwarder/interface.h"
#include "dataplane/forwarder/report.h"
#include "dataplane/forwarder/standby.h"
#include "shared/base/memory.h"
#include "shared/base/service.h"
#include "shared/packet/subnet_watch.h"
#include "shared/status/status.h"

#include <poll.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define LINK_POLL_INTERVAL (5 * MILLISECOND) /* for a NIC without a link interrupt */
#define SLOW_INTERVAL SECOND
#define STUCK_AFTER SECOND
#define REQUESTS_PER_TURN 64
#define WARNING_INTERVAL (60 * SECOND)

enum {
    WAIT_SIGNAL,
    WAIT_NETLINK,
    WAIT_LINK_EVENT,
    WAIT_REQUEST,
    WAITS
};

struct offload_warning {
    uint32_t port_serial;
    uint64_t counted;
    usec_t next;
};

struct control {
    struct forwarder *forwarder;
    struct pollfd waits[WAITS];
    usec_t next_slow, next_counters;
    struct offload_warning warnings[STATUS_MAX_PORTS];
    struct capture_session capture;
    struct standby standby;
    struct log_limit log_limit;
    struct forwarder_setup *setup;
    struct forwarder_request request, last_for_ports;
};

static sigset_t awaited_signals(void)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    return signals;
}

void control_block_signals(void)
{
    sigset_t signals = awaited_signals();
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
}

static void warn_of_offloads(struct control *control, const struct port *port, usec_t now)
{
    struct offload_warning *warning = &control->warnings[port->index];
    uint64_t count =
        status_port_traffic(control->forwarder->status, port->index).unfinished_checksums;
    uint32_t serial = control->forwarder->settings.port_serials[port->index];

    if (warning->port_serial != serial)
        *warning = (struct offload_warning){.port_serial = serial};
    if (count == warning->counted || now < warning->next)
        return;
    *warning = (struct offload_warning){serial, count, now + WARNING_INTERVAL};
    log_warning("%s: TCP or UDP arrives with unfinished checksums, so it will not get through; run "
                "\"ethtool -K DEVICE tx off\" at the other end of %s",
                port->name, port->config.device);
}

static void look_after_ports(struct control *control, bool ask_linux)
{
    struct forwarder *forwarder = control->forwarder;
    usec_t now = clock_now();
    bool counters_are_due = now >= control->next_counters;

    /* Some NICs take milliseconds to give their counters, which would delay news of a link. */
    if (counters_are_due)
        control->next_counters = now + STATUS_HEARTBEAT / 2;
    if (now >= control->next_slow) {
        control->next_slow = now + SLOW_INTERVAL;
        ask_linux = true;
        report_memory(forwarder);
    }
    for (unsigned i = 0; i < forwarder->port_count; i++) {
        struct port *port = &forwarder->ports[i];
        if (!*port->name)
            continue;
        if (ask_linux || now >= interface_next_retry(port))
            interface_synchronize(forwarder, port);
        else
            interface_poll_carrier(forwarder, port);
        report_port(forwarder, port);
        if (counters_are_due)
            report_counters(forwarder, port);
        warn_of_offloads(control, port, now);
    }
}

static usec_t tick_length(const struct forwarder *forwarder)
{
    usec_t length = STATUS_HEARTBEAT, now = clock_now();

    for (unsigned i = 0; i < forwarder->port_count; i++) {
        const struct port *port = &forwarder->ports[i];
        if (port->state.started && !port->is_virtual && !port->has_link_interrupt)
            return LINK_POLL_INTERVAL;
        length = RTE_MIN(length, interface_next_retry(port) - now);
    }
    return RTE_MAX(length, LINK_POLL_INTERVAL);
}

/* Only spated reads the file again, so that the two cannot come to differ. */
static void hang_up(struct control *control)
{
    log_info("SIGHUP: trying the ports that are down again; \"spate reload\" changes ports");
    for (unsigned i = 0; i < control->forwarder->port_count; i++)
        control->forwarder->ports[i].retry.due = control->forwarder->ports[i].retry.pause = 0;
}

/* Of several that have waited, the last says it all. */
static void serve_requests(struct control *control)
{
    const struct request_heading *heading = &control->request.heading;
    usec_t statistics = 0;
    bool for_ports = false;
    struct error error;

    if (!control->waits[WAIT_REQUEST].revents)
        return;
    for (unsigned i = 0; i < REQUESTS_PER_TURN &&
                         request_receive(control->waits[WAIT_REQUEST].fd, &control->request);
         i++) {
        if (heading->kind == REQUEST_STATISTICS && heading->version == REQUEST_VERSION)
            statistics = RTE_MAX(statistics, heading->serial);
        if (heading->kind == REQUEST_PORTS)
            control->last_for_ports = control->request;
        for_ports |= heading->kind == REQUEST_PORTS;
    }
    if (for_ports)
        reload_ports(control->forwarder, control->setup, &control->last_for_ports);
    if (statistics && !report_statistics(control->forwarder, statistics, &error))
        log_limited(&control->log_limit, clock_now(), LOG_LEVEL_WARNING, "%s", error.text);
}

static bool is_told_to_stop(struct control *control)
{
    struct signalfd_siginfo received;

    if (!control->waits[WAIT_SIGNAL].revents ||
        read(control->waits[WAIT_SIGNAL].fd, &received, sizeof(received)) != sizeof(received))
        return false;
    if (received.ssi_signo == SIGHUP)
        hang_up(control);
    return received.ssi_signo != SIGHUP;
}

static bool take_link_events(struct control *control)
{
    eventfd_t count;

    if (control->waits[WAIT_NETLINK].revents)
        link_watch_drain(control->waits[WAIT_NETLINK].fd);
    if (control->waits[WAIT_LINK_EVENT].revents)
        eventfd_read(control->waits[WAIT_LINK_EVENT].fd, &count);
    return control->waits[WAIT_NETLINK].revents || control->waits[WAIT_LINK_EVENT].revents;
}

static void serve(struct control *control)
{
    struct forwarder *forwarder = control->forwarder;
    usec_t next_alive = service_alive_interval() ? 0 : NEVER;
    struct subnet_watch *subnets = subnet_watch_create(&forwarder->subnets);

    service_ready();
    while (!is_told_to_stop(control)) {
        serve_requests(control);
        look_after_ports(control, take_link_events(control));
        subnet_watch_refresh(subnets);
        capture_serve(&control->capture, forwarder);
        if (clock_now() >= next_alive && !status_is_stuck(forwarder->status, STUCK_AFTER)) {
            service_alive();
            next_alive = clock_now() + service_alive_interval();
        }
        poll(control->waits, WAITS, (int)(tick_length(forwarder) / MILLISECOND));
    }
    service_stopping();
    subnet_watch_destroy(subnets);
    forwarder_set_capture(forwarder, NULL);
}

/* Forwarding matters more, so without the socket a change of ports waits for a restart. */
static int listen_for_requests(struct forwarder *forwarder)
{
    struct error error;
    int fd = request_listen(forwarder->run_dir, &error);

    if (fd < 0)
        log_warning("%s; a reload cannot change ports", error.text);
    forwarder->status->takes_requests = fd >= 0;
    return fd;
}

bool control_run(struct forwarder *forwarder, struct forwarder_setup *setup, struct error *error)
{
    struct control *control = xcalloc(1, sizeof(*control));
    sigset_t signals = awaited_signals();
    int signal_fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
    int netlink_fd = link_watch(error);
    bool ready =
        netlink_fd >= 0 && capture_create(&control->capture.file, forwarder->run_dir, error);

    control->forwarder = forwarder;
    control->setup = setup;
    standby_init(&control->standby, forwarder);
    control->waits[WAIT_REQUEST] =
        (struct pollfd){.fd = listen_for_requests(forwarder), .events = POLLIN};
    control->waits[WAIT_SIGNAL] = (struct pollfd){.fd = signal_fd, .events = POLLIN};
    control->waits[WAIT_NETLINK] = (struct pollfd){.fd = netlink_fd, .events = POLLIN};
    control->waits[WAIT_LINK_EVENT] =
        (struct pollfd){.fd = forwarder->link_event_fd, .events = POLLIN};
    if (ready) {
        look_after_ports(control, true);
        ready = status_publish(forwarder->run_dir, error);
    }
    if (ready) {
        log_info("ready: %u ports, %u workers, %s hugepages", forwarder->port_count,
                 forwarder->config.workers, forwarder->status->has_hugepages ? "with" : "without");
        serve(control);
    }
    standby_destroy(&control->standby);
    if (control->waits[WAIT_REQUEST].fd >= 0)
        close(control->waits[WAIT_REQUEST].fd);
    capture_close(&control->capture.file);
    if (netlink_fd >= 0)
        close(netlink_fd);
    close(signal_fd);
    free(control);
    return ready;
}
