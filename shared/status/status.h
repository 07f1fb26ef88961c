/* Publishing and reading the forwarder's status. The forwarder holds a lock on the file for as long
 * as it lives, so a reader can tell a dead one at once. Any thread. */
#pragma once

#include "shared/base/error.h"
#include "shared/status/layout.h"

enum forwarder_health {
    FORWARDER_ABSENT,
    FORWARDER_STUCK,
    FORWARDER_RUNNING
};

/* Takes a few system calls. A forwarder is stuck once any thread has been silent for `timeout`. */
enum forwarder_health status_health(const char *run_dir, usec_t timeout);
bool status_is_stuck(const struct status *status, usec_t timeout);

/* Copies the status (some 90 kB), with the counters in this program's order of reasons and classes.
 * Fails when no forwarder is running, or one of a later version. */
bool status_read(const char *run_dir, struct status *status, struct error *error);

/* NULL if the forwarder has none of that name. */
const struct status_port *status_find_port(const struct status *status, const char *name);

/* Sums over all threads. */
struct status_traffic status_port_traffic(const struct status *status, unsigned port);
uint64_t status_reason_count(const struct status *status, enum packet_reason reason);
uint64_t status_over_budget(const struct status *status, enum punt_class class);

/* The forwarder's side. Readers see the file only after status_publish(). */
struct status_file {
    struct status *status;
    int fd;
};

bool status_create(struct status_file *file, const char *run_dir, struct error *error);
bool status_publish(const char *run_dir, struct error *error);
/* From now on readers take the forwarder for gone. */
void status_withdraw(const struct status_file *file);
void status_close(struct status_file *file);
