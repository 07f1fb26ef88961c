/* packet_decide() with a FIB that has one answer. */
#pragma once

#include "shared/nexthop/decide.h"
#include "tests/unit/packet/frames.h"

static inline uint16_t give_group(const void *group, const uint8_t *destination, bool is_ipv6)
{
    (void)destination;
    (void)is_ipv6;
    return *(const uint16_t *)group;
}

static inline enum packet_reason decide_with_group(const struct nexthop_view *view,
                                                   const struct nexthop_interface *in,
                                                   uint16_t group, const struct frame *frame,
                                                   struct packet_decision *decision)
{
    return packet_decide(view, give_group, &group, in, frame->bytes, frame->bytes + frame->length,
                         (uint32_t)frame->length, decision);
}
