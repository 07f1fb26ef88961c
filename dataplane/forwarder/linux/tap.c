#include "dataplane/forwarder/linux/tap.h"

#include "dataplane/forwarder/linux/device.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define TUN_DEVICE "/dev/net/tun"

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
