#include "control/linux/cache/policy.h"

bool policy_has_prefix(const struct policy *policy, const struct ip_prefix *prefix)
{
    return policy->count_by_length[prefix->address.family][prefix->length] &&
           table_find(&policy->prefixes, prefix);
}

bool policy_covers_prefix(const struct policy *policy, const struct ip_prefix *prefix)
{
    const uint32_t *counts = policy->count_by_length[prefix->address.family];
    for (unsigned length = 0; length <= prefix->length; length++) {
        if (counts[length] == 0)
            continue;
        struct ip_prefix cover = ip_prefix_network(&(struct ip_prefix){prefix->address, length});
        if (table_find(&policy->prefixes, &cover))
            return true;
    }
    return false;
}

bool policy_set_prefix(struct policy *policy, const struct ip_prefix *prefix,
                       enum policy_origin origin, bool present)
{
    bool added;
    struct policy_prefix *entry = table_insert(&policy->prefixes, prefix, &added);
    entry->origins = present ? entry->origins | origin : entry->origins & ~origin;
    bool removed = entry->origins == 0;
    if (removed)
        table_remove(&policy->prefixes, prefix);
    if (added == removed)
        return false;
    policy->count_by_length[prefix->address.family][prefix->length] += added ? 1 : -1;
    return true;
}
