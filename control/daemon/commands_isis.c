/* The answers that grow with the link-state database, a slice at a time. */
#include "control/daemon/commands_internal.h"
#include "control/router/isis/client/client.h"
#include "control/router/isis/decision/report.h"
#include "control/router/isis/export/export.h"
#include "control/router/isis/show.h"
#include "shared/base/memory.h"

#include <string.h>
#include <strings.h>

#define SLICE (MILLISECOND / 2)
#define TOPOLOGY_FORMAT_VERSION 1

struct database_listing {
    const struct daemon *daemon;
    struct isis_database_cursor cursor;
};

static bool belongs_to(const json_t *lsp, const char *router)
{
    const char *id = json_string_value(json_object_get(lsp, "lsp_id"));
    const char *hostname = json_string_value(json_object_get(lsp, "hostname"));
    return (hostname && strcmp(hostname, router) == 0) ||
           (strlen(router) >= strlen("0000.0000.0000") &&
            strncasecmp(id, router, strlen(router)) == 0);
}

static void step_database(struct api_call *call, void *state)
{
    struct database_listing *listing = state;
    const char *router = api_text_argument(call, "router");
    bool detail = api_flag_argument(call, "detail");
    usec_t now = clock_now();
    do {
        json_t *lsp =
            isis_show_database_next(isis_of(listing->daemon->core), &listing->cursor, detail, now);
        if (!lsp) {
            api_finish(call, EXIT_DONE, NULL);
            return;
        }
        if (!router || belongs_to(lsp, router))
            api_add_row(call, lsp);
        else
            json_decref(lsp);
    } while (clock_now() < now + SLICE);
}

void show_database(struct api_call *call, void *commands)
{
    struct database_listing *listing = xcalloc(1, sizeof(*listing));
    listing->daemon = ((struct commands *)commands)->daemon;
    api_begin_list(call, "database");
    api_stream(call, step_database, free, listing);
}

/* One list of the decision process's rows. An array of them ends with {0}. */
struct report_part {
    const char *list;
    json_t *(*next_row)(const struct decision *decision, size_t *cursor);
};

struct report {
    const struct daemon *daemon;
    const struct report_part *part;
    size_t cursor;
};

static void step_report(struct api_call *call, void *state)
{
    struct report *report = state;
    /* A reload between two steps may replace the decision process, so it is looked up each time. */
    const struct decision *decision = isis_decision(isis_of(report->daemon->core));
    usec_t end = clock_now() + SLICE;
    for (json_t *row; decision && (row = report->part->next_row(decision, &report->cursor));) {
        api_add_row(call, row);
        if (clock_now() >= end)
            return;
    }
    report->part++;
    report->cursor = 0;
    if (report->part->list)
        api_begin_list(call, report->part->list);
    else
        api_finish(call, EXIT_DONE, NULL);
}

static void start_report(struct api_call *call, const struct commands *commands,
                         const struct report_part *parts)
{
    struct report report = {.daemon = commands->daemon, .part = parts};
    api_begin_list(call, parts->list);
    api_stream(call, step_report, free, xmemdup(&report, sizeof(report)));
}

static json_t *next_log_row(const struct decision *decision, size_t *cursor)
{
    return decision_next_log_row(decision, cursor, clock_now());
}

void show_spf_log(struct api_call *call, void *commands)
{
    static const struct report_part parts[] = {{"runs", next_log_row}, {0}};
    start_report(call, commands, parts);
}

void show_fast_reroute(struct api_call *call, void *commands)
{
    static const struct report_part parts[] = {
        {"coverage", decision_next_coverage_row},
        {"unprotected", decision_next_unprotected_row},
        {0},
    };
    start_report(call, commands, parts);
}

struct topology_listing {
    const struct daemon *daemon;
    struct isis_export *export;
    bool has_routers;
};

static json_t *topology_members(const struct config *config)
{
    isis_id self = isis_id_from_bytes(config->isis.system_id, ISIS_SYSTEM_ID);
    return json_pack("{ss si sb ss sb}", "format", "spate-topology", "version",
                     TOPOLOGY_FORMAT_VERSION, "directed", true, "self",
                     isis_id_text(self, ISIS_SYSTEM_ID).text, "excludes_max_metric",
                     !config->isis.frr_compatible_spf);
}

static void step_topology(struct api_call *call, void *state)
{
    struct topology_listing *listing = state;
    json_t *rows = json_array();
    usec_t end = clock_now() + SLICE;
    bool more;
    do {
        more = (listing->has_routers ? isis_export_links : isis_export_routers)(
            listing->export, isis_of(listing->daemon->core), rows);
        for (size_t i = 0; i < json_array_size(rows); i++)
            api_add_row(call, json_incref(json_array_get(rows, i)));
        json_array_clear(rows);
    } while (more && clock_now() < end);
    json_decref(rows);
    if (more)
        return;
    if (listing->has_routers) {
        api_finish(call, EXIT_DONE, topology_members(listing->daemon->config));
        return;
    }
    listing->has_routers = true;
    api_begin_list(call, "links");
}

static void free_topology_listing(void *state)
{
    isis_export_destroy(((struct topology_listing *)state)->export);
    free(state);
}

void show_topology(struct api_call *call, void *commands)
{
    struct topology_listing listing = {.daemon = ((struct commands *)commands)->daemon,
                                       .export = isis_export_create()};
    api_begin_list(call, "routers");
    api_stream(call, step_topology, free_topology_listing, xmemdup(&listing, sizeof(listing)));
}
