#include "control/tools/topology/tables/titles.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define MAX_TOTAL_ROWS 4

/* "Nodes:", "n=5" and "Total" are such words; "nodes1" is not. */
static bool starts_with_word(const char *cell, const char *const *words)
{
    cell += *cell == '(';
    for (; *words; words++) {
        size_t length = strlen(*words);
        if (strncasecmp(cell, *words, length) == 0 && strchr(" :=)", cell[length]))
            return true;
    }
    return false;
}

static bool whole_number(const char *cell, uint64_t *number)
{
    return text_to_number(cell, 0, UINT32_MAX, number);
}

enum {
    SHAPE_UPPER = 1,
    SHAPE_LOWER = 2,
    SHAPE_DIGIT = 4
};

/* What a name is made of; 0 for a number. */
static unsigned shape_of(const char *name)
{
    if (cost_is_number(name))
        return 0;
    unsigned shape = 0;
    for (; *name; name++)
        shape |= isupper((unsigned char)*name)   ? SHAPE_UPPER
                 : islower((unsigned char)*name) ? SHAPE_LOWER
                 : isdigit((unsigned char)*name) ? SHAPE_DIGIT
                                                 : 0;
    return shape ? shape : SHAPE_LOWER;
}

/* How the two names of a row compare with the routers below it. */
struct likeness {
    bool recurs[2];
    bool alike[2];
    size_t rows;      /* that may be links */
    uint64_t largest; /* of the routers' numbers */
    bool numbers;     /* all routers are whole numbers */
};

static struct likeness compare_below(const struct sheet *sheet, size_t top)
{
    struct likeness found = {.numbers = true};
    const char *names[2] = {sheet_cell(sheet, top, 0), sheet_cell(sheet, top, 1)};
    size_t lengths[2] = {strlen(names[0]), strlen(names[1])};
    unsigned shapes[2] = {shape_of(names[0]), shape_of(names[1])};
    for (size_t row = top + 1; row < sheet->row_count; row++) {
        if (sheet->rows[row].filled < 2 || strchr(sheet_cell(sheet, row, 0), '=') ||
            (row == top + 1 && strchr(sheet_cell(sheet, row, 0), ':')))
            continue;
        found.rows++;
        for (size_t column = 0, seen = 0; seen < 2 && column < sheet->rows[row].filled; column++) {
            const char *name = sheet_cell(sheet, row, column);
            if (!*name)
                continue;
            seen++;
            uint64_t number = 0;
            found.numbers &= whole_number(name, &number);
            found.largest = number > found.largest ? number : found.largest;
            for (int i = 0; i < 2; i++) {
                found.recurs[i] |= strcasecmp(name, names[i]) == 0;
                found.alike[i] = found.alike[i] ||
                                 (shape_of(name) == shapes[i] && lengths[i] <= strlen(name) + 2);
            }
        }
    }
    return found;
}

/* As "5 7" does over seven links among five routers, some of which may have none. */
static bool fits_counts(const struct sheet *sheet, size_t row, const struct likeness *below)
{
    uint64_t routers, links;
    return below->numbers && below->rows > 1 && whole_number(sheet_cell(sheet, row, 0), &routers) &&
           whole_number(sheet_cell(sheet, row, 1), &links) && links == below->rows &&
           below->largest <= routers &&
           (below->largest + 1 >= routers || sheet->rows[row].filled == 2);
}

/* A third number may be the router to start from. Matrix Market has "5 5 7". */
static bool gives_counts(const struct sheet *sheet, size_t row, const struct likeness *below)
{
    uint64_t third;
    if (sheet->rows[row].filled == 2)
        return fits_counts(sheet, row, below);
    if (!below->numbers || !whole_number(sheet_cell(sheet, row, 2), &third))
        return false;
    if (strcmp(sheet_cell(sheet, row, 0), sheet_cell(sheet, row, 1)) == 0 && third == below->rows)
        return true;
    return fits_counts(sheet, row, below) && !below->recurs[1] && third <= below->largest;
}

static bool has_words_of_title(const char *first, const char *second, bool has_cost,
                               const struct likeness *below)
{
    static const char *const words[] = {
        "nodes", "vertices", "routers", "edges",    "links",   "arcs", "number", "version",
        "title", "name",     "date",    "topology", "network", "net",  "graph",  "total",
        "list",  "figure",   "example", "costs",    "table",   "map",  NULL};
    const char *mark = first;
    while (isalpha((unsigned char)*mark) || *mark == ' ' || *mark == '_' || *mark == '|')
        mark++;
    if (below->recurs[0])
        return false;
    if (mark > first &&
        (strcmp(mark, ":") == 0 || (*mark == '=' && !isalpha((unsigned char)mark[1]))))
        return true;
    if (starts_with_word(first, words) && (cost_is_number(second) || !below->recurs[1]))
        return true;
    if (starts_with_word(second, words) && !below->recurs[1])
        return true;
    return below->numbers && !cost_is_number(first) &&
           (!cost_is_number(second) || (!has_cost && below->rows > 1));
}

static bool is_year(const char *cell)
{
    uint64_t year;
    return text_to_number(cell, 1990, 2100, &year) && year != 2000;
}

bool title_among_links(struct draft *draft, const struct sheet *sheet, size_t row)
{
    const char *first = sheet_cell(sheet, row, 0);
    const char *second = sheet_cell(sheet, row, 1);
    const char *third = sheet_cell(sheet, row, 2);
    struct likeness below = compare_below(sheet, row);
    if (!below.rows || !*second)
        return false;
    if (gives_counts(sheet, row, &below) || has_words_of_title(first, second, *third, &below))
        return true;
    if (fits_counts(sheet, row, &below))
        topology_note(
            draft->topology,
            "Line %u is taken as a link. If it counts routers and links, start it with #.",
            sheet->rows[row].line);

    /* Titles are made of words, and routers' names are often not. */
    unsigned shared = shape_of(first) & shape_of(second);
    if (below.recurs[0] || below.recurs[1] || (shared & SHAPE_DIGIT) ||
        (strlen(first) == 1 && strlen(second) == 1 && shared) ||
        (below.numbers && cost_is_number(first)))
        return false;
    bool unlike = !below.alike[0] || !below.alike[1];
    if (unlike && (below.rows > 1 || (!below.alike[0] && !below.alike[1])) &&
        (!*third || is_year(third) || (cost_is_number(second) && !below.alike[1])))
        return true;
    if (below.rows > 1 && (unlike || !*third))
        topology_note(draft->topology,
                      "Line %u is taken as a link, though \"%s\" and \"%s\" are in no other. If it "
                      "is a title or a header, start it with #.",
                      sheet->rows[row].line, first, second);
    return false;
}

/* A mistyped first link must not pass for a title: it gives itself away by naming routers. */
bool title_is_mistyped_link(const struct draft *draft, const struct sheet *sheet, size_t row,
                            size_t first_link)
{
    size_t longest = 0;
    bool numbers = true;
    for (size_t i = 0; i < draft->node_count; i++) {
        size_t length = strlen(draft->nodes[i].id);
        longest = length > longest ? length : longest;
        numbers &= cost_is_number(draft->nodes[i].id);
    }
    const char *first = sheet_cell(sheet, row, 0);
    const char *second = sheet_cell(sheet, row, 1);
    bool known[2] = {name_index_find(&draft->ids, first) != NO_NAME,
                     name_index_find(&draft->ids, second) != NO_NAME};
    if (!*second && cost_is_number(first))
        return false; /* a count of routers or of links */
    uint64_t counts[2];
    size_t links = sheet->row_count - first_link;
    if (whole_number(first, &counts[0]) && whole_number(second, &counts[1]) &&
        (!numbers || (counts[1] == links && counts[0] >= draft->node_count) ||
         (counts[0] == links && counts[1] == draft->node_count) ||
         (counts[0] == draft->node_count && 2 * counts[1] == links)))
        return known[0] && known[1] && !numbers;
    if (!known[0] && (strpbrk(first, ":=") || (numbers && !cost_is_number(first))))
        return false;
    if (*second && strlen(first) <= longest && strlen(second) <= longest && longest <= 2)
        return true;
    return (known[0] && strlen(second) <= longest) || (known[1] && strlen(first) <= longest);
}

void title_note(struct draft *draft, const struct sheet *sheet, size_t row)
{
    bool counts = cost_is_number(sheet_cell(sheet, row, 0));
    topology_note(draft->topology, "Line %u is taken as %s.", sheet->rows[row].line,
                  counts ? "counts, and not as a link" : "a title");
}

bool title_is_total(struct draft *draft, const struct sheet *sheet, size_t row)
{
    static const char *const words[] = {"total", "totals", "sum",   "grand", "average", "mean",
                                        "count", "rows",   "links", "nodes", NULL};
    if (row + MAX_TOTAL_ROWS < sheet->row_count)
        return false;
    size_t column = 0;
    while (!*sheet_cell(sheet, row, column))
        column++;
    const char *first = sheet_cell(sheet, row, column);
    const char *second = sheet_cell(sheet, row, column + 1);
    bool counts_rows =
        (*first == '(' || isdigit((unsigned char)*first)) &&
        starts_with_word(strchr(first, ' ') ? strchr(first, ' ') + 1 : second, words);
    bool only_sums = column >= 2 && row + 1 == sheet->row_count &&
                     column + 1 == sheet->rows[row].filled && cost_is_number(first);
    bool is_router = name_index_find(&draft->ids, first) != NO_NAME ||
                     (name_index_find(&draft->ids, second) != NO_NAME && !cost_is_number(second));
    if (!draft->arc_count ||
        !(counts_rows || only_sums || (!is_router && starts_with_word(first, words))))
        return false;
    topology_note(draft->topology, "Line %u is taken as a total, and not as a link.",
                  sheet->rows[row].line);
    return true;
}
