/* Which of a file's attributes is the cost, and which the capacity. */
#pragma once

#include "control/tools/topology/draft.h"
#include "control/tools/topology/heading.h"

struct attribute {
    char *name;
    struct heading heading;
    bool stands_in;
    size_t values, numbers; /* how many links have it, and how many have a number */
    bool pending;           /* the link being read has it */
    char *value;
    size_t value_capacity;
};

/* The attribute for the way out, and for the way back. Either may be NULL. */
struct choice {
    const struct attribute *ways[2];
};

/* `asked` is the name given with --weight, or NULL. */
struct choice choose_cost(struct attribute *const *attributes, size_t count, const char *asked);
struct choice choose_capacity(struct attribute *const *attributes, size_t count);
/* One such as LinkSpeedUnits, or NULL. */
const struct attribute *choose_capacity_unit(struct attribute *const *attributes, size_t count,
                                             struct choice capacity);

/* It is the cost only if all its values are numbers, as a drawing's labels may be. */
bool is_only_a_label(const struct attribute *attribute);

/* Notes what else could have been chosen. Fails if --weight names nothing. */
bool explain_cost(struct draft *draft, struct attribute *const *attributes, size_t count,
                  struct choice choice);
void explain_capacity(struct draft *draft, struct attribute *const *attributes, size_t count,
                      struct choice choice);
