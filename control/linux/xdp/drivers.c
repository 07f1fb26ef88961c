#include "control/linux/xdp/drivers.h"

#include <string.h>

#include "shared/base/memory.h"

/* A buffer of 3 KiB, less the Ethernet header, two tags and the FCS. */
#define INTEL_MTU 3046

static const struct driver drivers[] = {
    {"bnxt_en", DRIVER_SENDS_FIRST_BUFFER | DRIVER_LOWERS_MAX_MTU, .shortest_frame = 52},
    {"ena", DRIVER_HALVES_CHANNELS | DRIVER_LOWERS_MAX_MTU, .largest_mtu = 3498},
    {"hv_netvsc", DRIVER_REFUSES_MERGING, .largest_mtu = 3506},
    {"i40e", DRIVER_QUEUE_PER_CPU, .largest_mtu = INTEL_MTU},
    {"iavf", .traits = DRIVER_CANNOT_REDIRECT | DRIVER_NEVER_SENDS},
    {"ice", .largest_mtu = INTEL_MTU},
    {"igb", .largest_mtu = INTEL_MTU},
    {"igc", .largest_mtu = 1500},
    {"ixgbe", DRIVER_REFUSES_MERGING, .largest_mtu = INTEL_MTU},
    {"ixgbevf", .traits = DRIVER_CANNOT_REDIRECT | DRIVER_NEVER_SENDS},
    {"mlx4_en", .traits = DRIVER_NEVER_SENDS},
    {"mlx5_core", .traits = DRIVER_ALWAYS_SENDS | DRIVER_QUEUE_PER_CPU | DRIVER_REFUSES_MERGING},
    {"nfp", .traits = DRIVER_CANNOT_REDIRECT | DRIVER_NEVER_SENDS},
    {"nicvf", .traits = DRIVER_CANNOT_REDIRECT | DRIVER_NEVER_SENDS},
    /* In truth a veth sends if its far end has GRO or a program, which is out of our sight. */
    {"veth", .traits = DRIVER_ALWAYS_SENDS},
    {"virtio_net", DRIVER_MISSES_MTU, .largest_mtu = 3506},
    /* It takes a program at an MTU of up to 3494, but its buffers have 3 KiB, and it mistakes the
     * first of a frame's several for a socket buffer. */
    {"vmxnet3", DRIVER_MISSES_MTU | DRIVER_ATTACH_WHEN_UP | DRIVER_CALLS_FULL_DOWN,
     .largest_mtu = 3050},
};

const struct driver *driver_named(const char *name)
{
    static const struct driver unlisted;
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        if (strcmp(drivers[i].name, name) == 0)
            return &drivers[i];
    }
    return &unlisted;
}
