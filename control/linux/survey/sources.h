/* The readers of each part of Linux that can change a transit packet's fate. Each adds to findings
 * that were reset, and gives false if they cannot be trusted. None changes anything in Linux. */
#pragma once

#include <stdio.h>

#include "control/linux/survey/bus.h"
#include "control/linux/survey/findings.h"

struct buses {
    struct bus route, netfilter, ipsec;
    bool own_xdp; /* an XDP program on a port is Spate's */
};

bool nftables_read(struct buses *buses, struct findings *findings);
/* Whether a notification can outdate what nftables_read() found. */
bool nftables_is_affected(const struct findings *findings, const struct nlmsghdr *message);
/* Legacy iptables and ip6tables. What iptables-nft writes is nftables. */
bool iptables_read(struct buses *buses, struct findings *findings);
bool ipvs_read(struct buses *buses, struct findings *findings);
bool tc_read(struct buses *buses, struct findings *findings);
/* Programs on tcx and netfilter hooks. */
bool bpf_hooks_read(struct buses *buses, struct findings *findings);
/* Sysctls, XDP programs and IPsec's default policy. */
bool settings_read(struct buses *buses, struct findings *findings);
bool macvlans_read(struct buses *buses, struct findings *findings);
/* Whether a link's message is that of a macvlan or macvtap. */
bool macvlans_include(const struct nlmsghdr *message);

/* The families for which some rule, in any chain, may keep connection tracking on. */
unsigned nftables_tracked_families(struct buses *buses);
unsigned iptables_tracked_families(void);
/* Adds those of the families in which a transit flow is still translated. */
void conntrack_read(struct buses *buses, unsigned families, struct findings *findings);

/* The families that have a service, in the text of /proc/net/ip_vs. */
unsigned ipvs_families(FILE *listing);
