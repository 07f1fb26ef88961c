#include "shared/fib/rcu.h"

#include <bpf/bpf.h>
#include <stdatomic.h>
#include <unistd.h>

#include "shared/base/memory.h"
#include "shared/base/thread.h"
#include "shared/fib/maps.h"

struct fib_rcu {
    struct fib_map outer, inner;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    uint64_t requested; /* under the lock */
    bool stopping;      /* likewise */
    _Atomic uint64_t passed;
};

/* Returns 0 when it is time to stop. */
static uint64_t next_request(struct fib_rcu *rcu)
{
    pthread_mutex_lock(&rcu->lock);
    while (!rcu->stopping && rcu->requested == atomic_load(&rcu->passed))
        pthread_cond_wait(&rcu->wake, &rcu->lock);
    uint64_t ticket = rcu->stopping ? 0 : rcu->requested;
    pthread_mutex_unlock(&rcu->lock);
    return ticket;
}

static void *serve(void *argument)
{
    struct fib_rcu *rcu = argument;
    uint32_t key = 0;
    for (uint64_t ticket = next_request(rcu); ticket; ticket = next_request(rcu)) {
        if (bpf_map_update_elem(rcu->outer.descriptor, &key, &rcu->inner.descriptor, BPF_ANY) == 0)
            atomic_store(&rcu->passed, ticket);
        else
            usleep(10000);
    }
    return NULL;
}

static void destroy(struct fib_rcu *rcu)
{
    if (rcu->outer.id)
        close(rcu->outer.descriptor);
    if (rcu->inner.id)
        close(rcu->inner.descriptor);
    free(rcu);
}

struct fib_rcu *fib_rcu_start(struct error *error)
{
    struct fib_rcu *rcu = xmalloc(sizeof(*rcu));
    *rcu = (struct fib_rcu){.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};
    if (fib_map_create_tables(&rcu->outer, 0, error) &&
        fib_map_create_array(&rcu->inner, 0, sizeof(uint64_t), 1, true, error)) {
        if (thread_start(&rcu->thread, serve, rcu) == 0)
            return rcu;
        error_format(error, "cannot start a thread for the FIB; raise the limit on tasks");
    }
    destroy(rcu);
    return NULL;
}

void fib_rcu_stop(struct fib_rcu *rcu)
{
    pthread_mutex_lock(&rcu->lock);
    rcu->stopping = true;
    pthread_cond_signal(&rcu->wake);
    pthread_mutex_unlock(&rcu->lock);
    pthread_join(rcu->thread, NULL);
    destroy(rcu);
}

void fib_rcu_request(struct fib_rcu *rcu, uint64_t ticket)
{
    pthread_mutex_lock(&rcu->lock);
    rcu->requested = ticket;
    pthread_cond_signal(&rcu->wake);
    pthread_mutex_unlock(&rcu->lock);
}

uint64_t fib_rcu_passed(const struct fib_rcu *rcu)
{
    return atomic_load(&rcu->passed);
}
