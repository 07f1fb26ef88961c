#include "control/tools/card/namespaces.h"

#include "control/linux/netlink/attributes.h"
#include "control/linux/netlink/netlink.h"
#include "shared/base/memory.h"

#include <fcntl.h>
#include <glob.h>
#include <linux/net_namespace.h>
#include <sched.h>
#include <sys/stat.h>
#include <unistd.h>

#define NO_ID ((uint32_t)NETNSA_NSID_NOT_ASSIGNED)

struct search {
    borrowed_link_handler *handler;
    void *context;
    int home;
    uint32_t home_id; /* as the namespace being searched knows ours */
};

const char *link_kind(const struct attributes *link)
{
    const struct nlattr *nest = link->of[IFLA_LINKINFO];
    if (!nest)
        return "";
    struct attributes info;
    attributes_parse(&info, mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest));
    return info.of[IFLA_INFO_KIND] ? mnl_attr_get_str(info.of[IFLA_INFO_KIND]) : "";
}

uint32_t link_lower(const struct attributes *link)
{
    /* A veth names its peer there. */
    return strcmp(link_kind(link), "veth") == 0 ? 0 : attribute_number(link->of[IFLA_LINK], 0);
}

static void on_id(void *context, const struct nlmsghdr *message)
{
    struct search *search = context;
    struct attributes attributes;
    if (attributes_of_message(&attributes, message, sizeof(struct rtgenmsg)))
        search->home_id = attribute_number(attributes.of[NETNSA_NSID], NO_ID);
}

static void ignore(void *context, const struct nlmsghdr *message)
{
    (void)context, (void)message;
}

static void on_link(void *context, const struct nlmsghdr *message)
{
    const struct search *search = context;
    struct attributes link;
    if (attributes_of_message(&link, message, sizeof(struct ifinfomsg)) && link.of[IFLA_IFNAME] &&
        attribute_number(link.of[IFLA_LINK_NETNSID], NO_ID) == search->home_id && link_lower(&link))
        search->handler(search->context, link_lower(&link), mnl_attr_get_str(link.of[IFLA_IFNAME]));
}

static void search_through(struct search *search, struct netlink *netlink)
{
    /* A namespace may have no ID for ours until it has had to describe such a link. */
    netlink_dump(netlink, RTM_GETLINK, ignore, NULL);

    struct netlink_request request;
    struct nlmsghdr *header = mnl_nlmsg_put_header(request.bytes);
    header->nlmsg_type = RTM_GETNSID;
    header->nlmsg_flags = NLM_F_REQUEST;
    mnl_nlmsg_put_extra_header(header, sizeof(struct rtgenmsg));
    mnl_attr_put_u32(header, NETNSA_FD, (uint32_t)search->home);
    search->home_id = NO_ID;
    netlink_ask(netlink, &request, on_id, search);
    if (search->home_id != NO_ID)
        netlink_dump(netlink, RTM_GETLINK, on_link, search);
}

static void search_namespace(struct search *search, const char *path)
{
    int other = open(path, O_RDONLY | O_CLOEXEC);
    if (other < 0)
        return;
    /* First, that we may come back. */
    if (setns(search->home, CLONE_NEWNET) == 0 && setns(other, CLONE_NEWNET) == 0) {
        struct error error;
        struct netlink *netlink = netlink_open(&error);
        setns(search->home, CLONE_NEWNET);
        if (netlink) {
            search_through(search, netlink);
            netlink_close(netlink);
        }
    }
    close(other);
}

void find_borrowed_links(borrowed_link_handler *handler, void *context)
{
    struct search search = {handler, context, open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC), 0};
    struct stat about;
    if (search.home < 0)
        return;
    ino_t *seen = NULL;
    size_t count = 0, capacity = 0;
    if (fstat(search.home, &about) == 0)
        APPEND(seen, count, capacity, about.st_ino);

    glob_t paths = {0};
    glob("{/run/netns/*,/proc/[0-9]*/ns/net}", GLOB_BRACE | GLOB_NOSORT, NULL, &paths);
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        if (stat(paths.gl_pathv[i], &about) != 0)
            continue;
        size_t place = 0;
        while (place < count && seen[place] != about.st_ino)
            place++;
        if (place < count)
            continue;
        APPEND(seen, count, capacity, about.st_ino);
        search_namespace(&search, paths.gl_pathv[i]);
    }
    globfree(&paths);
    free(seen);
    close(search.home);
}
