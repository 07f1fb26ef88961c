/* The operator's ways into spated: the control socket, the metrics port and reload.
 * For the daemon's thread. An answer that grows with the routes or the database is made in slices.
 */
#pragma once

#include "shared/base/error.h"

struct configuration;
struct daemon;

struct commands *commands_start(struct daemon *daemon, struct configuration *configuration,
                                struct error *error);
/* Call it before the daemon is closed. */
void commands_stop(struct commands *commands);
/* As `spate reload`, with the outcome in the log. */
void commands_reload(struct commands *commands);
