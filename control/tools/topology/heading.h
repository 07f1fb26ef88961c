/* What the name of a column or an attribute says, however it is spelt.
 *
 * "IS-IS Metric", "isis_metric", "ISISMetric" and "isismetric" are the same two words. A heading is
 * the kinds of word that a name has, and the end of a link that it speaks of. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum word_kind {
    WORD_UNKNOWN = 1 << 0,
    WORD_END = 1 << 1,       /* source, remote, A, Z */
    WORD_DIRECTION = 1 << 2, /* reverse, ab */
    WORD_DIGIT = 1 << 3,     /* the 1 of node1 */
    WORD_ROUTER = 1 << 4,
    WORD_PLACE = 1 << 5, /* site or city: names a router if nothing else does */
    WORD_NAME = 1 << 6,
    WORD_PORT = 1 << 7,
    WORD_ID = 1 << 8,
    WORD_LINK = 1 << 9,
    WORD_COST = 1 << 10,
    WORD_METRIC = 1 << 11,
    WORD_WEIGHT = 1 << 12,
    WORD_IGP = 1 << 13,
    WORD_ISIS = 1 << 14,
    WORD_OSPF = 1 << 15,
    WORD_VARIANT = 1 << 16,  /* IPv6 or level 1: a metric of some routes only */
    WORD_NOT_IGP = 1 << 17,  /* TE, money */
    WORD_DISTANCE = 1 << 18, /* or length */
    WORD_DELAY = 1 << 19,
    WORD_CAPACITY = 1 << 20,
    WORD_SPEED = 1 << 21,
    WORD_RATE_UNIT = 1 << 22,
    WORD_RAW = 1 << 23,
    WORD_GROUP = 1 << 24,
    WORD_LEVEL = 1 << 25,
    WORD_AREA = 1 << 26,
    WORD_LAN = 1 << 27,
    WORD_LABEL = 1 << 28,
    WORD_STATUS = 1 << 29,
    WORD_REMARK = 1 << 30, /* type, description: known, and of no use */
};

#define WORDS_OF_SIDE (WORD_END | WORD_DIRECTION | WORD_DIGIT)
#define WORDS_OF_COST (WORD_COST | WORD_METRIC | WORD_WEIGHT)
#define WORDS_OF_IGP (WORD_IGP | WORD_ISIS | WORD_OSPF)

#define NO_END (-1)

struct heading {
    unsigned words; /* of enum word_kind */
    int end;        /* 0 for the first router or the way out, 1 for the second or the way back */
    double unit;    /* in bits per second, as "capacity (Gbps)" gives it; or 0 */
    uint64_t stem;  /* the same for names that differ only in the end, as cost and reverse_cost */
};

struct heading heading_read(const char *name);

/* It has one of the `needed` kinds of word, and no others but the `allowed`. */
static inline bool heading_is(struct heading heading, unsigned needed, unsigned allowed)
{
    return (heading.words & needed) && !(heading.words & ~(needed | allowed));
}

/* Whether two names have the same letters and digits, whatever their case. */
bool heading_same(const char *a, const char *b);
