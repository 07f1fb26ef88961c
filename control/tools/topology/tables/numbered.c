/* Two formats of graph libraries that count their routers first, and number them from 1: DIMACS
 * ("p sp 5 7", then "a 1 2 10") and Pajek ("*Vertices 5", then "*Edges"). */
#include "control/tools/topology/attributes.h"
#include "control/tools/topology/formats.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

static bool starts(const struct sheet *sheet, size_t row, const char *word)
{
    return strcasecmp(sheet_cell(sheet, row, 0), word) == 0;
}

static bool declare_numbers(struct draft *draft, const char *text)
{
    uint64_t count;
    if (!text_to_number(text, 0, UINT64_MAX, &count))
        return draft_fail(draft, "expected the number of routers, but found \"%s\"", text);
    draft->nodes_are_declared = true;
    draft->lone_arcs = LONE_ARCS_KEPT_IF_ALL;
    for (uint32_t i = 1, node; i <= count; i++) {
        char id[16];
        snprintf(id, sizeof(id), "%u", i);
        if (!draft_declare(draft, id, &node))
            return false;
    }
    return true;
}

/* "FROM TO [COST]" from that column on. */
static bool read_link(struct draft *draft, const struct sheet *sheet, size_t row, size_t column,
                      struct draft_arc arc)
{
    const char *cost = sheet_cell(sheet, row, column + 2);
    /* Pajek may go straight on to how the link is drawn. */
    bool weighted = column || !isalpha((unsigned char)*cost);
    if (sheet->rows[row].filled < column + 2)
        return draft_fail(draft, "this link lacks one of its two routers");
    return draft_node(draft, sheet_cell(sheet, row, column), &arc.from) &&
           draft_node(draft, sheet_cell(sheet, row, column + 1), &arc.to) &&
           draft_link_attribute(draft, "weight", weighted ? cost : "") && draft_arc(draft, &arc);
}

static size_t problem_row(const struct sheet *sheet)
{
    size_t row = 0;
    while (starts(sheet, row, "c"))
        row++;
    return row;
}

bool dimacs_recognise(const struct sheet *sheet)
{
    static const char *const problems[] = {"sp", "edge", "edges", "col", NULL};
    size_t row = problem_row(sheet);
    return starts(sheet, row, "p") && sheet->rows[row].filled == 4 &&
           is_one_of(sheet_cell(sheet, row, 1), problems);
}

bool dimacs_read(struct draft *draft, const struct sheet *sheet)
{
    draft->topology->format = "DIMACS";
    size_t problem = problem_row(sheet);
    draft->line = sheet->rows[problem].line;
    if (!declare_numbers(draft, sheet_cell(sheet, problem, 2)))
        return false;
    for (size_t row = problem + 1; row < sheet->row_count; row++) {
        draft->line = sheet->rows[row].line;
        if (starts(sheet, row, "c") || starts(sheet, row, "n"))
            continue;
        if (!starts(sheet, row, "a") && !starts(sheet, row, "e"))
            return draft_fail(draft, "expected a link, as in \"a 1 2 10\" or \"e 1 2\"");
        /* Edges are listed once or from both ends. */
        if (starts(sheet, row, "e"))
            draft->lone_arcs = LONE_ARCS_KEPT;
        if (!read_link(draft, sheet, row, 1, (struct draft_arc){0}))
            return false;
    }
    uint64_t promised;
    if (!text_to_number(sheet_cell(sheet, problem, 3), 0, UINT64_MAX, &promised) ||
        (promised != draft->arc_count && 2 * promised != draft->arc_count))
        topology_note(draft->topology, "Line %u promises %.32s links, but %zu follow.",
                      sheet->rows[problem].line, sheet_cell(sheet, problem, 3), draft->arc_count);
    return true;
}

bool pajek_recognise(const struct sheet *sheet)
{
    return starts(sheet, starts(sheet, 0, "*network"), "*vertices");
}

static bool read_vertex(struct draft *draft, const struct sheet *sheet, size_t row)
{
    uint32_t number = name_index_find(&draft->ids, sheet_cell(sheet, row, 0));
    if (number == NO_NAME)
        return draft_fail(draft, "\"%s\" is not the number of a vertex", sheet_cell(sheet, row, 0));
    return draft_label(draft, &draft->nodes[number], sheet_cell(sheet, row, 1));
}

bool pajek_read(struct draft *draft, const struct sheet *sheet)
{
    draft->topology->format = "Pajek";
    size_t section = starts(sheet, 0, "*network");
    draft->line = sheet->rows[section].line;
    bool read = declare_numbers(draft, sheet_cell(sheet, section, 1));
    for (size_t row = section + 1; read && row < sheet->row_count; row++) {
        draft->line = sheet->rows[row].line;
        if (starts(sheet, row, "*edges") || starts(sheet, row, "*arcs"))
            section = row;
        else if (*sheet_cell(sheet, row, 0) == '*')
            read = draft_fail(draft, "Pajek's %s is not supported; *Edges and *Arcs are",
                              sheet_cell(sheet, row, 0));
        else if (starts(sheet, section, "*vertices"))
            read = read_vertex(draft, sheet, row);
        else
            read = read_link(draft, sheet, row, 0,
                             (struct draft_arc){.two_way = starts(sheet, section, "*edges")});
    }
    return read;
}
