/* The members of a request from the page. */
#pragma once

#include "control/tools/topology/read/read.h"
#include "control/tools/topology/topology.h"

#define REQUEST_MAX_BYTES ((size_t)16 << 20)
#define REQUEST_MAX_VALUES 1000000

/* More than this is too much to draw. */
#define MAP_MAX_ROUTERS 5000
#define MAP_MAX_LINKS 25000

/* "" if it is absent or no string. */
const char *request_text(const json_t *request, const char *name);
/* One of a list of strings, or NULL. */
const char *request_item(const json_t *request, const char *name, size_t position);

/* These two leave the value as it is if the member is absent or null, and refuse another type. */
bool request_option(const json_t *request, const char *name, const char **text,
                    struct error *error);
bool request_count(const json_t *request, const char *name, size_t most, size_t *count,
                   struct error *error);

/* Decodes {"name", "base64"}. The caller frees the bytes, also after a failure. */
bool request_file(const json_t *item, struct topology_file *file, struct error *error);

struct topology *request_topology(const json_t *request, const char *name, struct error *error);
/* Frees a topology that is too large for the map. Passes NULL on. */
struct topology *within_map_limits(struct topology *topology, struct error *error);
