/* Interfaces of other network namespaces that are stacked on one of ours, such as a container's
 * macvlan. Neither sysfs nor netlink shows them from here, so each namespace is entered in turn. */
#pragma once

#include <stdint.h>

typedef void borrowed_link_handler(void *context, uint32_t our_ifindex, const char *their_name);

/* Covers the namespaces that have a process or a name, if we are permitted to enter them. */
void find_borrowed_links(borrowed_link_handler *handler, void *context);

struct attributes;
/* A link's kind, such as "bridge", or "". */
const char *link_kind(const struct attributes *link);
/* The ifindex that a link is stacked on, in whichever namespace, or 0. */
uint32_t link_lower(const struct attributes *link);
