#include "control/linux/xdp/strays.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/linux/xdp/attachment.h"
#include "control/linux/xdp/namespace.h"
#include "control/linux/xdp/query.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"

enum {
    MOST_MAPS = 64 /* Linux's limit for one program */
};

struct search {
    uint32_t tables_id;
    int namespace_id;
};

struct stray {
    unsigned ifindex;
    uint32_t program_id;
    int result;
};

static bool uses_map(uint32_t program_id, uint32_t map_id)
{
    uint32_t maps[MOST_MAPS] = {0};
    struct bpf_prog_info info = {.nr_map_ids = MOST_MAPS, .map_ids = (uintptr_t)maps};
    uint32_t size = sizeof(info);
    int program = bpf_prog_get_fd_by_id(program_id);
    if (program < 0)
        return false;
    bpf_obj_get_info_by_fd(program, &info, &size);
    close(program);
    for (size_t i = 0; i < COUNT_OF(maps); i++) {
        if (maps[i] == map_id)
            return true;
    }
    return false;
}

static void detach_here(void *context)
{
    struct stray *stray = context;
    stray->result = attachment_clear_program(stray->ifindex, stray->program_id);
}

/* Gives NULL, or why it failed. */
static const char *detach_in(int namespace_id, struct stray *stray)
{
    int namespace = namespace_open(namespace_id);
    if (namespace < 0)
        return "it has no name, and no process that spated may inspect";
    if (!namespace_run(namespace, detach_here, stray))
        stray->result = -errno;
    close(namespace);
    return stray->result < 0 ? strerror(-stray->result) : NULL;
}

static int examine_link(const struct nlmsghdr *message, void *context)
{
    const struct search *search = context;
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    const struct nlattr *name = netlink_query_find(message, sizeof(*link), IFLA_IFNAME);
    struct stray stray = {.ifindex = (unsigned)link->ifi_index,
                          .program_id = attachment_program_of(message)};
    if (!name || !stray.program_id || !uses_map(stray.program_id, search->tables_id))
        return MNL_CB_OK;

    const char *failure = detach_in(search->namespace_id, &stray);
    if (failure)
        log_warning("%s took our XDP program to the network namespace with id %d, out of reach "
                    "(%s); run \"spate xdp detach\" there",
                    mnl_attr_get_str(name), search->namespace_id, failure);
    else
        log_info("%s: XDP program detached, in the network namespace that it has moved to",
                 mnl_attr_get_str(name));
    return MNL_CB_OK;
}

/* Links can be listed from outside, so only a namespace that has a stray is entered. */
void strays_detach(int tables_descriptor)
{
    struct bpf_map_info tables = {0};
    uint32_t size = sizeof(tables);
    if (bpf_obj_get_info_by_fd(tables_descriptor, &tables, &size) != 0)
        return;
    size_t count;
    int *ids = namespace_list(&count);
    for (size_t i = 0; i < count; i++)
        netlink_query_links(ids[i], examine_link, &(struct search){tables.id, ids[i]});
    free(ids);
}
