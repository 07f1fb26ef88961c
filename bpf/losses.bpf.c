/* Counts the frames that are lost after the forwarding program has redirected them, which only the
 * kernel's tracepoints tell. They fire for every XDP program of the host, in any namespace.
 *
 * Two fire only on failure. xdp_devmap_xmit fires for each bulk of up to 16 frames, and is the one
 * place where a driver's refusal to send shows, so its program returns at once if all went well. */
#include <linux/errno.h>

#include "bpf/ports.bpf.h"

char program_license[] SEC("license") = "Dual MIT/GPL";

/* The members that are read of the kernel's structures. libbpf finds their offsets by name. */
#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct net {
    uint64_t net_cookie;
};

typedef struct {
    struct net *net;
} possible_net_t;

struct net_device {
    int ifindex;
    possible_net_t nd_net;
};

struct bpf_prog_aux {
    char name[BPF_OBJ_NAME_LEN];
};

struct bpf_prog {
    struct bpf_prog_aux *aux;
};
#pragma clang attribute pop

/* Each tracepoint's arguments, as its program gets them: a register apiece. */
struct bulk_sent {
    const struct net_device *from, *to;
    uint64_t sent, dropped, error;
};

struct redirect_failed {
    const struct net_device *from;
    const struct bpf_prog *program;
    uint64_t target, error, map_type, map_id, to_ifindex;
};

struct exception {
    const struct net_device *device;
    const struct bpf_prog *program;
    uint64_t action;
};

/* The port whose failed redirect this CPU has just counted. Most drivers go on to raise an
 * exception for the same frame. */
struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, uint32_t);
    __type(value, uint32_t);
} just_counted SEC(".maps");

PACKET_INLINE uint32_t port_numbered(uint32_t ifindex)
{
    const struct nexthop_records *shared = only_element(&records);
    return shared ? nexthop_find_port(shared, ifindex) : 0;
}

/* 0 for a device that is not one of this router's ports. */
PACKET_INLINE uint32_t port_of(const struct net_device *device)
{
    const struct program_settings *shared = only_element(&settings);
    return shared && device->nd_net.net->net_cookie == shared->namespace_cookie
               ? port_numbered(device->ifindex)
               : 0;
}

/* Whether the program's name begins with "spate_". */
PACKET_INLINE bool is_ours(const struct bpf_prog *program)
{
    const char *name = program->aux->name;
    return name[0] == 's' && name[1] == 'p' && name[2] == 'a' && name[3] == 't' && name[4] == 'e' &&
           name[5] == '_';
}

PACKET_INLINE bool runs_ours(uint32_t port)
{
    const struct program_settings *shared = only_element(&settings);
    return port && shared &&
           (shared->port_abilities[port % NEXTHOP_PORTS] & (PORT_RUNS_NATIVE | PORT_RUNS_GENERIC));
}

PACKET_INLINE void count(uint32_t port, enum redirect_loss loss, uint32_t frames)
{
    struct program_counters *own = only_element(&counters);
    struct port_traffic *of_port = element(&traffic, port);
    if (own && of_port) {
        own->lost[loss] += frames;
        of_port->lost[loss] += frames;
    }
}

PACKET_INLINE void count_refusal(uint32_t port, int error, uint32_t frames)
{
    struct program_settings *shared = only_element(&settings);
    if (!shared)
        return;
    struct port_refusal *refusal = &shared->port_refusals[port % NEXTHOP_PORTS];
    uint32_t cpu = bpf_get_smp_processor_id();
    if (!refusal->error || cpu < refusal->lowest_cpu)
        refusal->lowest_cpu = cpu;
    refusal->error = -error;
    if (error == -ENETDOWN)
        count(port, LOSS_LINK_DOWN, frames);
    else
        count(port, LOSS_REFUSED, frames);
}

/* A driver that has no room sends what it can, and reports no error. */
int spate_bulk_sent(const struct bulk_sent *event);
SEC("tp_btf/xdp_devmap_xmit") int spate_bulk_sent(const struct bulk_sent *event)
{
    uint32_t dropped = event->dropped;
    if (__builtin_expect(dropped == 0, 1) || !runs_ours(port_of(event->from)))
        return 0;
    uint32_t port = port_numbered(event->to->ifindex);
    int error = (int)event->error;
    if (error == 0 || error == -ENOSPC || error == -ENOBUFS || error == -EBUSY)
        count(port, LOSS_QUEUE_FULL, dropped);
    else
        count_refusal(port, error, dropped);
    return 0;
}

int spate_refused(const struct redirect_failed *event);
SEC("tp_btf/xdp_redirect_err") int spate_refused(const struct redirect_failed *event)
{
    uint32_t in_port = port_of(event->from);
    uint32_t *last = only_element(&just_counted);
    if (!last || !runs_ours(in_port))
        return 0;
    *last = in_port;
    count_refusal(port_numbered(event->to_ifindex), (int)event->error, 1);
    return 0;
}

/* In generic mode, a frame that finds the queue stopped is reported as the outgoing device's
 * XDP_TX. The forwarding program never returns that itself. */
int spate_exception(const struct exception *event);
SEC("tp_btf/xdp_exception") int spate_exception(const struct exception *event)
{
    uint32_t port = port_of(event->device);
    uint32_t *last = only_element(&just_counted);
    if (!last || !port || !is_ours(event->program))
        return 0;
    if ((uint32_t)event->action == XDP_TX)
        count(port, LOSS_QUEUE_FULL, 1);
    else if (*last != port)
        count(port, LOSS_DISCARDED, 1);
    *last = 0;
    return 0;
}
