/* What a network device can do for XDP, and the offloads that get in its way. Any thread. */
#pragma once

#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

struct mnl_socket;

struct device_features {
    bool known;              /* Linux tells from 6.3 on; before that the rest is false */
    bool runs_programs;      /* in its driver */
    bool native;             /* and redirects for them */
    bool receives_fragments; /* a program gets frames that span several buffers */
    bool takes_redirects;    /* it sends frames that a program in native mode hands it */
    bool takes_fragments;    /* even those that span several buffers */
    bool shows_vlan_tag;     /* a program bound to it can ask for a tag that offload removed */
};

struct device_features device_features(unsigned ifindex);
/* A non-blocking socket that becomes readable when any device's features change; NULL if this
 * kernel does not announce them. */
struct mnl_socket *device_features_watch(void);
/* Takes one announcement, or is false. The ifindex is 0 if some were lost. */
bool device_features_changed(struct mnl_socket *watch, unsigned *ifindex);

struct device_facts {
    char name[IF_NAMESIZE];
    char driver[32]; /* as in "ethtool -i" */
    char kind[32];   /* as in "ip link add type"; empty for a NIC */
    struct device_features features;
    uint32_t mtu, min_mtu, max_mtu;
    uint32_t channels, max_channels; /* 0 if it does not say */
    uint32_t master;
    uint32_t carrier_changes;
    bool up, carrier;
    bool strips_tags;                      /* VLAN offload, of either type of tag */
    bool must_strip_tags;                  /* it cannot be turned off */
    bool merges;                           /* LRO or hardware GRO */
    uint32_t cpus, online_cpus, page_size; /* of the host */
};

/* False if the device has gone. */
bool device_read_facts(int any_socket, unsigned ifindex, struct device_facts *facts);

enum device_offload {
    OFFLOAD_TX_CHECKSUM,
    OFFLOAD_GRO,
    OFFLOAD_TX_VLAN
};

/* These find the device in the network namespace of any_socket. */
bool device_has_offload(int any_socket, const char *name, enum device_offload offload);
bool device_is_veth(int any_socket, const char *name);
/* These ask it to turn those offloads off. The facts then tell whether it has. */
void device_stop_stripping(int any_socket, const char *name);
void device_stop_merging(int any_socket, const char *name);
