/* The interface table: carries each interface to the RIB, and through dampening to the protocols.
 */
#include "control/router/core/state.h"
#include "shared/base/memory.h"

#include <math.h>
#include <string.h>

#define REPORTS_PER_RUN 64

struct by_ifindex {
    uint32_t ifindex;
    struct core_interface *known;
};

struct by_name {
    char name[IF_NAMESIZE];
    struct core_interface *known;
};

void interface_table_init(struct interface_table *interfaces)
{
    interfaces->by_ifindex = TABLE_OF(struct by_ifindex, ifindex);
    interfaces->by_name = TABLE_OF(struct by_name, name);
    TAILQ_INIT(&interfaces->unreported);
}

static void free_interface(struct core_interface *known)
{
    free(known->interface.addresses);
    free(known);
}

void interface_table_free(struct interface_table *interfaces)
{
    TABLE_FOREACH(struct by_ifindex, entry, &interfaces->by_ifindex)
        free_interface(entry->known);
    table_clear(&interfaces->by_ifindex);
    table_clear(&interfaces->by_name);
    min_heap_free(&interfaces->suppressed);
}

static struct core_interface *find(const struct core *core, uint32_t ifindex)
{
    const struct by_ifindex *entry = table_find(&core->interfaces.by_ifindex, &ifindex);
    return entry ? entry->known : NULL;
}

static struct by_name name_key(const char *name)
{
    struct by_name key = {0};
    memcpy(key.name, name, strnlen(name, sizeof(key.name) - 1));
    return key;
}

const struct interface *core_interface(const struct core *core, uint32_t ifindex)
{
    const struct core_interface *known = find(core, ifindex);
    return known ? &known->interface : NULL;
}

const struct interface *client_interface(const struct client *client, uint32_t ifindex)
{
    return core_interface(client->core, ifindex);
}

const struct interface *client_interface_named(const struct client *client, const char *name)
{
    struct by_name key = name_key(name);
    const struct by_name *entry = table_find(&client->core->interfaces.by_name, &key);
    return entry ? &entry->known->interface : NULL;
}

/* Another interface may have taken the name already. */
static void give_up_name(struct interface_table *interfaces, const struct core_interface *known)
{
    struct by_name key = name_key(known->interface.name);
    const struct by_name *entry = table_find(&interfaces->by_name, &key);
    if (entry && entry->known == known)
        table_remove(&interfaces->by_name, &key);
}

static void store(struct interface_table *interfaces, struct core_interface *known,
                  const struct interface *interface)
{
    give_up_name(interfaces, known);
    free(known->interface.addresses);
    known->interface = *interface;
    known->interface.addresses =
        interface->address_count ? xmemdup(interface->addresses,
                                           interface->address_count * sizeof(*interface->addresses))
                                 : NULL;
    struct by_name key = name_key(interface->name);
    ((struct by_name *)table_insert(&interfaces->by_name, &key, NULL))->known = known;
}

static void dequeue(struct interface_table *interfaces, struct core_interface *known)
{
    if (known->queued)
        TAILQ_REMOVE(&interfaces->unreported, known, queue);
    known->queued = false;
}

static void queue_first(struct interface_table *interfaces, struct core_interface *known)
{
    dequeue(interfaces, known);
    TAILQ_INSERT_HEAD(&interfaces->unreported, known, queue);
    known->queued = true;
}

void interface_table_queue_all(struct interface_table *interfaces)
{
    TABLE_FOREACH(struct by_ifindex, entry, &interfaces->by_ifindex)
        queue_first(interfaces, entry->known);
}

static void apply_dampening(struct core *core, struct core_interface *known)
{
    bool suppressed = dampening_suppresses(&known->dampening, &core->config->damping, core->now);
    if (suppressed)
        min_heap_set(&core->interfaces.suppressed, &known->reuse, known->dampening.reuse_at);
    else
        min_heap_remove(&core->interfaces.suppressed, &known->reuse);
    if (suppressed && !known->suppressed)
        log_warning("%s keeps failing, and is held down until it settles.", known->interface.name);
    if (!suppressed && known->suppressed)
        log_info("%s is no longer held down.", known->interface.name);
    known->suppressed = suppressed;
}

static void report(struct core *core, struct core_interface *known)
{
    dequeue(&core->interfaces, known);
    apply_dampening(core, known);
    FOREACH_CLIENT(client, core) {
        if (client->protocol->interface_changed)
            client->protocol->interface_changed(client_wake(client), &known->interface,
                                                known->suppressed, core->now);
    }
}

void interface_table_run(struct core *core)
{
    struct interface_table *interfaces = &core->interfaces;
    while (min_heap_least(&interfaces->suppressed) <= core->now)
        report(core,
               CONTAINER_OF(min_heap_first(&interfaces->suppressed), struct core_interface, reuse));
    for (int count = 0; count < REPORTS_PER_RUN && !TAILQ_EMPTY(&interfaces->unreported); count++)
        report(core, TAILQ_FIRST(&interfaces->unreported));
}

usec_t interface_table_deadline(const struct interface_table *interfaces)
{
    return TAILQ_EMPTY(&interfaces->unreported) ? min_heap_least(&interfaces->suppressed) : 0;
}

/* BFD and the carrier may both report one failure. */
static void charge(struct core *core, struct core_interface *known)
{
    if (!known->charged)
        dampening_note_loss(&known->dampening, &core->config->damping, core->now);
    known->charged = true;
}

static void forget_bfd_failures(struct core *core, uint32_t ifindex)
{
    bfd_forget_failures(lock_bfd(core), ifindex);
    unlock_bfd(core);
}

void client_bfd_forget_failures(struct client *client, uint32_t ifindex)
{
    forget_bfd_failures(client->core, ifindex);
}

void core_interface_changed(struct core *core, const struct interface *interface, usec_t now)
{
    core->now = now;
    struct by_ifindex *entry =
        table_insert(&core->interfaces.by_ifindex, &interface->ifindex, NULL);
    if (!entry->known)
        entry->known = xcalloc(1, sizeof(*entry->known));
    struct core_interface *known = entry->known;
    bool was_running = known->interface.running;
    if (was_running && !interface->running && (known->active_clients || known->suppressed))
        charge(core, known);
    else if (!was_running && interface->running)
        known->charged = false;

    store(&core->interfaces, known, interface);
    rib_interface_changed(core->table, &known->interface);
    report(core, known);
    if (!interface->running)
        forget_bfd_failures(core, interface->ifindex);
}

void core_interface_removed(struct core *core, uint32_t ifindex, usec_t now)
{
    core->now = now;
    struct core_interface *known = find(core, ifindex);
    if (!known)
        return;
    dequeue(&core->interfaces, known);
    min_heap_remove(&core->interfaces.suppressed, &known->reuse);
    give_up_name(&core->interfaces, known);
    table_remove(&core->interfaces.by_ifindex, &ifindex);
    rib_interface_removed(core->table, ifindex);
    FOREACH_CLIENT(client, core) {
        if (client->protocol->interface_removed)
            client->protocol->interface_removed(client_wake(client), &known->interface, now);
    }
    forget_bfd_failures(core, ifindex);
    free_interface(known);
}

void core_excuse_loss(struct core *core, uint32_t ifindex)
{
    struct core_interface *known = find(core, ifindex);
    if (known)
        known->charged = true;
}

void client_set_active(struct client *client, uint32_t ifindex, bool active)
{
    const struct core_host *host = &client->core->host;
    struct core_interface *known = find(client->core, ifindex);
    if (!known)
        return;
    uint32_t bit = 1u << (client - client->core->clients);
    known->active_clients = active ? known->active_clients | bit : known->active_clients & ~bit;
    /* It goes on listening while the link is down: a change of filter is slow on some NICs. */
    if (active && !known->listening && host->listen)
        known->listening = host->listen(host->context, &known->interface);
}

void client_link_failed(struct client *client, uint32_t ifindex)
{
    struct core_interface *known = find(client->core, ifindex);
    if (!known || !known->interface.running)
        return;
    charge(client->core, known);
    queue_first(&client->core->interfaces, known);
}

void client_link_recovered(struct client *client, uint32_t ifindex)
{
    struct core_interface *known = find(client->core, ifindex);
    if (known)
        known->charged = false;
}

void core_describe_dampening(const struct core *core, uint32_t ifindex, json_t *row, usec_t now)
{
    const struct core_interface *known = find(core, ifindex);
    if (!known)
        return;
    double penalty = dampening_penalty(&known->dampening, &core->config->damping, now);
    double held = known->suppressed ? (double)(known->dampening.reuse_at - now) / SECOND : 0;
    json_object_set_new(row, "flaps", json_integer((json_int_t)known->dampening.losses));
    json_object_set_new(row, "penalty", json_integer(llround(penalty)));
    json_object_set_new(row, "held", json_integer(llround(ceil(fmax(held, 0)))));
}
