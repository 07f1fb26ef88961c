#include "control/router/isis/fragments.h"

#include "shared/base/memory.h"

static const uint8_t tlv_types[] = {
    TLV_NARROW_NEIGHBORS, TLV_WIDE_NEIGHBORS, TLV_MT_NEIGHBORS,  TLV_NARROW_INTERNAL,
    TLV_NARROW_EXTERNAL,  TLV_IPV4_PREFIXES,  TLV_IPV6_PREFIXES, TLV_MT_IPV6_PREFIXES,
};

/* A TLV costs at most this much beside its entries, and holds at least that much of them before
 * another is begun. Sizes are reckoned so, which makes them independent of the order. */
#define TLV_OVERHEAD 4
#define TLV_LEAST_FILL (TLV_MAX_VALUE - 2 - sizeof(((struct isis_entry *)0)->bytes) + 1)

struct fragment_item {
    TAILQ_ENTRY(fragment_item) link;
    struct own_fragment *fragment; /* NULL while it waits */
    struct isis_entry entry;
    uint32_t round; /* in which it was last put */
    bool essential;
};

struct own_fragment {
    struct fragment_items items;
    size_t size;
    size_t bytes[COUNT_OF(tlv_types)];
    bool dirty;
};

struct slot {
    struct entry_key key;
    struct fragment_item *item;
};

struct hint {
    struct isis_entry entry;
    uint8_t fragment;
};

void fragments_init(struct fragments *fragments)
{
    *fragments = (struct fragments){.items = TABLE_OF(struct slot, key),
                                    .hints = TABLE_OF(struct hint, entry)};
    TAILQ_INIT(&fragments->waiting);
}

void fragments_free(struct fragments *fragments)
{
    TABLE_FOREACH(struct slot, slot, &fragments->items)
        free(slot->item);
    table_clear(&fragments->items);
    table_clear(&fragments->hints);
    for (size_t i = 0; i < fragments->count; i++)
        free(fragments->by_number[i]);
    free(fragments->by_number);
}

static size_t type_index(uint8_t type)
{
    size_t index = 0;
    while (index + 1 < COUNT_OF(tlv_types) && tlv_types[index] != type)
        index++;
    return index;
}

static size_t with_overhead(size_t bytes)
{
    return bytes + TLV_OVERHEAD * ((bytes + TLV_LEAST_FILL - 1) / TLV_LEAST_FILL);
}

static size_t size_with(const struct own_fragment *fragment, const struct isis_entry *entry)
{
    size_t bytes = fragment->bytes[type_index(entry->type)];
    return fragment->size - with_overhead(bytes) + with_overhead(bytes + entry->length);
}

static void count_in(struct own_fragment *fragment, const struct isis_entry *entry)
{
    fragment->size = size_with(fragment, entry);
    fragment->bytes[type_index(entry->type)] += entry->length;
    fragment->dirty = true;
}

static void count_out(struct own_fragment *fragment, const struct isis_entry *entry)
{
    size_t *bytes = &fragment->bytes[type_index(entry->type)];
    fragment->size -= with_overhead(*bytes) - with_overhead(*bytes - entry->length);
    *bytes -= entry->length;
    fragment->dirty = true;
}

static void detach(struct fragments *fragments, struct fragment_item *item)
{
    if (item->fragment) {
        count_out(item->fragment, &item->entry);
        TAILQ_REMOVE(&item->fragment->items, item, link);
        item->fragment = NULL;
    } else {
        TAILQ_REMOVE(&fragments->waiting, item, link);
        fragments->waiting_count--;
    }
}

static void add_to_waiting(struct fragments *fragments, struct fragment_item *item)
{
    if (item->essential)
        TAILQ_INSERT_HEAD(&fragments->waiting, item, link);
    else
        TAILQ_INSERT_TAIL(&fragments->waiting, item, link);
    fragments->waiting_count++;
}

static bool change(struct fragment_item *item, const struct isis_entry *entry)
{
    if (memcmp(&item->entry, entry, sizeof *entry) == 0)
        return false;
    if (item->fragment) {
        count_out(item->fragment, &item->entry);
        count_in(item->fragment, entry);
    }
    item->entry = *entry;
    return true;
}

bool fragments_put(struct fragments *fragments, const struct entry_key *key,
                   struct isis_entry entry)
{
    struct slot *slot = table_insert(&fragments->items, key, NULL);
    if (!slot->item) {
        slot->item = xcalloc(1, sizeof *slot->item);
        slot->item->essential = key->kind == ENTRY_LINK || key->kind == ENTRY_SUBNET;
        add_to_waiting(fragments, slot->item);
    }
    slot->item->round = fragments->round;
    return change(slot->item, &entry);
}

bool fragments_drop(struct fragments *fragments, const struct entry_key *key)
{
    struct slot *slot = table_find(&fragments->items, key);
    if (!slot)
        return false;
    detach(fragments, slot->item);
    free(slot->item);
    return table_remove(&fragments->items, key);
}

bool fragments_drop_stale(struct fragments *fragments)
{
    bool changed = false;
    TABLE_FOREACH(struct slot, slot, &fragments->items)
        if (slot->item->round != fragments->round)
            changed |= fragments_drop(fragments, &slot->key);
    fragments->round++;
    return changed;
}

static void add_hint(struct fragments *fragments, struct isis_entry entry, const uint8_t *lsp)
{
    struct hint *hint = table_insert(&fragments->hints, &entry, NULL);
    hint->fragment = isis_id_fragment(lsp_id(lsp));
}

void fragments_follow(struct fragments *fragments, const uint8_t *lsp)
{
    struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp));
    for (struct isis_link link; isis_link_next(&cursor, &link);)
        add_hint(fragments, isis_link_encode(&link), lsp);
    cursor = isis_reach_start(lsp_tlvs(lsp));
    for (struct isis_prefix prefix; isis_prefix_next(&cursor, &prefix);)
        add_hint(fragments, isis_prefix_encode(&prefix), lsp);
}

struct room {
    size_t size;
    size_t reserved;
};

static size_t limit(struct room room, size_t number)
{
    return number > 0 ? room.size : room.size - room.reserved;
}

static bool try_fragment(struct fragments *fragments, struct fragment_item *item, size_t number,
                         struct room room)
{
    while (fragments->count <= number) {
        struct own_fragment *added = xcalloc(1, sizeof *added);
        TAILQ_INIT(&added->items);
        APPEND(fragments->by_number, fragments->count, fragments->capacity, added);
    }
    struct own_fragment *fragment = fragments->by_number[number];
    if (fragment->size + item->entry.length > limit(room, number) ||
        size_with(fragment, &item->entry) > limit(room, number))
        return false;
    detach(fragments, item);
    item->fragment = fragment;
    TAILQ_INSERT_TAIL(&fragment->items, item, link);
    count_in(fragment, &item->entry);
    return true;
}

static bool try_anywhere(struct fragments *fragments, struct fragment_item *item, struct room room)
{
    for (size_t number = 0; number < MAX_FRAGMENTS; number++)
        if (try_fragment(fragments, item, number, room))
            return true;
    return false;
}

static void evict(struct fragments *fragments, struct fragment_item *item)
{
    detach(fragments, item);
    add_to_waiting(fragments, item);
}

static bool evict_a_route(struct fragments *fragments)
{
    for (size_t number = fragments->count; number-- > 0;) {
        struct fragment_item *item;
        TAILQ_FOREACH(item, &fragments->by_number[number]->items, link) {
            if (!item->essential) {
                evict(fragments, item);
                return true;
            }
        }
    }
    return false;
}

static void follow_hints(struct fragments *fragments, struct room room)
{
    struct fragment_item *item;
    struct fragment_item *next;
    TAILQ_FOREACH_SAFE(item, &fragments->waiting, link, next) {
        const struct hint *hint = table_find(&fragments->hints, &item->entry);
        if (hint)
            try_fragment(fragments, item, hint->fragment, room);
    }
    table_clear(&fragments->hints);
}

void fragments_place(struct fragments *fragments, size_t size, size_t reserved)
{
    struct room room = {size, reserved};
    for (size_t number = 0; number < fragments->count; number++) {
        struct own_fragment *fragment = fragments->by_number[number];
        while (fragment->size > limit(room, number))
            evict(fragments, TAILQ_LAST(&fragment->items, fragment_items));
    }
    if (fragments->hints.count)
        follow_hints(fragments, room);
    for (struct fragment_item *item; (item = TAILQ_FIRST(&fragments->waiting));)
        if (!try_anywhere(fragments, item, room) && !(item->essential && evict_a_route(fragments)))
            break;
}

bool fragments_is_empty(const struct fragments *fragments, size_t fragment)
{
    return fragment >= fragments->count || fragments->by_number[fragment]->size == 0;
}

bool fragments_is_dirty(const struct fragments *fragments, size_t fragment)
{
    return fragment < fragments->count && fragments->by_number[fragment]->dirty;
}

static void write_type(const struct own_fragment *fragment, uint8_t type,
                       struct wire_writer *writer)
{
    uint8_t preamble[2];
    size_t preamble_size = isis_entry_preamble(type, preamble);
    size_t value_at = 0;
    const struct fragment_item *item;
    TAILQ_FOREACH(item, &fragment->items, link) {
        if (item->entry.type != type)
            continue;
        if (!value_at || writer->length - value_at + item->entry.length > TLV_MAX_VALUE) {
            isis_tlv_begin(writer, type, 0);
            value_at = writer->length;
            wire_write_bytes(writer, preamble, preamble_size);
        }
        wire_write_bytes(writer, item->entry.bytes, item->entry.length);
        wire_patch(writer, value_at - 1, writer->length - value_at, 1);
    }
}

void fragments_write(struct fragments *fragments, size_t fragment, struct wire_writer *writer)
{
    if (fragment >= fragments->count)
        return;
    for (size_t i = 0; i < COUNT_OF(tlv_types); i++)
        if (fragments->by_number[fragment]->bytes[i])
            write_type(fragments->by_number[fragment], tlv_types[i], writer);
    fragments->by_number[fragment]->dirty = false;
}
