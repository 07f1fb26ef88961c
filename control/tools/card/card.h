/* A PCI device as sysfs shows it. Everything here only reads. */
#pragma once

#include "shared/config/values.h"
#include "shared/device/pci.h"
#include "shared/device/sysfs.h"

#include <glob.h>
#include <limits.h>

struct card {
    const char *root; /* the folder that holds sys: "" for this host */
    char address[PCI_ADDRESS_SIZE];
    unsigned vendor, device;
    bool is_network;
    struct sysfs_text driver;
    enum pci_binding binding;
    int numa_node;   /* or -1 */
    int iommu_group; /* or -1, also for the stand-in group of VFIO's no-IOMMU mode */
    unsigned vfs;    /* how many virtual functions it has enabled */
};

/* False if there is no such device. */
bool card_read(struct card *card, const char *root, const char *address);

/* sysfs_line() and sysfs_link() within the device's folder. */
struct sysfs_text card_line(const struct card *card, const char *name);
struct sysfs_text card_link(const struct card *card, const char *name);
bool card_has(const struct card *card, const char *pattern);
/* The caller calls globfree(). */
glob_t card_glob(const struct card *card, const char *pattern);

/* The folders of its interfaces in the network namespace that mounted sysfs. */
glob_t card_interfaces(const struct card *card);
bool card_has_interface_elsewhere(const struct card *card);

/* Whether the driver of another device in an IOMMU group keeps VFIO from using that group. */
bool driver_blocks_group(const char *driver);
