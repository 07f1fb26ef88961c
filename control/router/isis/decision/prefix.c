/* The table of prefixes, and the queues of those that need work. */
#include "control/router/isis/decision/state.h"

#include <string.h>
#include <sys/param.h>

#define PREFIXES_PER_BATCH 16384 /* sorted in a few milliseconds */

/* A failure and its recovery make no such streak. */
enum {
    FLAPPING_STREAK = 3,
    ROUNDS_WITHIN_STREAK = 8
};

struct prefix_entry *prefix_get(struct decision *decision, const struct ip_prefix *prefix)
{
    struct prefix_slot *slot = table_insert(&decision->prefixes, prefix, NULL);
    if (!slot->entry) {
        slot->entry = xmalloc(sizeof(*slot->entry));
        *slot->entry = (struct prefix_entry){.prefix = *prefix, .marked_in = decision->round};
    }
    return slot->entry;
}

void prefix_tidy(struct decision *decision, struct prefix_entry *entry)
{
    if (!LIST_EMPTY(&entry->adverts) || entry->own || entry->redistributed || entry->stale ||
        entry->awaits_alternates)
        return;
    table_remove(&decision->prefixes, &entry->prefix);
    free(entry);
}

static void queue_add(struct prefix_queue *queue, struct prefix_entry *entry)
{
    /* In a storm the queue may never empty, so the room at its front is taken back. */
    if (queue->next > queue->count / 2) {
        queue->count -= queue->next;
        memmove(queue->items, queue->items + queue->next,
                queue->count * sizeof(struct prefix_entry *));
        queue->next = 0;
    }
    RESERVE(queue->items, queue->capacity, queue->count + 1); // NOLINT(bugprone-sizeof-expression)
    queue->items[queue->count++] = entry;
}

struct prefix_entry *prefix_queue_take(struct prefix_queue *queue)
{
    return prefix_queue_is_empty(queue) ? NULL : queue->items[queue->next++];
}

void prefix_queue_stale(struct decision *decision, struct prefix_entry *entry)
{
    if (!entry->stale)
        queue_add(&decision->stale, entry);
    entry->stale = true;
}

void prefix_mark_stale(struct decision *decision, struct prefix_entry *entry)
{
    uint8_t rounds = decision->round - entry->marked_in;
    entry->marked_in = decision->round;
    if (rounds > ROUNDS_WITHIN_STREAK)
        entry->streak = 0;
    else if (rounds && entry->streak < FLAPPING_STREAK)
        entry->streak++;
    prefix_queue_stale(decision, entry);
}

static int compare_entries(const void *a, const void *b)
{
    return ip_prefix_compare(&(*(struct prefix_entry *const *)a)->prefix,
                             &(*(struct prefix_entry *const *)b)->prefix);
}

/* Sets aside those at the front of the queue that flap, and sorts the others. The RIB, Linux and
 * the FIB each keep routes in a tree, which prefixes in order find in the processor's cache. */
static void begin_batch(struct decision *decision)
{
    struct prefix_queue *queue = &decision->stale;
    size_t count = MIN(queue->count - queue->next, PREFIXES_PER_BATCH);
    struct prefix_entry **items = queue->items + queue->next;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (items[i]->streak < FLAPPING_STREAK)
            items[kept++] = items[i];
        else
            queue_add(&decision->flapping, items[i]);
    }
    qsort(items, kept, sizeof(struct prefix_entry *), compare_entries);
    memmove(items + count - kept, items, kept * sizeof(struct prefix_entry *));
    queue->next += count - kept;
    decision->left_in_batch = kept;
}

struct prefix_entry *prefix_take_stale(struct decision *decision)
{
    while (!prefix_queue_is_empty(&decision->stale)) {
        if (!decision->left_in_batch) {
            begin_batch(decision);
            continue;
        }
        decision->left_in_batch--;
        struct prefix_entry *next = prefix_queue_take(&decision->stale);
        if (next->streak < FLAPPING_STREAK)
            return next;
        queue_add(&decision->flapping, next);
    }
    return prefix_queue_take(&decision->flapping);
}

void prefix_await_alternates(struct decision *decision, struct prefix_entry *entry)
{
    if (entry->awaits_alternates || !entry->paths)
        return;
    queue_add(&decision->awaiting_alternates, entry);
    entry->awaits_alternates = true;
}

void prefixes_visit_all(struct decision *decision, prefix_visitor *visit)
{
    TABLE_FOREACH(struct prefix_slot, slot, &decision->prefixes)
        visit(decision, slot->entry);
}

void prefixes_visit_of(struct decision *decision, const struct vertex *vertex,
                       enum ip_family family, prefix_visitor *visit)
{
    for (const struct fragment *fragment = vertex->fragments; fragment; fragment = fragment->next) {
        for (size_t i = 0; i < fragment->advert_count; i++) {
            struct prefix_entry *entry = fragment->adverts[i].entry;
            if (entry->prefix.address.family == family)
                visit(decision, entry);
        }
    }
}

static void note_own_change(struct decision *decision, struct prefix_entry *entry, usec_t now)
{
    if (LIST_EMPTY(&entry->adverts))
        return;
    prefix_mark_stale(decision, entry);
    decision_note_event(decision, TRIGGER_OWN_PREFIX, 0, 0, now);
}

void decision_set_own_prefix(struct decision *decision, const struct ip_prefix *prefix, bool own,
                             usec_t now)
{
    struct prefix_entry *entry = prefix_get(decision, prefix);
    if (entry->own != own)
        note_own_change(decision, entry, now);
    entry->own = own;
    prefix_tidy(decision, entry);
}

void decision_set_redistributed(struct decision *decision, const struct ip_prefix *prefix,
                                unsigned levels, bool floating, usec_t now)
{
    struct prefix_entry *entry = prefix_get(decision, prefix);
    floating &= levels != 0;
    if (entry->redistributed != levels || entry->floating != floating)
        note_own_change(decision, entry, now);
    entry->redistributed = levels;
    entry->floating = floating;
    prefix_tidy(decision, entry);
}
