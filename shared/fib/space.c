#include "shared/fib/space.h"

#include <string.h>

#include "shared/base/memory.h"
#include "shared/fib/key.h"

#define PAGE_BYTES (FIB_PAGE_CELLS * sizeof(fib_cell_t))
#define SLACK (FIB_SLOTS * sizeof(fib_cell_t)) /* the writer may read so far past a block */
#define FIRST_PAGES 128                        /* some ten thousand routes */
#define MOST_PAGES ((size_t)15 << 17)          /* keeps a table under 4 GiB */
#define RECLAIM_EVERY 128                      /* retired blocks */

struct fib_retired {
    uint64_t ticket;
    uint32_t cell;
};

static size_t bytes_for(const struct fib_space *space, size_t pages)
{
    return space->arena.first_cell * sizeof(fib_cell_t) + pages * PAGE_BYTES;
}

static bool create_segment(const struct fib_space *space, size_t pages, struct fib_segment *segment,
                           struct error *error)
{
    struct fib_segment_plan plan = {
        sizeof(uint64_t), (bytes_for(space, pages) + SLACK) / sizeof(uint64_t),
        .bpf = space->store->bpf_tables, .replaceable = true, .huge = pages > FIRST_PAGES};
    return fib_segment_create(segment, &space->store->owner, &plan, error);
}

static void use_segment(struct fib_space *space, const struct fib_segment *segment)
{
    fib_segment_release(&space->segment);
    space->segment = *segment;
    space->arena.page_limit = (segment->bytes - bytes_for(space, 0) - SLACK) / PAGE_BYTES;
}

bool fib_space_create(struct fib_space *space, struct fib_store *store, enum ip_family family,
                      struct error *error)
{
    uint32_t first_word = FIB_ROOT_WORD + (1U << fib_root_bits(family));
    struct fib_segment segment;
    *space = (struct fib_space){
        .store = store, .family = family, .arena.first_cell = first_word * FIB_CELLS_PER_WORD};
    if (!create_segment(space, FIRST_PAGES, &segment, error))
        return false;
    use_segment(space, &segment);
    return true;
}

void fib_space_destroy(struct fib_space *space)
{
    fib_segment_release(&space->segment);
    fib_arena_clear(&space->arena);
    free(space->retired);
}

bool fib_space_publish(struct fib_space *space)
{
    if (!space->published)
        space->published =
            fib_store_publish(space->store, space->family, &space->segment, &space->moved_after);
    return space->published;
}

void fib_space_allow(struct fib_space *space, size_t routes)
{
    /* A host route on its own costs three words at each level, and as much again is slack. */
    size_t levels = (ip_family_bits(space->family) - fib_root_bits(space->family)) / FIB_STRIDE + 1;
    size_t pages = FIRST_PAGES + routes * levels * 6 * sizeof(uint64_t) / PAGE_BYTES;
    space->page_ceiling = pages < MOST_PAGES ? pages : MOST_PAGES;
}

static void free_retired(struct fib_space *space, uint64_t horizon)
{
    size_t first = space->retired_first, used = space->arena.used_cells;
    while (first < space->retired_end && space->retired[first].ticket <= horizon)
        fib_arena_give(&space->arena, space->retired[first++].cell);
    space->retired_cells -= used - space->arena.used_cells;

    size_t left = space->retired_end - first;
    if (first > left) {
        memmove(space->retired, space->retired + first, left * sizeof(*space->retired));
        space->retired_end = left;
        first = 0;
    }
    space->retired_first = first;
}

static void reclaim(struct fib_space *space)
{
    struct fib_grace *grace = &space->store->grace;
    if (space->retired_lately)
        fib_grace_advance(grace);
    space->retired_lately = 0;
    free_retired(space,
                 space->published ? fib_grace_horizon(grace, space->moved_after) : UINT64_MAX);
}

/* Leaves out what is zero, so that a small table stays mostly unallocated. */
static void copy_table(const struct fib_space *space, char *to)
{
    const char *from = space->segment.memory;
    size_t first_block_page = space->arena.first_cell / FIB_PAGE_CELLS;
    for (size_t page = 0; page < first_block_page + space->arena.pages_touched; page++) {
        size_t at = page * PAGE_BYTES;
        if (page >= FIB_FIRST_ROOT_PAGE && page < first_block_page &&
            !space->root_written[page - FIB_FIRST_ROOT_PAGE])
            continue;
        if (from[at] || memcmp(from + at, from + at + 1, PAGE_BYTES - 1) != 0)
            memcpy(to + at, from + at, PAGE_BYTES);
    }
}

static bool move(struct fib_space *space, size_t pages)
{
    struct fib_segment segment;
    struct error ignored;
    if (!create_segment(space, pages, &segment, &ignored))
        return false;
    copy_table(space, segment.memory);
    if (space->published &&
        !fib_store_publish(space->store, space->family, &segment, &space->moved_after)) {
        fib_segment_release(&segment);
        return false;
    }
    use_segment(space, &segment);
    free_retired(space, UINT64_MAX);
    return true;
}

/* When slow readers are why there is no room, a move to the same size is enough. */
static bool make_room(struct fib_space *space)
{
    size_t pages = space->arena.page_limit;
    if (space->retired_cells > space->arena.used_cells / 4)
        return move(space, pages);
    if (pages >= space->page_ceiling)
        return false;
    pages += pages / 2;
    return move(space, pages < space->page_ceiling ? pages : space->page_ceiling);
}

uint32_t fib_space_take(struct fib_space *space, unsigned cells)
{
    uint32_t cell = fib_arena_take(&space->arena, cells);
    if (cell)
        return cell;
    reclaim(space);
    do
        cell = fib_arena_take(&space->arena, cells);
    while (!cell && make_room(space));
    return cell;
}

void fib_space_retire(struct fib_space *space, uint32_t cell)
{
    APPEND(space->retired, space->retired_end, space->retired_capacity,
           (struct fib_retired){space->store->grace.epoch, cell});
    space->retired_cells += fib_arena_block_cells(&space->arena, cell);
    if (++space->retired_lately == RECLAIM_EVERY)
        reclaim(space);
}

bool fib_space_maintain(struct fib_space *space, usec_t now)
{
    struct fib_grace *grace = &space->store->grace;
    if (space->retired_cells)
        reclaim(space);
    if (space->retired_cells) {
        uint64_t ticket = space->retired[space->retired_first].ticket;
        /* Passed for everyone else, yet still held: by a reader that was given up on. */
        if (fib_grace_over(grace, ticket, now) &&
            fib_grace_horizon(grace, space->moved_after) < ticket)
            move(space, space->arena.page_limit);
    }
    if (!space->arena.used_cells && space->arena.page_limit > FIRST_PAGES) {
        fib_arena_clear(&space->arena);
        move(space, FIRST_PAGES);
    }
    return space->retired_cells;
}

void fib_space_usage(const struct fib_space *space, struct fib_usage *usage)
{
    usage->held_bytes = space->retired_cells * sizeof(fib_cell_t);
    usage->used_bytes =
        bytes_for(space, 0) + space->arena.used_cells * sizeof(fib_cell_t) - usage->held_bytes;
    usage->spanned_bytes = bytes_for(space, space->arena.pages_touched);
    usage->mapped_bytes = space->segment.bytes;
}
