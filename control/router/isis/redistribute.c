#include "control/router/isis/redistribute.h"

#include "control/router/isis/instance.h"

/* The overload bit does not keep traffic away from a router's own prefixes. While it cannot or
 * should not forward, this makes it the last resort for those that really lie beyond it. */
#define AVOIDANCE_METRIC ISIS_MAX_LINK_METRIC

struct offer {
    struct ip_prefix prefix;
    uint8_t sources;    /* a set of enum config_source */
    uint8_t advertised; /* a set of ISIS_LEVEL_BIT */
};

void redistribute_init(struct redistribution *redistribution)
{
    *redistribution = (struct redistribution){TABLE_OF(struct offer, prefix),
                                              TABLE_OF(struct decision_leak, prefix)};
}

void redistribute_free(struct redistribution *redistribution)
{
    table_clear(&redistribution->offers);
    table_clear(&redistribution->leaks);
}

static void set_entries(struct isis *isis, enum isis_level level, enum entry_kind kind,
                        struct isis_prefix prefix, bool present)
{
    usec_t metric = (usec_t)prefix.metric + (overload_repels_traffic(isis) ? AVOIDANCE_METRIC : 0);
    prefix.metric = (uint32_t)earlier(metric, ISIS_MAX_PATH_METRIC);
    advertise_prefix(isis, level, kind, prefix, present);
}

/* The cheapest line that covers the offer, or NULL. As in FRR, "redistribute" leaves out the
 * default route. */
static const struct config_redistribution *rule_for(const struct config_isis_level *config,
                                                    const struct offer *offer)
{
    enum ip_family family = offer->prefix.address.family;
    const struct config_redistribution *best = NULL;
    if (offer->prefix.length == 0) {
        best = &config->default_information[family];
        return best->enabled && (best->always || offer->sources) ? best : NULL;
    }
    for (enum config_source source = 0; source < CONFIG_SOURCES; source++) {
        const struct config_redistribution *rule = &config->redistribute[family][source];
        if (rule->enabled && (offer->sources & 1u << source) &&
            (!best || rule->metric < best->metric))
            best = rule;
    }
    return best;
}

static void update_offer(struct isis *isis, struct offer *offer)
{
    uint8_t levels = 0;
    /* The RIB withdraws what loses to our own route, but nothing beats an attached subnet. */
    bool floating = !(offer->sources & 1u << CONFIG_SOURCE_CONNECTED);
    FOREACH_LEVEL(level, isis->levels) {
        const struct config_redistribution *rule =
            rule_for(&isis->config->isis.level[level], offer);
        struct isis_prefix prefix = {offer->prefix, rule ? rule->metric : 0, .external = true};
        set_entries(isis, level, ENTRY_REDISTRIBUTED, prefix, rule != NULL);
        levels |= rule ? ISIS_LEVEL_BIT(level) : 0;
        floating &= !rule || !rule->always;
    }
    if (levels || offer->advertised)
        decision_set_redistributed(isis->decision, &offer->prefix, levels, floating, isis->now);
    offer->advertised = levels;
    if (!offer->sources && !offer->advertised)
        table_remove(&isis->redistribution.offers, &offer->prefix);
}

void isis_redistribute(struct isis *isis, enum config_source source, const struct ip_prefix *prefix,
                       bool present, usec_t now)
{
    isis->now = now;
    struct ip_prefix network = ip_prefix_network(prefix);
    if (!ip_address_is_routable(&network.address))
        return;
    struct offer *offer = table_insert(&isis->redistribution.offers, &network, NULL);
    offer->sources =
        (uint8_t)(present ? offer->sources | 1u << source : offer->sources & ~(1u << source));
    update_offer(isis, offer);
}

static void update_leak(struct isis *isis, const struct decision_leak *leak)
{
    struct isis_prefix prefix = {leak->prefix, leak->metric, .external = leak->external,
                                 .external_metric = leak->external_metric};
    if (isis->levels & ISIS_LEVEL_BIT(ISIS_L2))
        set_entries(isis, ISIS_L2, ENTRY_LEAKED, prefix, leak->present);
}

void redistribute_leak(struct isis *isis, const struct decision_leak *leak)
{
    if (leak->present)
        *(struct decision_leak *)table_insert(&isis->redistribution.leaks, &leak->prefix, NULL) =
            *leak;
    else
        table_remove(&isis->redistribution.leaks, &leak->prefix);
    update_leak(isis, leak);
}

void redistribute_reconsider(struct isis *isis)
{
    /* "default-information originate always" needs no offer. */
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        table_insert(&isis->redistribution.offers, &(struct ip_prefix){.address.family = family},
                     NULL);
    TABLE_FOREACH(struct offer, offer, &isis->redistribution.offers)
        update_offer(isis, offer);
    TABLE_FOREACH(struct decision_leak, leak, &isis->redistribution.leaks)
        update_leak(isis, leak);
}

void redistribute_start_over(struct isis *isis)
{
    table_clear(&isis->redistribution.leaks);
    TABLE_FOREACH(struct offer, offer, &isis->redistribution.offers)
        offer->advertised = 0;
}
