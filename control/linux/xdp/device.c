#include "control/linux/xdp/device.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/genetlink.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include "control/linux/xdp/query.h"
#include "shared/base/memory.h"

/* The "netdev" generic netlink family, which is newer than Debian 12's kernel headers. */
enum {
    COMMAND_GET_DEVICE = 1,
    ATTRIBUTE_IFINDEX = 1,
    ATTRIBUTE_XDP_FEATURES = 3,
    ATTRIBUTE_METADATA_FEATURES = 5,
    FEATURE_REDIRECT = 1 << 1,
    FEATURE_TRANSMIT = 1 << 2,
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

static bool find_family(struct netdev_family *family)
{
    struct netlink_query query;
    begin_generic_query(&query, GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
    mnl_attr_put_strz(query.header, CTRL_ATTR_FAMILY_NAME, "netdev");
    return netlink_query_run(&query, NETLINK_GENERIC, read_family, family);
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
        .native = flags & FEATURE_REDIRECT,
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

static int read_kind(const struct nlmsghdr *message, void *context)
{
    struct device_kind *kind = context;
    const struct nlattr *info =
        netlink_query_find(message, sizeof(struct ifinfomsg), IFLA_LINKINFO);
    const struct nlattr *name = info ? netlink_query_find_nested(info, IFLA_INFO_KIND) : NULL;
    snprintf(kind->name, sizeof(kind->name), "%s", name ? mnl_attr_get_str(name) : "");
    return MNL_CB_OK;
}

/* Linux moves a frame's tag into its socket buffer before it hands the frame from a lower device
 * to an upper one, whatever the offloads, and XDP cannot look there. The kinds listed have no lower
 * device, or take their frames out of a tunnel or a tag of their own. A NIC has no kind. */
bool device_hides_vlan_tags(unsigned ifindex, struct device_kind *kind)
{
    static const char *const safe[] = {"",       "veth",      "tun",    "dummy",
                                       "vlan",   "dsa",       "vxlan",  "geneve",
                                       "gretap", "ip6gretap", "erspan", "ip6erspan"};
    *kind = (struct device_kind){"unknown"};
    netlink_query_link(ifindex, read_kind, kind);
    for (size_t i = 0; i < COUNT_OF(safe); i++) {
        if (strcmp(kind->name, safe[i]) == 0)
            return false;
    }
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
        [OFFLOAD_RX_VLAN] = {ETHTOOL_GFLAGS, ETH_FLAG_RXVLAN},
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

bool device_keep_vlan_tags(int any_socket, const char *name)
{
    struct ethtool_value flags = {.cmd = ETHTOOL_GFLAGS};
    if (ethtool(any_socket, name, &flags) && (flags.data & ETH_FLAG_RXVLAN)) {
        flags = (struct ethtool_value){ETHTOOL_SFLAGS, flags.data & ~ETH_FLAG_RXVLAN};
        ethtool(any_socket, name, &flags);
    }
    return !device_has_offload(any_socket, name, OFFLOAD_RX_VLAN);
}
