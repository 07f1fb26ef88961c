#include "dataplane/forwarder/linux/host.h"

#include "shared/base/privilege.h"
#include "shared/device/pci.h"
#include "shared/device/sysfs.h"

#include <glob.h>
#include <limits.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct path {
    char text[PATH_MAX];
};

static struct path pci_path(const char *address, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof(path.text), PCI_DEVICES "/%s/%s", address, name);
    return path;
}

/* Empty when there is none. */
static struct sysfs_text pci_driver(const char *address)
{
    return sysfs_link(PCI_DEVICES "/%s/driver", address);
}

bool host_check_privileges(struct error *error)
{
    if (has_capability(CAP_NET_ADMIN) && has_capability(CAP_NET_RAW))
        return true;
    return error_set(error, "not permitted to create interfaces; run as root, or with "
                            "CAP_NET_ADMIN and CAP_NET_RAW");
}

/* Trying it is the only test that knows of offline CPUs, isolated ones and cpusets alike. */
static bool can_run_on(uint32_t cpu)
{
    cpu_set_t before, only;

    if (cpu >= CPU_SETSIZE || sched_getaffinity(0, sizeof(before), &before) != 0)
        return false;
    CPU_ZERO(&only);
    CPU_SET(cpu, &only);
    bool can = sched_setaffinity(0, sizeof(only), &only) == 0;
    sched_setaffinity(0, sizeof(before), &before);
    return can;
}

bool host_check_cpus(const struct config_cpus *cpus, struct error *error)
{
    for (uint32_t i = 0; i < cpus->count; i++) {
        if (can_run_on(cpus->list[i]))
            continue;
        struct sysfs_text online = sysfs_line("/sys/devices/system/cpu/online");
        return error_set(error,
                         "CPU %u does not exist or is closed to this process; choose \"cpus\" "
                         "from %s",
                         cpus->list[i], online.text);
    }
    return true;
}

bool host_pci_uses_uio(const char *address)
{
    return strstr(pci_driver(address).text, "uio") != NULL;
}

static bool is_bifurcated(const char *driver)
{
    return pci_binding_of(driver) == PCI_BIFURCATED;
}

bool host_check_pci(const char *address, struct error *error)
{
    struct sysfs_text driver = pci_driver(address);

    if (access(pci_path(address, "").text, F_OK) != 0)
        return error_set(error,
                         "there is no PCI device %s; \"spate card list\" lists those that exist",
                         address);
    if (strcmp(driver.text, "vfio-pci") == 0 || host_pci_uses_uio(address) ||
        is_bifurcated(driver.text))
        return true;
    return error_set(error, "%s is %s%.64s; hand it to DPDK with \"spate card bind %s\"", address,
                     *driver.text ? "still bound to the kernel driver " : "bound to no driver",
                     driver.text, address);
}

bool host_pci_needs_hugepages(const char *address)
{
    if (is_bifurcated(pci_driver(address).text))
        return false;
    return host_pci_uses_uio(address) || sysfs_line(VFIO_NO_IOMMU).text[0] == 'Y';
}

bool host_has_vmbus_device(const char *name)
{
    struct path path;
    snprintf(path.text, sizeof(path.text), "/sys/bus/vmbus/devices/%s/class_id", name);
    return access(path.text, F_OK) == 0;
}

/* Linux makes this link anew each time, and sysfs does not use an inode's number twice. */
uint64_t host_pci_binding(const char *address)
{
    struct stat link;
    return lstat(pci_path(address, "driver").text, &link) == 0 ? link.st_ino : 0;
}

uint16_t host_pci_device_id(const char *address)
{
    return (uint16_t)strtoul(sysfs_line(PCI_DEVICES "/%s/device", address).text, NULL, 16);
}

int host_pci_numa_node(const char *address)
{
    struct sysfs_text line = sysfs_line(PCI_DEVICES "/%s/numa_node", address);
    return *line.text ? (int)strtol(line.text, NULL, 10) : -1;
}

bool host_cpu_is_on_node(uint32_t cpu, int node)
{
    struct path path;
    snprintf(path.text, sizeof(path.text), "/sys/devices/system/node/node%d/cpu%u", node, cpu);
    return access(path.text, F_OK) == 0;
}

static size_t read_count(const char *folder, const char *name)
{
    return strtoul(sysfs_line("%s/%s", folder, name).text, NULL, 10);
}

size_t host_free_hugepage_bytes(void)
{
    glob_t sizes;
    size_t bytes = 0;

    if (glob("/sys/kernel/mm/hugepages/hugepages-*kB", 0, NULL, &sizes) != 0)
        return 0;
    for (size_t i = 0; i < sizes.gl_pathc; i++) {
        const char *folder = sizes.gl_pathv[i];
        size_t free_pages = read_count(folder, "free_hugepages");
        size_t promised = read_count(folder, "resv_hugepages");
        if (free_pages > promised)
            bytes += (free_pages - promised) * strtoul(strrchr(folder, '-') + 1, NULL, 10) * 1024;
    }
    globfree(&sizes);
    return bytes;
}
