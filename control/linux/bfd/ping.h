/* ICMP echo to a neighbor, on raw sockets that do not block. */
#pragma once

#include "control/router/bfd/bfd.h"

/* A descriptor, or -1. */
int bfd_ping_open(enum ip_family family);
void bfd_ping_send(int socket, const struct bfd_peer *peer, uint64_t token);
/* False when nothing is waiting. Anything but an answer to such a ping has interface 0. */
bool bfd_ping_receive(int socket, struct bfd_peer *from, uint64_t *token);
