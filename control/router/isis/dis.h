/* A LAN's designated intermediate system (DIS, ISO 10589 8.4.5), and the numbers of our
 * pseudonodes. */
#pragma once

#include "control/router/isis/circuit.h"

/* The lowest that no circuit has. Is false if all are in use. */
bool dis_allocate_pseudonode(struct circuit *circuit);
void dis_release_pseudonode(struct circuit *circuit);
/* Gives a circuit the number that it had before a restart. */
void dis_claim_pseudonode(struct circuit *circuit, uint8_t pseudonode);

void dis_elect(struct circuit *circuit, enum isis_level level);
/* Whether we would win if restarting routers stood aside, and so must help them to resynchronise
 * (RFC 8706 3.2.1). */
bool dis_is_restart_helper(const struct circuit *circuit, enum isis_level level);
