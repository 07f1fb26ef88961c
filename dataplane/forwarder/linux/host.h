/* What the machine offers the forwarder. These only look, and each failure names the fix. */
#pragma once

#include "shared/config/config.h"

bool host_check_privileges(struct error *error);
bool host_check_cpus(const struct config_cpus *cpus, struct error *error);
/* That the device exists and is bound to a driver through which DPDK can reach it. */
bool host_check_pci(const char *address, struct error *error);

bool host_pci_uses_uio(const char *address);
/* Without an IOMMU the device sees physical addresses, which only hugepages keep still. */
bool host_pci_needs_hugepages(const char *address);
/* So it is with a device on Hyper-V's bus, which has a UUID for a name. */
bool host_has_vmbus_device(const char *name);
/* Changes whenever the device is bound, unbound or removed. */
uint64_t host_pci_binding(const char *address);
uint16_t host_pci_device_id(const char *address);
/* -1 when the machine has no NUMA, or does not say. */
int host_pci_numa_node(const char *address);
bool host_cpu_is_on_node(uint32_t cpu, int node);
size_t host_free_hugepage_bytes(void);
