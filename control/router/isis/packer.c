#include "control/router/isis/packer.h"

#include "shared/base/memory.h"

static const uint8_t tlv_types[] = {
    TLV_NARROW_NEIGHBORS, TLV_WIDE_NEIGHBORS, TLV_MT_NEIGHBORS,  TLV_NARROW_INTERNAL,
    TLV_NARROW_EXTERNAL,  TLV_IPV4_PREFIXES,  TLV_IPV6_PREFIXES, TLV_MT_IPV6_PREFIXES,
};

/* A TLV costs at most this much beside its entries, and holds at least that much of them before
 * another is begun. Sizes are reckoned so, which makes them independent of the order. */
#define TLV_OVERHEAD 4
#define TLV_LEAST_FILL (TLV_MAX_VALUE - 2 - sizeof(((struct isis_entry *)0)->bytes) + 1)

struct packer_item {
    TAILQ_ENTRY(packer_item) link;
    struct packer_fragment *fragment; /* NULL while it waits */
    struct isis_entry entry;
    uint32_t metric;
    uint32_t listing;
    bool listed;
};

struct packer_fragment {
    struct packer_items items;
    size_t size;
    size_t bytes[COUNT_OF(tlv_types)];
    bool dirty;
};

struct slot {
    struct packer_key key;
    struct packer_item *item;
};

struct hint {
    struct isis_entry entry;
    uint8_t fragment;
};

void packer_init(struct packer *packer)
{
    *packer = (struct packer){.listed = TABLE_OF(struct slot, key),
                              .kept = TABLE_OF(struct slot, key),
                              .hints = TABLE_OF(struct hint, entry)};
    TAILQ_INIT(&packer->waiting);
}

static void free_items(struct table *table)
{
    TABLE_FOREACH(struct slot, slot, table)
        free(slot->item);
    table_clear(table);
}

void packer_free(struct packer *packer)
{
    free_items(&packer->listed);
    free_items(&packer->kept);
    table_clear(&packer->hints);
    for (size_t i = 0; i < packer->fragment_count; i++)
        free(packer->fragments[i]);
    free(packer->fragments);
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

static size_t size_with(const struct packer_fragment *fragment, const struct isis_entry *entry)
{
    size_t bytes = fragment->bytes[type_index(entry->type)];
    return fragment->size - with_overhead(bytes) + with_overhead(bytes + entry->length);
}

static void count_in(struct packer_fragment *fragment, const struct isis_entry *entry)
{
    fragment->size = size_with(fragment, entry);
    fragment->bytes[type_index(entry->type)] += entry->length;
    fragment->dirty = true;
}

static void count_out(struct packer_fragment *fragment, const struct isis_entry *entry)
{
    size_t *bytes = &fragment->bytes[type_index(entry->type)];
    fragment->size -= with_overhead(*bytes) - with_overhead(*bytes - entry->length);
    *bytes -= entry->length;
    fragment->dirty = true;
}

static void detach(struct packer *packer, struct packer_item *item)
{
    if (item->fragment) {
        count_out(item->fragment, &item->entry);
        TAILQ_REMOVE(&item->fragment->items, item, link);
        item->fragment = NULL;
    } else {
        TAILQ_REMOVE(&packer->waiting, item, link);
        packer->waiting_count--;
    }
}

static void add_to_waiting(struct packer *packer, struct packer_item *item)
{
    if (item->listed)
        TAILQ_INSERT_HEAD(&packer->waiting, item, link);
    else
        TAILQ_INSERT_TAIL(&packer->waiting, item, link);
    packer->waiting_count++;
}

static struct packer_item *find_or_add(struct packer *packer, struct table *table,
                                       const struct packer_key *key)
{
    struct slot *slot = table_insert(table, key, NULL);
    if (!slot->item) {
        slot->item = xcalloc(1, sizeof *slot->item);
        slot->item->listed = table == &packer->listed;
        slot->item->listing = packer->listing - 1;
        add_to_waiting(packer, slot->item);
    }
    return slot->item;
}

static bool change(struct packer_item *item, const struct isis_entry *entry)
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

static void discard(struct packer *packer, struct table *table, struct slot *slot)
{
    detach(packer, slot->item);
    free(slot->item);
    table_remove(table, &slot->key);
}

void packer_list(struct packer *packer, const struct packer_key *key, struct isis_entry entry,
                 uint32_t metric)
{
    struct packer_item *item = find_or_add(packer, &packer->listed, key);
    if (item->listing == packer->listing && item->metric <= metric)
        return;
    item->listing = packer->listing;
    item->metric = metric;
    change(item, &entry);
}

void packer_end_list(struct packer *packer)
{
    TABLE_FOREACH(struct slot, slot, &packer->listed)
        if (slot->item->listing != packer->listing)
            discard(packer, &packer->listed, slot);
    packer->listing++;
}

bool packer_keep(struct packer *packer, const struct packer_key *key, struct isis_entry entry)
{
    return change(find_or_add(packer, &packer->kept, key), &entry);
}

bool packer_drop(struct packer *packer, const struct packer_key *key)
{
    struct slot *slot = table_find(&packer->kept, key);
    if (slot)
        discard(packer, &packer->kept, slot);
    return slot != NULL;
}

static void add_hint(struct packer *packer, struct isis_entry entry, const uint8_t *lsp)
{
    struct hint *hint = table_insert(&packer->hints, &entry, NULL);
    hint->fragment = isis_id_fragment(lsp_id(lsp));
}

void packer_follow(struct packer *packer, const uint8_t *lsp)
{
    struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp));
    for (struct isis_link link; isis_link_next(&cursor, &link);)
        add_hint(packer, isis_link_encode(&link), lsp);
    cursor = isis_reach_start(lsp_tlvs(lsp));
    for (struct isis_prefix prefix; isis_prefix_next(&cursor, &prefix);)
        add_hint(packer, isis_prefix_encode(&prefix), lsp);
}

struct room {
    size_t size;
    size_t reserved;
};

static size_t limit(struct room room, size_t number)
{
    return number > 0 ? room.size : room.size - room.reserved;
}

static bool try_fragment(struct packer *packer, struct packer_item *item, size_t number,
                         struct room room)
{
    while (packer->fragment_count <= number) {
        struct packer_fragment *added = xcalloc(1, sizeof *added);
        TAILQ_INIT(&added->items);
        APPEND(packer->fragments, packer->fragment_count, packer->fragment_capacity, added);
    }
    struct packer_fragment *fragment = packer->fragments[number];
    if (fragment->size + item->entry.length > limit(room, number) ||
        size_with(fragment, &item->entry) > limit(room, number))
        return false;
    detach(packer, item);
    item->fragment = fragment;
    TAILQ_INSERT_TAIL(&fragment->items, item, link);
    count_in(fragment, &item->entry);
    return true;
}

static bool try_anywhere(struct packer *packer, struct packer_item *item, struct room room)
{
    for (size_t number = 0; number < PACKER_FRAGMENTS; number++)
        if (try_fragment(packer, item, number, room))
            return true;
    return false;
}

static void evict(struct packer *packer, struct packer_item *item)
{
    detach(packer, item);
    add_to_waiting(packer, item);
}

static bool evict_a_kept_entry(struct packer *packer)
{
    for (size_t number = packer->fragment_count; number-- > 0;) {
        struct packer_item *item;
        TAILQ_FOREACH(item, &packer->fragments[number]->items, link) {
            if (!item->listed) {
                evict(packer, item);
                return true;
            }
        }
    }
    return false;
}

static void follow_hints(struct packer *packer, struct room room)
{
    struct packer_item *item;
    struct packer_item *next;
    TAILQ_FOREACH_SAFE(item, &packer->waiting, link, next) {
        const struct hint *hint = table_find(&packer->hints, &item->entry);
        if (hint)
            try_fragment(packer, item, hint->fragment, room);
    }
    table_clear(&packer->hints);
}

void packer_place(struct packer *packer, size_t size, size_t reserved)
{
    struct room room = {size, reserved};
    for (size_t number = 0; number < packer->fragment_count; number++) {
        struct packer_fragment *fragment = packer->fragments[number];
        while (fragment->size > limit(room, number))
            evict(packer, TAILQ_LAST(&fragment->items, packer_items));
    }
    if (packer->hints.count)
        follow_hints(packer, room);
    for (struct packer_item *item; (item = TAILQ_FIRST(&packer->waiting));)
        if (!try_anywhere(packer, item, room) && !(item->listed && evict_a_kept_entry(packer)))
            break;
}

bool packer_is_empty(const struct packer *packer, size_t fragment)
{
    return fragment >= packer->fragment_count || packer->fragments[fragment]->size == 0;
}

bool packer_is_dirty(const struct packer *packer, size_t fragment)
{
    return fragment < packer->fragment_count && packer->fragments[fragment]->dirty;
}

static void write_type(const struct packer_fragment *fragment, uint8_t type,
                       struct wire_writer *writer)
{
    uint8_t preamble[2];
    size_t preamble_size = isis_entry_preamble(type, preamble);
    size_t value_at = 0;
    const struct packer_item *item;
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

void packer_write(struct packer *packer, size_t fragment, struct wire_writer *writer)
{
    if (fragment >= packer->fragment_count)
        return;
    for (size_t i = 0; i < COUNT_OF(tlv_types); i++)
        if (packer->fragments[fragment]->bytes[i])
            write_type(packer->fragments[fragment], tlv_types[i], writer);
    packer->fragments[fragment]->dirty = false;
}
