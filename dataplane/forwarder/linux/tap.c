#include "dataplane/forwarder/linux/tap.h"

#include "dataplane/forwarder/linux/device.h"

#include <errno.h>
#include <fcntl.h>
#include <libmnl/libmnl.h>
#include <linux/if_tun.h>
#include <linux/rtnetlink.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define TUN_DEVICE "/dev/net/tun"
#define LONGEST_DUMP_PART 32768

bool tap_check(const char *name, struct error *error)
{
    struct device_link link;

    /* Without AT_EACCESS the capabilities of a user who is not root would not count. */
    if (faccessat(AT_FDCWD, TUN_DEVICE, R_OK | W_OK, AT_EACCESS) != 0)
        return error_set(error, "cannot open %s (%s); run as root, after \"modprobe tun\"",
                         TUN_DEVICE, strerror(errno));
    if (link_get(0, name, &link) && !(link.is_ethernet && device_has_driver(name, "tun")))
        return error_set(error,
                         "interface %s exists and is not a TAP; an interface with a port line "
                         "needs a name of its own",
                         name);
    return true;
}

int tap_open(const char *name, struct device_link *link, struct error *error)
{
    struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_NO_CARRIER};
    int fd = open(TUN_DEVICE, O_RDWR | O_NONBLOCK | O_CLOEXEC);

    snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
    /* With no offloads, Linux finishes checksums and cuts segments before we see them. */
    if (fd >= 0 && ioctl(fd, TUNSETIFF, &request) == 0 && ioctl(fd, TUNSETPERSIST, 1) == 0 &&
        ioctl(fd, TUNSETOFFLOAD, 0) == 0 && link_get(0, name, link))
        return fd;
    if (errno == EBUSY)
        error_format(error, "the TAP %s is in use; stop the program that holds it", name);
    else
        error_format(error, "cannot create the TAP %s: %s", name, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

void tap_set_carrier(int fd, uint32_t ifindex, bool carrier)
{
    struct device_link link;

    ioctl(fd, TUNSETCARRIER, &(int){carrier});
    link_get(ifindex, NULL, &link);
}

struct address_lists {
    uint32_t ifindex;
    struct tap_addresses *stations, *groups;
};

static int note_address(const struct nlattr *attribute, void *context)
{
    const struct address_lists *lists = context;
    const struct mac_address *mac = mnl_attr_get_payload(attribute);

    if (mnl_attr_get_type(attribute) != NDA_LLADDR ||
        mnl_attr_get_payload_len(attribute) != sizeof(*mac))
        return MNL_CB_OK;
    struct tap_addresses *list = mac->bytes[0] & 1 ? lists->groups : lists->stations;
    if (list->count < TAP_MAX_ADDRESSES)
        list->addresses[list->count++] = *mac;
    return MNL_CB_OK;
}

/* The other entries are a bridge's. */
static int note_entry(const struct nlmsghdr *message, void *context)
{
    const struct address_lists *lists = context;
    const struct ndmsg *entry = mnl_nlmsg_get_payload(message);

    if ((uint32_t)entry->ndm_ifindex != lists->ifindex || !(entry->ndm_flags & NTF_SELF))
        return MNL_CB_OK;
    return mnl_attr_parse(message, sizeof(*entry), note_address, context);
}

/* As "bridge fdb show" does. In this form of request Linux looks at the one device. */
bool tap_read_addresses(uint32_t ifindex, struct tap_addresses *stations,
                        struct tap_addresses *groups)
{
    struct {
        struct nlmsghdr header;
        struct ifinfomsg device;
    } request = {{sizeof(request), RTM_GETNEIGH, NLM_F_REQUEST | NLM_F_DUMP, 0, 0},
                 {.ifi_family = AF_BRIDGE, .ifi_index = (int)ifindex}};
    struct address_lists lists = {ifindex, stations, groups};
    _Alignas(struct nlmsghdr) char answer[LONGEST_DUMP_PART];
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);

    if (fd < 0)
        return false;
    int result = send(fd, &request, sizeof(request), 0) > 0 ? MNL_CB_OK : MNL_CB_ERROR;
    while (result == MNL_CB_OK) {
        ssize_t length = TEMP_FAILURE_RETRY(recv(fd, answer, sizeof(answer), 0));
        result = length > 0 ? mnl_cb_run(answer, (size_t)length, 0, 0, note_entry, &lists)
                            : MNL_CB_ERROR;
    }
    close(fd);
    return result == MNL_CB_STOP;
}
