#include "control/linux/survey/watch.h"

#include <event2/event.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <linux/netfilter/nfnetlink.h>

#include "control/linux/netlink/netlink.h"
#include "control/linux/survey/sources.h"
#include "control/linux/survey/survey.h"
#include "shared/base/clock.h"
#include "shared/base/memory.h"
#include "shared/base/thread.h"

#define POLL_INTERVAL SECOND
#define DOUBT_INTERVAL (100 * MILLISECOND)
#define QUEUE_BYTES (1 << 20) /* an overrun only causes a reading */
#define READS_PER_TURN 64
#define UNANNOUNCED                                                        \
    (ALL_SOURCES & ~SOURCE_BIT(SOURCE_NFTABLES) & ~SOURCE_BIT(SOURCE_TC) & \
     ~SOURCE_BIT(SOURCE_MACVLANS))

struct handoff {
    struct findings findings;
    unsigned serial; /* of the request for ports that it is, or answers */
};

struct survey_watch {
    /* The event base's. */
    struct findings current;
    unsigned current_serial; /* of the last request that it answers */
    struct event *result_event;
    void (*changed)(void *context);
    void *context;
    pthread_t thread;
    bool running;

    /* The thread's, once it runs. */
    struct survey *survey;
    struct netlink *route_socket, *netfilter_socket;
    struct findings reported;
    unsigned due; /* sources */
    unsigned taken_serial;

    /* Under the lock, except that a serial's only writer may read it. A handoff whose `ports` is
     * NULL has been taken. */
    pthread_mutex_t lock;
    struct handoff request, result;
    bool stopping;
    int thread_signal, result_signal;
};

static void copy_findings(struct findings *copy, const struct findings *findings)
{
    findings_reset(copy, findings->ports, findings->count);
    memcpy(copy->ports, findings->ports, findings->count * sizeof *findings->ports);
}

static bool same_findings(const struct findings *a, const struct findings *b)
{
    return a->count == b->count && !memcmp(a->ports, b->ports, a->count * sizeof *a->ports);
}

static struct handoff take(struct survey_watch *watch, struct handoff *handoff)
{
    pthread_mutex_lock(&watch->lock);
    struct handoff taken = *handoff;
    handoff->findings = (struct findings){0};
    pthread_mutex_unlock(&watch->lock);
    return taken;
}

static void note_route_change(void *context, const struct nlmsghdr *message)
{
    struct survey_watch *watch = context;
    if (message->nlmsg_type == RTM_NEWLINK || message->nlmsg_type == RTM_DELLINK) {
        watch->due |= macvlans_include(message) ? SOURCE_BIT(SOURCE_MACVLANS) : 0;
        return;
    }
    bool of_sysctls =
        message->nlmsg_type == RTM_NEWNETCONF || message->nlmsg_type == RTM_DELNETCONF;
    watch->due |= SOURCE_BIT(of_sysctls ? SOURCE_SETTINGS : SOURCE_TC);
}

/* Sets and the host's own rules change often, as under fail2ban, and decide nothing here. */
static void note_netfilter_change(void *context, const struct nlmsghdr *message)
{
    struct survey_watch *watch = context;
    if (survey_is_affected(watch->survey, message))
        watch->due |= SOURCE_BIT(SOURCE_NFTABLES);
}

/* After an overrun Linux drops all notifications until the queue is empty, so the reading must
 * follow that. A queue that is not emptied now is taken to have overrun. */
static void read_notifications(struct survey_watch *watch, struct netlink *socket,
                               netlink_handler *note, unsigned sources)
{
    enum netlink_status status = NETLINK_MORE;
    for (unsigned i = 0; i < READS_PER_TURN && status != NETLINK_DONE; i++) {
        status = netlink_receive(socket, note, watch);
        if (status == NETLINK_LOST)
            watch->due |= sources;
    }
    if (status != NETLINK_DONE)
        watch->due |= sources;
}

/* False when it is time to stop. */
static bool wait_for_work(struct survey_watch *watch, usec_t deadline)
{
    struct pollfd waits[] = {
        {watch->thread_signal, POLLIN, 0},
        {netlink_descriptor(watch->route_socket), POLLIN, 0},
        {watch->netfilter_socket ? netlink_descriptor(watch->netfilter_socket) : -1, POLLIN, 0},
    };
    usec_t left = deadline - clock_now();
    poll(waits, COUNT_OF(waits), left > 0 ? (int)(left / MILLISECOND) + 1 : 0);
    if (waits[1].revents)
        read_notifications(watch, watch->route_socket, note_route_change,
                           SOURCE_BIT(SOURCE_TC) | SOURCE_BIT(SOURCE_SETTINGS) |
                               SOURCE_BIT(SOURCE_MACVLANS));
    if (waits[2].revents)
        read_notifications(watch, watch->netfilter_socket, note_netfilter_change,
                           SOURCE_BIT(SOURCE_NFTABLES));

    eventfd_read(watch->thread_signal, &(eventfd_t){0});
    struct handoff request = take(watch, &watch->request);
    if (request.findings.ports) {
        survey_set_ports(watch->survey, request.findings.ports, request.findings.count);
        watch->taken_serial = request.serial;
        watch->due = ALL_SOURCES;
    }
    free(request.findings.ports);
    pthread_mutex_lock(&watch->lock);
    bool stopping = watch->stopping;
    pthread_mutex_unlock(&watch->lock);
    return !stopping;
}

static void report(struct survey_watch *watch, const struct findings *findings)
{
    if (watch->result.serial == watch->taken_serial && same_findings(findings, &watch->reported))
        return;
    copy_findings(&watch->reported, findings);
    pthread_mutex_lock(&watch->lock);
    copy_findings(&watch->result.findings, findings);
    watch->result.serial = watch->taken_serial;
    pthread_mutex_unlock(&watch->lock);
    eventfd_write(watch->result_signal, 1);
}

static void *run_thread(void *context)
{
    struct survey_watch *watch = context;
    usec_t next_poll = clock_now() + POLL_INTERVAL;
    while (wait_for_work(watch, survey_in_doubt(watch->survey)
                                    ? earlier(next_poll, clock_now() + DOUBT_INTERVAL)
                                    : next_poll)) {
        if (clock_now() >= next_poll) {
            watch->due |= UNANNOUNCED | (watch->netfilter_socket ? 0 : SOURCE_BIT(SOURCE_NFTABLES));
            watch->due |= survey_sources_to_poll(watch->survey);
            next_poll = clock_now() + POLL_INTERVAL;
        }
        if (watch->due || survey_in_doubt(watch->survey))
            report(watch, survey_read(watch->survey, watch->due));
        watch->due = 0;
    }
    return NULL;
}

void survey_watch_collect(struct survey_watch *watch)
{
    struct handoff result = take(watch, &watch->result);
    if (!result.findings.ports)
        return;
    bool changed = !same_findings(&result.findings, &watch->current);
    free(watch->current.ports);
    watch->current = result.findings;
    watch->current_serial = result.serial;
    if (changed)
        watch->changed(watch->context);
}

static void on_result(evutil_socket_t descriptor, short what, void *watch)
{
    (void)what;
    eventfd_read(descriptor, &(eventfd_t){0});
    survey_watch_collect(watch);
}

static bool subscribe(struct survey_watch *watch, struct error *error)
{
    static const unsigned route_groups[] = {RTNLGRP_TC, RTNLGRP_IPV4_NETCONF, RTNLGRP_LINK};
    static const unsigned netfilter_groups[] = {NFNLGRP_NFTABLES};
    struct error absent;
    watch->netfilter_socket = netlink_open_bus(NETLINK_NETFILTER, &absent);
    if (watch->netfilter_socket &&
        !netlink_subscribe(watch->netfilter_socket, netfilter_groups, 1, QUEUE_BYTES, &absent)) {
        netlink_close(watch->netfilter_socket);
        watch->netfilter_socket = NULL;
    }
    watch->route_socket = netlink_open(error);
    return watch->route_socket && netlink_subscribe(watch->route_socket, route_groups,
                                                    COUNT_OF(route_groups), QUEUE_BYTES, error);
}

static bool start_thread(struct survey_watch *watch, struct error *error)
{
    int failure = thread_start(&watch->thread, run_thread, watch);
    watch->running = !failure;
    return watch->running ||
           error_set(error, "cannot start the thread that watches the firewall: %s",
                     strerror(failure));
}

static bool begin(struct survey_watch *watch, struct event_base *base, struct error *error)
{
    if (watch->thread_signal < 0 || watch->result_signal < 0)
        return error_set(error, "cannot watch the firewall: no descriptor is left");
    if (!subscribe(watch, error))
        return false;
    copy_findings(&watch->reported, survey_read(watch->survey, ALL_SOURCES));
    copy_findings(&watch->current, &watch->reported);
    watch->result_event =
        event_new(base, watch->result_signal, EV_READ | EV_PERSIST, on_result, watch);
    event_add(watch->result_event, NULL);
    return start_thread(watch, error);
}

struct survey_watch *survey_watch_start(struct event_base *base, bool own_xdp,
                                        const struct surveyed_port *ports, size_t count,
                                        void (*changed)(void *context), void *context,
                                        struct error *error)
{
    struct survey_watch *watch = xcalloc(1, sizeof *watch);
    watch->changed = changed;
    watch->context = context;
    watch->survey = survey_create(own_xdp);
    watch->thread_signal = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    watch->result_signal = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    pthread_mutex_init(&watch->lock, NULL);
    survey_set_ports(watch->survey, ports, count);
    if (begin(watch, base, error))
        return watch;
    survey_watch_stop(watch);
    return NULL;
}

void survey_watch_stop(struct survey_watch *watch)
{
    if (!watch)
        return;
    if (watch->running) {
        pthread_mutex_lock(&watch->lock);
        watch->stopping = true;
        pthread_mutex_unlock(&watch->lock);
        eventfd_write(watch->thread_signal, 1);
        pthread_join(watch->thread, NULL);
    }
    if (watch->result_event)
        event_free(watch->result_event);
    close(watch->thread_signal);
    close(watch->result_signal);
    netlink_close(watch->route_socket);
    netlink_close(watch->netfilter_socket);
    survey_destroy(watch->survey);
    pthread_mutex_destroy(&watch->lock);
    free(watch->current.ports);
    free(watch->reported.ports);
    free(watch->request.findings.ports);
    free(watch->result.findings.ports);
    free(watch);
}

void survey_watch_ports(struct survey_watch *watch, const struct surveyed_port *ports, size_t count)
{
    pthread_mutex_lock(&watch->lock);
    findings_reset(&watch->request.findings, ports, count);
    watch->request.serial++;
    pthread_mutex_unlock(&watch->lock);
    eventfd_write(watch->thread_signal, 1);
}

bool survey_watch_busy(const struct survey_watch *watch)
{
    return watch->current_serial != watch->request.serial;
}

const struct surveyed_port *survey_watch_find(const struct survey_watch *watch, uint32_t ifindex,
                                              const char *name)
{
    size_t position = findings_position(&watch->current, ifindex);
    const struct surveyed_port *port = &watch->current.ports[position];
    return position < watch->current.count && !strcmp(port->name, name) ? port : NULL;
}
