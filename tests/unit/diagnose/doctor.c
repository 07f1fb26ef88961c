/* Doctor's checks on imitations of /sys and /proc. */
#include <ftw.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/tools/card/usage.h"
#include "control/tools/diagnose/doctor/doctor.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

#define DEVICES "/sys/bus/pci/devices"
#define NODES "/sys/devices/system/node"
#define NIC DEVICES "/0000:03:00.0"
#define ETHERNET "0x020000"
#define PAGES "/sys/kernel/mm/hugepages/hugepages-2048kB"
#define PCI_ROUTER "dataplane\nengine dpdk\ncpus 2,3\ninterface core\nport pci 0000:03:00.0\n"

struct host {
    char root[64];
    json_t *findings;
    bool uses_hugepages;
};

static int make_host(void **state)
{
    struct host *host = *state = xcalloc(1, sizeof(*host));
    strcpy(host->root, "/tmp/spate-doctor-XXXXXX");
    return mkdtemp(host->root) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place)
{
    (void)about, (void)kind, (void)place;
    return remove(path);
}

static int remove_host(void **state)
{
    struct host *host = *state;
    int result = nftw(host->root, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    json_decref(host->findings);
    free(host);
    return result;
}

/* Text that starts with "->" makes a link. */
static void put(const struct host *host, const char *name, const char *text)
{
    char *path = xasprintf("%s%s", host->root, name);
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    unlink(path);
    if (strncmp(text, "->", 2) == 0) {
        assert_int_equal(symlink(text + 2, path), 0);
    } else {
        FILE *file = fopen(path, "we");
        assert_non_null(file);
        fprintf(file, "%s\n", text);
        fclose(file);
    }
    free(path);
}

static void examine(struct host *host, const char *configuration, void (*check)(struct doctor *))
{
    struct config *config = config_parse("test", configuration, stderr);
    assert_non_null(config);
    json_decref(host->findings);
    host->findings = json_array();
    struct doctor doctor = {.config = config, .root = host->root, .findings = host->findings};
    doctor.uses_hugepages = host->uses_hugepages;
    check(&doctor);
    usage_free(doctor.usage);
    config_free(config);
}

/* A member of the check's first finding. */
static const char *said(const struct host *host, const char *check, const char *member)
{
    size_t index;
    json_t *finding;
    json_array_foreach(host->findings, index, finding) {
        const char *text = json_string_value(json_object_get(finding, member));
        if (strcmp(json_string_value(json_object_get(finding, "check")), check) == 0)
            return text ? text : "";
    }
    return "no finding";
}

TEST(hugepages_are_counted)
{
    struct host *host = *state;
    examine(host, PCI_ROUTER, doctor_check_hugepages);
    assert_string_equal(said(host, "hugepages", "status"), "problem");
    examine(host, "dataplane\nengine dpdk\n", doctor_check_hugepages);
    assert_string_equal(said(host, "hugepages", "status"), "warning");

    put(host, PAGES "/nr_hugepages", "100");
    put(host, PAGES "/free_hugepages", "56");
    examine(host, PCI_ROUTER, doctor_check_hugepages);
    assert_string_equal(said(host, "hugepages", "cure"), "echo 300 > " PAGES "/nr_hugepages");

    put(host, PAGES "/free_hugepages", "256");
    examine(host, PCI_ROUTER, doctor_check_hugepages);
    assert_string_equal(said(host, "hugepages", "status"), "ok");
}

TEST(hugepages_that_the_forwarder_holds_are_not_missed)
{
    struct host *host = *state;
    put(host, PAGES "/nr_hugepages", "256");
    put(host, PAGES "/free_hugepages", "179");
    examine(host, PCI_ROUTER, doctor_check_hugepages);
    assert_string_equal(said(host, "hugepages", "status"), "warning");
    host->uses_hugepages = true;
    examine(host, PCI_ROUTER, doctor_check_hugepages);
    assert_string_equal(said(host, "hugepages", "status"), "ok");
    examine(host, PCI_ROUTER "dataplane\nmemory 1024\n", doctor_check_hugepages);
    assert_string_equal(said(host, "hugepages", "status"), "problem");
}

TEST(cpus_must_exist_and_should_be_isolated)
{
    struct host *host = *state;
    put(host, "/sys/devices/system/cpu/online", "0-2");
    examine(host, PCI_ROUTER, doctor_check_cpus);
    assert_string_equal(said(host, "cpus", "finding"), "there is no CPU 3");

    put(host, "/sys/devices/system/cpu/cpu3/online", "0");
    examine(host, PCI_ROUTER, doctor_check_cpus);
    assert_string_equal(said(host, "cpus", "cure"), "echo 1 > /sys/devices/system/cpu/cpu3/online");

    put(host, "/sys/devices/system/cpu/online", "0-7");
    put(host, "/sys/devices/system/cpu/isolated", "3-7");
    examine(host, PCI_ROUTER, doctor_check_cpus);
    assert_non_null(strstr(said(host, "cpus", "cure"), "isolcpus=2,3"));

    put(host, "/sys/devices/system/cpu/isolated", "0,2-3");
    examine(host, PCI_ROUTER, doctor_check_cpus);
    assert_string_equal(said(host, "cpus", "status"), "ok");
}

static void assert_said(const struct host *host, const char *check, const char *member,
                        const char *part)
{
    if (!strstr(said(host, check, member), part))
        fail_msg("\"%s\" lacks \"%s\"", said(host, check, member), part);
}

static void join_group(const struct host *host, const char *address, const char *class,
                       const char *driver)
{
    char path[PATH_MAX], target[PATH_MAX];
    snprintf(path, sizeof(path), "/sys/groups/7/devices/%s", address);
    snprintf(target, sizeof(target), "->../../../bus/pci/devices/%s", address);
    put(host, path, target);
    snprintf(path, sizeof(path), DEVICES "/%s/iommu_group", address);
    put(host, path, "->../../../../groups/7");
    snprintf(path, sizeof(path), DEVICES "/%s/class", address);
    put(host, path, class);
    snprintf(path, sizeof(path), DEVICES "/%s/driver", address);
    snprintf(target, sizeof(target), "->../../drivers/%s", driver);
    if (*driver)
        put(host, path, target);
}

TEST(the_driver_suits_the_iommu)
{
    struct host *host = *state;
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_said(host, "driver", "finding", "no PCI device 0000:03:00.0");

    put(host, NIC "/driver", "->../../drivers/ixgbe");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "driver", "cure"), "spate card bind --no-iommu 0000:03:00.0");
    assert_string_equal(said(host, "iommu", "status"), "warning");

    join_group(host, "0000:03:00.0", ETHERNET, "ixgbe");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "driver", "cure"), "spate card bind 0000:03:00.0");
    assert_string_equal(said(host, "iommu", "status"), "ok");

    put(host, NIC "/driver", "->../../drivers/uio_pci_generic");
    put(host, "/sys/groups/7/type", "DMA-FQ");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_said(host, "driver", "finding", "the IOMMU would block its DMA");
    assert_string_equal(said(host, "driver", "status"), "problem");
    put(host, "/sys/groups/7/type", "identity");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "driver", "status"), "ok");
    assert_string_equal(said(host, "iommu", "status"), "warning");
    assert_said(host, "iommu", "cure", "spate card release");

    put(host, NIC "/vendor", "0x1af4");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_said(host, "iommu", "cure", "iommu_platform=on");

    put(host, NIC "/vendor", "0x8086");
    put(host, NIC "/device", "0x1563");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_said(host, "driver", "finding", "cannot mask its INTx");
    assert_string_equal(said(host, "driver", "status"), "warning");

    put(host, NIC "/driver", "->../../drivers/vfio-pci");
    put(host, "/sys/groups/7/name", "vfio-noiommu");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "driver", "status"), "ok");
    assert_string_equal(said(host, "iommu", "status"), "warning");
}

TEST(a_group_is_viable_by_vfios_rule)
{
    struct host *host = *state;
    join_group(host, "0000:03:00.0", ETHERNET, "vfio-pci");
    join_group(host, "0000:00:01.0", "0x060400", "pcieport");
    join_group(host, "0000:02:00.0", "0x060400", "");
    join_group(host, "0000:03:00.2", "0x010601", "pci-stub");
    join_group(host, "0000:03:00.3", ETHERNET, "mlx5_vfio_pci");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "iommu", "status"), "ok");

    join_group(host, "0000:03:00.1", ETHERNET, "ixgbe");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "iommu", "status"), "problem");
    assert_string_equal(said(host, "iommu", "cure"), "spate card bind 0000:03:00.0 0000:03:00.1");
    assert_string_equal(said(host, "iommu", "caution"), "");
    put(host, DEVICES "/0000:03:00.1/sriov_numvfs", "2");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_said(host, "iommu", "caution", "0000:03:00.1 is in use");

    join_group(host, "0000:03:00.2", "0x010601", "ahci");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_said(host, "iommu", "finding", "with 0000:03:00.1 (ixgbe), 0000:03:00.2 (ahci)");
    assert_said(host, "iommu", "cure", "# move the card");
}

TEST(a_bifurcated_card_needs_its_own_driver_and_verbs)
{
    struct host *host = *state;
    put(host, NIC "/vendor", "0x15b3");
    put(host, NIC "/device", "0x1017");
    put(host, NIC "/driver", "->../../drivers/vfio-pci");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_said(host, "driver", "finding", "DPDK drives it through mlx5_core");
    assert_string_equal(said(host, "driver", "cure"), "spate card bind 0000:03:00.0");

    put(host, NIC "/driver", "->../../drivers/mlx5_core");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_said(host, "driver", "cure", "mlx5_ib");

    put(host, NIC "/infiniband_verbs/uverbs0/dev", "231:192");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "driver", "status"), "ok");
    assert_string_equal(said(host, "iommu", "status"), "no finding");
}

/* Two nodes of two cores, whose threads are n and n + 4. */
static void put_processors(const struct host *host)
{
    put(host, "/sys/devices/system/cpu/online", "0-7");
    put(host, NODES "/online", "0,2");
    put(host, NODES "/node0/cpulist", "0-1,4-5");
    put(host, NODES "/node2/cpulist", "2-3,6-7");
    for (int cpu = 0; cpu < 8; cpu++) {
        char path[PATH_MAX], siblings[32];
        snprintf(path, sizeof(path), "/sys/devices/system/cpu/cpu%d/topology/thread_siblings_list",
                 cpu);
        snprintf(siblings, sizeof(siblings), "%d,%d", cpu % 4, cpu % 4 + 4);
        put(host, path, siblings);
    }
}

TEST(a_nic_wants_workers_and_memory_on_its_node)
{
    struct host *host = *state;
    put_processors(host);
    put(host, NIC "/numa_node", "2");
    examine(host, PCI_ROUTER "dataplane\ncpus 1,2\n", doctor_check_pci_ports);
    assert_string_equal(said(host, "numa", "finding"),
                        "0000:03:00.0 is on NUMA node 2, remote from the workers on CPUs 1");
    assert_string_equal(said(host, "numa", "cure"), "# in the dataplane block: cpus 2,7");

    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_said(host, "numa", "cure", "node2/hugepages");
    put(host, NODES "/node2/hugepages/hugepages-1048576kB/nr_hugepages", "1");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "numa", "status"), "ok");

    put(host, DEVICES "/0000:81:00.0/numa_node", "0");
    examine(host, PCI_ROUTER "interface far\nport pci 81:00.0\ndataplane\ncpus 1,2\n",
            doctor_check_pci_ports);
    assert_said(host, "numa", "cure", "several nodes");
}

TEST(workers_want_a_core_each)
{
    struct host *host = *state;
    put_processors(host);
    put(host, NIC "/numa_node", "0");
    examine(host, PCI_ROUTER "dataplane\ncpus 1,5\n", doctor_check_cpus);
    assert_said(host, "cpus", "finding", "sibling threads share one core: CPUs 1 and 5");
    assert_string_equal(said(host, "cpus", "cure"), "# in the dataplane block: cpus 1,4");
    examine(host, PCI_ROUTER "dataplane\ncpus 1,4\n", doctor_check_cpus);
    assert_null(strstr(said(host, "cpus", "finding"), "sibling"));
}

TEST(forwarding_is_checked_where_it_is_wanted)
{
    struct host *host = *state;
    put(host, "/proc/sys/net/ipv4/ip_forward", "0");
    put(host, "/proc/sys/net/ipv6/conf/all/forwarding", "1");
    examine(host, "", doctor_check_forwarding);
    assert_string_equal(said(host, "forwarding", "cure"), "sysctl -w net/ipv4/ip_forward=1");
    examine(host, "no ip forwarding\n", doctor_check_forwarding);
    assert_string_equal(said(host, "forwarding", "status"), "ok");
    put(host, "/proc/sys/net/ipv6/conf/all/forwarding", "0");
    examine(host, "no ip forwarding\n", doctor_check_forwarding);
    assert_said(host, "forwarding", "cure", "# start or reload spated");
}

TEST(names_stay_text_in_a_cure)
{
    assert_string_equal(doctor_quote("veth0.7").text, "veth0.7");
    assert_string_equal(doctor_quote("a;b'$c").text, "'a;b'\\''$c'");
}

#define ON_HOST(test) cmocka_unit_test_setup_teardown(test, make_host, remove_host)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_HOST(hugepages_are_counted),
        ON_HOST(hugepages_that_the_forwarder_holds_are_not_missed),
        ON_HOST(cpus_must_exist_and_should_be_isolated),
        ON_HOST(the_driver_suits_the_iommu),
        ON_HOST(a_group_is_viable_by_vfios_rule),
        ON_HOST(a_bifurcated_card_needs_its_own_driver_and_verbs),
        ON_HOST(workers_want_a_core_each),
        ON_HOST(a_nic_wants_workers_and_memory_on_its_node),
        ON_HOST(forwarding_is_checked_where_it_is_wanted),
        cmocka_unit_test(names_stay_text_in_a_cure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
