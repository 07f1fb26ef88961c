/* REPETITA: "NODES n" and a table of labels and coordinates, then "EDGES m" and a table of arcs
 * between the nodes' numbers. Each table has a header row. */
#include "control/tools/topology/attributes.h"
#include "control/tools/topology/columns.h"
#include "control/tools/topology/formats.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

struct section {
    size_t first, end;
};

static size_t find_keyword(const struct sheet *sheet, const char *keyword, size_t row)
{
    while (row < sheet->row_count &&
           (sheet->rows[row].filled != 2 || strcasecmp(sheet_cell(sheet, row, 0), keyword) != 0))
        row++;
    return row;
}

bool repetita_recognise(const struct sheet *sheet)
{
    size_t row = find_keyword(sheet, "NODES", 0);
    /* An edge list may start with its counts, as "nodes 5" and "edges 7". */
    if (row >= MAX_TITLE_ROWS || !cost_is_number(sheet_cell(sheet, row, 1)))
        return false;
    size_t edges = find_keyword(sheet, "EDGES", row);
    return strcasecmp(sheet_cell(sheet, row + 1, 0), "label") == 0 ||
           (edges > row + 1 && edges < sheet->row_count);
}

static bool find_section(struct draft *draft, const struct sheet *sheet, size_t heading, size_t end,
                         struct section *section)
{
    bool has_header = strcasecmp(sheet_cell(sheet, heading + 1, 0), "label") == 0;
    *section = (struct section){heading + 1 + has_header, end};
    uint64_t promised;
    draft->line = sheet->rows[heading].line;
    if (!text_to_number(sheet_cell(sheet, heading, 1), 0, UINT64_MAX, &promised) ||
        promised != end - section->first)
        return draft_fail(draft, "it says %s %s, but %zu follow", sheet_cell(sheet, heading, 0),
                          sheet_cell(sheet, heading, 1), end - section->first);
    return true;
}

static bool read_nodes(struct draft *draft, const struct sheet *sheet, struct section section)
{
    bool geographic = true;
    for (size_t row = section.first; row < section.end; row++) {
        char id[24];
        snprintf(id, sizeof(id), "%zu", row - section.first);
        uint32_t number;
        draft->line = sheet->rows[row].line;
        if (!draft_declare(draft, id, &number))
            return false;
        struct draft_node *node = &draft->nodes[number];
        if (!draft_label(draft, node, sheet_cell(sheet, row, 0)))
            return false;
        draft_node_attribute(draft, node, "x", sheet_cell(sheet, row, 1));
        draft_node_attribute(draft, node, "y", sheet_cell(sheet, row, 2));
        /* The origin stands for a place that is not known. */
        node->has_x &= node->router.x != 0 || node->router.y != 0;
        geographic &= fabs(node->router.x) <= 180 && fabs(node->router.y) <= 90;
    }
    draft->topology->geographic = geographic;
    return true;
}

static bool read_edges(struct draft *draft, const struct sheet *sheet, struct section section)
{
    static const char *const usual[] = {"label", "src", "dest", "weight", "bw", "delay"};
    size_t header = section.first - 1;
    bool has_header = strcasecmp(sheet_cell(sheet, header, 0), "label") == 0;
    size_t named = has_header ? sheet->rows[header].filled : 0;
    for (size_t row = section.first; row < section.end; row++) {
        struct draft_arc arc = {0};
        draft->line = sheet->rows[row].line;
        if (sheet->rows[row].filled < 4)
            return draft_fail(draft, "expected a label, two node numbers and a weight");
        for (size_t column = 3; column < (named > 3 ? named : COUNT_OF(usual)); column++)
            if (!draft_link_attribute(draft,
                                      named > 3 ? sheet_cell(sheet, header, column) : usual[column],
                                      sheet_cell(sheet, row, column)))
                return false;
        if (!draft_node(draft, sheet_cell(sheet, row, 1), &arc.from) ||
            !draft_node(draft, sheet_cell(sheet, row, 2), &arc.to) || !draft_arc(draft, &arc))
            return false;
    }
    return true;
}

bool repetita_read(struct draft *draft, const struct sheet *sheet)
{
    draft->topology->format = "REPETITA";
    draft->nodes_are_declared = draft->cost_is_known = draft->is_table = true;
    size_t nodes = find_keyword(sheet, "NODES", 0);
    size_t edges = find_keyword(sheet, "EDGES", nodes);
    draft->line = sheet->rows[sheet->row_count - 1].line;
    if (edges == sheet->row_count)
        return draft_fail(draft, "the file ends before its EDGES line");
    struct section section;
    return find_section(draft, sheet, nodes, edges, &section) &&
           read_nodes(draft, sheet, section) &&
           find_section(draft, sheet, edges, sheet->row_count, &section) &&
           read_edges(draft, sheet, section);
}
