/* From the start to the moment when our routes are complete.
 *
 * After a cold start this only watches. After a restart in which forwarding has carried on, the
 * routes and our own LSPs are held back until the database is whole again, so that neither the FIB
 * nor the network sees anything in between (RFC 8706 3.3 and 3.4). */
#pragma once

#include "control/router/isis/circuit.h"
#include "shared/base/table.h"

enum restart_phase {
    RESTART_LEARNING, /* the neighbors and their databases */
    RESTART_MEETING,  /* until their LSPs list us */
    RESTART_COMPUTING,
    RESTART_REDISTRIBUTING, /* until routes from elsewhere have been offered again */
    RESTART_OVER
};

struct restart {
    enum restart_phase phase;
    usec_t phase_began;
    unsigned holds_lsps; /* a set of levels */
    bool holds_routes;
    bool awaits_redistribution;
    bool presumes_attached; /* for a level-1 LSP that must go out before SPF has run */
    unsigned requests_sent;
    size_t circuits_learning;
    uint32_t awaited[ISIS_LEVELS]; /* the ifindex at which the last search of circuits stopped */
    unsigned two_way;              /* levels at which every neighbor has been seen to list us */
    struct table expected[ISIS_LEVELS]; /* LSPs that have been asked for */
    usec_t progress_at;                 /* when one of them was last added or arrived */
    struct table refused[ISIS_LEVELS];  /* IDs of LSPs that fail authentication */
    usec_t answered_at[ISIS_LEVELS];    /* when the first LSP came, or NEVER */
    unsigned ignored;                   /* levels at which the neighbors do not answer us */
};

void restart_begin(struct isis *isis);
/* The adjacencies have been restored. */
void restart_resume(struct isis *isis);
void restart_free(struct restart *restart);

void restart_heard_neighbor(struct circuit *circuit);
void restart_expect(struct isis *isis, enum isis_level level, const struct isis_summary *lsp);
void restart_received(struct isis *isis, enum isis_level level, const struct isis_summary *lsp);
/* An LSP or SNP has failed authentication. What we would refuse is not worth waiting for. */
void restart_refused(struct isis *isis, const struct isis_header *header);
void restart_described(struct circuit *circuit, const struct isis_header *csnp);

/* Lets our own LSPs out at those levels that are held. Gives the time, as a deadline. */
usec_t restart_release_lsps(struct isis *isis, unsigned levels);
bool restart_holds_lsps(const struct isis *isis, enum isis_level level);

/* For each circuit on the work list, before it floods. */
usec_t restart_run_circuit(struct circuit *circuit);
/* It has stopped. */
void restart_forget_circuit(struct circuit *circuit);
/* Comes after the decision process has run. */
usec_t restart_run(struct isis *isis);
