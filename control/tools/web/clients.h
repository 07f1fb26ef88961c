/* Bounds the HTTP connections, in number and in the bytes that they hold together, which libevent
 * 2.1 does not. Past a bound the one that has been at its request longest is closed, so that slow
 * or silent clients cannot keep new ones out. One thread. */
#pragma once

#include <event2/event.h>
#include <event2/http.h>

#define CLIENTS_MAX 128
#define CLIENTS_MAX_BYTES ((size_t)192 << 20)

struct clients;

/* Free this after the evhttp. */
struct clients *clients_create(struct event_base *base, struct evhttp *http);
void clients_destroy(struct clients *clients);

/* Says that the request will be answered later. Such a client is the last to be closed. If it is
 * closed all the same, `gone` is called, after which the request must not be used. */
void clients_hold(struct clients *clients, struct evhttp_request *request,
                  void (*gone)(void *context), void *context);
/* Comes before the last part of every reply. Frees the request's body. */
void clients_release(struct clients *clients, struct evhttp_request *request);
