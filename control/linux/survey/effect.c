#include "control/linux/survey/effect.h"

#include <netinet/in.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>

#include "control/linux/survey/bus.h"

/* The list is of words, with a space before and after each. */
static bool listed(const char *list, const char *name)
{
    size_t length = strlen(name);
    for (const char *word = length ? strstr(list, name) : NULL; word; word = strstr(word + 1, name))
        if (word > list && word[-1] == ' ' && word[length] == ' ')
            return true;
    return false;
}

enum effect effect_of_extension(const char *name)
{
    if (listed(" addrtype ah bpf comment dccp devgroup dscp dst ecn esp eui64 frag hbh hl icmp"
               " icmp6 iprange ipv6header length mac mark mh multiport owner physdev pkttype"
               " policy rpfilter rt sctp set string tcp tcpmss time tos ttl u32 udp udplite ",
               name))
        return EFFECT_NONE;
    if (listed(" hashlimit limit quota statistic CHECKSUM CLASSIFY DSCP ECN HL LOG MARK NFLOG"
               " NOTRACK REJECT TCPMSS TCPOPTSTRIP TOS TRACE TTL ",
               name))
        return EFFECT_PACKET;
    return EFFECT_FLOW;
}

static enum effect effect_of_object(uint32_t type)
{
    bool stateless =
        type == NFT_OBJECT_COUNTER || type == NFT_OBJECT_QUOTA || type == NFT_OBJECT_LIMIT;
    return stateless ? EFFECT_PACKET : EFFECT_FLOW;
}

enum effect effect_of_expression(const char *name, const struct nlattr *data)
{
    if (listed(" bitwise byteorder cmp fib hash immediate lookup range rt ", name))
        return EFFECT_NONE;
    if (listed(" counter dup fwd last limit log notrack numgen quota reject ", name))
        return EFFECT_PACKET;

    struct attributes attributes;
    attributes_nested(&attributes, data);
    /* These read into a register, or else write to the packet. */
    _Static_assert((int)NFTA_META_DREG == (int)NFTA_PAYLOAD_DREG &&
                       (int)NFTA_META_DREG == (int)NFTA_EXTHDR_DREG,
                   "one number serves all three");
    if (listed(" exthdr meta payload ", name))
        return attributes.of[NFTA_META_DREG] ? EFFECT_NONE : EFFECT_PACKET;
    if (!strcmp(name, "match"))
        return effect_of_extension(attribute_text(attributes.of[NFTA_MATCH_NAME]));
    if (!strcmp(name, "target"))
        return effect_of_extension(attribute_text(attributes.of[NFTA_TARGET_NAME]));
    if (!strcmp(name, "objref"))
        return effect_of_object(attribute_network_number(attributes.of[NFTA_OBJREF_IMM_TYPE], 0));
    return EFFECT_FLOW;
}

void effect_record(enum effect effect, struct findings *findings, const struct traffic *traffic,
                   const struct cause *cause)
{
    if (effect == EFFECT_PACKET)
        findings_add(findings, traffic, cause);
    else if (effect == EFFECT_FLOW)
        findings_add_families(findings, traffic->families, cause);
}

bool hook_sees_transit(unsigned hook)
{
    return hook != NF_INET_LOCAL_IN && hook != NF_INET_LOCAL_OUT;
}

/* Postrouting knows the incoming interface only in some kernels. */
bool hook_knows(unsigned hook, enum direction direction)
{
    if (direction == DIRECTION_IN)
        return hook != NF_INET_POST_ROUTING;
    return hook == NF_INET_FORWARD || hook == NF_INET_POST_ROUTING;
}
