#include "control/linux/host/record.h"

#include "shared/base/input.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/base/wire.h"

#include <unistd.h>

#define MAGIC 0x53504853U
#define VERSION 1
#define MAX_FILE_SIZE ((size_t)64 << 20)
#define HEADER_SIZE 12
#define LINK_SIZE (10 + 13 * LINK_SETTINGS)
#define MAX_ADDRESS_SIZE 34

enum {
    FLAG_ACCEPTED_RA = 1 << 0,
    FLAG_HAS_RA_DEFAULT = 1 << 1
};

struct link_record *host_record_add(struct host_record *record, uint32_t ifindex)
{
    bool added;
    struct link_record *link = table_insert(&record->links, &ifindex, &added);
    if (added)
        link->addresses = (struct table){.key_size = sizeof(struct config_address),
                                         .entry_size = sizeof(struct config_address)};
    return link;
}

void host_record_remove(struct host_record *record, uint32_t ifindex)
{
    struct link_record *link = table_find(&record->links, &ifindex);
    if (link)
        table_clear(&link->addresses);
    table_remove(&record->links, &ifindex);
}

static void remove_all(struct host_record *record)
{
    TABLE_FOREACH(struct link_record, link, &record->links)
        table_clear(&link->addresses);
    table_clear(&record->links);
}

void host_record_free(struct host_record *record)
{
    remove_all(record);
    free(record->saved);
}

static bool read_address(struct wire_reader *reader, struct config_address *address)
{
    uint8_t family = wire_read8(reader);
    *address = (struct config_address){.prefix = {{.family = family}, wire_read8(reader)}};
    wire_read_bytes(reader, address->prefix.address.bytes, ip_family_bytes(family));
    wire_read_bytes(reader, address->peer.bytes, ip_family_bytes(family));
    if (!ip_address_is_zero(&address->peer))
        address->peer.family = family;
    return !reader->failed && family < IP_FAMILIES &&
           address->prefix.length <= ip_family_bits(family);
}

static bool read_link(struct wire_reader *reader, struct host_record *record)
{
    struct link_record *link = host_record_add(record, wire_read32(reader));
    uint16_t flags = wire_read16(reader);
    link->accepted_ra = flags & FLAG_ACCEPTED_RA;
    link->has_ra_default = flags & FLAG_HAS_RA_DEFAULT;
    for (size_t i = 0; i < LINK_SETTINGS; i++) {
        link->settings[i].managed = wire_read8(reader);
        link->settings[i].original = wire_read32(reader);
        link->settings[i].applied = wire_read32(reader);
        link->settings[i].intended = wire_read32(reader);
    }
    for (uint32_t left = wire_read32(reader); left > 0; left--) {
        struct config_address address;
        if (!read_address(reader, &address))
            return false;
        table_insert(&link->addresses, &address, NULL);
    }
    return !reader->failed && link->ifindex > 0 && link->ifindex <= INT32_MAX;
}

static bool read_record(struct wire_reader reader, struct host_record *record)
{
    if (wire_read32(&reader) != MAGIC || wire_read32(&reader) != VERSION)
        return false;
    for (uint32_t left = wire_read32(&reader); left > 0; left--) {
        if (!read_link(&reader, record))
            return false;
    }
    return !reader.failed && reader.left == 0;
}

void host_record_load(struct host_record *record, const char *run_dir)
{
    *record =
        (struct host_record){.run_dir = run_dir, .links = TABLE_OF(struct link_record, ifindex)};
    struct rundir_path path = rundir_path(run_dir, HOST_RECORD_FILE);
    struct input input;
    struct error error;
    record->was_missing = !input_read(&input, path.text, MAX_FILE_SIZE, &error);
    if (!record->was_missing) {
        record->was_missing = !read_record(wire_reader(input.bytes, input.length), record);
        input_free(&input);
    }
    if (record->was_missing && access(path.text, F_OK) == 0) {
        log_warning("%s is damaged or of a later version, and is ignored. An address that has left "
                    "the configuration since spated last ran stays on its interface.",
                    path.text);
        remove_all(record);
    }
}

static void write_link(struct wire_writer *writer, const struct link_record *link)
{
    wire_write32(writer, link->ifindex);
    wire_write16(writer, (link->accepted_ra ? FLAG_ACCEPTED_RA : 0) |
                             (link->has_ra_default ? FLAG_HAS_RA_DEFAULT : 0));
    for (size_t i = 0; i < LINK_SETTINGS; i++) {
        wire_write8(writer, link->settings[i].managed);
        wire_write32(writer, link->settings[i].original);
        wire_write32(writer, link->settings[i].applied);
        wire_write32(writer, link->settings[i].intended);
    }
    wire_write32(writer, (uint32_t)link->addresses.count);
    for (size_t i = 0; i < link->addresses.count; i++) {
        const struct config_address *address = table_at(&link->addresses, i);
        enum ip_family family = address->prefix.address.family;
        wire_write8(writer, family);
        wire_write8(writer, address->prefix.length);
        wire_write_bytes(writer, address->prefix.address.bytes, ip_family_bytes(family));
        wire_write_bytes(writer, address->peer.bytes, ip_family_bytes(family));
    }
}

static bool is_empty(const struct link_record *link)
{
    for (size_t i = 0; i < LINK_SETTINGS; i++) {
        if (link->settings[i].managed)
            return false;
    }
    return !link->accepted_ra && link->addresses.count == 0;
}

bool host_record_save(struct host_record *record, struct error *error)
{
    size_t size = HEADER_SIZE;
    TABLE_FOREACH(const struct link_record, link, &record->links) {
        if (is_empty(link))
            host_record_remove(record, link->ifindex);
        else
            size += LINK_SIZE + MAX_ADDRESS_SIZE * link->addresses.count;
    }
    struct wire_writer writer = wire_writer(xmalloc(size), size);
    wire_write32(&writer, MAGIC);
    wire_write32(&writer, VERSION);
    wire_write32(&writer, (uint32_t)record->links.count);
    for (size_t i = 0; i < record->links.count; i++)
        write_link(&writer, table_at(&record->links, i));

    bool saved =
        (writer.length == record->saved_length &&
         memcmp(writer.bytes, record->saved, writer.length) == 0) ||
        rundir_rewrite(record->run_dir, HOST_RECORD_FILE, writer.bytes, writer.length, error);
    free(record->saved);
    record->saved = writer.bytes;
    record->saved_length = saved ? writer.length : 0;
    return saved;
}
