/* What spate-fwd has done to the host for each port, and what was there before.
 *
 * A setting goes into a file in the run directory before it is changed, so that either daemon can
 * undo it after a crash. It is undone only while it still holds our value. For one thread. */
#pragma once

#include "shared/config/config.h"
#include "shared/device/setting.h"

#define LEDGER_FILE "ports.state"

struct ledger_change {
    uint32_t before, ours; /* equal if nothing was changed */
};

/* As it is in the file. */
struct ledger_record {
    char port[IF_NAMESIZE];      /* empty in a free record */
    char line[CONFIG_TEXT_SIZE]; /* the device, in the words of the port line */
    uint32_t tap_ifindex;
    uint32_t device_ifindex;
    char device_name[IF_NAMESIZE];
    struct mac_address device_mac;
    uint16_t host_forwarded; /* ip_forward, when SETTING_FORWARDING was last changed */
    struct ledger_change changes[SETTING_COUNT];
};

struct ledger_entry {
    struct ledger *ledger;
    bool may_be_unrecorded; /* its TAP is from a forwarder of which there is no record */
    bool has_new_device;    /* and its TAP has the old one's MAC address */
    struct ledger_record record;
};

struct ledger {
    const char *run_dir;
    struct ledger_entry entries[CONFIG_MAX_PORTS];
};

/* A file that is missing or damaged gives an empty ledger. */
void ledger_load(struct ledger *ledger, const char *run_dir);
/* Undoes everything for the ports that `config` lacks, and makes an entry for each that it has. */
void ledger_follow_config(struct ledger *ledger, const struct config *config);
struct ledger_entry *ledger_find(struct ledger *ledger, const char *port);
bool ledger_has_device(const struct ledger *ledger, const struct device_link *device);

void ledger_take_tap(struct ledger_entry *entry, uint32_t ifindex);
/* Comes before any change to the device. */
void ledger_take_device(struct ledger_entry *entry, const struct device_link *device);
/* Writes only what differs, since a write raises an event. A setting that the device lacks counts
 * as set. Sets errno when it fails. */
bool ledger_set(struct ledger_entry *entry, const struct device_link *device,
                enum device_setting setting, uint32_t value);
/* For a change that is made by other means. */
void ledger_note(struct ledger_entry *entry, enum device_setting setting, uint32_t before,
                 uint32_t ours);
bool ledger_holds(const struct ledger_entry *entry, enum device_setting setting, uint32_t value);

/* Undoes the changes to every device. The TAPs stay. */
void ledger_restore_devices(struct ledger *ledger);
/* If the device is muted as spate-fwd mutes one, gives it the host's defaults. */
void ledger_restore_unrecorded(const struct device_link *device);
