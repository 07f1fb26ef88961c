/* Whether a dump of routes may have skipped some. Linux does not say.
 *
 * It resumes a dump by counting, so a deletion among what it has counted makes it skip a route.
 * IPv6 counts from the root of the table. IPv4 counts only among the routes to one address, so just
 * a deletion at an address where a part ended matters. Deletions and parts come in any order. */
#pragma once

#include "shared/base/address.h"
#include "shared/base/table.h"

#define DUMP_RETRIES 3 /* in a row, of dumps that may have gaps */

struct dump_gaps {
    bool of_family[IP_FAMILIES];
    struct table addresses;
};

/* Starts afresh from zeros or from an earlier dump, and holds no memory afterwards. */
void dump_gaps_reset(struct dump_gaps *gaps);
void dump_gaps_note_deletion(struct dump_gaps *gaps, const struct ip_prefix *prefix);
void dump_gaps_note_end_of_part(struct dump_gaps *gaps, const struct ip_prefix *last);
/* Some deletions may have gone unseen. */
void dump_gaps_assume(struct dump_gaps *gaps);
bool dump_gaps_any(const struct dump_gaps *gaps);
bool dump_gaps_may_hide(const struct dump_gaps *gaps, const struct ip_prefix *prefix);
