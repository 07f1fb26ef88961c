/* Serves clients that send one request and read one answer, without letting any of them hold up
 * the event loop, which is the only thread that may call it.
 *
 * All clients of a listener together get one step of work per turn of the loop, and a client gets
 * none while its output is backed up. When every place is taken, a newcomer displaces the client
 * that has been of least use, so silent ones cannot lock the operator out. */
#pragma once

#include "shared/base/clock.h"

#include <event2/buffer.h>
#include <event2/event.h>

#define LISTENER_MAX_CLIENTS 64
#define LISTENER_MAX_REQUEST 8192

struct connection;

struct listener_handler {
    const char *terminator; /* what ends a request */
    /* Must call connection_finish() or connection_stream(). */
    void (*request)(struct connection *connection, const char *text, void *context);
    void *context;
};

/* Takes over a socket that is listening and non-blocking. */
struct listener *listener_create(struct event_base *base, int socket,
                                 const struct listener_handler *handler);
void listener_free(struct listener *listener);

struct evbuffer *connection_output(struct connection *connection);
/* Closes the connection once its output has gone. */
void connection_finish(struct connection *connection);
/* Calls step until it finishes the connection. release follows, however the connection ends. */
void connection_stream(struct connection *connection, void (*step)(void *state),
                       void (*release)(void *state), void *state);
/* Holds back the next step, so that waiting does not spin the loop. */
void connection_pause(struct connection *connection, usec_t duration);
