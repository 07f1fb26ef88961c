#include "control/linux/layers.h"
#include "shared/base/memory.h"

#include <event2/event.h>
#include <sys/param.h>

/* At a start, what is small is done at once, so that the first LSP has all that it should. */
#define FIRST_SETTINGS_TIME (2 * SECOND)
#define FIRST_READING_TIME (20 * MILLISECOND)

/* Adding a timer again takes it off libevent's list of those about to run, so a socket that is
 * always readable would put the work off for ever. */
static void schedule(struct kernel *kernel, usec_t when)
{
    if (kernel->work_is_due || when == NEVER)
        return;
    usec_t delay = when ? MAX(when - clock_now(), 0) : 0;
    kernel->work_is_due = delay == 0;
    event_add(kernel->work, &(struct timeval){delay / SECOND, delay % SECOND});
}

static void wake(void *kernel)
{
    schedule(kernel, 0);
}

/* Gives each layer one slice, and arranges for the rest. */
static void work(struct kernel *kernel)
{
    reader_poll_carrier(kernel->reader);
    bool more = writer_work(kernel->writer, clock_now() + CACHE_SLICE);
    more |= host_work(kernel->host, clock_now() + CACHE_SLICE);
    usec_t deadline = clock_now() + CACHE_SLICE;
    usec_t next = reader_work(kernel->reader, deadline);
    next = earlier(next, sync_work(kernel->sync, deadline));
    more |= verifications_free_ended(&kernel->verifications, deadline);
    schedule(kernel, more ? 0 : next);
}

static void on_work(evutil_socket_t unused, short what, void *kernel)
{
    (void)unused, (void)what;
    ((struct kernel *)kernel)->work_is_due = false;
    work(kernel);
}

static void on_tick(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct kernel *kernel = context;
    bool is_current = reader_read_routes(kernel->reader, clock_now() + CACHE_SLICE);
    cache_tick(&kernel->cache, clock_now());
    writer_tick(kernel->writer, is_current);
    sync_tick(kernel->sync);
    wake(kernel);
}

static void on_link_changed(void *context, const struct link *link, const struct interface *before)
{
    struct kernel *kernel = context;
    host_link_changed(kernel->host, link, before);
    kernel->callbacks.interface_changed(kernel->callbacks.context, &link->interface);
}

static void on_link_removed(void *context, const struct link *link)
{
    struct kernel *kernel = context;
    host_link_removed(kernel->host, link);
    kernel->callbacks.interface_removed(kernel->callbacks.context, &link->interface);
}

static void on_address_changed(void *context, const struct link *link,
                               const struct interface_address *address, bool present)
{
    struct kernel *kernel = context;
    if (present)
        host_address_added(kernel->host, link, address);
    kernel->callbacks.interface_changed(kernel->callbacks.context, &link->interface);
}

static void on_links_reread(void *kernel)
{
    host_links_reread(((struct kernel *)kernel)->host);
}

static void on_path_list_changed(void *context, struct path_list *list)
{
    const struct kernel *kernel = context;
    if (!list->key.host)
        kernel->callbacks.host_route_changed(kernel->callbacks.context, NULL);
}

static void on_prefix_changed(void *context, struct route_table *table, struct prefix_node *node)
{
    (void)table;
    const struct kernel *kernel = context;
    kernel->callbacks.host_route_changed(kernel->callbacks.context, &node->prefix);
}

static void on_table_complete(void *context, struct route_table *table)
{
    (void)table;
    const struct kernel *kernel = context;
    kernel->callbacks.host_routes_complete(kernel->callbacks.context);
}

static void on_fib_full(void *context, bool full)
{
    const struct kernel *kernel = context;
    kernel->callbacks.fib_full(kernel->callbacks.context, full);
}

/* They hear of a failure in this order: the fast path, Linux, and last the router. */
static bool open_layers(struct kernel *kernel, const char *run_dir, struct error *error)
{
    struct cache *cache = &kernel->cache;
    bool has_fib = kernel->config->dataplane.engine != CONFIG_ENGINE_KERNEL;
    kernel->reader = reader_open(kernel->base, cache, has_fib, error);
    if (!kernel->reader)
        return false;
    kernel->sync = sync_open(cache, kernel->config, run_dir,
                             &(struct sync_callbacks){kernel, wake, on_fib_full}, error);
    if (!kernel->sync)
        return false;
    kernel->writer =
        writer_open(cache, &(struct writer_options){kernel, wake, .has_fast_path = has_fib}, error);
    if (!kernel->writer)
        return false;
    kernel->host = host_open(&cache->links, run_dir, error);
    kernel->listener = (struct cache_listener){.context = kernel,
                                               .link_changed = on_link_changed,
                                               .link_removed = on_link_removed,
                                               .address_changed = on_address_changed,
                                               .links_reread = on_links_reread,
                                               .path_list_changed = on_path_list_changed,
                                               .prefix_changed = on_prefix_changed,
                                               .table_complete = on_table_complete,
                                               .work_due = wake};
    cache_subscribe(cache, &kernel->listener);
    verifications_init(&kernel->verifications, cache);
    return kernel->host != NULL;
}

struct kernel *kernel_open(struct event_base *base, const struct config *config,
                           const char *run_dir, const struct kernel_callbacks *callbacks,
                           struct error *error)
{
    struct kernel *kernel = xcalloc(1, sizeof *kernel);
    kernel->config = config_copy(config);
    kernel->callbacks = *callbacks;
    kernel->base = base;
    kernel->work = evtimer_new(base, on_work, kernel);
    kernel->tick = event_new(base, -1, EV_PERSIST, on_tick, kernel);
    cache_init(&kernel->cache);
    if (!open_layers(kernel, run_dir, error)) {
        kernel_close(kernel);
        return NULL;
    }
    host_set_hooks(kernel->host, (struct host_hooks){callbacks->context, callbacks->before_mtu,
                                                     callbacks->before_up});
    kernel->host_routes.cache = &kernel->cache;
    kernel->host_routes.writer = kernel->writer;
    return kernel;
}

struct route_sink kernel_route_sink(struct kernel *kernel)
{
    return writer_sink(kernel->writer);
}

struct host_routes kernel_host_routes(struct kernel *kernel)
{
    return host_routes_of(&kernel->host_routes);
}

void kernel_add_source(struct kernel *kernel, const struct route_source *source, uint8_t distance)
{
    kernel->host_routes.own[source->kernel_protocol] = (struct own_protocol){source, distance};
    writer_add_source(kernel->writer, source, distance);
}

bool kernel_start(struct kernel *kernel, const struct rib_table *table, struct error *error)
{
    kernel->rib = table;
    if (!reader_load(kernel->reader, error) || !sync_start(kernel->sync, kernel->base, error))
        return false;
    host_configure(kernel->host, kernel->config);
    usec_t deadline = clock_now() + FIRST_SETTINGS_TIME;
    for (bool more = true; more && clock_now() < deadline;) {
        more = host_work(kernel->host, deadline);
        reader_read_links(kernel->reader, NEVER);
    }

    const struct links *links = &kernel->cache.links;
    for (size_t i = 0; i < links->count; i++)
        kernel->callbacks.interface_changed(kernel->callbacks.context, &links->all[i]->interface);
    deadline = clock_now() + FIRST_READING_TIME;
    do {
        work(kernel);
        reader_read_routes(kernel->reader, deadline);
    } while (!kernel->cache.main.complete && clock_now() < deadline);
    event_add(kernel->tick, &(struct timeval){.tv_sec = 1});
    wake(kernel);
    return true;
}

void kernel_reconfigure(struct kernel *kernel, const struct config *config)
{
    struct config *old = kernel->config;
    kernel->config = config_copy(config);
    sync_reconfigure(kernel->sync, kernel->config);
    host_configure(kernel->host, kernel->config);
    config_free(old);
    wake(kernel);
}

void kernel_reapply(struct kernel *kernel)
{
    reader_read_links(kernel->reader, clock_now() + CACHE_SLICE);
    host_configure(kernel->host, kernel->config);
    wake(kernel);
}

const struct host_report *kernel_host_report(const struct kernel *kernel)
{
    return host_report(kernel->host);
}

bool kernel_is_configuring(const struct kernel *kernel)
{
    return host_has_work(kernel->host);
}

void kernel_withdraw(struct kernel *kernel)
{
    sync_withdraw(kernel->sync);
    reader_read_routes(kernel->reader, clock_now() + SECOND);
    writer_withdraw(kernel->writer);
    host_stop(kernel->host);
}

void kernel_close(struct kernel *kernel)
{
    /* First, so that nothing freed below is taken out of the live tables. */
    if (kernel->sync)
        sync_close(kernel->sync);
    if (kernel->writer)
        writer_close(kernel->writer);
    host_close(kernel->host);
    verifications_free_ended(&kernel->verifications, NEVER);
    reader_close(kernel->reader);
    cache_free(&kernel->cache);
    event_free(kernel->work);
    event_free(kernel->tick);
    config_free(kernel->config);
    free(kernel);
}

struct fib *kernel_fib(const struct kernel *kernel)
{
    return sync_fib(kernel->sync);
}

unsigned kernel_port_number(const struct kernel *kernel, uint32_t ifindex)
{
    return sync_port_number(kernel->sync, ifindex);
}

static const struct interface *interface_of(const struct link *link)
{
    return link ? &link->interface : NULL;
}

const struct interface *kernel_interface(const struct kernel *kernel, uint32_t ifindex)
{
    return interface_of(links_find(&kernel->cache.links, ifindex));
}

const struct interface *kernel_interface_named(const struct kernel *kernel, const char *name)
{
    return interface_of(links_named(&kernel->cache.links, name));
}

const struct interface *kernel_interface_after(const struct kernel *kernel, uint32_t ifindex)
{
    return interface_of(links_after(&kernel->cache.links, ifindex));
}
