/* Gets a topology's bytes, tells its format from them, and calls that format's reader. */
#pragma once

#include "control/tools/topology/topology.h"

/* Reads a file in any format, told by its content, or a folder with one file per router.
 * NULL on failure, with "FILE:LINE: what is wrong". */
struct topology *topology_read(const char *path, struct error *error);
/* The same, with costs from the named column or attribute; "hops" counts hops. */
struct topology *topology_read_weighted(const char *path, const char *attribute,
                                        struct error *error);

struct topology_file {
    const char *name;
    const void *bytes;
    size_t length;
};

/* Reads from memory: one file, or the several of a folder. */
struct topology *topology_parse(const struct topology_file *files, size_t count,
                                struct error *error);
struct topology *topology_parse_weighted(const struct topology_file *files, size_t count,
                                         const char *attribute, struct error *error);
