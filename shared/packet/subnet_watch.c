#include "shared/packet/subnet_watch.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <string.h>

#include "shared/base/memory.h"

#define DUMP_PART_BYTES 32768

struct subnet_watch {
    struct subnet_table *table;
    struct mnl_socket *changes;
    bool is_current;
};

static void add_length(uint8_t lengths[SUBNET_LENGTHS], uint8_t length)
{
    size_t at = 0;

    while (at < SUBNET_LENGTHS && lengths[at] > length)
        at++;
    if (lengths[SUBNET_LENGTHS - 1] || lengths[at] == length)
        return;
    memmove(lengths + at + 1, lengths + at, SUBNET_LENGTHS - 1 - at);
    lengths[at] = length;
}

void subnet_add(struct subnet_table *table, const struct ip_prefix *prefix, uint32_t ifindex)
{
    bool is_ipv6 = prefix->address.family == IP_V6;

    if (prefix->length == 0)
        return;
    uint64_t hash =
        subnet_hash(subnet_address(prefix->address.bytes, is_ipv6), is_ipv6, prefix->length);
    uint64_t word = hash >> 32 << 32 | ifindex;
    for (uint32_t probe = 0; probe < SUBNET_PROBES; probe++) {
        uint64_t *slot = &table->slots[(hash + probe) % SUBNET_SLOTS];
        if (*slot == 0 || *slot == word) {
            *slot = word;
            add_length(table->lengths[is_ipv6], prefix->length);
            return;
        }
    }
}

/* IFA_ADDRESS is the peer's where there is one, and IFA_LOCAL then differs from it. */
static int read_address(const struct nlmsghdr *message, void *table)
{
    const struct ifaddrmsg *header = mnl_nlmsg_get_payload(message);
    const struct nlattr *attribute;
    const void *address = NULL, *local = NULL;

    if (mnl_nlmsg_get_payload_len(message) < sizeof(*header) ||
        (header->ifa_family != AF_INET && header->ifa_family != AF_INET6))
        return MNL_CB_OK;
    enum ip_family family = header->ifa_family == AF_INET ? IP_V4 : IP_V6;
    size_t size = ip_family_bytes(family);
    mnl_attr_for_each(attribute, message, sizeof(*header)) {
        if (mnl_attr_get_payload_len(attribute) != size)
            continue;
        if (mnl_attr_get_type(attribute) == IFA_ADDRESS)
            address = mnl_attr_get_payload(attribute);
        if (mnl_attr_get_type(attribute) == IFA_LOCAL)
            local = mnl_attr_get_payload(attribute);
    }
    /* Every link has fe80::/64, so the port's own share stands for it. */
    if (!address || (family == IP_V6 && packet_ipv6_is_link_local(address)))
        return MNL_CB_OK;
    struct ip_prefix prefix = {ip_address_from_bytes(family, address), header->ifa_prefixlen};
    if (prefix.length < ip_family_bits(family) || (local && memcmp(local, address, size) != 0))
        subnet_add(table, &prefix, header->ifa_index);
    return MNL_CB_OK;
}

static bool dump_addresses(struct subnet_table *table)
{
    struct mnl_socket *dumper = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
    if (!dumper)
        return false;
    void *buffer = xcalloc(1, DUMP_PART_BYTES);
    struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);

    request->nlmsg_type = RTM_GETADDR;
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
    mnl_nlmsg_put_extra_header(request, sizeof(struct ifaddrmsg));
    int result =
        mnl_socket_sendto(dumper, request, request->nlmsg_len) < 0 ? MNL_CB_ERROR : MNL_CB_OK;
    while (result == MNL_CB_OK) {
        ssize_t length = mnl_socket_recvfrom(dumper, buffer, DUMP_PART_BYTES);
        result = length < 0 ? MNL_CB_ERROR
                            : mnl_cb_run(buffer, (size_t)length, 0, 0, read_address, table);
    }
    free(buffer);
    mnl_socket_close(dumper);
    return result == MNL_CB_STOP;
}

static struct mnl_socket *listen_for_changes(void)
{
    struct mnl_socket *changes = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);

    if (!changes ||
        mnl_socket_bind(changes, RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR, MNL_SOCKET_AUTOPID) == 0)
        return changes;
    mnl_socket_close(changes);
    return NULL;
}

void subnet_watch_refresh(struct subnet_watch *watch)
{
    if (!watch->changes)
        watch->changes = listen_for_changes();
    if (!watch->changes)
        return;
    while (recv(mnl_socket_get_fd(watch->changes), NULL, 0, 0) >= 0 || errno == ENOBUFS)
        watch->is_current = false;
    if (watch->is_current)
        return;

    struct subnet_table *fresh = xcalloc(1, sizeof(*fresh));
    watch->is_current = dump_addresses(fresh);
    if (watch->is_current)
        *watch->table = *fresh;
    free(fresh);
}

struct subnet_watch *subnet_watch_create(struct subnet_table *table)
{
    struct subnet_watch *watch = xcalloc(1, sizeof(*watch));

    watch->table = table;
    subnet_watch_refresh(watch);
    return watch;
}

void subnet_watch_destroy(struct subnet_watch *watch)
{
    if (watch->changes)
        mnl_socket_close(watch->changes);
    free(watch);
}
