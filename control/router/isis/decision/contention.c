/* A prefix that we redistribute, and that another router advertises too.
 *
 * Our route to it may beat a floating static route in the RIB, which then ends the redistribution.
 * If the other router did the same at the same time, both would withdraw, both would return, and so
 * on for ever. So the higher system ID gives way at once, while the lower holds its route back long
 * enough to see the other withdraw. Where that fails, as beside a router with other rules, each
 * further round doubles a random wait, until the two no longer act together. */
#include "control/router/isis/decision/state.h"

#include "shared/base/random.h"

#define WINNERS_WAIT SECOND /* twice the default limit of the back-off between LSPs */
#define LOSERS_WAIT (WINNERS_WAIT / 4)
#define MOST_DOUBLINGS 6
#define ROUNDS_REMEMBERED_FOR (30 * SECOND)

struct contention {
    struct ip_prefix prefix;
    uint8_t rounds;
    bool wins;
    usec_t wait_ends;
    struct heap_node timer; /* for that, and then to forget it */
};

struct contention_slot {
    struct ip_prefix prefix;
    struct contention *contention;
};

void contention_start(struct decision *decision)
{
    decision->contentions = TABLE_OF(struct contention_slot, prefix);
}

void contention_end(struct decision *decision)
{
    TABLE_FOREACH(struct contention_slot, slot, &decision->contentions)
        free(slot->contention);
    table_clear(&decision->contentions);
    min_heap_free(&decision->contention_timers);
}

/* Level 2 has no mark for what came up from level 1, so any router of our area is suspect. For the
 * default route, default.c knows better which of them only repeat it. */
bool contention_is_echo(const struct decision *decision, const struct advert *advert)
{
    const struct prefix_entry *entry = advert->entry;
    if (advert->vertex->level == ISIS_L1)
        return (entry->redistributed & ISIS_LEVEL_BIT(ISIS_L2)) &&
               (advert->attributes.preference == PREFER_L1_DOWN ||
                advert->attributes.preference == PREFER_L1_DOWN_EXTERNAL_METRIC);
    if (!(entry->redistributed & ISIS_LEVEL_BIT(ISIS_L1)) || prefix_is_area_default(entry))
        return false;
    const struct vertex *in_area = vertex_find(&decision->levels[ISIS_L1], advert->vertex->id);
    return in_area && vertex_is_described(in_area);
}

static void reconsider_floating(struct decision *decision, struct prefix_entry *entry)
{
    if (entry->floating)
        prefix_queue_stale(decision, entry);
}

void contention_left_area(struct decision *decision, isis_id system)
{
    const struct vertex *vertex = vertex_find(&decision->levels[ISIS_L2], system);
    for (enum ip_family family = IP_V4; vertex && family < IP_FAMILIES; family++)
        prefixes_visit_of(decision, vertex, family, reconsider_floating);
}

/* Of all the TLVs, only IPv4's wide one does not say whether a prefix is redistributed. */
static bool may_give_way(const struct advert *advert)
{
    const struct prefix_attributes *attributes = &advert->attributes;
    bool marked = attributes->narrow || advert->entry->prefix.address.family == IP_V6;
    return attributes->preference < PREFER_ATTACHED && (attributes->external || !marked);
}

static bool should_win(const struct decision *decision, const struct prefix_entry *entry,
                       enum isis_level level)
{
    const struct advert *advert;
    LIST_FOREACH(advert, &entry->adverts, of_prefix)
        if (route_may_use(decision, advert, level) &&
            (advert->vertex->id < decision->levels[level].root->id || !may_give_way(advert)))
            return false;
    return true;
}

static void begin_wait(struct decision *decision, struct contention *contention, bool wins)
{
    usec_t wait = (wins ? WINNERS_WAIT : LOSERS_WAIT) << (contention->rounds - 1);
    if (!wins && contention->rounds == 1)
        wait = 0;
    contention->wins = wins;
    struct random random = {decision->levels[ISIS_L1].root->id + contention->rounds};
    contention->wait_ends = decision->now + wait + (usec_t)random_below(&random, wait / 2);
    min_heap_set(&decision->contention_timers, &contention->timer, contention->wait_ends);
}

bool contention_defers(struct decision *decision, const struct prefix_entry *entry,
                       enum isis_level level)
{
    /* In the first run after a restart, nobody has seen an advertisement of ours to give way to. */
    if (!decision->logged)
        return false;
    struct contention_slot *slot = table_insert(&decision->contentions, &entry->prefix, NULL);
    if (!slot->contention) {
        slot->contention = xcalloc(1, sizeof(*slot->contention));
        slot->contention->prefix = entry->prefix;
    }
    struct contention *contention = slot->contention;
    bool wins = should_win(decision, entry, level);
    if (!entry->deferred) {
        contention->rounds += contention->rounds <= MOST_DOUBLINGS;
        begin_wait(decision, contention, wins);
    } else if (contention->wins && !wins) {
        begin_wait(decision, contention, false);
    }
    return decision->now < contention->wait_ends;
}

void contention_run_timers(struct decision *decision)
{
    struct min_heap *timers = &decision->contention_timers;
    while (min_heap_least(timers) <= decision->now) {
        struct contention *contention =
            CONTAINER_OF(min_heap_first(timers), struct contention, timer);
        const struct prefix_slot *slot = table_find(&decision->prefixes, &contention->prefix);
        bool deferred = slot && slot->entry->deferred;
        if (!deferred && contention->timer.key > contention->wait_ends) {
            min_heap_remove(timers, &contention->timer);
            table_remove(&decision->contentions, &contention->prefix);
            free(contention);
            continue;
        }
        min_heap_set(timers, &contention->timer, decision->now + ROUNDS_REMEMBERED_FOR);
        if (deferred) {
            prefix_queue_stale(decision, slot->entry);
            decision_note_event(decision, TRIGGER_OWN_PREFIX, 0, 0, decision->now);
        }
    }
}
