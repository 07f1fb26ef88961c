/* The control socket of spated. It runs on the daemon's event loop and never blocks it: a long
 * answer is made a slice at a time, and only as fast as its client reads. The number of clients,
 * the size of a request and the time a client may stall are all bounded. */
#pragma once

#include "shared/base/clock.h"
#include "shared/base/error.h"

#include <event2/event.h>
#include <jansson.h>

/* One request. A handler ends it with api_finish() or api_fail(), or passes it to api_stream(). */
struct api_call;

struct api_command {
    const char *name; /* "show routes"; NULL ends a list */
    void (*handle)(struct api_call *call, void *context);
};

/* Listens in the run directory, whose lock the caller holds. */
struct api_server *api_server_create(struct event_base *base, const char *run_directory,
                                     const struct api_command *commands, void *context,
                                     struct error *error);
void api_server_free(struct api_server *server);

/* A member of the request's arguments: NULL, false or 0 when it is absent. */
const char *api_text_argument(const struct api_call *call, const char *name);
bool api_flag_argument(const struct api_call *call, const char *name);
json_int_t api_number_argument(const struct api_call *call, const char *name);

/* The rows that follow are the array of this name in the answer. */
void api_begin_list(struct api_call *call, const char *name);
/* These take over the reference to their JSON value. */
void api_add_row(struct api_call *call, json_t *row);
void api_add_rows(struct api_call *call, json_t *rows);
/* For a step that has had nothing to say for seconds: keeps the client from giving up. */
void api_keep_alive(struct api_call *call);
/* For a step that waits for something: the next comes no sooner than this. */
void api_pause(struct api_call *call, usec_t duration);
/* members is an object or NULL. Nothing may be added afterwards. */
void api_finish(struct api_call *call, enum exit_status status, json_t *members);
void api_fail(struct api_call *call, enum exit_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Calls step once per turn of the event loop, while the client keeps up, until it ends the call.
 * A step does a bounded amount of work. release(state) follows, also if the client goes away. */
void api_stream(struct api_call *call, void (*step)(struct api_call *call, void *state),
                void (*release)(void *state), void *state);
