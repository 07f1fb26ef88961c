/* Our nexthop groups. Each next-hop object of the RIB is one group in Linux, even with one path, so
 * that its members can change under its routes (PIC). The cache chooses the members: the primary
 * paths that work, or else the backups. */
#pragma once

#include <bsd/sys/queue.h>

#include "control/linux/writer/members.h"
#include "control/router/types/sink.h"
#include "shared/base/ring.h"

struct weighted_member {
    struct member *member;
    uint16_t weight;
};

struct own_group {
    struct own_object object;
    LIST_ENTRY(own_group) in_all;
    struct ring in_changed;
    size_t references;
    uint64_t hash; /* of what is wanted */

    bool drops;
    uint8_t primary_count, backup_count;
    uint8_t path_count;       /* both, or 1 for the blackhole */
    struct route_path *paths; /* primary, then backup */
    struct member **members;  /* one for each */

    bool current;  /* Linux has been asked for what the cache would choose now */
    bool altered;  /* by someone else, so it is written even if the choice is the same */
    bool reported; /* its refusal has been logged */
    bool idle;     /* unused at the last tick */
    /* What the group in Linux holds, with a reference to each. With none, no route names it. */
    uint8_t written_count;
    struct weighted_member *written;

    struct ring routes; /* those that are written, or that wait for the group to exist */
    uint32_t epoch;     /* counts the times that they were all moved to `rewrites` */
};

struct own_groups {
    struct ids *ids;
    struct members *members;
    LIST_HEAD(, own_group) all;
    struct ring changed;     /* for own_groups_write_changed() */
    struct table by_nexthop; /* by the RIB's ID */
    struct table unused;     /* by hash, to be used again if the same paths return */
    struct ring rewrites;    /* routes that cannot follow their group by themselves */
    bool inlines;            /* IPv4 routes with one next hop name it, and not their group */
    bool refused;            /* some group was, since the last refresh */
};

void own_groups_init(struct own_groups *groups, struct members *members);
void own_groups_free(struct own_groups *groups);

/* The sink's calls. The FIB follows a change at once, and Linux at own_groups_write_changed(). */
void own_groups_nexthop_changed(struct own_groups *groups, const struct resolved_nexthop *nexthop);
void own_groups_nexthop_removed(struct own_groups *groups, uint32_t nexthop_id);
void own_groups_write_changed(struct own_groups *groups, usec_t deadline);

/* Gives a reference to the group of a next-hop object, or NULL if that was never told. */
struct own_group *own_group_hold(struct own_groups *groups, uint32_t nexthop_id);
/* Takes NULL. */
void own_group_release(struct own_groups *groups, struct own_group *group);

/* Brings the group in Linux into line. A new one adopts `preferred_id` if it can. */
void own_group_prepare(struct own_groups *groups, struct own_group *group, uint32_t preferred_id);
/* Does so for every group that may use the link, or with 0 for all, and that has routes. */
void own_groups_refresh(struct own_groups *groups, uint32_t ifindex);
/* Linux takes a deleted member out of its groups, and deletes those left empty. */
void own_groups_note_absent_members(struct own_groups *groups);
/* For the next refresh to mend. */
void own_group_note_damage(struct own_groups *groups, struct own_group *group,
                           enum object_condition condition);

void own_group_choose(const struct own_groups *groups, const struct own_group *group,
                      struct path_choice *choice);
/* The group as it was written. */
struct kernel_nexthop own_group_object(const struct own_group *group);
/* The path of the group in Linux, or NULL unless it has exactly one. */
const struct route_path *own_group_only_path(const struct own_group *group);

/* Tries again what Linux refused. */
void own_groups_retry(struct own_groups *groups);
/* Removes the groups that were unused at the last call too. */
void own_groups_remove_unused(struct own_groups *groups, usec_t deadline);
/* Removes every group and member from Linux, and with them their routes. */
void own_groups_withdraw(struct own_groups *groups);
