#include "shared/device/ledger.h"

#include "shared/base/log.h"
#include "shared/base/rundir.h"
#include "shared/device/hook.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define LEDGER_MAGIC 0x53505254U
#define LEDGER_VERSION 1
#define USUAL_GRO_MAX_SIZE 65536

struct ledger_file {
    uint32_t magic, version;
    struct ledger_record records[CONFIG_MAX_PORTS];
};

_Static_assert(sizeof(struct ledger_file) == 8 + 32 * (136 + CONFIG_TEXT_SIZE),
               "another layout needs a new LEDGER_VERSION");

void ledger_load(struct ledger *ledger, const char *run_dir)
{
    struct rundir_path path = rundir_path(run_dir, LEDGER_FILE);
    struct ledger_file file = {0};
    FILE *stream = fopen(path.text, "re");

    if (stream && (fread(&file, sizeof(file), 1, stream) != 1 || file.magic != LEDGER_MAGIC ||
                   file.version != LEDGER_VERSION)) {
        log_warning("%s is damaged or of a later version, and is ignored", path.text);
        file = (struct ledger_file){0};
    }
    if (stream)
        fclose(stream);
    ledger->run_dir = run_dir;
    for (unsigned i = 0; i < CONFIG_MAX_PORTS; i++) {
        struct ledger_record *record = &file.records[i];
        record->port[sizeof(record->port) - 1] = '\0';
        record->line[sizeof(record->line) - 1] = '\0';
        record->device_name[sizeof(record->device_name) - 1] = '\0';
        ledger->entries[i] = (struct ledger_entry){.ledger = ledger, .record = *record};
    }
}

/* Forwarding matters more than the record of it, so a failure stops nothing. */
static void save(const struct ledger *ledger)
{
    struct ledger_file file = {.magic = LEDGER_MAGIC, .version = LEDGER_VERSION};
    struct error error;
    bool is_empty = true;

    for (unsigned i = 0; i < CONFIG_MAX_PORTS; i++) {
        file.records[i] = ledger->entries[i].record;
        is_empty &= !file.records[i].tap_ifindex && !file.records[i].device_ifindex;
    }
    if (is_empty)
        unlink(rundir_path(ledger->run_dir, LEDGER_FILE).text);
    else if (!rundir_rewrite(ledger->run_dir, LEDGER_FILE, &file, sizeof(file), &error))
        log_warning("%s After a crash, the ports' devices would get the host's defaults.",
                    error.text);
}

struct ledger_entry *ledger_find(struct ledger *ledger, const char *port)
{
    for (unsigned i = 0; i < CONFIG_MAX_PORTS; i++)
        if (strcmp(ledger->entries[i].record.port, port) == 0)
            return &ledger->entries[i];
    return NULL;
}

static uint16_t host_forwards(void)
{
    uint32_t value;
    return setting_read_sysctl("all", SETTING_FORWARDING, &value) && value;
}

/* A device can be renamed, take another address, or come back from another namespace under a new
 * index. Any two of the three will do. */
static bool is_same_device(const struct ledger_record *record, const struct device_link *device)
{
    return (record->device_ifindex == device->ifindex) +
               (strcmp(record->device_name, device->name) == 0) +
               (memcmp(&record->device_mac, &device->mac, sizeof(device->mac)) == 0) >=
           2;
}

bool ledger_has_device(const struct ledger *ledger, const struct device_link *device)
{
    for (unsigned i = 0; i < CONFIG_MAX_PORTS; i++)
        if (ledger->entries[i].record.device_ifindex &&
            is_same_device(&ledger->entries[i].record, device))
            return true;
    return false;
}

static bool find_device(const struct ledger_record *record, struct device_link *device)
{
    return record->device_ifindex &&
           ((link_get(record->device_ifindex, NULL, device) && is_same_device(record, device)) ||
            (link_get(0, record->device_name, device) && is_same_device(record, device)));
}

static void undo_changes(struct ledger_record *record, const struct device_link *device)
{
    /* A change of ip_forward would have reached the device. */
    if (record->host_forwarded != host_forwards())
        record->changes[SETTING_FORWARDING].before = host_forwards();
    for (enum device_setting setting = SETTING_COUNT; setting-- > 0;) {
        struct ledger_change change = record->changes[setting];
        uint32_t value;
        if (change.before != change.ours && setting_read(device, setting, &value) &&
            value == change.ours && !setting_write(device, setting, change.before))
            log_warning("%s: cannot set %s back to %u: %s", device->name, setting_name(setting),
                        change.before, strerror(errno));
    }
}

static void restore_device(struct ledger_record *record)
{
    struct device_link device;

    if (find_device(record, &device)) {
        undo_changes(record, &device);
        log_debug("%s: no longer under the port %s, and set as it was before", device.name,
                  record->port);
    }
    record->device_ifindex = 0;
    memset(record->changes, 0, sizeof(record->changes));
}

void ledger_restore_devices(struct ledger *ledger)
{
    for (unsigned i = 0; i < CONFIG_MAX_PORTS; i++)
        restore_device(&ledger->entries[i].record);
    save(ledger);
}

/* An operator may have chosen these sysctls, but hardly along with a GRO that joins nothing. */
static bool looks_muted(const struct device_link *device)
{
    uint32_t value;

    for (enum device_setting sysctl = 0; sysctl < SETTING_FORWARDING; sysctl++)
        if (setting_read(device, sysctl, &value) && value != setting_muted_value(sysctl))
            return false;
    if (device->gro_max_size != LINK_NO_GRO_LIMIT)
        return device->gro_max_size == 0;
    return setting_read(device, SETTING_FORWARDING, &value) && !value;
}

/* Version 0.1.0 kept no record, and a run directory can be lost. */
static bool presume_changes(struct ledger_record *record, const struct device_link *device)
{
    struct ledger_change *changes = record->changes;
    uint32_t value;

    if (!looks_muted(device))
        return false;
    for (enum device_setting sysctl = 0; sysctl < SETTING_SYSCTLS; sysctl++)
        if (setting_read_sysctl("default", sysctl, &value))
            changes[sysctl] = (struct ledger_change){value, setting_muted_value(sysctl)};
    record->host_forwarded = host_forwards();
    changes[SETTING_GRO_MAX_SIZE] = (struct ledger_change){USUAL_GRO_MAX_SIZE, 0};
    changes[SETTING_PROMISCUOUS] = (struct ledger_change){false, device->promiscuous};
    if (strcmp(hook_program_name(device).text, HOOK_AF_XDP_PROGRAM) == 0)
        changes[SETTING_XDP_PROGRAM] = (struct ledger_change){0, device->xdp_program};
    return true;
}

void ledger_restore_unrecorded(const struct device_link *device)
{
    struct ledger_record record = {0};

    if (!presume_changes(&record, device))
        return;
    undo_changes(&record, device);
    log_info("%s: an earlier spate-fwd left it muted; it now has the host's defaults",
             device->name);
}

/* Its addresses would compete with those of the device that takes its place. */
static void delete_tap(const struct ledger_record *record)
{
    struct device_link tap;

    if (record->tap_ifindex && link_get(record->tap_ifindex, NULL, &tap) && !tap.carrier &&
        strcmp(tap.name, record->port) == 0 && strcmp(tap.kind, "tun") == 0 &&
        link_delete(tap.ifindex))
        log_info("%s: no longer a port, so its TAP is deleted", tap.name);
}

static const char *port_line(const struct config *config, const struct config_interface *interface)
{
    bool is_port = interface && interface->port.kind != CONFIG_PORT_NONE &&
                   config->dataplane.engine == CONFIG_ENGINE_DPDK;
    return is_port ? interface->port.device : NULL;
}

/* A card's address is not recorded, so there it counts as inherited. */
static bool has_inherited_mac(const struct ledger_record *record)
{
    struct device_link tap;

    return memcmp(&record->device_mac, &(struct mac_address){0}, sizeof(tap.mac)) == 0 ||
           (link_get(0, record->port, &tap) &&
            memcmp(&tap.mac, &record->device_mac, sizeof(tap.mac)) == 0);
}

static void drop_if_outdated(struct ledger_entry *entry, const struct config *config)
{
    struct ledger_record *record = &entry->record;
    const struct config_interface *interface = config_find_interface(config, record->port);
    const char *line = port_line(config, interface);

    if (line && strcmp(line, record->line) == 0)
        return;
    restore_device(record);
    entry->has_new_device = line && has_inherited_mac(record);
    record->device_mac = (struct mac_address){0};
    if (line)
        return;
    if (!interface || config->dataplane.engine == CONFIG_ENGINE_DPDK)
        delete_tap(record);
    *record = (struct ledger_record){0};
}

void ledger_follow_config(struct ledger *ledger, const struct config *config)
{
    for (unsigned i = 0; i < CONFIG_MAX_PORTS; i++)
        drop_if_outdated(&ledger->entries[i], config);
    for (size_t i = 0; i < config->interface_count; i++) {
        const struct config_interface *interface = &config->interfaces[i];
        if (!port_line(config, interface))
            continue;
        struct ledger_entry *entry =
            ledger_find(ledger, interface->name) ?: ledger_find(ledger, "");
        struct ledger_record *record = &entry->record;
        entry->may_be_unrecorded = !record->tap_ifindex && if_nametoindex(interface->name);
        memcpy(record->port, interface->name, sizeof(record->port));
        memcpy(record->line, interface->port.device, sizeof(record->line));
    }
    save(ledger);
}

void ledger_take_tap(struct ledger_entry *entry, uint32_t ifindex)
{
    entry->record.tap_ifindex = ifindex;
    save(entry->ledger);
}

void ledger_take_device(struct ledger_entry *entry, const struct device_link *device)
{
    struct ledger_record *record = &entry->record;

    if (!is_same_device(record, device))
        restore_device(record);
    if (entry->may_be_unrecorded)
        presume_changes(record, device);
    entry->may_be_unrecorded = false;
    record->device_ifindex = device->ifindex;
    record->device_mac = device->mac;
    memcpy(record->device_name, device->name, sizeof(record->device_name));
    save(entry->ledger);
}

bool ledger_holds(const struct ledger_entry *entry, enum device_setting setting, uint32_t value)
{
    const struct ledger_change *change = &entry->record.changes[setting];
    return change->before != change->ours && change->ours == value;
}

void ledger_note(struct ledger_entry *entry, enum device_setting setting, uint32_t before,
                 uint32_t ours)
{
    struct ledger_record *record = &entry->record, old = *record;

    record->changes[setting] = (struct ledger_change){before, ours};
    if (setting == SETTING_FORWARDING)
        record->host_forwarded = host_forwards();
    if (memcmp(record, &old, sizeof(old)) != 0)
        save(entry->ledger);
}

bool ledger_set(struct ledger_entry *entry, const struct device_link *device,
                enum device_setting setting, uint32_t value)
{
    struct ledger_change old = entry->record.changes[setting];
    uint32_t present;

    if (!setting_read(device, setting, &present) || present == value)
        return true;
    bool is_ours = ledger_holds(entry, setting, present);
    ledger_note(entry, setting, is_ours ? old.before : present, value);
    if (setting_write(device, setting, value))
        return true;
    int problem = errno;
    if (is_ours)
        ledger_note(entry, setting, old.before, old.ours);
    errno = problem;
    return false;
}
