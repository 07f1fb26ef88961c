#include "control/tools/lab/state.h"

#include "control/tools/lab/segments.h"
#include "shared/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define STATE_FILE "state.json"
/* Version 1 had neither LANs nor a stored unit. */
#define STATE_VERSION 2
/* Also the sign that a folder is a lab's, and may be removed. */
#define LOCK_FILE "spate-lab.lock"

const char *const lab_kind_names[LAB_KINDS] = {"dpdk", "xdp", "kernel", "frr"};

const char *const lab_end_state_names[END_STATES] = {"up", "down", "silent"};

enum lab_kind lab_find_kind(const char *name)
{
    enum lab_kind kind = 0;
    while (kind < LAB_KINDS && (!name || strcmp(lab_kind_names[kind], name) != 0))
        kind++;
    return kind;
}

uint32_t lab_hash(const char *text)
{
    uint32_t hash = 2166136261U;
    for (; *text; text++)
        hash = (hash ^ (unsigned char)*text) * 16777619U;
    return hash;
}

void lab_locate(struct lab *lab, const char *run_directory)
{
    char resolved[PATH_MAX];
    *lab = (struct lab){.lock = -1};
    lab->directory =
        rundir_path(realpath(run_directory, resolved) ? resolved : run_directory, "lab");
    snprintf(lab->prefix, sizeof(lab->prefix), "spate-%08x-", lab_hash(lab->directory.text));
}

bool lab_adopt(struct lab *lab, struct topology *topology, enum lab_kind kind, struct error *error)
{
    lab->topology = topology;
    if (topology->router_count > LAB_MAX_ROUTERS)
        return error_set(error,
                         "a lab holds at most %d routers, and this has %zu; `spate sim` takes "
                         "larger networks",
                         LAB_MAX_ROUTERS, topology->router_count);
    lab->kinds = xcalloc(topology->router_count, sizeof(*lab->kinds));
    for (size_t i = 0; i < topology->router_count; i++)
        lab->kinds[i] = kind;
    return segments_find(lab, error);
}

void lab_note(struct lab *lab, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!lab->notes)
        lab->notes = json_array();
    json_array_append_new(lab->notes, json_vsprintf(format, arguments));
    va_end(arguments);
}

const char *lab_router_name(const struct lab *lab, uint32_t router)
{
    return lab->topology->routers[router].name;
}

void lab_close(struct lab *lab)
{
    if (lab->lock >= 0)
        close(lab->lock);
    topology_free(lab->topology);
    free(lab->kinds);
    free(lab->segments);
    free(lab->ends);
    free(lab->link_ends);
    json_decref(lab->notes);
}

bool lab_exists(const struct lab *lab)
{
    return access(rundir_path(lab->directory.text, LOCK_FILE).text, F_OK) == 0;
}

static bool no_lab(const struct lab *lab, struct error *error)
{
    if (errno == EACCES)
        return error_set(error, "%.300s is closed to this user; run as root", lab->directory.text);
    return error_set(error, "no lab is up in %.300s; start one with `spate lab up TOPOLOGY`",
                     lab->directory.text);
}

static bool take_lock(struct lab *lab, int flags, struct error *error)
{
    lab->lock =
        open(rundir_path(lab->directory.text, LOCK_FILE).text, O_RDWR | O_CLOEXEC | flags, 0600);
    return (lab->lock >= 0 && flock(lab->lock, LOCK_EX) == 0) || no_lab(lab, error);
}

bool lab_lock(struct lab *lab, struct error *error)
{
    return take_lock(lab, 0, error);
}

bool lab_claim(struct lab *lab, const char *run_directory, struct error *error)
{
    lab->made_run_directory = access(run_directory, F_OK) != 0;
    if (!rundir_create(run_directory, error))
        return false;
    /* Only now is the path sure to resolve. */
    struct lab located;
    lab_locate(&located, run_directory);
    lab->directory = located.directory;
    memcpy(lab->prefix, located.prefix, sizeof(lab->prefix));

    rmdir(lab->directory.text);
    if (mkdir(lab->directory.text, 0750) == 0)
        return take_lock(lab, O_CREAT, error);
    if (lab_exists(lab))
        return error_set(error,
                         "a lab is already up in %.300s; end it with `spate lab down`, or give "
                         "this one another --run-dir",
                         run_directory);
    return error_set(error, "cannot make %.300s: %s; choose another --run-dir", lab->directory.text,
                     strerror(errno));
}

bool lab_save(const struct lab *lab, struct error *error)
{
    json_t *kinds = json_array();
    for (size_t i = 0; i < lab->topology->router_count; i++)
        json_array_append_new(kinds, json_string(lab_kind_names[lab->kinds[i]]));
    json_t *silent = json_array();
    for (size_t i = 0; i < lab->end_count; i++)
        json_array_append_new(silent, json_boolean(lab->ends[i].state == END_SILENT));

    segments_update_topology(lab);
    json_t *state =
        json_pack("{si so sb so so sI sb sb}", "version", STATE_VERSION, "topology",
                  topology_to_json(lab->topology), "numbered", lab->topology->numbered, "kinds",
                  kinds, "silent", silent, "unit", (json_int_t)lab->unit, "xdp_ports",
                  lab->xdp_ports, "made_run_directory", lab->made_run_directory);
    char *text = json_dumps(state, JSON_COMPACT);
    bool saved = rundir_write(lab->directory.text, STATE_FILE, text, strlen(text), error);
    free(text);
    json_decref(state);
    return saved;
}

static bool restore(struct lab *lab, const json_t *state, struct error *error)
{
    json_int_t version = json_integer_value(json_object_get(state, "version"));
    if (version < 1 || version > STATE_VERSION)
        return false;
    struct topology *topology =
        topology_from_json(json_object_get(state, "topology"), STATE_FILE, error);
    if (!topology || !lab_adopt(lab, topology, LAB_KERNEL, error))
        return false;
    for (size_t i = 0; i < topology->router_count; i++) {
        lab->kinds[i] =
            lab_find_kind(json_string_value(json_array_get(json_object_get(state, "kinds"), i)));
        if (lab->kinds[i] == LAB_KINDS)
            return false;
    }
    /* Version 1 listed silence by link, and now it is by end. */
    for (size_t i = 0; i < lab->end_count; i++)
        if (json_is_true(
                json_array_get(json_object_get(state, "silent"), version == 1 ? i / 2 : i)))
            lab->ends[i].state = END_SILENT;
    topology->numbered = json_is_true(json_object_get(state, "numbered"));
    lab->xdp_ports = json_is_true(json_object_get(state, "xdp_ports"));
    lab->made_run_directory = json_is_true(json_object_get(state, "made_run_directory"));
    if (version == 1)
        return topology_metric_unit(topology, TOPOLOGY_MAX_ISIS_METRIC, &lab->unit, error);
    lab->unit = (cost_t)json_integer_value(json_object_get(state, "unit"));
    return lab->unit != 0;
}

bool lab_load(struct lab *lab, struct error *error)
{
    if (!lab_exists(lab))
        return no_lab(lab, error);
    json_t *state = json_load_file(rundir_path(lab->directory.text, STATE_FILE).text, 0, NULL);
    bool restored = restore(lab, state, error);
    json_decref(state);
    return restored || error_set(error,
                                 "the lab's state in %.300s is damaged or of another version; "
                                 "clear it with `spate lab down`",
                                 lab->directory.text);
}
