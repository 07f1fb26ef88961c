/* A folder with one file per router: perhaps "NAME PORT", then the number of neighbors, then
 * "NEIGHBOR COST PORT" for each. Ports are passed over. */
#include "control/tools/topology/formats.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

#define MAX_ROWS_ABOVE 4

struct router_file {
    struct sheet sheet;
    size_t count_row;
    uint64_t count;
    uint32_t node;
};

static bool find_count(const struct sheet *sheet, size_t *row, uint64_t *count)
{
    for (*row = 0; *row <= MAX_ROWS_ABOVE && *row < sheet->row_count; ++*row)
        if (sheet->rows[*row].filled == 1 &&
            text_to_number(sheet_cell(sheet, *row, 0), 0, UINT64_MAX, count))
            return true;
    return false;
}

bool per_router_recognise(const struct sheet *sheet)
{
    size_t row;
    uint64_t count;
    if (!find_count(sheet, &row, &count) || !count || count != sheet->row_count - row - 1)
        return false;
    while (++row < sheet->row_count)
        if (cost_is_number(sheet_cell(sheet, row, 0)) || !cost_is_number(sheet_cell(sheet, row, 1)))
            return false;
    return true;
}

static bool load(struct draft *draft, struct input *input, struct router_file *file)
{
    draft->file = input->name;
    if (!input_decode_text(input, draft->error) || !sheet_read(&file->sheet, input, draft))
        return false;
    const struct sheet *sheet = &file->sheet;
    draft->line = sheet->rows[0].line;
    if (!find_count(sheet, &file->count_row, &file->count))
        return draft_fail(draft, "expected the number of neighbours on a line of its own: each "
                                 "file in a folder describes one router");
    size_t listed = sheet->row_count - file->count_row - 1;
    draft->line = sheet->rows[file->count_row].line;
    return listed == file->count || draft_fail(draft, "it says %s neighbours, but lists %zu",
                                               sheet_cell(sheet, file->count_row, 0), listed);
}

static struct table mentioned_names(const struct router_file *files, size_t count)
{
    struct table names = name_index_create();
    for (size_t i = 0; i < count; i++) {
        for (size_t row = files[i].count_row + 1; row < files[i].sheet.row_count; row++) {
            const char *name = sheet_cell(&files[i].sheet, row, 0);
            if (name_index_find(&names, name) == NO_NAME)
                name_index_add(&names, name, 0);
        }
    }
    return names;
}

/* configA.txt is router A: the longest end of the file's name that some router has as a
 * neighbor. */
static const char *name_from_path(const char *path, const struct table *mentioned, char *stem,
                                  size_t size)
{
    static const char usual_start[] = "config";

    const char *slash = strrchr(path, '/');
    snprintf(stem, size, "%s", slash ? slash + 1 : path);
    char *dot = strrchr(stem, '.');
    if (dot && name_index_find(mentioned, stem) == NO_NAME)
        *dot = '\0';
    for (const char *end = stem; *end; end++)
        if (name_index_find(mentioned, end) != NO_NAME)
            return end;
    size_t start = strlen(usual_start);
    return strncasecmp(stem, usual_start, start) == 0 && stem[start] ? stem + start : stem;
}

static bool declare(struct draft *draft, struct router_file *file, const struct table *mentioned)
{
    const struct sheet *sheet = &file->sheet;
    size_t above = file->count_row - 1;
    char stem[TOPOLOGY_MAX_NAME + 1];
    bool has_id = file->count_row && sheet->rows[above].filled == 2 &&
                  cost_is_number(sheet_cell(sheet, above, 1));
    draft->line = has_id ? sheet->rows[above].line : 0;
    return draft_declare(draft,
                         has_id ? sheet_cell(sheet, above, 0)
                                : name_from_path(draft->file, mentioned, stem, sizeof(stem)),
                         &file->node);
}

static bool read_neighbors(struct draft *draft, const struct router_file *file)
{
    const struct sheet *sheet = &file->sheet;
    for (size_t row = file->count_row + 1; row < sheet->row_count; row++) {
        struct draft_arc arc = {.from = file->node};
        draft->line = sheet->rows[row].line;
        if (sheet->rows[row].filled < 2 || sheet->rows[row].filled > 3)
            return draft_fail(draft, "expected a neighbour, a cost and perhaps a port");
        if (!draft_node(draft, sheet_cell(sheet, row, 0), &arc.to) ||
            !draft_weigh(draft, &arc, sheet_cell(sheet, row, 1)) || !draft_arc(draft, &arc))
            return false;
    }
    return true;
}

bool per_router_read(struct draft *draft, struct input *inputs, size_t count)
{
    draft->topology->format = "one file per router";
    draft->lone_arcs = LONE_ARCS_DROPPED;
    const char *folder = draft->file;
    struct router_file *files = xcalloc(count, sizeof(*files));
    bool read = true;
    for (size_t i = 0; read && i < count; i++)
        read = load(draft, &inputs[i], &files[i]);

    struct table mentioned = mentioned_names(files, read ? count : 0);
    for (size_t i = 0; read && i < count; i++) {
        draft->file = inputs[i].name;
        read = declare(draft, &files[i], &mentioned);
    }
    for (size_t i = 0; read && i < count; i++) {
        draft->file = inputs[i].name;
        read = read_neighbors(draft, &files[i]);
    }
    draft->file = folder;

    table_clear(&mentioned);
    for (size_t i = 0; i < count; i++)
        sheet_free(&files[i].sheet);
    free(files);
    return read;
}
