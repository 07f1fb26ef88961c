/* What Spate has put on each link, and what was there before. It is kept in the run directory.
 *
 * A change is saved as intended before it is made, and is forgotten only once it has been undone.
 * So wherever the process is killed, the record covers all that may be ours. */
#pragma once

#include "shared/base/table.h"
#include "shared/config/config.h"

#define HOST_RECORD_FILE "host.state"

/* The file holds these in this order. */
enum link_setting {
    LINK_MTU,
    LINK_ADMIN_UP,
    LINK_PROMOTE_SECONDARIES,
    LINK_IPV4_IGNORE_LINKDOWN,
    LINK_IPV6_IGNORE_LINKDOWN,
    LINK_ACCEPT_RA,
    LINK_SETTINGS
};

/* The setting is still ours while Linux holds `applied` or `intended`. Those differ only while a
 * change is under way. */
struct setting_record {
    bool managed;
    uint32_t original, applied, intended;
};

struct link_record {
    uint32_t ifindex;
    bool accepted_ra;    /* until Spate turned IPv6 forwarding on */
    bool has_ra_default; /* it has been seen with a default route from a router advertisement */
    struct setting_record settings[LINK_SETTINGS];
    struct table addresses; /* of struct config_address */
};

struct host_record {
    const char *run_dir;
    struct table links;
    bool was_missing; /* at the start; version 0.1.0 kept none */
    /* What the file holds. */
    uint8_t *saved;
    size_t saved_length;
};

/* A file that is missing or damaged gives an empty record. */
void host_record_load(struct host_record *record, const char *run_dir);
/* Writes the file if it would differ, without the links that have nothing of ours. */
bool host_record_save(struct host_record *record, struct error *error);
void host_record_free(struct host_record *record);

/* Finds the link's record or adds an empty one. It may move when another is added or removed. */
struct link_record *host_record_add(struct host_record *record, uint32_t ifindex);
void host_record_remove(struct host_record *record, uint32_t ifindex);
