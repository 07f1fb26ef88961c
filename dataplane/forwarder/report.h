/* Writes what the control thread knows of the ports where others can read it. */
#pragma once

#include "dataplane/forwarder/forwarder.h"

/* From the port's fields, which costs little. */
void report_port(struct forwarder *forwarder, const struct port *port);
/* Asks the device, if it is started. */
void report_counters(struct forwarder *forwarder, struct port *port);
/* Frees what removed ports have left, and says how much memory is in use. */
void report_memory(struct forwarder *forwarder);
/* Answers a request for the extended statistics. */
bool report_statistics(const struct forwarder *forwarder, usec_t serial, struct error *error);
