#include "control/tools/sim/listing.h"

#include "shared/base/memory.h"

#include <stdio.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#define MAX_ANSWER_BYTES ((size_t)1 << 30)
/* What Jansson and malloc take. An array's items double, and are copied as they do. */
#define ROW_BYTES 600
#define ARRAY_BYTES 128
#define STRING_BYTES 80
#define ITEM_BYTES 16

size_t listing_address_space(void)
{
    char line[64] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    if (file) {
        if (!fgets(line, sizeof(line), file))
            line[0] = '\0';
        fclose(file);
    }
    return strtoul(line, NULL, 10) * (size_t)getpagesize();
}

size_t listing_room(size_t most)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return most;
    size_t used = MIN(listing_address_space(), limit.rlim_cur);
    return MIN(most, (limit.rlim_cur - used) / 4 * 3);
}

struct listing listing_start(const struct model *model)
{
    size_t count = model->topology->router_count;
    struct listing listing = {.model = model,
                              .count = count,
                              .names = xcalloc(count, sizeof(json_t *)),
                              .lone_hops = xcalloc(count, sizeof(json_t *))};
    listing.room = listing_room(MAX_ANSWER_BYTES);
    return listing;
}

json_t *listing_finish(struct listing *listing, json_t *answer, struct error *error)
{
    for (size_t i = 0; i < listing->count; i++) {
        json_decref(listing->names[i]);
        json_decref(listing->lone_hops[i]);
    }
    free(listing->names);
    free(listing->lone_hops);
    if (!answer || !listing_is_full(listing))
        return answer;
    json_decref(answer);
    error_format(error,
                 "the answer is too large: it would take more than %zu MiB. Ask for less: a lower "
                 "--limit, no --paths, or the path to one router",
                 listing->room >> 20);
    return NULL;
}

json_t *listing_name(struct listing *listing, uint32_t router)
{
    if (!listing->names[router]) {
        listing->names[router] = model_name(listing->model, router);
        listing->bytes += STRING_BYTES;
    }
    listing->bytes += json_string_length(listing->names[router]);
    return json_incref(listing->names[router]);
}

json_t *listing_row(struct listing *listing, const char *key, uint32_t router)
{
    json_t *row = json_object();
    json_object_set_new_nocheck(row, key, listing_name(listing, router));
    listing->bytes += ROW_BYTES;
    return row;
}

json_t *listing_array(struct listing *listing)
{
    listing->bytes += ARRAY_BYTES;
    return json_array();
}

void listing_add_name(struct listing *listing, json_t *array, uint32_t router)
{
    json_array_append_new(array, listing_name(listing, router));
    listing->bytes += ITEM_BYTES;
}

/* Most routes have one next hop, and share its list. */
json_t *listing_next_hops(struct listing *listing, struct spf_hops hops)
{
    json_t **lone = hops.count == 1 ? &listing->lone_hops[hops.hops->neighbor] : NULL;
    if (lone && *lone)
        return json_incref(*lone);
    json_t *names = listing_array(listing);
    for (size_t i = 0; i < hops.count; i++)
        listing_add_name(listing, names, hops.hops[i].neighbor);
    if (lone)
        *lone = json_incref(names);
    return names;
}

void listing_set_paths(json_t *answer, json_t *paths, double count, bool exact)
{
    json_object_set_new(answer, "paths", paths);
    json_object_set_new(answer, "count",
                        count < LARGEST_EXACT_COUNT ? json_integer((json_int_t)count)
                                                    : json_real(count));
    if (!exact)
        json_object_set_new(answer, "count_is_exact", json_false());
}
