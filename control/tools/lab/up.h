/* `spate lab up` and `down`: the beginning and the end of a lab. */
#pragma once

#include "control/api/invocation.h"
#include "control/tools/lab/state.h"
#include "shared/base/clock.h"

/* Each gives an exit status, with a sentence in `error` unless that is EXIT_DONE. */
enum exit_status lab_up(struct lab *lab, const struct invocation *invocation, struct error *error);
enum exit_status lab_down(struct lab *lab, const struct invocation *invocation,
                          struct error *error);

bool lab_require_root(struct error *error);
bool lab_parse_timeout(const char *text, usec_t *timeout, struct error *error);
