/* The daemons of a lab's routers. */
#pragma once

#include "control/tools/lab/additions.h"

/* Whether the programs that the lab needs are installed. */
bool routers_are_installed(const struct lab *lab, struct error *error);

/* Makes the router's folder and its configuration file. */
bool router_prepare(const struct lab *lab, const struct additions *additions, uint32_t router,
                    struct error *error);
/* Whether Spate would start with this text as its file. FRR starts with any. */
bool router_accepts(const struct lab *lab, uint32_t router, const char *text, struct error *error);
bool router_check_file(const struct lab *lab, uint32_t router, struct error *error);
/* Starts those from `first` up to `end` that are not down, side by side. */
bool routers_start(const struct lab *lab, uint32_t first, uint32_t end, struct error *error);
/* As a loss of power: it says nothing to its neighbors, and remembers only a drain. */
bool router_stop(const struct lab *lab, uint32_t router, struct error *error);
/* Has a running router take up its file. FRR adds it to what it has. */
bool router_reload(const struct lab *lab, uint32_t router, struct error *error);
/* As `spate drain` or `undrain`. A stopped router will start so. */
bool router_drain_spate(const struct lab *lab, uint32_t router, bool drained, struct error *error);
/* Whether Spate's run directory says that it is drained. */
bool router_remembers_drain(const struct lab *lab, uint32_t router);

/* Whether all its daemons are there. If not, the error holds the last words of one that is gone. */
bool router_is_running(const struct lab *lab, uint32_t router, struct error *error);

void remove_tree(const char *path);
