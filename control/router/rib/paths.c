#include "control/router/rib/paths.h"

#include <string.h>

#include "shared/base/memory.h"

void path_sum_init(struct path_sum *sum)
{
    sum->count = 0;
    sum->merged = false;
}

/* Gives the path's place, or the place where it would go. */
static size_t find_path(const struct path_sum *sum, const struct route_path *path, bool *found)
{
    size_t at = sum->count;
    int order = 1;
    for (; at > 0; at--) {
        const struct route_path *other = &sum->paths[at - 1];
        order = other->ifindex == path->ifindex
                    ? ip_address_compare(&other->gateway, &path->gateway)
                    : (other->ifindex > path->ifindex ? 1 : -1);
        if (order <= 0)
            break;
    }
    *found = order == 0;
    return at - *found;
}

void path_sum_add(struct path_sum *sum, const struct route_path *path, unsigned factor)
{
    uint64_t weight = (uint64_t)factor * (path->weight ? path->weight : 1);
    bool found;
    size_t at = find_path(sum, path, &found);
    if (found) {
        /* Linux refuses a group that names a path twice. */
        sum->weights[at] += weight;
        sum->paths[at].onlink &= path->onlink;
        sum->merged = true;
        return;
    }
    if (at == ROUTE_MAX_PATHS)
        return;
    sum->count += sum->count < ROUTE_MAX_PATHS;
    for (size_t i = sum->count - 1; i > at; i--) {
        sum->paths[i] = sum->paths[i - 1];
        sum->weights[i] = sum->weights[i - 1];
    }
    sum->paths[at] = *path;
    sum->weights[at] = weight;
}

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* The ratios stay exact if they can. No path is scaled down to nothing. */
static void fit_weights(struct path_sum *sum, bool lowest_terms)
{
    uint64_t divisor = 0;
    uint64_t largest = 0;
    for (size_t i = 0; i < sum->count; i++) {
        divisor = common_divisor(divisor, sum->weights[i]);
        largest = sum->weights[i] > largest ? sum->weights[i] : largest;
    }
    if (!divisor || (!lowest_terms && !sum->merged && largest <= PATH_MAX_WEIGHT))
        divisor = 1;
    for (size_t i = 0; i < sum->count; i++) {
        uint64_t weight = sum->weights[i] / divisor;
        if (largest / divisor > PATH_MAX_WEIGHT)
            weight = (sum->weights[i] * PATH_MAX_WEIGHT + largest / 2) / largest;
        sum->paths[i].weight = weight ? (uint16_t)weight : 1;
    }
}

void path_builder_init(struct path_builder *builder)
{
    builder->drops = false;
    path_sum_init(&builder->primary);
    path_sum_init(&builder->backup);
}

void path_builder_add(struct path_builder *builder, const struct resolved_nexthop *nexthop,
                      unsigned factor)
{
    builder->drops |= nexthop->drops;
    for (size_t i = 0; i < nexthop->path_count; i++)
        path_sum_add(&builder->primary, &nexthop->paths[i], factor);
    for (size_t i = 0; i < nexthop->backup_count; i++)
        path_sum_add(&builder->backup, &nexthop->backups[i], factor);
}

bool path_builder_finish(struct path_builder *builder, bool lowest_terms,
                         struct resolved_nexthop *result)
{
    fit_weights(&builder->primary, lowest_terms);
    fit_weights(&builder->backup, lowest_terms);
    struct route_path paths[2 * ROUTE_MAX_PATHS];
    size_t path_count = builder->primary.count;
    memcpy(paths, builder->primary.paths, path_count * sizeof *paths);

    /* Backups serve once every primary has failed, so one that is also a primary is of no use. */
    size_t total = path_count;
    for (size_t i = 0; path_count && i < builder->backup.count; i++) {
        bool is_primary;
        find_path(&builder->primary, &builder->backup.paths[i], &is_primary);
        if (!is_primary)
            paths[total++] = builder->backup.paths[i];
    }

    bool drops = builder->drops && !path_count;
    if (result->drops == drops && result->path_count == path_count &&
        result->backup_count == total - path_count &&
        (!total || memcmp(result->paths, paths, total * sizeof *paths) == 0))
        return false;
    resolved_nexthop_free(result);
    result->drops = drops;
    result->path_count = (uint8_t)path_count;
    result->backup_count = (uint8_t)(total - path_count);
    result->paths = total ? xmemdup(paths, total * sizeof *paths) : NULL;
    result->backups = total ? result->paths + path_count : NULL;
    return true;
}

void resolved_nexthop_free(struct resolved_nexthop *nexthop)
{
    free((void *)nexthop->paths);
}
