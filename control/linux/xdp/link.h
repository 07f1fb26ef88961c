/* One interface of the engine: brings its hook, its offloads and what the program knows of it into
 * line with its plan. The engine's thread. */
#pragma once

#include "bpf/program.h"
#include "control/linux/xdp/lessons.h"

/* What all links share. */
struct xdp_site {
    struct program program;
    const struct nexthop_records *nexthops;
    enum config_xdp_mode wanted_mode;
    int any_socket;
};

struct xdp_link {
    uint32_t ifindex;
    enum xdp_mode mode;
    uint32_t program_id; /* of what this process has attached, or found and kept */
    bool sees_tags;      /* which copy of the program that is */
    bool due, reviewed;
    bool taken_off; /* by the operator */
    struct lesson_record record;
    struct suspicion suspicion;
    struct port_traffic sampled;
    struct error problem; /* empty if there is none */
};

/* Changes nothing, and calls no driver, unless the plan has changed. */
void xdp_link_review(const struct xdp_site *site, struct xdp_link *link);
/* Tells the program what a link can do whose hook is still as an earlier daemon left it. */
void xdp_link_publish_as_found(const struct xdp_site *site, struct xdp_link *link);
/* Returns whether the link has lost frames since the last call, and so needs a review. */
bool xdp_link_weigh_failures(const struct xdp_site *site, struct xdp_link *link, usec_t now);
/* See xdp_engine_make_way_for_mtu(). */
bool xdp_link_make_way_for_mtu(const struct xdp_site *site, struct xdp_link *link, uint32_t mtu,
                               bool refused);
