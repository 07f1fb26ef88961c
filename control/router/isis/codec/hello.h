/* The TLVs of a hello. Pure functions. */
#pragma once

#include "control/router/isis/codec/pdu.h"

#define ISIS_MAX_IPV4_ADDRESSES 63 /* one TLV */

/* RFC 5303, as on the wire. LAN adjacencies have the same three states. */
enum isis_state {
    ISIS_UP,
    ISIS_INITIALIZING,
    ISIS_DOWN
};

/* Each field of TLV 240 needs those before it. */
enum isis_three_way_extent {
    THREE_WAY_ABSENT = 0,
    THREE_WAY_STATE = 1,
    THREE_WAY_CIRCUIT = 5,
    THREE_WAY_NEIGHBOR = 11,
    THREE_WAY_NEIGHBOR_CIRCUIT = 15
};

struct isis_three_way {
    enum isis_three_way_extent extent;
    enum isis_state state;
    uint32_t circuit;
    isis_id neighbor;
    uint32_t neighbor_circuit;
};

/* RFC 8706 3.2. */
enum {
    RESTART_REQUEST = 0x01,
    RESTART_ACKNOWLEDGE = 0x02,
    RESTART_SUPPRESS = 0x04,
    RESTART_PLANNED = 0x08,
    RESTART_PLAN_ACKNOWLEDGE = 0x10
};

struct isis_restart {
    bool present;
    uint8_t flags;
    uint16_t remaining_time;
    isis_id neighbor; /* whom an acknowledgement is for; zero if it does not say */
};

/* How fast a router can take LSPs (RFC 9681 4). Zero is "not said". */
struct isis_flow {
    uint32_t burst;
    uint32_t interval; /* microseconds */
    uint16_t lsps_per_psnp;
    uint16_t psnp_interval; /* milliseconds */
    uint16_t window;
};

static inline bool isis_flow_same_rate(const struct isis_flow *a, const struct isis_flow *b)
{
    return a->burst == b->burst && a->interval == b->interval && a->window == b->window;
}

struct isis_addresses {
    uint8_t ipv4_count;
    uint8_t ipv4[ISIS_MAX_IPV4_ADDRESSES][4];
    struct ip_address link_local; /* zero if there is none */
};

/* The pairs of topology and protocol for which a router runs BFD (RFC 6213 6). */
struct isis_bfd_enabled {
    bool ipv4, ipv6; /* in the standard topology */
    bool ipv6_topology;
};

struct isis_hello {
    struct isis_traits traits;
    struct isis_addresses addresses;
    struct isis_three_way three_way;
    struct isis_restart restart;
    struct isis_flow flow;
    struct isis_bfd_enabled bfd;
};

enum isis_drop isis_hello_read(const struct isis_pdu *pdu, struct isis_hello *hello);
/* Takes what the TLVs say and leaves the rest as it is. SNPs may carry them too. */
void isis_flow_read(struct isis_tlvs tlvs, struct isis_flow *flow);
bool isis_hello_lists(const struct isis_pdu *pdu, const struct mac_address *mac);

/* The most that isis_hello_write() needs for one address of each family. */
#define ISIS_HELLO_TLVS_SIZE 120
/* And what it needs besides to announce BFD for two families. */
#define ISIS_BFD_TLV_SIZE 8

/* Writes as many IPv4 addresses as there is room for, so it comes after the LAN's neighbors. */
void isis_hello_write(struct wire_writer *writer, const struct isis_hello *hello);
/* Fills the writer. */
void isis_hello_pad(struct wire_writer *writer);
