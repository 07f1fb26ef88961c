/* Shared-risk groups from a file of their own: a line for each link, with its two ends and groups.
 */
#pragma once

#include "control/tools/topology/read/read.h"
#include "control/tools/topology/topology.h"

#define GROUP_FILE_MAX_BYTES ((size_t)4 << 20)

/* Reads from the disk if the file has no bytes. After a failure some links may have joined theirs.
 */
bool group_file_read(const struct topology_file *file, struct topology *topology,
                     struct error *error);
