/* Linux's interfaces, their addresses and their routing sysctls, kept in step with netlink.
 * A struct link stays where it is until its removal has been told. One thread. */
#pragma once

#include "control/linux/netlink/decode.h"
#include "control/linux/netlink/netlink.h"
#include "shared/base/table.h"

struct link {
    struct interface interface;
    uint32_t master;
    size_t address_capacity;

    /* Kept by paths.c. */
    bool lower_down; /* the device beneath it has no carrier */
    bool polled;
    bool stopped; /* as a poll found, before Linux said so */
};

/* Each is called once the change has been made. */
struct links_listener {
    void *context;
    /* before has no addresses, and for a new link is zero. */
    void (*changed)(void *context, const struct link *link, const struct interface *before);
    void (*removed)(void *context, const struct link *link);
    void (*address_changed)(void *context, const struct link *link,
                            const struct interface_address *address, bool present);
    void (*settings_changed)(void *context);
};

struct links {
    struct links_listener listener;
    struct link **all; /* by ifindex */
    size_t count, capacity;
    struct table settings; /* apart, since a new link's settings are told before the link is */
};

/* What Linux does for one family on one interface, all its sysctls considered. */
struct link_behavior {
    bool forwards;
    bool ignores_linkdown; /* routes through it are passed over while it has no carrier */
};

void links_init(struct links *links, const struct links_listener *listener);
void links_free(struct links *links);

/* Takes any message, and ignores those that are not about links, addresses or their settings. */
void links_apply(struct links *links, const struct nlmsghdr *message);
/* The same for decoded values. */
void links_update(struct links *links, const struct kernel_link *update);
void links_remove(struct links *links, uint32_t ifindex);
void links_update_address(struct links *links, const struct kernel_address *update, bool present);
void links_update_settings(struct links *links, const struct kernel_settings *update);
/* Reads everything afresh and tells of each difference. Gives 0, or an errno if it must be done
 * again. After EINTR the copy is fit for use, but a change may have hidden a difference. */
int links_resync(struct links *links, struct netlink *dumper);

const struct link *links_find(const struct links *links, uint32_t ifindex);
/* For the members that paths.c keeps. */
struct link *links_edit(struct links *links, uint32_t ifindex);
const struct link *links_after(const struct links *links, uint32_t ifindex);
const struct link *links_named(const struct links *links, const char *name);
struct link_behavior links_behavior(const struct links *links, const struct link *link,
                                    enum ip_family family);
bool link_has_address(const struct link *link, enum ip_family family);
