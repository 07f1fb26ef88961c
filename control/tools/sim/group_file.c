#include "control/tools/sim/group_file.h"

#include "control/tools/topology/change.h"
#include "control/tools/topology/heading.h"
#include "control/tools/topology/link_choice.h"
#include "control/tools/topology/read/read.h"
#include "control/tools/topology/sheet.h"
#include "shared/base/memory.h"

#include <string.h>

/* Each group of each line is looked for among all links. */
#define MAX_WORK 2000000000
#define NO_COLUMN SIZE_MAX

struct columns {
    size_t ends[2];
    size_t groups; /* NO_COLUMN if every other column names one */
};

static bool read_header(const struct sheet *sheet, const struct topology *topology,
                        struct columns *columns)
{
    *columns = (struct columns){{NO_COLUMN, NO_COLUMN}, NO_COLUMN};
    size_t routers = 0;
    for (size_t i = sheet->rows[0].filled; i-- > 0;) {
        const char *name = sheet_cell(sheet, 0, i);
        struct heading heading = heading_read(name);
        routers += link_choice_knows(topology, name);
        if (heading.words & WORD_GROUP)
            columns->groups = i;
        else if (heading.end != NO_END && !(heading.words & WORD_PORT))
            columns->ends[heading.end] = i;
    }
    return routers < 2 && columns->ends[0] != NO_COLUMN && columns->ends[1] != NO_COLUMN &&
           columns->groups != NO_COLUMN;
}

/* A line is A,B,GROUP... or GROUP,A,B. */
static struct columns guess_columns(const struct sheet *sheet, const struct topology *topology)
{
    size_t first = topology_find(topology, sheet_cell(sheet, 0, 0)) == NO_ROUTER &&
                   topology_find(topology, sheet_cell(sheet, 0, 1)) != NO_ROUTER;
    return (struct columns){{first, first + 1}, NO_COLUMN};
}

struct reader {
    struct draft draft; /* for the sheet, and for errors */
    struct sheet sheet;
    struct topology *topology;
    size_t work;
};

static bool join_groups(struct reader *reader, struct change change, const char *cell)
{
    char *list = xstrdup(cell);
    char *rest = list;
    bool joined = true;
    for (char *name; joined && (name = strsep(&rest, ",;|"));) {
        change.costs[0] = name + strspn(name, " ");
        reader->work += reader->topology->link_count;
        if (reader->work > MAX_WORK)
            joined = error_set(reader->draft.error,
                               "groups named times links is above the limit of %d", MAX_WORK);
        else if (*change.costs[0])
            joined = change_apply(reader->topology, &change, reader->draft.error);
    }
    free(list);
    return joined || draft_fail(&reader->draft, "%s", reader->draft.error->text);
}

static bool read_rows(struct reader *reader)
{
    const struct sheet *sheet = &reader->sheet;
    struct columns columns;
    bool has_header = read_header(sheet, reader->topology, &columns);
    if (!has_header)
        columns = guess_columns(sheet, reader->topology);
    for (size_t row = has_header; row < sheet->row_count; row++) {
        struct change change = {.kind = CHANGE_GROUP,
                                .routers = {sheet_cell(sheet, row, columns.ends[0]),
                                            sheet_cell(sheet, row, columns.ends[1])}};
        reader->draft.line = sheet->rows[row].line;
        if (!has_header && sheet->rows[row].filled < 3)
            return draft_fail(&reader->draft, "expected two routers and a group");
        for (size_t i = 0; i < sheet->rows[row].filled; i++) {
            bool names_groups =
                has_header ? i == columns.groups : i != columns.ends[0] && i != columns.ends[1];
            if (names_groups && !join_groups(reader, change, sheet_cell(sheet, row, i)))
                return false;
        }
    }
    return true;
}

bool group_file_read(const struct topology_file *file, struct topology *topology,
                     struct error *error)
{
    struct input input;
    if (file->bytes ? !input_from_bytes(&input, file->name, file->bytes, file->length,
                                        GROUP_FILE_MAX_BYTES, error)
                    : !input_read(&input, file->name, GROUP_FILE_MAX_BYTES, error))
        return false;
    struct reader reader = {.topology = topology};
    draft_start(&reader.draft, file->name, error);
    bool read = input_decode_text(&input, error) &&
                sheet_read(&reader.sheet, &input, &reader.draft) && read_rows(&reader);
    sheet_free(&reader.sheet);
    draft_finish(&reader.draft, false);
    input_free(&input);
    return read;
}
