/* The time from a change of a lab to the last route change that follows it in any kernel. */
#pragma once

#include "control/tools/lab/recorder.h"
#include "control/tools/lab/settings.h"

struct stopwatch {
    const struct lab *lab;
    struct record *record;
    struct error change;    /* in the words of its command */
    uint32_t *fingerprints; /* of the routers' settings before it */
};

bool stopwatch_open(struct stopwatch *stopwatch, const struct lab *lab, struct error *error);
void stopwatch_close(struct stopwatch *stopwatch);

/* Takes note of the routers' settings, to tell later whether somebody else changed one meanwhile.
 */
void stopwatch_survey(struct stopwatch *stopwatch);
/* To be called at the last moment before the change. */
void stopwatch_start(struct stopwatch *stopwatch);
/* The change itself has altered this router's settings. */
void stopwatch_excuse(struct stopwatch *stopwatch, uint32_t router);

/* When a route last changed on a router that runs, or else when the watch was started. */
usec_t stopwatch_last_event(struct stopwatch *stopwatch);
/* For a lab that has converged with these settings: "convergence" of docs/lab.md. */
json_t *stopwatch_stop(struct stopwatch *stopwatch, const struct settings *settings);
void stopwatch_print(const json_t *convergence);
