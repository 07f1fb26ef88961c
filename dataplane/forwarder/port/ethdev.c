/* Ports that DPDK drives: "port pci" and "port vdev", and the lower half of "port af_xdp". */
#include "dataplane/forwarder/linux/eal.h"
#include "dataplane/forwarder/linux/host.h"
#include "dataplane/forwarder/port/drivers.h"
#include "shared/base/log.h"

#include <rte_dev.h>
#include <sys/eventfd.h>

/* Addresses alone decide the queue, so that fragments stay in order with the rest of a flow. */
#define RSS_FIELDS RTE_ETH_RSS_IP

static bool refuse(struct error *error, const struct port *port, const char *step, int result)
{
    return error_set(error, "DPDK cannot %s %s (%s)", step, port->config.device,
                     eal_last_complaint() ?: rte_strerror(-result));
}

bool ethdev_probe(struct port *port, const char *arguments, struct error *error)
{
    bool known[RTE_MAX_ETHPORTS] = {0};
    uint16_t id;

    for (id = 0; id < RTE_MAX_ETHPORTS; id++)
        known[id] = rte_eth_dev_is_valid_port(id);
    eal_forget_complaint();
    int result = rte_dev_probe(arguments);
    for (id = 0; id < RTE_MAX_ETHPORTS; id++) {
        if (rte_eth_dev_is_valid_port(id) && !known[id]) {
            port->ethdev = id;
            return true;
        }
    }
    return error_set(error,
                     "DPDK finds no Ethernet device in %s (%s); check the port line, and that the "
                     "driver's librte-net package is installed",
                     port->config.device, eal_last_complaint() ?: rte_strerror(-result));
}

static int on_link_change(uint16_t id, enum rte_eth_event_type event, void *context, void *result)
{
    (void)id, (void)event, (void)result;
    const struct port *port = context;
    return eventfd_write(port->link_event_fd, 1);
}

void ethdev_remove(struct port *port)
{
    struct rte_eth_dev_info info;

    if (port->ethdev == RTE_MAX_ETHPORTS || rte_eth_dev_info_get(port->ethdev, &info) != 0)
        return;
    rte_eth_dev_callback_unregister(port->ethdev, RTE_ETH_EVENT_INTR_LSC, on_link_change, port);
    rte_eth_dev_close(port->ethdev);
    rte_dev_remove(info.device);
    port->ethdev = RTE_MAX_ETHPORTS;
}

static bool choose_queues(struct port *port, const struct rte_eth_dev_info *info,
                          struct error *error)
{
    unsigned most = RTE_MIN(info->max_rx_queues, STATUS_MAX_WORKERS);

    if (port->config.queues > most)
        return error_set(error, "%s has %u receive queue%s, not %u; lower \"port queues\"",
                         port->config.device, most, most == 1 ? "" : "s", port->config.queues);
    port->rx_queues = RTE_MIN(port->rx_queues, most);
    port->tx_queues = RTE_MIN(port->workers + 1, info->max_tx_queues);
    /* Most virtual devices have their queues in pairs, and use both of a pair or neither. */
    if (port->is_virtual && info->max_tx_queues <= info->max_rx_queues)
        port->tx_queues = RTE_MIN(port->rx_queues, info->max_tx_queues);
    if (!port->rx_queues || !port->tx_queues)
        return error_set(error, "%s cannot both receive and send; check the port line",
                         port->config.device);
    return true;
}

static bool check_descriptors(const struct port *port, const char *line, unsigned wanted,
                              const struct rte_eth_desc_lim *limits, struct error *error)
{
    if (!wanted || (wanted >= limits->nb_min && wanted <= limits->nb_max))
        return true;
    return error_set(error, "%s takes %u to %u descriptors, not %u; change \"port %s\"",
                     port->config.device, limits->nb_min, limits->nb_max, wanted, line);
}

static bool check_limits(const struct port *port, const struct rte_eth_dev_info *info,
                         struct error *error)
{
    const struct config_port *config = &port->config;

    if (!port_has_device(port) &&
        (port->state.mtu < info->min_mtu || port->state.mtu > info->max_mtu))
        return error_set(error, "%s takes an MTU of %u to %u, not %u", config->device,
                         info->min_mtu, info->max_mtu, port->state.mtu);
    return check_descriptors(port, "rx-descriptors", config->rx_descriptors, &info->rx_desc_lim,
                             error) &&
           check_descriptors(port, "tx-descriptors", config->tx_descriptors, &info->tx_desc_lim,
                             error);
}

/* No offload is asked for: tags stay in the frame, and the checks are the same on every device. */
static int configure(struct port *port, const struct rte_eth_dev_info *info)
{
    /* The MTU of an af_xdp port is its Linux device's. */
    struct rte_eth_conf settings = {
        .rxmode.mtu = port_has_device(port) ? RTE_ETHER_MTU : port->state.mtu,
        .intr_conf = {.lsc = port->has_link_interrupt, .rxq = port->has_rx_interrupts}};

    if (port->rx_queues > 1 && info->flow_type_rss_offloads & RSS_FIELDS) {
        settings.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        settings.rx_adv_conf.rss_conf.rss_hf = info->flow_type_rss_offloads & RSS_FIELDS;
    }
    return rte_eth_dev_configure(port->ethdev, (uint16_t)port->rx_queues, (uint16_t)port->tx_queues,
                                 &settings);
}

static bool set_up_queues(struct port *port, struct error *error)
{
    uint16_t rx = (uint16_t)port->rx_descriptors;
    uint16_t tx = (uint16_t)(port->config.tx_descriptors ?: DEFAULT_DESCRIPTORS);
    int node = rte_eth_dev_socket_id(port->ethdev);
    int result = rte_eth_dev_adjust_nb_rx_tx_desc(port->ethdev, &rx, &tx);

    port->rx_descriptors = rx;
    if (!rte_eal_has_hugepages() || port->is_virtual)
        node = SOCKET_ID_ANY;
    if (!port_provide_pool(port, node, error))
        return false;
    for (uint16_t queue = 0; result == 0 && queue < port->rx_queues; queue++)
        result = rte_eth_rx_queue_setup(port->ethdev, queue, rx, (unsigned)node, NULL, port->pool);
    for (uint16_t queue = 0; result == 0 && queue < port->tx_queues; queue++)
        result = rte_eth_tx_queue_setup(port->ethdev, queue, tx, (unsigned)node, NULL);
    return result == 0 || refuse(error, port, "set up the queues of", result);
}

static bool try_start(struct port *port, const struct rte_eth_dev_info *info, struct error *error)
{
    eal_forget_complaint();
    int result = configure(port, info);
    if (result != 0)
        return refuse(error, port, "configure", result);
    if (!set_up_queues(port, error))
        return false;
    result = rte_eth_dev_start(port->ethdev);
    return result == 0 || refuse(error, port, "start", result);
}

bool ethdev_start(struct port *port, struct error *error)
{
    struct rte_eth_dev_info info;
    int result = rte_eth_dev_info_get(port->ethdev, &info);

    if (result != 0)
        return refuse(error, port, "query", result);
    port->driver_name = info.driver_name;
    /* This driver claims two queues for every model, but on most the second sends nothing. */
    if (strcmp(info.driver_name, "net_e1000_em") == 0)
        info.max_rx_queues = info.max_tx_queues = 1;
    if (!choose_queues(port, &info, error) || !check_limits(port, &info, error))
        return false;
    port->has_link_interrupt = *info.dev_flags & RTE_ETH_DEV_INTR_LSC;
    if (try_start(port, &info, error))
        return true;
    if (!port->has_rx_interrupts)
        return false;
    /* A driver does not say beforehand whether it has receive interrupts. */
    port->has_rx_interrupts = false;
    return try_start(port, &info, error);
}

void ethdev_stop(struct port *port)
{
    rte_eth_dev_stop(port->ethdev);
}

/* The tap driver reports its link as down once the far end has moved to another namespace. */
static bool is_tap_out_of_sight(const struct port *port)
{
    struct rte_eth_dev_info info;
    char name[IF_NAMESIZE];

    return strcmp(port->driver_name, "net_tap") == 0 &&
           rte_eth_dev_info_get(port->ethdev, &info) == 0 && !if_indextoname(info.if_index, name);
}

bool ethdev_has_carrier(const struct port *port, uint32_t *speed)
{
    struct rte_eth_link link;

    if (rte_eth_link_get_nowait(port->ethdev, &link) != 0)
        return false;
    *speed = link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed;
    return link.link_status == RTE_ETH_LINK_UP || is_tap_out_of_sight(port);
}

/* Linux also receives what these drivers do, and they know nothing of carrier. */
static void find_linux_device(struct port *port)
{
    static const char *const drivers[] = {"net_af_packet", "net_af_xdp", "net_pcap"};
    struct rte_eth_dev_info info;

    if (rte_eth_dev_info_get(port->ethdev, &info) != 0 || !info.if_index)
        return;
    for (size_t i = 0; i < RTE_DIM(drivers); i++)
        if (strcmp(info.driver_name, drivers[i]) == 0)
            link_get(info.if_index, NULL, &port->device);
}

static bool attach(struct port *port, struct error *error)
{
    struct rte_ether_addr mac;
    struct mac_address own;

    if (port->config.kind == CONFIG_PORT_PCI && !host_check_pci(port->config.device, error))
        return false;
    if (!ethdev_probe(port, port->config.device, error))
        return false;
    if (rte_eth_macaddr_get(port->ethdev, &mac) != 0 || !rte_is_valid_assigned_ether_addr(&mac))
        rte_eth_random_addr(mac.addr_bytes);
    memcpy(&own, &mac, sizeof(own));
    find_linux_device(port);
    if (!port->device.ifindex)
        port_offer_identity(port, &own, RTE_ETHER_MTU);
    /* UIO has one interrupt, which goes to the link. */
    port->has_rx_interrupts = !port->is_virtual && !host_pci_uses_uio(port->config.device);
    rte_eth_dev_callback_register(port->ethdev, RTE_ETH_EVENT_INTR_LSC, on_link_change, port);
    return true;
}

/* IS-IS and neighbor discovery need multicast, and a bridge or a macvlan on the TAP needs other
 * stations' frames. Where a filter is missing, the workers filter. */
static void set_mac(struct port *port)
{
    struct rte_ether_addr wanted, present;

    if (port->device.ifindex)
        return; /* it is held promiscuous */
    memcpy(&wanted, &port->state.mac, sizeof(wanted));
    bool has_mac = rte_eth_macaddr_get(port->ethdev, &present) == 0 &&
                   rte_is_same_ether_addr(&present, &wanted);
    has_mac = has_mac || rte_eth_dev_default_mac_addr_set(port->ethdev, &wanted) == 0;
    if (has_mac && !port->takes_any_address && rte_eth_allmulticast_enable(port->ethdev) == 0) {
        rte_eth_promiscuous_disable(port->ethdev);
        return;
    }
    if (rte_eth_promiscuous_enable(port->ethdev) != 0 && !port->is_virtual)
        log_warning("%s: %s refuses the promiscuous mode that its addresses need; if it is a "
                    "virtual function, set \"trust on\" for it",
                    port->name, port->config.device);
}

static void set_enabled(struct port *port, bool enabled)
{
    if (enabled)
        rte_eth_dev_set_link_up(port->ethdev);
    else
        rte_eth_dev_set_link_down(port->ethdev);
}

const struct port_driver ethdev_driver = {.attach = attach,
                                          .detach = ethdev_remove,
                                          .start = ethdev_start,
                                          .stop = ethdev_stop,
                                          .set_mac = set_mac,
                                          .set_enabled = set_enabled,
                                          .read_counters = ethdev_read_counters};
