#include "dataplane/forwarder/forwarder.h"

#include "dataplane/forwarder/linux/pages.h"
#include "dataplane/forwarder/port/lending.h"
#include "dataplane/forwarder/port/pool.h"
#include "dataplane/forwarder/slow_path.h"
#include "dataplane/forwarder/worker/capture.h"
#include "dataplane/forwarder/worker/worker.h"
#include "shared/base/memory.h"

#include <sys/eventfd.h>
#include <unistd.h>

#define ACKNOWLEDGE_PAUSE 50

_Static_assert(CONFIG_MAX_PORTS <= STATUS_MAX_PORTS && CONFIG_MAX_WORKERS <= STATUS_MAX_WORKERS,
               "every configuration fits the status file");

void forwarder_make_port(struct forwarder *forwarder, unsigned slot,
                         const struct config_interface *interface)
{
    port_init(&forwarder->ports[slot], slot, interface, forwarder->config.workers);
    forwarder->ports[slot].link_event_fd = forwarder->link_event_fd;
    forwarder->ports[slot].owner = forwarder->port_owner;
    forwarder->port_count = RTE_MAX(forwarder->port_count, slot + 1);
}

static void create_ports(struct forwarder *forwarder, const struct config *config)
{
    forwarder->ports = xcalloc(STATUS_MAX_PORTS, sizeof(*forwarder->ports));
    for (size_t i = 0; i < config->interface_count; i++)
        if (config->interfaces[i].port.kind != CONFIG_PORT_NONE)
            forwarder_make_port(forwarder, forwarder->port_count, &config->interfaces[i]);
    lending_plan(forwarder->ports, forwarder->port_count, 0);
}

struct forwarder *forwarder_create(const struct config *config, const char *run_dir,
                                   struct status *status)
{
    struct forwarder *forwarder = allocate_pages(sizeof(*forwarder));

    forwarder->run_dir = run_dir;
    forwarder->config = config->dataplane;
    forwarder->status = status;
    forwarder->link_event_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    pthread_mutex_init(&forwarder->lock, NULL);
    thread_init(&forwarder->slow_path, &status->slow_path);
    create_ports(forwarder, config);
    for (unsigned i = 0; i < forwarder->config.workers; i++)
        forwarder->workers[i] = worker_create(forwarder, i);
    status->port_count = forwarder->port_count;
    status->worker_count = forwarder->config.workers;
    return forwarder;
}

void forwarder_destroy(struct forwarder *forwarder)
{
    for (unsigned i = 0; i < forwarder->config.workers; i++)
        worker_destroy(forwarder->workers[i]);
    close(forwarder->slow_path.wake_fd);
    close(forwarder->link_event_fd);
    for (unsigned i = 0; i < forwarder->port_count; i++)
        rte_mempool_free(forwarder->ports[i].pool);
    pools_free_retired();
    free(forwarder->ports);
    free_pages(forwarder, sizeof(*forwarder));
}

/* The workers, and then the slow path. */
static struct forwarding_thread *thread_at(struct forwarder *forwarder, unsigned index)
{
    return index < forwarder->config.workers ? &forwarder->workers[index]->thread
                                             : &forwarder->slow_path;
}

/* Call with the lock held. */
static void hand_over_settings(struct forwarder *forwarder)
{
    uint32_t generation = __atomic_add_fetch(&forwarder->generation, 1, __ATOMIC_RELEASE);

    pthread_mutex_unlock(&forwarder->lock);
    for (unsigned i = 0; i <= forwarder->config.workers; i++)
        eventfd_write(thread_at(forwarder, i)->wake_fd, 1);
    for (unsigned i = 0; i <= forwarder->config.workers; i++) {
        const struct forwarding_thread *thread = thread_at(forwarder, i);
        while (thread->running &&
               __atomic_load_n(&thread->generation, __ATOMIC_ACQUIRE) != generation)
            usleep(ACKNOWLEDGE_PAUSE);
    }
}

void forwarder_publish(struct forwarder *forwarder)
{
    pthread_mutex_lock(&forwarder->lock);
    for (unsigned i = 0; i < forwarder->port_count; i++)
        if (&forwarder->ports[i] != forwarder->busy_port)
            forwarder->settings.ports[i] = forwarder->ports[i].state;
    forwarder->settings.port_count = forwarder->port_count;
    hand_over_settings(forwarder);
}

static void await_queue(struct forwarder *forwarder, const struct punt_queue *queue)
{
    uint32_t head = __atomic_load_n(&queue->head, __ATOMIC_ACQUIRE);

    while ((int32_t)(head - __atomic_load_n(&queue->tail, __ATOMIC_ACQUIRE)) > 0) {
        eventfd_write(forwarder->slow_path.wake_fd, 1);
        usleep(ACKNOWLEDGE_PAUSE);
    }
}

void forwarder_await_punts(struct forwarder *forwarder)
{
    for (unsigned i = 0; forwarder->slow_path.running && i < forwarder->config.workers; i++)
        for (unsigned kind = 0; kind < PUNT_CLASS_COUNT; kind++)
            await_queue(forwarder, &forwarder->workers[i]->punts.queues[kind]);
}

void forwarder_free_slot(struct forwarder *forwarder, unsigned slot)
{
    struct status *status = forwarder->status;

    forwarder->ports[slot] = (struct port){.index = slot, .state.tap_fd = -1};
    while (forwarder->port_count && !*forwarder->ports[forwarder->port_count - 1].name)
        forwarder->port_count--;
    pthread_mutex_lock(&forwarder->lock);
    forwarder->settings.ports[slot] = forwarder->ports[slot].state;
    forwarder->settings.port_serials[slot]++;
    if (forwarder->settings.capture && forwarder->settings.capture->request.port == slot)
        forwarder->settings.capture = NULL;
    pthread_mutex_unlock(&forwarder->lock);
    forwarder_publish(forwarder);

    /* The name goes first, so that no reader sees a port's counters fall. */
    __atomic_store_n(&status->ports[slot].name[0], '\0', __ATOMIC_SEQ_CST);
    status->port_count = forwarder->port_count;
    memset(&status->ports[slot], 0, sizeof(status->ports[slot]));
    memset(&status->devices[slot], 0, sizeof(status->devices[slot]));
    for (unsigned i = 0; i <= forwarder->config.workers; i++)
        thread_at(forwarder, i)->status->ports[slot] = (struct status_traffic){0};
}

static void wait_for_threads(void *forwarder)
{
    forwarder_publish(forwarder);
}

void forwarder_reap_pools(struct forwarder *forwarder)
{
    pools_reap(wait_for_threads, forwarder);
}

void forwarder_set_capture(struct forwarder *forwarder, const struct capture_session *capture)
{
    pthread_mutex_lock(&forwarder->lock);
    forwarder->settings.capture = capture;
    hand_over_settings(forwarder);
}

static int start_worker(struct forwarder *forwarder, unsigned index)
{
    struct worker *worker = forwarder->workers[index];
    pthread_attr_t attributes;

    pthread_attr_init(&attributes);
    if (index < forwarder->config.cpus.count) {
        cpu_set_t only;
        CPU_ZERO(&only);
        CPU_SET(forwarder->config.cpus.list[index], &only);
        pthread_attr_setaffinity_np(&attributes, sizeof(only), &only);
        worker->thread.status->cpu = forwarder->config.cpus.list[index];
    }
    int result = pthread_create(&worker->thread.id, &attributes, worker_run, worker);
    pthread_attr_destroy(&attributes);
    return result;
}

/* This thread, and the slow path after it, keep off the workers' CPUs if any other is left. */
static void avoid_worker_cpus(const struct config_cpus *cpus)
{
    cpu_set_t others;

    if (sched_getaffinity(0, sizeof(others), &others) != 0)
        return;
    for (uint32_t i = 0; i < cpus->count; i++)
        CPU_CLR(cpus->list[i], &others);
    if (CPU_COUNT(&others) > 0)
        sched_setaffinity(0, sizeof(others), &others);
}

bool forwarder_start_threads(struct forwarder *forwarder, struct error *error)
{
    unsigned workers = forwarder->config.workers;

    for (unsigned i = 0; i <= workers; i++) {
        struct forwarding_thread *thread = thread_at(forwarder, i);
        char name[24] = "slow-path";
        int result;
        if (i < workers) {
            snprintf(name, sizeof(name), "worker-%u", i);
            result = start_worker(forwarder, i);
        } else {
            avoid_worker_cpus(&forwarder->config.cpus);
            result = pthread_create(&thread->id, NULL, slow_path_run, forwarder);
        }
        if (result != 0)
            return error_set(error, "cannot start the thread %s: %s", name, strerror(result));
        thread->running = true;
        pthread_setname_np(thread->id, name);
    }
    return true;
}

void forwarder_stop_threads(struct forwarder *forwarder)
{
    pthread_mutex_lock(&forwarder->lock);
    forwarder->settings.stopping = true;
    hand_over_settings(forwarder);
    for (unsigned i = 0; i <= forwarder->config.workers; i++) {
        struct forwarding_thread *thread = thread_at(forwarder, i);
        if (thread->running)
            pthread_join(thread->id, NULL);
        thread->running = false;
    }
}
