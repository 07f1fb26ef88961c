#include "dataplane/forwarder/linux/device.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <string.h>
#include <unistd.h>

bool device_find(const char *name, struct device_link *link, struct error *error)
{
    if (!link_get(0, name, link))
        return error_set(error, "there is no device %s; \"ip link\" lists those that exist", name);
    if (!link->is_ethernet)
        return error_set(error, "%s is not an Ethernet device; name one that is", name);
    return true;
}

bool device_has_driver(const char *name, const char *driver)
{
    struct ethtool_drvinfo about = {.cmd = ETHTOOL_GDRVINFO};
    return link_ethtool(name, &about) && strcmp(about.driver, driver) == 0;
}

struct device_queues device_queues(const char *name)
{
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};

    if (!link_ethtool(name, &channels) || channels.rx_count + channels.combined_count == 0)
        return (struct device_queues){1, 1};
    return (struct device_queues){.receiving = channels.rx_count + channels.combined_count,
                                  .combined = channels.combined_count ?: 1};
}

/* On a device with no address, the reverse-path filter refuses every IPv4 source. */
bool device_mute(struct ledger_entry *entry, const struct device_link *link, struct error *error)
{
    for (enum device_setting sysctl = 0; sysctl < SETTING_SYSCTLS; sysctl++)
        if (!ledger_set(entry, link, sysctl, setting_muted_value(sysctl)))
            return error_set(error, "cannot set %s of %s (%s); set it to %u before starting",
                             setting_name(sysctl), link->name, strerror(errno),
                             setting_muted_value(sysctl));
    return true;
}

bool device_disable_offloads(struct ledger_entry *entry, const struct device_link *link)
{
    bool keeps_tags = ledger_set(entry, link, SETTING_RX_VLAN, false);
    bool keeps_frames = ledger_set(entry, link, SETTING_LRO, false);

    /* GRO stays on if it can be made to join nothing: a veth needs it to receive from XDP. */
    if (link->gro_max_size == LINK_NO_GRO_LIMIT ||
        !ledger_set(entry, link, SETTING_GRO_MAX_SIZE, 0))
        keeps_frames &= ledger_set(entry, link, SETTING_GRO, false);
    return keeps_tags && keeps_frames;
}

/* With no protocol the socket receives nothing. */
int device_hold(const struct device_link *link, struct error *error)
{
    struct sockaddr_ll address = {.sll_family = AF_PACKET, .sll_ifindex = (int)link->ifindex};
    struct packet_mreq request = {.mr_ifindex = (int)link->ifindex, .mr_type = PACKET_MR_PROMISC};
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

    if (fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof(address)) == 0 &&
        setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof(request)) == 0)
        return fd;
    error_format(error, "cannot open a packet socket on %s: %s", link->name, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

bool device_is_held(int hold)
{
    struct sockaddr_ll address = {0};
    return getsockname(hold, (struct sockaddr *)&address, &(socklen_t){sizeof(address)}) != 0 ||
           address.sll_ifindex > 0;
}
