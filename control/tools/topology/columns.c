#include "control/tools/topology/columns.h"

#include "control/tools/topology/attributes.h"
#include "control/tools/topology/heading.h"
#include "shared/base/memory.h"

#include <ctype.h>
#include <string.h>

#define SAME_STEM_BONUS 2
#define WORDS_OF_MEASURE \
    (WORDS_OF_COST | WORD_CAPACITY | WORD_SPEED | WORD_DISTANCE | WORD_DELAY | WORD_GROUP)

struct header {
    const struct sheet *sheet;
    size_t row, count;
    struct heading *headings;
};

/* How surely the column names a router. A NetBox cable has side_a_device and side_a_name. */
static int rank_router(struct heading heading)
{
    unsigned words = heading.words & ~(WORD_END | WORD_DIGIT);
    if (heading.end != NO_END)
        words &= ~WORD_LINK;
    if (!words)
        return heading.words & WORD_END ? 8 : 0;
    /* Beside "Node A" and "Node B", "From" and "To" may be dates. */
    if (words == WORD_ROUTER || words == (WORD_ROUTER | WORD_NAME))
        return heading.end == NO_END ? 8 : 10;
    if (words == (WORD_ROUTER | WORD_ID) || (words & ~WORD_NAME) == WORD_PLACE)
        return 5;
    if (!(heading.words & WORD_END))
        return 0;
    if (words == WORD_NAME || words == WORD_LABEL)
        return 6;
    if (words == WORD_ID || words == (WORD_PLACE | WORD_ID))
        return 3;
    return words & ~(WORD_UNKNOWN | WORD_REMARK | WORD_ROUTER | WORD_ID) ? 0 : 1;
}

/* "from" is surer than "start", which may be a time. */
static bool is_usual_end(const char *name)
{
    static const char *const usual[] = {"from",        "source", "src", "to", "target",
                                        "destination", "dest",   "dst", NULL};
    return is_one_of(name, usual);
}

static const char *name_of(const struct header *header, size_t column)
{
    return sheet_cell(header->sheet, header->row, column);
}

/* 0 if they are not the two ends. One may be plain, as "device" is beside "neighbor". */
static int score_pair(const struct header *header, size_t first, size_t second)
{
    struct heading a = header->headings[first];
    struct heading b = header->headings[second];
    int ranks[2] = {rank_router(a), rank_router(b)};
    if (!ranks[0] || !ranks[1] || a.end == 1 || b.end == 0 ||
        (a.end == NO_END && b.end == NO_END && (first >= second || a.stem != b.stem)) ||
        ((ranks[0] == 1 || ranks[1] == 1) && a.stem != b.stem))
        return 0;
    return ranks[0] + ranks[1] + (a.stem == b.stem) * SAME_STEM_BONUS + (a.end == 0) +
           (b.end == 1) + is_usual_end(name_of(header, first)) +
           is_usual_end(name_of(header, second));
}

static bool find_routers(const struct header *header, struct columns *columns)
{
    int best = 0;
    for (size_t first = 0; first < header->count; first++) {
        for (size_t second = 0; rank_router(header->headings[first]) && second < header->count;
             second++) {
            int score = score_pair(header, first, second);
            if (score > best) {
                best = score;
                columns->routers[0] = first;
                columns->routers[1] = second;
            }
        }
    }
    return best;
}

/* Whether sites were taken, though two other columns may name what stands in them. */
static bool has_rivals(const struct header *header, const struct columns *columns)
{
    if (!(header->headings[columns->routers[0]].words & WORD_PLACE))
        return false;
    for (size_t first = 0; first < header->count; first++)
        for (size_t second = 0; second < header->count; second++)
            if ((header->headings[first].words & header->headings[second].words & WORD_UNKNOWN) &&
                score_pair(header, first, second))
                return true;
    return false;
}

/* The first two columns that are nothing else, as in "Von,Nach,Kosten". */
static bool guess_routers(const struct header *header, struct columns *columns)
{
    const unsigned possible = WORDS_OF_SIDE | WORD_UNKNOWN | WORD_ROUTER | WORD_PLACE | WORD_NAME;
    size_t found = 0;
    for (size_t column = 0; column < header->count && found < 2; column++) {
        struct heading heading = header->headings[column];
        bool plain = header->count == 3 && column < 2 && !(heading.words & WORDS_OF_MEASURE) &&
                     (header->headings[2].words & WORDS_OF_MEASURE);
        if (*name_of(header, column) &&
            (plain || rank_router(heading) ||
             (heading.words != WORD_NAME && !(heading.words & ~possible))))
            columns->routers[found++] = column;
    }
    columns->guessed = true;
    return found == 2;
}

/* Of an end that has no such heading, the port is the first plain one after the router. */
static size_t find_port(const struct header *header, const struct columns *columns, int end)
{
    size_t plain = NO_COLUMN;
    size_t named = NO_COLUMN;
    for (size_t column = 0; column < header->count; column++) {
        struct heading heading = header->headings[column];
        bool is_port = heading_is(heading, WORD_PORT, WORDS_OF_SIDE | WORD_NAME | WORD_ID);
        if (is_port && heading.end == end)
            return column;
        if (is_port && heading.end == NO_END && plain == NO_COLUMN &&
            column > columns->routers[end] && (!end || column != columns->ports[0]))
            plain = column;
        if (heading.end == end && heading_is(heading, WORD_NAME, WORD_END) &&
            (header->headings[columns->routers[end]].words & WORD_ROUTER))
            named = column;
    }
    return plain != NO_COLUMN ? plain : named;
}

static size_t find_column(const struct header *header, unsigned needed, unsigned allowed)
{
    for (size_t column = 0; column < header->count; column++)
        if (heading_is(header->headings[column], needed, allowed))
            return column;
    return NO_COLUMN;
}

/* No router would be called so: "source" or "local_device", but not "A", "Router 1" or "Site B". */
static bool is_plainly_an_end(const struct header *header, size_t column)
{
    struct heading heading = header->headings[column];
    const char *name = name_of(header, column);
    static const char *const short_ends[] = {"left",  "right",  "start", "end",
                                             "first", "second", NULL};
    if (!(heading.words & WORD_END) || (heading.words & (WORD_DIGIT | WORD_UNKNOWN)) ||
        is_one_of(name, short_ends))
        return false;
    return is_usual_end(name) || strcasestr(name, "side") || strcasestr(name, "end") ||
           (strlen(name) > 2 && !strchr("abzuv", tolower((unsigned char)name[strlen(name) - 1])) &&
            isalpha((unsigned char)name[1]));
}

static bool says_something_else(const struct header *header, const struct columns *columns)
{
    for (size_t column = 0; column < header->count; column++) {
        unsigned words = header->headings[column].words;
        if (column != columns->routers[0] && column != columns->routers[1] &&
            !(words & WORD_UNKNOWN) && strlen(name_of(header, column)) > 1 &&
            (words & ~(WORDS_OF_SIDE | WORD_ROUTER | WORD_PLACE)))
            return true;
    }
    return false;
}

static bool has_measure(const struct header *header, unsigned kinds)
{
    for (size_t column = 0; column < header->count; column++) {
        unsigned words = header->headings[column].words;
        if ((words & kinds) && (!(words & WORD_UNKNOWN) || !strchr(name_of(header, column), ' ') ||
                                strpbrk(name_of(header, column), "([")))
            return true;
    }
    return false;
}

static enum header_certainty examine(const struct header *header, struct columns *columns)
{
    columns->has_cost = has_measure(header, WORDS_OF_COST);
    columns->lan = find_column(header, WORD_LAN, WORD_NAME | WORD_ID);
    columns->status = find_column(header, WORD_STATUS, WORD_LINK);
    bool named = find_routers(header, columns);
    if (!named && columns->lan != NO_COLUMN) {
        columns->routers[0] = find_column(header, WORD_ROUTER, WORD_NAME | WORD_ID);
        if (columns->routers[0] != NO_COLUMN)
            return HEADER_CERTAIN;
    }
    unsigned sides = 0;
    for (size_t column = 0; !named && column < header->count; column++)
        if (heading_is(header->headings[column], WORD_PORT, WORD_END | WORD_NAME | WORD_ID))
            sides |= 1U << (1 + header->headings[column].end);
    columns->only_ports = sides >> 1 == 3 && header->count > 2 && !columns->has_cost;
    if (columns->only_ports)
        return HEADER_CERTAIN;
    if (!named && !(has_measure(header, WORDS_OF_MEASURE) && guess_routers(header, columns)))
        return HEADER_NOT;
    columns->has_rivals = named && has_rivals(header, columns);
    columns->ports[0] = find_port(header, columns, 0);
    columns->ports[1] = find_port(header, columns, 1);
    columns->is_plain =
        columns->has_cost || (named && is_plainly_an_end(header, columns->routers[0]) &&
                              is_plainly_an_end(header, columns->routers[1]));
    return !named || columns->is_plain || says_something_else(header, columns) ||
                   is_plainly_an_end(header, columns->routers[1])
               ? HEADER_CERTAIN
               : HEADER_PERHAPS;
}

/* Such as 5, 10ms or weight=3. */
static bool is_value(const char *cell)
{
    return cost_is_number(cell) || strchr(cell, '=') ||
           (isdigit((unsigned char)*cell) && !strpbrk(cell, " _"));
}

struct columns columns_in_row(const struct sheet *sheet, size_t row)
{
    struct columns columns = {.routers = {NO_COLUMN, NO_COLUMN}, .ports = {NO_COLUMN, NO_COLUMN}};
    struct header header = {sheet, row, row < sheet->row_count ? sheet->rows[row].filled : 0, NULL};
    if (header.count < 2 || header.count > ATTRIBUTES_MAX)
        return columns;
    /* Further right, a number may be a year or an hour. */
    bool numbers = false;
    for (size_t column = 0; column < header.count; column++)
        numbers |= is_value(name_of(&header, column));

    header.headings = xcalloc(header.count, sizeof(*header.headings));
    for (size_t column = 0; column < header.count; column++)
        header.headings[column] = is_value(name_of(&header, column))
                                      ? (struct heading){.words = WORD_REMARK, .end = NO_END}
                                      : heading_read(name_of(&header, column));
    columns.certainty = examine(&header, &columns);
    if (columns.certainty && numbers &&
        (header.count <= 3 || !is_usual_end(name_of(&header, columns.routers[0])) ||
         is_value(name_of(&header, 2))))
        columns.certainty = HEADER_NOT;
    free(header.headings);
    return columns;
}

static bool repeats(const struct sheet *sheet, size_t header, size_t row)
{
    for (size_t column = 0; column < sheet->rows[header].filled; column++)
        if (strcmp(sheet_cell(sheet, header, column), sheet_cell(sheet, row, column)) != 0)
            return false;
    return true;
}

static bool names_routers_below(const struct sheet *sheet, size_t header,
                                const struct columns *columns)
{
    for (size_t row = header + 1; row < sheet->row_count; row++)
        for (int end = 0; end < 4 && !repeats(sheet, header, row); end++)
            if (strcmp(sheet_cell(sheet, header, columns->routers[end / 2]),
                       sheet_cell(sheet, row, columns->routers[end % 2])) == 0)
                return true;
    return false;
}

/* "node1,node2" is a link above "node3,node4" or "node2,hub", and "A,B" above "C,D". */
static bool is_header_after_all(const struct sheet *sheet, size_t row,
                                const struct columns *columns)
{
    const char *name = sheet_cell(sheet, row, columns->routers[0]);
    const char *below = sheet_cell(sheet, row + 1, columns->routers[0]);
    size_t length = strlen(name);
    bool alike = !cost_is_number(below) &&
                 (length == 1 ? strlen(below) == 1 : strncmp(name, below, length - 1) == 0);
    return *below && !alike && !names_routers_below(sheet, row, columns);
}

static bool has_measure_below(const struct sheet *sheet, size_t row)
{
    for (size_t column = 0; column < sheet->rows[row].filled; column++) {
        const char *below = sheet_cell(sheet, row + 1, column);
        if ((heading_read(sheet_cell(sheet, row, column)).words & WORDS_OF_MEASURE) &&
            column < sheet->rows[row + 1].count &&
            (isdigit((unsigned char)*below) || cost_is_number(below) || cell_is_no_link(below)))
            return true;
    }
    return false;
}

/* A title such as "Costs from Oslo to Rome" has a header's words, but not its columns. */
static bool fits_row_below(const struct sheet *sheet, size_t row, const struct columns *columns)
{
    if (row + 1 == sheet->row_count || columns->routers[1] == NO_COLUMN)
        return true;
    size_t width = sheet->rows[row + 1].count;
    if (!columns->guessed && (sheet->separator != ' ' || width == sheet->rows[row].filled ||
                              columns->routers[0] + columns->routers[1] == 1))
        return true;
    return columns->routers[0] < width && columns->routers[1] < width &&
           has_measure_below(sheet, row);
}

static bool is_header(const struct sheet *sheet, size_t row, const struct columns *columns)
{
    if (columns->certainty == HEADER_PERHAPS)
        return (!row || sheet->rows[row - 1].filled != sheet->rows[row].filled) &&
               is_header_after_all(sheet, row, columns);
    if (columns->certainty == HEADER_NOT || !fits_row_below(sheet, row, columns))
        return false;
    if (columns->routers[1] == NO_COLUMN)
        return true;
    /* What is above a header is no link, and what is in it is no router. */
    for (size_t above = 0; above < row; above++)
        if (sheet->rows[above].filled == sheet->rows[row].filled &&
            (!columns->has_cost || cost_is_number(sheet_cell(sheet, above, 2))) &&
            *sheet_cell(sheet, above, columns->routers[0]) &&
            *sheet_cell(sheet, above, columns->routers[1]) &&
            names_routers_below(sheet, above, columns))
            return false;
    return columns->is_plain || !names_routers_below(sheet, row, columns);
}

/* As "Device,Port,Device,Port" is, under merged cells that say "Source" and "Destination". */
static bool is_second_storey(const struct sheet *sheet, size_t row, const struct columns *columns)
{
    return columns->certainty == HEADER_CERTAIN && !columns->guessed && !columns->only_ports &&
           columns->routers[1] != NO_COLUMN &&
           strcmp(sheet_cell(sheet, row, columns->routers[0]),
                  sheet_cell(sheet, row, columns->routers[1])) == 0;
}

size_t columns_find(const struct sheet *sheet, struct columns *columns)
{
    for (size_t row = 0; row < MAX_TITLE_ROWS && row < sheet->row_count; row++) {
        *columns = columns_in_row(sheet, row);
        if (!is_header(sheet, row, columns))
            continue;
        struct columns below = columns_in_row(sheet, row + 1);
        if (repeats(sheet, row, row + 1) || !is_second_storey(sheet, row + 1, &below))
            return row;
        *columns = below;
        columns->has_two_rows = true;
        return row + 1;
    }
    return NO_COLUMN;
}
