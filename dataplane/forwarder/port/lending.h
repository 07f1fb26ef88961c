/* A frame is sent from the buffer that it arrived in, which then waits in a transmit ring until
 * that ring needs the room. So a pool must have a buffer to lend for every slot of every such ring,
 * or its port would starve.
 *
 * A pool cannot grow while its port runs. It is made with room for the ports that there are and for
 * some more, and a port that is added beyond that copies that pool's frames to buffers of its own.
 * AF_XDP's ports never lend: that driver loses buffers, so nobody could tell when such
 * a pool was free. */
#pragma once

#include "dataplane/forwarder/port/port.h"

/* For the control thread, after ports have been made or removed and before the new ones start.
 * Slots without a name are free. New pools get room for `spare_ports` more like the largest. */
void lending_plan(struct port *ports, unsigned count, unsigned spare_ports);
/* Whether the port copies other cards' frames, which it would not after a restart. */
bool lending_is_short(const struct port *port, const struct port *ports, unsigned count);

/* For a forwarding thread. Gives how many frames are ready to be sent; the others have found no
 * buffer. */
unsigned lending_copy_frames(const struct port *port, struct rte_mbuf **frames, unsigned count);
