/* Sequence number PDUs (ISO 10589 7.3.15.2 to 7.3.15.4): acknowledgements, requests, and summaries
 * of the whole database. A missing LSP is asked for and has no place in the database meanwhile. */
#pragma once

#include "control/router/isis/circuit.h"

/* On a LAN nothing is acknowledged. */
void snp_acknowledge(struct circuit *circuit, enum isis_level level,
                     const struct isis_summary *lsp);
/* Starts a complete set of CSNPs, whoever is the DIS. */
void snp_describe_database(struct circuit *circuit, enum isis_level level);
/* Describes it again soon, and then at growing intervals, since no CSNP is acknowledged. */
void snp_insist(struct circuit *circuit, enum isis_level level);
usec_t snp_run(struct circuit *circuit, enum isis_level level);

/* For a PDU that is authentic and from a neighbor that is up. */
void snp_receive(struct circuit *circuit, const struct isis_pdu *pdu);
