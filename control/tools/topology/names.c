#include "control/tools/topology/names.h"

#include <string.h>

/* Names whose hashes collide take the keys that follow. */
struct named {
    uint64_t key;
    const char *name;
    uint32_t number;
};

struct table name_index_create(void)
{
    return TABLE_OF(struct named, key);
}

uint32_t name_index_find(const struct table *index, const char *name)
{
    for (uint64_t key = hash_bytes(name, strlen(name));; key++) {
        const struct named *entry = table_find(index, &key);
        if (!entry)
            return NO_NAME;
        if (strcmp(entry->name, name) == 0)
            return entry->number;
    }
}

void name_index_add(struct table *index, const char *name, uint32_t number)
{
    bool added = false;
    for (uint64_t key = hash_bytes(name, strlen(name)); !added; key++) {
        struct named *entry = table_insert(index, &key, &added);
        if (added)
            *entry = (struct named){key, name, number};
    }
}
