#include "control/tools/sim/command/sim.h"

#include "control/tools/sim/command/questions.h"
#include "control/tools/sim/dump.h"
#include "control/tools/sim/group_file.h"
#include "control/tools/sim/impact.h"
#include "control/tools/sim/print.h"
#include "control/tools/sim/question.h"
#include "control/tools/sim/traffic/before.h"
#include "control/tools/sim/traffic/demands.h"
#include "control/tools/sim/traffic/meters.h"
#include "control/tools/topology/areas.h"
#include "control/tools/topology/change.h"
#include "control/tools/topology/native.h"
#include "control/tools/topology/read/read.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <getopt.h>
#include <malloc.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define USUAL_CHANGED_ROUTES 50
#define MAX_LIMIT 1000000
#define HUGE_HEAP_BYTES (16 << 20)
/* Not a question about one state of the network, but about the steps between them. */
#define CHANGES "changes"

/* getopt gives a change as its kind plus this. */
enum {
    OPTION_CHANGE = 256
};

struct requested_change {
    enum change_kind kind;
    const char *text;
};

struct request {
    const char *path, *weight, *save_path, *groups_path;
    const char *demands_path, *volume_column, *scale, *usual_capacity;
    const struct question_kind *kind; /* NULL for CHANGES */
    const char *const *names;
    size_t name_count;
    struct question question;
    uint64_t level; /* 0 for both */
    struct requested_change *changes;
    size_t change_count, change_capacity;
};

static bool read_loss(char *text, uint32_t *loss, struct error *error)
{
    cost_t percent;
    text[strcspn(text, "%")] = '\0';
    if (!cost_parse(text, &percent, error) || percent > MAX_LOSS_PERCENT * COST_ONE)
        return error_set(error, "--loss takes a percentage from 0 to %d", MAX_LOSS_PERCENT);
    *loss = (uint32_t)(percent * LOSS_PER_PERCENT / COST_ONE);
    return true;
}

static bool take_option(struct request *request, int option, struct error *error)
{
    uint64_t limit;
    switch (option) {
    case 'l':
        if (!text_to_number(optarg, 1, MAX_LIMIT, &limit))
            return error_set(error, "--limit takes a number from 1 to %d", MAX_LIMIT);
        request->question.limit = limit;
        return true;
    case 'L':
        return text_to_number(optarg, 1, 2, &request->level) ||
               error_set(error, "--level takes 1 or 2");
    case 'p':
        request->question.whole_paths = true;
        return true;
    case 'x':
        return read_loss(optarg, &request->question.loss, error);
    case 's':
        return text_to_number(optarg, 0, UINT64_MAX, &request->question.seed) ||
               error_set(error, "--seed takes a whole number");
    case 'w':
        request->weight = optarg;
        return true;
    case 'o':
        request->save_path = optarg;
        return true;
    case 'd':
        request->demands_path = optarg;
        return true;
    case 'v':
        request->volume_column = optarg;
        return true;
    case 'S':
        request->scale = optarg;
        return true;
    case 'g':
        request->groups_path = optarg;
        return true;
    case 'f':
        return outage_kinds_parse(optarg, &request->question.outages, error);
    case 'F':
        request->question.full_spf = true;
        return true;
    default:
        if (option == OPTION_CHANGE + CHANGE_CAPACITY && !strchr(optarg, ',')) {
            request->usual_capacity = optarg;
            return true;
        }
        APPEND(request->changes, request->change_count, request->change_capacity,
               (struct requested_change){option - OPTION_CHANGE, optarg});
        return true;
    }
}

static bool parse_options(const struct invocation *invocation, struct request *request,
                          struct error *error)
{
    static const struct option others[] = {
        {"limit", required_argument, NULL, 'l'},  {"level", required_argument, NULL, 'L'},
        {"paths", no_argument, NULL, 'p'},        {"loss", required_argument, NULL, 'x'},
        {"seed", required_argument, NULL, 's'},   {"weight", required_argument, NULL, 'w'},
        {"save", required_argument, NULL, 'o'},   {"demands", required_argument, NULL, 'd'},
        {"volume", required_argument, NULL, 'v'}, {"scale", required_argument, NULL, 'S'},
        {"groups", required_argument, NULL, 'g'}, {"fail", required_argument, NULL, 'f'},
        {"full-spf", no_argument, NULL, 'F'},     {0},
    };

    struct option options[CHANGE_KINDS + COUNT_OF(others)];
    for (int kind = 0; kind < CHANGE_KINDS; kind++)
        options[kind] = (struct option){change_syntaxes[kind].name, required_argument, NULL,
                                        OPTION_CHANGE + kind};
    memcpy(options + CHANGE_KINDS, others, sizeof(others));
    optind = 0;
    for (int option;
         (option = getopt_long(invocation->argc, invocation->argv, ":", options, NULL)) != -1;) {
        if (option == '?' || option == ':')
            return error_set(error, "%s is unknown or lacks its value; see `spate sim --help`",
                             invocation->argv[optind - 1]);
        if (!take_option(request, option, error))
            return false;
    }
    return true;
}

static bool refuse_question(const char *name, struct error *error)
{
    struct spelling spelling = {.typed = name};
    for (const struct question_kind *kind = question_kinds; kind->name; kind++)
        spelling_offer(&spelling, kind->name);
    spelling_offer(&spelling, CHANGES);
    if (spelling.nearest)
        return error_set(error, "unknown question \"%s\"; did you mean \"%s\"?", name,
                         spelling.nearest);
    return error_set(error, "unknown question \"%s\"; see `spate sim --help`", name);
}

static bool parse(const struct invocation *invocation, struct request *request, struct error *error)
{
    if (!parse_options(invocation, request, error))
        return false;
    const char *const *words = (const char *const *)invocation->argv + optind;
    size_t count = (size_t)(invocation->argc - optind);
    if (!count)
        return error_set(error, "name a topology; see `spate sim --help`");
    request->path = words[0];
    const char *usual = request->change_count && !request->save_path ? CHANGES : "info";
    const char *name = count > 1 ? words[1] : request->demands_path ? "load" : usual;
    request->names = words + (count > 1 ? 2 : 1);
    request->name_count = count > 1 ? count - 2 : 0;
    request->kind = question_find(name);
    if (request->question.outages && strcmp(name, "failures") != 0 && strcmp(name, "worst") != 0)
        return error_set(error, "--fail is for the questions `failures` and `worst`");
    if (request->volume_column && !request->demands_path)
        return error_set(error, "--volume names a column of --demands FILE");
    if (strcmp(name, CHANGES) == 0)
        return (request->change_count && request->name_count <= 2) ||
               error_set(error, "usage: spate sim TOPOLOGY changes [FROM [TO]] CHANGE...");
    return request->kind || refuse_question(name, error);
}

/* A question about one router's routes, or one path, is told how each change affected those. */
static bool wants_impact(const struct request *request)
{
    return !request->kind || request->kind->answer == answer_routes ||
           request->kind->answer == answer_path;
}

static bool add_impact(const struct request *request, const struct requested_change *change,
                       const struct model *before, const struct model *after, json_t *impacts,
                       struct error *error)
{
    uint32_t ends[2] = {NO_ROUTER, NO_ROUTER};
    for (size_t i = 0; i < request->name_count && i < 2; i++) {
        ends[i] = topology_find(after->topology, request->names[i]);
        /* A later change may add it. */
        if (ends[i] == NO_ROUTER)
            return true;
    }
    if (!impact_is_affordable(before, after, ends[0], ends[1], error))
        return false;
    char text[4 * TOPOLOGY_MAX_NAME];
    text_printable(text, sizeof(text), change->text, strlen(change->text));
    json_t *impact = json_pack("{so}", "change",
                               json_sprintf("--%s %s", change_syntaxes[change->kind].name, text));
    json_object_update_new(impact,
                           impact_of(before, after, ends[0], ends[1],
                                     question_limit(&request->question, USUAL_CHANGED_ROUTES)));
    json_array_append_new(impacts, impact);
    return true;
}

static void print_topology_notes(const struct topology *topology, size_t first)
{
    for (size_t i = first; i < topology->note_count; i++)
        fprintf(stderr, "%s\n", topology->notes[i]);
}

static bool apply_changes(const struct request *request, struct topology *topology,
                          struct model *model, json_t *impacts, struct error *error)
{
    for (size_t i = 0; i < request->change_count; i++) {
        const struct requested_change *change = &request->changes[i];
        struct model after;
        size_t old_notes = topology->note_count;
        if (!change_apply_text(topology, change->kind, change->text, error) ||
            !model_create(&after, topology, error))
            return false;
        print_topology_notes(topology, old_notes);
        bool told =
            !wants_impact(request) || add_impact(request, change, model, &after, impacts, error);
        model_destroy(model);
        *model = after;
        if (!told)
            return false;
    }
    return true;
}

static bool is_about_traffic(const struct request *request)
{
    return request->kind && request->kind->print == print_traffic;
}

static bool compares_loads(const struct request *request)
{
    for (size_t i = 0; is_about_traffic(request) && i < request->change_count; i++)
        if (request->changes[i].kind != CHANGE_GROUP && request->changes[i].kind != CHANGE_CAPACITY)
            return true;
    return false;
}

/* They come after the changes, since they may name a router that one adds. */
static bool take_demands(const struct request *request, struct topology *topology,
                         struct demands **demands, struct error *error)
{
    if (!request->demands_path && !request->scale)
        return true;
    *demands = request->demands_path
                   ? demands_read(&(struct topology_file){.name = request->demands_path},
                                  request->volume_column, topology, error)
                   : demands_of_plan(topology, error);
    return *demands && (!request->scale || demands_scale(*demands, request->scale, error)) &&
           (!request->save_path || demands_put_in_plan(*demands, topology, error));
}

static void print_notes(const json_t *notes)
{
    for (size_t i = 0; i < json_array_size(notes); i++)
        fprintf(stderr, "%s\n", json_string_value(json_array_get(notes, i)));
}

static json_t *ask(struct request *request, const struct model *model, bool json,
                   struct error *error)
{
    const struct question_kind *kind = request->kind;
    if (!kind) {
        uint32_t router;
        for (size_t i = 0; i < request->name_count; i++)
            if (!topology_require(model->topology, request->names[i], &router, error))
                return NULL;
        return json_object();
    }
    if (!json)
        request->question.limit = question_limit(&request->question, kind->printed_limit);
    return question_name_routers(&request->question, kind, model, request->names,
                                 request->name_count, error)
               ? kind->answer(model, &request->question, error)
               : NULL;
}

static json_t *change_and_ask(struct request *request, struct topology *topology, json_t *impacts,
                              bool json, struct error *error)
{
    struct model model;
    struct before before = {0};
    struct demands *demands = NULL;
    bool compares = compares_loads(request);
    if (compares)
        before_keep(&before, topology);
    bool ready = model_create(&model, topology, error) &&
                 apply_changes(request, topology, &model, impacts, error) &&
                 (!request->usual_capacity ||
                  meters_fill_capacities(topology, request->usual_capacity, error)) &&
                 take_demands(request, topology, &demands, error) &&
                 (!compares || before_finish(&before, topology, error));
    request->question.demands = demands;
    request->question.before = compares ? &before.model : NULL;
    json_t *answer = ready ? ask(request, &model, json, error) : NULL;
    if (is_about_traffic(request))
        print_notes(json_object_get(answer, "notes"));
    else if (demands)
        print_notes(demands->notes);
    request->question.before = NULL;
    demands_free(demands);
    before_destroy(&before);
    model_destroy(&model);
    return answer;
}

static void print_answer(const struct request *request, json_t *answer, json_t *impacts, bool json)
{
    static char buffer[1 << 16];
    setvbuf(stdout, buffer, _IOFBF, sizeof(buffer));
    if (json) {
        if (json_array_size(impacts))
            json_object_set(answer, CHANGES, impacts);
        dump_answer(stdout, answer);
        return;
    }
    for (size_t i = 0; i < json_array_size(impacts); i++) {
        print_impact(stdout, json_array_get(impacts, i));
        if (request->kind || i + 1 < json_array_size(impacts))
            putchar('\n');
    }
    if (request->kind)
        request->kind->print(stdout, answer);
}

static enum exit_status simulate(struct request *request, struct topology *topology, bool json,
                                 struct error *error)
{
    if (request->groups_path &&
        !group_file_read(&(struct topology_file){.name = request->groups_path}, topology, error))
        return EXIT_BAD_INPUT;
    if (request->level && !areas_keep_level(topology, (unsigned)request->level, error))
        return EXIT_BAD_INPUT;
    print_topology_notes(topology, 0);
    json_t *impacts = json_array();
    json_t *answer = change_and_ask(request, topology, impacts, json, error);

    enum exit_status status = answer ? EXIT_DONE : EXIT_BAD_INPUT;
    if (answer && request->save_path && !topology_save(topology, request->save_path, error))
        status = EXIT_FAILED;
    if (status == EXIT_DONE)
        print_answer(request, answer, impacts, json);
    json_decref(answer);
    json_decref(impacts);
    return status;
}

/* In a virtual machine, page faults are half the time of a large routing table. So the heap is
 * grown once, marked for huge pages, and kept. Memory that is never touched costs nothing. */
static void prefer_huge_pages(void)
{
    mallopt(M_MMAP_THRESHOLD, 2 * HUGE_HEAP_BYTES);
    mallopt(M_TRIM_THRESHOLD, 2 * HUGE_HEAP_BYTES);
    char *room = xmalloc(HUGE_HEAP_BYTES);
    size_t to_page = -(uintptr_t)room % (size_t)getpagesize();
    madvise(room + to_page, HUGE_HEAP_BYTES - to_page, MADV_HUGEPAGE);
    free(room);
}

int sim_command(const struct invocation *invocation)
{
    prefer_huge_pages();
    struct request request = {.question.seed = 1};
    struct error error;
    struct topology *topology = parse(invocation, &request, &error)
                                    ? topology_read_weighted(request.path, request.weight, &error)
                                    : NULL;
    enum exit_status status =
        topology ? simulate(&request, topology, invocation->json, &error) : EXIT_BAD_INPUT;
    topology_free(topology);
    free(request.changes);
    return status == EXIT_DONE ? EXIT_DONE : invocation_fail(invocation, status, "%s", error.text);
}
