#include "control/router/rib/redistribute.h"

#include "shared/base/memory.h"
#include "shared/base/table.h"
#include "shared/config/config.h"

enum walk_stage {
    WALK_NONE,
    WALK_OWN,
    WALK_HOST,
    WALK_TOLD
};

struct rib_subscription {
    struct rib_subscription *next;
    struct rib_subscriber subscriber;
    uint32_t sources[IP_FAMILIES];
    struct table told;    /* of struct rib_redistributed */
    struct table changed; /* of struct ip_prefix */
    bool synchronized;

    bool walk_wanted; /* one that is under way is finished first, so that every walk ends */
    struct walk {
        enum walk_stage stage;
        bool started;
        struct ip_prefix last;
        size_t told_left;
    } walk;
};

struct rib_subscription *redistribution_subscribe(struct redistribution *redistribution,
                                                  const struct rib_subscriber *subscriber)
{
    struct rib_subscription *subscription = xmalloc(sizeof *subscription);
    *subscription = (struct rib_subscription){
        .next = redistribution->subscriptions,
        .subscriber = *subscriber,
        .told = TABLE_OF(struct rib_redistributed, prefix),
        .changed = {.key_size = sizeof(struct ip_prefix), .entry_size = sizeof(struct ip_prefix)},
        .walk_wanted = true,
    };
    redistribution->subscriptions = subscription;
    return subscription;
}

void redistribution_free(struct redistribution *redistribution)
{
    while (redistribution->subscriptions) {
        struct rib_subscription *subscription = redistribution->subscriptions;
        redistribution->subscriptions = subscription->next;
        table_clear(&subscription->told);
        table_clear(&subscription->changed);
        free(subscription);
    }
}

void rib_want(struct rib_subscription *subscription, enum ip_family family, uint32_t sources)
{
    subscription->walk_wanted |= subscription->sources[family] != sources;
    subscription->sources[family] = sources;
}

static bool wants_host_routes(const struct rib_subscription *subscription, enum ip_family family)
{
    return subscription->sources[family] & (1U << CONFIG_SOURCE_KERNEL | 1U << CONFIG_SOURCE_BGP);
}

/* Connected prefixes come from the addresses alone, since a /32 has no route in Linux's main table.
 * What an earlier process left is for its source to offer again. */
static struct rib_redistributed selected_route(const struct ip_prefix *prefix,
                                               const struct rib_entry *entry)
{
    struct rib_choice choice = rib_entry_select(entry);
    const struct rib_route *own = choice.route;
    const struct route *host = choice.host;
    if (own && rib_route_is_connected(own))
        return (struct rib_redistributed){*prefix, CONFIG_SOURCE_CONNECTED, true, 0, 0};
    if (own)
        return (struct rib_redistributed){*prefix, own->source->redistributed_as, true, own->metric,
                                          own->tag};
    if (host && host->source != &source_connected && !host->source->kernel_protocol)
        return (struct rib_redistributed){*prefix, host->source->redistributed_as, true,
                                          host->metric, host->tag};
    return (struct rib_redistributed){.prefix = *prefix, .source = CONFIG_SOURCES};
}

static bool wants(const struct rib_subscription *subscription,
                  const struct rib_redistributed *route)
{
    const struct ip_prefix *prefix = &route->prefix;
    return route->source < CONFIG_SOURCES && ip_address_is_routable(&prefix->address) &&
           (prefix->length == 0 ||
            subscription->sources[prefix->address.family] & 1U << route->source);
}

void redistribution_entry_changed(struct redistribution *redistribution,
                                  const struct ip_prefix *prefix, const struct rib_entry *entry)
{
    struct rib_redistributed route = selected_route(prefix, entry);
    for (struct rib_subscription *each = redistribution->subscriptions; each; each = each->next) {
        if (wants(each, &route) || table_find(&each->told, prefix))
            table_insert(&each->changed, prefix, NULL);
    }
}

void redistribution_host_route_changed(struct redistribution *redistribution,
                                       const struct ip_prefix *prefix)
{
    for (struct rib_subscription *each = redistribution->subscriptions; each; each = each->next) {
        if (prefix->length == 0 || wants_host_routes(each, prefix->address.family))
            table_insert(&each->changed, prefix, NULL);
    }
}

void redistribution_all_changed(struct redistribution *redistribution)
{
    for (struct rib_subscription *each = redistribution->subscriptions; each; each = each->next)
        each->walk_wanted = true;
}

/* The subscriber may change the table, so it is called last. */
static void reconcile(struct rib_subscription *subscription, const struct rib_routes *routes,
                      const struct ip_prefix *prefix)
{
    struct rib_entry entry;
    rib_entry_read(&entry, routes, prefix, rib_routes_at(routes, prefix));
    struct rib_redistributed route = selected_route(prefix, &entry);
    route.present = wants(subscription, &route);
    const struct rib_redistributed *told = table_find(&subscription->told, prefix);
    struct rib_redistributed old = told ? *told : (struct rib_redistributed){.present = false};
    if (route.present)
        *(struct rib_redistributed *)table_insert(&subscription->told, prefix, NULL) = route;
    else if (told)
        table_remove(&subscription->told, prefix);

    const struct rib_subscriber *subscriber = &subscription->subscriber;
    bool same_source = old.present && route.present && old.source == route.source;
    if (route.present && !(same_source && old.metric == route.metric && old.tag == route.tag))
        subscriber->changed(subscriber->context, &route);
    if (old.present && !same_source) {
        old.present = false;
        subscriber->changed(subscriber->context, &old);
    }
}

/* Gives the next prefix of the walk's present stage. */
static bool walk_step(struct rib_subscription *subscription, const struct rib_routes *routes,
                      struct ip_prefix *prefix)
{
    struct walk *walk = &subscription->walk;
    if (walk->stage == WALK_OWN) {
        const struct rib_route *route =
            (walk->started ? rib_routes_after : rib_routes_from)(routes, &walk->last);
        if (route)
            *prefix = route->prefix;
        return route != NULL;
    }
    if (walk->stage == WALK_HOST) {
        const struct host_routes *host = &routes->host;
        return host->next &&
               (wants_host_routes(subscription, IP_V4) || wants_host_routes(subscription, IP_V6)) &&
               host->next(host->context, walk->started ? &walk->last : NULL, prefix);
    }
    /* From the last to the first, so that a removal moves only an entry that has been seen. */
    if (!walk->started || walk->told_left > subscription->told.count)
        walk->told_left = subscription->told.count;
    if (!walk->told_left)
        return false;
    *prefix = *(struct ip_prefix *)table_at(&subscription->told, --walk->told_left);
    return true;
}

static void begin_walk(struct rib_subscription *subscription)
{
    subscription->walk_wanted = false;
    subscription->walk = (struct walk){.stage = WALK_OWN};
    /* The host's other routes are walked only if they are wanted. */
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        table_insert(&subscription->changed, &(struct ip_prefix){.address.family = family}, NULL);
}

static bool next_prefix(struct rib_subscription *subscription, const struct rib_routes *routes,
                        struct ip_prefix *prefix)
{
    struct walk *walk = &subscription->walk;
    if (walk->stage == WALK_NONE && subscription->walk_wanted)
        begin_walk(subscription);

    const struct ip_prefix *changed = table_before(&subscription->changed, NULL);
    if (changed) {
        *prefix = *changed;
        table_remove(&subscription->changed, prefix);
        if (!subscription->changed.count)
            table_clear(&subscription->changed);
        return true;
    }
    while (walk->stage != WALK_NONE) {
        if (walk_step(subscription, routes, prefix)) {
            walk->started = true;
            walk->last = *prefix;
            return true;
        }
        *walk = (struct walk){.stage = walk->stage == WALK_TOLD ? WALK_NONE : walk->stage + 1};
    }
    return false;
}

static bool has_work(const struct rib_subscription *subscription)
{
    return subscription->changed.count || subscription->walk_wanted ||
           subscription->walk.stage != WALK_NONE;
}

void redistribution_run(struct redistribution *redistribution, size_t budget, bool complete)
{
    for (struct rib_subscription *each = redistribution->subscriptions; each; each = each->next) {
        struct ip_prefix prefix;
        for (size_t i = 0; i < budget && next_prefix(each, redistribution->routes, &prefix); i++)
            reconcile(each, redistribution->routes, &prefix);
        if (complete && !each->synchronized && !has_work(each)) {
            each->synchronized = true;
            if (each->subscriber.synchronized)
                each->subscriber.synchronized(each->subscriber.context);
        }
    }
}

bool redistribution_busy(const struct redistribution *redistribution, bool complete)
{
    const struct rib_subscription *each = redistribution->subscriptions;
    while (each && !has_work(each) && (each->synchronized || !complete))
        each = each->next;
    return each != NULL;
}
