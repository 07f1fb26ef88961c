/* Tells a cost matrix from an edge list, and finds it among titles and labels. */
#include "control/tools/topology/columns.h"
#include "control/tools/topology/formats.h"

#include <string.h>

#define MAX_ROWS_ABOVE 5
#define MAX_SORTED_COLUMNS 200
/* An edge list has no more columns than this. */
#define EDGE_COLUMNS 3

static bool is_entry(const char *cell)
{
    return cost_is_number(cell) || cell_is_gap(cell);
}

size_t matrix_size(const struct sheet *sheet, struct matrix_shape shape)
{
    size_t end = sheet->row_count;
    while (end > shape.top + 1 && sheet->rows[end - 1].filled == 1 && !shape.left &&
           !is_entry(sheet_cell(sheet, end - 1, 0)))
        end--;
    return end - shape.top;
}

/* Where a row has the cost to its own router. Only a small matrix is ever sorted by hand. */
static size_t own_column(const struct sheet *sheet, struct matrix_shape shape, size_t row)
{
    const char *label = sheet_cell(sheet, shape.top + row, 0);
    size_t width = sheet->rows[shape.top + row].count;
    if (shape.left && shape.top && width <= MAX_SORTED_COLUMNS &&
        sheet->rows[shape.top - 1].count == width && !cost_is_number(label))
        for (size_t column = 1; column < width; column++)
            if (strcmp(sheet_cell(sheet, shape.top - 1, column), label) == 0)
                return column;
    return shape.left + row;
}

struct evidence {
    size_t rows;
    size_t width;         /* of the widest row */
    size_t full_rows;     /* with as many entries as there are rows */
    size_t diagonal;      /* rows that have no cost to themselves */
    size_t words_on_top;  /* cells of the first row that are neither costs nor gaps */
    bool gap_where_named; /* where an edge list would name a router */
};

static struct evidence examine(const struct sheet *sheet, struct matrix_shape shape)
{
    struct evidence found = {.rows = matrix_size(sheet, shape)};
    const char *first_own = sheet_cell(sheet, shape.top, own_column(sheet, shape, 0));
    const char *last_own =
        sheet_cell(sheet, shape.top + found.rows - 1, own_column(sheet, shape, found.rows - 1));
    for (size_t i = 0; i < found.rows; i++) {
        const struct sheet_row *row = &sheet->rows[shape.top + i];
        size_t width = row->filled - shape.left;
        found.width = width > found.width ? width : found.width;
        found.full_rows += width <= found.rows && row->count - shape.left >= found.rows;
        const char *own = sheet_cell(sheet, shape.top + i, own_column(sheet, shape, i));
        found.diagonal += cell_is_zero(own) || cell_is_gap(own) ||
                          (cell_is_huge(own) && found.rows > 2 && strcmp(own, first_own) == 0 &&
                           strcmp(own, last_own) == 0);
        found.gap_where_named |= cell_is_minus_one(sheet_cell(sheet, shape.top + i, 0)) ||
                                 cell_is_minus_one(sheet_cell(sheet, shape.top + i, 1));
    }
    for (size_t i = shape.left; i < sheet->rows[shape.top].filled; i++)
        found.words_on_top += !is_entry(sheet_cell(sheet, shape.top, i));
    return found;
}

/* Numbers along the top and the side look like one more router, but for the corner. */
static bool has_corner(const struct sheet *sheet, struct matrix_shape shape)
{
    const char *corner = sheet_cell(sheet, shape.top, 0);
    const char *next = sheet_cell(sheet, shape.top + 1, 1);
    bool from_zero = strcmp(sheet_cell(sheet, shape.top, 1), "0") == 0;
    for (size_t column = 1; column < sheet->rows[shape.top].filled; column++)
        if (cell_is_gap(sheet_cell(sheet, shape.top, column)))
            return false;
    return !shape.left && !cost_is_number(corner) && (strcmp(corner, next) != 0 || from_zero);
}

static bool is_square(const struct sheet *sheet, struct matrix_shape shape)
{
    struct evidence found = examine(sheet, shape);
    bool whole_file = !shape.top && !shape.left;
    /* The last lines of an edge list can be square by chance. */
    for (size_t row = 0; row < shape.top; row++)
        if (found.width + shape.left <= EDGE_COLUMNS && row + !!shape.left < shape.top &&
            cost_is_number(sheet_cell(sheet, row, 2)))
            return false;
    if (found.rows < (shape.left && !shape.top ? 3U : 2U) && !(whole_file && found.rows == 1))
        return false;
    return !found.words_on_top && found.full_rows == found.rows && found.diagonal == found.rows &&
           !has_corner(sheet, shape);
}

/* A mistyped cell in the first row must not make that row pass for a title. */
static bool is_square_with_a_slip(const struct sheet *sheet, struct matrix_shape shape)
{
    struct evidence found = examine(sheet, shape);
    return found.rows > EDGE_COLUMNS && found.words_on_top == 1 && found.full_rows == found.rows &&
           found.diagonal + 1 >= found.rows && !has_corner(sheet, shape);
}

/* Meant as a matrix, though something is wrong with it. */
static bool is_nearly_square(const struct sheet *sheet, struct matrix_shape shape)
{
    struct evidence found = examine(sheet, shape);
    if (found.words_on_top || sheet->rows[shape.top].filled < 2 + shape.left ||
        has_corner(sheet, shape))
        return false;
    if (found.gap_where_named)
        return true;
    bool same_order = found.rows <= 2 * found.width;
    if (found.width + shape.left > EDGE_COLUMNS + 1)
        return same_order && (2 * found.diagonal > found.rows || found.rows == found.width);
    return found.rows >= 2 && found.width >= EDGE_COLUMNS && found.rows <= found.width + 1 &&
           found.diagonal == found.rows && cell_is_zero(sheet_cell(sheet, shape.top, shape.left)) &&
           (!shape.top || !cost_is_number(sheet_cell(sheet, shape.top - 1, 2)));
}

/* Without its first row and column, a ragged matrix can be square. Numbers down the side are
 * labels only if they rise, under a corner that is no cost. */
static bool labels_are_plausible(const struct sheet *sheet, struct matrix_shape shape)
{
    if (!shape.left || !is_entry(sheet_cell(sheet, shape.top, 0)))
        return true;
    if (shape.top && cell_is_zero(sheet_cell(sheet, shape.top - 1, 0)) &&
        !cell_is_zero(sheet_cell(sheet, shape.top, 0)))
        return false;
    for (size_t row = shape.top + 1; row < sheet->row_count; row++) {
        const char *label = sheet_cell(sheet, row, 0);
        if (is_entry(label) && strtod(label, NULL) <= strtod(sheet_cell(sheet, row - 1, 0), NULL))
            return false;
    }
    return true;
}

static bool find_shape(const struct sheet *sheet, struct matrix_shape *shape,
                       bool (*fits)(const struct sheet *, struct matrix_shape))
{
    for (shape->top = 0; shape->top <= MAX_ROWS_ABOVE && shape->top < sheet->row_count;
         shape->top++)
        for (shape->left = 0; shape->left < 2; shape->left++)
            if (labels_are_plausible(sheet, *shape) && fits(sheet, *shape))
                return true;
    return false;
}

bool matrix_find(const struct sheet *sheet, struct matrix_shape *shape)
{
    /* Far taller than wide, it is a list, and needs no closer look. */
    if (sheet->row_count > 2 * (sheet->cell_count / sheet->row_count + MAX_ROWS_ABOVE))
        return false;
    /* A table of links can be square by chance, and a matrix can have "source" among its labels. */
    struct columns columns;
    size_t header = columns_find(sheet, &columns);
    bool headed = header != NO_COLUMN && columns.certainty == HEADER_CERTAIN;
    for (size_t row = header + 1; headed && row < sheet->row_count; row++)
        headed = strcmp(sheet_cell(sheet, row, 0), sheet_cell(sheet, header, 1)) != 0;
    if (headed && columns.has_cost && !columns.guessed)
        return false;
    return find_shape(sheet, shape, is_square) ||
           (!(headed && !columns.guessed) && (find_shape(sheet, shape, is_square_with_a_slip) ||
                                              find_shape(sheet, shape, is_nearly_square)));
}
