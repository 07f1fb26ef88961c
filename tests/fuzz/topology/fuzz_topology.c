/* Every reader of single files. The seeds hold one file of each format. */
#include "control/tools/topology/read/read.h"
#include "tests/fuzz/topology/check.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct error error;
    check_topology(topology_parse(&(struct topology_file){"file", bytes, length}, 1, &error));
    return 0;
}
