/* Linux interfaces, read and changed over netlink. These calls may wait for the kernel's routing
 * lock, so no forwarding thread makes them. */
#pragma once

#include "shared/base/address.h"
#include "shared/base/error.h"

#include <net/if.h>

#define LINK_NO_GRO_LIMIT UINT32_MAX /* before Linux 5.17 */

struct device_link {
    uint32_t ifindex;
    char name[IF_NAMESIZE];
    char kind[16]; /* as in "ip link add type"; empty for a NIC */
    struct mac_address mac;
    uint32_t mtu;
    uint32_t gro_max_size;
    uint32_t xdp_program; /* its ID, or 0 */
    bool xdp_is_generic;
    bool is_ethernet;
    bool up;
    bool carrier;
    bool promiscuous;       /* by its flag, not for the sake of a socket */
    bool takes_any_address; /* promiscuous for any cause, such as a bridge or a macvlan */
};

/* By index, or by name when the index is 0. Asking also makes Linux announce a change of carrier
 * that it would otherwise sit on for up to a second. All of these set errno when they fail. */
bool link_get(uint32_t ifindex, const char *name, struct device_link *link);

bool link_set_up(uint32_t ifindex);
bool link_set_promiscuous(uint32_t ifindex, bool on);
bool link_set_mtu(uint32_t ifindex, uint32_t mtu);
bool link_set_mac(uint32_t ifindex, const struct mac_address *mac);
bool link_set_gro_max_size(uint32_t ifindex, uint32_t size);
bool link_delete(uint32_t ifindex);
/* `command` is one of the structures of linux/ethtool.h. */
bool link_ethtool(const char *name, void *command);

/* A descriptor that becomes readable when any interface or its IPv4 settings change, or -1. */
int link_watch(struct error *error);
void link_watch_drain(int fd);
