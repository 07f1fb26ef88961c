/* Which driver lets DPDK use a card on this host. Only reads. */
#pragma once

#include "control/tools/card/card.h"
#include "shared/base/error.h"

#define VENDOR_VIRTIO 0x1af4

/* A family of cards that DPDK drives through Linux's own driver. */
struct bifurcated {
    const char *driver;
    const char *verbs_module; /* gives DPDK its way in, /dev/infiniband/uverbsN */
};

/* NULL for any other card. */
const struct bifurcated *card_bifurcated(const struct card *card);

/* Whether DPDK can work through vfio-pci, uio_pci_generic or igb_uio, and if not, why. The other
 * members of the IOMMU group are not considered, nor whether no-IOMMU mode is on. */
bool card_suits_driver(const struct card *card, const char *driver, struct error *why);

bool vfio_no_iommu_is_on(const char *root);
