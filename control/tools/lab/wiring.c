#include "control/tools/lab/wiring.h"

#include "control/tools/lab/process.h"
#include "control/tools/lab/segments.h"
#include "shared/base/memory.h"

#include <errno.h>
#include <glob.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Linux delays a veth's carrier events by up to a second if both ends have the same index. */
#define FAR_INDEX 100000
#define ONE_QUEUE "numtxqueues 1 numrxqueues 1"

struct setting {
    const char *name, *value;
};

static struct setting router_settings[] = {
    {"ipv4/ip_forward", "1"},
    {"ipv4/conf/all/rp_filter", "0"},
    {"ipv4/conf/default/rp_filter", "0"},
    {"ipv4/fib_multipath_hash_policy", "1"},
    {"ipv4/icmp_ratelimit", "0"},
    {"ipv6/conf/all/forwarding", "1"},
    {"ipv6/conf/all/accept_dad", "0"},
    {"ipv6/conf/default/accept_dad", "0"},
    {"ipv6/conf/all/keep_addr_on_down", "1"},
    {"ipv6/fib_multipath_hash_policy", "1"},
    {"ipv6/icmp/ratelimit", "0"},
    {0},
};

static struct setting host_settings[] = {
    {"ipv4/ip_forward", "0"},          {"ipv4/icmp_ratelimit", "0"},
    {"ipv6/conf/all/accept_dad", "0"}, {"ipv6/conf/default/accept_dad", "0"},
    {"ipv6/icmp/ratelimit", "0"},      {0},
};

/* A wire says nothing of its own, and judges no frame. */
static struct setting wire_settings[] = {
    {"ipv6/conf/all/disable_ipv6", "1"},      {"ipv6/conf/default/disable_ipv6", "1"},
    {"bridge/bridge-nf-call-arptables", "0"}, {"bridge/bridge-nf-call-iptables", "0"},
    {"bridge/bridge-nf-call-ip6tables", "0"}, {0},
};

/* A setting that this kernel lacks needs no changing. */
static bool apply_settings(void *settings)
{
    for (const struct setting *setting = settings; setting->name; setting++) {
        FILE *file = fopen(rundir_path("/proc/sys/net", setting->name).text, "we");
        if (!file && errno != ENOENT)
            return false;
        if (file) {
            fputs(setting->value, file);
            fclose(file);
        }
    }
    return true;
}

static bool set_offload(int control, const char *device, uint32_t command, bool on)
{
    struct ethtool_value value = {.cmd = command, .data = on};
    struct ifreq request = {.ifr_data = (char *)&value};
    snprintf(request.ifr_name, sizeof(request.ifr_name), "%.15s", device);
    return ioctl(control, SIOCETHTOOL, &request) == 0;
}

/* A veth leaves checksums for a NIC that is not there to finish. It takes frames from XDP only
 * with GRO on, and its peer learns of that only if it is up at the time. */
static bool set_offloads(void *faces_router)
{
    int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct if_nameindex *devices = if_nameindex();
    bool done = control >= 0 && devices;
    for (struct if_nameindex *device = devices; done && device->if_name; device++) {
        if (strcmp(device->if_name, "lo") == 0)
            continue;
        done = set_offload(control, device->if_name, ETHTOOL_STXCSUM, false) &&
               set_offload(control, device->if_name, ETHTOOL_SGRO, *(const bool *)faces_router);
    }
    if (devices)
        if_freenameindex(devices);
    close(control);
    return done;
}

/* The batch brings up every veth in the namespace. */
static bool raise_veths(struct batch *batch, struct lab_name namespace, bool faces_router,
                        struct error *error)
{
    return batch_run(batch, namespace.text, error) &&
           process_visit(namespace.text, set_offloads, &faces_router, error);
}

static bool add_namespaces(const struct lab *lab, struct error *error)
{
    struct batch batch;
    batch_open(&batch);
    fprintf(batch.lines, "netns add %s\n", plan_wire_namespace(lab).text);
    for (uint32_t router = 0; router < lab->topology->router_count; router++)
        fprintf(batch.lines, "netns add %s\nnetns add %s\n",
                plan_router_namespace(lab, router).text, plan_host_namespace(lab, router).text);
    return batch_run(&batch, NULL, error);
}

static struct lab_name bridge_name(uint32_t segment)
{
    struct lab_name name;
    snprintf(name.text, sizeof(name.text), "wire%u", segment + 1);
    return name;
}

/* The veth on the bridge. */
static struct lab_name end_name(const struct lab *lab, uint32_t end)
{
    struct lab_name name;
    snprintf(name.text, sizeof(name.text), "end%u-%u", lab->ends[end].segment + 1,
             end - segment_of(lab, end)->first_end);
    return name;
}

static bool add_veths(const struct lab *lab, uint32_t router, struct error *error)
{
    struct batch batch;
    batch_open(&batch);
    struct lab_port port;
    for (size_t cursor = 0; plan_next_port(lab, router, &cursor, &port);) {
        if (port.end == LAB_HOST_END)
            fprintf(batch.lines, "link add " LAB_HOST_INTERFACE " index %d netns %s", FAR_INDEX,
                    plan_host_namespace(lab, router).text);
        else
            fprintf(batch.lines, "link add %s index %u netns %s", end_name(lab, port.end).text,
                    FAR_INDEX + port.end, plan_wire_namespace(lab).text);
        fprintf(batch.lines, " " ONE_QUEUE " type veth peer name %s netns %s " ONE_QUEUE,
                port.device.text, plan_router_namespace(lab, router).text);
        /* The highest address breaks a tie for DIS, which should fall the same way every time,
         * and to FRR, which may not notice that another DIS is gone. */
        if (port.end != LAB_HOST_END && segment_of(lab, port.end)->lan)
            fprintf(batch.lines, " address 02:00:%02x:%02x:%02x:%02x",
                    lab->kinds[router] == LAB_FRR, port.end >> 16, port.end >> 8 & 255,
                    port.end & 255);
        fputc('\n', batch.lines);
    }
    return batch_run(&batch, plan_router_namespace(lab, router).text, error);
}

static bool raise_router(const struct lab *lab, uint32_t router, struct error *error)
{
    struct batch batch;
    batch_open(&batch);
    fprintf(batch.lines, "link set lo up\n");
    struct lab_port port;
    for (size_t cursor = 0; plan_next_port(lab, router, &cursor, &port);)
        fprintf(batch.lines, "link set dev %s up\n", port.device.text);
    return raise_veths(&batch, plan_router_namespace(lab, router), false, error);
}

static bool raise_host(const struct lab *lab, uint32_t router, struct error *error)
{
    struct batch batch;
    batch_open(&batch);
    fprintf(batch.lines, "link set lo up\nlink set " LAB_HOST_INTERFACE " up\n");
    struct lab_port gateway = plan_host_port(lab, router);
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        struct ip_prefix address = plan_host_address(router, family);
        fprintf(batch.lines, "address add %s dev " LAB_HOST_INTERFACE "\n",
                ip_prefix_text(&address).text);
        fprintf(batch.lines, "route add %s via %s\n", family == IP_V4 ? "0.0.0.0/0" : "::/0",
                ip_address_text(&gateway.addresses[family].address).text);
    }
    return raise_veths(&batch, plan_host_namespace(lab, router), true, error);
}

/* Settings come first, since a device takes the defaults that stand when it is made. */
static bool add_site(const struct lab *lab, uint32_t router, struct error *error)
{
    return process_visit(plan_router_namespace(lab, router).text, apply_settings, router_settings,
                         error) &&
           process_visit(plan_host_namespace(lab, router).text, apply_settings, host_settings,
                         error) &&
           add_veths(lab, router, error) && raise_router(lab, router, error) &&
           raise_host(lab, router, error);
}

static bool set_up(int control, const char *device, bool up)
{
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof(request.ifr_name), "%.15s", device);
    if (ioctl(control, SIOCGIFFLAGS, &request) != 0)
        return false;
    request.ifr_flags = (short)(up ? request.ifr_flags | IFF_UP : request.ifr_flags & ~IFF_UP);
    return ioctl(control, SIOCSIFFLAGS, &request) == 0;
}

/* A silent link's bridge is down, and a LAN's silent end is off its bridge. */
static bool set_silence(int control, const struct lab *lab, uint32_t end)
{
    struct lab_name bridge = bridge_name(lab->ends[end].segment);
    bool silent = lab->ends[end].state == END_SILENT;
    if (!segment_of(lab, end)->lan)
        return set_up(control, bridge.text, !silent);
    struct ifreq request = {.ifr_ifindex = (int)(FAR_INDEX + end)};
    snprintf(request.ifr_name, sizeof(request.ifr_name), "%.15s", bridge.text);
    int already_so = silent ? EINVAL : EBUSY;
    return ioctl(control, silent ? SIOCBRDELIF : SIOCBRADDIF, &request) == 0 || errno == already_so;
}

struct adjustment {
    const struct lab *lab;
    const bool *chosen;
};

/* No program is started for this, whose delay would count as time to converge. */
static bool adjust_ends(void *context)
{
    const struct adjustment *adjustment = context;
    const struct lab *lab = adjustment->lab;
    int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool done = control >= 0;
    for (uint32_t end = 0; done && end < lab->end_count; end++)
        if (!adjustment->chosen || adjustment->chosen[end])
            done = set_silence(control, lab, end) &&
                   set_up(control, end_name(lab, end).text, plan_has_carrier(lab, end));
    close(control);
    return done;
}

bool wiring_apply(const struct lab *lab, const bool *chosen, struct error *error)
{
    return process_visit(plan_wire_namespace(lab).text, adjust_ends,
                         &(struct adjustment){lab, chosen}, error);
}

/* Even a link that starts cut is up at first, for the sake of its offloads. */
static bool raise_wires(const struct lab *lab, struct error *error)
{
    struct batch batch;
    batch_open(&batch);
    for (uint32_t segment = 0; segment < lab->segment_count; segment++) {
        struct lab_name bridge = bridge_name(segment);
        fprintf(batch.lines, "link add %s up type bridge mcast_snooping 0\n", bridge.text);
        for (uint32_t end = NO_END; next_end(&lab->segments[segment], &end);)
            fprintf(batch.lines, "link set %s master %s up\n", end_name(lab, end).text,
                    bridge.text);
    }
    return raise_veths(&batch, plan_wire_namespace(lab), true, error) &&
           wiring_apply(lab, NULL, error);
}

bool wiring_build(const struct lab *lab, struct error *error)
{
    if (!add_namespaces(lab, error) ||
        !process_visit(plan_wire_namespace(lab).text, apply_settings, wire_settings, error))
        return false;
    for (uint32_t router = 0; router < lab->topology->router_count; router++) {
        if (process_interrupted())
            return error_set(error, "interrupted");
        if (!add_site(lab, router, error))
            return false;
    }
    return raise_wires(lab, error);
}

bool wiring_remove(const struct lab *lab, struct error *error)
{
    if (!process_kill_all(lab->prefix, true, error))
        return false;
    char *pattern = xasprintf(NAMESPACE_FOLDER "/%s*", lab->prefix);
    glob_t matches = {0};
    glob(pattern, 0, NULL, &matches);
    struct batch batch;
    batch_open(&batch);
    for (size_t i = 0; i < matches.gl_pathc; i++)
        fprintf(batch.lines, "netns delete %s\n", strrchr(matches.gl_pathv[i], '/') + 1);
    globfree(&matches);
    free(pattern);
    return batch_run(&batch, NULL, error);
}
