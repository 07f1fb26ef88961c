/* One class's frames on their way from a worker to the slow path. All zeros is an empty queue.
 *
 * When Linux is slower than a flood, room here is what runs out. So a port may hold only a few
 * times what is still free, and a subnet only a few times what its port may still take: however
 * many flood, some room is left for one that does not. These are dynamic thresholds,
 * and the multiple is their alpha. */
#pragma once

#include "shared/packet/policer.h"
#include "shared/status/layout.h"

#include <string.h>

#define PUNT_QUEUE_BYTES (1U << 20)
#define PUNT_QUEUE_MAX_FRAME 16384
#define PUNT_QUEUE_ALPHA 3
#define PUNT_SHARES (SUBNET_SLOTS + STATUS_MAX_PORTS)

struct punt_record {
    uint32_t length;
    uint16_t port;
    uint16_t share; /* from punt_share() */
};

struct punt_queue {
    _Alignas(64) uint32_t head;
    _Alignas(64) uint32_t tail;

    /* The worker's: the bytes that each holds, of the frames from `counted` to the head. */
    _Alignas(64) uint32_t counted;
    uint32_t by_port[STATUS_MAX_PORTS];
    uint32_t by_share[PUNT_SHARES];

    /* A frame never wraps: the last one runs on into the spare room at the end. */
    _Alignas(64) uint8_t bytes[PUNT_QUEUE_BYTES + PUNT_QUEUE_MAX_FRAME];
};

static inline uint32_t punt_record_size(const struct punt_record *record)
{
    return (uint32_t)(sizeof(*record) + record->length + 7) & ~7U;
}

/* Only the worker writes records, so it can still read those that have been taken. */
static inline void punt_queue_count_taken(struct punt_queue *queue)
{
    uint32_t tail = __atomic_load_n(&queue->tail, __ATOMIC_ACQUIRE);

    for (struct punt_record record; queue->counted != tail;) {
        memcpy(&record, queue->bytes + queue->counted % PUNT_QUEUE_BYTES, sizeof(record));
        uint32_t size = punt_record_size(&record);
        queue->by_port[record.port] -= size;
        queue->by_share[record.share] -= size;
        queue->counted += size;
    }
}

/* For the worker. Is false when the frame's port or subnet has had its share of the room. */
static inline bool punt_queue_push(struct punt_queue *queue, const struct punt_record *record,
                                   const void *frame)
{
    uint32_t size = punt_record_size(record);

    punt_queue_count_taken(queue);
    int64_t room = PUNT_QUEUE_BYTES - (queue->head - queue->counted);
    int64_t port_room =
        (PUNT_QUEUE_ALPHA * room - queue->by_port[record->port]) / (PUNT_QUEUE_ALPHA + 1);
    if (record->length > PUNT_QUEUE_MAX_FRAME || port_room < size ||
        queue->by_share[record->share] > PUNT_QUEUE_ALPHA * port_room)
        return false;

    uint8_t *at = queue->bytes + queue->head % PUNT_QUEUE_BYTES;
    memcpy(at, record, sizeof(*record));
    memcpy(at + sizeof(*record), frame, record->length);
    queue->by_port[record->port] += size;
    queue->by_share[record->share] += size;
    __atomic_store_n(&queue->head, queue->head + size, __ATOMIC_RELEASE);
    return true;
}

/* For the slow path: the oldest frame, valid until punt_queue_pop(), or NULL. */
static inline const uint8_t *punt_queue_peek(const struct punt_queue *queue,
                                             struct punt_record *record)
{
    if (queue->tail == __atomic_load_n(&queue->head, __ATOMIC_ACQUIRE))
        return NULL;
    const uint8_t *at = queue->bytes + queue->tail % PUNT_QUEUE_BYTES;
    memcpy(record, at, sizeof(*record));
    return at + sizeof(*record);
}

static inline void punt_queue_pop(struct punt_queue *queue, const struct punt_record *record)
{
    __atomic_store_n(&queue->tail, queue->tail + punt_record_size(record), __ATOMIC_RELEASE);
}
