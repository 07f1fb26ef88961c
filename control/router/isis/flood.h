/* One circuit's SRM and SSN flags at one level (ISO 10589 7.3.15), and the rate at which it floods.
 *
 * An LSP with its SRM flag set is in "srm" until it is sent, and then in "unacknowledged", never in
 * both. An SSN flag is an entry in "ssn". A neighbor that states a receive window (RFC 9681) is
 * sent LSPs as fast as it acknowledges them; the others at a fixed rate. Without a neighbor that is
 * up, all is zero. */
#pragma once

#include "control/router/isis/bitset.h"
#include "control/router/isis/codec/hello.h"
#include "control/router/isis/lsdb.h"
#include "shared/base/token_bucket.h"

struct circuit;
struct isis;

/* What we tell neighbors. A window of full frames fits the default socket buffer. */
#define FLOOD_OUR_FLOW   \
    ((struct isis_flow){ \
        .burst = 64, .interval = 50, .lsps_per_psnp = 16, .psnp_interval = 10, .window = 64})

struct transmission {
    uint32_t slot;
    uint32_t version;
    usec_t sent_at;
};

struct flooding {
    struct bitset srm;
    struct bitset unacknowledged;
    /* To be flagged later, unless neighbors show that there is no need: the whole database for a
     * new one, and corrections on a LAN. */
    struct bitset deferred;
    usec_t deferred_until;

    /* Oldest first. Those since acknowledged or replaced are skipped when their turn comes. */
    struct transmission *sent;
    size_t sent_first, sent_count, sent_capacity;

    struct rate rate;
    struct token_bucket bucket;
    size_t window; /* 0 where the rate applies instead */

    struct isis_summary *ssn; /* acknowledgements and requests: less than one PSNP of them */
    size_t ssn_count, ssn_capacity;
    usec_t psnp_due;

    usec_t csnp_due;
    isis_id csnp_first; /* where the next one starts */
    bool csnp_twice;
    usec_t csnp_insistence; /* 0, or a shorter interval that doubles with each set */

    /* How far we have come in learning the neighbors' database; see restart.c. */
    isis_id described_up_to;
    bool described;
    bool probed;
    usec_t learned_at;
};

/* A neighbor came up, or we became the DIS. */
void flood_synchronize(struct circuit *circuit, enum isis_level level);
/* A neighbor has lost its database. */
void flood_resynchronize(struct circuit *circuit, enum isis_level level);
void flood_close(struct circuit *circuit, enum isis_level level);
void flood_choose_rate(struct circuit *circuit, enum isis_level level);

void flood_set_srm(struct flooding *flooding, const struct lsp *lsp);
/* A neighbor has sent an older copy. */
void flood_correct(struct circuit *circuit, enum isis_level level, const struct lsp *lsp);
void flood_clear_srm(struct flooding *flooding, const struct lsp *lsp);
bool flood_has_srm(const struct flooding *flooding, const struct lsp *lsp);
/* To every circuit but the one that it came from, which may be NULL. */
void flood_everywhere(struct isis *isis, enum isis_level level, const struct lsp *lsp,
                      const struct circuit *source);
/* At once and only once. */
void flood_transmit(struct circuit *circuit, enum isis_level level, const struct lsp *lsp);

usec_t flood_run(struct circuit *circuit, enum isis_level level);
