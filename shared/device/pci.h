/* What the driver that a PCI device is bound to means for DPDK. Pure. */
#pragma once

enum pci_binding {
    PCI_UNBOUND,    /* no driver, or pci-stub, which only keeps others away */
    PCI_KERNEL,     /* Linux drives it, and DPDK cannot */
    PCI_BIFURCATED, /* Linux drives it, and DPDK works through that driver */
    PCI_VFIO,
    PCI_UIO
};

/* The name is empty for none. */
enum pci_binding pci_binding_of(const char *driver);
