/* Why Linux must forward some of a port's traffic itself. Plain values. */
#pragma once

#include <jansson.h>
#include <net/if.h>

#include "shared/base/address.h"

/* X(constant, name, whether "bypass-linux-filters" overrides it) */
#define CAUSE_KINDS(X)              \
    X(NFTABLES, "nftables", true)   \
    X(IPTABLES, "iptables", true)   \
    X(CONNTRACK, "conntrack", true) \
    X(IPVS, "ipvs", true)           \
    X(TC, "tc", true)               \
    X(BPF, "bpf", true)             \
    X(RP_FILTER, "rp_filter", true) \
    X(SYSCTL, "sysctl", false)      \
    X(MACVLAN, "macvlan", false)    \
    X(IPSEC, "ipsec", false)        \
    X(RULE, "rule", false)

enum cause_kind {
    CAUSE_NONE,
#define X(constant, name, bypassable) CAUSE_##constant,
    CAUSE_KINDS(X)
#undef X
};

enum direction {
    DIRECTION_IN,
    DIRECTION_OUT,
    DIRECTIONS
};

/* The text is printable, and completes "because of". Bytes after it are zero. */
struct cause {
    enum cause_kind kind;
    char text[188];
};

struct surveyed_port {
    uint32_t ifindex;
    char name[IF_NAMESIZE]; /* zero-padded */
    uint32_t ipv6_mtu;      /* 0 unless a sysctl has set it below the link's */
    struct cause causes[IP_FAMILIES][DIRECTIONS];
};

struct cause cause_make(enum cause_kind kind, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
bool cause_is_bypassable(const struct cause *cause);
/* One cause is kept for each kind of traffic: the first, unless only a later one is binding. */
void cause_offer(struct cause *kept, const struct cause *offered);

/* Appends {interface, family, direction: "in"|"out", kind, cause, active: bool, text} for each of
 * the port's causes; one that is bypassed is not active. The text is a sentence: "e1: forwarded by
 * Linux, because of nftables table inet edge, chain forward". Where the families share a cause,
 * their rows are next to each other and have the same text. */
void cause_rows(const struct surveyed_port *port, bool bypassing, json_t *rows);
/* A row's text, or NULL if the row before has said it. */
const char *cause_row_sentence(const json_t *rows, size_t index);
