/* Text as rows of cells, however a person or a spreadsheet saved it.
 *
 * The separator is found from the content. Comments and empty rows are gone, and cells are trimmed
 * and unquoted. They point into the input, which must outlive the sheet. */
#pragma once

#include "control/tools/topology/draft.h"
#include "shared/base/input.h"

#define SHEET_KEPT_COMMENTS 16

/* Rows and cells are small, because a file may have tens of millions. */
struct sheet_row {
    uint32_t first;  /* in the sheet's cells */
    uint32_t count;  /* with any empty cells at the end */
    uint32_t filled; /* without them */
    unsigned line;
};

struct sheet {
    char separator; /* a space stands for any white space */
    char *text;
    uint32_t *cells; /* where each starts in the text */
    size_t cell_count, cell_capacity;
    struct sheet_row *rows;
    size_t row_count, row_capacity;
    /* The last comments above the first row, without their marks. One may be a header. */
    const char *comments[SHEET_KEPT_COMMENTS];
    size_t comment_count;
};

/* The sheet must be freed even after a failure. */
bool sheet_read(struct sheet *sheet, struct input *input, struct draft *draft);
/* A sheet of one row, cut from the line in place; or of none, if the line is empty. */
struct sheet sheet_of_line(char *line, char separator);
void sheet_free(struct sheet *sheet);

/* Empty past the end of a row or of the sheet. */
const char *sheet_cell(const struct sheet *sheet, size_t row, size_t column);

/* An empty cell, inf, or another word for there being no link. */
bool cell_is_no_link(const char *cell);
bool cell_is_infinite(const char *cell);
/* A number such as 9999 or 1e9, which on the diagonal of a matrix can only mean no link. */
bool cell_is_huge(const char *cell);
bool cell_is_minus_one(const char *cell);
/* No link, in any of the ways that a matrix says so. */
bool cell_is_gap(const char *cell);
bool cell_is_zero(const char *cell);
/* A number, perhaps with a unit of rate, as 10G. */
bool cell_is_amount(const char *cell);
