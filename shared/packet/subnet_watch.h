/* Keeps a table of subnets in step with Linux's addresses. One thread, which may block. */
#pragma once

#include "shared/base/address.h"
#include "shared/packet/subnets.h"

/* Does nothing if there is no room. */
void subnet_add(struct subnet_table *table, const struct ip_prefix *prefix, uint32_t ifindex);

struct subnet_watch;

/* Fills the table, which must outlive the watch. */
struct subnet_watch *subnet_watch_create(struct subnet_table *table);
/* Reads the addresses again if they have changed, or if the last attempt failed. Call it a few
 * times a second. */
void subnet_watch_refresh(struct subnet_watch *watch);
void subnet_watch_destroy(struct subnet_watch *watch);
