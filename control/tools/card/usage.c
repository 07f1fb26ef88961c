#include "control/tools/card/usage.h"

#include "control/linux/netlink/attributes.h"
#include "control/linux/netlink/request.h"
#include "control/tools/card/namespaces.h"
#include "shared/base/memory.h"
#include "shared/base/safe_json.h"

#define DUMP_ATTEMPTS 5

struct link {
    uint32_t ifindex, master, lower;
    char name[IF_NAMESIZE];
    char borrower[IF_NAMESIZE]; /* an interface above it in another namespace */
    bool is_switch, is_vrf;
    bool has_default_route, has_address;
    struct ip_prefix address; /* the first */
};

struct usage {
    struct link *links; /* by ifindex */
    size_t count, capacity;
    uint32_t *nexthops; /* the objects that default routes use, and then their members */
    size_t nexthop_count, nexthop_capacity;
    bool complete;
};

static int compare_links(const void *a, const void *b)
{
    uint32_t left = ((const struct link *)a)->ifindex, right = ((const struct link *)b)->ifindex;
    return (left > right) - (left < right);
}

static struct link *find_link(const struct usage *usage, uint32_t ifindex)
{
    struct link key = {.ifindex = ifindex};
    return usage->count ? bsearch(&key, usage->links, usage->count, sizeof(key), compare_links)
                        : NULL;
}

static const struct link *find_named(const struct usage *usage, const char *name)
{
    for (size_t i = 0; i < usage->count; i++) {
        if (strcmp(usage->links[i].name, name) == 0)
            return &usage->links[i];
    }
    return NULL;
}

static void on_link(void *context, const struct nlmsghdr *message)
{
    struct usage *usage = context;
    struct attributes attributes;
    const struct ifinfomsg *header = attributes_of_message(&attributes, message, sizeof(*header));
    if (!header || !attributes.of[IFLA_IFNAME])
        return;
    const char *kind = link_kind(&attributes);
    struct link link = {
        .ifindex = (uint32_t)header->ifi_index,
        .master = attribute_number(attributes.of[IFLA_MASTER], 0),
        .lower = attributes.of[IFLA_LINK_NETNSID] ? 0 : link_lower(&attributes),
        .is_switch = strcmp(kind, "bridge") == 0 || strcmp(kind, "openvswitch") == 0,
        .is_vrf = strcmp(kind, "vrf") == 0,
    };
    snprintf(link.name, sizeof(link.name), "%s", mnl_attr_get_str(attributes.of[IFLA_IFNAME]));
    APPEND(usage->links, usage->count, usage->capacity, link);
}

static void on_address(void *context, const struct nlmsghdr *message)
{
    struct kernel_address found;
    struct link *link = decode_address(message, &found) ? find_link(context, found.ifindex) : NULL;
    if (!link || link->has_address)
        return;
    const struct ip_address *address = &found.address.prefix.address;
    link->has_address = address->family == IP_V4 || !ip_address_is_link_local(address);
    link->address = found.address.prefix;
}

static void mark_default_route(struct usage *usage, uint32_t ifindex)
{
    struct link *link = find_link(usage, ifindex);
    if (link)
        link->has_default_route = true;
}

static void on_route(void *context, const struct nlmsghdr *message)
{
    struct usage *usage = context;
    struct kernel_route route;
    if (!decode_route(message, &route) || route.prefix.length != 0)
        return;
    usage->complete &= !route.too_many_paths;
    if (route.nexthop_id)
        APPEND(usage->nexthops, usage->nexthop_count, usage->nexthop_capacity, route.nexthop_id);
    for (unsigned i = 0; i < route.path_count; i++)
        mark_default_route(usage, route.paths[i].ifindex);
}

static void on_nexthop(void *context, const struct nlmsghdr *message)
{
    struct usage *usage = context;
    struct kernel_nexthop nexthop;
    if (!decode_nexthop(message, &nexthop))
        return;
    usage->complete &= !nexthop.too_many_paths;
    mark_default_route(usage, nexthop.path.ifindex);
    for (unsigned i = 0; i < nexthop.member_count; i++)
        APPEND(usage->nexthops, usage->nexthop_count, usage->nexthop_capacity,
               nexthop.members[i].id);
}

static void on_borrowed(void *context, uint32_t ifindex, const char *name)
{
    struct link *link = find_link(context, ifindex);
    if (link)
        snprintf(link->borrower, sizeof(link->borrower), "%s", name);
}

static void read_namespace(struct usage *usage, struct netlink *netlink)
{
    usage->count = usage->nexthop_count = 0;
    usage->complete = netlink_dump(netlink, RTM_GETLINK, on_link, usage);
    if (usage->count)
        qsort(usage->links, usage->count, sizeof(*usage->links), compare_links);
    if (!netlink_dump(netlink, RTM_GETADDR, on_address, usage) ||
        !netlink_dump(netlink, RTM_GETROUTE, on_route, usage))
        usage->complete = false;
    for (size_t i = 0; i < usage->nexthop_count; i++) {
        struct netlink_request request;
        request_nexthop_lookup(&request, usage->nexthops[i]);
        if (netlink_ask(netlink, &request, on_nexthop, usage) != 0)
            usage->complete = false;
    }
}

struct usage *usage_survey(void)
{
    struct usage *usage = xcalloc(1, sizeof(*usage));
    struct error error;
    struct netlink *netlink = netlink_open(&error);
    if (!netlink)
        return usage;
    for (int attempt = 0; !usage->complete && attempt < DUMP_ATTEMPTS; attempt++)
        read_namespace(usage, netlink);
    netlink_close(netlink);
    find_borrowed_links(on_borrowed, usage);
    return usage;
}

void usage_free(struct usage *usage)
{
    if (!usage)
        return;
    free(usage->links);
    free(usage->nexthops);
    free(usage);
}

/* A link and all that is stacked on it: VLANs and macvlans name it, and it names its bond, bridge
 * or netvsc device. A VRF is not among them, since it does not need any one of its members. */
struct stack {
    const struct link **links;
    size_t count;
};

static struct stack stack_on(const struct usage *usage, const struct link *bottom)
{
    struct stack stack = {(const struct link **)xcalloc(usage->count, sizeof(*stack.links)), 0};
    bool *taken = xcalloc(usage->count, sizeof(*taken));
    stack.links[stack.count++] = bottom;
    taken[bottom - usage->links] = true;
    for (size_t next = 0; next < stack.count; next++) {
        const struct link *below = stack.links[next];
        for (size_t i = 0; i < usage->count; i++) {
            const struct link *link = &usage->links[i];
            if (!taken[i] && !link->is_vrf &&
                (link->lower == below->ifindex || link->ifindex == below->master)) {
                taken[i] = true;
                stack.links[stack.count++] = link;
            }
        }
    }
    free(taken);
    return stack;
}

static void explain_link(json_t *uses, const struct link *link, const struct link *bottom)
{
    char who[2 * IF_NAMESIZE + 16];
    if (link == bottom)
        snprintf(who, sizeof(who), "%s", link->name);
    else
        snprintf(who, sizeof(who), "%s, above %s,", link->name, bottom->name);

    if (link->has_default_route)
        json_array_append_new(uses, safe_json_sentence("%s carries a default route", who));
    if (link->has_address)
        json_array_append_new(uses, safe_json_sentence("%s has the address %s", who,
                                                       ip_prefix_text(&link->address).text));
    if (link->borrower[0])
        json_array_append_new(uses, safe_json_sentence("%s carries %s of another network namespace",
                                                       who, link->borrower));
    /* Its other ports may be guests, and Open vSwitch has its addresses on such a port. */
    if (link->is_switch && link != bottom && !link->has_default_route && !link->has_address)
        json_array_append_new(uses, safe_json_sentence("%s bridges its traffic", who));
}

json_t *usage_of_card(const struct usage *usage, const struct card *card)
{
    json_t *uses = json_array();
    bool elsewhere = card_has_interface_elsewhere(card);
    glob_t interfaces = card_interfaces(card);
    for (size_t i = 0; i < interfaces.gl_pathc; i++) {
        /* After nsenter, sysfs and netlink show different namespaces. */
        const char *folder = interfaces.gl_pathv[i];
        const struct link *link = find_named(usage, basename(folder));
        if (!link || link->ifindex != strtoul(sysfs_line("%s/ifindex", folder).text, NULL, 10)) {
            elsewhere = true;
            continue;
        }
        struct stack stack = stack_on(usage, link);
        for (size_t k = 0; k < stack.count; k++)
            explain_link(uses, stack.links[k], link);
        free((void *)stack.links);
    }
    if (interfaces.gl_pathc && !usage->complete)
        json_array_append_new(uses,
                              json_string("Linux's addresses and routes could not all be read"));
    else if (elsewhere)
        json_array_append_new(uses,
                              json_string("it has an interface in another network namespace"));
    if (card->vfs)
        json_array_append_new(uses, safe_json_sentence("it has %u virtual function%s enabled",
                                                       card->vfs, card->vfs == 1 ? "" : "s"));
    globfree(&interfaces);
    return uses;
}

bool usage_has_default_route(const struct usage *usage, const char *interface)
{
    const struct link *link = find_named(usage, interface);
    if (!link)
        return false;
    struct stack stack = stack_on(usage, link);
    bool found = false;
    for (size_t i = 0; i < stack.count; i++)
        found |= stack.links[i]->has_default_route;
    free((void *)stack.links);
    return found;
}
