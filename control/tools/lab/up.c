#include "control/tools/lab/up.h"

#include "control/api/render.h"
#include "control/tools/lab/converge.h"
#include "control/tools/lab/hierarchy.h"
#include "control/tools/lab/process.h"
#include "control/tools/lab/router.h"
#include "control/tools/lab/segments.h"
#include "control/tools/lab/shape.h"
#include "control/tools/lab/status.h"
#include "control/tools/lab/wiring.h"
#include "control/tools/topology/areas.h"
#include "control/tools/topology/read/read.h"
#include "shared/base/memory.h"
#include "shared/base/parts.h"
#include "shared/base/text.h"

#include <getopt.h>
#include <string.h>
#include <unistd.h>

#define MAX_TIMEOUT_SECONDS 86400

/* An option that names routers is kept until the topology has been read. */
struct choice {
    int option;
    const char *value;
};

struct request {
    const char *path;
    const char *weight;
    enum lab_kind kind;
    struct choice *choices;
    size_t choice_count, choice_capacity;
    struct additions additions;
    usec_t timeout;
    bool no_wait;
};

bool lab_require_root(struct error *error)
{
    return geteuid() == 0 ||
           error_set(error, "a lab is made of network namespaces, which need root; use sudo");
}

bool lab_parse_timeout(const char *text, usec_t *timeout, struct error *error)
{
    uint64_t seconds;
    if (!text_to_number(text, 1, MAX_TIMEOUT_SECONDS, &seconds))
        return error_set(error, "--timeout takes seconds, from 1 to %d", MAX_TIMEOUT_SECONDS);
    *timeout = (usec_t)seconds * SECOND;
    return true;
}

static bool take_option(struct lab *lab, struct request *request, int option, struct error *error)
{
    switch (option) {
    case 'e': {
        const char *equals = strrchr(optarg, '=');
        enum lab_kind kind = lab_find_kind(equals ? equals + 1 : optarg);
        if (kind == LAB_KINDS)
            return error_set(error, "--engine takes dpdk, xdp, kernel or frr, not \"%s\"", optarg);
        if (equals)
            break;
        request->kind = kind;
        return true;
    }
    case 'p':
        lab->xdp_ports = strcmp(optarg, "af_xdp") == 0;
        return lab->xdp_ports || strcmp(optarg, "af_packet") == 0 ||
               error_set(error, "--port takes af_xdp or af_packet, not \"%s\"", optarg);
    case 'w':
        request->weight = optarg;
        return true;
    case 't':
        return lab_parse_timeout(optarg, &request->timeout, error);
    case 'n':
        request->no_wait = true;
        return true;
    default:
        break;
    }
    APPEND(request->choices, request->choice_count, request->choice_capacity,
           (struct choice){option, optarg});
    return true;
}

static bool parse(struct lab *lab, const struct invocation *invocation, struct request *request,
                  struct error *error)
{
    static const struct option options[] = {
        {"engine", required_argument, NULL, 'e'},
        {"frr", required_argument, NULL, 'f'},
        {"port", required_argument, NULL, 'p'},
        {"interface-line", required_argument, NULL, 'i'},
        {"router-line", required_argument, NULL, 'r'},
        {"config-line", required_argument, NULL, 'c'},
        {"config", required_argument, NULL, 'C'},
        {"lan", required_argument, NULL, 'L'},
        {"area", required_argument, NULL, 'a'},
        {"level", required_argument, NULL, 'l'},
        {"weight", required_argument, NULL, 'w'},
        {"timeout", required_argument, NULL, 't'},
        {"no-wait", no_argument, NULL, 'n'},
        {0},
    };

    int count = invocation->argc - 1;
    char **words = invocation->argv + 1;
    optind = 0;
    for (int option; (option = getopt_long(count, words, ":", options, NULL)) != -1;) {
        if (option == '?' || option == ':')
            return error_set(error, "the option %s %s; see `spate lab up --help`",
                             words[optind - 1], option == ':' ? "needs a value" : "is unknown");
        if (!take_option(lab, request, option, error))
            return false;
    }
    request->path = words[optind];
    return optind + 1 == count || error_set(error, "`spate lab up` takes one topology");
}

static bool shape(struct topology *topology, struct choice choice, struct hierarchy_wishes *wishes,
                  struct error *error)
{
    switch (choice.option) {
    case 'L':
        return shape_add_lan(topology, choice.value, error);
    case 'a':
        wishes->gave_areas = true;
        return shape_set_area(topology, choice.value, error);
    case 'l':
        wishes->gave_levels = true;
        return shape_set_level(topology, choice.value, &wishes->usual_levels, error);
    default:
        return true;
    }
}

static bool choose_kind(struct lab *lab, struct choice choice, struct error *error)
{
    const char *equals = choice.option == 'e' ? strrchr(choice.value, '=') : NULL;
    char *name = equals ? xasprintf("%.*s", (int)(equals - choice.value), choice.value)
                        : xstrdup(choice.value);
    uint32_t router;
    bool known = topology_require(lab->topology, name, &router, error);
    if (known)
        lab->kinds[router] = equals ? lab_find_kind(equals + 1) : LAB_FRR;
    free(name);
    return known;
}

static bool equip(struct lab *lab, struct additions *additions, struct choice choice,
                  struct error *error)
{
    switch (choice.option) {
    case 'e':
    case 'f':
        return choose_kind(lab, choice, error);
    case 'i':
        return additions_add_line(additions, lab, ADD_TO_INTERFACES, choice.value, error);
    case 'r':
        return additions_add_line(additions, lab, ADD_TO_ROUTER_ISIS, choice.value, error);
    case 'c':
        return additions_add_line(additions, lab, ADD_AT_TOP, choice.value, error);
    case 'C':
        return additions_add_file(additions, lab, choice.value, error);
    default:
        return true;
    }
}

static void note_metrics(struct lab *lab)
{
    uint32_t end = 0;
    while (end < lab->end_count && lab->ends[end].costs[0] != LAB_MAXIMUM_COST)
        end++;
    if (end < lab->end_count && !lab->topology->excludes_max_metric)
        lab_note(
            lab,
            "The cost %d, as on %s, becomes the metric %d, the highest that IS-IS routes over.",
            LAB_CLOSED_METRIC, segment_description(lab, lab->ends[end].segment).text,
            TOPOLOGY_MAX_ISIS_METRIC);
}

static bool check_engines(const struct lab *lab, struct error *error)
{
    for (uint32_t router = 0; router < lab->topology->router_count; router++) {
        if (lab->kinds[router] == LAB_DPDK && !WITH_DPDK)
            return error_set(error, LACKS_DPDK ", or choose another --engine");
        if (lab->kinds[router] == LAB_XDP && !WITH_BPF)
            return error_set(error, LACKS_BPF ", or choose another --engine");
    }
    return true;
}

static bool plan(struct lab *lab, struct request *request, struct error *error)
{
    struct topology *topology = topology_read_weighted(request->path, request->weight, error);
    if (!topology)
        return false;
    lab->topology = topology;
    lab->notes = json_array();
    areas_forget_note(topology);
    for (size_t i = 0; i < topology->note_count; i++)
        lab_note(lab, "%s", topology->notes[i]);
    hierarchy_assign_areas(topology);
    struct hierarchy_wishes wishes = {0};
    for (size_t i = 0; i < request->choice_count; i++)
        if (!shape(topology, request->choices[i], &wishes, error))
            return false;
    if (!lab_adopt(lab, topology, request->kind, error) || !segments_choose_unit(lab, error))
        return false;
    for (size_t i = 0; i < request->choice_count; i++)
        if (!equip(lab, &request->additions, request->choices[i], error))
            return false;
    if (!check_engines(lab, error))
        return false;
    hierarchy_settle(lab, wishes);
    note_metrics(lab);

    size_t position;
    const json_t *note;
    json_array_foreach(lab->notes, position, note) {
        render_value(stderr, note);
        fputc('\n', stderr);
    }
    return additions_check(&request->additions, lab, error);
}

/* Leaves *convergence alone if it is not to wait. */
static bool build(const struct lab *lab, const struct request *request, json_t **convergence,
                  struct error *error)
{
    uint32_t count = (uint32_t)lab->topology->router_count;
    if (!lab_save(lab, error) || !wiring_remove(lab, error))
        return false;
    for (uint32_t router = 0; router < count; router++)
        if (!router_prepare(lab, &request->additions, router, error))
            return false;
    if (!wiring_build(lab, error))
        return false;
    struct stopwatch stopwatch;
    bool built = stopwatch_open(&stopwatch, lab, error);
    if (built) {
        error_format(&stopwatch.change, "the start of the routers");
        stopwatch_start(&stopwatch);
        built = routers_start(lab, 0, count, error) &&
                (request->no_wait ||
                 (*convergence = lab_converge(&stopwatch, request->timeout, error)));
    }
    stopwatch_close(&stopwatch);
    return built;
}

static bool demolish(const struct lab *lab, const char *run_directory, struct error *error)
{
    if (!wiring_remove(lab, error))
        return false;
    if (lab_exists(lab))
        remove_tree(lab->directory.text);
    if (lab->made_run_directory)
        rmdir(run_directory);
    return true;
}

static bool raise_lab(struct lab *lab, const struct invocation *invocation,
                      const struct request *request, struct error *error)
{
    process_defer_interrupts();
    if (!lab_require_root(error) || !routers_are_installed(lab, error) ||
        !lab_claim(lab, invocation->run_directory, error))
        return false;
    json_t *convergence = NULL;
    if (!build(lab, request, &convergence, error)) {
        demolish(lab, invocation->run_directory, error);
        return false;
    }
    if (invocation->json)
        lab_print_status(lab, convergence, true);
    else
        lab_print_routers(lab);
    if (!invocation->json && convergence) {
        putchar('\n');
        stopwatch_print(convergence);
    }
    json_decref(convergence);
    return true;
}

enum exit_status lab_up(struct lab *lab, const struct invocation *invocation, struct error *error)
{
    struct request request = {.kind = WITH_DPDK ? LAB_DPDK : WITH_BPF ? LAB_XDP : LAB_KERNEL};
    enum exit_status status = EXIT_BAD_INPUT;
    if (parse(lab, invocation, &request, error) && plan(lab, &request, error))
        status = raise_lab(lab, invocation, &request, error) ? EXIT_DONE : EXIT_FAILED;
    additions_free(&request.additions);
    free(request.choices);
    return status;
}

enum exit_status lab_down(struct lab *lab, const struct invocation *invocation, struct error *error)
{
    if (!lab_require_root(error))
        return EXIT_FAILED;
    /* What is left of a lab goes even if its state cannot be read. */
    bool existed = lab_lock(lab, error);
    lab_load(lab, error);
    process_defer_interrupts();
    if (!demolish(lab, invocation->run_directory, error))
        return EXIT_FAILED;

    if (invocation->json) {
        json_t *answer = json_pack("{sb}", "removed", existed);
        render_json(stdout, answer);
        json_decref(answer);
    } else {
        puts(existed ? "The lab is down." : "No lab was up.");
    }
    return EXIT_DONE;
}
