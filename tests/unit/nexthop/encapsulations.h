/* Encapsulations from none to the longest, and the frames that they must give. */
#pragma once

#include "shared/nexthop/writer.h"
#include "tests/unit/packet/frames.h"

#include <string.h>

#define TAG(id) 0x81, 0x00, 0x00, id
#define SERVICE_TAG(id) 0x88, 0xa8, 0x00, id
#define MPLS 0x88, 0x47
#define LABEL(id) 0x00, id, 0x00, 0x40
#define LAST_LABEL(id) 0x00, id, 0x01, 0x40

static const struct nexthop_encapsulation encapsulations[] = {
    {0},
    {4, 0, {TAG(7)}},
    {8, 0, {SERVICE_TAG(9), TAG(7)}},
    {6, 4, {MPLS, LAST_LABEL(1)}},
    {10, 8, {0x88, 0x64, 0x11, 0, 0, 1, 0, 0, 0, 0x21}},
    {42,
     32,
     {SERVICE_TAG(9), TAG(7), MPLS, LABEL(1), LABEL(2), LABEL(3), LABEL(4), LABEL(5), LABEL(6),
      LABEL(7), LAST_LABEL(8)}},
    {44, 42, {MPLS, [42] = 0xab, 0xcd}},
};

/* What a router makes of a frame from frame_make(), by none of the product's code. */
static inline struct frame frame_routed(struct frame in, struct mac_address to,
                                        struct mac_address from,
                                        const struct nexthop_encapsulation *encapsulation)
{
    size_t kept_from = encapsulation->shim_length ? 14 : 12;
    struct frame out = {.length = 12 + encapsulation->length + in.length - kept_from};

    frame_set(&in, in.bytes[12] == 0x08 ? 22 : 21, 63);
    memcpy(out.bytes, &to, 6);
    memcpy(out.bytes + 6, &from, 6);
    memcpy(out.bytes + 12, encapsulation->bytes, encapsulation->length);
    memcpy(out.bytes + 12 + encapsulation->length, in.bytes + kept_from, in.length - kept_from);
    return out;
}
