/* What one step of a firewall rule can do, in nftables and iptables alike. */
#pragma once

#include <linux/netlink.h>

#include "control/linux/survey/findings.h"

/* A ruleset that needs more than this to judge is taken to concern its whole family. */
#define RULE_BUDGET 4096
#define JUMP_DEPTH 16

enum effect {
    EFFECT_NONE,   /* it only reads the packet */
    EFFECT_PACKET, /* it acts on the packets that reach it */
    EFFECT_FLOW    /* it needs other packets of the flow too, or is unknown */
};

/* An iptables match or target, by name. */
enum effect effect_of_extension(const char *name);
/* An nftables expression, by its name and data. Verdicts are not judged here. */
enum effect effect_of_expression(const char *name, const struct nlattr *data);
void effect_record(enum effect effect, struct findings *findings, const struct traffic *traffic,
                   const struct cause *cause);

/* Whether a hook of NF_INET_* sees forwarded packets, and knows one of their interfaces. */
bool hook_sees_transit(unsigned hook);
bool hook_knows(unsigned hook, enum direction direction);
