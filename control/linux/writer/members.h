/* The nexthop objects that our groups are made of: one for each distinct path, whatever its weight,
 * and a blackhole for each family. */
#pragma once

#include "control/linux/writer/ids.h"

struct member {
    struct own_object object;
    struct route_path path; /* of weight 1; a blackhole's has only its gateway's family */
    bool present;           /* in Linux, as far as we know */
    bool reported;          /* its refusal has been logged */
    size_t references;
    struct neighbor *neighbor;
};

struct member_entry {
    struct route_path path;
    struct member *member;
};

struct members {
    struct ids *ids;
    struct table by_path; /* of struct member_entry */
};

void members_init(struct members *members, struct ids *ids);
void members_free(struct members *members);

/* Gives a reference. */
struct member *member_obtain(struct members *members, const struct route_path *path);
struct kernel_nexthop member_object(const struct member *member);
/* Makes sure that Linux has it. One that Linux refuses is left out of the cache's next choice. */
bool member_prepare(struct members *members, struct member *member);

/* Notes what Linux deletes along with a link's carrier. */
void members_carrier_lost(struct members *members, uint32_t ifindex);
void members_remove_unused(struct members *members, usec_t deadline);

static inline bool member_is_blackhole(const struct member *member)
{
    return member->path.ifindex == 0;
}
