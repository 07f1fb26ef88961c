/* What the forwarder's threads share.
 *
 * Workers move packets between ports. The slow path moves them between ports and Linux. The control
 * thread, which is the main one, does whatever may block. It alone changes ports and settings, and
 * the others work from copies that they renew between bursts. */
#pragma once

#include "dataplane/forwarder/port/port.h"
#include "shared/packet/subnets.h"
#include "shared/status/capture.h"

struct capture_session;

struct forwarder_settings {
    struct port_state ports[STATUS_MAX_PORTS];
    unsigned port_count;
    uint32_t port_serials[STATUS_MAX_PORTS]; /* each changes when its slot is freed */
    const struct capture_session *capture;   /* NULL while nobody captures */
    bool stopping;
};

/* A worker or the slow path. */
struct forwarding_thread {
    _Alignas(RTE_CACHE_LINE_SIZE) bool sleeping;
    int wake_fd;
    uint32_t generation; /* of its settings */
    bool running;
    pthread_t id;
    struct status_thread *status;
    struct forwarder_settings settings;
};

struct forwarder {
    const char *run_dir;
    struct config_dataplane config;
    struct status *status;
    struct port *ports;  /* STATUS_MAX_PORTS slots; one without a name is free */
    unsigned port_count; /* up to the last that is in use. The threads have it in their settings. */
    unsigned spare_ports; /* see lending_plan() */
    struct port_owner *port_owner;
    const struct port *busy_port; /* in a driver's hands, so that its state is not to be read */
    struct worker *workers[STATUS_MAX_WORKERS];
    int link_event_fd; /* asks the control thread to look at the links */

    uint32_t generation;
    pthread_mutex_t lock; /* covers `settings` */
    struct forwarder_settings settings;

    struct forwarding_thread slow_path;
    struct subnet_table subnets; /* the control thread's to write, and read without a lock */
};

static inline bool thread_is_outdated(const struct forwarding_thread *thread,
                                      const struct forwarder *forwarder)
{
    return thread->generation != __atomic_load_n(&forwarder->generation, __ATOMIC_ACQUIRE);
}

/* For a forwarding thread: copy the settings, let go of what they no longer name, acknowledge. */
uint32_t thread_copy_settings(struct forwarding_thread *thread, struct forwarder *forwarder);
void thread_acknowledge(struct forwarding_thread *thread, uint32_t generation);
void thread_init(struct forwarding_thread *thread, struct status_thread *status);
