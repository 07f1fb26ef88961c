/* Reads sysfs. Any thread. */
#pragma once

#include <limits.h>

#define PCI_DEVICES "/sys/bus/pci/devices"
#define PCI_DRIVERS "/sys/bus/pci/drivers"
#define VFIO_NO_IOMMU "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode"

/* Text by value. What cannot be read is empty. */
struct sysfs_text {
    char text[NAME_MAX + 1];
};

/* The first line of a file, and the last part of a link's target. */
struct sysfs_text sysfs_line(const char *format, ...) __attribute__((format(printf, 1, 2)));
struct sysfs_text sysfs_link(const char *format, ...) __attribute__((format(printf, 1, 2)));
