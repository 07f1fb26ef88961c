/* What the files that answer commands share. A handler's context is the struct commands. */
#pragma once

#include "control/api/server.h"
#include "control/daemon/configuration.h"
#include "control/daemon/daemon.h"

struct commands {
    struct daemon *daemon;
    struct configuration *configuration;
    struct api_server *server;
    struct metrics *metrics;
};

typedef void command_handler(struct api_call *call, void *commands);

/* commands_isis.c */
command_handler show_database, show_spf_log, show_fast_reroute, show_topology;
/* commands_routes.c */
command_handler show_routes, show_fib, verify_routes;
/* reload.c */
command_handler reload_config;

/* The daemon's state as JSON, for commands and metrics alike. Each gives a new reference. */
json_t *describe_status(const struct daemon *daemon);
json_t *describe_interfaces(const struct daemon *daemon);
json_t *describe_counters(const struct daemon *daemon);
json_t *describe_bfd_counters(const struct daemon *daemon);
/* The configured ports that the engine does not forward for, as differences of `verify`. */
json_t *describe_missing_ports(const struct daemon *daemon);
