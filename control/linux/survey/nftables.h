/* Shared by the three steps of reading nftables: base chains, their rules, and a rule's matches. */
#pragma once

#include <netinet/in.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include "control/linux/survey/effect.h"
#include "control/linux/survey/sources.h"

struct base_chain {
    uint8_t family; /* NFPROTO_* */
    char table[NFT_TABLE_MAXNAMELEN];
    char name[NFT_CHAIN_MAXNAMELEN];
    bool drops;
    bool on_devices; /* ingress or egress: it sees no packet of another device */
    bool knows[DIRECTIONS];
    struct traffic traffic; /* all that its hook sees */
};

/* The reading of one base chain, and of those that it jumps to. */
struct chain_walk {
    struct bus *bus;
    struct findings *findings;
    const struct base_chain *base;
    struct cause cause;
    size_t budget; /* of rules */
    bool failed;
};

struct expression {
    const char *name;
    const struct nlattr *data;
};

/* A request about the base chain's table. */
void nftables_request(struct netlink_request *request, const struct base_chain *base, uint8_t type);
void nftables_walk(struct chain_walk *walk, const char *chain, const struct traffic *traffic,
                   unsigned depth);
/* If two expressions in a row test an interface or the family, leaves what passes the test. */
void nftables_narrow(struct chain_walk *walk, const struct expression *load,
                     const struct expression *expression, struct traffic *traffic);
unsigned nftables_families(uint8_t family);
