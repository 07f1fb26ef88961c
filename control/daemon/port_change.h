/* Has spate-fwd take the ports that spated has accepted, without ever waiting for it.
 *
 * The daemon that has read the file last decides. So a forwarder that is restarted on an edited
 * file keeps its ports until the next reload, and one that missed a reload is told of it. For the
 * daemon's thread. */
#pragma once

#include "shared/status/startup.h"

#include <jansson.h>

struct port_change {
    usec_t accepted_at;
    bool must_ask;
    usec_t asked;          /* the serial of a request that has no answer yet */
    int failure;           /* why this forwarder has not taken them, as an errno */
    struct config *before; /* the ports that it had, for as long as the change is awaited */
    usec_t deadline;       /* of that wait */
};

/* For a configuration that has just been read. `obeys` if the forwarder is to take its ports. */
void port_change_begin(struct port_change *change, const struct forwarder_startup *forwarder,
                       const struct config *accepted, bool obeys);
/* Whether the ports of the accepted configuration prevail over this forwarder's. */
bool port_change_prevails(const struct port_change *change,
                          const struct forwarder_startup *forwarder);
/* When the forwarder is a new one, or has answered a request. */
void port_change_follow(struct port_change *change, const struct forwarder_startup *forwarder,
                        const struct config *accepted, bool is_new, bool obeys);
/* Sends the request, if one is due. */
void port_change_ask(struct port_change *change, const char *run_dir,
                     const struct config *accepted);
/* Whether an answer is still worth waiting for. `status` is NULL without a forwarder. */
bool port_change_is_awaited(const struct port_change *change, const struct status *status);
/* Ends the wait, and appends a sentence for whatever has not been done. The request stands. */
void port_change_end(struct port_change *change, const struct status *status,
                     const struct config *accepted, json_t *refusals);
/* Takes out those sentences again whose port has since been opened. */
void port_change_withdraw(const struct status *status, json_t *refusals);
