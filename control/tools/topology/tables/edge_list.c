/* An edge list, "A B COST" on each line. Rocketfuel's weights are one that lists both directions.
 * With a header, it is a table for edge_table.c. */
#include "control/tools/topology/attributes.h"
#include "control/tools/topology/formats.h"
#include "control/tools/topology/heading.h"
#include "control/tools/topology/tables/edge_rows.h"
#include "control/tools/topology/tables/titles.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define MAX_FIELDS 16
#define MAX_COMMENT 4096

struct fields {
    const char *cells[MAX_FIELDS];
    size_t count;
};

struct list {
    struct draft *draft;
    const struct sheet *sheet;
    size_t width; /* of a link: 2 without costs */
    size_t cost;  /* its field */
};

static bool add_end(struct draft *draft, const char *name, uint32_t *number)
{
    if (!draft_node(draft, name, number))
        return false;
    struct draft_node *node = &draft->nodes[*number];
    size_t prefix = strlen(LAN_PREFIX);
    if (node->lan || strncmp(name, LAN_PREFIX, prefix) != 0 || !name[prefix])
        return true;
    node->lan = true;
    return draft_label(draft, node, name + prefix);
}

bool edge_ends(struct draft *draft, struct draft_arc *arc, const char *from, const char *to)
{
    return add_end(draft, from, &arc->from) && add_end(draft, to, &arc->to) &&
           (!draft->nodes[arc->from].lan || !draft->nodes[arc->to].lan ||
            draft_fail(draft, "a link cannot join two LANs"));
}

/* Tabs that only align the text leave empty cells, which are passed over. So is an arrow. */
static struct fields fields_of(const struct sheet *sheet, size_t row)
{
    static const char *const arrows[] = {"--", "->", "<->", "<-->", "-->", "→", "↔", NULL};
    struct fields fields = {{"", "", ""}, 0};
    for (size_t column = 0; column < sheet->rows[row].filled; column++) {
        const char *cell = sheet_cell(sheet, row, column);
        if ((!*cell && sheet->separator == '\t') ||
            (column == 1 && sheet->rows[row].filled > 2 && !isalnum((unsigned char)*cell) &&
             is_one_of(cell, arrows)))
            continue;
        if (fields.count < MAX_FIELDS)
            fields.cells[fields.count] = cell;
        fields.count++;
    }
    return fields;
}

static bool has_costs(const struct fields *fields)
{
    if (fields->count < 3 || fields->count > MAX_FIELDS ||
        !(cost_is_number(fields->cells[2]) || cell_is_no_link(fields->cells[2])))
        return false;
    for (size_t i = 3; i < fields->count; i++)
        if (!cell_is_amount(fields->cells[i]) && !cell_is_no_link(fields->cells[i]))
            return false;
    return true;
}

/* The most usual number of fields on lines that have a cost, or 2 if lines have none. A title with
 * a year in it is not enough to give a list costs. */
static size_t find_width(const struct sheet *sheet)
{
    size_t rows[MAX_FIELDS + 1] = {0};
    bool costs_below_top = false;
    size_t width = 3;
    for (size_t row = 0; row < sheet->row_count; row++) {
        struct fields fields = fields_of(sheet, row);
        bool weighted = has_costs(&fields);
        if (weighted || fields.count == 2)
            rows[fields.count]++;
        costs_below_top |= weighted && row && row + 1 < sheet->row_count;
        if (weighted && rows[fields.count] > rows[width])
            width = fields.count;
    }
    return rows[width] && (costs_below_top || rows[width] >= rows[2]) ? width : 2;
}

static bool read_link(const struct list *list, size_t row)
{
    struct draft *draft = list->draft;
    const struct sheet *sheet = list->sheet;
    struct fields fields = fields_of(sheet, row);
    const char *const *cells = fields.cells;
    bool weighted = list->width > 2;
    bool empty_cost = sheet->rows[row].count >= list->width && sheet->separator != ' ';
    draft->line = sheet->rows[row].line;
    if (fields.count > 3 && fields.count > list->width)
        return draft_fail(draft,
                          "this line has %zu fields: too many for a link, as in \"A B 10\", and "
                          "the lines do not make a square matrix",
                          fields.count);
    if (sheet->rows[row].filled == 1)
        return draft_fail(draft,
                          "expected two routers and a cost, as in \"A B 10\", but found 1 field");
    if (!*cells[0] || !*cells[1])
        return draft_fail(draft, "this link lacks one of its two routers");
    if (weighted && !*cells[2] && !empty_cost)
        return draft_fail(draft, "the link from \"%s\" to \"%s\" has no cost, and others have",
                          cells[0], cells[1]);
    if (weighted && fields.count < list->width && !empty_cost)
        return draft_fail(draft, "this line has %zu fields, and others have %zu", fields.count,
                          list->width);

    struct draft_arc arc = {0};
    const char *cost = list->cost < fields.count ? cells[list->cost] : "";
    const char *name =
        draft->weight_attribute && !draft_counts_hops(draft) ? draft->weight_attribute : "cost";
    if (!cell_is_no_link(cost) && !cost_parse(cost, &arc.cost, draft->error))
        return draft_fail(draft, "%s", draft->error->text);
    if (!weighted && *cost)
        return draft_fail(draft, "the link from \"%s\" to \"%s\" has a cost, and others have none",
                          cells[0], cells[1]);
    arc.no_link = weighted && cell_is_no_link(cost);
    return edge_ends(draft, &arc, cells[0], cells[1]) &&
           (!weighted || draft_link_attribute(draft, name, cost)) && draft_arc(draft, &arc);
}

/* Without a header, --weight takes a column's number. */
static bool choose_field(struct list *list)
{
    const char *asked = list->draft->weight_attribute;
    uint64_t number = 3;
    if (asked && list->width > 2 && !draft_counts_hops(list->draft) &&
        !text_to_number(asked, 3, list->width, &number) &&
        !(list->width == 3 && (heading_read(asked).words & WORDS_OF_COST)))
        return draft_fail(list->draft,
                          "no link has the attribute \"%.64s\"; the file has no header, so give a "
                          "column's number, from 3 to %zu",
                          asked, list->width);
    list->cost = number - 1;
    if (!asked && list->width > 3)
        topology_note(list->draft->topology,
                      "The file has no header and %zu columns of numbers after the routers. Costs "
                      "are taken from column 3; --weight 4 takes column 4, and a header such as "
                      "\"from to cost reverse_cost capacity\" can use them all.",
                      list->width - 2);
    return true;
}

static size_t find_first_link(const struct list *list)
{
    const struct sheet *sheet = list->sheet;
    for (size_t row = 0; row < MAX_TITLE_ROWS && row < sheet->row_count; row++) {
        struct fields fields = fields_of(sheet, row);
        bool fits = fields.count == list->width && (list->width == 2 || has_costs(&fields));
        if (fits && !title_among_links(list->draft, sheet, row))
            return row;
    }
    /* No link is in sight; the complaint should be about the table, and not its title. */
    return sheet->row_count > 1 && sheet->rows[1].filled > sheet->rows[0].filled + 2;
}

/* In "A-B 5", one field has both routers, and the cost is no router. */
static bool has_joined_ends(const struct sheet *sheet, size_t first)
{
    for (size_t row = first; row < sheet->row_count; row++)
        if (!strpbrk(sheet_cell(sheet, row, 0), "->:/") ||
            !cost_is_number(sheet_cell(sheet, row, 1)))
            return false;
    return true;
}

/* Such as a list of devices, or cables with no header: every line goes on past two routers, and not
 * with a cost. */
static bool has_no_links(const struct sheet *sheet)
{
    for (size_t row = 0; row < sheet->row_count; row++) {
        struct fields fields = fields_of(sheet, row);
        const char *third = fields.cells[2];
        if (cell_is_no_link(third) || isdigit((unsigned char)*third) || cost_is_number(third))
            return false;
    }
    return sheet->row_count > 1;
}

/* Such as "ams,52.4,4.9": no router is called by a fraction where the others have names. */
static bool lists_places(const struct sheet *sheet)
{
    for (size_t row = 1; row < sheet->row_count; row++) {
        const char *second = sheet_cell(sheet, row, 1);
        if (cost_is_number(sheet_cell(sheet, row, 0)) || !cost_is_number(second) ||
            !strchr(second, '.') || !cost_is_number(sheet_cell(sheet, row, 2)))
            return false;
    }
    return sheet->row_count > 2;
}

static bool read_list(struct draft *draft, const struct sheet *sheet)
{
    struct list list = {draft, sheet, find_width(sheet), 2};
    if (has_no_links(sheet)) {
        draft->line = sheet->rows[0].line;
        return draft_fail(draft, "unknown format: the third column has no costs, as in \"A B 10\", "
                                 "and no header names the two ends, as in \"Device A,Port A,"
                                 "Device B,Port B,Metric\"");
    }
    if (lists_places(sheet)) {
        draft->line = sheet->rows[0].line;
        return draft_fail(draft, "unknown format: each line has one name and then numbers, where a "
                                 "link has two routers");
    }
    if (!choose_field(&list))
        return false;
    size_t first = find_first_link(&list);
    if (list.width == 2 && has_joined_ends(sheet, first))
        topology_note(draft->topology,
                      "The numbers in the second column are taken as routers. If they are costs, "
                      "write each link as \"A B 10\".");
    for (size_t row = first; row < sheet->row_count; row++)
        if (!title_is_total(draft, sheet, row) && !read_link(&list, row))
            return false;
    for (size_t row = 0; row < first; row++) {
        struct fields fields = fields_of(sheet, row);
        bool fits = fields.count == list.width && (list.width == 2 || has_costs(&fields));
        if (!fits && title_is_mistyped_link(draft, sheet, row, first) && !read_link(&list, row))
            return false;
        if (row + 1 == first && list.width > 2 && fields.count == list.width &&
            sheet->separator != ' ' && !cost_is_number(fields.cells[0]))
            topology_note(
                draft->topology,
                "Line %u is taken as a header whose names are unknown, so the columns are "
                "read as two routers and a cost.",
                sheet->rows[row].line);
        else
            title_note(draft, sheet, row);
    }
    return true;
}

/* As in "# from,to,cost", or SNAP's "# FromNodeId ToNodeId". It must be as wide as the first row.
 */
static bool find_commented_header(const struct sheet *sheet, char *text, struct sheet *header,
                                  struct columns *columns)
{
    const char separators[] = {sheet->separator, ',', ' '};
    for (size_t i = sheet->comment_count; i--;) {
        const char *comment = sheet->comments[i];
        /* As in "# Format: from to cost". */
        size_t label = strcspn(comment, ":,;\t");
        for (size_t s = 0; s < COUNT_OF(separators) && strlen(comment) < MAX_COMMENT; s++) {
            snprintf(text, MAX_COMMENT, "%s", comment + (comment[label] == ':' ? label + 1 : 0));
            *header = sheet_of_line(text, separators[s]);
            *columns = columns_in_row(header, 0);
            if (columns->certainty && !columns->only_ports &&
                header->rows[0].filled >= sheet->rows[0].filled &&
                header->rows[0].filled <= sheet->rows[0].count &&
                (!columns->guessed || columns->routers[1] == 1) && header->rows[0].filled > 2)
                return true;
            sheet_free(header);
        }
    }
    return false;
}

bool edge_list_read(struct draft *draft, const struct sheet *sheet)
{
    draft->topology->format = "edge list";
    draft->lone_arcs = LONE_ARCS_KEPT;
    draft->is_table = true;
    struct columns columns;
    size_t row = columns_find(sheet, &columns);
    if (row != NO_COLUMN && columns.only_ports) {
        draft->line = sheet->rows[row].line;
        return draft_fail(draft, "the header names interfaces but no routers; add columns such as "
                                 "\"Device A\" and \"Device B\"");
    }
    if (row != NO_COLUMN) {
        if (columns.certainty == HEADER_PERHAPS)
            topology_note(draft->topology, "Line %u is taken as a header.", sheet->rows[row].line);
        for (size_t above = 0; above < row - columns.has_two_rows; above++)
            title_note(draft, sheet, above);
        return edge_table_read(draft, sheet, row + 1, sheet, row, &columns);
    }

    char text[MAX_COMMENT];
    struct sheet header;
    if (!find_commented_header(sheet, text, &header, &columns))
        return read_list(draft, sheet);
    size_t first = 0;
    while (first < MAX_TITLE_ROWS && first + 1 < sheet->row_count &&
           title_among_links(draft, sheet, first))
        title_note(draft, sheet, first++);
    bool read = edge_table_read(draft, sheet, first, &header, 0, &columns);
    sheet_free(&header);
    return read;
}
