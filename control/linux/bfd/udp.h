/* The sockets of single-hop BFD (RFC 5881). None of them blocks. */
#pragma once

#include "control/router/bfd/bfd.h"

#include <sys/types.h>

/* Each gives a descriptor, or -1 with an error. */
int bfd_udp_listen(enum ip_family family, struct error *error);
/* A session's own socket, with a source port that it keeps. */
int bfd_udp_open(const struct bfd_peer *peer, struct error *error);

struct bfd_arrival {
    struct bfd_peer from;
    struct ip_address to; /* zero unless it is one of our own */
    unsigned ttl;
};

/* The next datagram's length, or -1 when there is none. These two serve raw sockets as well. */
ssize_t bfd_udp_receive(int listener, struct bfd_arrival *arrival, uint8_t *bytes, size_t size);
/* Linux chooses the source if that is zero. A packet that cannot be sent is lost, which is what
 * the protocol is there to notice. */
void bfd_udp_send(int sender, const struct ip_address *source, const struct bfd_peer *peer,
                  uint16_t port, const uint8_t *bytes, size_t length);
