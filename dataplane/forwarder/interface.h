/* Keeps a port, its TAP and its Linux device in step. The TAP's MTU, MAC address and admin state
 * go to the port, and the port's carrier goes to the TAP. A port that cannot work is down, with a
 * reason, and is tried again. For the control thread. */
#pragma once

#include "dataplane/forwarder/forwarder.h"

/* Opens every port that can be opened. Fails if none can and no earlier forwarder left a TAP, which
 * points to a mistake and not to a failed device. */
bool interfaces_open(struct forwarder *forwarder, struct ledger *ledger, struct error *error);
/* Once no thread uses the ports. The TAPs stay, without carrier. */
void interfaces_close(struct forwarder *forwarder);
/* The same two for one port, while the others forward. One that cannot be opened is down. */
void interface_open(struct forwarder *forwarder, struct port *port);
void interface_close(struct forwarder *forwarder, struct port *port);

/* Asks Linux and the device how things stand, and follows. */
void interface_synchronize(struct forwarder *forwarder, struct port *port);
/* When to do so although Linux has announced nothing, or NEVER. */
usec_t interface_next_retry(const struct port *port);
/* The same for the carrier of a DPDK device alone, which needs no word with Linux. */
void interface_poll_carrier(struct forwarder *forwarder, struct port *port);
