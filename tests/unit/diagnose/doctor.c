/* Doctor's checks on imitations of /sys and /proc. */
#include <ftw.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/tools/diagnose/doctor/doctor.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

#define NIC "/sys/bus/pci/devices/0000:03:00.0"
#define PAGES "/sys/kernel/mm/hugepages/hugepages-2048kB"
#define PCI_ROUTER "dataplane\nengine dpdk\ncpus 2,3\ninterface core\nport pci 0000:03:00.0\n"

struct host {
    char root[64];
    json_t *findings;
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
    check(&(struct doctor){.config = config, .root = host->root, .findings = host->findings});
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

TEST(the_driver_suits_the_iommu)
{
    struct host *host = *state;
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_non_null(strstr(said(host, "driver", "finding"), "no PCI device 0000:03:00.0"));

    put(host, NIC "/driver", "->../../drivers/ixgbe");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_non_null(strstr(said(host, "driver", "cure"), "--bind uio_pci_generic 0000:03:00.0"));
    assert_string_equal(said(host, "iommu", "status"), "warning");

    put(host, "/sys/groups/7/devices/0000:03:00.0", "");
    put(host, NIC "/iommu_group", "->../../../../groups/7");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_non_null(strstr(said(host, "driver", "cure"), "--bind vfio-pci 0000:03:00.0"));
    assert_string_equal(said(host, "iommu", "status"), "ok");

    put(host, NIC "/driver", "->../../drivers/vfio-pci");
    put(host, "/sys/groups/7/devices/0000:03:00.1", "");
    put(host, "/sys/bus/pci/devices/0000:03:00.1/driver", "->../../drivers/ixgbe");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "driver", "status"), "ok");
    assert_non_null(strstr(said(host, "iommu", "cure"), "--bind uio_pci_generic 0000:03:00.1"));
}

TEST(the_default_route_earns_a_caution)
{
    struct host *host = *state;
    put(host, NIC "/driver", "->../../drivers/ixgbe");
    put(host, NIC "/net/enp3s0/mtu", "1500");
    put(host, "/proc/net/route",
        "Iface Destination Gateway Flags RefCnt Use Metric Mask\n"
        "enp3s0 000012C6 00000000 0001 0 0 0 00FFFFFF 0 0 0\n"
        "bond0 00000000 010112C6 0003 0 0 0 00000000 0 0 0");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "driver", "caution"), "");

    put(host, "/proc/net/ipv6_route", "0 00 0 00 fe80 00000400 00000001 00000000 00000003 enp3s0");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_non_null(strstr(said(host, "driver", "caution"), "enp3s0 carries"));

    put(host, "/proc/net/ipv6_route", "");
    put(host, "/sys/class/net/enp3s0/upper_bond0", "");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_non_null(strstr(said(host, "driver", "caution"), "enp3s0 carries"));
}

TEST(a_nic_wants_workers_and_memory_on_its_node)
{
    struct host *host = *state;
    put(host, NIC "/numa_node", "1");
    put(host, "/sys/devices/system/node/node1/cpulist", "8-15");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_non_null(strstr(said(host, "numa", "cure"), "8-15"));

    put(host, "/sys/devices/system/node/node1/cpulist", "2-3");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_non_null(strstr(said(host, "numa", "cure"), "node1/hugepages"));

    put(host, "/sys/devices/system/node/node1/hugepages/hugepages-1048576kB/nr_hugepages", "1");
    examine(host, PCI_ROUTER, doctor_check_pci_ports);
    assert_string_equal(said(host, "numa", "status"), "ok");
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
        ON_HOST(cpus_must_exist_and_should_be_isolated),
        ON_HOST(the_driver_suits_the_iommu),
        ON_HOST(the_default_route_earns_a_caution),
        ON_HOST(a_nic_wants_workers_and_memory_on_its_node),
        ON_HOST(forwarding_is_checked_where_it_is_wanted),
        cmocka_unit_test(names_stay_text_in_a_cure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
