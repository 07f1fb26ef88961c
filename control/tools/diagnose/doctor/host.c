/* The host's memory, CPUs and permissions. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/tools/diagnose/doctor/doctor.h"

#define HUGEPAGES "/sys/kernel/mm/hugepages/hugepages-%ldkB/%s"
#define CPUS "/sys/devices/system/cpu"

enum {
    USUAL_MEGABYTES = 512 /* enough for a few ports and a full table */
};

static bool has_pci_port(const struct config *config)
{
    for (size_t i = 0; i < config->interface_count; i++) {
        if (config->interfaces[i].port.kind == CONFIG_PORT_PCI)
            return true;
    }
    return false;
}

static long hugepage_count(const struct doctor *doctor, long megabytes, const char *which)
{
    long count = doctor_number(doctor_read(doctor, HUGEPAGES, megabytes * 1024, which));
    return count < 0 ? 0 : count;
}

static long hugepage_megabytes(const struct doctor *doctor, const char *which)
{
    return 2 * hugepage_count(doctor, 2, which) + 1024 * hugepage_count(doctor, 1024, which);
}

void doctor_check_hugepages(struct doctor *doctor)
{
    const struct config_dataplane *dataplane = &doctor->config->dataplane;
    if (dataplane->engine != CONFIG_ENGINE_DPDK || dataplane->hugepages == CONFIG_HUGEPAGES_OFF)
        return;
    long wanted = dataplane->memory_megabytes ? dataplane->memory_megabytes : USUAL_MEGABYTES;
    long reserved = hugepage_megabytes(doctor, "nr_hugepages");
    long unused = hugepage_megabytes(doctor, "free_hugepages");
    if (unused >= wanted) {
        doctor_report(doctor, "hugepages", SEVERITY_OK, "%ld MiB of hugepages are free", unused);
        return;
    }
    if (doctor->uses_hugepages && reserved >= wanted) {
        doctor_report(doctor, "hugepages", SEVERITY_OK,
                      "spate-fwd runs on hugepages; %ld of %ld MiB are free", unused, reserved);
        return;
    }
    /* Pages in use may be those of this very router, so they are no proof of a shortage. */
    bool required = dataplane->hugepages == CONFIG_HUGEPAGES_ON || has_pci_port(doctor->config);
    bool hopeless = dataplane->memory_megabytes ? reserved < wanted : reserved == 0;
    json_t *finding = doctor_report(
        doctor, "hugepages", required && hopeless ? SEVERITY_PROBLEM : SEVERITY_WARNING,
        "%ld MiB of hugepages are reserved and %ld are free; a forwarder that starts %s %ld MiB",
        reserved, unused, required ? "needs up to" : "is faster with", wanted);
    doctor_prescribe(finding, "echo %ld > " HUGEPAGES,
                     hugepage_count(doctor, 2, "nr_hugepages") + (wanted - unused + 1) / 2, 2048L,
                     "nr_hugepages");
}

bool cpu_list_contains(const char *list, unsigned cpu)
{
    for (char *end;; list = end + 1) {
        unsigned long first = strtoul(list, &end, 10);
        if (end == list)
            return false;
        unsigned long last = *end == '-' ? strtoul(end + 1, &end, 10) : first;
        if (first <= cpu && cpu <= last)
            return true;
        if (*end != ',')
            return false;
    }
}

static void check_isolation(struct doctor *doctor, const struct config_cpus *cpus)
{
    struct host_text isolated = doctor_read(doctor, CPUS "/isolated");
    struct host_text all = {0};
    size_t used = 0;
    bool shared = false;
    for (uint32_t i = 0; i < cpus->count; i++) {
        used +=
            snprintf(all.text + used, sizeof(all.text) - used, "%s%u", i ? "," : "", cpus->list[i]);
        shared |= !cpu_list_contains(isolated.text, cpus->list[i]);
    }
    if (!shared) {
        doctor_report(doctor, "cpus", SEVERITY_OK, "the workers' CPUs (%s) are isolated", all.text);
        return;
    }
    json_t *finding = doctor_report(
        doctor, "cpus", SEVERITY_WARNING,
        "the workers' CPUs (%s) are not all isolated, so other tasks may delay packets", all.text);
    doctor_prescribe(finding,
                     "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX isolcpus=%s\"' > "
                     "/etc/default/grub.d/spate-cpus.cfg && update-grub && reboot",
                     all.text);
}

static bool check_cpu_is_online(struct doctor *doctor, unsigned cpu)
{
    struct host_text online = doctor_read(doctor, CPUS "/online");
    if (cpu_list_contains(online.text, cpu))
        return true;
    if (doctor_exists(doctor, CPUS "/cpu%u", cpu))
        doctor_prescribe(doctor_report(doctor, "cpus", SEVERITY_PROBLEM, "CPU %u is offline", cpu),
                         "echo 1 > " CPUS "/cpu%u/online", cpu);
    else
        doctor_prescribe(doctor_report(doctor, "cpus", SEVERITY_PROBLEM, "there is no CPU %u", cpu),
                         "# in the dataplane block, let \"cpus\" choose among %s", online.text);
    return false;
}

void doctor_check_cpus(struct doctor *doctor)
{
    const struct config_dataplane *dataplane = &doctor->config->dataplane;
    if (dataplane->engine != CONFIG_ENGINE_DPDK)
        return;
    bool online = true;
    for (uint32_t i = 0; i < dataplane->cpus.count; i++)
        online &= check_cpu_is_online(doctor, dataplane->cpus.list[i]);
    if (dataplane->cpus.count > 0 && online) {
        doctor_check_siblings(doctor);
        check_isolation(doctor, &dataplane->cpus);
    }
    if (dataplane->cpus.count == 0 && has_pci_port(doctor->config))
        doctor_prescribe(doctor_report(doctor, "cpus", SEVERITY_WARNING,
                                       "the workers are not pinned, so they move between CPUs"),
                         "# in the dataplane block, add \"cpus\" with some of %s",
                         doctor_read(doctor, CPUS "/online").text);
}

static void report_forwarding_off(struct doctor *doctor, enum ip_family family, const char *setting)
{
    json_t *finding = doctor_report(doctor, "forwarding", SEVERITY_WARNING,
                                    "%s forwarding is off; spated turns it on as it starts",
                                    ip_family_name(family));
    if (family == IP_V4)
        doctor_prescribe(finding, "sysctl -w %s=1", setting);
    else
        doctor_prescribe(finding, "# start or reload spated; sysctl would delete the default "
                                  "routes from router advertisements");
}

void doctor_check_forwarding(struct doctor *doctor)
{
    static const char *const settings[IP_FAMILIES] = {"net/ipv4/ip_forward",
                                                      "net/ipv6/conf/all/forwarding"};
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        const char *name = ip_family_name(family);
        if (!doctor->config->forwarding[family])
            continue;
        long value = doctor_number(doctor_read(doctor, "/proc/sys/%s", settings[family]));
        if (value > 0)
            doctor_report(doctor, "forwarding", SEVERITY_OK, "Linux forwards %s", name);
        else if (value < 0)
            doctor_prescribe(doctor_report(doctor, "forwarding", SEVERITY_WARNING,
                                           "this kernel has no %s", name),
                             "# remove %s.disable=1 from the kernel's command line", name);
        else
            report_forwarding_off(doctor, family, settings[family]);
    }
}

static bool needs_bpf(const struct config *config)
{
    for (size_t i = 0; i < config->interface_count; i++) {
        if (config->interfaces[i].port.kind == CONFIG_PORT_AF_XDP)
            return true;
    }
    return config->dataplane.engine == CONFIG_ENGINE_XDP;
}

/* The array and the program of this trial are never attached, and go when they are closed. */
static int try_bpf(void)
{
    LIBBPF_OPTS(bpf_map_create_opts, mappable, .map_flags = BPF_F_MMAPABLE);
    int map = bpf_map_create(BPF_MAP_TYPE_ARRAY, NULL, sizeof(uint32_t), 8, 1, &mappable);
    if (map < 0)
        return map;
    close(map);
    uint32_t any_id;
    if (bpf_map_get_next_id(0, &any_id) == -EPERM)
        return -EPERM;
    return libbpf_probe_bpf_prog_type(BPF_PROG_TYPE_XDP, NULL) == 1 ? 0 : -EOPNOTSUPP;
}

void doctor_check_bpf(struct doctor *doctor)
{
    if (doctor->config->dataplane.engine == CONFIG_ENGINE_KERNEL)
        return;
    int result = try_bpf();
    if (result == 0) {
        doctor_report(doctor, "bpf", SEVERITY_OK, "BPF arrays and XDP programs are permitted");
        if (doctor_number(doctor_read(doctor, "/proc/sys/net/core/bpf_jit_enable")) == 0)
            doctor_prescribe(doctor_report(doctor, "bpf", SEVERITY_WARNING,
                                           "BPF programs are interpreted, which is slow"),
                             "sysctl -w net.core.bpf_jit_enable=1");
    } else if (!needs_bpf(doctor->config)) {
        doctor_report(doctor, "bpf", SEVERITY_OK,
                      "BPF cannot be used (%s), and this configuration does without it",
                      strerror(-result));
    } else {
        doctor_prescribe(doctor_report(doctor, "bpf", SEVERITY_PROBLEM, "BPF cannot be used: %s",
                                       strerror(-result)),
                         result == -EPERM
                             ? "# run as root, or with CAP_BPF, CAP_NET_ADMIN and CAP_SYS_ADMIN"
                             : "apt-get install linux-image-amd64 && reboot");
    }
}
