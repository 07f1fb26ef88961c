/* Demands as a list: with a header in any order, with none, or REPETITA's by the routers' numbers.
 */
#include "control/tools/sim/traffic/demand_reader.h"

#include "control/tools/topology/heading.h"
#include "control/tools/topology/volume.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

#define NO_COLUMN SIZE_MAX
#define SAMPLED_ROWS 20

struct layout {
    size_t first_row;
    size_t ends[2], volume, unit;
    size_t width;  /* that no row may pass; 0 for any */
    bool numbered; /* routers are given by their place in the topology's file */
};

static bool is_volume(const char *text)
{
    double volume;
    struct error error;
    return cost_is_number(text) || volume_parse(text, &volume, NULL, &error);
}

static bool is_unit(const char *text)
{
    char one[32];
    return *text && snprintf(one, sizeof(one), "1 %s", text) < (int)sizeof(one) && is_volume(one);
}

static bool read_row(struct reader *reader, const struct layout *layout, size_t row)
{
    point_at(reader, row);
    const char *source = cell(reader, row, layout->ends[0]);
    const char *destination = cell(reader, row, layout->ends[1]);
    const char *volume = cell(reader, row, layout->volume);
    if (!*source || !*destination || !*volume)
        return draft_fail(&reader->draft, "expected a source, a destination and a volume");
    const char *next = cell(reader, row, layout->volume + 1);
    const char *unit = layout->unit != NO_COLUMN ? cell(reader, row, layout->unit)
                       : is_unit(next)           ? next
                                                 : "";
    /* As 1,200 or 2,5 without quotes would make. */
    if (layout->width && width(reader, row) > layout->width + (unit == next))
        return draft_fail(&reader->draft, "this line has %zu fields, and the first has %zu",
                          width(reader, row), layout->width);
    struct demand demand;
    return reader_router(reader, source, layout->numbered, &demand.from) &&
           reader_router(reader, destination, layout->numbered, &demand.to) &&
           reader_add(reader, demand, volume, unit);
}

static bool read_list(struct reader *reader, const struct layout *layout)
{
    for (size_t row = layout->first_row; row < reader->sheet.row_count; row++)
        if (!read_row(reader, layout, row))
            return false;
    return true;
}

bool demand_list_is_repetita(const struct reader *reader)
{
    return width(reader, 0) == 2 && strcasecmp(cell(reader, 0, 0), "DEMANDS") == 0 &&
           is_amount(cell(reader, 0, 1));
}

bool demand_list_read_repetita(struct reader *reader)
{
    size_t first = 1 + (strcasecmp(cell(reader, 1, 0), "label") == 0);
    size_t count = reader->sheet.row_count - first;
    uint64_t promised;
    point_at(reader, 0);
    if (!text_to_number(cell(reader, 0, 1), 0, UINT64_MAX, &promised) || promised != count)
        return draft_fail(&reader->draft, "it says DEMANDS %s, but %zu follow", cell(reader, 0, 1),
                          count);
    if (strcmp(reader->topology->format, "REPETITA") != 0)
        demands_note(reader->demands,
                     "The demands give routers by number, and these are taken in the topology's "
                     "order, so 0 is \"%s\".",
                     reader->topology->routers[0].name);
    return read_list(reader, &(struct layout){first, {1, 2}, 3, NO_COLUMN, 4, true});
}

/* A row of the file, or its last comment, above the first row of demands. */
struct header {
    const struct sheet *sheet;
    size_t row, first_row;
};

static const char *title_of(const struct header *header, size_t column)
{
    return sheet_cell(header->sheet, header->row, column);
}

static size_t title_count(const struct header *header)
{
    return header->sheet->rows[header->row].count;
}

/* 0 for the source, 1 for the destination, or NO_END. */
static int end_named(const char *name)
{
    static const char *const words[2][6] = {{"ingress", "s", "o", "head", "sender", NULL},
                                            {"egress", "d", "t", "tail", "receiver", NULL}};
    for (int end = 0; end < 2; end++) {
        for (const char *const *word = words[end]; *word; word++) {
            size_t length = strlen(*word);
            if (strncasecmp(name, *word, length) == 0 && (length > 1 || !name[length]))
                return end;
        }
    }
    struct heading heading = heading_read(name);
    return heading.words & (WORD_END | WORD_ROUTER | WORD_PLACE) ? heading.end : NO_END;
}

/* Of src_site and src_router, the one whose first cell is a router. */
static size_t find_end(const struct reader *reader, const struct header *header, int end)
{
    size_t best = NO_COLUMN;
    for (size_t column = 0; column < title_count(header); column++)
        if (end_named(title_of(header, column)) == end &&
            (best == NO_COLUMN || (!is_router(reader, header->first_row, best) &&
                                   is_router(reader, header->first_row, column))))
            best = column;
    return best;
}

/* How surely a column holds the volumes. */
enum likelihood {
    UNLIKELY,
    HOLDS_AMOUNTS,
    NAMED_VAGUELY,
    NAMED_AS_RATE,
    NAMED_AS_VOLUME
};

static bool holds_amounts(const struct reader *reader, size_t first_row, size_t column)
{
    for (size_t row = first_row; row < first_row + SAMPLED_ROWS; row++)
        if (is_amount(cell(reader, row, column)))
            return true;
    return first_row == reader->sheet.row_count;
}

static enum likelihood likelihood_of(const char *name, bool has_amounts)
{
    static const char *const stems[] = {"vol", "demand", "traffic", "load", "amount", "throughput"};
    static const char *const vague[] = {"value", "size", "flow", "peak", "weight", NULL};

    unsigned words = heading_read(name).words;
    /* "demand" may as well head the demands' names. */
    if (!*name || (words & (WORD_ID | WORD_NAME | WORD_LABEL | WORD_REMARK | WORD_PORT)) ||
        !has_amounts)
        return UNLIKELY;
    for (size_t i = 0; i < COUNT_OF(stems); i++)
        if (strcasestr(name, stems[i]))
            return NAMED_AS_VOLUME;
    if (words & (WORD_CAPACITY | WORD_SPEED | WORD_RATE_UNIT))
        return NAMED_AS_RATE;
    return is_one_of(name, vague) ? NAMED_VAGUELY : HOLDS_AMOUNTS;
}

/* The likeliest column that the layout does not use yet. */
static size_t find_likeliest(const struct reader *reader, const struct header *header,
                             const struct layout *layout, enum likelihood *best)
{
    size_t found = NO_COLUMN;
    *best = UNLIKELY;
    for (size_t column = 0; column < title_count(header); column++) {
        const char *name = title_of(header, column);
        enum likelihood likelihood =
            !reader->wanted_column
                ? likelihood_of(name, holds_amounts(reader, header->first_row, column))
            : heading_same(name, reader->wanted_column) ? NAMED_AS_VOLUME
                                                        : UNLIKELY;
        if (likelihood > *best && column != layout->ends[0] && column != layout->ends[1] &&
            column != layout->volume) {
            *best = likelihood;
            found = column;
        }
    }
    return found;
}

static bool find_volume(struct reader *reader, const struct header *header, struct layout *layout)
{
    enum likelihood best;
    enum likelihood second;
    layout->volume = find_likeliest(reader, header, layout, &best);
    if (layout->volume == NO_COLUMN)
        return reader->wanted_column
                   ? draft_fail(&reader->draft, "there is no column \"%s\"", reader->wanted_column)
                   : draft_fail(&reader->draft, "no column holds volumes");
    const char *name = title_of(header, layout->volume);
    size_t rival = find_likeliest(reader, header, layout, &second);
    /* An hour or a class is no rival to a column that is named as a volume. */
    if (second > HOLDS_AMOUNTS || second == best)
        demands_note(reader->demands,
                     "Volumes are taken from the column \"%s\", and not from \"%s\"; --volume "
                     "COLUMN chooses.",
                     name, title_of(header, rival));
    else if (best == HOLDS_AMOUNTS)
        demands_note(reader->demands, "Volumes are taken from the column \"%s\".", name);
    reader->unit = heading_read(name).unit;
    return true;
}

static bool read_under_header(struct reader *reader, const struct header *header, size_t from,
                              size_t to)
{
    struct layout layout = {header->first_row, {from, to},          NO_COLUMN,
                            NO_COLUMN,         title_count(header), false};
    for (size_t column = 0; column < title_count(header); column++)
        if (heading_same(title_of(header, column), "unit") ||
            heading_same(title_of(header, column), "units"))
            layout.unit = column;
    return find_volume(reader, header, &layout) && read_list(reader, &layout);
}

/* Routers may be called A and B, too, but a header has no amount. */
static bool names_ends(const struct reader *reader, const struct header *header)
{
    for (size_t column = 0; column < title_count(header); column++)
        if (is_volume(title_of(header, column)))
            return false;
    return find_end(reader, header, 0) != NO_COLUMN && find_end(reader, header, 1) != NO_COLUMN;
}

static bool read_by_names(struct reader *reader, const struct header *header)
{
    return read_under_header(reader, header, find_end(reader, header, 0),
                             find_end(reader, header, 1));
}

/* Where two routers stand side by side, with an amount after them. */
static size_t find_pair(const struct reader *reader, size_t row)
{
    for (size_t column = 0; column + 2 < width(reader, row); column++)
        if (is_router(reader, row, column) && is_router(reader, row, column + 1) &&
            is_amount(cell(reader, row, column + 2)))
            return column;
    return 0;
}

static bool read_without_header(struct reader *reader, size_t row)
{
    size_t first = find_pair(reader, row);
    size_t used = first + 3 + is_unit(cell(reader, row, first + 3));
    point_at(reader, row);
    if (reader->wanted_column)
        return draft_fail(&reader->draft, "there is no header, and so no column \"%s\"",
                          reader->wanted_column);
    if (first || width(reader, row) > used)
        demands_note(reader->demands,
                     "The demands have no header, so columns %zu to %zu are taken as source, "
                     "destination and volume, and the others are left out.",
                     first + 1, first + 3);
    size_t most = reader->sheet.rows[row].count;
    return read_list(
        reader,
        &(struct layout){
            row, {first, first + 1}, first + 2, NO_COLUMN, most > used ? most : used, false});
}

/* The header may be a comment, as in "# dst src mbps". */
static bool read_from_first_demand(struct reader *reader, size_t row)
{
    const struct sheet *sheet = &reader->sheet;
    char *comment = xstrdup(sheet->comment_count ? sheet->comments[sheet->comment_count - 1] : "");
    struct sheet line = sheet_of_line(comment, sheet->separator);
    struct header header = {&line, 0, row};
    bool is_header = line.row_count && title_count(&header) == sheet->rows[row].count &&
                     names_ends(reader, &header);
    bool read = is_header ? read_by_names(reader, &header) : read_without_header(reader, row);
    sheet_free(&line);
    free(comment);
    return read;
}

/* Also one that names a wrong router, so that it gets its error. */
static bool is_demand(const struct reader *reader, size_t row)
{
    return is_router(reader, row, 0) || is_router(reader, row, 1) ||
           row + 1 == reader->sheet.row_count ||
           is_volume(cell(reader, row, find_pair(reader, row) + 2));
}

enum list_outcome demand_list_read(struct reader *reader, size_t row)
{
    struct header header = {&reader->sheet, row, row + 1};
    point_at(reader, row);
    if (names_ends(reader, &header))
        return read_by_names(reader, &header) ? LIST_READ : LIST_REFUSED;
    if (is_demand(reader, row))
        return read_from_first_demand(reader, row) ? LIST_READ : LIST_REFUSED;
    if (width(reader, row) < 3 || width(reader, row) != width(reader, row + 1) ||
        !is_demand(reader, row + 1))
        return LIST_IS_TITLE;
    size_t from = find_pair(reader, row + 1);
    demands_note(reader->demands,
                 "The column \"%s\" is taken as the source, and \"%s\" as the destination.",
                 cell(reader, row, from), cell(reader, row, from + 1));
    return read_under_header(reader, &header, from, from + 1) ? LIST_READ : LIST_REFUSED;
}
