/* IS-IS identifiers as integers, which sort as their bytes do.
 *
 * One type serves for all three: system ID << 16 | pseudonode << 8 | fragment. A system has zero
 * in the last two bytes and a node has zero in the last. Pure functions. */
#pragma once

#include "shared/base/wire.h"

typedef uint64_t isis_id;

#define ISIS_ID_LAST UINT64_MAX

/* How many bytes of an identifier stand on the wire. */
enum isis_id_size {
    ISIS_SYSTEM_ID = 6,
    ISIS_NODE_ID = 7,
    ISIS_LSP_ID = 8
};

/* An index; ISIS_LEVEL_BIT gives the form used on the wire and in sets of levels. */
enum isis_level {
    ISIS_L1,
    ISIS_L2,
    ISIS_LEVELS
};

#define ISIS_LEVEL_BIT(level) (1u << (level))

struct isis_id_text {
    char text[24];
};

static inline isis_id isis_id_from_bytes(const uint8_t *bytes, enum isis_id_size size)
{
    isis_id id = 0;
    for (unsigned i = 0; i < size; i++)
        id |= (isis_id)bytes[i] << (56 - 8 * i);
    return id;
}

static inline isis_id isis_id_read(struct wire_reader *reader, enum isis_id_size size)
{
    return wire_read_number(reader, size) << 8 * (ISIS_LSP_ID - size);
}

static inline void isis_id_write(struct wire_writer *writer, isis_id id, enum isis_id_size size)
{
    wire_write_number(writer, id >> 8 * (ISIS_LSP_ID - size), size);
}

static inline isis_id isis_id_system(isis_id id)
{
    return id & ~(isis_id)0xffff;
}

static inline isis_id isis_id_node(isis_id id)
{
    return id & ~(isis_id)0xff;
}

static inline uint8_t isis_id_pseudonode(isis_id id)
{
    return (uint8_t)(id >> 8);
}

static inline uint8_t isis_id_fragment(isis_id id)
{
    return (uint8_t)id;
}

/* 0000.0000.0001, 0000.0000.0001.00 or 0000.0000.0001.00-00. */
struct isis_id_text isis_id_text(isis_id id, enum isis_id_size size);
/* "1", "2" or "1-2", for a set that is not empty. */
const char *isis_levels_text(unsigned levels);
