/* Our nexthop objects. Routes with the same next hops and backups share a set. A set is one group
 * object in Linux, even with one path, so that its members can change under its routes; and each
 * distinct path is one hop object, shared among sets.
 *
 * Objects that an earlier process left are claimed when they match, and removed when they are
 * still unclaimed after the sweep. */
#pragma once

#include "control/rib/forwarding.h"
#include "shared/base/ring.h"

struct hop {
    struct route_path path;
    uint32_t id; /* 0 until first written */
    bool present;
    bool refused; /* by Linux; tried again at the next tick */
    bool reported;
    size_t references;
    struct neighbor *neighbor;
};

struct path_set {
    RB_ENTRY(path_set) tree;
    uint8_t primary_count, backup_count;
    struct route_path *paths; /* primary then backup, each sorted */
    struct hop **hops;

    uint32_t id;  /* 0 until first written */
    bool current; /* Linux has been asked for what set_choose() gives */
    bool idle;    /* unused at the last tick */
    /* What the group in Linux holds: bits of the primary paths, or of the backups. */
    uint64_t written;
    bool written_backups;

    size_t references;
    struct ring routes; /* those that are written, or that wait for the group to exist */
};

RB_HEAD(set_tree, path_set);

struct sets {
    struct set_tree tree;
    struct table hops;   /* by path */
    struct table owners; /* by object ID */
    uint32_t last_id;
    bool may_remove_orphans;
};

void sets_init(struct rib *rib);
void sets_free(struct rib *rib);

/* Sorts the paths and gives a reference. */
struct path_set *set_obtain(struct rib *rib, struct route_path *paths, size_t primary_count,
                            size_t backup_count);
void set_release(struct path_set *set);
const struct path_set *sets_find(const struct rib *rib, uint32_t id);
bool sets_use_id(const struct rib *rib, uint32_t id);

/* The healthy primary paths; without any, the healthy backups; without those, any primary path
 * that still has a link, or else any such backup. */
void set_choose(const struct rib *rib, const struct path_set *set, struct path_list *primary,
                struct path_list *backup);
/* Makes sure that Linux has the group. False if it has no usable path. */
bool set_prepare(struct rib *rib, struct path_set *set);
/* The member of the group in Linux, or NULL unless it has exactly one. */
const struct route_path *set_only_path(const struct path_set *set);

/* Brings every group into line after a change of links or failures. */
void sets_refresh(struct rib *rib);
/* Notes what Linux deletes along with a link's carrier. */
void sets_link_lost(struct rib *rib, uint32_t ifindex);
/* Repairs what differs from a fresh copy of the kernel's objects. */
void sets_check(struct rib *rib);

void sets_tick(struct rib *rib);
/* Removes every object of ours or an earlier process's, and with them their routes. */
void sets_withdraw(struct rib *rib);
