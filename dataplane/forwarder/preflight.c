#include "dataplane/forwarder/preflight.h"

#include "dataplane/forwarder/linux/host.h"
#include "dataplane/forwarder/port/lending.h"

#define MEGABYTE ((size_t)1 << 20)
#define EAL_OWN_MEMORY (8 * MEGABYTE)
#define SPARE_PORTS 2
/* Without hugepages, for each two workers: some ten ports' worth. */
#define SPARE_MEGABYTES 256

bool preflight_check_config(const struct config *config, struct error *error)
{
    if (config->dataplane.engine != CONFIG_ENGINE_DPDK)
        return error_set(error,
                         "the engine is %s, which needs no spate-fwd; for DPDK, put \"engine "
                         "dpdk\" in a dataplane block",
                         config_engine_name(config->dataplane.engine));
    return true;
}

bool preflight_check_host(const struct config *config, struct error *error)
{
    return host_check_privileges(error) && host_check_cpus(&config->dataplane.cpus, error);
}

static void warn_of_distant_workers(const struct port *port, const struct config_cpus *cpus)
{
    int node = host_pci_numa_node(port->config.device);

    for (uint32_t i = 0; node >= 0 && i < cpus->count; i++) {
        if (host_cpu_is_on_node(cpus->list[i], node))
            return;
    }
    if (node >= 0 && cpus->count)
        log_warning("%s: %s is on NUMA node %d and no worker is; choose \"cpus\" there", port->name,
                    port->config.device, node);
}

static size_t memory_of_ports(const struct forwarder *forwarder, const struct config *config,
                              uint32_t least_mtu)
{
    size_t bytes = 0;

    for (const struct port *port = forwarder->ports;
         port < forwarder->ports + forwarder->port_count; port++) {
        uint32_t mtu = config_find_interface(config, port->name)->mtu ?: RTE_ETHER_MTU;
        bytes += port_memory(port, RTE_MIN(RTE_MAX(mtu, least_mtu), (uint32_t)PORT_MAX_MTU));
    }
    return bytes;
}

/* Only where memory is plentiful: room for later ports must not keep the present ones from opening.
 */
static void make_pools_roomy(struct forwarder *forwarder, const struct config *config,
                             size_t megabytes)
{
    lending_plan(forwarder->ports, forwarder->port_count, SPARE_PORTS);
    if (2 * memory_of_ports(forwarder, config, 0) <= megabytes * MEGABYTE)
        forwarder->spare_ports = SPARE_PORTS;
    lending_plan(forwarder->ports, forwarder->port_count, forwarder->spare_ports);
}

bool preflight_plan_memory(struct forwarder *forwarder, const struct config *config,
                           struct eal_settings *settings, struct error *error)
{
    const struct config_dataplane *wanted = &config->dataplane;
    size_t needed = EAL_OWN_MEMORY + memory_of_ports(forwarder, config, 0);
    size_t with_jumbo_frames =
        EAL_OWN_MEMORY + 2 * memory_of_ports(forwarder, config, PORT_MAX_MTU);

    *settings = (struct eal_settings){.more_arguments = wanted->eal_arguments};
    for (const struct port *port = forwarder->ports;
         port < forwarder->ports + forwarder->port_count; port++) {
        if (port->config.kind == CONFIG_PORT_VDEV)
            settings->needs_physical |= host_has_vmbus_device(port->config.device);
        if (port->config.kind != CONFIG_PORT_PCI)
            continue;
        settings->has_pci = true;
        settings->needs_physical |= host_pci_needs_hugepages(port->config.device);
        warn_of_distant_workers(port, &wanted->cpus);
    }
    size_t megabytes = wanted->memory_megabytes ?: RTE_ALIGN_CEIL(needed / MEGABYTE + 1, 2);
    size_t free_megabytes = host_free_hugepage_bytes() / MEGABYTE;
    size_t spare = (size_t)SPARE_MEGABYTES * ((wanted->workers + 1) / 2);
    bool must = wanted->hugepages == CONFIG_HUGEPAGES_ON || settings->needs_physical;

    if (must && wanted->hugepages == CONFIG_HUGEPAGES_OFF)
        return error_set(error, "a NIC without an IOMMU needs hugepages; remove \"hugepages off\"");
    if (must && free_megabytes < megabytes)
        return error_set(error,
                         "too few hugepages: %zu MB are needed and %zu MB are free; add %zu pages "
                         "of 2 MB to vm.nr_hugepages with sysctl",
                         megabytes, free_megabytes, (megabytes - free_megabytes + 1) / 2);
    settings->hugepages = wanted->hugepages != CONFIG_HUGEPAGES_OFF && free_megabytes >= megabytes;
    settings->must_have_hugepages = must;
    /* Ordinary memory cannot be added later, but costs nothing until used unless a NIC pins it. */
    if (!settings->hugepages && !wanted->memory_megabytes)
        megabytes = settings->has_pci ? RTE_MAX(4 * megabytes, megabytes + spare / 2)
                                      : with_jumbo_frames / MEGABYTE + spare;
    settings->megabytes = megabytes;
    make_pools_roomy(forwarder, config, settings->hugepages ? free_megabytes : megabytes);
    return true;
}
