/* One port: its device, queues and buffers.
 *
 * The control thread attaches, starts and stops it. Between start and stop, each receive queue
 * belongs to one worker, and any forwarding thread may transmit. A frame always fits one buffer:
 * they follow the MTU, so changing it means stopping the port. */
#pragma once

#include "dataplane/forwarder/port/filter.h"
#include "dataplane/forwarder/port/plan.h"
#include "shared/base/log.h"
#include "shared/config/config.h"
#include "shared/device/ledger.h"
#include "shared/status/layout.h"

#include <pthread.h>
#include <rte_ethdev.h>

#define PORT_BURST 64
#define PORT_MAX_SEND 256
#define PORT_MAX_QUEUES (STATUS_MAX_WORKERS + 1)
#define PORT_MAX_MTU 16000
#define PORT_FRAME_OVERHEAD 26 /* the Ethernet header, two tags and the frame check */
#define PORT_POOL_CACHE 256

struct port;

enum port_health {
    PORT_WORKS,
    PORT_BROKEN, /* starting it again may fix it */
    PORT_BLOCKED /* by something of another's, which stopping it would harm */
};

/* What a device counts by itself. */
enum device_count {
    DEVICE_RX_MISSED, /* for want of a descriptor */
    DEVICE_RX_NO_BUFFER,
    DEVICE_RX_ERRORS,
    DEVICE_TX_ERRORS,
    DEVICE_COUNTS
};

struct port_counters {
    usec_t next_reading;
    uint64_t totals[DEVICE_COUNTS]; /* over every start of the port, and every device under it */
    uint64_t last_read[DEVICE_COUNTS];
};

/* Is told before and after each call into a driver that may take seconds. The calls nest. */
struct port_owner {
    void (*call_begins)(struct port_owner *owner, const struct port *port);
    void (*call_ends)(struct port_owner *owner);
};

/* What differs between the kinds of port. Only start, stop and read_counters must be there. */
struct port_driver {
    bool (*attach)(struct port *port, struct error *error);
    void (*detach)(struct port *port);
    bool (*start)(struct port *port, struct error *error);
    void (*stop)(struct port *port);
    enum port_health (*check)(struct port *port, struct error *error);
    bool (*takes_mtu)(const struct port *port, uint32_t mtu, struct error *error);
    void (*follow_addresses)(struct port *port); /* the TAP's; called whenever they may differ */
    void (*set_enabled)(struct port *port, bool enabled);
    bool (*read_counters)(struct port *port, uint64_t counts[DEVICE_COUNTS]);
};

/* What the forwarding threads know of a port. Each works from a copy. */
struct port_state {
    bool started;
    bool enabled; /* its TAP is up */
    bool carrier;
    struct mac_address mac;
    uint32_t mtu;
    uint32_t speed; /* Mbit/s, 0 when unknown */
    uint32_t tap_ifindex;
    int tap_fd;
};

/* What an operator might change to fix a port. */
struct port_conditions {
    uint32_t mtu, device_ifindex, device_up, device_program;
};

/* Of a port that is down. */
struct port_retry {
    usec_t due, pause;
    usec_t busy_deadline; /* a start may block until then, while the device is busy */
    struct port_conditions tried;
};

struct port {
    char name[IF_NAMESIZE];
    unsigned index;
    struct config_port config;
    const struct port_driver *driver;
    unsigned workers;
    unsigned lent_buffers; /* how many of its buffers can wait in transmit rings */
    int link_event_fd;     /* an eventfd, for devices that interrupt when the link changes */
    bool was_restarted;    /* which lights the link, even if the TAP is down */
    struct port_state state;
    struct log_limit log_limit;
    struct port_owner *owner; /* may be NULL */
    struct port_counters counters;
    bool needs_restart; /* no later try of this process can open it */

    struct error fault; /* why it is down; empty while it works */
    struct port_retry retry;
    struct device_link tap;  /* as last seen or set, so that a difference is the operator's doing */
    uint32_t configured_mtu; /* until it has gone to the TAP */
    struct ledger_entry *ledger;

    bool takes_any_address; /* as its TAP does */
    struct port_filter filter;
    bool is_attached;
    char device_name[IF_NAMESIZE]; /* of the Linux device that its line names, if any */
    struct device_link device;     /* the Linux device under it; its index is 0 if there is none */
    int device_hold;
    uint32_t xdp_program; /* the ID of the one that AF_XDP last put on the device */
    struct xsk_leaks *leaks;
    struct packet_socket *socket; /* of an af_packet port; the others are DPDK devices */
    uint16_t ethdev;
    struct rte_device *dpdk_device; /* kept, since a lost card answers no question */
    const char *driver_name;
    struct driver_quirks quirks;
    uint32_t events;  /* see events.h */
    uint64_t binding; /* of a card to its Linux driver */
    bool is_dark;     /* its link has been set down since its start */
    bool has_run;     /* since its probe */
    bool is_virtual;  /* its frames may come from a sender that counts on offloads */

    struct rte_mempool *pool;
    /* It copies what it sends from a pool that cannot lend this many buffers: see lending.h. */
    unsigned borrows;
    bool meets_small_pools;
    unsigned rx_queues, tx_queues;
    unsigned rx_descriptors;
    bool has_rx_interrupts, has_link_interrupt;
    char rss_fields[64]; /* what spreads frames over the queues, in words; empty if nothing does */
    int rx_fds[PORT_MAX_QUEUES]; /* readable while frames wait; -1 where there is none */
    pthread_mutex_t tx_locks[PORT_MAX_QUEUES];
};

extern const struct port_driver ethdev_driver, af_xdp_driver, af_packet_driver;

void port_init(struct port *port, unsigned index, const struct config_interface *interface,
               unsigned workers);
/* Whether it is of a kind that lies on a Linux device. Some vdevs do so too. */
bool port_has_device(const struct port *port);
/* If so, its buffers fit any MTU that it can carry, and a change needs no stop. */
bool port_uses_af_xdp(const struct port *port);
/* Estimates, from the configuration alone. */
unsigned port_tx_ring_slots(const struct port *port);
size_t port_memory(const struct port *port, uint32_t mtu);

/* Finds the device. A port that has no MAC address or MTU yet takes the device's. */
bool port_attach(struct port *port, struct error *error);
void port_detach(struct port *port);
/* Checks the MTU, and passes it to the Linux device if there is one. */
bool port_set_mtu(struct port *port, uint32_t mtu, struct error *error);
/* Keeps the Linux device as the port needs it, whatever else has been set since. */
void port_reconcile_device(struct port *port);
bool port_start(struct port *port, uint32_t mtu, struct error *error);
void port_stop(struct port *port);

/* For drivers: gives the port a MAC address and an MTU, if it has none. */
void port_offer_identity(struct port *port, const struct mac_address *mac, uint32_t mtu);
/* For drivers: makes sure of a pool for the port's MTU and queues, and for a plan if there is one.
 */
bool port_provide_pool(struct port *port, const struct port_plan *plan, int numa_node,
                       struct error *error);

/* Of a port that has no Linux device. Gives its speed too. */
bool ethdev_has_carrier(const struct port *port, uint32_t *speed);

/* Queues go round the workers, and ports with one queue do not all fall to the first. */
static inline unsigned port_queue_worker(const struct port *port, unsigned queue)
{
    return (port->index * port->rx_queues + queue) % port->workers;
}

unsigned packet_socket_receive(struct port *port, unsigned queue, struct rte_mbuf **frames);

/* Up to PORT_BURST frames. */
static inline unsigned port_receive(struct port *port, unsigned queue, struct rte_mbuf **frames)
{
    if (port->socket)
        return packet_socket_receive(port, queue, frames);
    return rte_eth_rx_burst(port->ethdev, (uint16_t)queue, frames, PORT_BURST);
}

/* Takes up to PORT_MAX_SEND frames, `bytes` in all, and counts those sent and those dropped.
 * `sender` is the worker's number, or the number of workers for the slow path. Gives the number
 * dropped. */
unsigned port_transmit(struct port *port, unsigned sender, struct rte_mbuf **frames, unsigned count,
                       uint64_t bytes, struct status_thread *status);
