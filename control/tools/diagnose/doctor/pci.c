/* NICs that DPDK is to drive: the IOMMU, the driver each is bound to, and where it sits. */
#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "control/tools/diagnose/doctor/doctor.h"
#include "shared/base/safe_json.h"

#define DEVICES "/sys/bus/pci/devices"
#define NODES "/sys/devices/system/node"

static void list_folder(const struct doctor *doctor, const char *address, const char *pattern,
                        glob_t *found)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s" DEVICES "/%s/%s", doctor->root, address, pattern);
    *found = (glob_t){0};
    glob(path, GLOB_BRACE, NULL, found);
}

static bool is_one_of(const char *word, const char *const *words)
{
    while (*words && strcmp(word, *words) != 0)
        words++;
    return *words;
}

/* A line of /proc/net/route starts with its device; one of ipv6_route ends with it. */
static bool is_default_route(const char *line, enum ip_family family, const char *device)
{
    char name[33];
    char length[33];
    int fields = family == IP_V4
                     ? sscanf(line, "%32s %*s %*s %*s %*s %*s %*s %32s", name, length)
                     : sscanf(line, "%*s %32s %*s %*s %*s %*s %*s %*s %*s %32s", length, name);
    return fields == 2 && length[strspn(length, "0")] == '\0' && strcmp(name, device) == 0;
}

static bool has_default_route(const struct doctor *doctor, enum ip_family family,
                              const char *device)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/proc/net/%s", doctor->root,
             family == IP_V4 ? "route" : "ipv6_route");
    FILE *routes = fopen(path, "re");
    if (!routes)
        return false;
    bool found = false;
    for (char line[256]; !found && fgets(line, sizeof(line), routes);)
        found = is_default_route(line, family, device);
    fclose(routes);
    return found;
}

/* The route may be on a bond, bridge or VLAN above the device; Linux bounds that stack's height. */
// NOLINTNEXTLINE(misc-no-recursion)
static bool carries_default_route(const struct doctor *doctor, const char *device)
{
    bool carries =
        has_default_route(doctor, IP_V4, device) || has_default_route(doctor, IP_V6, device);
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof(pattern), "%s/sys/class/net/%s/upper_*", doctor->root, device);
    glob_t uppers = {0};
    glob(pattern, 0, NULL, &uppers);
    for (size_t i = 0; !carries && i < uppers.gl_pathc; i++)
        carries = carries_default_route(doctor, basename(uppers.gl_pathv[i]) + strlen("upper_"));
    globfree(&uppers);
    return carries;
}

void doctor_guard_default_route(const struct doctor *doctor, json_t *finding, const char *device)
{
    if (carries_default_route(doctor, device))
        json_object_set_new(
            finding, "caution",
            safe_json_sentence("%s carries this host's default route: taking it from "
                               "Linux may cut off your own session",
                               device));
}

static void prescribe_binding(const struct doctor *doctor, json_t *finding, const char *address)
{
    glob_t devices;
    list_folder(doctor, address, "{net,virtio*/net}/*", &devices);
    for (size_t i = 0; i < devices.gl_pathc; i++)
        doctor_guard_default_route(doctor, finding, basename(devices.gl_pathv[i]));
    globfree(&devices);
    const char *driver =
        doctor_exists(doctor, DEVICES "/%s/iommu_group", address) ? "vfio-pci" : "uio_pci_generic";
    doctor_prescribe(finding, "modprobe %s && dpdk-devbind.py --bind %s %s", driver, driver,
                     address);
}

static void check_driver(struct doctor *doctor, const char *address)
{
    /* Mellanox NICs are shared with their kernel driver. */
    static const char *const usable[] = {"vfio-pci",  "uio_pci_generic", "igb_uio",
                                         "mlx4_core", "mlx5_core",       NULL};
    struct host_text driver = doctor_read_link(doctor, DEVICES "/%s/driver", address);
    if (is_one_of(driver.text, usable))
        doctor_report(doctor, "driver", SEVERITY_OK, "%s is bound to %s", address, driver.text);
    else
        prescribe_binding(doctor,
                          doctor_report(doctor, "driver", SEVERITY_PROBLEM,
                                        "%s is bound to %s, so DPDK cannot use it", address,
                                        driver.text[0] ? driver.text : "no driver"),
                          address);
}

/* VFIO gives a process a whole IOMMU group or nothing. */
static bool check_group_members(struct doctor *doctor, const char *address)
{
    static const char *const harmless[] = {"", "vfio-pci", "pci-stub", "pcieport", NULL};
    glob_t members;
    list_folder(doctor, address, "iommu_group/devices/*", &members);
    bool free_to_use = true;
    for (size_t i = 0; i < members.gl_pathc; i++) {
        const char *member = basename(members.gl_pathv[i]);
        struct host_text driver = doctor_read_link(doctor, DEVICES "/%s/driver", member);
        if (strcmp(member, address) == 0 || is_one_of(driver.text, harmless))
            continue;
        free_to_use = false;
        prescribe_binding(doctor,
                          doctor_report(doctor, "iommu", SEVERITY_PROBLEM,
                                        "%s shares its IOMMU group with %s, which %s still drives",
                                        address, member, driver.text),
                          member);
    }
    globfree(&members);
    return free_to_use;
}

static void check_iommu(struct doctor *doctor, const char *address)
{
    struct host_text group = doctor_read_link(doctor, DEVICES "/%s/iommu_group", address);
    struct host_text driver = doctor_read_link(doctor, DEVICES "/%s/driver", address);
    if (strncmp(driver.text, "mlx", 3) == 0)
        return;
    if (group.text[0] && !doctor_exists(doctor, "/dev/vfio/noiommu-%s", group.text)) {
        if (check_group_members(doctor, address))
            doctor_report(doctor, "iommu", SEVERITY_OK, "%s is in IOMMU group %s", address,
                          group.text);
        return;
    }
    json_t *finding = doctor_report(doctor, "iommu", SEVERITY_WARNING,
                                    "no IOMMU guards %s: it can write anywhere in memory", address);
    doctor_prescribe(finding,
                     "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX intel_iommu=on iommu=pt\"' > "
                     "/etc/default/grub.d/spate-iommu.cfg && update-grub && reboot");
}

static void check_placement(struct doctor *doctor, const char *address)
{
    long node = doctor_number(doctor_read(doctor, DEVICES "/%s/numa_node", address));
    if (node < 0 || !doctor_exists(doctor, NODES "/node1")) {
        doctor_report(doctor, "numa", SEVERITY_OK, "%s is equally near every CPU", address);
        return;
    }
    size_t earlier_findings = json_array_size(doctor->findings);
    struct host_text near = doctor_read(doctor, NODES "/node%ld/cpulist", node);
    const struct config_cpus *cpus = &doctor->config->dataplane.cpus;
    bool served = cpus->count == 0;
    for (uint32_t i = 0; i < cpus->count; i++)
        served |= cpu_list_contains(near.text, cpus->list[i]);
    if (!served)
        doctor_prescribe(doctor_report(doctor, "numa", SEVERITY_WARNING,
                                       "%s is on node %ld, where no worker runs", address, node),
                         "# in the dataplane block, let \"cpus\" choose among %s", near.text);

    const char *pages = NODES "/node%ld/hugepages/hugepages-%dkB/nr_hugepages";
    if (doctor_number(doctor_read(doctor, pages, node, 2048)) <= 0 &&
        doctor_number(doctor_read(doctor, pages, node, 1048576)) <= 0)
        doctor_prescribe(doctor_report(doctor, "numa", SEVERITY_WARNING,
                                       "%s is on node %ld, which has no hugepages", address, node),
                         "echo 256 > " NODES "/node%ld/hugepages/hugepages-2048kB/nr_hugepages",
                         node);
    if (json_array_size(doctor->findings) == earlier_findings)
        doctor_report(doctor, "numa", SEVERITY_OK, "%s has workers and hugepages on its node, %ld",
                      address, node);
}

void doctor_check_pci_ports(struct doctor *doctor)
{
    for (size_t i = 0; i < doctor->config->interface_count; i++) {
        const struct config_interface *interface = &doctor->config->interfaces[i];
        const char *address = interface->port.device;
        if (interface->port.kind != CONFIG_PORT_PCI)
            continue;
        if (!doctor_exists(doctor, DEVICES "/%s", address)) {
            doctor_prescribe(doctor_report(doctor, "driver", SEVERITY_PROBLEM,
                                           "there is no PCI device %s for interface %s", address,
                                           interface->name),
                             "dpdk-devbind.py --status-dev net # and correct the port line");
            continue;
        }
        check_driver(doctor, address);
        check_iommu(doctor, address);
        check_placement(doctor, address);
    }
}
