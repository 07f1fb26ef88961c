#include "control/tools/sim/command/questions.h"

#include "control/tools/sim/print.h"

#include <string.h>

const struct question_kind question_kinds[] = {
    {"info", "", 0, 0, answer_info, print_info, 0},
    {"routes", " ROUTER", 1, 1, answer_routes, print_routes, 4},
    {"path", " FROM TO", 2, 2, answer_path, print_path, 20},
    {"center", "", 0, 0, answer_center, print_center, 0},
    {"steps", " ROUTER", 1, 1, answer_steps, print_steps, 100},
    {"flood", " [ROUTER]", 0, 1, answer_flood, print_flood, 200},
    {"failures", "", 0, 0, answer_failures, print_failures, 0},
    {"load", "", 0, 0, answer_load, print_traffic, 20},
    {"worst", "", 0, 0, answer_worst, print_traffic, 20},
    {0},
};

const struct question_kind *question_find(const char *name)
{
    for (const struct question_kind *kind = question_kinds; kind->name; kind++)
        if (strcmp(kind->name, name) == 0)
            return kind;
    return NULL;
}

bool question_name_routers(struct question *question, const struct question_kind *kind,
                           const struct model *model, const char *const *names, size_t count,
                           struct error *error)
{
    if (count < (size_t)kind->least_routers || count > (size_t)kind->most_routers)
        return error_set(error, "usage: spate sim TOPOLOGY %s%s", kind->name, kind->arguments);
    question->routers[0] = question->routers[1] = NO_ROUTER;
    for (size_t i = 0; i < count; i++)
        if (!model_require(model, names[i], &question->routers[i], error))
            return false;
    return true;
}
