/* What the kinds of port share among themselves. */
#pragma once

#include "dataplane/forwarder/port/port.h"

/* Frees the frames that it sends and gives their number. The others follow that many places on. */
unsigned packet_socket_transmit(struct port *port, struct rte_mbuf **frames, unsigned count);

bool ethdev_probe(struct port *port, const char *arguments, struct error *error);
void ethdev_remove(struct port *port);
bool ethdev_start(struct port *port, struct error *error);
void ethdev_stop(struct port *port);
bool ethdev_read_counters(struct port *port, uint64_t counts[DEVICE_COUNTS]);
