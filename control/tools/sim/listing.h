/* The long lists of an answer, kept within what memory has room for and anyone could read.
 * Names are made once and shared. One thread at a time. */
#pragma once

#include "control/tools/sim/model.h"

struct listing {
    const struct model *model;
    size_t count;
    json_t **names, **lone_hops; /* by router, made when first needed */
    size_t bytes, room;          /* of memory and of text together, roughly */
};

/* What the process has mapped. */
size_t listing_address_space(void);
/* The bytes that a question may take: `most`, or less under a limit on address space. */
size_t listing_room(size_t most);

struct listing listing_start(const struct model *model);
/* Whoever makes a list stops once this is true. */
static inline bool listing_is_full(const struct listing *listing)
{
    return listing->bytes > listing->room;
}

/* Gives the answer, or frees it and gives NULL if the listing is full. */
json_t *listing_finish(struct listing *listing, json_t *answer, struct error *error);

/* These give new references. Only a row and an array may be changed. */
json_t *listing_name(struct listing *listing, uint32_t router);
json_t *listing_row(struct listing *listing, const char *key, uint32_t router);
json_t *listing_array(struct listing *listing);
json_t *listing_next_hops(struct listing *listing, struct spf_hops hops);

void listing_add_name(struct listing *listing, json_t *array, uint32_t router);
/* Takes over the paths. */
void listing_set_paths(json_t *answer, json_t *paths, double count, bool exact);

#define LARGEST_EXACT_COUNT 0x1p53
#define LARGEST_COUNT 1e300
