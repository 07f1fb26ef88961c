/* The vertices of a level, as their LSPs describe them. Reading an LSP marks as stale only what
 * differs from the copy before. */
#include "control/router/isis/decision/state.h"

#include <string.h>

struct vertex_entry {
    isis_id id;
    struct vertex *vertex;
};

static void vertex_list_add(struct vertex_list *list, struct vertex *vertex)
{
    RESERVE(list->items, list->capacity, list->count + 1); // NOLINT(bugprone-sizeof-expression)
    list->items[list->count++] = vertex;
}

struct vertex *vertex_find(const struct level *level, isis_id id)
{
    const struct vertex_entry *entry = table_find(&level->by_id, &id);
    return entry ? entry->vertex : NULL;
}

static void give_number(struct level *level, struct vertex *vertex)
{
    if (level->free_count) {
        vertex->node = level->free_nodes[--level->free_count];
        level->by_node.items[vertex->node] = vertex;
    } else {
        vertex->node = level->by_node.count;
        vertex_list_add(&level->by_node, vertex);
    }
}

struct vertex *vertex_hold(struct decision *decision, enum isis_level level, isis_id id)
{
    struct vertex_entry *entry = table_insert(&decision->levels[level].by_id, &id, NULL);
    if (!entry->vertex) {
        entry->vertex = xmalloc(sizeof(*entry->vertex));
        *entry->vertex = (struct vertex){.id = id, .level = level};
        give_number(&decision->levels[level], entry->vertex);
    }
    entry->vertex->holders++;
    return entry->vertex;
}

void vertex_mark_stale(struct decision *decision, struct vertex *vertex)
{
    if (!vertex->stale)
        vertex_list_add(&decision->levels[vertex->level].stale, vertex);
    vertex->stale = true;
}

void vertex_release(struct decision *decision, struct vertex *vertex)
{
    if (!--vertex->holders)
        vertex_mark_stale(decision, vertex);
}

static void free_vertex(struct vertex *vertex)
{
    for (struct fragment *fragment = vertex->fragments, *next; fragment; fragment = next) {
        next = fragment->next;
        free(fragment->links);
        free(fragment->adverts);
        free(fragment);
    }
    free(vertex);
}

void level_end_run(struct level *level)
{
    for (size_t i = 0; i < level->stale.count; i++) {
        struct vertex *vertex = level->stale.items[i];
        vertex->stale = vertex->adjacencies_changed = false;
        if (vertex->holders)
            continue;
        table_remove(&level->by_id, &vertex->id);
        level->by_node.items[vertex->node] = NULL;
        APPEND(level->free_nodes, level->free_count, level->free_capacity, vertex->node);
        free_vertex(vertex);
    }
    level->stale.count = 0;
}

void level_start(struct decision *decision, enum isis_level level, isis_id system)
{
    decision->levels[level].by_id = TABLE_OF(struct vertex_entry, id);
    neighbors_start(&decision->levels[level]);
    decision->levels[level].root = vertex_hold(decision, level, system);
}

void level_end(struct level *level)
{
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++)
        topology_end(level, family);
    neighbors_end(level);
    TABLE_FOREACH(struct vertex_entry, entry, &level->by_id)
        free_vertex(entry->vertex);
    table_clear(&level->by_id);
    free(level->by_node.items);
    free(level->free_nodes);
    free(level->stale.items);
}

static bool topology_is_known(uint16_t topology)
{
    return topology == ISIS_MT_STANDARD || topology == ISIS_MT_IPV6;
}

static size_t read_links(struct decision *decision, const struct vertex *vertex, const uint8_t *lsp)
{
    size_t count = 0;
    struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp));
    for (struct isis_link link; isis_link_next(&cursor, &link);) {
        bool joins_two_lans = vertex_is_lan(vertex) && isis_id_pseudonode(link.node);
        if (topology_is_known(link.topology) && !joins_two_lans)
            APPEND(decision->links, count, decision->link_capacity, link);
    }
    return count;
}

static enum preference preference_of(enum isis_level level, const struct isis_prefix *prefix)
{
    /* RFC 7775 2: the up/down bit means nothing at level 2. */
    if (level == ISIS_L2)
        return prefix->external_metric ? PREFER_L2_EXTERNAL_METRIC : PREFER_L2;
    if (prefix->external_metric)
        return prefix->down ? PREFER_L1_DOWN_EXTERNAL_METRIC : PREFER_L1_EXTERNAL_METRIC;
    return prefix->down ? PREFER_L1_DOWN : PREFER_L1;
}

static bool is_routable(const struct isis_prefix *prefix)
{
    const struct ip_address *address = &prefix->prefix.address;
    /* RFC 5308 2: link-local prefixes are not to be advertised. */
    if (address->family == IP_V6 && ip_address_is_link_local(address))
        return false;
    /* RFC 5302 3.3: an internal prefix with an external metric is ignored. */
    return topology_is_known(prefix->topology) && (prefix->external || !prefix->external_metric);
}

static void add_default(struct decision *decision, size_t *count, enum ip_family family,
                        uint16_t topology, enum preference preference)
{
    struct ip_reach reach = {.prefix.address.family = family,
                             .attributes = {.preference = preference, .topology = topology}};
    APPEND(decision->reaches, *count, decision->reach_capacity, reach);
}

/* ISO 10589 7.2.9.1: an attached router is a way out of the area. */
static void add_attached_defaults(struct decision *decision, size_t *count,
                                  const struct isis_traits *traits)
{
    if (traits->standard.attached) {
        add_default(decision, count, IP_V4, ISIS_MT_STANDARD, PREFER_ATTACHED);
        add_default(decision, count, IP_V6, ISIS_MT_STANDARD, PREFER_ATTACHED);
    }
    if (traits->ipv6.attached || traits->standard.attached)
        add_default(decision, count, IP_V6, ISIS_MT_IPV6,
                    traits->ipv6.attached ? PREFER_ATTACHED : PREFER_ATTACHED_IN_STANDARD);
}

static size_t read_prefixes(struct decision *decision, const struct vertex *vertex,
                            const uint8_t *lsp)
{
    size_t count = 0;
    if (vertex_is_lan(vertex))
        return 0;
    struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp));
    for (struct isis_prefix prefix; isis_prefix_next(&cursor, &prefix);) {
        if (!is_routable(&prefix))
            continue;
        struct prefix_attributes attributes = {prefix.metric, preference_of(vertex->level, &prefix),
                                               prefix.topology, prefix.narrow, prefix.external};
        APPEND(decision->reaches, count, decision->reach_capacity,
               (struct ip_reach){prefix.prefix, attributes});
    }
    if (vertex->level == ISIS_L1 && isis_id_fragment(lsp_id(lsp)) == 0)
        add_attached_defaults(decision, &count, &vertex->traits);
    return count;
}

static bool link_is(const struct is_reach *old, const struct isis_link *link)
{
    return old->to->id == link->node && old->metric == link->metric &&
           old->topology == link->topology && old->narrow == link->narrow;
}

/* Takes the first `count` of the scratch links, and gives whether they differ. */
static bool replace_links(struct decision *decision, struct vertex *vertex,
                          struct fragment *fragment, size_t count)
{
    const struct isis_link *read = decision->links;
    size_t same = 0;
    while (same < count && same < fragment->link_count &&
           link_is(&fragment->links[same], &read[same]))
        same++;
    if (same == count && same == fragment->link_count)
        return false;

    struct is_reach *links = count ? xreallocarray(NULL, count, sizeof(*links)) : NULL;
    for (size_t i = 0; i < count; i++)
        links[i] = (struct is_reach){vertex_hold(decision, vertex->level, read[i].node),
                                     read[i].metric, read[i].topology, read[i].narrow};
    for (size_t i = 0; i < fragment->link_count; i++)
        vertex_release(decision, fragment->links[i].to);
    free(fragment->links);
    fragment->links = links;
    fragment->link_count = count;
    vertex_mark_stale(decision, vertex);
    return true;
}

static bool advert_is(const struct advert *advert, const struct ip_reach *reach)
{
    return memcmp(&advert->attributes, &reach->attributes, sizeof(reach->attributes)) == 0 &&
           memcmp(&advert->entry->prefix, &reach->prefix, sizeof(reach->prefix)) == 0;
}

/* The same for the scratch prefixes. Those that begin and end both copies alike are left in peace.
 */
static bool replace_adverts(struct decision *decision, struct vertex *vertex,
                            struct fragment *fragment, size_t count)
{
    const struct ip_reach *reaches = decision->reaches;
    struct advert *old = fragment->adverts;
    size_t old_count = fragment->advert_count;
    size_t shorter = count < old_count ? count : old_count, head = 0, tail = 0;
    while (head < shorter && advert_is(&old[head], &reaches[head]))
        head++;
    if (head == count && head == old_count)
        return false;
    while (head + tail < shorter &&
           advert_is(&old[old_count - 1 - tail], &reaches[count - 1 - tail]))
        tail++;

    for (size_t i = 0; i < old_count; i++) {
        LIST_REMOVE(&old[i], of_prefix);
        if (i >= head && i < old_count - tail)
            prefix_mark_stale(decision, old[i].entry);
    }
    struct advert *adverts = count ? xreallocarray(NULL, count, sizeof(*adverts)) : NULL;
    for (size_t i = 0; i < count; i++) {
        struct prefix_entry *entry = prefix_get(decision, &reaches[i].prefix);
        adverts[i] =
            (struct advert){.entry = entry, .vertex = vertex, .attributes = reaches[i].attributes};
        LIST_INSERT_HEAD(&entry->adverts, &adverts[i], of_prefix);
        if (i >= head && i < count - tail)
            prefix_mark_stale(decision, entry);
    }
    free(old);
    fragment->adverts = adverts;
    fragment->advert_count = count;
    return true;
}

static struct fragment **place_of(struct vertex *vertex, uint8_t number)
{
    struct fragment **place = &vertex->fragments;
    while (*place && (*place)->number < number)
        place = &(*place)->next;
    return place;
}

/* Each fragment holds its vertex. */
static struct fragment *find_or_add_fragment(struct decision *decision, struct vertex *vertex,
                                             uint8_t number)
{
    struct fragment **place = place_of(vertex, number);
    if (*place && (*place)->number == number) {
        vertex_release(decision, vertex);
        return *place;
    }
    struct fragment *fragment = xmalloc(sizeof(*fragment));
    *fragment = (struct fragment){.next = *place, .number = number};
    *place = fragment;
    return fragment;
}

void decision_set_lsp(struct decision *decision, enum isis_level level, const uint8_t *lsp,
                      usec_t now)
{
    isis_id id = lsp_id(lsp);
    uint8_t number = isis_id_fragment(id);
    struct vertex *vertex = vertex_hold(decision, level, isis_id_node(id));
    bool changed = number == 0 && !vertex_is_described(vertex);
    struct fragment *fragment = find_or_add_fragment(decision, vertex, number);
    if (number == 0) {
        struct isis_traits traits = lsp_traits(lsp);
        changed |= memcmp(&traits, &vertex->traits, sizeof(traits)) != 0;
        vertex->traits = traits;
    }
    if (vertex == decision->levels[level].root)
        return;

    if (changed)
        vertex_mark_stale(decision, vertex);
    changed |= replace_links(decision, vertex, fragment, read_links(decision, vertex, lsp));
    changed |= replace_adverts(decision, vertex, fragment, read_prefixes(decision, vertex, lsp));
    if (changed)
        decision_note_event(decision, TRIGGER_LSP, ISIS_LEVEL_BIT(level), id, now);
}

void decision_remove_lsp(struct decision *decision, enum isis_level level, isis_id id, usec_t now)
{
    struct vertex *vertex = vertex_find(&decision->levels[level], isis_id_node(id));
    if (!vertex)
        return;
    struct fragment **place = place_of(vertex, isis_id_fragment(id));
    struct fragment *fragment = *place;
    if (!fragment || fragment->number != isis_id_fragment(id))
        return;

    replace_links(decision, vertex, fragment, 0);
    replace_adverts(decision, vertex, fragment, 0);
    if (vertex != decision->levels[level].root) {
        if (fragment->number == 0)
            vertex_mark_stale(decision, vertex);
        if (fragment->number == 0 && level == ISIS_L1)
            contention_left_area(decision, vertex->id);
        decision_note_event(decision, TRIGGER_LSP_GONE, ISIS_LEVEL_BIT(level), id, now);
    }
    *place = fragment->next;
    free(fragment);
    vertex_release(decision, vertex);
}
