/* What a lab is meant to be, kept in the folder "lab" of its run directory.
 *
 * The state is saved before anything is built. Namespaces are named after the folder and processes
 * are found by their namespace, so a lab can be taken down even when its state is lost. */
#pragma once

#include "control/tools/topology/topology.h"
#include "shared/base/rundir.h"

#define LAB_MAX_ROUTERS 1000
#define LAB_MAX_LINKS 16000

/* Spate on one of its engines, or FRR. */
enum lab_kind {
    LAB_DPDK,
    LAB_XDP,
    LAB_KERNEL,
    LAB_FRR,
    LAB_KINDS
};

extern const char *const lab_kind_names[LAB_KINDS];
/* LAB_KINDS if there is none of that name. */
enum lab_kind lab_find_kind(const char *name);

enum lab_end_state {
    END_UP,
    END_DOWN,   /* it has no carrier */
    END_SILENT, /* it has one, and loses every frame */
    END_STATES
};

extern const char *const lab_end_state_names[END_STATES];

/* One router's attachment to a segment. */
struct lab_end {
    uint32_t router, segment;
    cost_t costs[2];          /* at levels 1 and 2 */
    unsigned levels;          /* to which the topology keeps it, or 0 */
    enum lab_end_state state; /* the same at both ends of a link */
};

/* What one bridge joins: a point-to-point link, or a LAN. */
struct lab_segment {
    const char *lan; /* NULL for a link */
    uint32_t number; /* from 1, among the links or among the LANs */
    uint32_t first_end, end_count;
    /* Of a link only: */
    uint32_t link;           /* in the topology */
    uint32_t nth, parallels; /* among all that join its routers, LANs included */
    bool repeats;            /* an earlier link joins them too */
};

struct lab {
    struct rundir_path directory;
    char prefix[24]; /* of its namespaces' names */
    int lock;

    /* A router that is down is stopped. The ends hold the costs and the states of the links. */
    struct topology *topology;
    enum lab_kind *kinds;         /* by router */
    struct lab_segment *segments; /* the links in the topology's order, then the LANs */
    size_t segment_count, segment_capacity;
    struct lab_end *ends;
    size_t end_count, end_capacity;
    uint32_t (*link_ends)[2]; /* the ends that each of the topology's links runs between */
    unsigned lan_bits;        /* of a LAN's IPv4 addresses, those that number its routers */
    cost_t unit;              /* the cost of a metric of 1 */
    bool xdp_ports;           /* af_xdp in place of af_packet */
    bool made_run_directory;
    json_t *notes; /* for whoever brings it up */
};

/* FNV-1a, which is the same in every process. */
uint32_t lab_hash(const char *text);

/* Says where the lab is, and touches nothing. */
void lab_locate(struct lab *lab, const char *run_directory);
/* Takes the topology, with every router of one kind. Refuses one that a lab cannot hold. */
bool lab_adopt(struct lab *lab, struct topology *topology, enum lab_kind kind, struct error *error);
void lab_note(struct lab *lab, const char *format, ...) __attribute__((format(printf, 2, 3)));
const char *lab_router_name(const struct lab *lab, uint32_t router);
void lab_close(struct lab *lab);

bool lab_exists(const struct lab *lab);
/* Makes the lab's folder and locks it. */
bool lab_claim(struct lab *lab, const char *run_directory, struct error *error);
/* Waits for any other command that is changing the lab. */
bool lab_lock(struct lab *lab, struct error *error);
bool lab_save(const struct lab *lab, struct error *error);
bool lab_load(struct lab *lab, struct error *error);
