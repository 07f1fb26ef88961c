#include "shared/device/pci.h"

#include "shared/base/memory.h"

#include <string.h>

enum pci_binding pci_binding_of(const char *driver)
{
    static const struct {
        const char *driver;
        enum pci_binding binding;
    } known[] = {
        {"", PCI_UNBOUND},
        {"pci-stub", PCI_UNBOUND},
        {"mlx4_core", PCI_BIFURCATED},
        {"mlx5_core", PCI_BIFURCATED},
        {"mana", PCI_BIFURCATED},
        {"vfio-pci", PCI_VFIO},
        {"uio_pci_generic", PCI_UIO},
        {"igb_uio", PCI_UIO},
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (strcmp(driver, known[i].driver) == 0)
            return known[i].binding;
    }
    return PCI_KERNEL;
}
