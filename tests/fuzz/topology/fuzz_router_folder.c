/* The reader of one file per router. Form feeds divide the input into the files. */
#include "control/tools/topology/read/read.h"
#include "shared/base/memory.h"
#include "tests/fuzz/topology/check.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct topology_file files[] = {
        {.name = "configA.txt"}, {.name = "configB.txt"}, {.name = "C"}};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        const uint8_t *end = memchr(bytes, '\f', length);
        files[i].bytes = bytes;
        files[i].length = end ? (size_t)(end - bytes) : length;
        bytes += files[i].length + (end != NULL);
        length -= files[i].length + (end != NULL);
    }
    struct error error;
    check_topology(topology_parse(files, COUNT_OF(files), &error));
    return 0;
}
