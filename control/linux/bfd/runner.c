#include "control/linux/bfd/runner.h"

#include "control/linux/bfd/ping.h"
#include "control/linux/bfd/udp.h"
#include "control/linux/netlink/sysctl.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"
#include "shared/base/table.h"
#include "shared/base/thread.h"

#include <errno.h>
#include <event2/event.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <unistd.h>

/* Linux can hold a CPU for longer than a detection time, as when it walks a full routing table, and
 * leaves even a real-time thread waiting there. So two run, on different CPUs, and whichever wakes
 * first does the work. */
#define THREADS 2
/* They have real-time priority, so a flood must not keep them running: each rests after this. */
#define PACKETS_PER_TURN 256
#define FLOOD_REST (MILLISECOND / 2)

struct sender {
    struct bfd_peer peer;
    int socket;
    struct ip_address announced; /* our address, as the clients give it */
    struct ip_address source;    /* that, or the one at which the peer has addressed us */
};

struct runner_thread {
    struct bfd_runner *runner;
    pthread_t id;
    cpu_set_t cpus;
    int signal;
    usec_t wakes; /* under the runner's lock */
};

struct bfd_runner {
    void (*handler)(void *context);
    void *context;
    struct log_limit log_limit;
    struct event *events_waiting;
    int events_signal;
    struct runner_thread threads[THREADS];
    unsigned thread_count;
    bool cannot_listen[IP_FAMILIES];

    pthread_mutex_t lock; /* guards all that follows */
    struct bfd *bfd;
    int listeners[IP_FAMILIES];
    int pingers[IP_FAMILIES];
    struct table senders;
    bool stopping;
};

static void send_packet(void *context, const struct bfd_peer *peer, const uint8_t *packet,
                        size_t length)
{
    const struct bfd_runner *runner = context;
    const struct sender *sender = table_find(&runner->senders, peer);
    bfd_udp_send(sender->socket, &sender->source, peer, BFD_PORT, packet, length);
}

/* Without a socket no ping is ever answered, and so none is relied on. */
static void send_ping(void *context, const struct bfd_peer *peer, uint64_t token)
{
    struct bfd_runner *runner = context;
    int *pinger = &runner->pingers[peer->address.family];
    if (*pinger < 0)
        *pinger = bfd_ping_open(peer->address.family);
    if (*pinger >= 0)
        bfd_ping_send(*pinger, peer, token);
}

static void signal_events(void *context)
{
    const struct bfd_runner *runner = context;
    eventfd_write(runner->events_signal, 1);
}

/* Returns whether more may be waiting. */
static bool receive_packets(struct bfd_runner *runner, int listener)
{
    for (int count = 0; count < PACKETS_PER_TURN; count++) {
        uint8_t bytes[UINT8_MAX];
        struct bfd_arrival arrival;
        ssize_t length =
            listener < 0 ? -1 : bfd_udp_receive(listener, &arrival, bytes, sizeof(bytes));
        if (length < 0)
            return false;
        const struct bfd_peer *starting =
            bfd_receive(runner->bfd, &arrival.from, arrival.ttl, bytes, length, clock_now());
        /* Of several addresses in our hellos, the peer may have chosen another than we would. */
        if (starting && !ip_address_is_zero(&arrival.to) &&
            starting->address.family == arrival.to.family)
            ((struct sender *)table_find(&runner->senders, starting))->source = arrival.to;
    }
    return true;
}

static bool receive_pings(struct bfd_runner *runner, int pinger)
{
    for (int count = 0; count < PACKETS_PER_TURN; count++) {
        struct bfd_peer from;
        uint64_t token;
        if (pinger < 0 || !bfd_ping_receive(pinger, &from, &token))
            return false;
        bfd_ping_answered(runner->bfd, &from, token, clock_now());
    }
    return true;
}

static void wait_until(usec_t deadline, struct pollfd *sources, size_t count)
{
    usec_t wait = MAX(deadline - clock_now(), 0);
    struct timespec timeout = {wait / SECOND, wait % SECOND * 1000};
    ppoll(sources, count, deadline == NEVER ? NULL : &timeout, NULL);
}

/* Under the lock. */
static void wake_threads_by(struct bfd_runner *runner, usec_t deadline)
{
    for (unsigned i = 0; i < runner->thread_count; i++) {
        if (runner->threads[i].wakes > deadline) {
            runner->threads[i].wakes = deadline;
            eventfd_write(runner->threads[i].signal, 1);
        }
    }
}

static void *run_thread(void *argument)
{
    struct runner_thread *thread = argument;
    struct bfd_runner *runner = thread->runner;
    sched_setaffinity(0, sizeof(thread->cpus), &thread->cpus);
    /* Without the privilege it still works, and is only more likely to be late on a busy host. */
    pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){1});
    pthread_mutex_lock(&runner->lock);
    while (!runner->stopping) {
        /* Timers are judged at a time before the sockets were read: a pause of this thread must
         * not look like the peer's silence. */
        usec_t now = clock_now();
        bool flooded = false;
        for (int family = 0; family < IP_FAMILIES; family++) {
            flooded |= receive_packets(runner, runner->listeners[family]);
            flooded |= receive_pings(runner, runner->pingers[family]);
        }
        usec_t deadline = thread->wakes = bfd_run(runner->bfd, now);
        wake_threads_by(runner, deadline);
        struct pollfd sources[] = {{.fd = thread->signal, .events = POLLIN},
                                   {.fd = runner->listeners[IP_V4], .events = POLLIN},
                                   {.fd = runner->listeners[IP_V6], .events = POLLIN},
                                   {.fd = runner->pingers[IP_V4], .events = POLLIN},
                                   {.fd = runner->pingers[IP_V6], .events = POLLIN}};
        pthread_mutex_unlock(&runner->lock);

        if (flooded)
            usleep(FLOOD_REST);
        wait_until(deadline, sources, COUNT_OF(sources));
        if (sources[0].revents)
            eventfd_read(thread->signal, &(eventfd_t){0});
        pthread_mutex_lock(&runner->lock);
    }
    pthread_mutex_unlock(&runner->lock);
    return NULL;
}

static void on_events_signal(evutil_socket_t signal, short what, void *argument)
{
    (void)what;
    const struct bfd_runner *runner = argument;
    eventfd_read(signal, &(eventfd_t){0});
    runner->handler(runner->context);
}

struct bfd_runner *bfd_runner_create(struct event_base *base, void (*handler)(void *context),
                                     void *context)
{
    struct bfd_runner *runner = xmalloc(sizeof(*runner));
    *runner = (struct bfd_runner){.handler = handler,
                                  .context = context,
                                  .events_signal = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                                  .listeners = {-1, -1},
                                  .pingers = {-1, -1},
                                  .senders = TABLE_OF(struct sender, peer)};
    runner->bfd = bfd_create(&(struct bfd_callbacks){runner, send_packet, send_ping, signal_events},
                             arc4random());
    runner->events_waiting =
        event_new(base, runner->events_signal, EV_READ | EV_PERSIST, on_events_signal, runner);
    event_add(runner->events_waiting, NULL);

    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&runner->lock, &attributes);
    pthread_mutexattr_destroy(&attributes);
    return runner;
}

void bfd_runner_destroy(struct bfd_runner *runner)
{
    pthread_mutex_lock(&runner->lock);
    runner->stopping = true;
    wake_threads_by(runner, 0);
    pthread_mutex_unlock(&runner->lock);
    for (unsigned i = 0; i < runner->thread_count; i++)
        pthread_join(runner->threads[i].id, NULL);
    for (unsigned i = 0; i < runner->thread_count; i++)
        close(runner->threads[i].signal);

    TABLE_FOREACH(const struct sender, sender, &runner->senders)
        close(sender->socket);
    for (int family = 0; family < IP_FAMILIES; family++) {
        if (runner->listeners[family] >= 0)
            close(runner->listeners[family]);
        if (runner->pingers[family] >= 0)
            close(runner->pingers[family]);
    }
    event_free(runner->events_waiting);
    close(runner->events_signal);
    table_clear(&runner->senders);
    bfd_destroy(runner->bfd);
    pthread_mutex_destroy(&runner->lock);
    free(runner);
}

/* Gives how many threads are to run. */
static unsigned divide_cpus(struct bfd_runner *runner)
{
    cpu_set_t allowed = {0};
    sched_getaffinity(0, sizeof(allowed), &allowed);
    unsigned count = 0;
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, &allowed)) {
            cpu_set_t *share = &runner->threads[count++ % THREADS].cpus;
            CPU_SET(cpu, share);
        }
    }
    return count == 1 ? 1 : THREADS;
}

static int start_thread(struct bfd_runner *runner)
{
    struct runner_thread *thread = &runner->threads[runner->thread_count];
    thread->runner = runner;
    thread->signal = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (thread->signal < 0)
        return errno;
    int failure = thread_start(&thread->id, run_thread, thread);
    if (failure)
        close(thread->signal);
    else
        runner->thread_count++;
    return failure;
}

static bool start_threads(struct bfd_runner *runner, struct error *error)
{
    if (runner->thread_count)
        return true;
    int failure = 0;
    for (unsigned left = divide_cpus(runner); left && !failure; left--)
        failure = start_thread(runner);
    return runner->thread_count ||
           error_set(error, "BFD cannot start its thread: %s.", strerror(failure));
}

static bool open_sockets(struct bfd_runner *runner, const struct bfd_peer *peer,
                         struct error *error)
{
    int *listener = &runner->listeners[peer->address.family];
    if (*listener < 0) {
        *listener = bfd_udp_listen(peer->address.family, error);
        wake_threads_by(runner, 0); /* to poll it */
    }
    runner->cannot_listen[peer->address.family] = *listener < 0;
    if (*listener < 0)
        return false;
    if (table_find(&runner->senders, peer))
        return true;
    int socket = bfd_udp_open(peer, error);
    if (socket >= 0)
        ((struct sender *)table_insert(&runner->senders, peer, NULL))->socket = socket;
    return socket >= 0;
}

static struct bfd *lock(void *context)
{
    struct bfd_runner *runner = context;
    pthread_mutex_lock(&runner->lock);
    return runner->bfd;
}

static void unlock(void *context)
{
    struct bfd_runner *runner = context;
    struct error error;
    usec_t deadline = bfd_deadline(runner->bfd);
    /* A restored failure is pinged, though it has no session. */
    bool runs = deadline == NEVER || start_threads(runner, &error);
    wake_threads_by(runner, deadline);
    pthread_mutex_unlock(&runner->lock);
    if (!runs)
        log_limited(&runner->log_limit, clock_now(), LOG_LEVEL_ERROR, "%s", error.text);
}

static bool open_peer(void *context, const struct bfd_peer *peer, const struct ip_address *source)
{
    struct bfd_runner *runner = context;
    struct error error;
    pthread_mutex_lock(&runner->lock);
    bool ready = start_threads(runner, &error) && open_sockets(runner, peer, &error);
    if (ready) {
        struct sender *sender = table_find(&runner->senders, peer);
        if (ip_address_compare(&sender->announced, source) != 0)
            sender->source = sender->announced = *source;
    }
    pthread_mutex_unlock(&runner->lock);
    if (!ready)
        log_limited(&runner->log_limit, clock_now(), LOG_LEVEL_ERROR, "%s", error.text);
    return ready;
}

static void close_peer(void *context, const struct bfd_peer *peer)
{
    struct bfd_runner *runner = context;
    pthread_mutex_lock(&runner->lock);
    int socket = ((const struct sender *)table_find(&runner->senders, peer))->socket;
    table_remove(&runner->senders, peer);
    pthread_mutex_unlock(&runner->lock);
    close(socket);
}

static struct ip_address source_for(void *context, const struct bfd_peer *peer)
{
    struct bfd_runner *runner = context;
    pthread_mutex_lock(&runner->lock);
    struct ip_address source = ((const struct sender *)table_find(&runner->senders, peer))->source;
    pthread_mutex_unlock(&runner->lock);
    return source;
}

static bool can_listen(void *context, enum ip_family family)
{
    const struct bfd_runner *runner = context;
    return !runner->cannot_listen[family];
}

static enum rp_filter rp_filter_of(void *context, const struct interface *interface)
{
    (void)context;
    char name[sizeof("ipv4/conf//rp_filter") + IF_NAMESIZE];
    snprintf(name, sizeof(name), "ipv4/conf/%s/rp_filter", interface->name);
    int own = sysctl_get(name, RP_FILTER_OFF);
    int all = sysctl_get("ipv4/conf/all/rp_filter", RP_FILTER_OFF);
    return MAX(own, all);
}

struct bfd_transport bfd_runner_transport(struct bfd_runner *runner)
{
    return (struct bfd_transport){.context = runner,
                                  .lock = lock,
                                  .unlock = unlock,
                                  .open = open_peer,
                                  .close = close_peer,
                                  .source = source_for,
                                  .can_listen = can_listen,
                                  .rp_filter = rp_filter_of};
}
