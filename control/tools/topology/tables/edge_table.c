/* A table of links under a header: a list of costs, an inventory of cables or of LLDP neighbors.
 */
#include "control/tools/topology/attributes.h"
#include "control/tools/topology/heading.h"
#include "control/tools/topology/tables/edge_rows.h"
#include "control/tools/topology/tables/titles.h"
#include "shared/base/memory.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

struct tally {
    size_t count;
    size_t row; /* the first */
};

struct edge_table {
    struct draft *draft;
    const struct sheet *sheet, *header;
    size_t header_row;
    struct columns columns;
    size_t width, header_width;
    char **names;
    struct heading *headings;
    struct table index; /* of the names */
    size_t *positions;  /* of each column in the rows; a repeated header may change them */
    size_t last_cost;   /* the column that a row must reach */
    struct tally loose, idle;
};

static const char *cell(const struct edge_table *table, size_t row, size_t column)
{
    return column == NO_COLUMN ? "" : sheet_cell(table->sheet, row, table->positions[column]);
}

static void count(struct tally *tally, size_t row)
{
    if (!tally->count++)
        tally->row = row;
}

/* R numbers its rows, and gives that column no heading. */
static bool has_row_numbers(const struct sheet *sheet, size_t first, size_t width)
{
    for (size_t row = first; row < sheet->row_count; row++) {
        const char *number = sheet_cell(sheet, row, 0);
        if (sheet->rows[row].count != width + 1 || !cost_is_number(number) ||
            strtod(number, NULL) !=
                strtod(sheet_cell(sheet, first, 0), NULL) + (double)(row - first))
            return false;
    }
    return true;
}

/* In "Device,Metric,Device,Metric", each router is followed by its own cost. */
static bool is_far_twin(const struct edge_table *table, size_t twin, size_t column)
{
    const size_t *routers = table->columns.routers;
    return routers[0] < twin && twin < routers[1] && column - routers[1] == twin - routers[0] &&
           (table->headings[twin].words & (WORDS_OF_COST | WORD_CAPACITY | WORD_SPEED));
}

static void name_columns(struct edge_table *table, size_t first)
{
    const struct sheet *header = table->header;
    size_t header_row = table->header_row;
    table->width = table->header_width = header->rows[header_row].filled;
    bool two_rows = table->columns.has_two_rows;
    if (two_rows && header->rows[header_row - 1].filled > table->width)
        table->width = header->rows[header_row - 1].filled;
    bool shifted = table->width > 2 && has_row_numbers(table->sheet, first, table->width);
    /* Under "from,to", a third column may still hold costs. */
    table->width += table->width == 2 && cost_is_number(sheet_cell(table->sheet, first, 2));
    table->names = xcalloc(table->width, sizeof(*table->names));
    table->headings = xcalloc(table->width, sizeof(*table->headings));
    table->positions = xcalloc(table->width, sizeof(*table->positions));
    table->index = name_index_create();
    for (size_t column = 0; column < table->width; column++) {
        const char *name = sheet_cell(header, header_row, column);
        if (!*name && two_rows)
            name = sheet_cell(header, header_row - 1, column);
        uint32_t twin = name_index_find(&table->index, name);
        if (!*name)
            table->names[column] = xasprintf("column %zu", column + 1);
        else if (twin == NO_NAME)
            table->names[column] = xstrdup(name);
        else if (is_far_twin(table, twin, column))
            table->names[column] = xasprintf("%s (remote)", name);
        else
            table->names[column] = xasprintf("%s (column %zu)", name, column + 1);
        if (twin == NO_NAME)
            name_index_add(&table->index, name, (uint32_t)column);
        table->headings[column] = heading_read(name);
        table->positions[column] = column + shifted;
        if (heading_is(table->headings[column], WORDS_OF_COST, WORDS_OF_IGP) && !table->last_cost)
            table->last_cost = column;
    }
}

static bool is_attribute(const struct edge_table *table, size_t column)
{
    const struct columns *columns = &table->columns;
    /* pandas writes its index first, with no heading. */
    bool is_index = !column && name_index_find(&table->index, "") == 0;
    return !is_index && column != columns->routers[0] && column != columns->routers[1] &&
           column != columns->ports[0] && column != columns->ports[1] && column != columns->lan;
}

/* A distance, or the only column beside the routers, is the cost for want of a better one. The
 * length of a patch cable is not. */
static void offer_stand_in(const struct edge_table *table)
{
    const unsigned never = WORD_ID | WORD_PORT | WORD_CAPACITY | WORD_SPEED | WORD_RATE_UNIT |
                           WORD_GROUP | WORD_LEVEL | WORD_AREA | WORD_LAN | WORD_ROUTER |
                           WORD_REMARK | WORD_STATUS | WORD_NAME;
    size_t others = 0;
    size_t last = 0;
    if (table->columns.ports[0] != NO_COLUMN)
        return;
    for (size_t column = 0; column < table->width; column++) {
        if (!is_attribute(table, column))
            continue;
        if (heading_is(table->headings[column], WORD_DISTANCE, WORD_LINK | WORDS_OF_SIDE))
            draft_stand_in_cost(table->draft, table->names[column]);
        others++;
        last = column;
    }
    unsigned words = table->headings[last].words;
    if (others == 1 && !(words & never) && words != WORD_LINK)
        draft_stand_in_cost(table->draft, table->names[last]);
}

static bool repeats_header(const struct edge_table *table, size_t row)
{
    for (size_t column = 0; column < table->header_width; column++)
        if (strcasecmp(sheet_cell(table->sheet, row, column),
                       sheet_cell(table->header, table->header_row, column)) != 0)
            return false;
    return true;
}

static bool reorders_header(const struct edge_table *table, size_t row)
{
    uint32_t last = NO_NAME;
    for (size_t position = 0; position < table->header_width; position++) {
        uint32_t column = name_index_find(&table->index, sheet_cell(table->sheet, row, position));
        if (column == NO_NAME || column == last)
            return false;
        last = column;
    }
    return true;
}

/* Files that were put end to end repeat their header, perhaps in another order. */
static bool take_repeated_header(struct edge_table *table, size_t row)
{
    if (table->sheet->rows[row].filled != table->header_width)
        return false;
    if (table->index.count < table->header_width || !reorders_header(table, row))
        return repeats_header(table, row);
    for (size_t position = 0; position < table->header_width; position++)
        table->positions[name_index_find(&table->index, sheet_cell(table->sheet, row, position))] =
            position;
    return true;
}

/* LLDP says Gi0/1 where the neighbor's own table says GigabitEthernet0/1. */
static uint32_t hash_port(const char *name)
{
    const char *number = name + strcspn(name, "0123456789");
    if (!*number)
        number = name + (*name != '\0');
    return (uint32_t)hash_bytes(number, strlen(number)) * 31 +
           (uint32_t)tolower((unsigned char)*name);
}

static bool add_link(struct edge_table *table, size_t row, const char *from, const char *to)
{
    struct draft *draft = table->draft;
    struct draft_arc arc = {0};
    if (!edge_ends(draft, &arc, from, to))
        return false;
    for (size_t column = 0; column < table->width; column++)
        if (is_attribute(table, column) &&
            !draft_link_attribute(draft, table->names[column], cell(table, row, column)))
            return false;
    const char *out = cell(table, row, table->columns.ports[0]);
    const char *in = cell(table, row, table->columns.ports[1]);
    if (*out && *in) {
        arc.ports[0] = hash_port(out) | 1U << 31;
        arc.ports[1] = hash_port(in) | 1U << 31;
    }
    return draft_arc(draft, &arc);
}

/* With both routers on the line, the second joins at the cost of the way back. */
static bool add_members(struct edge_table *table, size_t row, const char *from, const char *to)
{
    char *lan = xasprintf(LAN_PREFIX "%s", cell(table, row, table->columns.lan));
    bool added = add_link(table, row, from, lan) && (!*to || add_link(table, row, lan, to));
    free(lan);
    return added;
}

/* "segment" may as well be core or access, so it names a LAN only beside a single router. */
static bool names_lan(const struct edge_table *table, size_t row, const char *to)
{
    static const char *const flags[] = {"yes", "no", "y", "n", "true", "false", "0", NULL};
    const char *lan = cell(table, row, table->columns.lan);
    return !cell_is_no_link(lan) && (!*to || (strcasestr(table->names[table->columns.lan], "lan") &&
                                              !is_one_of(lan, flags)));
}

/* A line with one router may give that router's area and level, and nothing else. */
static bool only_describes_router(const struct edge_table *table, size_t row)
{
    bool describes = false;
    for (size_t column = 0; column < table->width; column++) {
        if (column == table->columns.routers[0] || !*cell(table, row, column))
            continue;
        if (!(table->headings[column].words & (WORD_AREA | WORD_LEVEL)))
            return false;
        describes = true;
    }
    return describes;
}

static bool describe_router(struct edge_table *table, size_t row, const char *name)
{
    struct draft *draft = table->draft;
    uint32_t node;
    bool read = draft_node(draft, name, &node);
    for (size_t column = 0; read && column < table->width; column++)
        read = !is_attribute(table, column) ||
               attributes_of_router(draft, &draft->nodes[node], table->names[column],
                                    cell(table, row, column));
    return read;
}

static bool check_width(struct edge_table *table, size_t row, const char *from, const char *to)
{
    const struct sheet *sheet = table->sheet;
    size_t past = table->width + (table->positions[table->width - 1] == table->width);
    if (table->last_cost && sheet->rows[row].count <= table->positions[table->last_cost])
        return draft_fail(table->draft,
                          "the link from \"%s\" to \"%s\" has no cost, and others have", from, to);
    /* A comma in a number or a name has pushed the cells to the right. */
    if (sheet->separator == ',' && cost_is_number(sheet_cell(sheet, row, past)) &&
        cost_is_number(sheet_cell(sheet, row, past - 1)) && table->header_width > 2 &&
        (table->headings[table->width - 1].words & (WORDS_OF_COST | WORD_CAPACITY)))
        return draft_fail(table->draft,
                          "this line has %u fields, and the header has %zu; a number must have no "
                          "comma, or be in quotes",
                          sheet->rows[row].filled, table->width);
    return true;
}

static bool is_known(const struct draft *draft, const char *router)
{
    return name_index_find(&draft->ids, router) != NO_NAME;
}

static bool read_row(struct edge_table *table, size_t row)
{
    static const char *const idle[] = {
        "down",    "disabled",        "shutdown",       "inactive", "planned",
        "offline", "decommissioning", "decommissioned", "failed",   "admin-down",
        NULL};
    struct draft *draft = table->draft;
    const char *from = cell(table, row, table->columns.routers[0]);
    const char *to = cell(table, row, table->columns.routers[1]);
    draft->line = table->sheet->rows[row].line;
    if (take_repeated_header(table, row) || (!(is_known(draft, from) && is_known(draft, to)) &&
                                             title_is_total(draft, table->sheet, row)))
        return true;
    if (is_one_of(cell(table, row, table->columns.status), idle))
        count(&table->idle, row);
    if (*from && names_lan(table, row, to))
        return add_members(table, row, from, to);
    if (*from && !*to && only_describes_router(table, row))
        return describe_router(table, row, from);
    if (table->sheet->rows[row].count == 1)
        return draft_fail(draft,
                          "expected two routers and a cost, as in \"A B 10\", but found 1 field");
    if (table->columns.ports[0] != NO_COLUMN && (cell_is_no_link(from) || cell_is_no_link(to))) {
        count(&table->loose, row);
        return true;
    }
    if (!*from || !*to)
        return draft_fail(draft, "this link lacks one of its two routers");
    return check_width(table, row, from, to) && add_link(table, row, from, to);
}

static void add_notes(const struct edge_table *table)
{
    struct topology *topology = table->draft->topology;
    const struct columns *columns = &table->columns;
    if ((columns->guessed && table->width > 3) || columns->has_rivals)
        topology_note(topology, "The routers are taken from the columns \"%.64s\" and \"%.64s\".",
                      table->names[columns->routers[0]], table->names[columns->routers[1]]);
    static const char *const directions[] = {"directed", "direction", "bidirectional",  "oneway",
                                             "one_way",  "one-way",   "unidirectional", NULL};
    for (size_t column = 0; column < table->width; column++)
        if (is_one_of(table->names[column], directions))
            topology_note(
                topology,
                "The column \"%s\" is not used: a link works in both directions or in none.",
                table->names[column]);
    if (table->loose.count)
        topology_note(topology,
                      "Lines with no device at one end add no link: %zu in all, such as line %u.",
                      table->loose.count, table->sheet->rows[table->loose.row].line);
    if (table->idle.count)
        topology_note(topology,
                      "Links are taken as working whatever their status, though %zu are not, such "
                      "as the \"%s\" one on line %u.",
                      table->idle.count, cell(table, table->idle.row, columns->status),
                      table->sheet->rows[table->idle.row].line);
}

bool edge_table_read(struct draft *draft, const struct sheet *sheet, size_t first,
                     const struct sheet *header, size_t header_row, const struct columns *columns)
{
    struct edge_table table = {.draft = draft,
                               .sheet = sheet,
                               .header = header,
                               .header_row = header_row,
                               .columns = *columns};
    name_columns(&table, first);
    offer_stand_in(&table);
    bool read = true;
    for (size_t row = first; read && row < sheet->row_count; row++)
        read = read_row(&table, row);
    if (read && table.loose.count && !draft->node_count) {
        draft->line = sheet->rows[table.loose.row].line;
        read = draft_fail(draft, "this link lacks one of its two routers, as do all the others");
    }
    if (read)
        add_notes(&table);

    for (size_t column = 0; column < table.width; column++)
        free(table.names[column]);
    free(table.names);
    free(table.headings);
    free(table.positions);
    table_clear(&table.index);
    return read;
}
