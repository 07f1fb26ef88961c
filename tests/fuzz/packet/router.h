/* The router that the packet fuzzers send frames through: one interface, and a group of each kind.
 */
#pragma once

#include "shared/nexthop/decide.h"

#include <stdlib.h>

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

enum {
    OUR_MAC = 2, /* 02:00:00:00:00:00 */
    NEIGHBOR_MAC = 6,
    MTU = 200,
    ECMP_GROUP = NEXTHOP_FORWARD + 1,
    TAGGED_GROUP,
    LABELLED_GROUP
};

/* What the last two groups put after the MAC addresses. */
extern const uint8_t vlan_tag[4], label_stack[10];

/* Every destination has `group`. Bit N of `families` says whether family N is forwarded. */
enum packet_reason router_decide(uint16_t group, uint8_t families, const uint8_t *frame,
                                 size_t size, struct packet_decision *decision);

/* Zero for an IPv4 header whose checksum is right. */
unsigned header_sum(const uint8_t *header);
/* Gets a frame past the station address and the checksum. */
void mend(uint8_t *frame, size_t size);

static inline unsigned number_at(const uint8_t *bytes)
{
    return bytes[0] * 256U + bytes[1];
}
