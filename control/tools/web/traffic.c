/* Gives a plan what `load` and `worst` need: demands, and capacities. */
#include "control/tools/sim/traffic/demands.h"
#include "control/tools/sim/traffic/meters.h"
#include "control/tools/topology/read/read.h"
#include "control/tools/web/calls.h"
#include "control/tools/web/request.h"

#include <stdlib.h>

static struct demands *read_upload(const json_t *request, const struct topology *topology,
                                   struct error *error)
{
    const json_t *files = json_object_get(request, "files");
    if (json_array_size(files) != 1) {
        error_format(error, "demands come in one file");
        return NULL;
    }
    const char *column = NULL;
    struct topology_file file = {0};
    bool decoded = request_option(request, "column", &column, error) &&
                   request_file(json_array_get(files, 0), &file, error);
    struct demands *demands = decoded ? demands_read(&file, column, topology, error) : NULL;
    free((void *)file.bytes);
    return demands;
}

static bool change_demands(const json_t *request, struct topology *topology, json_t *notes,
                           struct error *error)
{
    const char *scale = NULL;
    bool uploads = json_object_get(request, "files") != NULL;
    if (!request_option(request, "scale", &scale, error))
        return false;
    if (!uploads && !scale)
        return true;
    struct demands *demands =
        uploads ? read_upload(request, topology, error) : demands_of_plan(topology, error);
    bool changed = demands && (!scale || demands_scale(demands, scale, error)) &&
                   demands_put_in_plan(demands, topology, error);
    if (changed)
        json_array_extend(notes, demands->notes);
    demands_free(demands);
    return changed;
}

json_t *call_traffic(const struct site *site, const json_t *request, struct error *error)
{
    (void)site;
    struct topology *topology = request_topology(request, "topology", error);
    json_t *notes = json_array();
    const char *capacity = NULL;
    bool changed = topology && request_option(request, "capacity", &capacity, error) &&
                   (!capacity || meters_fill_capacities(topology, capacity, error)) &&
                   change_demands(request, topology, notes, error);
    json_t *answer =
        changed ? json_pack("{so sO}", "topology", topology_to_json(topology), "notes", notes)
                : NULL;
    json_decref(notes);
    topology_free(topology);
    return answer;
}

struct topology *site_read_file(const struct site *site, const char *weight, struct error *error)
{
    const char *path = site->demands_path;
    struct topology *topology = topology_read_weighted(site->path, weight, error);
    if (!topology || !path)
        return topology;
    struct demands *demands =
        demands_read(&(struct topology_file){.name = path}, NULL, topology, error);
    bool added = demands && demands_put_in_plan(demands, topology, error);
    for (size_t i = 0; added && i < json_array_size(demands->notes); i++)
        topology_note(topology, "%s", json_string_value(json_array_get(demands->notes, i)));
    demands_free(demands);
    if (!added)
        topology_free(topology);
    return added ? topology : NULL;
}
