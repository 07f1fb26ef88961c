/* A copy of the kernel's nexthop objects, ours and everyone else's. */
#pragma once

#include "control/linux/netlink/decode.h"
#include "shared/base/table.h"

struct rib;

struct objects {
    struct table by_id; /* of struct kernel_nexthop */
    /* The last dump was interrupted. Older kernels resume one by counting, and so may skip. */
    bool may_lack_some;
};

const struct kernel_nexthop *objects_find(const struct rib *rib, uint32_t id);
/* Also true of a group whose one member is a blackhole. */
bool objects_is_blackhole(const struct rib *rib, uint32_t id);
/* Asks Linux, and leaves the copy alone. Gives 0 or an errno: ENOENT if there is no such object. */
int objects_ask(struct rib *rib, uint32_t id, struct kernel_nexthop *object);
/* Fetches an object that is about to matter, if a dump may have skipped it. The ID may be 0. */
void objects_require(struct rib *rib, uint32_t id);

/* Takes RTM_NEWNEXTHOP and RTM_DELNEXTHOP, and updates the targets that use the object. */
void objects_apply(struct rib *rib, const struct nlmsghdr *message);
/* When a link loses carrier, Linux silently deletes its objects, then the groups left empty, then
 * their routes. */
void objects_link_lost(struct rib *rib, uint32_t ifindex);
/* Gives 0, or an errno if it must be done again. */
int objects_resync(struct rib *rib);
