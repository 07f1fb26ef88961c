/* The writes to sysfs that move cards between drivers. Nothing else in `spate card` changes one. */
#pragma once

#include "control/tools/card/plan.h"

/* Runs modprobe, and tells whether it succeeded. */
bool load_module(const char *name);

/* All or nothing: after a failure, every card is given its old driver again. */
bool bind_cards(const struct plan *plan, struct error *error);
/* Goes on after a failure, and reports the first. */
bool release_cards(const struct plan *plan, struct error *error);
