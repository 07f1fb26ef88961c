/* The saved state, with which a new process resumes before its neighbors' hold timers run out.
 *
 * In network order: magic, version, size and CRC-32 of the rest; the time and the system ID;
 * then records, each of which starts with its kind. An adjacency is
 * kept as the neighbor's last hello. */
#include "control/router/isis/dis.h"
#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"
#include "shared/base/memory.h"

#include <zlib.h>

#define STATE_MAGIC 0x5350415445495349 /* "SPATEISI" */
#define STATE_VERSION 1
#define SIZE_AT 12
#define CRC_AT 16
#define BODY_AT 20

#define SAVED_HELLO_SIZE 512
#define RECORD_SIZE 32 /* the most, apart from a hello */

enum record_kind {
    RECORD_SEQUENCE = 1,
    RECORD_ADJACENCY = 2
};

struct saved_sequence {
    enum isis_level level;
    isis_id id;
    uint32_t sequence;
};

struct saved_adjacency {
    uint32_t ifindex;
    uint8_t circuit_levels;
    uint8_t pseudonode;
    usec_t our_hold_time;
    struct adjacency adjacency;
};

struct saved {
    usec_t time;
    isis_id system;
    struct saved_sequence *sequences;
    size_t sequence_count, sequence_capacity;
    struct saved_adjacency *adjacencies;
    size_t adjacency_count, adjacency_capacity;
};

static void make_room(struct wire_writer *writer, size_t size)
{
    RESERVE(writer->bytes, writer->size, writer->length + size);
}

static void write_sequences(struct wire_writer *writer, enum isis_level level,
                            const struct origin *origin)
{
    for (size_t fragment = 0; fragment < origin->lsp_count; fragment++) {
        make_room(writer, RECORD_SIZE);
        wire_write8(writer, RECORD_SEQUENCE);
        wire_write8(writer, level);
        isis_id_write(writer, origin->node | fragment, ISIS_LSP_ID);
        wire_write32(writer, origin->lsps[fragment].sequence);
    }
}

static void write_adjacency(struct wire_writer *writer, const struct circuit *circuit,
                            const struct adjacency *adjacency)
{
    uint8_t pdu[SAVED_HELLO_SIZE];
    struct wire_writer hello = wire_writer(pdu, sizeof pdu);
    isis_pdu_begin(&hello, &adjacency->header);
    isis_hello_write(&hello, &adjacency->hello);
    isis_pdu_end(&hello, adjacency->header.kind);

    make_room(writer, RECORD_SIZE + hello.length);
    wire_write8(writer, RECORD_ADJACENCY);
    wire_write32(writer, circuit->ifindex);
    wire_write8(writer, (uint8_t)circuit->levels);
    wire_write8(writer, circuit->pseudonode);
    wire_write16(writer, (uint16_t)(hello_hold_time(circuit) / SECOND));
    wire_write_bytes(writer, adjacency->mac.bytes, sizeof adjacency->mac);
    wire_write8(writer, (uint8_t)adjacency->levels);
    wire_write_number(writer, (uint64_t)adjacency->up_since, 8);
    wire_write16(writer, (uint16_t)hello.length);
    wire_write_bytes(writer, pdu, hello.length);
}

uint8_t *isis_save(const struct isis *isis, usec_t now, size_t *size)
{
    struct wire_writer writer = {0};
    make_room(&writer, BODY_AT + RECORD_SIZE);
    wire_write_number(&writer, STATE_MAGIC, 8);
    wire_write32(&writer, STATE_VERSION);
    wire_write_zeros(&writer, BODY_AT - SIZE_AT);
    wire_write_number(&writer, (uint64_t)now, 8);
    isis_id_write(&writer, isis->system, ISIS_SYSTEM_ID);

    FOREACH_LEVEL(level, isis->levels) {
        const struct origination *origination = &isis->level[level].origination;
        for (size_t i = 0; i < origination->origin_count; i++)
            write_sequences(&writer, level, origination->origins[i]);
    }
    FOREACH_CIRCUIT(circuit, isis) {
        for (size_t i = 0; i < circuit->adjacency_count; i++)
            if (circuit->adjacencies[i].state == ISIS_UP)
                write_adjacency(&writer, circuit, &circuit->adjacencies[i]);
    }
    wire_patch(&writer, SIZE_AT, writer.length, 4);
    wire_patch(&writer, CRC_AT, crc32_z(0, writer.bytes + BODY_AT, writer.length - BODY_AT), 4);
    *size = writer.length;
    return writer.bytes;
}

static bool read_sequence(struct wire_reader *reader, struct saved *saved)
{
    struct saved_sequence record;
    record.level = wire_read8(reader);
    record.id = isis_id_read(reader, ISIS_LSP_ID);
    record.sequence = wire_read32(reader);
    APPEND(saved->sequences, saved->sequence_count, saved->sequence_capacity, record);
    return record.level < ISIS_LEVELS && isis_id_system(record.id) == saved->system;
}

static bool read_adjacency(struct wire_reader *reader, struct saved *saved)
{
    struct saved_adjacency record = {0};
    struct adjacency *adjacency = &record.adjacency;
    record.ifindex = wire_read32(reader);
    record.circuit_levels = wire_read8(reader);
    record.pseudonode = wire_read8(reader);
    record.our_hold_time = wire_read16(reader) * SECOND;
    wire_read_bytes(reader, adjacency->mac.bytes, sizeof adjacency->mac);
    adjacency->levels = wire_read8(reader);
    adjacency->up_since = (usec_t)wire_read_number(reader, 8);
    struct wire_reader hello = wire_slice(reader, wire_read16(reader));

    struct isis_pdu pdu;
    if (isis_pdu_decode(hello.at, hello.left, &pdu) || isis_hello_read(&pdu, &adjacency->hello))
        return false;
    adjacency->header = pdu.header;
    APPEND(saved->adjacencies, saved->adjacency_count, saved->adjacency_capacity, record);
    return adjacency->levels && !(adjacency->levels & ~record.circuit_levels) &&
           adjacency->up_since >= 0 && adjacency->up_since <= saved->time &&
           (pdu.header.kind == PDU_P2P_HELLO ||
            (pdu.header.kind == PDU_LAN_HELLO && record.pseudonode &&
             adjacency->levels == ISIS_LEVEL_BIT(pdu.header.level)));
}

static bool read_state(const uint8_t *state, size_t size, struct saved *saved, struct error *error)
{
    struct wire_reader reader = wire_reader(state, size);
    if (wire_read_number(&reader, 8) != STATE_MAGIC && !reader.failed)
        return error_set(error, "it is not a saved IS-IS state");
    uint32_t version = wire_read32(&reader);
    if (version != STATE_VERSION && !reader.failed)
        return error_set(error, "it is of version %u, and this program reads version %d", version,
                         STATE_VERSION);
    uint32_t whole_size = wire_read32(&reader);
    uint32_t crc = wire_read32(&reader);
    if (reader.failed || size < whole_size)
        return error_set(error, "it is cut short, at %zu bytes", size);

    bool sound = size == whole_size && crc == crc32_z(0, reader.at, reader.left);
    saved->time = (usec_t)wire_read_number(&reader, 8);
    saved->system = isis_id_read(&reader, ISIS_SYSTEM_ID);
    while (sound && reader.left) {
        uint8_t kind = wire_read8(&reader);
        sound = kind == RECORD_SEQUENCE
                    ? read_sequence(&reader, saved)
                    : kind == RECORD_ADJACENCY && read_adjacency(&reader, saved);
    }
    return (sound && !reader.failed && saved->time >= 0) || error_set(error, "it is damaged");
}

/* The state is saved within about a second of our last hello. */
static bool is_still_held(const struct saved *saved, const struct saved_adjacency *record,
                          usec_t now)
{
    return now - saved->time < record->our_hold_time + SECOND;
}

static bool check_state(const struct isis *isis, const struct saved *saved, struct error *error)
{
    if (saved->system != isis->system)
        return error_set(error, "it belongs to system %s",
                         isis_id_text(saved->system, ISIS_SYSTEM_ID).text);
    if (saved->time > isis->now)
        return error_set(error, "it is old: from before the host was started");
    for (size_t i = 0; i < saved->adjacency_count; i++)
        if (is_still_held(saved, &saved->adjacencies[i], isis->now))
            return true;
    return !saved->adjacency_count ||
           error_set(error, "it is %lld seconds old, and every neighbour's hold time has run out",
                     (long long)((isis->now - saved->time) / SECOND));
}

static void resume_adjacency(struct isis *isis, const struct saved_adjacency *record)
{
    const struct adjacency *was = &record->adjacency;
    struct circuit *circuit = circuit_find(isis, record->ifindex);
    if (circuit)
        circuit_end_address_wait(circuit);
    if (!circuit || !circuit->active || circuit->levels != record->circuit_levels ||
        circuit->point_to_point != (was->header.kind == PDU_P2P_HELLO) ||
        adjacency_of(circuit, &(struct isis_pdu){.header = was->header, .sender = was->mac}) ||
        isis->adjacency_count >= isis->config->isis.max_adjacencies)
        return;
    if (!circuit->point_to_point)
        dis_claim_pseudonode(circuit, record->pseudonode);

    struct adjacency *adjacency = adjacency_add(circuit, &was->mac, was->levels);
    adjacency->header = was->header;
    adjacency->hello = was->hello;
    adjacency->expires = isis->now + was->header.hold_time * SECOND;
    adjacency_set_state(circuit, adjacency, ISIS_UP, NULL);
    adjacency->up_since = was->up_since;
}

static void resume(struct isis *isis, const struct saved *saved)
{
    for (size_t i = 0; i < saved->sequence_count; i++) {
        const struct saved_sequence *record = &saved->sequences[i];
        if (isis->levels & ISIS_LEVEL_BIT(record->level))
            origination_continue_from(isis, record->level, record->id, record->sequence);
    }
    for (size_t i = 0; i < saved->adjacency_count; i++)
        if (is_still_held(saved, &saved->adjacencies[i], isis->now))
            resume_adjacency(isis, &saved->adjacencies[i]);
    /* Without a neighbor to resume with, this is a cold start after all. */
    if (isis->adjacency_count)
        restart_resume(isis);
}

bool isis_restore(struct isis *isis, const uint8_t *state, size_t size, usec_t now,
                  struct error *error)
{
    isis->now = now;
    struct saved saved = {0};
    bool usable = read_state(state, size, &saved, error) && check_state(isis, &saved, error);
    if (usable)
        resume(isis, &saved);
    free(saved.sequences);
    free(saved.adjacencies);
    return usable;
}
