#include "shared/device/setting.h"

#include "shared/device/hook.h"

#include <fcntl.h>
#include <linux/ethtool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const struct {
    const char *name;
    const char *family; /* of a sysctl */
    uint32_t muted;
} settings[SETTING_COUNT] = {
    [SETTING_DISABLE_IPV6] = {"disable_ipv6", "ipv6", 1},
    [SETTING_RP_FILTER] = {"rp_filter", "ipv4", 1},
    [SETTING_ARP_IGNORE] = {"arp_ignore", "ipv4", 8},
    [SETTING_FORWARDING] = {"forwarding", "ipv4", 0},
    [SETTING_RX_VLAN] = {.name = "rxvlan"},
    [SETTING_LRO] = {.name = "lro"},
    [SETTING_GRO] = {.name = "gro"},
    [SETTING_GRO_MAX_SIZE] = {.name = "gro_max_size"},
    [SETTING_PROMISCUOUS] = {.name = "promisc"},
    [SETTING_MTU] = {.name = "mtu"},
    [SETTING_XDP_PROGRAM] = {.name = "xdp"},
};

const char *setting_name(enum device_setting setting)
{
    return settings[setting].name;
}

uint32_t setting_muted_value(enum device_setting sysctl)
{
    return settings[sysctl].muted;
}

static int open_sysctl(const char *device, enum device_setting sysctl, int mode)
{
    char path[96];

    snprintf(path, sizeof(path), "/proc/sys/net/%s/conf/%s/%s", settings[sysctl].family, device,
             settings[sysctl].name);
    return open(path, mode | O_CLOEXEC);
}

bool setting_read_sysctl(const char *device, enum device_setting sysctl, uint32_t *value)
{
    char text[16] = "";
    int fd = open_sysctl(device, sysctl, O_RDONLY);

    if (fd < 0)
        return false;
    bool good = read(fd, text, sizeof(text) - 1) > 0;
    close(fd);
    *value = (uint32_t)strtol(text, NULL, 10);
    return good;
}

static bool write_sysctl(const char *device, enum device_setting sysctl, uint32_t value)
{
    int fd = open_sysctl(device, sysctl, O_WRONLY);

    if (fd < 0)
        return false;
    bool good = dprintf(fd, "%d\n", (int)value) > 0;
    close(fd);
    return good;
}

/* An offload is some bits of a word that ethtool gets and sets. */
struct offload {
    uint32_t get, set, bits;
};

static struct offload offload_of(enum device_setting setting)
{
    if (setting == SETTING_GRO)
        return (struct offload){ETHTOOL_GGRO, ETHTOOL_SGRO, 1};
    return (struct offload){ETHTOOL_GFLAGS, ETHTOOL_SFLAGS,
                            setting == SETTING_LRO ? ETH_FLAG_LRO : ETH_FLAG_RXVLAN};
}

static bool read_offload(const char *device, struct offload offload, uint32_t *value)
{
    struct ethtool_value word = {.cmd = offload.get};
    bool good = link_ethtool(device, &word);

    *value = (word.data & offload.bits) != 0;
    return good;
}

static bool write_offload(const char *device, struct offload offload, bool on)
{
    struct ethtool_value word = {.cmd = offload.get};

    if (!link_ethtool(device, &word))
        return false;
    word.cmd = offload.set;
    word.data = on ? word.data | offload.bits : word.data & ~offload.bits;
    return link_ethtool(device, &word);
}

bool setting_read(const struct device_link *link, enum device_setting setting, uint32_t *value)
{
    switch (setting) {
    case SETTING_RX_VLAN:
    case SETTING_LRO:
    case SETTING_GRO:
        return read_offload(link->name, offload_of(setting), value);
    case SETTING_GRO_MAX_SIZE:
        *value = link->gro_max_size;
        return true;
    case SETTING_PROMISCUOUS:
        *value = link->promiscuous;
        return true;
    case SETTING_MTU:
        *value = link->mtu;
        return true;
    case SETTING_XDP_PROGRAM:
        *value = link->xdp_program;
        return true;
    default:
        return setting_read_sysctl(link->name, setting, value);
    }
}

bool setting_write(const struct device_link *link, enum device_setting setting, uint32_t value)
{
    switch (setting) {
    case SETTING_RX_VLAN:
    case SETTING_LRO:
    case SETTING_GRO:
        return write_offload(link->name, offload_of(setting), value);
    case SETTING_GRO_MAX_SIZE:
        return link_set_gro_max_size(link->ifindex, value);
    case SETTING_PROMISCUOUS:
        return link_set_promiscuous(link->ifindex, value);
    case SETTING_MTU:
        return link_set_mtu(link->ifindex, value);
    case SETTING_XDP_PROGRAM:
        return hook_clear(link);
    default:
        return write_sysctl(link->name, setting, value);
    }
}
