/* Why the fast path leaves a prefix to Linux. */
#pragma once

/* X(name, as told to the operator) */
#define DIVERT_REASONS(X)                                                       \
    X(NONE, "")                                                                 \
    X(ENCAPSULATION, "the route has an encapsulation")                          \
    X(EXPIRES, "the route expires")                                             \
    X(TOO_MANY_PATHS, "the route has more than 64 paths")                       \
    X(SELECTIVE, "a route for this prefix depends on source or TOS")            \
    X(TIED, "Linux chooses among routes of equal metric")                       \
    X(ROUTE_TYPE, "only Linux knows this type of route")                        \
    X(NO_PATH, "no next hop is usable")                                         \
    X(FOREIGN_PORT, "an outgoing interface is not on the fast path")            \
    X(FILTERED_PORT, "Linux filters or shapes an outgoing interface")           \
    X(DIRECT_PATH, "one of several paths has no gateway")                       \
    X(OWN_GATEWAY, "the gateway is, or was, the router's own address")          \
    X(POLICY, "a policy rule, IPsec or the local table covers it")              \
    X(FAMILY, "a policy rule, IPsec or a filter covers the whole family")       \
    X(UNRESOLVED, "on an attached subnet, and not yet resolved")                \
    X(HOSTS_LEFT_OUT, "on an attached subnet with more hosts than fit the FIB") \
    X(UNCONFIRMED, "the route may have changed or gone")                        \
    X(NO_BUCKETS, "the FIB has no room for another set of paths")               \
    X(FULL, "the FIB is full")

enum divert_reason {
#define X(name, text) DIVERT_##name,
    DIVERT_REASONS(X)
#undef X
};
