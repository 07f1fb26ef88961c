/* `spate lab link`, `lan`, `group` and `router`: the changes of a running lab. */
#pragma once

#include "control/tools/lab/stopwatch.h"

/* Takes the words after the command's own, and starts the stopwatch as it makes the change. */
typedef enum exit_status lab_change(struct lab *lab, char **words, int count,
                                    struct stopwatch *stopwatch, struct error *error);

lab_change change_lab_link, change_lab_lan, change_lab_group, change_lab_router;

enum exit_status refuse_usage(struct error *error, const char *usage);
