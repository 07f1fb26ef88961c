#include "control/linux/xdp/device.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/genetlink.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "control/linux/xdp/query.h"
#include "shared/base/memory.h"

/* The "netdev" generic netlink family, which is newer than Debian 12's kernel headers. */
enum {
    COMMAND_GET_DEVICE = 1,
    ATTRIBUTE_IFINDEX = 1,
    ATTRIBUTE_XDP_FEATURES = 3,
    ATTRIBUTE_METADATA_FEATURES = 5,
    FEATURE_BASIC = 1 << 0,
    FEATURE_REDIRECT = 1 << 1,
    FEATURE_TRANSMIT = 1 << 2,
    FEATURE_RECEIVE_FRAGMENTS = 1 << 5,
    FEATURE_TRANSMIT_FRAGMENTS = 1 << 6,
    METADATA_VLAN_TAG = 1 << 2
};

struct netdev_family {
    uint16_t id;
    uint32_t change_group;
};

static int read_family(const struct nlmsghdr *message, void *context)
{
    struct netdev_family *family = context;
    const struct nlattr *id = netlink_query_find(message, GENL_HDRLEN, CTRL_ATTR_FAMILY_ID);
    const struct nlattr *groups = netlink_query_find(message, GENL_HDRLEN, CTRL_ATTR_MCAST_GROUPS);
    if (!id || !groups)
        return MNL_CB_ERROR;
    family->id = mnl_attr_get_u16(id);

    const struct nlattr *group;
    mnl_attr_for_each_nested(group, groups) {
        const struct nlattr *name = netlink_query_find_nested(group, CTRL_ATTR_MCAST_GRP_NAME);
        const struct nlattr *number = netlink_query_find_nested(group, CTRL_ATTR_MCAST_GRP_ID);
        if (name && number && strcmp(mnl_attr_get_str(name), "mgmt") == 0)
            family->change_group = mnl_attr_get_u32(number);
    }
    return MNL_CB_OK;
}

static void begin_generic_query(struct netlink_query *query, uint16_t family, uint8_t command)
{
    struct genlmsghdr *header = netlink_query_begin(query, family, GENL_HDRLEN);
    header->cmd = command;
    header->version = 1;
}

/* The family is built in or absent. A kernel that lacks it runs modprobe each time it is asked. */
static bool find_family(struct netdev_family *family)
{
    static _Thread_local struct netdev_family found;
    static _Thread_local bool answered;
    if (!answered) {
        struct netlink_query query;
        begin_generic_query(&query, GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
        mnl_attr_put_strz(query.header, CTRL_ATTR_FAMILY_NAME, "netdev");
        answered =
            netlink_query_run(&query, NETLINK_GENERIC, read_family, &found) || errno == ENOENT;
    }
    *family = found;
    return found.id != 0;
}

static uint64_t flags_of(const struct nlmsghdr *message, uint16_t type)
{
    const struct nlattr *flags = netlink_query_find(message, GENL_HDRLEN, type);
    return flags ? mnl_attr_get_u64(flags) : 0;
}

static int read_features(const struct nlmsghdr *message, void *context)
{
    uint64_t flags = flags_of(message, ATTRIBUTE_XDP_FEATURES);
    *(struct device_features *)context = (struct device_features){
        .known = true,
        .runs_programs = flags & FEATURE_BASIC,
        .native = flags & FEATURE_REDIRECT,
        .receives_fragments = flags & FEATURE_RECEIVE_FRAGMENTS,
        .takes_redirects = flags & FEATURE_TRANSMIT,
        .takes_fragments = flags & FEATURE_TRANSMIT_FRAGMENTS,
        .shows_vlan_tag = flags_of(message, ATTRIBUTE_METADATA_FEATURES) & METADATA_VLAN_TAG,
    };
    return MNL_CB_OK;
}

struct device_features device_features(unsigned ifindex)
{
    struct device_features features = {0};
    struct netdev_family family = {0};
    if (find_family(&family)) {
        struct netlink_query query;
        begin_generic_query(&query, family.id, COMMAND_GET_DEVICE);
        mnl_attr_put_u32(query.header, ATTRIBUTE_IFINDEX, ifindex);
        netlink_query_run(&query, NETLINK_GENERIC, read_features, &features);
    }
    return features;
}

struct mnl_socket *device_features_watch(void)
{
    struct netdev_family family = {0};
    if (!find_family(&family))
        return NULL;
    struct mnl_socket *socket = mnl_socket_open2(NETLINK_GENERIC, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (!socket)
        return NULL;
    if (mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID) < 0 ||
        mnl_socket_setsockopt(socket, NETLINK_ADD_MEMBERSHIP, &family.change_group,
                              sizeof(family.change_group)) < 0) {
        mnl_socket_close(socket);
        return NULL;
    }
    return socket;
}

bool device_features_changed(struct mnl_socket *watch, unsigned *ifindex)
{
    _Alignas(struct nlmsghdr) char buffer[1024];
    *ifindex = 0;
    if (mnl_socket_recvfrom(watch, buffer, sizeof(buffer)) < 0)
        return errno == ENOBUFS || errno == ENOSPC;
    const struct nlattr *device =
        netlink_query_find((void *)buffer, GENL_HDRLEN, ATTRIBUTE_IFINDEX);
    if (device)
        *ifindex = mnl_attr_get_u32(device);
    return true;
}

static bool ethtool(int any_socket, const char *name, void *command)
{
    struct ifreq request = {.ifr_data = command};
    snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
    return ioctl(any_socket, SIOCETHTOOL, &request) == 0;
}

bool device_has_offload(int any_socket, const char *name, enum device_offload offload)
{
    static const struct ethtool_value questions[] = {
        [OFFLOAD_TX_CHECKSUM] = {ETHTOOL_GTXCSUM, UINT32_MAX},
        [OFFLOAD_GRO] = {ETHTOOL_GGRO, UINT32_MAX},
        [OFFLOAD_TX_VLAN] = {ETHTOOL_GFLAGS, ETH_FLAG_TXVLAN},
    };
    struct ethtool_value answer = {.cmd = questions[offload].cmd};
    return ethtool(any_socket, name, &answer) && (answer.data & questions[offload].data);
}

bool device_is_veth(int any_socket, const char *name)
{
    struct ethtool_drvinfo info = {.cmd = ETHTOOL_GDRVINFO};
    return ethtool(any_socket, name, &info) && strcmp(info.driver, "veth") == 0;
}

/* ---- Offloads by name ---- */

enum {
    MOST_BLOCKS = 8 /* of 32 offloads; Linux has 2 */
};

/* Linux numbers its offloads as it likes, and alike for every device. */
struct offload_bits {
    uint32_t blocks;
    uint32_t stripping[MOST_BLOCKS], merging[MOST_BLOCKS];
};

static void find_offload_bits(int any_socket, const char *name, struct offload_bits *bits)
{
    /* Linux writes as many names as it has, whatever room there is. */
    struct ethtool_sset_info *sizes = xcalloc(1, sizeof(*sizes) + sizeof(uint32_t));
    *sizes = (struct ethtool_sset_info){ETHTOOL_GSSET_INFO, .sset_mask = 1 << ETH_SS_FEATURES};
    uint32_t count = ethtool(any_socket, name, sizes) && sizes->sset_mask ? sizes->data[0] : 0;
    free(sizes);
    struct ethtool_gstrings *names = xcalloc(1, sizeof(*names) + (size_t)count * ETH_GSTRING_LEN);
    *names = (struct ethtool_gstrings){ETHTOOL_GSTRINGS, ETH_SS_FEATURES, count};
    if (count && count <= MOST_BLOCKS * 32 && ethtool(any_socket, name, names)) {
        bits->blocks = (count + 31) / 32;
        for (size_t i = 0; i < count; i++) {
            const char *each = (const char *)names->data + i * ETH_GSTRING_LEN;
            if (!strcmp(each, "rx-vlan-hw-parse") || !strcmp(each, "rx-vlan-stag-hw-parse"))
                bits->stripping[i / 32] |= 1U << i % 32;
            if (!strcmp(each, "rx-lro") || !strcmp(each, "rx-gro-hw"))
                bits->merging[i / 32] |= 1U << i % 32;
        }
    }
    free(names);
}

static const struct offload_bits *offload_bits(int any_socket, const char *name)
{
    static _Thread_local struct offload_bits bits;
    if (!bits.blocks)
        find_offload_bits(any_socket, name, &bits);
    return &bits;
}

static bool read_offloads(int any_socket, struct device_facts *facts)
{
    const struct offload_bits *bits = offload_bits(any_socket, facts->name);
    struct ethtool_gfeatures *state =
        xcalloc(1, sizeof(*state) + MOST_BLOCKS * sizeof(state->features[0]));
    *state = (struct ethtool_gfeatures){ETHTOOL_GFEATURES, bits->blocks};
    bool told = bits->blocks && ethtool(any_socket, facts->name, state);
    for (uint32_t i = 0; told && i < bits->blocks; i++) {
        const struct ethtool_get_features_block *block = &state->features[i];
        facts->strips_tags |= (block->active & bits->stripping[i]) != 0;
        facts->must_strip_tags |= (block->active & ~block->available & bits->stripping[i]) != 0;
        facts->merges |= (block->active & bits->merging[i]) != 0;
    }
    free(state);
    return told;
}

static void turn_off(int any_socket, const char *name, uint32_t blocks, const uint32_t *which)
{
    struct ethtool_sfeatures *request =
        xcalloc(1, sizeof(*request) + blocks * sizeof(request->features[0]));
    *request = (struct ethtool_sfeatures){ETHTOOL_SFEATURES, blocks};
    for (uint32_t i = 0; i < blocks; i++)
        request->features[i].valid = which[i];
    ethtool(any_socket, name, request);
    free(request);
}

void device_stop_stripping(int any_socket, const char *name)
{
    const struct offload_bits *bits = offload_bits(any_socket, name);
    turn_off(any_socket, name, bits->blocks, bits->stripping);
}

void device_stop_merging(int any_socket, const char *name)
{
    const struct offload_bits *bits = offload_bits(any_socket, name);
    turn_off(any_socket, name, bits->blocks, bits->merging);
}

/* ---- All the facts ---- */

static uint32_t number_of(const struct nlmsghdr *link, uint16_t type)
{
    const struct nlattr *number = netlink_query_find(link, sizeof(struct ifinfomsg), type);
    return number ? mnl_attr_get_u32(number) : 0;
}

static int read_link(const struct nlmsghdr *message, void *context)
{
    struct device_facts *facts = context;
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    const struct nlattr *name = netlink_query_find(message, sizeof(*link), IFLA_IFNAME);
    const struct nlattr *carrier = netlink_query_find(message, sizeof(*link), IFLA_CARRIER);
    const struct nlattr *info = netlink_query_find(message, sizeof(*link), IFLA_LINKINFO);
    const struct nlattr *kind = info ? netlink_query_find_nested(info, IFLA_INFO_KIND) : NULL;
    snprintf(facts->name, sizeof(facts->name), "%s", name ? mnl_attr_get_str(name) : "");
    snprintf(facts->kind, sizeof(facts->kind), "%s", kind ? mnl_attr_get_str(kind) : "");
    facts->mtu = number_of(message, IFLA_MTU);
    facts->min_mtu = number_of(message, IFLA_MIN_MTU);
    facts->max_mtu = number_of(message, IFLA_MAX_MTU);
    facts->master = number_of(message, IFLA_MASTER);
    facts->carrier_changes = number_of(message, IFLA_CARRIER_CHANGES);
    facts->up = link->ifi_flags & IFF_UP;
    facts->carrier = facts->up && carrier && mnl_attr_get_u8(carrier);
    return MNL_CB_OK;
}

bool device_read_facts(int any_socket, unsigned ifindex, struct device_facts *facts)
{
    int cpus = libbpf_num_possible_cpus();
    *facts = (struct device_facts){.cpus = cpus > 0 ? (uint32_t)cpus : 1,
                                   .online_cpus = (uint32_t)get_nprocs(),
                                   .page_size = (uint32_t)getpagesize()};
    if (!netlink_query_link(ifindex, read_link, facts) || !read_offloads(any_socket, facts))
        return false;
    struct ethtool_drvinfo info = {.cmd = ETHTOOL_GDRVINFO};
    if (ethtool(any_socket, facts->name, &info))
        snprintf(facts->driver, sizeof(facts->driver), "%.31s", info.driver);
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
    if (ethtool(any_socket, facts->name, &channels)) {
        facts->channels = channels.combined_count + channels.rx_count;
        facts->max_channels = MAX(channels.max_combined, channels.max_rx);
    }
    facts->features = device_features(ifindex);
    return true;
}
