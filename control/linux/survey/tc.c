/* Queueing disciplines and the filters on them. */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/pkt_sched.h>

#include "control/linux/survey/sources.h"
#include "shared/base/memory.h"

/* Where filters may hang, on a qdisc that does no harm by itself. */
struct parent {
    size_t port;
    uint32_t handle;
    enum direction direction;
};

struct qdiscs {
    struct findings *findings;
    struct parent *parents;
    size_t count, capacity;
};

struct filters {
    struct findings *findings;
    struct parent parent;
    unsigned families;
};

/* Handle 0 is what Linux attached by itself. The others are defaults that were named, and like it
 * act only on a full queue. */
static bool is_default(uint32_t handle, const char *kind)
{
    return handle == 0 || !strcmp(kind, "noqueue") || !strcmp(kind, "mq") ||
           !strcmp(kind, "pfifo_fast") || !strcmp(kind, "fq_codel");
}

static void add_parent(struct qdiscs *qdiscs, size_t port, uint32_t handle,
                       enum direction direction)
{
    APPEND(qdiscs->parents, qdiscs->count, qdiscs->capacity,
           (struct parent){port, handle, direction});
}

static bool take_qdisc(void *context, const struct nlmsghdr *message)
{
    struct qdiscs *qdiscs = context;
    struct attributes attributes;
    const struct tcmsg *qdisc = attributes_of_message(&attributes, message, sizeof *qdisc);
    size_t port = findings_position(qdiscs->findings, qdisc ? (uint32_t)qdisc->tcm_ifindex : 0);
    if (!qdisc || port == qdiscs->findings->count)
        return true;
    const char *kind = attribute_text(attributes.of[TCA_KIND]);
    if (qdisc->tcm_parent == TC_H_INGRESS) {
        add_parent(qdiscs, port, TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS), DIRECTION_IN);
        if (!strcmp(kind, "clsact"))
            add_parent(qdiscs, port, TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_EGRESS), DIRECTION_OUT);
    } else if (!is_default(qdisc->tcm_handle, kind)) {
        struct cause cause = cause_make(CAUSE_TC, "tc qdisc %s", kind);
        findings_add_port(qdiscs->findings, port, BOTH_FAMILIES, DIRECTION_OUT, &cause);
    } else if (qdisc->tcm_handle || qdisc->tcm_parent == TC_H_ROOT) {
        add_parent(qdiscs, port, qdisc->tcm_handle, DIRECTION_OUT);
    }
    return true;
}

static unsigned families_of_protocol(uint16_t ethertype)
{
    switch (ethertype) {
    case ETH_P_ALL:
        return BOTH_FAMILIES;
    case ETH_P_IP:
        return FAMILY_BIT(IP_V4);
    case ETH_P_IPV6:
        return FAMILY_BIT(IP_V6);
    default:
        return 0;
    }
}

static bool take_filter(void *context, const struct nlmsghdr *message)
{
    struct filters *filters = context;
    struct attributes attributes;
    const struct tcmsg *filter = attributes_of_message(&attributes, message, sizeof *filter);
    if (!filter)
        return true;
    enum direction direction = filters->parent.direction;
    unsigned families = families_of_protocol(ntohs(TC_H_MIN(filter->tcm_info)));
    struct cause cause =
        cause_make(CAUSE_TC, "tc %s filter %s", direction == DIRECTION_IN ? "ingress" : "egress",
                   attribute_text(attributes.of[TCA_KIND]));
    findings_add_port(filters->findings, filters->parent.port, families, direction, &cause);
    /* Linux announces the deletion of a last filter before it removes the classifier. */
    filters->findings->needs_polling |= families != 0;
    filters->families |= families;
    return filters->families != BOTH_FAMILIES;
}

static bool read_filters(struct bus *bus, struct findings *findings, struct parent parent)
{
    struct netlink_request request;
    struct tcmsg *header = bus_request(&request, RTM_GETTFILTER, sizeof *header);
    header->tcm_ifindex = (int)findings->ports[parent.port].ifindex;
    header->tcm_parent = parent.handle;
    return bus_dump(bus, &request, take_filter, &(struct filters){findings, parent, 0});
}

bool tc_read(struct buses *buses, struct findings *findings)
{
    struct netlink_request request;
    struct qdiscs qdiscs = {.findings = findings};
    bus_request(&request, RTM_GETQDISC, sizeof(struct tcmsg));
    bool whole = bus_dump(&buses->route, &request, take_qdisc, &qdiscs);
    for (size_t i = 0; whole && i < qdiscs.count; i++)
        whole = read_filters(&buses->route, findings, qdiscs.parents[i]);
    free(qdiscs.parents);
    return whole;
}
