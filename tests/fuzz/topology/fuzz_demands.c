/* The readers of demands and of groups, and the loads of whatever they accept. */
#include "control/tools/sim/group_file.h"
#include "control/tools/sim/question.h"
#include "control/tools/sim/traffic/demands.h"
#include "control/tools/topology/read/read.h"
#include "tests/fuzz/topology/check.h"

#include <stdlib.h>
#include <string.h>

static const char network[] = "from,to,cost\nA,B,1\nA,B,1\nB,New York,0\nNew York,3,2\n3,A,1\n";

static void check_demands(const struct demands *demands, struct topology *topology)
{
    struct error error;
    struct model model;
    if (!model_create(&model, topology, &error))
        abort();
    json_t *answer = answer_worst(&model, &(struct question){.demands = demands}, &error);
    if (!answer || json_number_value(json_object_get(answer, "undelivered")) > 0 ||
        !demands_put_in_plan(demands, topology, &error))
        abort();
    struct demands *saved = demands_of_plan(topology, &error);
    if (!saved || saved->count != demands->count ||
        memcmp(saved->items, demands->items, saved->count * sizeof(*saved->items)) != 0)
        abort();
    demands_free(saved);
    json_decref(answer);
    model_destroy(&model);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct error error;
    struct topology *topology =
        topology_parse(&(struct topology_file){"network", network, strlen(network)}, 1, &error);
    struct topology_file file = {"file", bytes, length};
    group_file_read(&file, topology, &error);
    struct demands *demands = demands_read(&file, NULL, topology, &error);
    if (demands)
        check_demands(demands, topology);
    demands_free(demands);
    check_topology(topology);
    return 0;
}
