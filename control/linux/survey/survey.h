/* The survey finds whatever in Linux could change the fate of a packet that passes from one port
 * to another, and that the fast path does not do: firewalls, NAT, tc, BPF programs, IPVS and some
 * sysctls. It errs one way only: what it cannot read or does not know is taken to matter.
 *
 * Calls block for as long as Linux takes to answer. One thread. */
#pragma once

#include <linux/netlink.h>

#include "control/linux/survey/findings.h"

/* Where two give a cause for the same traffic, the earlier is named. */
enum survey_source {
    SOURCE_NFTABLES,
    SOURCE_IPTABLES,
    SOURCE_IPVS,
    SOURCE_TC,
    SOURCE_BPF_HOOKS,
    SOURCE_SETTINGS,
    SOURCE_MACVLANS,
    SOURCES
};

#define SOURCE_BIT(source) (1u << (source))
#define ALL_SOURCES (SOURCE_BIT(SOURCES) - 1)

/* With own_xdp, the XDP programs on the ports are Spate's. */
struct survey *survey_create(bool own_xdp);
void survey_destroy(struct survey *survey);

/* Takes the name and ifindex of at most SURVEY_MAX_PORTS; 0 is a port that is yet to be made. The
 * next reading is of all sources. */
void survey_set_ports(struct survey *survey, const struct surveyed_port *ports, size_t count);
/* Reads these sources, and any that could not be read before. The findings are of all sources, and
 * good until the next call. */
const struct findings *survey_read(struct survey *survey, unsigned sources);
/* Whether a notification from nftables calls for a reading. */
bool survey_is_affected(const struct survey *survey, const struct nlmsghdr *message);
/* The sources that must be read again to see their present causes go. */
unsigned survey_sources_to_poll(const struct survey *survey);
/* Whether a source could not be read, so that everything is taken to be concerned. */
bool survey_in_doubt(const struct survey *survey);
