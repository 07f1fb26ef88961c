/* BFD on real sockets and two threads of its own, so that no work of the daemon can make it late.
 *
 * The event base's thread makes every call, and is the one called back. No thread runs and no port
 * is taken until the first session. */
#pragma once

#include "control/router/bfd/transport.h"

struct bfd_runner;
struct event_base;

/* The handler is called when bfd_take_events() has something to give. */
struct bfd_runner *bfd_runner_create(struct event_base *base, void (*handler)(void *context),
                                     void *context);
/* Sends nothing. */
void bfd_runner_destroy(struct bfd_runner *runner);

struct bfd_transport bfd_runner_transport(struct bfd_runner *runner);
