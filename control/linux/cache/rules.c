#include "control/linux/cache/rules.h"

#include <string.h>

#include "control/linux/cache/cache.h"

void rule_dump_begin(struct rule_dump *dump)
{
    *dump = (struct rule_dump){.prefixes = TABLE_OF(struct policy_prefix, prefix)};
}

void rule_dump_add(struct rule_dump *dump, const struct kernel_rule *rule)
{
    /* A rule after the main table's sees only packets with no route, and Linux gets those. */
    enum ip_family family = rule->destination.address.family;
    if (rule->harmless || dump->past_main[family])
        return;

    struct family_policy *policy = &dump->families[family];
    bool whole_family = rule->inverted || rule->destination.length == 0;
    bool always = !rule->conditional && !rule->inverted && rule->destination.length == 0;
    if (rule->table == RT_TABLE_LOCAL) {
        dump->past_local[family] |= always;
    } else if (rule->table == RT_TABLE_MAIN && dump->past_local[family]) {
        dump->past_main[family] = always;
    } else if (!whole_family) {
        table_insert(&dump->prefixes, &rule->destination, NULL);
    } else if (!policy->has_rule) {
        policy->has_rule = true;
        policy->rule_priority = rule->priority;
    }
}

void rule_dump_add_ipsec(struct rule_dump *dump, const struct ip_prefix *destination)
{
    if (destination->length == 0)
        dump->families[destination->address.family].has_ipsec = true;
    else
        table_insert(&dump->prefixes, destination, NULL);
}

static void apply_families(struct rule_dump *dump, struct cache *cache)
{
    /* A family built without rules lists none at all. */
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        dump->families[family].misses_main = dump->past_local[family] && !dump->past_main[family];
    if (memcmp(cache->policy.families, dump->families, sizeof dump->families) == 0)
        return;
    memcpy(cache->policy.families, dump->families, sizeof dump->families);
    if (!cache->loading)
        CACHE_EMIT(cache, rules_changed);
}

static void apply_prefix(struct cache *cache, struct ip_prefix prefix, bool present)
{
    const struct policy_prefix *known = table_find(&cache->policy.prefixes, &prefix);
    if ((known && (known->origins & POLICY_RULE)) == present)
        return;
    struct prefix_node *node = route_table_obtain(&cache->main, &prefix);
    node->in_policy = present;
    prefix_set_policy(cache, node, POLICY_RULE, present);
    prefix_notify(cache, &cache->main, node);
    if (present)
        CACHE_EMIT(cache, policy_prefix_added, &prefix);
}

/* What is new comes before what has gone, so that a packet whose rule has changed shape is covered
 * throughout. */
void rule_dump_end(struct rule_dump *dump, struct cache *cache, bool whole)
{
    if (whole) {
        TABLE_FOREACH(const struct policy_prefix, entry, &dump->prefixes)
            apply_prefix(cache, entry->prefix, true);
        apply_families(dump, cache);
        TABLE_FOREACH(const struct policy_prefix, entry, &cache->policy.prefixes) {
            if (!table_find(&dump->prefixes, &entry->prefix))
                apply_prefix(cache, entry->prefix, false);
        }
    }
    table_clear(&dump->prefixes);
}
