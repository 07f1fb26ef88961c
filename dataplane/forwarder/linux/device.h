/* The Linux device under an af_packet or af_xdp port. For the control thread. */
#pragma once

#include "shared/device/ledger.h"

bool device_find(const char *name, struct device_link *link, struct error *error);
bool device_has_driver(const char *name, const char *driver);

struct device_queues {
    unsigned receiving;
    unsigned combined; /* those that also send, which are all that DPDK's af_xdp driver takes */
};
struct device_queues device_queues(const char *name);

/* Keeps Linux from answering or routing what arrives on the device; it would do so a second time.
 * Call it again when settings change, since turning forwarding on does so for every device. */
bool device_mute(struct ledger_entry *entry, const struct device_link *link, struct error *error);
/* Makes the device hand over frames as they were on the wire: not joined, and with their tags. */
bool device_disable_offloads(struct ledger_entry *entry, const struct device_link *link);

/* A descriptor, or -1, that keeps the device promiscuous, so that the TAP may have any address. */
int device_hold(const struct device_link *link, struct error *error);
/* False once the device has left the namespace, which cuts every socket off from it, even if it is
 * back under the same name and index. */
bool device_is_held(int hold);
