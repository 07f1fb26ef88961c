/* What spated asks of spate-fwd: datagrams to a socket in the run directory that only the daemons'
 * user may write to. Sending never waits, and a request dies with the forwarder that it was for.
 * The answer is in the status, or in the statistics, under the request's serial. */
#pragma once

#include "shared/base/clock.h"
#include "shared/config/config.h"

#define REQUEST_VERSION 1
#define REQUEST_MAX_TEXT 32768

enum request_kind {
    REQUEST_PORTS = 1, /* have these ports and no others */
    REQUEST_STATISTICS
};

struct request_heading {
    uint32_t version;
    uint32_t kind;
    usec_t serial; /* the time of asking. Every version begins so, and can be refused by it. */
};

struct forwarder_request {
    struct request_heading heading;
    char text[REQUEST_MAX_TEXT + 1]; /* for REQUEST_PORTS, a configuration file */
};

/* These give the serial, or 0 with errno set. Of `config` go its ports and their MTUs. */
usec_t request_ports(const char *run_dir, const struct config *config);
usec_t request_statistics(const char *run_dir);

/* The forwarder's side, which holds its lock on the directory. Gives a descriptor or -1. */
int request_listen(const char *run_dir, struct error *error);
/* False when none waits. One that is too long gets version 0, and one too short kind 0. */
bool request_receive(int fd, struct forwarder_request *request);
/* The ports that it asks for, or NULL if it is of a later version or wrong. */
struct config *request_parse_ports(const struct forwarder_request *request);
