/* Reduces Linux's policy rules and IPsec policies to what policy.h keeps. A rule means nothing
 * without those before it, so any change is followed by a dump of them all. */
#pragma once

#include "control/linux/cache/policy.h"

struct cache;

struct rule_dump {
    bool past_local[IP_FAMILIES];
    bool past_main[IP_FAMILIES];
    struct family_policy families[IP_FAMILIES];
    struct table prefixes;
};

void rule_dump_begin(struct rule_dump *dump);
/* In the order in which Linux tries them. */
void rule_dump_add(struct rule_dump *dump, const struct kernel_rule *rule);
void rule_dump_add_ipsec(struct rule_dump *dump, const struct ip_prefix *destination);
/* Frees the dump. If it is whole, first makes it the cache's policy and tells what differs. */
void rule_dump_end(struct rule_dump *dump, struct cache *cache, bool whole);
