/* Events of the bus are "experimental", and unchanged since 2018. */
#define ALLOW_EXPERIMENTAL_API
#include "dataplane/forwarder/port/events.h"

#include "dataplane/forwarder/linux/host.h"

#include <rte_dev.h>
#include <sys/eventfd.h>

enum {
    REMOVED = 1,
    RESET = 2,
    RECOVERING = 4 /* by the driver's own efforts, and is to be left alone */
};

static const enum rte_eth_event_type awaited[] = {
    RTE_ETH_EVENT_INTR_LSC,       RTE_ETH_EVENT_INTR_RESET,       RTE_ETH_EVENT_INTR_RMV,
    RTE_ETH_EVENT_ERR_RECOVERING, RTE_ETH_EVENT_RECOVERY_SUCCESS, RTE_ETH_EVENT_RECOVERY_FAILED};

static void note(struct port *port, uint32_t events)
{
    __atomic_fetch_or(&port->events, events, __ATOMIC_RELEASE);
}

static void clear(struct port *port, uint32_t events)
{
    __atomic_fetch_and(&port->events, ~events, __ATOMIC_RELEASE);
}

static int on_event(uint16_t id, enum rte_eth_event_type event, void *context, void *result)
{
    (void)id, (void)result;
    struct port *port = context;

    if (event == RTE_ETH_EVENT_INTR_RMV)
        note(port, REMOVED);
    else if (event == RTE_ETH_EVENT_INTR_RESET || event == RTE_ETH_EVENT_RECOVERY_FAILED)
        note(port, RESET);
    else if (event == RTE_ETH_EVENT_ERR_RECOVERING)
        note(port, RECOVERING);
    else if (event == RTE_ETH_EVENT_RECOVERY_SUCCESS)
        clear(port, RECOVERING);
    return eventfd_write(port->link_event_fd, 1);
}

/* VFIO asks for the card back, and holds up its removal until it has it. */
static void on_request(const char *name, enum rte_dev_event_type event, void *context)
{
    (void)name;
    if (event == RTE_DEV_EVENT_REMOVE)
        on_event(0, RTE_ETH_EVENT_INTR_RMV, context, NULL);
}

/* UIO takes the card's registers away unasked. From here on DPDK puts blank pages in their place.
 * Its monitor of Linux's events stays off: that walks the list of devices while we free one. */
static void survive_loss_of_registers(void)
{
    static bool is_done;

    if (!is_done)
        is_done = rte_dev_hotplug_handle_enable() == 0;
}

void events_watch(struct port *port)
{
    clear(port, UINT32_MAX);
    for (size_t i = 0; i < RTE_DIM(awaited); i++)
        rte_eth_dev_callback_register(port->ethdev, awaited[i], on_event, port);
    if (port->config.kind != CONFIG_PORT_PCI)
        return;
    port->binding = host_pci_binding(port->config.device);
    rte_dev_event_callback_register(port->config.device, on_request, port);
    if (host_pci_uses_uio(port->config.device))
        survive_loss_of_registers();
}

/* DPDK says "again" while the callback runs, which is never for long. */
void events_forget(struct port *port)
{
    for (size_t i = 0; i < RTE_DIM(awaited); i++)
        while (rte_eth_dev_callback_unregister(port->ethdev, awaited[i], on_event, port) == -EAGAIN)
            sched_yield();
    while (port->config.kind == CONFIG_PORT_PCI &&
           rte_dev_event_callback_unregister(port->config.device, on_request, port) == -EAGAIN)
        sched_yield();
}

void events_dismiss_reset(struct port *port)
{
    clear(port, RESET);
}

static uint32_t present_events(const struct port *port)
{
    bool is_unbound = port->config.kind == CONFIG_PORT_PCI &&
                      host_pci_binding(port->config.device) != port->binding;
    return __atomic_load_n(&port->events, __ATOMIC_ACQUIRE) | (is_unbound ? REMOVED : 0);
}

bool events_device_is_lost(const struct port *port)
{
    return present_events(port) != 0;
}

enum port_health events_check(struct port *port, struct error *error)
{
    uint32_t events = present_events(port);

    if (!events)
        return PORT_WORKS;
    error_format(error, "%s %s", port->config.device,
                 events & REMOVED ? "has been removed"
                 : events & RESET ? "has been reset"
                                  : "is recovering from an error");
    return events == RECOVERING ? PORT_BLOCKED : PORT_BROKEN;
}
