/* A circular list whose members can leave without knowing which list they are in, and which can
 * be moved whole in constant time. <sys/queue.h> has no list that does both. */
#pragma once

#include <stdbool.h>

struct ring {
    struct ring *next, *previous;
};

static inline void ring_init(struct ring *ring)
{
    ring->next = ring->previous = ring;
}

static inline bool ring_empty(const struct ring *ring)
{
    return ring->next == ring;
}

static inline void ring_remove(struct ring *member)
{
    member->previous->next = member->next;
    member->next->previous = member->previous;
    ring_init(member);
}

/* The ring must not be empty. */
static inline struct ring *ring_take_first(struct ring *ring)
{
    struct ring *first = ring->next;
    ring->next = first->next;
    ring->next->previous = ring;
    ring_init(first);
    return first;
}

/* Takes the member out of wherever it is, and puts it last. */
static inline void ring_append(struct ring *ring, struct ring *member)
{
    ring_remove(member);
    *member = (struct ring){ring, ring->previous};
    ring->previous->next = member;
    ring->previous = member;
}

static inline void ring_append_all(struct ring *ring, struct ring *other)
{
    if (ring_empty(other))
        return;
    other->next->previous = ring->previous;
    ring->previous->next = other->next;
    other->previous->next = ring;
    ring->previous = other->previous;
    ring_init(other);
}
