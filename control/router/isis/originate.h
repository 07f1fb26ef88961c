/* Our own LSPs at one level: when they are made, their sequence numbers, and their defence against
 * copies from an earlier life (ISO 10589 7.3.5 to 7.3.8 and 7.3.16). advertise.h says what is in
 * them. The first few changes go out at once; a storm of them backs off. */
#pragma once

#include "control/router/isis/fragments.h"
#include "control/router/isis/lsdb.h"

struct isis;

struct own_lsp {
    uint32_t sequence; /* the highest that we have sent or seen */
    bool forced;       /* to be sent again even if it says the same */
    bool exhausted;    /* it ran out of sequence numbers, and rests until "due" */
    usec_t due;        /* of its refresh */
};

/* The router itself, or one of its pseudonodes. */
struct origin {
    isis_id node;
    struct fragments fragments;
    struct own_lsp *lsps; /* by fragment */
    size_t lsp_count, lsp_capacity;
};

/* Starts as zero. */
struct origination {
    struct origin **origins;
    size_t origin_count, origin_capacity;
    bool pending;
    usec_t refresh_at;
    usec_t generated_at;
    unsigned streak; /* generations without a rest between them */
    bool overtaking;
    unsigned overtakings; /* generations that overtook, since "contested_at" */
    usec_t contested_at;
    size_t unadvertised;
};

void origination_free(struct origination *origination);
/* The contents of the router's LSP, or of one of its pseudonodes'. One without any is purged. */
struct fragments *origination_fragments(struct isis *isis, enum isis_level level, isis_id node);

/* Something that the LSPs of these levels say may have changed. */
void origination_schedule(struct isis *isis, unsigned levels);
/* Ends any back-off. */
void origination_hurry(struct isis *isis);
/* Sends every fragment again, as after a change of key. */
void origination_reissue(struct isis *isis, enum isis_level level);
usec_t origination_deadline(const struct isis *isis, enum isis_level level);
usec_t origination_run(struct isis *isis, enum isis_level level);

/* If another copy would displace an LSP that we maintain, plans a newer one and is true. */
bool origination_defend(struct isis *isis, enum isis_level level, const struct isis_summary *copy,
                        const struct lsp *stored);
/* The next version of this LSP will be above the given one. */
void origination_continue_from(struct isis *isis, enum isis_level level, isis_id id,
                               uint32_t sequence);
/* Takes over the LSPs of ours that neighbors have sent back during a restart. */
void origination_adopt(struct isis *isis, enum isis_level level);
/* Purges them all, and sends the purges at once. */
void origination_withdraw(struct isis *isis, enum isis_level level);
