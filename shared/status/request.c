#include "shared/status/request.h"

#include "shared/base/rundir.h"
#include "shared/config/listing.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define REQUEST_SOCKET "forwarder.sock"

/* The directory goes by its descriptor, since its path may not fit a socket's address. */
static bool join_address(int fd, const char *run_dir, bool listens)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int directory = open(run_dir, O_PATH | O_DIRECTORY | O_CLOEXEC);

    if (directory < 0)
        return false;
    snprintf(address.sun_path, sizeof(address.sun_path), "/proc/self/fd/%d/" REQUEST_SOCKET,
             directory);
    int result = listens ? bind(fd, (struct sockaddr *)&address, sizeof(address))
                         : connect(fd, (struct sockaddr *)&address, sizeof(address));
    close(directory);
    return result == 0;
}

static usec_t send_request(const char *run_dir, enum request_kind kind, char *text)
{
    struct request_heading heading = {REQUEST_VERSION, kind, clock_now()};
    struct iovec parts[] = {{&heading, sizeof(heading)}, {text, text ? strlen(text) : 0}};
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return 0;
    bool sent = join_address(fd, run_dir, false) &&
                sendmsg(fd, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_NOSIGNAL) > 0;
    close(fd);
    return sent ? heading.serial : 0;
}

usec_t request_ports(const char *run_dir, const struct config *config)
{
    struct config *ports = config_create();

    ports->dataplane.engine = CONFIG_ENGINE_DPDK;
    config_keep_ports(ports, config);
    for (size_t i = 0; i < ports->interface_count; i++)
        ports->interfaces[i].mtu = config_find_interface(config, ports->interfaces[i].name)->mtu;
    char *text = config_text(ports, false);
    usec_t serial = send_request(run_dir, REQUEST_PORTS, text);
    free(text);
    config_free(ports);
    return serial;
}

usec_t request_statistics(const char *run_dir)
{
    return send_request(run_dir, REQUEST_STATISTICS, NULL);
}

int request_listen(const char *run_dir, struct error *error)
{
    struct rundir_path path = rundir_path(run_dir, REQUEST_SOCKET);
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    unlink(path.text);
    /* A port line can name a file to write, so the group, which may only look, must not send one.
     */
    if (fd >= 0 && fchmod(fd, 0600) == 0 && join_address(fd, run_dir, true))
        return fd;
    error_format(error, "cannot create %s: %s", path.text, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

bool request_receive(int fd, struct forwarder_request *request)
{
    size_t room = sizeof(request->heading) + REQUEST_MAX_TEXT;
    ssize_t length = recv(fd, request, room, MSG_TRUNC);

    if (length < 0)
        return false;
    if ((size_t)length < sizeof(request->heading))
        request->heading = (struct request_heading){0};
    else if ((size_t)length > room)
        request->heading.version = 0;
    else
        request->text[(size_t)length - sizeof(request->heading)] = '\0';
    return true;
}

struct config *request_parse_ports(const struct forwarder_request *request)
{
    struct config *config =
        request->heading.version == REQUEST_VERSION ? config_parse_quietly(request->text) : NULL;

    if (!config || config->dataplane.engine == CONFIG_ENGINE_DPDK)
        return config;
    config_free(config);
    return NULL;
}
