/* Routes from elsewhere that go into our LSPs: redistributed ones, the default route, and level 1
 * carried into level 2. One change costs the same however many there are. It also tells the
 * decision process what we redistribute. */
#pragma once

#include "control/router/isis/decision/decision.h"
#include "shared/base/table.h"

struct isis;

struct redistribution {
    struct table offers; /* advertised or not */
    struct table leaks;
};

void redistribute_init(struct redistribution *redistribution);
void redistribute_free(struct redistribution *redistribution);

void redistribute_leak(struct isis *isis, const struct decision_leak *leak);
/* Goes through them all, after a change to the configuration or the overload reasons. */
void redistribute_reconsider(struct isis *isis);
/* For a new decision process: forgets what the old one said, and what it was told. */
void redistribute_start_over(struct isis *isis);
