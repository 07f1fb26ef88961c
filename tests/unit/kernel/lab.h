/* The layers of control/linux under a router core, in a network namespace of the test's own and
 * against the real kernel. The test stands in for IS-IS. No packet is sent.
 *
 * Links e0 to e3 are veths whose far ends are p0 to p3. Link N has 198.18.N.1/24 and
 * 2001:db8:N::1/64, and static neighbors .2, .3 and .4. All but e3 are on the fast path. */
#pragma once

#include "control/linux/layers.h"
#include "control/router/core/core.h"
#include "shared/base/memory.h"
#include "shared/nexthop/writer.h"
#include "tests/unit/cache/feed.h"

#define LAB_LINKS 4
#define LAB_DISTANCE 115
#define VIA_0 "198.18.0.2%e0"
#define VIA_1 "198.18.1.2%e1"
#define VIA_2 "198.18.2.2%e2"
/* Among the lines, this leaves out the fast path. */
#define LAB_KERNEL_ENGINE "dataplane\n engine kernel\nexit\n"

struct lab {
    struct event_base *base;
    struct config *config;
    struct kernel *kernel;
    struct core *core;
    struct client *client; /* of the protocol that the test plays */
    struct event *core_turn;
    bool core_is_due;
    struct bfd *bfd;
    char run_dir[64];
    struct table offered; /* what is redistributed */
    bool fib_full;
};

/* For lab.c. The configuration becomes the lab's. Closing leaves Linux and the FIB as they are. */
void lab_open_router(struct lab *lab, struct config *config);
void lab_configure_router(struct lab *lab, struct config *config);
void lab_close_router(struct lab *lab);

struct text {
    char text[1024];
};

/* Skips the test if no namespace can be made. `lines` are added to the configuration. */
struct lab *lab_open(void **state, const char *lines);
int lab_close(void **state);
#define lab_test(test) cmocka_unit_test_teardown(test, lab_close)

void lab_reconfigure(struct lab *lab, const char *lines);
/* Replaces the router, as a restart does, while a reader keeps the FIB alive. */
void lab_restart(struct lab *lab, const char *lines);
/* The same with no FIB to take over. */
void lab_start_afresh(struct lab *lab, const char *lines);

/* Runs lines of "ip" commands. The first insists that they succeed. */
void ip(const char *format, ...) __attribute__((format(printf, 1, 2)));
void ip_regardless(const char *commands);
/* What "ip ARGUMENTS" prints. */
struct text ip_output(const char *arguments);
/* Routes for consecutive IPv4 hosts. */
void add_blackholes(const char *first, unsigned count, const char *protocol);
void set_carrier(unsigned link, bool on);
void add_neighbors(unsigned link);

/* Gives the event loop a turn first, as the daemon does. */
bool lab_verify_step(struct lab *lab, struct kernel_verify *verify, json_t *differences);
/* Lets every layer finish its work, and gives what verification finds. */
json_t *lab_differences(struct lab *lab);
/* The same, and insists that it finds nothing. */
void lab_settle(struct lab *lab);
/* Runs the event loop until the condition holds, for what waits on a tick. */
#define lab_run_until(lab, condition)                              \
    for (usec_t end_ = clock_now() + 20 * SECOND; !(condition);) { \
        assert_true(clock_now() < end_);                           \
        lab_run_once(lab);                                         \
    }
void lab_run_once(struct lab *lab);
/* The cache never hears of the changes to routes that are waiting for it. */
void lab_discard_notifications(struct lab *lab);
/* As when Linux says that it has dropped some. */
void lab_report_overrun(struct lab *lab);
/* Has the layers given a turn. */
void lab_wake(struct lab *lab);

/* What a forwarder would find in the tables: an action such as "linux", or the sorted next hops,
 * as in "198.18.0.2%e0 198.18.1.2%e1", where one that is not resolved ends in "?". */
struct text lab_lookup(const struct lab *lab, const char *address);
union nexthop_group lab_group(const struct lab *lab, const char *address);
#define assert_leads(lab, address, answer) \
    assert_string_equal(lab_lookup(lab, address).text, answer)

/* Gives IS-IS's route. Next hops are written as lab_lookup() writes them; none withdraws. */
void lab_announce(struct lab *lab, const char *prefix, const char *next_hops, const char *backups);
/* Gives the core a turn at once, which ends a batch of routes. */
void lab_commit(struct lab *lab);
/* Every route has been announced. */
void lab_synchronize(struct lab *lab);
void lab_gateway_failed(struct lab *lab, uint32_t ifindex, const struct ip_address *gateway);
void lab_gateway_restored(struct lab *lab, uint32_t ifindex, const struct ip_address *gateway);
bool lab_offers(const struct lab *lab, enum config_source source, const char *prefix);
