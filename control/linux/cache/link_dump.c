/* Reads the links, their addresses and their sysctls afresh. */
#include <errno.h>

#include "control/linux/cache/links.h"
#include "control/linux/netlink/request.h"

static void apply_dumped(void *links, const struct nlmsghdr *message)
{
    links_apply(links, message);
}

struct address_dump {
    struct links *links;
    struct table seen;
};

struct seen_address {
    uint32_t ifindex;
    struct ip_prefix prefix, subnet;
};

static void apply_dumped_address(void *context, const struct nlmsghdr *message)
{
    struct address_dump *dump = context;
    struct kernel_address found;
    if (!decode_address(message, &found))
        return;
    struct seen_address key = {found.ifindex, found.address.prefix, found.address.subnet};
    table_insert(&dump->seen, &key, NULL);
    links_apply(dump->links, message);
}

static int resync_addresses(struct links *links, struct netlink *dumper)
{
    struct address_dump dump = {
        links,
        {.key_size = sizeof(struct seen_address), .entry_size = sizeof(struct seen_address)}};
    netlink_dump(dumper, RTM_GETADDR, apply_dumped_address, &dump);
    int error = netlink_dump_error(dumper);
    for (size_t i = 0; !error && i < links->count; i++) {
        struct link *link = links->all[i];
        for (size_t j = link->interface.address_count; j-- > 0;) {
            struct interface_address address = link->interface.addresses[j];
            struct seen_address key = {link->interface.ifindex, address.prefix, address.subnet};
            if (!table_find(&dump.seen, &key))
                links_update_address(
                    links, &(struct kernel_address){.ifindex = key.ifindex, .address = address},
                    false);
        }
    }
    table_clear(&dump.seen);
    return error;
}

struct listed_link {
    uint32_t ifindex;
    struct kernel_link link;
};

static void collect_link(void *table, const struct nlmsghdr *message)
{
    struct kernel_link link;
    if (decode_link(message, &link))
        ((struct listed_link *)table_insert(table, &link.interface.ifindex, NULL))->link = link;
}

/* A dump may skip a link, so Linux is asked about each that seems to have gone. Those go first,
 * since another may have taken the name. */
static int resync_links(struct links *links, struct netlink *dumper)
{
    struct table listed = TABLE_OF(struct listed_link, ifindex);
    netlink_dump(dumper, RTM_GETLINK, collect_link, &listed);
    int error = netlink_dump_error(dumper);
    for (size_t i = links->count; i-- > 0;) {
        struct link *link = links->all[i];
        if (table_find(&listed, &link->interface.ifindex))
            continue;
        struct netlink_request request;
        request_link_lookup(&request, link->interface.ifindex);
        int answer = netlink_ask(dumper, &request, collect_link, &listed);
        if (answer == ENODEV)
            links_remove(links, link->interface.ifindex);
        else if (answer)
            error = answer;
    }
    for (size_t i = 0; i < listed.count; i++)
        links_update(links, &((struct listed_link *)table_at(&listed, i))->link);
    table_clear(&listed);
    return error;
}

static int worse_error(int a, int b)
{
    return b && (a == 0 || a == EINTR) ? b : a;
}

int links_resync(struct links *links, struct netlink *dumper)
{
    int error = resync_links(links, dumper);
    error = worse_error(error, resync_addresses(links, dumper));
    netlink_dump(dumper, RTM_GETNETCONF, apply_dumped, links);
    return worse_error(error, netlink_dump_error(dumper));
}
