/* Interfaces, and IS-IS on those that are configured for it.
 *
 * A circuit owns its adjacencies and its flooding queues. It is active while hellos are exchanged
 * on it, and otherwise has neither. Whatever touches its adjacencies, addresses or settings sets
 * "changed"; circuit_run() then holds the election and tells everyone who depends on them. Whatever
 * gives it work, or brings a deadline of its forward, must call circuit_schedule(). */
#pragma once

#include "control/router/isis/adjacency.h"
#include "control/router/isis/advertise.h"
#include "control/router/isis/codec/auth.h"
#include "control/router/isis/flood.h"
#include "control/router/isis/isis.h"

#include <bsd/sys/queue.h>

#define CIRCUIT_MAX_REFUSALS 16

/* A neighbor whose hellos are refused. It is kept only to tell the operator why. */
struct refusal {
    struct mac_address mac;
    isis_id system;
    unsigned levels;
    enum isis_drop reason;
    char detail[120];
    usec_t expires;
};

struct circuit_level {
    size_t neighbors_up;
    TAILQ_ENTRY(circuit) link; /* while there are any */
    isis_id lan;               /* the pseudonode, or 0 */
    bool is_dis;
    isis_id originated; /* the pseudonode whose LSP we originate for it, or 0 */
    struct flooding flooding;
};

struct hello_timer {
    usec_t due;
    struct token_bucket bucket;
};

struct circuit {
    TAILQ_ENTRY(circuit) link;
    struct isis *isis;
    int64_t order; /* in which the interfaces were given */

    bool scheduled;
    TAILQ_ENTRY(circuit) work_link;
    struct heap_node timer;
    usec_t run_due; /* what circuit_run() last gave; the timer also covers flooding */

    uint32_t ifindex; /* also the extended circuit ID, since it outlasts a restart */
    char name[CONFIG_INTERFACE_SIZE];
    struct mac_address mac;
    uint32_t mtu;
    bool up;
    bool loopback;
    bool not_ethernet;
    struct ip_prefix *addresses;
    size_t address_count;
    struct heap_node pdu_size; /* while it is active */
    struct advertised_interface advertised;

    const struct config_circuit *config; /* NULL where IS-IS is not enabled */
    struct isis_auth auth;
    unsigned levels;
    bool point_to_point;
    bool active;
    usec_t active_since;
    const char *down_reason; /* why one that should be active is not */
    usec_t address_due;      /* when it starts even without its address; 0 if it has not waited */
    bool changed;
    uint8_t pseudonode; /* of an active LAN: 1 to 255 */

    struct circuit_level level[ISIS_LEVELS];
    struct hello_timer hello[ISIS_LEVELS]; /* a point-to-point circuit uses its lowest level's */
    bool requests_restart;
    bool learning;     /* since the start, its neighbors or their databases are still to come */
    bool at_the_limit; /* it has refused a neighbor for want of room */
    struct isis_bfd_enabled bfd; /* what our hellos announce */
    uint8_t bfd_ipv4[4];         /* and their first IPv4 address */

    struct adjacency *adjacencies;
    size_t adjacency_count, adjacency_capacity;
    struct refusal *refusals;
    size_t refusal_count, refusal_capacity;
    struct isis_neighbor *announced; /* what the neighbor callback has been told */
    size_t announced_count, announced_capacity;
};

TAILQ_HEAD(circuit_list, circuit);

#define FOREACH_ADJACENCY(each, circuit)                  \
    for (struct adjacency *each = (circuit)->adjacencies; \
         (each) && (each) < (circuit)->adjacencies + (circuit)->adjacency_count; (each)++)

struct circuit_entry {
    uint32_t ifindex;
    struct circuit *circuit;
};

struct circuit *circuit_find(const struct isis *isis, uint32_t ifindex);
/* Takes up the interface's state and the configuration, starting or stopping as they demand. */
void circuit_configure(struct circuit *circuit);
/* If it is waiting for its configured address, it starts without. */
void circuit_end_address_wait(struct circuit *circuit);
/* Drops the adjacencies, and tells the neighbors if the link still works. */
void circuit_stop(struct circuit *circuit);
/* Tells nobody: either it has stopped and left the work list, or the whole instance is ending. */
void circuit_free(struct circuit *circuit);
/* Puts it on the work list of the next isis_run(), or of the one that is under way. */
void circuit_schedule(struct circuit *circuit);
/* Takes it off again, until this time. */
void circuit_rest(struct circuit *circuit, usec_t until);
usec_t circuit_run(struct circuit *circuit);

unsigned circuit_levels(const struct isis *isis, const struct config_circuit *config);
size_t circuit_pdu_size(const struct circuit *circuit);
/* What we say of ourselves in hellos there. */
struct isis_traits circuit_traits(const struct circuit *circuit);

/* A writer for one PDU of at most this size, in the instance's one frame buffer. */
struct wire_writer circuit_writer(const struct circuit *circuit, size_t size);
void circuit_send(const struct circuit *circuit, enum isis_level level,
                  const struct wire_writer *pdu);

/* Remembers why a hello was refused. */
void circuit_refuse(struct circuit *circuit, const struct isis_pdu *pdu, enum isis_drop reason,
                    const char *detail);
void circuit_forget_refusal(struct circuit *circuit, const struct isis_pdu *pdu);
