/* What a file may say of a link besides its costs. Few links differ in these, so each set of traits
 * is kept once and a link holds its number. */
#pragma once

#include "control/tools/topology/cost.h"
#include "control/tools/topology/names.h"

#include <stdbool.h>

/* As in an IS-IS circuit type. 0 stands for a file that does not say. */
enum {
    TOPOLOGY_LEVEL_1 = 1,
    TOPOLOGY_LEVEL_2 = 2,
    TOPOLOGY_BOTH_LEVELS = 3
};

struct link_traits {
    double capacities[2]; /* on leaving each end; 0 if unknown */
    const char *groups;   /* of shared risk, between commas; or NULL */
    const char *lan;      /* the segment whose mesh the link is part of, or NULL */
    size_t levels;        /* a whole word, since a key may have no padding */
    /* One more than the cost on leaving each end at level 2; 0 where the link's own applies. */
    cost_t level_2_costs[2];
};

struct trait_store {
    struct table sets;
    struct table index; /* of the texts */
    char **texts;
    size_t text_count, text_capacity;
    size_t text_bytes;
};

struct trait_store trait_store_create(void);
void trait_store_clear(struct trait_store *store);

/* The store's own copy, so that equal texts have one address. NULL for NULL and for "". */
const char *traits_keep_text(struct trait_store *store, const char *text);
/* The same, but NULL for a text that the store does not have. */
const char *traits_find_text(const struct trait_store *store, const char *text);

/* The number of these traits, which is 0 for none. Texts are copied, and must be printable. */
uint32_t traits_keep(struct trait_store *store, struct link_traits traits);
struct link_traits traits_get(const struct trait_store *store, uint32_t number);

/* Steps through a list of groups: gives the length of the name at *list, and NULL after the last.
 *   for (const char *rest = traits.groups, *name; (name = groups_next(&rest, &length));) */
const char *groups_next(const char **list, size_t *length);
bool groups_have(const char *list, const char *name);
/* The list with those of `more` that it lacks, as the store's own text. Either may be NULL. */
const char *groups_join(struct trait_store *store, const char *list, const char *more);
