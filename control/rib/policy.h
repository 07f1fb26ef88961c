/* Where Linux would not simply take the longest match in the main table: policy rules, IPsec
 * policies, and whole prefixes in the local table, which is consulted first. Such destinations are
 * diverted to Linux. A rule that names no destination diverts its whole family, at the ports. */
#pragma once

#include "control/linux/survey/cause.h"
#include "shared/base/address.h"
#include "shared/base/table.h"

struct netlink;
struct rib;

enum diversion_cause {
    DIVERTED_BY_RULE = 1,
    DIVERTED_BY_LOCAL_TABLE = 2
};

struct diversion {
    struct ip_prefix prefix;
    uint8_t causes;
};

struct policy {
    struct netlink *ipsec_dumper; /* NULL on a kernel without IPsec */
    struct cause family_causes[IP_FAMILIES];
    struct table diversions;
    uint32_t count_by_length[IP_FAMILIES][129];
};

/* Reads the rules and IPsec's policies. False if it must be done again. */
bool policy_resync(struct rib *rib);
void policy_set_diversion(struct rib *rib, const struct ip_prefix *prefix,
                          enum diversion_cause cause, bool present);
/* Whether a diverted prefix is this one, or covers it. */
bool policy_names(const struct rib *rib, const struct ip_prefix *prefix);
bool policy_covers(const struct rib *rib, const struct ip_prefix *prefix);
