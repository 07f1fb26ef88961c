#include "dataplane/forwarder/port/quirks.h"

#include <rte_version.h>
#include <string.h>

/* Intel's newer cards take a shorter frame for an attack, and turn the queue off. */
#define INTEL_SHORTEST 17

static const struct driver_quirks drivers[] = {
    /* With a queue's interrupt masked, it writes descriptors back only in groups of four. Without
     * receive interrupts, a timer of 50 ms stands in for that of the link. */
    {.name = "net_i40e",
     .shortest_frame = INTEL_SHORTEST,
     .has_unsound_link_interrupt = true,
     .needs_link_interrupt_for_jumbo = RTE_VER_YEAR >= 23},
    {.name = "net_ice", .shortest_frame = INTEL_SHORTEST, .has_sound_rx_interrupts = true},
    /* Its write-back is as late as i40e's under such a PF, and only ice's grants over 16 pairs.
     * Each answer from its PF may wait for a timer of 50 ms. */
    {.name = "net_iavf",
     .most_queues = 16,
     .has_slow_counters = true,
     .strands_buffers = true,
     .pairs_queues = true,
     .shortest_frame = INTEL_SHORTEST,
     .needs_address_lists = true},
    /* Workers would change one interrupt mask without a lock. It tells of a lost link after 4 s. */
    {.name = "net_ixgbe", .shortest_frame = INTEL_SHORTEST, .has_unsound_link_interrupt = true},
    /* One interrupt serves all of its queues. */
    {.name = "net_ixgbe_vf",
     .needs_power_of_two_queues = true,
     .shortest_frame = INTEL_SHORTEST,
     .needs_address_lists = true},
    {.name = "net_e1000_igb", .shortest_frame = INTEL_SHORTEST, .has_sound_rx_interrupts = true},
    {.name = "net_e1000_igb_vf", .shortest_frame = INTEL_SHORTEST, .needs_address_lists = true},
    /* It claims two queues for every model, but on most the second sends nothing. It throttles
     * interrupts to one in 16 ms, and leaves an 82574's vectors unset. */
    {.name = "net_e1000_em",
     .most_queues = 1,
     .needs_power_of_two_buffers = true,
     .has_unsound_link_interrupt = true,
     .shortest_frame = INTEL_SHORTEST},
    {.name = "mlx5_pci",
     .keeps_linux_device = true,
     .needs_power_of_two_rings = true,
     .shortest_frame = 19, /* more than the header that it may copy into the descriptor */
     .has_sound_rx_interrupts = true},
    /* Its scalar code pads, and its vector code does not. From the BCM575xx on, its queues share
     * an interrupt. Setting the link up makes it report one, whether there is a cable or not. */
    {.name = "net_bnxt",
     .needs_power_of_two_rings = true,
     .shortest_frame = 52,
     .has_unsound_link_interrupt = true},
    {.name = "net_ena",
     .needs_power_of_two_rings = true,
     .has_sound_rx_interrupts = true,
     .has_no_filter = true,
     .needs_timers = true},
    /* It looks for a link's event in a register that QEMU's card does not have. */
    {.name = "net_vmxnet3",
     .needs_power_of_two_queues = true,
     .has_two_rx_rings = true,
     .has_unsound_link_interrupt = true},
    {.name = "net_virtio",
     .pairs_queues = true,
     .host_spreads = true,
     .has_sound_rx_interrupts = true,
     .keeps_old_buffers = true},
    /* The lists are for the virtual function beneath it. */
    {.name = "net_netvsc",
     .pairs_queues = true,
     .needs_address_lists = true,
     .restarts_to_set_mtu = true,
     .is_probed_once = true},
};

/* One driver serves both kinds of function, and inside a guest only the ID tells them apart. */
static bool is_mlx5_virtual_function(uint16_t device)
{
    const uint16_t connectx4 = 0x1014, later_models = 0x101e, bluefield = 0xa2d3;
    return (device >= connectx4 && device <= later_models && device % 2 == 0) ||
           device == bluefield;
}

struct driver_quirks driver_quirks(const char *name, uint16_t pci_device)
{
    struct driver_quirks quirks = {.name = ""};

    for (size_t i = 0; i < sizeof(drivers) / sizeof(*drivers); i++)
        if (strcmp(drivers[i].name, name) == 0)
            quirks = drivers[i];
    if (strcmp(name, "mlx5_pci") == 0)
        quirks.needs_address_lists = is_mlx5_virtual_function(pci_device);
    return quirks;
}
