/* What the simulator can be asked, listed once for the command line and the page. */
#pragma once

#include "control/tools/sim/question.h"

#include <stdio.h>

struct question_kind {
    const char *name;
    const char *arguments;
    int least_routers, most_routers;
    answer_function *answer;
    void (*print)(FILE *out, const json_t *answer);
    size_t printed_limit; /* the usual limit where a person reads the answer */
};

/* Ends with {0}. */
extern const struct question_kind question_kinds[];

const struct question_kind *question_find(const char *name);
/* Fills in the routers, which must be known, up, and as many as the kind takes. */
bool question_name_routers(struct question *question, const struct question_kind *kind,
                           const struct model *model, const char *const *names, size_t count,
                           struct error *error);
