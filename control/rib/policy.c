#include <linux/xfrm.h>
#include <string.h>

#include "control/rib/state.h"

bool policy_names(const struct rib *rib, const struct ip_prefix *prefix)
{
    return rib->policy.count_by_length[prefix->address.family][prefix->length] &&
           table_find(&rib->policy.diversions, prefix);
}

bool policy_covers(const struct rib *rib, const struct ip_prefix *prefix)
{
    const uint32_t *counts = rib->policy.count_by_length[prefix->address.family];
    for (unsigned length = 0; length <= prefix->length; length++) {
        if (counts[length] == 0)
            continue;
        struct ip_prefix cover = ip_prefix_network(&(struct ip_prefix){prefix->address, length});
        if (table_find(&rib->policy.diversions, &cover))
            return true;
    }
    return false;
}

void policy_set_diversion(struct rib *rib, const struct ip_prefix *prefix,
                          enum diversion_cause cause, bool present)
{
    struct policy *policy = &rib->policy;
    bool added;
    struct diversion *diversion = table_insert(&policy->diversions, prefix, &added);
    diversion->causes = present ? diversion->causes | cause : diversion->causes & ~cause;
    bool removed = diversion->causes == 0;
    if (removed)
        table_remove(&policy->diversions, prefix);
    if (added == removed)
        return;
    policy->count_by_length[prefix->address.family][prefix->length] += added ? 1 : -1;
    publish_all(rib);
}

/* Rules are dumped in the order in which Linux tries them. */
struct reading {
    bool past_local[IP_FAMILIES];
    bool past_main[IP_FAMILIES];
    struct cause family_causes[IP_FAMILIES];
    struct table diversions;
};

static void note_cause(struct reading *reading, enum ip_family family, struct cause cause)
{
    cause_offer(&reading->family_causes[family], &cause);
}

static void read_rule(void *context, const struct nlmsghdr *message)
{
    struct reading *reading = context;
    struct kernel_rule rule;
    if (!decode_rule(message, &rule) || rule.harmless)
        return;
    /* A rule after the main table's sees only packets with no route, and Linux gets those. */
    enum ip_family family = rule.destination.address.family;
    if (reading->past_main[family])
        return;

    bool whole_family = rule.inverted || rule.destination.length == 0;
    bool always = !rule.conditional && !rule.inverted && rule.destination.length == 0;
    if (rule.table == RT_TABLE_LOCAL)
        reading->past_local[family] |= always;
    else if (rule.table == RT_TABLE_MAIN && reading->past_local[family])
        reading->past_main[family] = always;
    else if (whole_family)
        note_cause(reading, family, cause_make(CAUSE_RULE, "policy rule %u", rule.priority));
    else
        table_insert(&reading->diversions, &rule.destination, NULL);
}

static void read_ipsec_policy(void *context, const struct nlmsghdr *message)
{
    struct reading *reading = context;
    struct ip_prefix destination;
    if (!decode_ipsec_policy(message, &destination))
        return;
    if (destination.length == 0)
        note_cause(reading, destination.address.family,
                   cause_make(CAUSE_IPSEC, "an IPsec policy for all destinations"));
    else
        table_insert(&reading->diversions, &destination, NULL);
}

static void divert_families(struct rib *rib, struct reading *reading)
{
    /* A family built without rules lists none at all. */
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        if (reading->past_local[family] && !reading->past_main[family])
            note_cause(reading, family,
                       cause_make(CAUSE_RULE, "policy rules that do not reach the main table"));
    }
    if (!memcmp(rib->policy.family_causes, reading->family_causes, sizeof reading->family_causes))
        return;
    memcpy(rib->policy.family_causes, reading->family_causes, sizeof reading->family_causes);
    if (rib->started)
        ports_refresh(rib);
}

static void divert_prefix(struct rib *rib, struct ip_prefix prefix, bool divert)
{
    const struct diversion *known = table_find(&rib->policy.diversions, &prefix);
    if ((known && (known->causes & DIVERTED_BY_RULE)) == divert)
        return;
    policy_set_diversion(rib, &prefix, DIVERTED_BY_RULE, divert);
    publish_node(rib, mirror_obtain(&rib->mirror, &prefix));
    if (rib->fib && divert)
        rib_complain(rib, "Linux now forwards traffic to %s, which a policy rule or IPsec names",
                     ip_prefix_text(&prefix).text);
}

bool policy_resync(struct rib *rib)
{
    struct reading reading = {.diversions = TABLE_OF(struct diversion, prefix)};
    bool whole = netlink_dump(rib->dumper, RTM_GETRULE, read_rule, &reading);
    if (rib->policy.ipsec_dumper)
        whole &=
            netlink_dump(rib->policy.ipsec_dumper, XFRM_MSG_GETPOLICY, read_ipsec_policy, &reading);
    if (whole) {
        TABLE_FOREACH(const struct diversion, diversion, &reading.diversions)
            divert_prefix(rib, diversion->prefix, true);
        divert_families(rib, &reading);
        TABLE_FOREACH(const struct diversion, diversion, &rib->policy.diversions) {
            if (!table_find(&reading.diversions, &diversion->prefix))
                divert_prefix(rib, diversion->prefix, false);
        }
    }
    table_clear(&reading.diversions);
    return whole;
}
