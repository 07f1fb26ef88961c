/* Adds, removes and changes ports at spated's request, while the others forward. It does to each
 * what a restart would. For the control thread. */
#pragma once

#include "dataplane/forwarder/forwarder.h"
#include "shared/status/request.h"

/* What a reload needs of the forwarder's start. */
struct forwarder_setup {
    bool is_last_accepted;
    struct ledger ledger;
};

/* Answers in the status. A request that cannot be understood changes nothing. */
void reload_ports(struct forwarder *forwarder, struct forwarder_setup *setup,
                  const struct forwarder_request *request);
