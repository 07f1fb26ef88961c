/* Gets the bytes of a file of demands, tells its form, and reads its routers and volumes. */
#include "control/tools/sim/traffic/demand_reader.h"

#include "control/tools/topology/read/read.h"
#include "control/tools/topology/volume.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

#define MAX_TITLE_ROWS 5
#define MAX_VOLUME_TEXT 127

static bool pass_on_error(struct reader *reader)
{
    return draft_fail(&reader->draft, "%s", reader->draft.error->text);
}

bool reader_router(struct reader *reader, const char *name, bool numbered, uint32_t *router)
{
    size_t last = reader->topology->router_count - 1;
    uint64_t number;
    if (!numbered)
        return topology_require(reader->topology, name, router, reader->draft.error) ||
               pass_on_error(reader);
    if (!text_to_number(name, 0, last, &number))
        return draft_fail(&reader->draft, "\"%s\" is not a router's number, from 0 to %zu", name,
                          last);
    *router = (uint32_t)number;
    return true;
}

bool reader_add(struct reader *reader, struct demand demand, const char *volume, const char *unit)
{
    char text[MAX_VOLUME_TEXT + 1];
    if (snprintf(text, sizeof(text), "%s%s%s", volume, *unit ? " " : "", unit) > MAX_VOLUME_TEXT)
        return draft_fail(&reader->draft, "a volume is longer than the limit of %d bytes",
                          MAX_VOLUME_TEXT);
    /* The sheet has made sure that such a comma marks decimals. */
    if (cost_is_number(volume) && strchr(text, ','))
        *strchr(text, ',') = '.';
    bool has_unit;
    if (!volume_parse(text, &demand.volume, &has_unit, reader->draft.error))
        return draft_fail(&reader->draft, "the volume %s", reader->draft.error->text);
    if (!has_unit && reader->unit > 0) {
        demand.volume *= reader->unit;
        has_unit = true;
    }
    if (demand.volume > 0 && !reader->lines[has_unit])
        reader->lines[has_unit] = reader->draft.line;
    return demands_add(reader->demands, demand, reader->draft.error) || pass_on_error(reader);
}

static bool refuse_format(struct reader *reader)
{
    return draft_fail(&reader->draft, "this format is unknown; demands are a list of source, "
                                      "destination and volume, a matrix, or REPETITA's");
}

static bool read_sheet(struct reader *reader)
{
    if (demand_list_is_repetita(reader))
        return demand_list_read_repetita(reader);
    for (size_t row = 0; row <= MAX_TITLE_ROWS; row++) {
        if (demand_matrix_recognise(reader, row))
            return demand_matrix_read(reader, row);
        enum list_outcome outcome = demand_list_read(reader, row);
        if (outcome != LIST_IS_TITLE)
            return outcome == LIST_READ;
        demands_note(reader->demands, "Line %u of the demands is taken as a title.",
                     reader->sheet.rows[row].line);
    }
    return refuse_format(reader);
}

static bool read_text(struct reader *reader, struct input *input)
{
    if (!input_decode_text(input, reader->draft.error))
        return false;
    char first = input->bytes[strspn(input->bytes, " \t\n")];
    if (first == '<' || first == '{')
        return refuse_format(reader);
    if (!sheet_read(&reader->sheet, input, &reader->draft))
        return !reader->sheet.row_count && !reader->draft.line
                   ? draft_fail(&reader->draft, "there are no demands in it")
                   : false;
    if (!read_sheet(reader))
        return false;

    demands_finish(reader->demands, reader->topology);
    reader->demands->in_bits = reader->lines[true];
    if (reader->lines[false] && reader->lines[true])
        demands_note(reader->demands,
                     "The volume on line %u has a unit, and that on line %u has none. Those "
                     "without are taken as bit/s.",
                     reader->lines[true], reader->lines[false]);
    reader->draft.line = 0;
    return reader->demands->count || draft_fail(&reader->draft, "there are no demands in it");
}

struct demands *demands_read(const struct topology_file *file, const char *column,
                             const struct topology *topology, struct error *error)
{
    struct input input;
    if (file->bytes ? !input_from_bytes(&input, file->name, file->bytes, file->length,
                                        DEMANDS_MAX_BYTES, error)
                    : !input_read(&input, file->name, DEMANDS_MAX_BYTES, error))
        return NULL;
    struct reader reader = {
        .topology = topology, .wanted_column = column, .demands = demands_create()};
    draft_start(&reader.draft, file->name, error);
    bool read = read_text(&reader, &input);
    sheet_free(&reader.sheet);
    draft_finish(&reader.draft, false);
    input_free(&input);
    if (read)
        return reader.demands;
    demands_free(reader.demands);
    return NULL;
}
