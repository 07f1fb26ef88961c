/* The name and the addresses of everything in a lab, as pure functions of its state. */
#pragma once

#include "control/tools/lab/state.h"
#include "shared/base/address.h"

#define LAB_HOST_INTERFACE "eth0"
#define LAB_HOST_END UINT32_MAX
#define LAB_TAG "LAB"

/* Returned by value, for use within one expression or kept in a variable. */
struct lab_name {
    char text[64];
};

struct lab_name plan_router_namespace(const struct lab *lab, uint32_t router);
struct lab_name plan_host_namespace(const struct lab *lab, uint32_t router);
/* Every link runs through a bridge here, which can lose its carrier or its frames. */
struct lab_name plan_wire_namespace(const struct lab *lab);
struct lab_name plan_hostname(const struct lab *lab, uint32_t router);
struct lab_name plan_system_id(uint32_t router);

/* A file in the router's folder: its configuration, a log, or "run", its run directory. */
struct rundir_path plan_file(const struct lab *lab, uint32_t router, const char *name);
#define LAB_CONFIG_FILE "router.conf"
#define LAB_RUN_FOLDER "run"

struct ip_prefix plan_loopback(uint32_t router, enum ip_family family);
struct ip_prefix plan_host_address(uint32_t router, enum ip_family family);
struct ip_prefix plan_end_address(const struct lab *lab, uint32_t end, enum ip_family family);
struct ip_prefix plan_subnet(const struct lab *lab, uint32_t segment, enum ip_family family);

/* A silent end keeps its carrier. A link has none if either of its routers has no power. */
bool plan_has_carrier(const struct lab *lab, uint32_t end);

/* An end, as its router sees it. */
struct lab_port {
    uint32_t end;              /* or LAB_HOST_END */
    struct lab_name interface; /* what the router's configuration calls it */
    struct lab_name device;    /* the veth, which differs where a TAP takes the name */
    struct ip_prefix addresses[IP_FAMILIES];
};

struct lab_port plan_host_port(const struct lab *lab, uint32_t router);
struct lab_port plan_port(const struct lab *lab, uint32_t end);
/* Walks a router's ports, the host's first. Start with *cursor at 0. */
bool plan_next_port(const struct lab *lab, uint32_t router, size_t *cursor, struct lab_port *port);
