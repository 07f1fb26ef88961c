#include "control/api/render.h"

#include "shared/base/memory.h"
#include "shared/base/safe_json.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>
#include <wchar.h>

#define SAMPLE_ROWS 2000 /* that decide the widths of a streamed table */
#define MAX_COLUMNS 32
#define GAP 2

struct layout_column {
    char title[64];
    const char *key;
    size_t width;
    bool has_value;
    bool has_text;
};

struct layout {
    struct layout_column columns[MAX_COLUMNS];
    size_t count;
    bool stacked;   /* arrays run down their column */
    size_t fold_at; /* the width of the terminal, or 0 */
};

struct table_printer {
    FILE *out;
    const struct column *columns;
    json_t *sample;
    struct layout layout;
};

static void print_text(FILE *out, const char *text, size_t length)
{
    char *printable = xmalloc(4 * length + 1);
    fputs(text_printable(printable, 4 * length + 1, text, length), out);
    free(printable);
}

static bool is_blank(const json_t *value)
{
    return !value || json_is_null(value) || (json_is_string(value) && !json_string_length(value)) ||
           (json_is_array(value) && !json_array_size(value));
}

void render_value(FILE *out, const json_t *value)
{
    const char *key;
    json_t *item;
    size_t count = 0;
    if (is_blank(value)) {
        fputc('-', out);
    } else if (json_is_string(value)) {
        print_text(out, json_string_value(value), json_string_length(value));
    } else if (json_is_integer(value)) {
        fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else if (json_is_real(value)) {
        fprintf(out, "%.15g", json_real_value(value));
    } else if (json_is_boolean(value)) {
        fputs(json_is_true(value) ? "yes" : "no", out);
    } else if (json_is_array(value)) {
        json_array_foreach(value, count, item) {
            fputs(count ? ", " : "", out);
            render_value(out, item);
        }
    } else {
        json_object_foreach((json_t *)value, key, item) {
            fputs(count++ ? " " : "", out);
            render_value(out, item);
        }
    }
}

static char *cell_text(const json_t *value)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    if (!out)
        abort();
    render_value(out, value);
    fclose(out);
    return text;
}

static size_t display_width(const char *text)
{
    size_t width = 0;
    for (size_t left = strlen(text); left > 0;) {
        uint32_t code;
        size_t length = utf8_decode(text, left, &code);
        int cells = length > 1 ? wcwidth((wchar_t)code) : 1;
        width += cells < 0 ? 1 : (size_t)cells;
        text += length ? length : 1;
        left -= length ? length : 1;
    }
    return width;
}

/* Members keep their order in the rows, although any row may lack some. */
static void find_columns(struct layout *layout, const json_t *row)
{
    const char *key;
    json_t *value;
    size_t next = 0;
    json_object_foreach((json_t *)row, key, value) {
        size_t i = 0;
        while (i < layout->count && strcmp(layout->columns[i].key, key) != 0)
            i++;
        if (i < layout->count) {
            next = i + 1;
        } else if (layout->count < MAX_COLUMNS) {
            struct layout_column *column = &layout->columns[next];
            memmove(column + 1, column, (layout->count++ - next++) * sizeof(*column));
            *column = (struct layout_column){.key = key};
            for (size_t c = 0; key[c] && c + 1 < sizeof(column->title); c++)
                column->title[c] = isalnum((unsigned char)key[c]) ? key[c] : ' ';
            bool is_acronym = !strncmp(key, "cpu", 3) || !strncmp(key, "rss", 3);
            for (size_t c = 0; c < (is_acronym ? 3 : 1); c++)
                column->title[c] = (char)toupper((unsigned char)column->title[c]);
        }
    }
}

static size_t line_count(const struct layout *layout, const json_t *value)
{
    return layout->stacked && json_array_size(value) > 1 ? json_array_size(value) : 1;
}

static char *line_text(const struct layout *layout, const json_t *value, size_t line)
{
    size_t lines = line_count(layout, value);
    if (line >= lines)
        return xstrdup("");
    return cell_text(lines > 1 ? json_array_get(value, line) : value);
}

static void measure_column(const struct layout *layout, struct layout_column *column,
                           const json_t *rows)
{
    column->width = display_width(column->title);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *value = json_object_get(json_array_get(rows, i), column->key);
        if (is_blank(value))
            continue;
        for (size_t line = 0; line < line_count(layout, value); line++) {
            char *text = line_text(layout, value, line);
            column->width = MAX(column->width, display_width(text));
            free(text);
        }
        column->has_value = true;
        column->has_text |= !json_is_number(value);
    }
}

/* With every_column, rows that are still to come may fill the columns that are blank so far. */
static void plan(struct layout *layout, const struct column *columns, const json_t *rows,
                 bool every_column)
{
    for (size_t i = 0; !columns && i < json_array_size(rows); i++)
        find_columns(layout, json_array_get(rows, i));
    for (; columns && columns->key && layout->count < MAX_COLUMNS; columns++) {
        struct layout_column *column = &layout->columns[layout->count++];
        snprintf(column->title, sizeof(column->title), "%s", columns->title);
        column->key = columns->key;
    }
    size_t kept = 0;
    for (size_t i = 0; i < layout->count; i++) {
        measure_column(layout, &layout->columns[i], rows);
        if (layout->columns[i].has_value || every_column)
            layout->columns[kept++] = layout->columns[i];
    }
    layout->count = kept;
}

/* Gives whether the row has a further line. */
static bool print_line(FILE *out, const struct layout *layout, const json_t *row, size_t line)
{
    size_t spaces = 0;
    bool more = false;
    for (size_t i = 0; i < layout->count; i++) {
        const struct layout_column *column = &layout->columns[i];
        const json_t *value = json_object_get(row, column->key);
        char *text = row ? line_text(layout, value, line) : xstrdup(column->title);
        size_t width = display_width(text);
        size_t padding = column->width > width ? column->width - width : 0;
        bool right = column->has_value && !column->has_text;
        spaces += right ? padding : 0;
        if (*text) {
            fprintf(out, "%*s%s", (int)spaces, "", text);
            spaces = 0;
        }
        spaces += GAP + (right ? 0 : padding);
        more |= line + 1 < line_count(layout, value);
        free(text);
    }
    fputc('\n', out);
    return more;
}

/* A NULL row prints the titles. */
static void print_row(FILE *out, const struct layout *layout, const json_t *row)
{
    for (size_t line = 0; print_line(out, layout, row, line);)
        line++;
}

static void print_rows(FILE *out, const struct layout *layout, const json_t *rows)
{
    print_row(out, layout, NULL);
    for (size_t i = 0; i < json_array_size(rows); i++)
        print_row(out, layout, json_array_get(rows, i));
}

static bool has_value_after_first_column(const struct layout *layout, const json_t *row)
{
    for (size_t i = 1; i < layout->count; i++) {
        if (!is_blank(json_object_get(row, layout->columns[i].key)))
            return true;
    }
    return false;
}

static void print_folded(FILE *out, const struct layout *layout, const json_t *rows)
{
    struct layout part = *layout;
    for (size_t next = 1; next < layout->count;) {
        bool is_first = next == 1;
        size_t width = layout->columns[0].width;
        for (part.count = 1; next < layout->count; next++) {
            width += GAP + layout->columns[next].width;
            if (width > layout->fold_at && part.count > 1)
                break;
            part.columns[part.count++] = layout->columns[next];
        }
        fputs(is_first ? "" : "\n", out);
        print_row(out, &part, NULL);
        for (size_t i = 0; i < json_array_size(rows); i++) {
            if (is_first || has_value_after_first_column(&part, json_array_get(rows, i)))
                print_row(out, &part, json_array_get(rows, i));
        }
    }
}

static void print_table(FILE *out, struct layout *layout, const struct column *columns,
                        const json_t *rows)
{
    plan(layout, columns, rows, json_array_size(rows) == 0);
    if (layout->fold_at && layout->count > 1)
        print_folded(out, layout, rows);
    else if (layout->count > 0)
        print_rows(out, layout, rows);
}

void render_table(FILE *out, const struct column *columns, const json_t *rows)
{
    print_table(out, &(struct layout){0}, columns, rows);
}

struct table_printer *table_printer_create(FILE *out, const struct column *columns)
{
    struct table_printer *printer = xcalloc(1, sizeof(*printer));
    printer->out = out;
    printer->columns = columns;
    printer->sample = json_array();
    printer->layout.stacked = true;
    return printer;
}

void table_printer_fold(struct table_printer *printer, size_t width)
{
    printer->layout.fold_at = width;
}

void table_printer_add(struct table_printer *printer, const json_t *row)
{
    if (json_array_size(printer->sample) == SAMPLE_ROWS) {
        print_row(printer->out, &printer->layout, row);
        return;
    }
    json_array_append(printer->sample, (json_t *)row);
    if (json_array_size(printer->sample) == SAMPLE_ROWS) {
        plan(&printer->layout, printer->columns, printer->sample, true);
        print_rows(printer->out, &printer->layout, printer->sample);
    }
}

void table_printer_finish(struct table_printer *printer)
{
    if (json_array_size(printer->sample) < SAMPLE_ROWS)
        print_table(printer->out, &printer->layout, printer->columns, printer->sample);
    json_decref(printer->sample);
    free(printer);
}

static void print_details(FILE *out, const json_t *object, int indent)
{
    const char *key;
    json_t *value;
    size_t widest = 0;
    json_object_foreach((json_t *)object, key, value)
        widest = strlen(key) > widest ? strlen(key) : widest;
    json_object_foreach((json_t *)object, key, value) {
        fprintf(out, "%*s", indent, "");
        for (const char *character = key; *character; character++)
            fputc(*character == '_' || !isprint((unsigned char)*character) ? ' ' : *character, out);
        if (json_is_object(value)) {
            fputs(":\n", out);
            print_details(out, value, indent + GAP);
        } else {
            fprintf(out, ":%*s", (int)(widest - strlen(key) + 1), "");
            render_value(out, value);
            fputc('\n', out);
        }
    }
}

void render_details(FILE *out, const json_t *value)
{
    print_details(out, value, 0);
}

void render_json(FILE *out, const json_t *value)
{
    safe_json_write(out, value, JSON_INDENT(2) | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    fputc('\n', out);
}
