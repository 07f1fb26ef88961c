#include "control/linux/netlink/sysctl.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int sysctl_get(const char *name, int otherwise)
{
    char path[160];
    char text[32] = "";
    snprintf(path, sizeof path, "/proc/sys/net/%s", name);
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return otherwise;
    ssize_t length = read(descriptor, text, sizeof text - 1);
    close(descriptor);
    return length > 0 ? (int)strtol(text, NULL, 10) : otherwise;
}

bool sysctl_set(const char *name, int value, struct error *error)
{
    char path[160];
    char text[16];
    snprintf(path, sizeof path, "/proc/sys/net/%s", name);
    int length = snprintf(text, sizeof text, "%d\n", value);

    int descriptor = open(path, O_WRONLY | O_CLOEXEC);
    ssize_t taken = descriptor >= 0 ? write(descriptor, text, (size_t)length) : -1;
    /* Linux 6.1 sets IPv6's ignore_routes_with_linkdown, but says that it took one byte. */
    bool written = taken == length || (taken > 0 && sysctl_get(name, !value) == value);
    if (!written)
        error_format(error, "cannot set %s to %d: %s", path, value, strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return written;
}
