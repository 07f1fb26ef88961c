/* The table of prefixes, and the queues of those that need work. */
#include "control/router/isis/decision/state.h"

#include <string.h>

/* A failure and its recovery make no such streak. */
enum {
    FLAPPING_STREAK = 3,
    ROUNDS_WITHIN_STREAK = 8
};

struct destination *destination_get(struct decision *decision, const struct ip_prefix *prefix)
{
    struct destination_entry *entry = table_insert(&decision->destinations, prefix, NULL);
    if (!entry->destination) {
        entry->destination = xmalloc(sizeof(*entry->destination));
        *entry->destination = (struct destination){.prefix = *prefix, .marked_in = decision->round};
    }
    return entry->destination;
}

void destination_tidy(struct decision *decision, struct destination *destination)
{
    if (!LIST_EMPTY(&destination->adverts) || destination->own || destination->stale ||
        destination->awaits_alternates)
        return;
    table_remove(&decision->destinations, &destination->prefix);
    free(destination);
}

static void queue_add(struct destination_queue *queue, struct destination *destination)
{
    /* In a storm the queue may never empty, so the room at its front is taken back. */
    if (queue->next > queue->count / 2) {
        queue->count -= queue->next;
        memmove(queue->items, queue->items + queue->next,
                queue->count * sizeof(struct destination *));
        queue->next = 0;
    }
    RESERVE(queue->items, queue->capacity, queue->count + 1); // NOLINT(bugprone-sizeof-expression)
    queue->items[queue->count++] = destination;
}

struct destination *destination_queue_take(struct destination_queue *queue)
{
    return destination_queue_is_empty(queue) ? NULL : queue->items[queue->next++];
}

void destination_queue_stale(struct decision *decision, struct destination *destination)
{
    if (!destination->stale)
        queue_add(&decision->stale, destination);
    destination->stale = true;
}

void destination_mark_stale(struct decision *decision, struct destination *destination)
{
    uint8_t rounds = decision->round - destination->marked_in;
    destination->marked_in = decision->round;
    if (rounds > ROUNDS_WITHIN_STREAK)
        destination->streak = 0;
    else if (rounds && destination->streak < FLAPPING_STREAK)
        destination->streak++;
    destination_queue_stale(decision, destination);
}

struct destination *destination_take_stale(struct decision *decision)
{
    for (struct destination *next; (next = destination_queue_take(&decision->stale));) {
        if (next->streak < FLAPPING_STREAK)
            return next;
        queue_add(&decision->flapping, next);
    }
    return destination_queue_take(&decision->flapping);
}

void destination_await_alternates(struct decision *decision, struct destination *destination)
{
    if (destination->awaits_alternates || !destination->paths)
        return;
    queue_add(&decision->awaiting_alternates, destination);
    destination->awaits_alternates = true;
}

void destinations_visit_all(struct decision *decision, destination_visitor *visit)
{
    TABLE_FOREACH(struct destination_entry, entry, &decision->destinations)
        visit(decision, entry->destination);
}

void destinations_visit_of(struct decision *decision, const struct vertex *vertex,
                           enum ip_family family, destination_visitor *visit)
{
    for (const struct fragment *fragment = vertex->fragments; fragment; fragment = fragment->next) {
        for (size_t i = 0; i < fragment->advert_count; i++) {
            struct destination *destination = fragment->adverts[i].destination;
            if (destination->prefix.address.family == family)
                visit(decision, destination);
        }
    }
}

void decision_set_own_prefix(struct decision *decision, const struct ip_prefix *prefix, bool own,
                             usec_t now)
{
    struct destination *destination = destination_get(decision, prefix);
    if (destination->own != own && !LIST_EMPTY(&destination->adverts)) {
        destination_mark_stale(decision, destination);
        decision_note_event(decision, TRIGGER_OWN_PREFIX, 0, 0, now);
    }
    destination->own = own;
    destination_tidy(decision, destination);
}
