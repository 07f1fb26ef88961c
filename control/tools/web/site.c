#include "control/tools/web/site.h"

#include "control/tools/sim/command/questions.h"
#include "control/tools/sim/question.h"
#include "control/tools/topology/read/read.h"
#include "control/tools/web/calls.h"
#include "control/tools/web/request.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"
#include "shared/json/bounded.h"

#include <limits.h>
#include <string.h>

/* Above this the work takes minutes, and is left to `spate sim`. */
#define MAX_ROUTERS_FOR_FAILURES 1000
/* In base64, this still fits in one request. */
#define MAX_UPLOAD_BYTES (11 << 20)

json_t *site_notes(const struct topology *topology)
{
    json_t *notes = json_array();
    for (size_t i = 0; i < topology->note_count; i++)
        json_array_append_new(notes, json_string(topology->notes[i]));
    return notes;
}

json_t *site_describe_file(struct topology *topology, const char *path, struct error *error)
{
    topology = within_map_limits(topology, error);
    if (!topology)
        return NULL;
    json_t *weights = json_array();
    for (size_t i = 0; i < topology->weight_count; i++)
        json_array_append_new(weights, json_string(topology->weights[i]));
    char name[PATH_MAX];
    json_t *file = json_pack(
        "{ss ss so so so ss?}", "path", text_printable(name, sizeof(name), path, strlen(path)),
        "format", topology->format, "notes", site_notes(topology), "topology",
        topology_to_json(topology), "weights", weights, "weight", topology->weight);
    topology_free(topology);
    return file;
}

static json_t *call_start(const struct site *site, const json_t *request, struct error *error)
{
    (void)request, (void)error;
    return json_pack("{sO? s{si si si si}}", "file", site->file, "limits", "routers",
                     MAP_MAX_ROUTERS, "links", MAP_MAX_LINKS, "failure_routers",
                     MAX_ROUTERS_FOR_FAILURES, "upload_bytes", MAX_UPLOAD_BYTES);
}

static json_t *call_open(const struct site *site, const json_t *request, struct error *error)
{
    const json_t *items = json_object_get(request, "files");
    size_t count = json_array_size(items);
    const char *weight = NULL;
    if (!request_option(request, "weight", &weight, error))
        return NULL;
    if (!count && weight && site->path)
        return site_describe_file(site_read_file(site, weight, error), site->path, error);

    struct topology_file *files = xcalloc(count + 1, sizeof(*files));
    bool decoded = true;
    for (size_t i = 0; decoded && i < count; i++)
        decoded = request_file(json_array_get(items, i), &files[i], error);
    json_t *file =
        site_describe_file(decoded ? topology_parse_weighted(files, count, weight, error) : NULL,
                           count == 1 ? files->name : "routers", error);
    for (size_t i = 0; i < count; i++)
        free((void *)files[i].bytes);
    free(files);
    return file;
}

static json_t *ask(const struct model *model, const json_t *request, struct error *error)
{
    const struct question_kind *kind = question_find(request_text(request, "question"));
    double loss = json_number_value(json_object_get(request, "loss"));
    if (!kind || loss < 0 || loss > MAX_LOSS_PERCENT) {
        error_format(error, "the question is unknown, or its loss is not from 0 to %d percent",
                     MAX_LOSS_PERCENT);
        return NULL;
    }
    if (kind->answer == answer_failures &&
        model->topology->router_count > MAX_ROUTERS_FOR_FAILURES) {
        error_format(error, "above %d routers, use `spate sim TOPOLOGY failures`",
                     MAX_ROUTERS_FOR_FAILURES);
        return NULL;
    }
    struct question question = {
        .tree = true,
        .loss = (uint32_t)(loss * LOSS_PER_PERCENT),
        .seed = (uint64_t)json_integer_value(json_object_get(request, "seed")),
    };
    const char *fail = NULL;
    if (!request_option(request, "fail", &fail, error) ||
        (fail && !outage_kinds_parse(fail, &question.outages, error)))
        return NULL;
    const char *names[] = {request_item(request, "routers", 0),
                           request_item(request, "routers", 1)};
    size_t count = names[0] ? 1 + (names[1] != NULL) : 0;
    return question_name_routers(&question, kind, model, names, count, error)
               ? kind->answer(model, &question, error)
               : NULL;
}

static json_t *call_ask(const struct site *site, const json_t *request, struct error *error)
{
    (void)site;
    struct topology *topology = request_topology(request, "topology", error);
    struct model model = {0};
    json_t *answer =
        topology && model_create(&model, topology, error) ? ask(&model, request, error) : NULL;
    model_destroy(&model);
    topology_free(topology);
    return answer;
}

const struct site_entry *site_find_call(const char *name)
{
    static const struct site_entry calls[] = {
        {"start", call_start, false},
        {"open", call_open, false},
        {"ask", call_ask, false},
        {"change", call_change, false},
        {"impact", call_impact, false},
        {"traffic", call_traffic, false},
        {"live-topology", call_live_topology, true},
        {"live-table", call_live_table, true},
    };

    for (size_t i = 0; i < COUNT_OF(calls); i++)
        if (strcmp(calls[i].name, name) == 0)
            return &calls[i];
    return NULL;
}

json_t *site_answer(const struct site *site, const struct site_entry *entry, const char *body,
                    size_t length, struct error *error)
{
    struct error cause;
    json_t *request = json_load_bounded(body, length, REQUEST_MAX_VALUES, &cause);
    json_t *answer = NULL;
    if (!request)
        error_format(error, "the request cannot be read: %.450s", cause.text);
    else if (!json_is_object(request) && !json_is_array(request))
        error_format(error, "the request must be a JSON object");
    else
        answer = entry->call(site, request, error);
    json_decref(request);
    return answer;
}
