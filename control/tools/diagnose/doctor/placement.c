/* Where the workers run: near their NICs and memory, and each on a core of its own. */
#include <sched.h>
#include <string.h>

#include "control/tools/card/card.h"
#include "control/tools/diagnose/doctor/doctor.h"

#define CPUS "/sys/devices/system/cpu"
#define NODES "/sys/devices/system/node"
#define NODE_PAGES NODES "/node%d/hugepages/hugepages-%dkB/nr_hugepages"

static struct host_text siblings_of(const struct doctor *doctor, unsigned cpu)
{
    return doctor_read(doctor, CPUS "/cpu%u/topology/thread_siblings_list", cpu);
}

static struct host_text cpus_of_node(const struct doctor *doctor, int node)
{
    return doctor_read(doctor, NODES "/node%d/cpulist", node);
}

#define NO_NODE (-1)
#define SEVERAL_NODES (-2)

static int node_of_cards(const struct doctor *doctor)
{
    int node = NO_NODE;
    for (size_t i = 0; i < doctor->config->interface_count; i++) {
        const struct config_port *port = &doctor->config->interfaces[i].port;
        struct card card;
        if (port->kind != CONFIG_PORT_PCI || !card_read(&card, doctor->root, port->device) ||
            card.numa_node < 0)
            continue;
        if (node != NO_NODE && node != card.numa_node)
            return SEVERAL_NODES;
        node = card.numa_node;
    }
    return node;
}

static void take_core(const struct doctor *doctor, struct config_cpus *chosen, unsigned cpu)
{
    struct host_text siblings = siblings_of(doctor, cpu);
    for (uint32_t i = 0; i < chosen->count; i++) {
        if (chosen->list[i] == cpu || cpu_list_contains(siblings.text, chosen->list[i]))
            return;
    }
    chosen->list[chosen->count++] = cpu;
}

/* A "cpus" line with a core for each worker, on the cards' node if they have one. It keeps what it
 * can of the present line, and takes the highest CPUs, as Linux does its own work on the lowest. */
static void prescribe_cpus(const struct doctor *doctor, json_t *finding)
{
    const struct config_cpus *present = &doctor->config->dataplane.cpus;
    int node = node_of_cards(doctor);
    struct host_text allowed =
        node >= 0 ? cpus_of_node(doctor, node) : doctor_read(doctor, CPUS "/online");
    struct config_cpus chosen = {0};
    for (uint32_t i = 0; i < present->count; i++) {
        if (cpu_list_contains(allowed.text, present->list[i]))
            take_core(doctor, &chosen, present->list[i]);
    }
    for (unsigned cpu = CPU_SETSIZE; cpu-- > 0 && chosen.count < present->count;) {
        if (cpu_list_contains(allowed.text, cpu))
            take_core(doctor, &chosen, cpu);
    }
    struct host_text line = {""};
    for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        for (uint32_t i = 0; i < chosen.count; i++) {
            if (chosen.list[i] == cpu)
                doctor_append(&line, "%s%u", *line.text ? "," : "", cpu);
        }
    }
    if (chosen.count)
        doctor_prescribe(finding, "# in the dataplane block: cpus %s", line.text);
    else
        doctor_prescribe(finding, "# move the cards to slots of a node that has CPUs");
}

void doctor_check_siblings(struct doctor *doctor)
{
    const struct config_cpus *cpus = &doctor->config->dataplane.cpus;
    struct host_text pairs = {""};
    for (uint32_t i = 0; i < cpus->count; i++) {
        struct host_text siblings = siblings_of(doctor, cpus->list[i]);
        for (uint32_t k = i + 1; k < cpus->count; k++) {
            if (cpu_list_contains(siblings.text, cpus->list[k]))
                doctor_append(&pairs, "%s%u and %u", *pairs.text ? "; " : "", cpus->list[i],
                              cpus->list[k]);
        }
    }
    if (*pairs.text)
        prescribe_cpus(doctor, doctor_report(doctor, "cpus", SEVERITY_WARNING,
                                             "workers on sibling threads share one core: CPUs %s",
                                             pairs.text));
}

/* Queues are dealt out to the workers in turn, whatever their nodes, so any may poll the card. */
static void check_workers(struct doctor *doctor, const struct card *card)
{
    const struct config_cpus *cpus = &doctor->config->dataplane.cpus;
    struct host_text near = cpus_of_node(doctor, card->numa_node), remote = {""};
    for (uint32_t i = 0; i < cpus->count; i++) {
        if (!cpu_list_contains(near.text, cpus->list[i]))
            doctor_append(&remote, "%s%u", *remote.text ? "," : "", cpus->list[i]);
    }
    if (!*remote.text)
        return;
    json_t *finding = doctor_report(doctor, "numa", SEVERITY_WARNING,
                                    "%s is on NUMA node %d, remote from the workers on CPUs %s",
                                    card->address, card->numa_node, remote.text);
    if (node_of_cards(doctor) == SEVERAL_NODES)
        doctor_prescribe(finding, "# the cards are on several nodes: move them to the slots of "
                                  "one, and let \"cpus\" choose there");
    else
        prescribe_cpus(doctor, finding);
}

static bool lacks_hugepages(const struct doctor *doctor, int node)
{
    return doctor->config->dataplane.hugepages != CONFIG_HUGEPAGES_OFF &&
           doctor_number(doctor_read(doctor, NODE_PAGES, node, 2048)) <= 0 &&
           doctor_number(doctor_read(doctor, NODE_PAGES, node, 1048576)) <= 0;
}

void doctor_check_node(struct doctor *doctor, const struct card *card)
{
    int node = card->numa_node;
    /* Nodes need not be numbered in a row. */
    struct host_text nodes = doctor_read(doctor, NODES "/online");
    if (node < 0 || !strpbrk(nodes.text, ",-")) {
        doctor_report(doctor, "numa", SEVERITY_OK, "%s is equally near every CPU", card->address);
        return;
    }
    size_t earlier_findings = json_array_size(doctor->findings);
    check_workers(doctor, card);
    if (lacks_hugepages(doctor, node))
        doctor_prescribe(doctor_report(doctor, "numa", SEVERITY_WARNING,
                                       "%s is on NUMA node %d, which has no hugepages",
                                       card->address, node),
                         "echo 256 > " NODE_PAGES, node, 2048);
    if (json_array_size(doctor->findings) == earlier_findings)
        doctor_report(doctor, "numa", SEVERITY_OK,
                      "%s is on NUMA node %d, and no worker is pinned to another", card->address,
                      node);
}
