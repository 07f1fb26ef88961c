#include "control/tools/topology/traits.h"

#include "shared/base/memory.h"

#include <string.h>

struct trait_store trait_store_create(void)
{
    size_t size = sizeof(struct link_traits);
    return (struct trait_store){.sets = {.key_size = size, .entry_size = size},
                                .index = name_index_create()};
}

void trait_store_clear(struct trait_store *store)
{
    for (size_t i = 0; i < store->text_count; i++)
        free(store->texts[i]);
    free(store->texts);
    table_clear(&store->sets);
    table_clear(&store->index);
    *store = trait_store_create();
}

const char *traits_find_text(const struct trait_store *store, const char *text)
{
    uint32_t number = name_index_find(&store->index, text);
    return number == NO_NAME ? NULL : store->texts[number];
}

const char *traits_keep_text(struct trait_store *store, const char *text)
{
    if (!text || !*text)
        return NULL;
    const char *kept = traits_find_text(store, text);
    if (kept)
        return kept;
    char *copy = xstrdup(text);
    store->text_bytes += strlen(copy);
    name_index_add(&store->index, copy, (uint32_t)store->text_count);
    APPEND(store->texts, store->text_count, store->text_capacity, copy);
    return copy;
}

uint32_t traits_keep(struct trait_store *store, struct link_traits traits)
{
    traits.groups = traits_keep_text(store, traits.groups);
    traits.lan = traits_keep_text(store, traits.lan);
    if (traits.capacities[0] == 0 && traits.capacities[1] == 0 && !traits.groups && !traits.lan &&
        !traits.levels && !traits.level_2_costs[0] && !traits.level_2_costs[1])
        return 0;
    const char *entry = table_insert(&store->sets, &traits, NULL);
    return 1 + (uint32_t)((size_t)(entry - store->sets.entries) / sizeof(traits));
}

struct link_traits traits_get(const struct trait_store *store, uint32_t number)
{
    return number ? *(struct link_traits *)table_at(&store->sets, number - 1)
                  : (struct link_traits){0};
}

const char *groups_next(const char **list, size_t *length)
{
    const char *name = *list ? *list + strspn(*list, ",") : "";
    *length = strcspn(name, ",");
    *list = name + *length;
    return *length ? name : NULL;
}

static bool have(const char *list, const char *name, size_t name_length)
{
    size_t length;
    for (const char *known; (known = groups_next(&list, &length));)
        if (length == name_length && memcmp(known, name, length) == 0)
            return true;
    return false;
}

bool groups_have(const char *list, const char *name)
{
    return have(list, name, strlen(name));
}

const char *groups_join(struct trait_store *store, const char *list, const char *more)
{
    if (!more || more == list)
        return traits_keep_text(store, list);
    char *joined = xcalloc((list ? strlen(list) : 0) + strlen(more) + 2, 1);
    char *end = stpcpy(joined, list ? list : "");
    size_t length;
    for (const char *name; (name = groups_next(&more, &length));) {
        if (have(joined, name, length))
            continue;
        if (end != joined)
            *end++ = ',';
        end = mempcpy(end, name, length);
    }
    const char *kept = traits_keep_text(store, joined);
    free(joined);
    return kept;
}
