/* The packet sockets that carry IS-IS, shared by all interfaces: Linux takes milliseconds to close
 * each one, which a socket per interface would add to every restart. Hellos queue apart from other
 * PDUs, so that no flood of LSPs can push one out. */
#pragma once

#include "shared/base/error.h"

#include <stddef.h>
#include <stdint.h>

struct event_base;
struct packet_sockets;

struct packet_sockets_callbacks {
    void *context;
    void (*frame)(void *context, uint32_t ifindex, const uint8_t *frame, size_t length);
    void (*batch_done)(void *context);
};

struct packet_sockets *packet_sockets_open(struct event_base *base,
                                           const struct packet_sockets_callbacks *callbacks,
                                           struct error *error);
void packet_sockets_close(struct packet_sockets *sockets);

/* Joins the IS-IS multicast groups, for as long as the interface exists. Logs a failure. */
bool packet_sockets_join(struct packet_sockets *sockets, uint32_t ifindex, const char *name);
/* A frame that cannot be sent at once is dropped; the protocol sends it again. */
void packet_sockets_send(struct packet_sockets *sockets, uint32_t ifindex, const uint8_t *frame,
                         size_t length);
/* Hands over the hellos that are waiting, so that no hold timer runs out with one unread. */
void packet_sockets_read_hellos(struct packet_sockets *sockets);
