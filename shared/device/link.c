#include "shared/device/link.h"

#include "shared/base/memory.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/if.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

struct request {
    _Alignas(struct nlmsghdr) char bytes[256];
};

static struct nlmsghdr *request_start(struct request *request, uint16_t type, uint32_t ifindex)
{
    memset(request, 0, sizeof(*request));
    struct nlmsghdr *message = mnl_nlmsg_put_header(request->bytes);
    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | (type == RTM_GETLINK ? 0 : NLM_F_ACK);
    struct ifinfomsg *header = mnl_nlmsg_put_extra_header(message, sizeof(*header));
    header->ifi_index = (int)ifindex;
    return message;
}

/* Alternative names can make an answer of any length. */
static bool read_answer(int fd, mnl_cb_t parse, void *result)
{
    ssize_t length = TEMP_FAILURE_RETRY(recv(fd, NULL, 0, MSG_PEEK | MSG_TRUNC));

    if (length <= 0)
        return false;
    void *answer = xcalloc(1, (size_t)length);
    bool good = recv(fd, answer, (size_t)length, 0) == length &&
                mnl_cb_run(answer, (size_t)length, 0, 0, parse, result) != MNL_CB_ERROR;
    free(answer);
    return good;
}

static bool request_send(const struct nlmsghdr *message, mnl_cb_t parse, void *result)
{
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);

    if (fd < 0)
        return false;
    bool good = send(fd, message, message->nlmsg_len, 0) > 0 && read_answer(fd, parse, result);
    close(fd);
    return good;
}

static int parse_xdp_attribute(const struct nlattr *attribute, void *result)
{
    struct device_link *link = result;
    uint16_t type = mnl_attr_get_type(attribute);

    if (type == IFLA_XDP_DRV_PROG_ID || type == IFLA_XDP_SKB_PROG_ID) {
        link->xdp_program = mnl_attr_get_u32(attribute);
        link->xdp_is_generic = type == IFLA_XDP_SKB_PROG_ID;
    }
    return MNL_CB_OK;
}

static int parse_info_attribute(const struct nlattr *attribute, void *result)
{
    struct device_link *link = result;

    if (mnl_attr_get_type(attribute) == IFLA_INFO_KIND)
        snprintf(link->kind, sizeof(link->kind), "%s", mnl_attr_get_str(attribute));
    return MNL_CB_OK;
}

static int parse_attribute(const struct nlattr *attribute, void *result)
{
    struct device_link *link = result;
    uint16_t type = mnl_attr_get_type(attribute);

    if (type == IFLA_IFNAME)
        snprintf(link->name, sizeof(link->name), "%s", mnl_attr_get_str(attribute));
    else if (type == IFLA_PROMISCUITY)
        link->takes_any_address = mnl_attr_get_u32(attribute) > 0;
    else if (type == IFLA_MTU)
        link->mtu = mnl_attr_get_u32(attribute);
    else if (type == IFLA_ADDRESS && mnl_attr_get_payload_len(attribute) == sizeof(link->mac))
        memcpy(&link->mac, mnl_attr_get_payload(attribute), sizeof(link->mac));
    else if (type == IFLA_GRO_MAX_SIZE)
        link->gro_max_size = mnl_attr_get_u32(attribute);
    else if (type == IFLA_LINKINFO)
        return mnl_attr_parse_nested(attribute, parse_info_attribute, link);
    else if (type == IFLA_XDP)
        return mnl_attr_parse_nested(attribute, parse_xdp_attribute, link);
    return MNL_CB_OK;
}

static int parse_link(const struct nlmsghdr *message, void *result)
{
    const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
    struct device_link *link = result;

    *link = (struct device_link){.ifindex = (uint32_t)header->ifi_index,
                                 .is_ethernet = header->ifi_type == ARPHRD_ETHER,
                                 .up = header->ifi_flags & IFF_UP,
                                 .carrier = header->ifi_flags & IFF_LOWER_UP,
                                 .promiscuous = header->ifi_flags & IFF_PROMISC,
                                 .gro_max_size = LINK_NO_GRO_LIMIT};
    return mnl_attr_parse(message, sizeof(*header), parse_attribute, link);
}

bool link_get(uint32_t ifindex, const char *name, struct device_link *link)
{
    struct request request;
    struct nlmsghdr *message = request_start(&request, RTM_GETLINK, ifindex);

    *link = (struct device_link){0};
    if (!ifindex && strlen(name) >= IF_NAMESIZE) {
        errno = ENODEV;
        return false;
    }
    if (!ifindex)
        mnl_attr_put_strz(message, IFLA_IFNAME, name);
    mnl_attr_put_u32(message, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    return request_send(message, parse_link, link);
}

static bool set_flag(uint32_t ifindex, unsigned flag, bool on)
{
    struct request request;
    struct nlmsghdr *message = request_start(&request, RTM_SETLINK, ifindex);
    struct ifinfomsg *header = mnl_nlmsg_get_payload(message);

    header->ifi_change = flag;
    header->ifi_flags = on ? flag : 0;
    return request_send(message, NULL, NULL);
}

bool link_set_up(uint32_t ifindex)
{
    return set_flag(ifindex, IFF_UP, true);
}

bool link_set_promiscuous(uint32_t ifindex, bool on)
{
    return set_flag(ifindex, IFF_PROMISC, on);
}

static bool set_attribute(uint32_t ifindex, uint16_t type, const void *value, size_t size)
{
    struct request request;
    struct nlmsghdr *message = request_start(&request, RTM_SETLINK, ifindex);

    mnl_attr_put(message, type, size, value);
    return request_send(message, NULL, NULL);
}

bool link_set_mtu(uint32_t ifindex, uint32_t mtu)
{
    return set_attribute(ifindex, IFLA_MTU, &mtu, sizeof(mtu));
}

bool link_set_mac(uint32_t ifindex, const struct mac_address *mac)
{
    return set_attribute(ifindex, IFLA_ADDRESS, mac, sizeof(*mac));
}

bool link_set_gro_max_size(uint32_t ifindex, uint32_t size)
{
    return set_attribute(ifindex, IFLA_GRO_MAX_SIZE, &size, sizeof(size));
}

bool link_delete(uint32_t ifindex)
{
    struct request request;
    return request_send(request_start(&request, RTM_DELLINK, ifindex), NULL, NULL);
}

bool link_ethtool(const char *name, void *command)
{
    struct ifreq request = {.ifr_data = command};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return false;
    snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
    bool done = ioctl(fd, SIOCETHTOOL, &request) == 0;
    close(fd);
    return done;
}

int link_watch(struct error *error)
{
    struct sockaddr_nl address = {.nl_family = AF_NETLINK,
                                  .nl_groups = RTMGRP_LINK | 1U << (RTNLGRP_IPV4_NETCONF - 1)};
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);

    if (fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof(address)) == 0)
        return fd;
    error_format(error, "cannot watch the interfaces over netlink: %s", strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

/* The watcher asks afresh about what it cares for, so an overrun loses nothing. */
void link_watch_drain(int fd)
{
    while (recv(fd, NULL, 0, MSG_TRUNC) >= 0 || errno == ENOBUFS)
        continue;
}
