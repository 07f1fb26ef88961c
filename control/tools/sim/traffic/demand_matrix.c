/* Demands as a square matrix, with or without labels. Each row is a source. */
#include "control/tools/sim/traffic/demand_reader.h"

#include "control/tools/topology/heading.h"
#include "shared/base/memory.h"

static bool add_cell(struct reader *reader, struct demand demand, const char *volume)
{
    bool is_gap = cell_is_no_link(volume) || (demand.from == demand.to && cell_is_gap(volume));
    return is_gap || reader_add(reader, demand, volume, "");
}

/* The labels above a matrix are mostly routers, and the rows below start with one of them. */
static bool heads_matrix(const struct reader *reader, size_t row)
{
    size_t routers = 0;
    for (size_t column = 0; column < width(reader, row); column++)
        routers += is_router(reader, row, column);
    if (2 * routers < width(reader, row) || !is_router(reader, row + 1, 0))
        return false;
    if (!*cell(reader, row, 0))
        return true;
    /* Routers may have numbers for names, and a list's first line is then made of routers. */
    bool has_corner = !is_router(reader, row, 0) && !is_amount(cell(reader, row, 0));
    const char *last = cell(reader, row, width(reader, row) - 1);
    bool ends_in_router = is_router(reader, row, width(reader, row) - 1);
    if (!is_amount(last) && !is_router(reader, row + 1, 1))
        return ends_in_router || width(reader, row) > 3;
    return has_corner
               ? routers + 1 == width(reader, row) && reader->sheet.row_count - row == routers + 1
               : routers == width(reader, row) && width(reader, row + 1) == routers + 1;
}

static bool read_labelled_matrix(struct reader *reader, size_t header)
{
    size_t corner = !is_router(reader, header, 0);
    size_t count = width(reader, header) - corner;
    uint32_t *columns = xcalloc(count + 1, sizeof(*columns));
    bool read = true;
    point_at(reader, header);
    reader->unit = corner ? heading_read(cell(reader, header, 0)).unit : 0;
    for (size_t i = 0; read && i < count; i++)
        read = reader_router(reader, cell(reader, header, corner + i), false, &columns[i]);
    for (size_t row = header + 1; read && row < reader->sheet.row_count; row++) {
        struct demand demand = {0};
        point_at(reader, row);
        read = reader_router(reader, cell(reader, row, 0), false, &demand.from) &&
               (width(reader, row) <= count + 1 ||
                draft_fail(&reader->draft, "this row has %zu volumes for %zu destinations",
                           width(reader, row) - 1, count));
        for (size_t i = 0; read && i + 1 < width(reader, row); i++) {
            demand.to = columns[i];
            read = add_cell(reader, demand, cell(reader, row, i + 1));
        }
    }
    free(columns);
    demands_note(reader->demands, "The demands are a matrix: each row is taken as a source.");
    return read;
}

static bool is_bare_matrix(const struct reader *reader, size_t first)
{
    size_t count = reader->topology->router_count;
    if (reader->sheet.row_count - first != count)
        return false;
    for (size_t i = 0; i < count; i++) {
        const char *own = cell(reader, first + i, i);
        const char *start = cell(reader, first + i, 0);
        /* Three lines of three numbers are a list, unless the diagonal is empty. */
        if (reader->sheet.rows[first + i].count < count || width(reader, first + i) > count ||
            !(is_amount(start) || cell_is_gap(start)) ||
            (count == 3 && !cell_is_zero(own) && !cell_is_gap(own)))
            return false;
    }
    return true;
}

static bool read_bare_matrix(struct reader *reader, size_t first)
{
    const struct topology *topology = reader->topology;
    demands_note(reader->demands,
                 "The demands are a matrix without labels: each row is taken as a source, in the "
                 "topology's order, from \"%s\" to \"%s\".",
                 topology->routers[0].name, topology->routers[topology->router_count - 1].name);
    for (uint32_t from = 0; from < topology->router_count; from++) {
        point_at(reader, first + from);
        for (uint32_t to = 0; to < topology->router_count; to++)
            if (!add_cell(reader, (struct demand){.from = from, .to = to},
                          cell(reader, first + from, to)))
                return false;
    }
    return true;
}

bool demand_matrix_recognise(const struct reader *reader, size_t row)
{
    return is_bare_matrix(reader, row) || heads_matrix(reader, row);
}

bool demand_matrix_read(struct reader *reader, size_t row)
{
    if (reader->wanted_column)
        return draft_fail(&reader->draft, "this is a matrix, and has no column \"%s\" of volumes",
                          reader->wanted_column);
    return is_bare_matrix(reader, row) ? read_bare_matrix(reader, row)
                                       : read_labelled_matrix(reader, row);
}
