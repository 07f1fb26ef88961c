#include "dataplane/forwarder/worker/threads.h"

#include <sys/eventfd.h>

void thread_init(struct forwarding_thread *thread, struct status_thread *status)
{
    thread->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    thread->status = status;
    status->cpu = -1;
    status->heartbeat = clock_now();
}

uint32_t thread_copy_settings(struct forwarding_thread *thread, struct forwarder *forwarder)
{
    pthread_mutex_lock(&forwarder->lock);
    thread->settings = forwarder->settings;
    uint32_t generation = forwarder->generation;
    pthread_mutex_unlock(&forwarder->lock);
    return generation;
}

void thread_acknowledge(struct forwarding_thread *thread, uint32_t generation)
{
    __atomic_store_n(&thread->generation, generation, __ATOMIC_RELEASE);
}
