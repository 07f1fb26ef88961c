/* How much traffic each router sends to each other, from a file or from a saved plan. */
#pragma once

#include "control/tools/topology/read/read.h"
#include "control/tools/topology/topology.h"

#define DEMANDS_MAX_BYTES ((size_t)32 << 20)
#define DEMANDS_MAX 4000000
/* In a plan, which is held as JSON. */
#define DEMANDS_MAX_SAVED 250000

struct demand {
    uint32_t from, to;
    double volume; /* above 0 */
};

struct demands {
    struct demand *items; /* in order of destination and source, each pair once */
    size_t count, capacity;
    bool in_bits;  /* a second; otherwise the unit is the file's own */
    json_t *notes; /* what a user should know about how they were read */
};

/* Reads a list, a matrix or REPETITA's format, from the disk if the file has no bytes. `column`
 * names the column of volumes, or is NULL. NULL on failure, with "FILE:LINE: what is wrong". */
struct demands *demands_read(const struct topology_file *file, const char *column,
                             const struct topology *topology, struct error *error);
/* Those that a plan holds. NULL if it has none, or they are unsound. */
struct demands *demands_of_plan(const struct topology *topology, struct error *error);
bool demands_put_in_plan(const struct demands *demands, struct topology *topology,
                         struct error *error);
/* By a factor such as "1.3" or "1M". */
bool demands_scale(struct demands *demands, const char *factor, struct error *error);
void demands_free(struct demands *demands);

/* For readers: create, add in any order, and finish. */
struct demands *demands_create(void);
bool demands_add(struct demands *demands, struct demand demand, struct error *error);
void demands_finish(struct demands *demands, const struct topology *topology);
void demands_note(struct demands *demands, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
