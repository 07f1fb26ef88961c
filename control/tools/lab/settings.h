/* What a lab's routers are really set to, which their users may have changed by hand. */
#pragma once

#include "control/tools/lab/state.h"
#include "shared/config/config.h"

struct settings {
    struct config *config; /* of FRR's, perhaps only the lines that decide routes */
    bool drained;
    /* Changes with any of the settings. It is 0 unless the running router itself gave them. */
    uint32_t fingerprint;
};

/* Asks the router. If it is stopped or does not answer, they are its file's, or else the lab's
 * own. False, with the cause, for one that should have answered. */
bool settings_ask(struct settings *settings, const struct lab *lab, uint32_t router,
                  struct error *error);
/* The same for all, in an array for settings_free_all(). */
struct settings *settings_ask_all(const struct lab *lab);
void settings_free_all(struct settings *settings, const struct lab *lab);

/* Reads a configuration of Spate's or of FRR's, without a word on its faults. NULL if even the
 * lines that decide routes are wrong. */
struct config *settings_parse(const char *text);

bool settings_are_overloaded(const struct settings *settings);
