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

struct group {
    struct own_object object;
    LIST_ENTRY(group) in_all;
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

struct groups {
    struct ids *ids;
    struct members *members;
    LIST_HEAD(, group) all;
    struct ring changed;     /* for groups_write_changed() */
    struct table by_nexthop; /* by the RIB's ID */
    struct table unused;     /* by hash, to be used again if the same paths return */
    struct ring rewrites;    /* routes that cannot follow their group by themselves */
    bool inlines;            /* IPv4 routes with one next hop name it, and not their group */
    bool refused;            /* some group was, since the last refresh */
};

void writer_groups_init(struct groups *groups, struct members *members);
void writer_groups_free(struct groups *groups);

/* The sink's calls. The FIB follows a change at once, and Linux at groups_write_changed(). */
void groups_nexthop_changed(struct groups *groups, const struct resolved_nexthop *nexthop);
void groups_nexthop_removed(struct groups *groups, uint32_t nexthop_id);
void groups_write_changed(struct groups *groups);

/* Gives a reference to the group of a next-hop object, or NULL if that was never told. */
struct group *writer_group_hold(struct groups *groups, uint32_t nexthop_id);
/* Takes NULL. */
void group_release(struct groups *groups, struct group *group);

/* Brings the group in Linux into line. A new one adopts `preferred_id` if it can. */
void group_prepare(struct groups *groups, struct group *group, uint32_t preferred_id);
/* Does so for every group that may use the link, or with 0 for all, and that has routes. */
void groups_refresh(struct groups *groups, uint32_t ifindex);
/* Linux takes a deleted member out of its groups, and deletes those left empty. */
void groups_note_absent_members(struct groups *groups);
/* For the next refresh to mend. */
void group_note_damage(struct groups *groups, struct group *group, enum object_condition condition);

void group_choose(const struct groups *groups, const struct group *group,
                  struct path_choice *choice);
/* The group as it was written. */
struct kernel_nexthop group_object(const struct group *group);
/* The path of the group in Linux, or NULL unless it has exactly one. */
const struct route_path *group_only_path(const struct group *group);

/* Tries again what Linux refused. */
void writer_groups_retry(struct groups *groups);
/* Removes the groups that were unused at the last call too. */
void groups_remove_unused(struct groups *groups, usec_t deadline);
/* Removes every group and member from Linux, and with them their routes. */
void groups_withdraw(struct groups *groups);
