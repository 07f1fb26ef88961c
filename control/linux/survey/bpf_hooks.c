/* BPF programs that neither tc nor nft lists. A kernel that refuses a question here either lacks
 * the hook, or lets nobody with our privileges use it. */
#include <bpf/bpf.h>
#include <netinet/in.h>
#include <unistd.h>

#include <linux/netfilter.h>

#include "control/linux/survey/effect.h"
#include "control/linux/survey/sources.h"

/* From Linux 6.4 and 6.6, which are newer than the headers that we build with. */
#define LINK_TYPE_NETFILTER 10
#define ATTACH_TCX_INGRESS 46
#define ATTACH_TCX_EGRESS 47

/* The start of struct bpf_link_info, for that type. */
struct netfilter_link {
    uint32_t type, id, program, padding;
    uint32_t family, hook;
};

static void read_tcx(struct findings *findings, size_t port, enum direction direction)
{
    bool in = direction == DIRECTION_IN;
    uint32_t count = 0;
    if (bpf_prog_query((int)findings->ports[port].ifindex,
                       in ? ATTACH_TCX_INGRESS : ATTACH_TCX_EGRESS, 0, NULL, NULL, &count) != 0 ||
        count == 0)
        return;
    struct cause cause =
        cause_make(CAUSE_BPF, "a BPF program on tcx %s", in ? "ingress" : "egress");
    findings_add_port(findings, port, BOTH_FAMILIES, direction, &cause);
}

/* Linux does not tell a link's namespace, so those of all namespaces count. */
static void read_link(struct findings *findings, uint32_t id)
{
    int descriptor = bpf_link_get_fd_by_id(id);
    if (descriptor < 0)
        return;
    struct netfilter_link link = {0};
    uint32_t size = sizeof link;
    if (bpf_obj_get_info_by_fd(descriptor, &link, &size) == 0 && link.type == LINK_TYPE_NETFILTER &&
        hook_sees_transit(link.hook)) {
        struct cause cause = cause_make(CAUSE_BPF, "BPF link %u on a netfilter hook", id);
        findings_add_families(findings, FAMILY_BIT(link.family == NFPROTO_IPV6 ? IP_V6 : IP_V4),
                              &cause);
    }
    close(descriptor);
}

bool bpf_hooks_read(struct buses *buses, struct findings *findings)
{
    (void)buses;
    for (size_t port = 0; port < findings->count; port++) {
        read_tcx(findings, port, DIRECTION_IN);
        read_tcx(findings, port, DIRECTION_OUT);
    }
    for (uint32_t id = 0; bpf_link_get_next_id(id, &id) == 0;)
        read_link(findings, id);
    return true;
}
