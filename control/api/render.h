/* Prints JSON values for people: aligned tables and indented details. A command builds its rows
 * once, and prints them either with these or as JSON.
 *
 * Control characters never reach the terminal. In a cell, null is "-", a boolean is yes or no,
 * an array is its items joined by commas, and an object is its values joined by spaces. Columns
 * of numbers are aligned to the right. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* A list of columns ends with {0}. A column that no row has a value for is left out. */
struct column {
    const char *title;
    const char *key; /* the member of each row */
};

/* rows is an array of objects. With NULL columns, each member of the rows gets a column. */
void render_table(FILE *out, const struct column *columns, const json_t *rows);
/* "name: value" lines, with nested values indented. */
void render_details(FILE *out, const json_t *value);
/* One value as in a cell, without a newline. */
void render_value(FILE *out, const json_t *value);
/* One JSON document and a newline. Decimal numbers get 15 digits, so that 5.6 stays 5.6. */
void render_json(FILE *out, const json_t *value);

/* A table too long to hold: column widths come from its first rows. Each item of an array gets a
 * line of its own. */
struct table_printer *table_printer_create(FILE *out, const struct column *columns);
/* Columns beyond `width` go into further tables, each led by the first column. Not if `width` is 0,
 * or the table is too long to hold. */
void table_printer_fold(struct table_printer *printer, size_t width);
void table_printer_add(struct table_printer *printer, const json_t *row);
/* Prints what is left and frees the printer. */
void table_printer_finish(struct table_printer *printer);
