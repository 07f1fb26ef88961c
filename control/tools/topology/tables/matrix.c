/* A cost matrix: the cell in row A and column B is the cost from A to B. */
#include "control/tools/topology/formats.h"

#include "shared/base/memory.h"

#include <stdio.h>
#include <string.h>

static const char *column_label(const struct sheet *sheet, struct matrix_shape shape, size_t size,
                                size_t column)
{
    size_t filled = shape.top ? sheet->rows[shape.top - 1].filled : 0;
    if (filled != size && filled != size + shape.left)
        return "";
    return sheet_cell(sheet, shape.top - 1, filled - size + column);
}

/* A title may have as many words as there are columns. Over unlabelled rows, only names that are
 * built alike count as labels: A B C, or R1 R2 R3. */
static bool columns_are_labelled(const struct sheet *sheet, struct matrix_shape shape, size_t size)
{
    const char *first = column_label(sheet, shape, size, 0);
    size_t stem = strcspn(first, "0123456789");
    for (size_t i = 0; i < size; i++) {
        const char *label = column_label(sheet, shape, size, i);
        bool alike =
            strlen(label) == strlen(first) || (first[stem] && !strncmp(label, first, stem));
        if (!*label || !(alike || sheet->separator != ' '))
            return false;
    }
    return true;
}

static bool declare_routers(struct draft *draft, const struct sheet *sheet,
                            struct matrix_shape shape, size_t size)
{
    bool by_column = !shape.left && columns_are_labelled(sheet, shape, size);
    for (size_t i = 0; i < size; i++) {
        char number[24];
        snprintf(number, sizeof(number), "%zu", i);
        const char *name = by_column ? column_label(sheet, shape, size, i) : number;
        uint32_t node;
        draft->line = sheet->rows[by_column ? shape.top - 1 : shape.top + i].line;
        if (!draft_declare(draft, shape.left ? sheet_cell(sheet, shape.top + i, 0) : name, &node))
            return false;
    }
    draft->topology->numbered = !cost_is_number(draft->nodes[0].id);
    return true;
}

/* Columns stand in the order of the rows, unless their labels are the rows' in another order. */
static uint32_t *find_column_routers(const struct draft *draft, const struct sheet *sheet,
                                     struct matrix_shape shape, size_t size)
{
    uint32_t *routers = xcalloc(size, sizeof(*routers));
    bool *taken = xcalloc(size, sizeof(*taken));
    bool by_label = shape.left;
    for (size_t i = 0; by_label && i < size; i++) {
        routers[i] = name_index_find(&draft->ids, column_label(sheet, shape, size, i));
        by_label = routers[i] != NO_NAME && !taken[routers[i]];
        if (by_label)
            taken[routers[i]] = true;
    }
    for (uint32_t i = 0; !by_label && i < size; i++)
        routers[i] = i;
    free(taken);
    return routers;
}

static bool check_rows(struct draft *draft, const struct sheet *sheet, struct matrix_shape shape,
                       size_t size)
{
    size_t like_first = 0;
    for (size_t i = 0; i < size; i++)
        like_first += sheet->rows[shape.top + i].count == sheet->rows[shape.top].count;
    size_t width = sheet->rows[shape.top].count - shape.left;
    bool first_sets_width = 2 * like_first > size && width != size &&
                            sheet->rows[shape.top].filled == sheet->rows[shape.top].count;

    for (size_t i = 0; i < size; i++) {
        const struct sheet_row *row = &sheet->rows[shape.top + i];
        size_t expected = first_sets_width ? width : size;
        draft->line = row->line;
        if (row->count - shape.left < expected || row->filled - shape.left > expected)
            return draft_fail(draft,
                              "the matrix is ragged: this row has %zu costs, and should have %zu",
                              row->count - shape.left, expected);
    }
    return !first_sets_width ||
           draft_fail(draft, "the matrix is not square: it has %zu rows and %zu columns", size,
                      width);
}

/* Programs write UINT_MAX or DBL_MAX for infinity. */
static bool is_beyond_costs(const char *cell)
{
    return cell_is_huge(cell) && strtod(cell, NULL) >= UINT32_MAX;
}

/* An adjacency matrix writes 0 for no link, and has no other way to say so. */
static bool zero_is_gap(const struct sheet *sheet, struct matrix_shape shape, size_t size,
                        const uint32_t *routers)
{
    bool zeros = false;
    for (size_t from = 0; from < size; from++) {
        for (size_t to = 0; to < size; to++) {
            const char *cell = sheet_cell(sheet, shape.top + from, shape.left + to);
            if (from != routers[to] && (cell_is_gap(cell) || is_beyond_costs(cell)))
                return false;
            zeros |= from != routers[to] && cell_is_zero(cell);
        }
    }
    return zeros;
}

bool matrix_read(struct draft *draft, const struct sheet *sheet, struct matrix_shape shape)
{
    draft->topology->format = "cost matrix";
    size_t size = matrix_size(sheet, shape);
    if (!check_rows(draft, sheet, shape, size) || !declare_routers(draft, sheet, shape, size))
        return false;
    uint32_t *routers = find_column_routers(draft, sheet, shape, size);
    bool skip_zeros = zero_is_gap(sheet, shape, size, routers);
    if (skip_zeros)
        topology_note(draft->topology, "The matrix has no -1, so 0 is taken to mean no link.");

    size_t loops = 0;
    const char *beyond = NULL;
    bool read = true;
    for (uint32_t from = 0; read && from < size; from++) {
        draft->line = sheet->rows[shape.top + from].line;
        for (uint32_t column = 0; read && column < size; column++) {
            const char *cell = sheet_cell(sheet, shape.top + from, shape.left + column);
            struct draft_arc arc = {.from = from, .to = routers[column]};
            if (is_beyond_costs(cell))
                beyond = cell;
            else if (!cell_is_gap(cell) && !(from == arc.to && cell_is_huge(cell)) &&
                     !(cell_is_zero(cell) && (from == arc.to || skip_zeros)))
                read = draft_weigh(draft, &arc, cell) && draft_arc(draft, &arc);
            loops += arc.weighted && from == arc.to;
        }
    }
    if (beyond)
        topology_note(draft->topology,
                      "%.32s is too large for a cost, and is taken to mean no link.", beyond);
    if (2 * loops > size && !shape.left)
        topology_note(
            draft->topology,
            "The numbers are read as a matrix, though its diagonal is not 0. If each line "
            "is a link, add a header such as \"from to cost capacity\".");
    free(routers);
    return read;
}
