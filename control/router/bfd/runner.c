#include "control/router/bfd/runner.h"

#include "control/router/bfd/ping.h"
#include "control/router/bfd/udp.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"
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
    struct ip_address announced; /* our address in hellos */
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
    const char *run_dir;
    bfd_news_handler *handler;
    void *context;
    struct log_limit log_limit;
    struct event *news_event;
    int news_signal;
    struct runner_thread threads[THREADS];
    unsigned thread_count;
    bool cannot_listen[IP_FAMILIES];

    pthread_mutex_t lock; /* guards all that follows */
    struct bfd *bfd;
    int listeners[IP_FAMILIES];
    int pingers[IP_FAMILIES];
    struct table senders;
    struct table news;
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

static void note_verdict(void *context, const struct bfd_peer *peer)
{
    struct bfd_runner *runner = context;
    table_insert(&runner->news, peer, NULL);
    eventfd_write(runner->news_signal, 1);
}

static void note_change(void *context, const struct bfd_peer *peer, bool up, bool failed)
{
    struct bfd_runner *runner = context;
    struct bfd_news *news = table_insert(&runner->news, peer, NULL);
    news->moved = true;
    news->up = up;
    news->failed |= failed;
    if (failed)
        news->independent = bfd_is_independent(runner->bfd, peer);
    eventfd_write(runner->news_signal, 1);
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
        if (runner->threads[i].wakes > deadline)
            eventfd_write(runner->threads[i].signal, 1);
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

static void save(struct bfd_runner *runner, const char *name,
                 uint8_t *(*encode)(const struct bfd *bfd, size_t *size))
{
    size_t size;
    struct error error;
    pthread_mutex_lock(&runner->lock);
    uint8_t *state = encode(runner->bfd, &size);
    pthread_mutex_unlock(&runner->lock);
    if (!rundir_rewrite(runner->run_dir, name, state, size, &error))
        log_limited(&runner->log_limit, clock_now(), LOG_LEVEL_WARNING, "%s", error.text);
    free(state);
}

static void deliver_news(evutil_socket_t signal, short what, void *argument)
{
    (void)what;
    struct bfd_runner *runner = argument;
    eventfd_read(signal, &(eventfd_t){0});
    pthread_mutex_lock(&runner->lock);
    struct table all = runner->news;
    runner->news = TABLE_OF(struct bfd_news, peer);
    pthread_mutex_unlock(&runner->lock);

    runner->handler(runner->context, (const struct bfd_news *)all.entries, all.count);
    TABLE_FOREACH(const struct bfd_news, news, &all) {
        if (!news->moved)
            continue;
        log_limited(&runner->log_limit, clock_now(),
                    news->failed ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO,
                    "The BFD session with %s %s.", ip_address_text(&news->peer.address).text,
                    news->failed ? "has failed"
                    : news->up   ? "is up"
                                 : "was shut down");
    }
    table_clear(&all);
    save(runner, BFD_STATE_FILE, bfd_save);
    save(runner, BFD_FAILURES_FILE, bfd_save_failures);
}

struct bfd_runner *bfd_runner_create(struct event_base *base, const char *run_dir,
                                     bfd_news_handler *handler, void *context)
{
    struct bfd_runner *runner = xmalloc(sizeof(*runner));
    *runner = (struct bfd_runner){.run_dir = run_dir,
                                  .handler = handler,
                                  .context = context,
                                  .news_signal = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                                  .listeners = {-1, -1},
                                  .pingers = {-1, -1},
                                  .senders = TABLE_OF(struct sender, peer),
                                  .news = TABLE_OF(struct bfd_news, peer)};
    runner->bfd =
        bfd_create(&(struct bfd_callbacks){runner, send_packet, note_change}, arc4random());
    bfd_follow_paths(runner->bfd, &(struct bfd_path_callbacks){note_verdict, send_ping});
    runner->news_event =
        event_new(base, runner->news_signal, EV_READ | EV_PERSIST, deliver_news, runner);
    event_add(runner->news_event, NULL);

    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&runner->lock, &attributes);
    pthread_mutexattr_destroy(&attributes);
    return runner;
}

void bfd_runner_end_sessions(struct bfd_runner *runner)
{
    TABLE_FOREACH(const struct sender, sender, &runner->senders)
        bfd_runner_forget(runner, &sender->peer);
    unlink(rundir_path(runner->run_dir, BFD_STATE_FILE).text);
    unlink(rundir_path(runner->run_dir, BFD_FAILURES_FILE).text);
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
    event_free(runner->news_event);
    close(runner->news_signal);
    table_clear(&runner->senders);
    table_clear(&runner->news);
    bfd_destroy(runner->bfd);
    pthread_mutex_destroy(&runner->lock);
    free(runner);
}

/* Gives how many threads are to run. */
static unsigned deal_cpus(struct bfd_runner *runner)
{
    cpu_set_t allowed = {0};
    sched_getaffinity(0, sizeof(allowed), &allowed);
    unsigned dealt = 0;
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, &allowed)) {
            cpu_set_t *hand = &runner->threads[dealt++ % THREADS].cpus;
            CPU_SET(cpu, hand);
        }
    }
    return dealt == 1 ? 1 : THREADS;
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
    for (unsigned left = deal_cpus(runner); left && !failure; left--)
        failure = start_thread(runner);
    return runner->thread_count ||
           error_set(error, "BFD cannot start its thread: %s.", strerror(failure));
}

static bool open_sockets(struct bfd_runner *runner, const struct bfd_peer *peer,
                         struct error *error)
{
    int *listener = &runner->listeners[peer->address.family];
    if (*listener < 0)
        *listener = bfd_udp_listen(peer->address.family, error);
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

bool bfd_runner_can_listen(const struct bfd_runner *runner, enum ip_family family)
{
    return !runner->cannot_listen[family];
}

bool bfd_runner_watch(struct bfd_runner *runner, const struct bfd_peer *peer,
                      const struct ip_address *source, const struct bfd_settings *settings)
{
    struct error error;
    pthread_mutex_lock(&runner->lock);
    bool ready = start_threads(runner, &error) && open_sockets(runner, peer, &error);
    if (ready) {
        struct sender *sender = table_find(&runner->senders, peer);
        if (ip_address_compare(&sender->announced, source) != 0)
            sender->source = sender->announced = *source;
        bfd_watch(runner->bfd, peer, settings, clock_now());
    }
    wake_threads_by(runner, 0);
    pthread_mutex_unlock(&runner->lock);
    if (!ready)
        log_limited(&runner->log_limit, clock_now(), LOG_LEVEL_ERROR, "%s", error.text);
    return ready;
}

void bfd_runner_forget(struct bfd_runner *runner, const struct bfd_peer *peer)
{
    pthread_mutex_lock(&runner->lock);
    const struct sender *sender = table_find(&runner->senders, peer);
    if (sender) {
        bfd_forget(runner->bfd, peer, clock_now());
        close(sender->socket);
        table_remove(&runner->news, peer);
        /* A failure that is remembered must be saved, and pinged. */
        if (bfd_path_state(runner->bfd, peer, clock_now()) != BFD_PATH_UNKNOWN) {
            note_verdict(runner, peer);
            wake_threads_by(runner, 0);
        }
        table_remove(&runner->senders, peer);
    }
    pthread_mutex_unlock(&runner->lock);
}

void bfd_runner_fail(struct bfd_runner *runner, const struct bfd_peer *peer)
{
    pthread_mutex_lock(&runner->lock);
    bfd_fail(runner->bfd, peer, clock_now());
    pthread_mutex_unlock(&runner->lock);
}

enum bfd_path_state bfd_runner_verdict(struct bfd_runner *runner, const struct bfd_peer *peer)
{
    pthread_mutex_lock(&runner->lock);
    enum bfd_path_state verdict = bfd_path_state(runner->bfd, peer, clock_now());
    pthread_mutex_unlock(&runner->lock);
    return verdict;
}

void bfd_runner_forgive_link(struct bfd_runner *runner, uint32_t ifindex)
{
    pthread_mutex_lock(&runner->lock);
    bfd_forgive_link(runner->bfd, ifindex);
    pthread_mutex_unlock(&runner->lock);
}

bool bfd_runner_slow_down(struct bfd_runner *runner)
{
    pthread_mutex_lock(&runner->lock);
    bool agreed = bfd_slow_down(runner->bfd, clock_now());
    pthread_mutex_unlock(&runner->lock);
    return agreed;
}

bool bfd_runner_restore(struct bfd_runner *runner, const uint8_t *state, size_t size,
                        struct error *error)
{
    pthread_mutex_lock(&runner->lock);
    bool restored = bfd_restore(runner->bfd, state, size, error);
    pthread_mutex_unlock(&runner->lock);
    return restored;
}

bool bfd_runner_restore_failures(struct bfd_runner *runner, const uint8_t *state, size_t size,
                                 struct error *error)
{
    pthread_mutex_lock(&runner->lock);
    bool restored = start_threads(runner, error) &&
                    bfd_restore_failures(runner->bfd, state, size, clock_now(), error);
    pthread_mutex_unlock(&runner->lock);
    return restored;
}

void bfd_runner_end_restore(struct bfd_runner *runner)
{
    pthread_mutex_lock(&runner->lock);
    bfd_end_restore(runner->bfd);
    pthread_mutex_unlock(&runner->lock);
}

json_t *bfd_runner_rows(struct bfd_runner *runner, bfd_obstacle_finder *find, const void *context)
{
    json_t *rows = json_array();
    for (size_t position = 0; position < runner->senders.count; position++) {
        pthread_mutex_lock(&runner->lock);
        struct bfd_status status = bfd_session_status(runner->bfd, position);
        struct sender sender = *(struct sender *)table_find(&runner->senders, &status.peer);
        pthread_mutex_unlock(&runner->lock);
        json_array_append_new(rows, bfd_show_session(&status, &sender.source, find, context));
    }
    return rows;
}

struct bfd_counters bfd_runner_counters(struct bfd_runner *runner)
{
    pthread_mutex_lock(&runner->lock);
    struct bfd_counters counters = *bfd_counters(runner->bfd);
    pthread_mutex_unlock(&runner->lock);
    return counters;
}
