/* A Linux interface and its addresses, as netlink last described them. Plain data. */
#pragma once

#include <net/if.h>

#include "shared/base/address.h"

struct interface_address {
    struct ip_prefix prefix; /* our address, with its host bits, and the subnet's length */
    struct ip_prefix subnet; /* what is on the link: the subnet, or the peer's prefix */
    bool secondary;
};

struct interface {
    uint32_t ifindex;
    char name[IF_NAMESIZE];
    struct mac_address mac;
    uint32_t mtu;
    bool admin_up;
    bool running; /* admin_up, and it has carrier */
    bool oper_up; /* follows the carrier once Linux has acted on it, up to a second later */
    bool loopback;
    bool ethernet;

    /* Both families, link-local ones included, oldest first. An IPv6 address is listed once
     * duplicate address detection has let it through. */
    struct interface_address *addresses;
    size_t address_count;
};
