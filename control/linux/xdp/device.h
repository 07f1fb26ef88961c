/* What a network device can do for XDP, and the offloads that get in its way. Any thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct mnl_socket;

struct device_features {
    bool known;           /* Linux tells from 6.3 on; before that the rest is false */
    bool native;          /* its driver runs programs, and redirects */
    bool takes_redirects; /* it sends frames that a program in native mode hands it */
    bool takes_fragments; /* even those that span several buffers */
    bool shows_vlan_tag;  /* a program bound to it can ask for a tag that offload removed */
};

struct device_features device_features(unsigned ifindex);
/* A non-blocking socket that becomes readable when any device's features change; NULL if this
 * kernel does not announce them. */
struct mnl_socket *device_features_watch(void);
/* Takes one announcement, or is false. The ifindex is 0 if some were lost. */
bool device_features_changed(struct mnl_socket *watch, unsigned *ifindex);

struct device_kind {
    char name[32]; /* as in "ip link add type" */
};

/* Whether frames may reach its XDP hook with their VLAN tags out of sight, as on a bridge. */
bool device_hides_vlan_tags(unsigned ifindex, struct device_kind *kind);

enum device_offload {
    OFFLOAD_TX_CHECKSUM,
    OFFLOAD_GRO,
    OFFLOAD_RX_VLAN,
    OFFLOAD_TX_VLAN
};

/* These find the device in the network namespace of any_socket. */
bool device_has_offload(int any_socket, const char *name, enum device_offload offload);
bool device_is_veth(int any_socket, const char *name);
/* Makes the device leave VLAN tags in the frames that it receives. False if it will not. */
bool device_keep_vlan_tags(int any_socket, const char *name);
