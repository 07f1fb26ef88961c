#include "dataplane/bench/forward/router.h"

#include "dataplane/forwarder/linux/pages.h"

#include <rte_eth_ring.h>

void router_set_ports(struct nexthop_writer *writer, uint32_t mtu)
{
    for (unsigned port = 0; port < ROUTER_PORTS; port++) {
        struct nexthop_port_settings settings = {
            .mac = router_mac(port), .up = true, .mtu = {mtu, mtu}, .forwards = {true, true}};
        nexthop_port_set(writer, router_ifindex(port), &settings);
    }
}

static struct config *make_config(unsigned workers)
{
    struct config *config = config_create();

    config->dataplane.workers = workers;
    for (unsigned port = 0; port < ROUTER_PORTS; port++) {
        char name[IF_NAMESIZE];
        snprintf(name, sizeof(name), "memory%u", port);
        config_add_interface(config, name)->port = (struct config_port){
            .kind = CONFIG_PORT_VDEV, .device = "a ring", .tx_descriptors = PORT_BURST};
    }
    return config;
}

static bool make_rings(struct rte_ring **rings, unsigned count, const char *port, const char *side)
{
    for (unsigned i = 0; i < count; i++) {
        char name[RTE_RING_NAMESIZE];
        snprintf(name, sizeof(name), "%.12s-%.3s%u", port, side, i);
        rings[i] =
            rte_ring_create(name, ROUTER_RING_SLOTS, SOCKET_ID_ANY, RING_F_SP_ENQ | RING_F_SC_DEQ);
        if (!rings[i])
            return false;
    }
    return true;
}

static bool open_port(struct memory_router *router, struct port *port, uint32_t mtu,
                      struct error *error)
{
    struct rte_ring **in = router->in[port->index], **out = router->out[port->index];
    struct rte_eth_dev_info info;
    int ethdev = -1;

    if (make_rings(in, port->workers, port->name, "in") &&
        make_rings(out, port->workers + 1, port->name, "out"))
        ethdev = rte_eth_from_rings(port->name, in, port->workers, out, port->workers + 1, 0);
    if (ethdev < 0)
        return error_set(error, "cannot make an in-memory port: %s", rte_strerror(rte_errno));
    port->ethdev = (uint16_t)ethdev;
    port->dpdk_device = rte_eth_dev_info_get(port->ethdev, &info) == 0 ? info.device : NULL;
    port->state = (struct port_state){.enabled = true,
                                      .carrier = true,
                                      .mac = router_mac(port->index),
                                      .tap_ifindex = router_ifindex(port->index),
                                      .tap_fd = -1};
    /* A ring takes frames of any size but admits to no jumbo MTU, so only the buffers follow it. */
    port->state.started = port_start(port, RTE_ETHER_MTU, error);
    port->state.mtu = mtu;
    return port->state.started && port_provide_pool(port, NULL, SOCKET_ID_ANY, error);
}

bool router_open(struct memory_router *router, const char *run_dir, unsigned workers, uint32_t mtu,
                 struct error *error)
{
    struct config *config = make_config(workers);

    *router = (struct memory_router){.status = allocate_pages(sizeof(struct status))};
    router->forwarder = forwarder_create(config, run_dir, router->status);
    config_free(config);
    for (unsigned port = 0; port < ROUTER_PORTS; port++)
        if (!open_port(router, &router->forwarder->ports[port], mtu, error))
            return false;
    forwarder_publish(router->forwarder);
    for (unsigned i = 0; i < workers; i++)
        worker_round(router->forwarder->workers[i]);
    return true;
}

void router_close(struct memory_router *router)
{
    for (unsigned i = 0; i < ROUTER_PORTS; i++) {
        struct port *port = &router->forwarder->ports[i];
        if (port->state.started)
            port_stop(port);
        port_detach(port);
        for (unsigned queue = 0; queue < ROUTER_MAX_WORKERS; queue++)
            rte_ring_free(router->in[i][queue]);
        for (unsigned queue = 0; queue <= ROUTER_MAX_WORKERS; queue++)
            rte_ring_free(router->out[i][queue]);
    }
    forwarder_destroy(router->forwarder);
    free_pages(router->status, sizeof(struct status));
}
