/* The update process (ISO 10589 7.3.15.1 and 7.3.16): every change to a database goes through here,
 * and on to flooding and to the decision process. */
#pragma once

#include "control/router/isis/circuit.h"

/* For an LSP that is authentic and from a neighbor that is up. */
enum isis_drop update_receive(struct circuit *circuit, const struct isis_pdu *pdu);
void update_originate(struct isis *isis, enum isis_level level, const uint8_t *lsp,
                      usec_t lifetime);
void update_purge(struct isis *isis, enum isis_level level, isis_id id, uint32_t sequence);

/* Purges LSPs whose lifetime is over, and removes purges. */
usec_t update_age(struct isis *isis, enum isis_level level);
/* Forgets a level that no circuit runs any more. */
void update_clear(struct isis *isis, enum isis_level level);
