/* A few real IS-IS instances on a virtual clock, configured from text and joined by wires.
 *
 * Router N is system 0000.0000.000N in area 49.0001, level 2 only, with 198.19.0.N/32 and
 * 2001:db8:ffff::N/128. On wire W it has 198.18.W.N/24 and fe80::N, on eth0, eth1 and so on. Hellos
 * go every second and hold for five. Later lines override all this. */
#pragma once

#include "control/router/isis/codec/auth.h"
#include "control/router/isis/codec/reach.h"
#include "control/router/isis/show.h"
#include "shared/base/memory.h"
#include "shared/base/table.h"
#include "tests/unit/unit.h"

#define SYSTEM(number) ((isis_id)(number) << 16)
#define BED_TEST(name) static void name(void **state)
#define BED_CASE(name) cmocka_unit_test_setup_teardown(name, testbed_setup, testbed_teardown)

#define TESTBED_MAX_ROUTERS 260
#define TESTBED_MAX_PORTS 260

struct port {
    struct router *router;
    unsigned wire;
    char name[CONFIG_INTERFACE_SIZE];
    struct ip_prefix addresses[4];
    struct isis_interface interface;
    bool mute; /* what it sends is lost */
    unsigned sent[PDU_KINDS];
};

struct held_route {
    struct ip_prefix prefix;
    uint32_t metric;
    uint8_t level;
    uint8_t nexthop_count;
    struct route_path first;
};

struct router {
    struct testbed *bed;
    unsigned number;
    char *text;
    struct isis *isis; /* NULL while it is not running */
    usec_t due;
    struct port *ports[TESTBED_MAX_PORTS];
    size_t port_count;
    struct table routes;    /* they outlast the instance, as the kernel's do */
    unsigned route_changes; /* that made a difference */
    unsigned synchronized;
    int neighbors_announced;
    isis_id last_announced;
    uint8_t *saved;
    size_t saved_size;
};

struct testbed {
    usec_t now;
    struct router *routers[TESTBED_MAX_ROUTERS];
    size_t router_count;
    unsigned wire_count;
    struct flying_frame *frames;
    size_t frame_count, frame_capacity;
    /* Sees each PDU that a router sends. False loses it. */
    bool (*filter)(struct testbed *bed, const struct port *from, const struct isis_pdu *pdu);
    unsigned tally; /* for the filter's own use */
};

int testbed_setup(void **state);
int testbed_teardown(void **state);

struct router *add_router(struct testbed *bed, const char *isis_lines);
/* The lines go into the interface block of each end. */
void join(struct router *a, struct router *b, const char *lines);
void join_lan(struct router *const *routers, size_t count, const char *lines);
/* Two routers and a point-to-point link, not started. */
struct pair {
    struct testbed *bed;
    struct router *a, *b;
};
struct pair add_pair(void **state, const char *a_lines, const char *b_lines);

/* Adds lines to the configuration, and reloads it if the router is running. */
__attribute__((format(printf, 2, 3))) void configure(struct router *router, const char *format,
                                                     ...);
void set_addresses(struct port *port, const char *first, const char *second);
/* Tells the router of changes made to port->interface. */
void update_port(struct port *port);

void start(struct router *router);
void crash(struct router *router);
/* Starts those that are not running, and gives the network three seconds. */
void converge(struct testbed *bed);
void run_for(struct testbed *bed, usec_t time);

const struct held_route *route_to(const struct router *router, const char *prefix);
const struct isis_counters *counters(const struct router *router);
/* Its pdu is NULL if there is none. */
struct isis_lsp_summary stored(const struct router *router, enum isis_level level, isis_id id);
bool holds_live(const struct router *router, enum isis_level level, isis_id id);
/* Whether a row of "show neighbors" has this state, and a reason with this in it. */
bool shows(const struct router *router, const char *state, const char *reason);
void assert_same_database(const struct router *a, const struct router *b, enum isis_level level);

struct test_pdu {
    uint8_t bytes[9000];
    size_t length;
};

/* A level-2 LSP. */
struct test_pdu make_lsp(isis_id id, uint32_t sequence, uint16_t lifetime, const void *tlvs,
                         size_t size);
struct test_pdu make_pdu(struct isis_header header, const void *tlvs, size_t size,
                         const struct isis_auth *auth);
/* Delivers a PDU to the far ends of a port's wire, as if its router had sent it. */
void inject(const struct port *from, const struct test_pdu *pdu);
