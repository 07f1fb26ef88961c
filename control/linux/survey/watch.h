/* Keeps the survey up to date: by notification where Linux gives one, and otherwise each second.
 *
 * The reading has a thread of its own, since a large ruleset or a held kernel lock would otherwise
 * delay the reaction to a failed link. Everything here is called by the event base's thread. */
#pragma once

#include "control/linux/survey/cause.h"
#include "shared/base/error.h"

struct event_base;
struct survey_watch;

/* The first reading is done when this returns. `changed` is called for each later one that differs
 * from the last. Of the ports, only the ifindex and the name are read. */
struct survey_watch *survey_watch_start(struct event_base *base, bool own_xdp,
                                        const struct surveyed_port *ports, size_t count,
                                        void (*changed)(void *context), void *context,
                                        struct error *error);
void survey_watch_stop(struct survey_watch *watch);

/* Has everything read afresh, for these ports. The watch is busy until that has been told. */
void survey_watch_ports(struct survey_watch *watch, const struct surveyed_port *ports,
                        size_t count);
bool survey_watch_busy(const struct survey_watch *watch);
/* Takes a finished reading now, ahead of the event loop. */
void survey_watch_collect(struct survey_watch *watch);
/* NULL until the port has been surveyed under this name. Good until the event loop runs again. */
const struct surveyed_port *survey_watch_find(const struct survey_watch *watch, uint32_t ifindex,
                                              const char *name);
