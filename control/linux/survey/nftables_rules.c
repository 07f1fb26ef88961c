/* Follows the rules of a base chain, to find the traffic that any of them acts on. */
#include "control/linux/survey/nftables.h"

#include "shared/base/memory.h"
#include "shared/base/table.h"

/* Copies, since a jump is followed on the same socket. */
struct rules {
    struct nlattr **all;
    size_t count, capacity, limit;
};

static struct expression expression_of(const struct nlattr *element)
{
    struct attributes attributes;
    attributes_nested(&attributes, element);
    return (struct expression){attribute_text(attributes.of[NFTA_EXPR_NAME]),
                               attributes.of[NFTA_EXPR_DATA]};
}

static const struct nlattr *expressions_of(const struct nlmsghdr *rule, uint8_t *family)
{
    struct attributes attributes;
    return attributes_of_netfilter(&attributes, rule, family) ? attributes.of[NFTA_RULE_EXPRESSIONS]
                                                              : NULL;
}

static void record(struct chain_walk *walk, enum effect effect, const struct traffic *traffic)
{
    if (effect == EFFECT_FLOW && walk->base->on_devices)
        findings_add(walk->findings, &walk->base->traffic, &walk->cause);
    else
        effect_record(effect, walk->findings, traffic, &walk->cause);
}

static bool is_verdict_map(const struct expression *expression)
{
    struct attributes data;
    attributes_nested(&data, expression->data);
    return !strcmp(expression->name, "lookup") &&
           attribute_network_number(data.of[NFTA_LOOKUP_DREG], NFT_REG_1) == NFT_REG_VERDICT;
}

/* Gives whether the verdict only moves between chains. To accept changes nothing by itself, as
 * the policy is to accept too. */
static bool follow_verdict(struct chain_walk *walk, const struct expression *immediate,
                           const struct traffic *traffic, unsigned depth)
{
    struct attributes attributes;
    attributes_nested(&attributes, immediate->data);
    attributes_nested(&attributes, attributes.of[NFTA_IMMEDIATE_DATA]);
    if (!attributes.of[NFTA_DATA_VERDICT])
        return false;
    attributes_nested(&attributes, attributes.of[NFTA_DATA_VERDICT]);
    switch ((int32_t)attribute_network_number(attributes.of[NFTA_VERDICT_CODE], NF_DROP)) {
    case NFT_JUMP:
    case NFT_GOTO:
        nftables_walk(walk, attribute_text(attributes.of[NFTA_VERDICT_CHAIN]), traffic, depth + 1);
        return true;
    case NFT_RETURN:
        return true;
    case NF_ACCEPT:
    case NFT_CONTINUE:
    case NFT_BREAK:
        return false;
    default:
        record(walk, EFFECT_PACKET, traffic);
        return false;
    }
}

static void walk_rule(struct chain_walk *walk, const struct nlattr *expressions,
                      struct traffic traffic, unsigned depth)
{
    struct expression previous = {.name = ""};
    struct traffic counted = {0};
    const struct nlattr *element;
    mnl_attr_for_each_nested(element, expressions) {
        struct expression expression = expression_of(element);
        nftables_narrow(walk, &previous, &expression, &traffic);
        if (!strcmp(expression.name, "counter")) {
            if (!counted.families)
                counted = traffic;
        } else if (!strcmp(expression.name, "immediate")) {
            /* iptables puts a counter on every rule; one on a jump is no reason to divert. */
            if (follow_verdict(walk, &expression, &traffic, depth))
                counted.families = 0;
        } else if (is_verdict_map(&expression)) {
            record(walk, EFFECT_FLOW, &traffic); /* its elements may jump anywhere */
        } else {
            record(walk, effect_of_expression(expression.name, expression.data), &traffic);
        }
        previous = expression;
    }
    if (counted.families)
        record(walk, EFFECT_PACKET, &counted);
}

static bool take_rule(void *context, const struct nlmsghdr *message)
{
    struct rules *rules = context;
    const struct nlattr *expressions = expressions_of(message, NULL);
    if (expressions)
        APPEND(rules->all, rules->count, rules->capacity,
               xmemdup(expressions, mnl_attr_get_len(expressions)));
    return rules->count < rules->limit;
}

static size_t chain_bit(const struct findings *findings, const char *table, const char *chain)
{
    return (31 * hash_bytes(table, strlen(table)) + hash_bytes(chain, strlen(chain))) %
           (64 * COUNT_OF(findings->chains_read));
}

/* Only constant sets are read, and those change with the rules that use them. */
bool nftables_is_affected(const struct findings *findings, const struct nlmsghdr *message)
{
    struct attributes rule;
    switch (NFNL_MSG_TYPE(message->nlmsg_type)) {
    case NFT_MSG_NEWSET:
    case NFT_MSG_DELSET:
    case NFT_MSG_NEWSETELEM:
    case NFT_MSG_DELSETELEM:
    case NFT_MSG_NEWGEN:
    case NFT_MSG_NEWOBJ:
        return false;
    case NFT_MSG_NEWRULE:
    case NFT_MSG_DELRULE:
        if (attributes_of_netfilter(&rule, message, NULL) && rule.of[NFTA_RULE_TABLE] &&
            rule.of[NFTA_RULE_CHAIN]) {
            size_t bit = chain_bit(findings, attribute_text(rule.of[NFTA_RULE_TABLE]),
                                   attribute_text(rule.of[NFTA_RULE_CHAIN]));
            return findings->chains_read[bit / 64] >> bit % 64 & 1;
        }
        return true;
    default:
        return true;
    }
}

void nftables_walk(struct chain_walk *walk, const char *chain, const struct traffic *traffic,
                   unsigned depth)
{
    size_t bit = chain_bit(walk->findings, walk->base->table, chain);
    walk->findings->chains_read[bit / 64] |= 1ull << bit % 64;
    struct rules rules = {.limit = depth <= JUMP_DEPTH ? walk->budget : 0};
    if (rules.limit) {
        struct netlink_request request;
        nftables_request(&request, walk->base, NFT_MSG_GETRULE);
        mnl_attr_put_strz(&request.header, NFTA_RULE_CHAIN, chain);
        walk->failed |= !bus_dump(walk->bus, &request, take_rule, &rules);
    }
    bool too_long = rules.count >= rules.limit;
    walk->budget -= too_long ? walk->budget : rules.count + 1;
    if (too_long)
        record(walk, EFFECT_FLOW, traffic);
    for (size_t i = 0; i < rules.count; i++) {
        if (!too_long && !walk->failed && (traffic->families & ~walk->findings->whole))
            walk_rule(walk, rules.all[i], *traffic, depth);
        free(rules.all[i]);
    }
    free(rules.all);
}

static bool note_tracking(void *context, const struct nlmsghdr *message)
{
    unsigned *families = context;
    uint8_t family = 0;
    const struct nlattr *expressions = expressions_of(message, &family);
    const struct nlattr *element;
    if (!expressions)
        return true;
    mnl_attr_for_each_nested(element, expressions) {
        struct expression expression = expression_of(element);
        /* A bridge's rules turn tracking on for both families. */
        if (effect_of_expression(expression.name, expression.data) == EFFECT_FLOW)
            *families |= family == NFPROTO_BRIDGE ? BOTH_FAMILIES : nftables_families(family);
    }
    return *families != BOTH_FAMILIES;
}

unsigned nftables_tracked_families(struct buses *buses)
{
    struct netlink_request request;
    unsigned families = 0;
    bus_netfilter_request(&request, NFNL_SUBSYS_NFTABLES, NFT_MSG_GETRULE, NFPROTO_UNSPEC);
    return bus_dump(&buses->netfilter, &request, note_tracking, &families) ? families
                                                                           : BOTH_FAMILIES;
}
