/* What `spate lab status` shows. */
#pragma once

#include "control/tools/lab/state.h"

/* `convergence`, unless NULL, goes into the JSON. */
void lab_print_status(const struct lab *lab, json_t *convergence, bool json);
/* Only its first table. */
void lab_print_routers(const struct lab *lab);
