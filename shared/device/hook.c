#include "shared/device/hook.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/if_link.h>
#include <string.h>
#include <unistd.h>

struct program_name hook_program_name(const struct device_link *link)
{
    struct program_name name = {""};
    struct bpf_prog_info info = {0};
    int program = bpf_prog_get_fd_by_id(link->xdp_program);

    if (program < 0)
        return name;
    if (bpf_obj_get_info_by_fd(program, &info, &(uint32_t){sizeof(info)}) == 0)
        memcpy(name.text, info.name, sizeof(name.text) - 1);
    close(program);
    return name;
}

bool hook_clear(const struct device_link *link)
{
    int program = bpf_prog_get_fd_by_id(link->xdp_program);
    uint32_t mode = link->xdp_is_generic ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE;

    if (program < 0)
        return false;
    LIBBPF_OPTS(bpf_xdp_attach_opts, expected, .old_prog_fd = program);
    bool done = bpf_xdp_detach((int)link->ifindex, mode, &expected) == 0;
    close(program);
    return done;
}

int hook_hold(const struct device_link *link)
{
    return link->xdp_program ? bpf_prog_get_fd_by_id(link->xdp_program) : -1;
}

void hook_put_back(const struct device_link *link, int program)
{
    uint32_t mode = link->xdp_is_generic ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE;

    if (program < 0)
        return;
    bpf_xdp_attach((int)link->ifindex, program, mode | XDP_FLAGS_UPDATE_IF_NOEXIST, NULL);
    close(program);
}
