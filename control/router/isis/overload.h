/* The reasons for our overload bit, and the limits that give two of them. Each reason that is not
 * the caller's or the configuration's clears by itself. */
#pragma once

#include "control/router/isis/isis.h"
#include "control/router/isis/lsdb.h"

struct circuit;

struct overload {
    unsigned reasons; /* a set of enum isis_overload */
    usec_t startup_ends;
    usec_t lsp_refused_at;
    usec_t probe_at;
    size_t circuits_at_the_limit;
};

const char *overload_text(enum isis_overload reason);
/* Whether traffic that reaches us may be lost, as opposed to merely not being wanted. */
bool overload_repels_traffic(const struct isis *isis);

/* Whether the database has room for an LSP of this length in place of "stored", which may be NULL.
 * If not, the router is overloaded from now on. */
bool overload_admits(struct isis *isis, enum isis_level level, isis_id id, const struct lsp *stored,
                     size_t length);
/* Whether the circuit has lately refused a neighbor because there are too many. */
void overload_note_limit(struct circuit *circuit, bool reached);
usec_t overload_run(struct isis *isis);
