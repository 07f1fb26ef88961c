/* Sends hellos (hello.c), and forms adjacencies from those received (handshake.c). */
#pragma once

#include "control/router/isis/circuit.h"

/* Sends the hellos of these levels at the next run, or soon if many have just been sent. */
void hello_trigger(struct circuit *circuit, unsigned levels);
usec_t hello_run(struct circuit *circuit);
/* Makes the neighbors drop a circuit that has dropped them. */
void hello_say_goodbye(struct circuit *circuit);

/* Those that our hellos there give. */
struct isis_addresses hello_addresses(const struct circuit *circuit);
/* The longest for which our neighbors there wait for a hello. */
usec_t hello_hold_time(const struct circuit *circuit);
/* How many neighbors a LAN hello can list. */
size_t hello_neighbor_room(const struct circuit *circuit);

/* For a hello that is well formed. A refusal is remembered on the circuit. */
enum isis_drop hello_receive(struct circuit *circuit, const struct isis_pdu *pdu);
