#include "control/tools/topology/sheet.h"

#include "control/tools/topology/columns.h"
#include "control/tools/topology/volume.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define SAMPLED_LINES 200
#define SAMPLED_LINE_BYTES 4096
/* A matrix as wide as this is past the limit on a file's size. */
#define MAX_COLUMNS 16384
#define GAP_SCORE 4
#define HEADER_SCORE 100000
#define MAX_QUOTED_BYTES 65536
#define DIGITS "0123456789"

bool cell_is_infinite(const char *cell)
{
    static const char *const words[] = {"inf", "+inf", ".inf", "infinity", "∞", NULL};
    return !isdigit((unsigned char)*cell) && is_one_of(cell, words);
}

bool cell_is_no_link(const char *cell)
{
    static const char *const words[] = {"-", "–", "—", "nan", "n/a", "none", "null", NULL};
    return !*cell ||
           (!isdigit((unsigned char)*cell) && (is_one_of(cell, words) || cell_is_infinite(cell)));
}

bool cell_is_huge(const char *cell)
{
    return cell[0] && cell[1] && cost_is_number(cell) && !strchr(cell, ',') &&
           (strtod(cell, NULL) >= 999 || strcmp(cell, "99") == 0);
}

bool cell_is_minus_one(const char *cell)
{
    const char *digits = cell + (*cell == '-'                      ? 1
                                 : strncmp(cell, "−", strlen("−")) ? 0
                                                                   : strlen("−"));
    cost_t cost;
    struct error error;
    return digits != cell &&
           (strcmp(digits, "1") == 0 || (cost_parse(digits, &cost, &error) && cost == COST_ONE));
}

bool cell_is_gap(const char *cell)
{
    return cell_is_minus_one(cell) || cell_is_no_link(cell) || strcasecmp(cell, "x") == 0;
}

bool cell_is_zero(const char *cell)
{
    cost_t cost;
    struct error error;
    return *cell == '0' && cost_parse(cell, &cost, &error) && cost == 0;
}

bool cell_is_amount(const char *cell)
{
    double volume;
    struct error error;
    bool has_unit;
    return cost_is_number(cell) || (isdigit((unsigned char)*cell) &&
                                    volume_parse(cell, &volume, &has_unit, &error) && has_unit);
}

const char *sheet_cell(const struct sheet *sheet, size_t row, size_t column)
{
    if (row >= sheet->row_count || column >= sheet->rows[row].count)
        return "";
    return sheet->text + sheet->cells[sheet->rows[row].first + column];
}

void sheet_free(struct sheet *sheet)
{
    free(sheet->cells);
    free(sheet->rows);
    *sheet = (struct sheet){0};
}

static bool separates(char character, char separator)
{
    return character == separator || (separator == ' ' && character == '\t');
}

/* Undoes the quoting in place, and returns what follows the closing quote. */
static char *unquote(char *cell)
{
    char *out = cell;
    char *in = cell + 1;
    for (; *in; *out++ = *in++) {
        if (*in == '"' && *++in != '"')
            break;
    }
    *out = '\0';
    return in;
}

/* A spreadsheet writes a formula that failed as #N/A, #REF! or the like. */
static bool is_comment(const char *line)
{
    size_t capitals = strspn(line + (*line == '#'), "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    if (*line == '#')
        return strncmp(line, "#N/A", strlen("#N/A")) != 0 &&
               !(capitals && (line[1 + capitals] == '!' || line[1 + capitals] == '?'));
    return *line == '%' || strncmp(line, "//", 2) == 0;
}

/* Cuts the next cell from the line. NULL at the end of the line, or where a comment starts. */
static char *next_cell(char **rest, char separator)
{
    char *cell = *rest;
    if (!cell)
        return NULL;
    cell += strspn(cell, separator == '\t' ? " " : " \t");
    if (separator == ' ' && (!*cell || (*cell == '#' && is_comment(cell))))
        return NULL;

    char *end = *cell == '"' && strchr(cell + 1, '"') ? unquote(cell) : cell;
    while (*end && !separates(*end, separator) && strncmp(end, " # ", 3) != 0)
        end++;
    *rest = separates(*end, separator) ? end + 1 : NULL;
    *end = '\0';
    return text_trim(cell);
}

/* Such as ------ or |:---|---:|, under a header, or Markdown's fence. A matrix's dashes stand
 * singly. */
static bool is_rule(const char *line)
{
    if (strncmp(line, "```", strlen("```")) == 0)
        return true;
    return !line[strspn(line, "-=+|:,; \t")] && (strstr(line, "---") || strstr(line, "==="));
}

static void keep_comment(struct sheet *sheet, const char *comment)
{
    if (sheet->comment_count == SHEET_KEPT_COMMENTS)
        memmove(sheet->comments, sheet->comments + 1, --sheet->comment_count * sizeof(char *));
    sheet->comments[sheet->comment_count++] = comment + strspn(comment, "#%/");
}

static void add_row(struct sheet *sheet, char *line, unsigned number)
{
    const char *start = line + strspn(line, " \t");
    if (is_comment(start) && !sheet->row_count)
        keep_comment(sheet, start);
    if (is_comment(start) || is_rule(start))
        return;
    struct sheet_row row = {.first = (uint32_t)sheet->cell_count, .line = number};
    for (char *cell; row.count <= MAX_COLUMNS && (cell = next_cell(&line, sheet->separator));) {
        APPEND(sheet->cells, sheet->cell_count, sheet->cell_capacity,
               (uint32_t)(cell - sheet->text));
        row.count++;
        row.filled = *cell ? row.count : row.filled;
    }
    if (row.filled)
        APPEND(sheet->rows, sheet->row_count, sheet->row_capacity, row);
    else
        sheet->cell_count = row.first;
}

struct sheet sheet_of_line(char *line, char separator)
{
    struct sheet sheet = {.separator = separator, .text = line};
    add_row(&sheet, line, 0);
    return sheet;
}

/* As in "Router 1,Router 2" or "A, B, 1". */
static bool is_cut_elsewhere(const char *first, const char *second)
{
    size_t length = strlen(first);
    return (length && strchr(",;|", first[length - 1])) ||
           (!strchr(first, ',') && strchr(second, ',') && !cost_is_number(second));
}

/* The right separator leaves the most numbers standing alone, the last cell above all. */
static size_t score_row(const struct sheet *sheet, char separator)
{
    if (sheet->cell_count < 2 ||
        (separator == ' ' && is_cut_elsewhere(sheet_cell(sheet, 0, 0), sheet_cell(sheet, 0, 1))))
        return 0;
    size_t numbers = 0;
    bool has_gap = false;
    for (size_t i = 0; i < sheet->cell_count; i++) {
        numbers += cell_is_amount(sheet_cell(sheet, 0, i));
        has_gap |= !*sheet_cell(sheet, 0, i);
    }
    bool ends_in_cost =
        sheet->cell_count >= 3 && cell_is_amount(sheet_cell(sheet, 0, sheet->rows[0].filled - 1));
    /* White space would close the gaps in a matrix, and must not win on the words of a title. */
    bool keeps_gap = separator == '\t' && has_gap && numbers >= 2;
    return 1 + numbers + ends_in_cost + keeps_gap * GAP_SCORE;
}

static size_t score_line(const char *line, size_t length, char separator, bool may_be_header)
{
    char copy[SAMPLED_LINE_BYTES];
    length = length < sizeof(copy) ? length : sizeof(copy) - 1;
    memcpy(copy, line, length);
    copy[length] = '\0';

    struct sheet sheet = sheet_of_line(copy, separator);
    size_t score = score_row(&sheet, separator);
    /* Descriptions are full of spaces and numbers, but a header leaves no doubt. */
    bool aligns = separator == '\t' && memmem(line, length, "\t\t", 2);
    if (may_be_header && separator != ' ' && !aligns &&
        columns_in_row(&sheet, 0).certainty == HEADER_CERTAIN)
        score += HEADER_SCORE;
    sheet_free(&sheet);
    return score;
}

static char find_separator(const char *text)
{
    static const char separators[] = {';', '\t', ',', '|', ' '};
    size_t scores[COUNT_OF(separators)] = {0};
    for (int sampled = 0; *text && sampled < SAMPLED_LINES;) {
        size_t length = strcspn(text, "\n");
        for (size_t i = 0; i < COUNT_OF(separators) && length && *text != '#'; i++)
            scores[i] += score_line(text, length, separators[i], sampled < MAX_TITLE_ROWS);
        sampled += length && *text != '#';
        text += length + (text[length] != '\0');
    }
    size_t best = 0;
    for (size_t i = 1; i < COUNT_OF(separators); i++)
        best = scores[i] > scores[best] ? i : best;
    return separators[best];
}

static void drop_empty_margin(struct sheet *sheet)
{
    uint32_t margin = UINT32_MAX;
    for (size_t row = 0; row < sheet->row_count; row++) {
        uint32_t empty = 0;
        while (!*sheet_cell(sheet, row, empty))
            empty++;
        margin = empty < margin ? empty : margin;
    }
    /* An upper triangle has an empty first column too, but its last rows start further right. */
    if (sheet->row_count > 1 && !*sheet_cell(sheet, sheet->row_count - 1, margin))
        return;
    for (size_t row = 0; row < sheet->row_count; row++) {
        sheet->rows[row].first += margin;
        sheet->rows[row].count -= margin;
        sheet->rows[row].filled -= margin;
    }
}

/* A number whose mark could as well set off thousands, as in 1,500 or 1.500. */
static bool is_doubtful(const char *cell)
{
    size_t whole = strspn(cell, DIGITS);
    return whole && whole <= 3 && *cell != '0' && strlen(cell + whole) == 4;
}

/* How a file's numbers use the comma, or the point. */
struct mark_use {
    bool for_decimals;    /* beyond doubt */
    const char *doubtful; /* the first such number */
    unsigned line;
};

static struct mark_use find_mark_use(const struct sheet *sheet, char mark)
{
    struct mark_use use = {0};
    for (size_t row = 0; row < sheet->row_count; row++) {
        for (size_t column = 0; column < sheet->rows[row].filled; column++) {
            const char *cell = sheet_cell(sheet, row, column);
            if (cell[strspn(cell, DIGITS)] != mark || !cost_is_number(cell))
                continue;
            if (!is_doubtful(cell))
                return (struct mark_use){.for_decimals = true};
            if (!use.doubtful)
                use = (struct mark_use){false, cell, sheet->rows[row].line};
        }
    }
    return use;
}

/* A doubtful comma marks decimals between semicolons, and a doubtful point unless commas do. */
static bool check_marks(const struct sheet *sheet, struct draft *draft)
{
    struct mark_use comma = find_mark_use(sheet, ',');
    if (!comma.for_decimals && !comma.doubtful)
        return true;
    struct mark_use point = find_mark_use(sheet, '.');
    bool comma_settled = comma.for_decimals || (sheet->separator == ';' && !point.for_decimals);
    const struct mark_use *use = comma_settled ? &point : &comma;
    draft->line = use->line;
    return !use->doubtful ||
           draft_fail(draft, "the %s in \"%s\" may mark decimals or thousands; %s",
                      comma_settled ? "point" : "comma", use->doubtful,
                      comma_settled ? "write a decimal comma, as elsewhere, or no separator"
                                    : "write a decimal point, or no separator");
}

typedef bool joins_cell(const struct sheet *sheet, size_t row, size_t column);

static bool is_one_space_on(const struct sheet *sheet, size_t row, size_t column)
{
    const char *before = sheet_cell(sheet, row, column - 1);
    return before + strlen(before) + 1 == sheet_cell(sheet, row, column);
}

static bool is_one_letter_on(const struct sheet *sheet, size_t row, size_t column)
{
    const char *cell = sheet_cell(sheet, row, column);
    return is_one_space_on(sheet, row, column) && (strlen(cell) == 1 || *cell == '(');
}

/* Between spaces, "Device A" is two cells. Joins such words if that makes the row a header as wide
 * as the next row. */
static bool join_words(struct sheet *sheet, size_t row, joins_cell *joins)
{
    struct sheet_row *words = &sheet->rows[row];
    char trial[SAMPLED_LINE_BYTES] = "";
    for (size_t column = 0, length = 0; column < words->filled; column++) {
        const char *before = !column ? "" : joins(sheet, row, column) ? " " : "\t";
        length += (size_t)snprintf(trial + length, sizeof(trial) - length, "%s%s", before,
                                   sheet_cell(sheet, row, column));
        if (length >= sizeof(trial))
            return false;
    }
    struct sheet joined = sheet_of_line(trial, '\t');
    bool fits = joined.cell_count == sheet->rows[row + 1].filled &&
                columns_in_row(&joined, 0).certainty == HEADER_CERTAIN;
    sheet_free(&joined);
    if (!fits)
        return false;

    uint32_t *cells = sheet->cells + words->first;
    for (size_t column = words->filled - 1; column; column--) {
        if (joins(sheet, row, column)) {
            sheet->text[cells[column] - 1] = ' ';
            memmove(cells + column, cells + column + 1,
                    (--words->filled - column) * sizeof(*cells));
        }
    }
    words->count = words->filled;
    return true;
}

static void mend_header(struct sheet *sheet)
{
    for (size_t row = 0; row < MAX_TITLE_ROWS && row + 1 < sheet->row_count; row++)
        if (sheet->rows[row].filled > sheet->rows[row + 1].filled &&
            !join_words(sheet, row, is_one_space_on))
            join_words(sheet, row, is_one_letter_on);
}

static uint32_t count_texts(const struct sheet *sheet, size_t row)
{
    uint32_t texts = 0;
    for (size_t column = 0; column < sheet->rows[row].filled; column++)
        texts += *sheet_cell(sheet, row, column) != '\0';
    return texts;
}

/* Tabs that align a table by eye leave empty cells, in other places on each row. Every row then
 * has as many texts as the header. */
static void close_gaps(struct sheet *sheet)
{
    struct columns columns;
    size_t header = columns_find(sheet, &columns);
    if (header == NO_COLUMN || !*sheet_cell(sheet, header, 0))
        return;
    uint32_t texts = count_texts(sheet, header);
    for (size_t row = header + 1; row < sheet->row_count; row++)
        if (count_texts(sheet, row) != texts)
            return;
    for (size_t row = header; row < sheet->row_count; row++) {
        uint32_t *cells = sheet->cells + sheet->rows[row].first;
        for (size_t column = 0, kept = 0; kept < texts; column++)
            if (sheet->text[cells[column]])
                cells[kept++] = cells[column];
        sheet->rows[row].count = sheet->rows[row].filled = texts;
    }
}

/* RFC 4180 lets a quoted cell run over several lines. Makes one line of the next row, and gives
 * the number of line ends that went. */
static unsigned join_quoted_lines(char *line, char separator)
{
    unsigned joined = 0;
    const char stops[] = {separator, '\n', '\0'};
    for (char *cell = line;; cell++) {
        char *end = cell;
        if (*cell == '"') {
            while ((end = strchr(end + 1, '"')) && end[1] == '"')
                end++;
            if (!end || !strchr(stops, end[1]) || end - cell > MAX_QUOTED_BYTES)
                return joined;
            for (; (cell = memchr(cell, '\n', (size_t)(end - cell))); joined++)
                *cell = ' ';
        }
        cell = end + strcspn(end, stops);
        if (*cell != separator)
            return joined;
    }
}

bool sheet_read(struct sheet *sheet, struct input *input, struct draft *draft)
{
    *sheet = (struct sheet){.separator = find_separator(input->bytes), .text = input->bytes};
    bool has_quotes = sheet->separator != ' ' && strchr(input->bytes, '"');
    while (input->position < input->length) {
        char *line = input->bytes + input->position;
        unsigned joined =
            has_quotes && *line != '#' ? join_quoted_lines(line, sheet->separator) : 0;
        line = input_next_line(input);
        add_row(sheet, line, input->line);
        draft->line = input->line;
        input->line += joined;
        if (sheet->row_count > 2 * (size_t)TOPOLOGY_MAX_LINKS)
            return draft_fail(draft, "there are more links than the limit of %d",
                              TOPOLOGY_MAX_LINKS);
        if (sheet->row_count && sheet->rows[sheet->row_count - 1].count > MAX_COLUMNS)
            return draft_fail(draft, "this line has more fields than the limit of %d", MAX_COLUMNS);
    }
    draft->line = 0;
    if (!sheet->row_count)
        return draft_fail(draft, "there are no routers in it");
    /* What doubling left unused is needed for the links, and a folder has many sheets. */
    sheet->cell_capacity = sheet->cell_count;
    sheet->cells = xreallocarray(sheet->cells, sheet->cell_count, sizeof(*sheet->cells));
    sheet->row_capacity = sheet->row_count;
    sheet->rows = xreallocarray(sheet->rows, sheet->row_count, sizeof(*sheet->rows));
    drop_empty_margin(sheet);
    if (sheet->separator == ' ')
        mend_header(sheet);
    if (sheet->separator == '\t')
        close_gaps(sheet);
    return check_marks(sheet, draft);
}
