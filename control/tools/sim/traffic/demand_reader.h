/* What the readers of lists and matrices of demands share. Private to them. */
#pragma once

#include "control/tools/sim/traffic/demands.h"
#include "control/tools/topology/sheet.h"

#include <string.h>

struct reader {
    struct draft draft; /* for the sheet, and for errors */
    struct sheet sheet;
    const struct topology *topology;
    const char *wanted_column;
    struct demands *demands;
    double unit;       /* of bare numbers, from the header; or 0 */
    unsigned lines[2]; /* of the first volume without a unit, and the first with one */
};

static inline const char *cell(const struct reader *reader, size_t row, size_t column)
{
    return sheet_cell(&reader->sheet, row, column);
}

static inline size_t width(const struct reader *reader, size_t row)
{
    return row < reader->sheet.row_count ? reader->sheet.rows[row].filled : 0;
}

static inline bool is_router(const struct reader *reader, size_t row, size_t column)
{
    return topology_find(reader->topology, cell(reader, row, column)) != NO_ROUTER;
}

/* Or meant as one, though it may be negative or have a wrong unit. */
static inline bool is_amount(const char *text)
{
    text += strspn(text, "+-.");
    return *text >= '0' && *text <= '9';
}

static inline void point_at(struct reader *reader, size_t row)
{
    reader->draft.line = reader->sheet.rows[row].line;
}

/* `numbered` routers are given by their place in the topology's file. */
bool reader_router(struct reader *reader, const char *name, bool numbered, uint32_t *router);
/* `unit` is that of another cell, or "". */
bool reader_add(struct reader *reader, struct demand demand, const char *volume, const char *unit);

enum list_outcome {
    LIST_REFUSED,
    LIST_READ,
    LIST_IS_TITLE /* the row is no part of the demands */
};

/* Each of these starts at a row, which is the header if there is one. */
enum list_outcome demand_list_read(struct reader *reader, size_t row);
bool demand_matrix_recognise(const struct reader *reader, size_t row);
bool demand_matrix_read(struct reader *reader, size_t row);

bool demand_list_is_repetita(const struct reader *reader);
bool demand_list_read_repetita(struct reader *reader);
