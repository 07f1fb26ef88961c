/* FRR's blocks that Spate lacks, known just well enough to find where each ends. */
#pragma once

#include "shared/config/lines.h"

struct foreign_block {
    const char *opening; /* of an inner block; NULL ends a list of them */
    const char *lines;   /* one syntax for all its lines, without their "no"; may be NULL */
    const char *closing; /* a word that closes it, besides "exit" */
    const struct foreign_block *inner;
    enum block_kind like; /* it also has the lines of this block of ours, unless that is the top */
};

extern const struct foreign_block foreign_bgp, foreign_protocol, foreign_isis, foreign_isis_srv6,
    foreign_flex_algo, foreign_interface, foreign_link_params, foreign_vrf, foreign_rpki,
    foreign_route_map, foreign_pbr_map, foreign_nexthop_group, foreign_segment_routing, foreign_ldp,
    foreign_l2vpn, foreign_pseudowire, foreign_bfd_peer, foreign_key, foreign_key_chain;
