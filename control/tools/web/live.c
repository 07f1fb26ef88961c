/* What the page may ask of the running router. */
#include "control/api/client.h"
#include "control/tools/web/calls.h"
#include "control/tools/web/request.h"
#include "shared/base/memory.h"

#include <string.h>

#define MAX_LIVE_ROWS 500

/* The router's own name in the topology, which has its ID added if another shares it. */
static json_t *own_name(const json_t *export, const struct topology *topology)
{
    uint32_t number = 0;
    size_t position;
    const json_t *router;
    json_array_foreach(json_object_get(export, "routers"), position, router) {
        if (json_is_true(json_object_get(router, "lan")))
            continue;
        if (number < topology->router_count &&
            strcmp(request_text(router, "id"), request_text(export, "self")) == 0)
            return json_string(topology->routers[number].name);
        number++;
    }
    return json_null();
}

json_t *call_live_topology(const struct site *site, const json_t *request, struct error *error)
{
    (void)request;
    if (site->file) {
        error_format(error, "this server shows a file, and not a router");
        return NULL;
    }
    json_t *export = api_query(site->run_directory, "show topology", NULL, error);
    struct topology *topology =
        export
            ? within_map_limits(topology_from_json(export, "the router's database", error), error)
            : NULL;
    json_t *answer = topology
                         ? json_pack("{so so so}", "topology", topology_to_json(topology), "self",
                                     own_name(export, topology), "notes", site_notes(topology))
                         : NULL;
    topology_free(topology);
    json_decref(export);
    return answer;
}

static void ignore_list(void *context, const char *name)
{
    (void)context, (void)name;
}

static void keep_row(void *context, json_t *row)
{
    json_t *rows = json_object_get(context, "rows");
    if (json_array_size(rows) < MAX_LIVE_ROWS)
        json_array_append(rows, row);
    else
        json_object_set_new(context, "more", json_true());
}

static void keep_members(void *context, json_t *members)
{
    json_object_set(context, "members", members);
}

json_t *call_live_table(const struct site *site, const json_t *request, struct error *error)
{
    /* Only these: the page must not be able to reload or drain a router. */
    static const char *const commands[] = {"show neighbors", "show routes", "show counters"};

    const char *command = request_text(request, "command");
    bool allowed = false;
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        allowed |= strcmp(commands[i], command) == 0;
    if (site->file || !allowed) {
        error_format(error, "this is not a table that the page shows");
        return NULL;
    }
    json_t *answer = json_pack("{s[]}", "rows");
    json_t *arguments = json_pack("{si}", "limit", MAX_LIVE_ROWS + 1);
    struct api_receiver receiver = {ignore_list, keep_row, keep_members, answer};
    enum exit_status status =
        api_receive(site->run_directory, command, arguments, &receiver, error);
    json_decref(arguments);
    if (status == EXIT_DONE)
        return answer;
    json_decref(answer);
    return NULL;
}
