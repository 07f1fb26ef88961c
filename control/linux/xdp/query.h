/* One blocking netlink question and its answer, on a socket of its own. Any thread. */
#pragma once

#include <libmnl/libmnl.h>
#include <stdbool.h>
#include <stdint.h>

struct netlink_query {
    _Alignas(struct nlmsghdr) char buffer[256];
    struct nlmsghdr *header;
    char complaint[160]; /* the kernel's own words for a refusal, if it has any */
};

/* Starts a request and returns its zeroed family header, after which attributes may be put. */
void *netlink_query_begin(struct netlink_query *query, uint16_t type, size_t family_header_size);
/* Calls receive for each message of the answer. False, with errno set, if the kernel refuses. */
bool netlink_query_run(struct netlink_query *query, int bus, mnl_cb_t receive, void *context);

/* Asks for one interface's RTM_NEWLINK. */
bool netlink_query_link(unsigned ifindex, mnl_cb_t receive, void *context);
/* The same for all of a namespace, given by its id. A link may be told more than once. */
#define OWN_NAMESPACE (-1)
bool netlink_query_links(int namespace_id, mnl_cb_t receive, void *context);

/* The attribute of a type, after a family header or inside a nest; NULL if there is none. */
const struct nlattr *netlink_query_find(const struct nlmsghdr *message, size_t family_header_size,
                                        uint16_t type);
const struct nlattr *netlink_query_find_nested(const struct nlattr *nest, uint16_t type);
