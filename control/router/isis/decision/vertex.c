/* The vertices of a level, and their numbers in its graphs. */
#include "control/router/isis/decision/state.h"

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
    free(vertex->hostname);
    free(vertex);
}

void level_sweep(struct level *level)
{
    for (size_t i = 0; i < level->stale.count; i++) {
        struct vertex *vertex = level->stale.items[i];
        vertex->stale = vertex->exits_changed = false;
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
    decision->levels[level].root = vertex_hold(decision, level, system);
}

void level_end(struct level *level)
{
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++)
        plane_end(level, family);
    exits_end(level);
    TABLE_FOREACH(struct vertex_entry, entry, &level->by_id)
        free_vertex(entry->vertex);
    table_clear(&level->by_id);
    free(level->by_node.items);
    free(level->free_nodes);
    free(level->stale.items);
}
