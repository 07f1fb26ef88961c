/* The calls that the page makes. They keep no state: the page holds the topology and its history,
 * and sends the topology with each question. None of them changes a running router or a file.
 * Each runs in a process of its own, which may be ended at any moment. */
#pragma once

#include "control/tools/topology/topology.h"

struct site {
    const char *run_directory;
    const char *path;         /* the file named on the command line, or NULL to watch the router */
    const char *demands_path; /* or NULL */
    json_t *file;             /* as it was read */
};

/* NULL, with a sentence for the user, if the request is refused. */
typedef json_t *site_call(const struct site *site, const json_t *request, struct error *error);

struct site_entry {
    const char *name;
    site_call *call;
    bool asks_router;
};

const struct site_entry *site_find_call(const char *name);
/* Reads the request and makes the call. */
json_t *site_answer(const struct site *site, const struct site_entry *entry, const char *body,
                    size_t length, struct error *error);

/* The file named on the command line, with its demands. */
struct topology *site_read_file(const struct site *site, const char *weight, struct error *error);

json_t *site_notes(const struct topology *topology);

/* A topology as the page opens it. Frees the topology, and passes on the failure if it is NULL. */
json_t *site_describe_file(struct topology *topology, const char *path, struct error *error);
