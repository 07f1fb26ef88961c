/* The protocols' side of the RIB: redistribution, and the gateways that have failed. */
#include "control/router/core/state.h"
#include "shared/base/memory.h"

#include <sys/param.h>

void client_routes_open(struct core *core)
{
    core->rib = rib_create(&core->host.sink);
    core->table = rib_table(core->rib, ROUTE_TABLE_MAIN);
    rib_attach_host_routes(core->table, &core->host.routes);
    client_routes_configure(core);
}

void client_routes_configure(struct core *core)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        rib_resolve_via_default(core->table, family, core->config->resolve_via_default[family]);
}

struct rib_table *core_table(const struct core *core)
{
    return core->table;
}

struct rib_table *client_table(const struct client *client)
{
    return client->core->table;
}

void client_synchronized(struct client *client)
{
    rib_synchronized(client->core->rib, client->protocol->source);
}

static void on_redistributed(void *context, const struct rib_redistributed *route)
{
    struct client *client = context;
    client->protocol->redistributed(client_wake(client), route, client->core->now);
}

static void on_synchronized(void *context)
{
    struct client *client = context;
    if (client->protocol->redistribution_synchronized)
        client->protocol->redistribution_synchronized(client_wake(client), client->core->now);
}

void client_routes_subscribe(struct client *client)
{
    client->subscription = rib_subscribe(
        client->core->table, &(struct rib_subscriber){client, on_redistributed, on_synchronized});
}

void client_redistribute(struct client *client, enum ip_family family, uint32_t sources)
{
    rib_want(client->subscription, family, sources);
}

void client_gateway_failed(struct client *client, const struct route_gateway *gateway, usec_t hold)
{
    struct core *core = client->core;
    APPEND(core->failed, core->failed_count, core->failed_capacity, *gateway);
    core->failed_hold = MAX(core->failed_hold, hold);
}

void client_routes_report_failures(struct core *core)
{
    const struct route_sink *sink = &core->host.sink;
    if (core->failed_count)
        sink->gateways_failed(sink->context, core->failed, core->failed_count, core->failed_hold);
    core->failed_count = 0;
    core->failed_hold = 0;
}

void client_gateway_restored(struct client *client, const struct route_gateway *gateway)
{
    const struct route_sink *sink = &client->core->host.sink;
    client_routes_report_failures(
        client->core); /* it may have the address of one that has just gone */
    sink->gateway_restored(sink->context, gateway);
}
