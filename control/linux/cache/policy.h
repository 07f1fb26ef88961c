/* Where Linux would not simply take the longest match in the main table: policy rules, IPsec
 * policies, and whole prefixes in the local table, which is consulted first. */
#pragma once

#include "control/linux/netlink/decode.h"
#include "shared/base/table.h"

enum policy_origin {
    POLICY_RULE = 1, /* or IPsec */
    POLICY_LOCAL_TABLE = 2
};

struct policy_prefix {
    struct ip_prefix prefix;
    uint8_t origins;
};

/* What applies to a family whatever the destination. */
struct family_policy {
    uint32_t rule_priority; /* of the first such rule */
    bool has_rule;
    bool has_ipsec;
    bool misses_main; /* no rule is sure to reach the main table */
    bool zero;        /* in place of padding */
};

struct policy {
    struct family_policy families[IP_FAMILIES];
    struct table prefixes;
    uint32_t count_by_length[IP_FAMILIES][129];
};

/* Whether one of the prefixes is this one, or covers it. */
bool policy_has_prefix(const struct policy *policy, const struct ip_prefix *prefix);
bool policy_covers_prefix(const struct policy *policy, const struct ip_prefix *prefix);
/* Returns whether the prefix came or went. */
bool policy_set_prefix(struct policy *policy, const struct ip_prefix *prefix,
                       enum policy_origin origin, bool present);
