/* Ports that DPDK drives: "port pci" and "port vdev", and the lower half of "port af_xdp". */
#include "dataplane/forwarder/linux/device.h"
#include "dataplane/forwarder/linux/eal.h"
#include "dataplane/forwarder/linux/host.h"
#include "dataplane/forwarder/port/drivers.h"
#include "dataplane/forwarder/port/events.h"
#include "shared/base/log.h"

#include <rte_dev.h>
#include <rte_timer.h>

_Static_assert(PLAN_MAX_RX_QUEUES <= STATUS_MAX_WORKERS, "a port has room for every queue");

static bool refuse(struct error *error, const struct port *port, const char *step, int result)
{
    return error_set(error, "DPDK cannot %s %s (%s)", step, port->config.device,
                     eal_last_complaint() ?: rte_strerror(-result));
}

static struct driver_quirks quirks_of(const struct port *port, uint16_t id)
{
    struct rte_eth_dev_info info;
    bool is_pci = port->config.kind == CONFIG_PORT_PCI;

    return driver_quirks(rte_eth_dev_info_get(id, &info) == 0 ? info.driver_name : "",
                         is_pci ? host_pci_device_id(port->config.device) : 0);
}

/* One that DPDK found as it started: on Hyper-V's bus, or a card that "eal-args" allows. */
static bool find_probed(struct port *port)
{
    uint16_t id;

    if (rte_eth_dev_get_port_by_name(port->config.device, &id) != 0 ||
        (port->config.kind != CONFIG_PORT_PCI && !quirks_of(port, id).is_probed_once))
        return false;
    port->ethdev = id;
    return true;
}

static bool probe(struct port *port, const char *arguments, struct error *error)
{
    bool known[RTE_MAX_ETHPORTS] = {0};
    uint16_t id;

    for (id = 0; id < RTE_MAX_ETHPORTS; id++)
        known[id] = rte_eth_dev_is_valid_port(id);
    eal_forget_complaint();
    int result = rte_dev_probe(arguments);
    /* One that another has taken under its wing, as failsafe does, is not to be touched. */
    RTE_ETH_FOREACH_DEV(id)
    {
        if (!known[id]) {
            port->ethdev = id;
            return true;
        }
    }
    bool is_forbidden = eal_complaint_errno() == EACCES || eal_complaint_errno() == EPERM;
    return error_set(
        error, "DPDK finds no Ethernet device in %s%s (%s); check %s", port->config.device,
        port->config.arguments, eal_last_complaint() ?: rte_strerror(-result),
        is_forbidden ? "that spate-fwd has the privileges of its systemd unit"
                     : "the port line, and that the driver's librte-net package is installed");
}

bool ethdev_probe(struct port *port, const char *arguments, struct error *error)
{
    struct rte_eth_dev_info info;

    if (!find_probed(port) && !probe(port, arguments, error))
        return false;
    port->dpdk_device = rte_eth_dev_info_get(port->ethdev, &info) == 0 ? info.device : NULL;
    port->quirks = quirks_of(port, port->ethdev);
    port->filter = (struct port_filter){0};
    port->has_run = false;
    events_watch(port);
    return true;
}

void ethdev_remove(struct port *port)
{
    if (port->ethdev == RTE_MAX_ETHPORTS)
        return;
    events_forget(port);
    if (!port->quirks.is_probed_once) {
        rte_eth_dev_close(port->ethdev);
        if (port->dpdk_device)
            rte_dev_remove(port->dpdk_device);
    }
    port->ethdev = RTE_MAX_ETHPORTS;
}

/* No offload is asked for: tags stay in the frame, and the checks are the same on every device. */
static int configure(const struct port *port, const struct port_plan *plan, uint32_t mtu)
{
    struct rte_eth_conf settings = {
        .rxmode = {.mtu = mtu, .mq_mode = plan->rss ? RTE_ETH_MQ_RX_RSS : RTE_ETH_MQ_RX_NONE},
        .rx_adv_conf.rss_conf.rss_hf = plan->rss,
        .intr_conf = {.lsc = plan->link_interrupt,
                      .rmv = plan->removal_interrupt,
                      .rxq = plan->rx_interrupts}};

    return rte_eth_dev_configure(port->ethdev, plan->rx_queues, plan->tx_queues, &settings);
}

static bool set_up_queues(struct port *port, const struct port_plan *plan, struct error *error)
{
    int node = rte_eth_dev_socket_id(port->ethdev), result = 0;

    if (!rte_eal_has_hugepages() || port->is_virtual)
        node = SOCKET_ID_ANY;
    if (!port_provide_pool(port, plan, node, error))
        return false;
    for (uint16_t queue = 0; result == 0 && queue < plan->rx_queues; queue++)
        result = rte_eth_rx_queue_setup(port->ethdev, queue, plan->rx_descriptors, (unsigned)node,
                                        NULL, port->pool);
    for (uint16_t queue = 0; result == 0 && queue < plan->tx_queues; queue++)
        result =
            rte_eth_tx_queue_setup(port->ethdev, queue, plan->tx_descriptors, (unsigned)node, NULL);
    return result == 0 || refuse(error, port, "set up the queues of", result);
}

/* mlx5, ENA and netvsc learn of the MTU by this call alone. It comes after the queues, whose
 * buffers virtio checks, and before the start, as Intel's drivers insist. */
static bool set_mtu(const struct port *port, uint16_t before, struct error *error)
{
    uint16_t mtu = (uint16_t)port->state.mtu;

    if (port->device.ifindex || (port->quirks.restarts_to_set_mtu && mtu == before))
        return true;
    int result = rte_eth_dev_set_mtu(port->ethdev, mtu);
    if (result == -ENOTSUP && (!port->quirks.restarts_to_set_mtu || mtu <= RTE_ETHER_MTU))
        return true;
    return result == 0 ||
           error_set(error, "%s does not take an MTU of %u (%s)", port->config.device, mtu,
                     eal_last_complaint() ?: rte_strerror(-result));
}

static void adopt_plan(struct port *port, const struct port_plan *plan)
{
    port->rx_queues = plan->rx_queues;
    port->tx_queues = plan->tx_queues;
    port->rx_descriptors = plan->rx_descriptors;
    port->has_link_interrupt = plan->link_interrupt;
    port->has_rx_interrupts = plan->rx_interrupts;
    plan_describe_spread(plan, port->rss_fields, sizeof(port->rss_fields));
}

static bool start_configured(struct port *port, const struct port_plan *plan, uint16_t old_mtu,
                             struct error *error)
{
    events_dismiss_reset(port);
    adopt_plan(port, plan);
    if (!set_up_queues(port, plan, error) || !set_mtu(port, old_mtu, error))
        return false;
    port->has_run = true;
    port->is_dark = false;
    port->filter.is_set = false;
    int result = rte_eth_dev_start(port->ethdev);
    return result == 0 || refuse(error, port, "start", result);
}

static struct port_request request_of(const struct port *port)
{
    const struct config_port *config = &port->config;

    /* An af_xdp port has its Linux device's MTU and queues. UIO has one interrupt, the link's. */
    return (struct port_request){.device = config->device,
                                 .workers = port->workers,
                                 .mtu = port_has_device(port) ? RTE_ETHER_MTU : port->state.mtu,
                                 .queues = port_has_device(port) ? port->rx_queues : config->queues,
                                 .rx_descriptors = config->rx_descriptors,
                                 .tx_descriptors = config->tx_descriptors,
                                 .is_virtual = port->is_virtual,
                                 .can_interrupt =
                                     !port->is_virtual && !host_pci_uses_uio(config->device)};
}

bool ethdev_start(struct port *port, struct error *error)
{
    struct port_request request = request_of(port);
    struct rte_eth_dev_info offer;
    struct port_plan plan;
    uint16_t old_mtu = 0;
    int result = rte_eth_dev_info_get(port->ethdev, &offer);

    if (result != 0)
        return refuse(error, port, "query", result);
    port->driver_name = offer.driver_name;
    rte_eth_dev_get_mtu(port->ethdev, &old_mtu);
    do {
        if (!plan_port(&offer, &port->quirks, &request, &plan, error))
            return false;
        eal_forget_complaint();
        result =
            port->has_run && port->quirks.is_probed_once ? 0 : configure(port, &plan, request.mtu);
        if (result != 0) {
            refuse(error, port, "configure", result);
        } else if (start_configured(port, &plan, old_mtu, error)) {
            if (request.queue_limit)
                log_warning("%s: %s grants only %u receive and %u transmit queues", port->name,
                            port->config.device, plan.rx_queues, plan.tx_queues);
            return true;
        }
    } while (plan_ask_for_less(&request, &plan, result == 0));
    return false;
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

    if (events_device_is_lost(port) || rte_eth_link_get_nowait(port->ethdev, &link) != 0)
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

/* While the forwarder is away, Linux would route what neighbours still send to such a card, past
 * every firewall rule that names the TAP. The driver would change the MTU too, but keep no record.
 */
static bool mute_linux_device(struct port *port, bool is_starting, struct error *error)
{
    struct rte_eth_dev_info info;
    struct device_link device;

    if (!port->quirks.keeps_linux_device || rte_eth_dev_info_get(port->ethdev, &info) != 0 ||
        !info.if_index || !link_get(info.if_index, NULL, &device))
        return true;
    if (is_starting) {
        ledger_take_device(port->ledger, &device);
        ledger_set(port->ledger, &device, SETTING_MTU, port->state.mtu);
    }
    return device_mute(port->ledger, &device, error);
}

static bool probe_line(struct port *port, struct error *error)
{
    char arguments[2 * CONFIG_TEXT_SIZE];

    snprintf(arguments, sizeof(arguments), "%s%s", port->config.device, port->config.arguments);
    return (port->config.kind != CONFIG_PORT_PCI || host_check_pci(port->config.device, error)) &&
           ethdev_probe(port, arguments, error);
}

static bool attach(struct port *port, struct error *error)
{
    struct rte_ether_addr mac;
    struct mac_address own;

    if (!probe_line(port, error))
        return false;
    if (rte_eth_macaddr_get(port->ethdev, &mac) != 0 || !rte_is_valid_assigned_ether_addr(&mac))
        rte_eth_random_addr(mac.addr_bytes);
    memcpy(&own, &mac, sizeof(own));
    find_linux_device(port);
    if (!port->device.ifindex)
        port_offer_identity(port, &own, RTE_ETHER_MTU);
    return true;
}

/* A card can go, or be reset, while its port is down, and only a new probe then helps. */
static bool start(struct port *port, struct error *error)
{
    if (port->ethdev != RTE_MAX_ETHPORTS &&
        (events_device_is_lost(port) || (port->has_run && port->quirks.keeps_old_buffers)))
        ethdev_remove(port);
    return (port->ethdev != RTE_MAX_ETHPORTS || probe_line(port, error)) &&
           mute_linux_device(port, true, error) && ethdev_start(port, error);
}

/* Setting a queue up frees the old one, with what it holds of this port's pool and of others'. */
static void release_stranded_buffers(const struct port *port)
{
    const uint16_t smallest = 64;

    for (unsigned queue = 0; queue < port->rx_queues; queue++)
        rte_eth_rx_queue_setup(port->ethdev, queue, smallest, SOCKET_ID_ANY, NULL, port->pool);
    for (unsigned queue = 0; queue < port->tx_queues; queue++)
        rte_eth_tx_queue_setup(port->ethdev, queue, smallest, SOCKET_ID_ANY, NULL);
}

static void stop(struct port *port)
{
    if (!events_device_is_lost(port))
        filter_withdraw(port);
    ethdev_stop(port);
    if (port->quirks.strands_buffers)
        release_stranded_buffers(port);
}

static enum port_health check(struct port *port, struct error *error)
{
    if (port->quirks.needs_timers)
        rte_timer_manage();
    if (!events_device_is_lost(port))
        mute_linux_device(port, false, error);
    return events_check(port, error);
}

static bool takes_mtu(const struct port *port, uint32_t mtu, struct error *error)
{
    struct rte_eth_dev_info offer;

    return rte_eth_dev_info_get(port->ethdev, &offer) != 0 ||
           plan_check_mtu(&offer, port->config.device, mtu, error);
}

/* A start lights the link, and to light it again would make some cards negotiate anew. */
static void set_enabled(struct port *port, bool enabled)
{
    if (!enabled)
        rte_eth_dev_set_link_down(port->ethdev);
    else if (port->is_dark)
        rte_eth_dev_set_link_up(port->ethdev);
    port->is_dark = !enabled;
}

const struct port_driver ethdev_driver = {.attach = attach,
                                          .detach = ethdev_remove,
                                          .start = start,
                                          .stop = stop,
                                          .check = check,
                                          .takes_mtu = takes_mtu,
                                          .follow_addresses = filter_follow,
                                          .set_enabled = set_enabled,
                                          .read_counters = ethdev_read_counters};
