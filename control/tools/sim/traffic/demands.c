#include "control/tools/sim/traffic/demands.h"

#include "control/tools/topology/volume.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define BITS "bit/s"
#define LARGEST_WHOLE 1e15

struct demands *demands_create(void)
{
    struct demands *demands = xcalloc(1, sizeof(*demands));
    demands->notes = json_array();
    return demands;
}

void demands_free(struct demands *demands)
{
    if (!demands)
        return;
    json_decref(demands->notes);
    free(demands->items);
    free(demands);
}

void demands_note(struct demands *demands, const char *format, ...)
{
    char text[sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);

    char printable[sizeof(text)];
    json_array_append_new(demands->notes, json_string(text_printable(printable, sizeof(printable),
                                                                     text, strlen(text))));
}

bool demands_add(struct demands *demands, struct demand demand, struct error *error)
{
    if (demand.volume == 0)
        return true;
    if (demands->count == DEMANDS_MAX)
        return error_set(error, "there are more demands than the limit of %d", DEMANDS_MAX);
    if (demand.volume > VOLUME_MAX)
        return error_set(error, "the volume is above the limit of %g", VOLUME_MAX);
    APPEND(demands->items, demands->count, demands->capacity, demand);
    return true;
}

static int compare_demands(const void *left, const void *right)
{
    const struct demand *a = left;
    const struct demand *b = right;
    if (a->to != b->to)
        return a->to < b->to ? -1 : 1;
    if (a->from != b->from)
        return a->from < b->from ? -1 : 1;
    return (a->volume > b->volume) - (a->volume < b->volume);
}

void demands_finish(struct demands *demands, const struct topology *topology)
{
    if (demands->count)
        qsort(demands->items, demands->count, sizeof(*demands->items), compare_demands);
    size_t kept = 0;
    size_t local = 0;
    size_t repeated = 0;
    struct demand example = {0};
    for (size_t i = 0; i < demands->count; i++) {
        struct demand demand = demands->items[i];
        struct demand *last = &demands->items[kept ? kept - 1 : 0];
        if (demand.from == demand.to) {
            local++;
        } else if (kept && last->from == demand.from && last->to == demand.to) {
            last->volume += demand.volume;
            example = repeated++ ? example : demand;
        } else {
            demands->items[kept++] = demand;
        }
    }
    demands->count = kept;
    if (local)
        demands_note(demands,
                     "Demands from a router to itself cross no link, and are left out: there are "
                     "%zu.",
                     local);
    if (repeated)
        demands_note(demands,
                     "Demands that repeat a pair are added to it: %zu in all, such as from "
                     "\"%s\" to \"%s\".",
                     repeated, topology->routers[example.from].name,
                     topology->routers[example.to].name);
}

bool demands_scale(struct demands *demands, const char *factor, struct error *error)
{
    double by;
    bool has_unit;
    if (!volume_parse(factor, &by, &has_unit, error) || by == 0)
        return error_set(error, "--scale takes a factor above 0, such as 1.3, or a unit, such as "
                                "1M for volumes in Mbit/s");
    if (has_unit && demands->in_bits)
        return error_set(error, "the demands have a unit already, so --scale takes a bare number");
    demands->in_bits |= has_unit;
    for (size_t i = 0; i < demands->count; i++) {
        demands->items[i].volume *= by;
        if (demands->items[i].volume > VOLUME_MAX)
            return error_set(error, "--scale takes a volume above the limit of %g", VOLUME_MAX);
    }
    return true;
}

static bool read_saved_source(struct demands *demands, const struct topology *topology,
                              const char *source, json_t *volumes, struct error *error)
{
    struct demand demand;
    if (!topology_require(topology, source, &demand.from, error))
        return false;
    if (!json_is_object(volumes))
        return error_set(error, "\"%s\" needs an object of destinations", source);
    const char *destination;
    json_t *volume;
    json_object_foreach(volumes, destination, volume) {
        demand.volume = json_is_number(volume) ? json_number_value(volume) : -1;
        if (!topology_require(topology, destination, &demand.to, error))
            return false;
        if (demand.volume < 0)
            return error_set(error, "the volume from \"%s\" to \"%s\" is not a number from 0 up",
                             source, destination);
        if (!demands_add(demands, demand, error))
            return false;
    }
    return true;
}

static bool read_saved(struct demands *demands, const struct topology *topology,
                       struct error *error)
{
    const json_t *unit = json_object_get(topology->demands, "unit");
    json_t *sources = json_object_get(topology->demands, "volumes");
    demands->in_bits = json_is_string(unit) && strcmp(json_string_value(unit), BITS) == 0;
    if (!json_is_object(sources) || (unit && !demands->in_bits))
        return error_set(error, "they need \"volumes\", and no \"unit\" but \"" BITS "\"");
    const char *source;
    json_t *volumes;
    json_object_foreach(sources, source, volumes) {
        if (!read_saved_source(demands, topology, source, volumes, error))
            return false;
    }
    demands_finish(demands, topology);
    return true;
}

struct demands *demands_of_plan(const struct topology *topology, struct error *error)
{
    if (!topology->demands) {
        error_format(error, "there are no demands; give them with --demands FILE");
        return NULL;
    }
    struct demands *demands = demands_create();
    struct error cause;
    if (read_saved(demands, topology, &cause))
        return demands;
    error_format(error, "the plan's demands: %s", cause.text);
    demands_free(demands);
    return NULL;
}

bool demands_put_in_plan(const struct demands *demands, struct topology *topology,
                         struct error *error)
{
    if (demands->count > DEMANDS_MAX_SAVED)
        return error_set(error,
                         "there are %zu demands, and a plan's limit is %d; keep them in their own "
                         "file, for `spate sim`",
                         demands->count, DEMANDS_MAX_SAVED);
    json_t *sources = json_object();
    for (size_t i = 0; i < demands->count; i++) {
        const struct demand *demand = &demands->items[i];
        const char *source = topology->routers[demand->from].name;
        if (!json_object_get(sources, source))
            json_object_set_new(sources, source, json_object());
        bool whole = demand->volume < LARGEST_WHOLE && demand->volume == floor(demand->volume);
        json_object_set_new(json_object_get(sources, source), topology->routers[demand->to].name,
                            whole ? json_integer((json_int_t)demand->volume)
                                  : json_real(demand->volume));
    }
    json_decref(topology->demands);
    topology->demands =
        json_pack("{ss* so}", "unit", demands->in_bits ? BITS : NULL, "volumes", sources);
    return true;
}
