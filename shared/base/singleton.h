/* One spated, and one spate-fwd, for each network namespace. Two would fight over its routes and
 * devices, whatever their run directories. */
#pragma once

#include "shared/base/error.h"

/* Claims the namespace for a program until the returned descriptor is closed or the process dies.
 * A holder that has just been killed is given a moment to go. Returns -1 with an error if another
 * holds it. */
int singleton_claim(const char *program, struct error *error);
