/* Ties each IS-IS neighbor to its BFD sessions (RFC 5882) and to the next hops that lead to it. */
#pragma once

#include "control/daemon/daemon.h"

struct neighbor {
    struct neighbor_key {
        uint64_t ifindex;
        isis_id system;
    } key;
    struct isis_neighbor isis; /* as last told, without the interface's name */
    bool watched[IP_FAMILIES];
    struct bfd_peer peer[IP_FAMILIES];
};

void neighbors_update(struct daemon *daemon, const struct isis_neighbor *news);
/* After a change of one interface or its configuration. */
void neighbors_update_link(struct daemon *daemon, const struct interface *interface);
void neighbors_update_all(struct daemon *daemon);
/* Tells the RIB of the neighbors that have gone since the last call, all at once. */
void neighbors_report_losses(struct daemon *daemon);

/* As bfd_runner_rows(). */
json_t *neighbors_session_rows(const struct daemon *daemon);

/* Callbacks of BFD and IS-IS, whose context is the daemon. */
bfd_news_handler neighbors_hear_bfd;
bool neighbors_bfd_can_run(void *context, uint32_t ifindex, enum ip_family family);
enum bfd_path_state neighbors_bfd_verdict(void *context, uint32_t ifindex,
                                          const struct ip_address *neighbor);
