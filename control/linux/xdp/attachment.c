#include "control/linux/xdp/attachment.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <unistd.h>

#include "bpf/program.h"
#include "control/linux/xdp/query.h"

/* Every program in bpf/ is named so, whichever version of Spate loaded it. */
#define PROGRAM_PREFIX "spate_forward"

const char *xdp_mode_name(enum xdp_mode mode)
{
    static const char *const names[] = {
        [XDP_MODE_NONE] = "none", [XDP_MODE_NATIVE] = "native", [XDP_MODE_GENERIC] = "generic"};
    return names[mode];
}

static uint32_t mode_flag(enum xdp_mode mode)
{
    return mode == XDP_MODE_NATIVE ? XDP_FLAGS_DRV_MODE : XDP_FLAGS_SKB_MODE;
}

static int read_hook(const struct nlmsghdr *message, void *context)
{
    const struct nlattr *hook = netlink_query_find(message, sizeof(struct ifinfomsg), IFLA_XDP);
    if (!hook)
        return MNL_CB_OK;
    const struct nlattr *native = netlink_query_find_nested(hook, IFLA_XDP_DRV_PROG_ID);
    const struct nlattr *id =
        native ? native : netlink_query_find_nested(hook, IFLA_XDP_SKB_PROG_ID);
    if (id)
        *(struct attachment *)context =
            (struct attachment){.mode = native ? XDP_MODE_NATIVE : XDP_MODE_GENERIC,
                                .program_id = mnl_attr_get_u32(id)};
    return MNL_CB_OK;
}

uint32_t attachment_program_of(const struct nlmsghdr *link)
{
    struct attachment found = {0};
    read_hook(link, &found);
    return found.program_id;
}

/* Also gives a descriptor of the program, or a negative errno.
 * bpf_xdp_query() is of no use here: it dumps every interface to find one. */
static int open_attached(unsigned ifindex, struct attachment *found)
{
    *found = (struct attachment){0};
    if (!netlink_query_link(ifindex, read_hook, found) && errno != ENODEV)
        return -errno;
    if (found->mode == XDP_MODE_NONE)
        return -ENOENT;

    int program = bpf_prog_get_fd_by_id(found->program_id);
    struct bpf_prog_info info = {0};
    uint32_t size = sizeof(info);
    if (program >= 0 && bpf_obj_get_info_by_fd(program, &info, &size) == 0) {
        memcpy(found->program_name, info.name, sizeof(found->program_name) - 1);
        found->ours = strncmp(info.name, PROGRAM_PREFIX, strlen(PROGRAM_PREFIX)) == 0;
    }
    return program;
}

struct attachment attachment_find(unsigned ifindex)
{
    struct attachment found;
    int program = open_attached(ifindex, &found);
    if (program >= 0)
        close(program);
    return found;
}

/* A descriptor of -1 stands for no program. Not bpf_xdp_attach(), which keeps the driver's reason
 * for a refusal to itself. */
static int replace(unsigned ifindex, enum xdp_mode mode, int old_program, int new_program,
                   struct error *error)
{
    struct netlink_query query;
    struct ifinfomsg *link = netlink_query_begin(&query, RTM_SETLINK, sizeof(*link));
    link->ifi_index = (int)ifindex;
    struct nlattr *hook = mnl_attr_nest_start(query.header, IFLA_XDP);
    mnl_attr_put_u32(query.header, IFLA_XDP_FD, (uint32_t)new_program);
    mnl_attr_put_u32(query.header, IFLA_XDP_EXPECTED_FD, (uint32_t)old_program);
    mnl_attr_put_u32(query.header, IFLA_XDP_FLAGS, mode_flag(mode) | XDP_FLAGS_REPLACE);
    mnl_attr_nest_end(query.header, hook);
    if (netlink_query_run(&query, NETLINK_ROUTE, NULL, NULL))
        return 0;
    int cause = errno;
    error_format(error, "%s", query.complaint[0] ? query.complaint : strerror(cause));
    return -cause;
}

bool attachment_set(unsigned ifindex, int program_fd, enum xdp_mode mode, bool *kept,
                    struct error *error)
{
    struct attachment found;
    int old_program = open_attached(ifindex, &found);
    bool swaps = found.ours && found.mode == mode;
    *kept = swaps && program_is_same(program_fd, old_program);
    int result = found.ours && !swaps ? replace(ifindex, found.mode, old_program, -1, error) : 0;
    if (result == 0 && !*kept)
        result = replace(ifindex, mode, swaps ? old_program : -1, program_fd, error);
    if (old_program >= 0)
        close(old_program);
    return result == 0;
}

/* Returns 1 if it detached something. An id of 0 stands for any program of ours. */
static int clear(unsigned ifindex, uint32_t program_id)
{
    struct attachment found;
    int program = open_attached(ifindex, &found);
    if (program < 0)
        return program == -ENOENT ? 0 : program;
    bool meant = found.ours && (!program_id || program_id == found.program_id);
    struct error unused;
    int result = meant ? replace(ifindex, found.mode, program, -1, &unused) : 0;
    close(program);
    return result < 0 ? result : meant;
}

int attachment_clear_program(unsigned ifindex, uint32_t program_id)
{
    int result = clear(ifindex, program_id);
    return result < 0 ? result : 0;
}

int attachment_clear(unsigned ifindex)
{
    return attachment_clear_program(ifindex, 0);
}

struct clearing {
    bool (*spare)(void *context, unsigned ifindex);
    void *context;
    unsigned detached;
    bool complete;
    struct error *error;
};

static int clear_listed(const struct nlmsghdr *message, void *context)
{
    struct clearing *clearing = context;
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    const struct nlattr *name = netlink_query_find(message, sizeof(*link), IFLA_IFNAME);
    unsigned ifindex = (unsigned)link->ifi_index;
    if (!name || !attachment_program_of(message) ||
        (clearing->spare && clearing->spare(clearing->context, ifindex)))
        return MNL_CB_OK;
    int result = clear(ifindex, 0);
    if (result < 0)
        clearing->complete = error_set(clearing->error, "cannot detach the XDP program of %s: %s%s",
                                       mnl_attr_get_str(name), strerror(-result),
                                       result == -EPERM ? "; run this as root" : "");
    clearing->detached += result > 0;
    return MNL_CB_OK;
}

bool attachment_clear_others(bool (*spare)(void *context, unsigned ifindex), void *context,
                             unsigned *detached, struct error *error)
{
    struct clearing clearing = {spare, context, 0, true, error};
    bool listed = netlink_query_links(OWN_NAMESPACE, clear_listed, &clearing);
    *detached = clearing.detached;
    return listed ? clearing.complete
                  : error_set(error, "cannot list the interfaces: %s", strerror(errno));
}

bool xdp_detach_all(unsigned *detached, struct error *error)
{
    return attachment_clear_others(NULL, NULL, detached, error);
}
