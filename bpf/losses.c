#include "bpf/losses.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bpf/skeleton.h"

#include "bpf/losses.skeleton.h"
#include "shared/base/memory.h"
#include "shared/fib/writer.h"

/* Returns 0 or a negative errno, as libbpf does. */
static int name_namespace(struct program_settings *settings)
{
    socklen_t size = sizeof(settings->namespace_cookie);
    int any = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (any < 0)
        return -errno;
    int result = getsockopt(any, SOL_SOCKET, SO_NETNS_COOKIE, &settings->namespace_cookie, &size);
    result = result < 0 ? -errno : 0;
    close(any);
    return result;
}

static int share_maps(struct losses *losses, const struct program *program)
{
    const struct {
        struct bpf_map *map;
        int fd;
    } shared[] = {
        {losses->maps.records, fib_array_descriptor(program->fib, NEXTHOP_ARRAY_RECORDS)},
        {losses->maps.settings, program->maps.settings_fd},
        {losses->maps.counters, program->maps.counters_fd},
        {losses->maps.traffic, program->maps.traffic_fd},
    };
    int result = 0;
    for (size_t i = 0; result == 0 && i < COUNT_OF(shared); i++)
        result = bpf_map__reuse_fd(shared[i].map, shared[i].fd);
    return result;
}

struct losses *losses_watch(const struct program *program, struct error *error)
{
    struct losses *losses = losses__open();
    int result = losses ? share_maps(losses, program) : -errno;
    if (losses && result == 0)
        result = name_namespace(program->maps.settings);
    if (losses && result == 0)
        result = losses__load(losses);
    if (losses && result == 0)
        result = losses__attach(losses);
    if (result == 0)
        return losses;
    losses__destroy(losses);
    error_format(error, "Linux does not let spated trace XDP (%s)", strerror(-result));
    return NULL;
}

void losses_close(struct losses *losses)
{
    losses__destroy(losses);
}
