#include "control/tools/lab/changes.h"

#include "control/tools/lab/reconfigure.h"
#include "control/tools/lab/router.h"
#include "control/tools/lab/segments.h"
#include "control/tools/lab/wiring.h"
#include "control/tools/topology/change.h"
#include "control/tools/topology/link_choice.h"
#include "shared/base/memory.h"

#include <string.h>

enum exit_status refuse_usage(struct error *error, const char *usage)
{
    error_format(error, "usage: spate lab %s", usage);
    return EXIT_BAD_INPUT;
}

static bool read_state(const char *word, enum lab_end_state *state)
{
    for (*state = 0; *state < END_STATES; ++*state)
        if (strcmp(word, lab_end_state_names[*state]) == 0)
            return true;
    return false;
}

static bool *no_ends(const struct lab *lab)
{
    return xcalloc(lab->end_count + 1, sizeof(bool));
}

static enum exit_status set_state(struct lab *lab, const bool *chosen, enum lab_end_state state,
                                  struct stopwatch *stopwatch, struct error *error)
{
    for (size_t end = 0; end < lab->end_count; end++)
        if (chosen[end])
            lab->ends[end].state = state;
    if (!lab_save(lab, error))
        return EXIT_FAILED;
    stopwatch_start(stopwatch);
    return wiring_apply(lab, chosen, error) ? EXIT_DONE : EXIT_FAILED;
}

/* Two routers mean the links between them, and a LAN only if no others share it. */
static bool choose_links(const struct lab *lab, const char *const names[2], bool *chosen,
                         struct error *error)
{
    const struct topology *topology = lab->topology;
    struct link_choice choice;
    if (!link_choice_read(&choice, topology, names, 0, error))
        return false;
    bool found = false;
    const char *shared_lan = NULL;
    for (size_t link = 0; link < topology->link_count; link++) {
        for (unsigned side = 0; side < 2 && link_choice_has(&choice, topology, link); side++) {
            uint32_t end = lab->link_ends[link][side];
            const char *lan = segment_of(lab, end)->lan;
            shared_lan = lan ? lan : shared_lan;
            chosen[end] = choice.lan ? lab->ends[end].router == choice.ends[0]
                                     : segment_of(lab, end)->end_count == 2;
            found |= chosen[end];
        }
    }
    if (!found && shared_lan)
        return link_choice_refuse_lan(topology, &choice, shared_lan, error);
    return found ||
           error_set(error, "there is no link between \"%s\" and \"%s\"", names[0], names[1]);
}

/* A cost finer than the others changes the scale, and with it every metric in the lab. */
static enum exit_status set_cost(struct lab *lab, const char *const names[2], const bool *chosen,
                                 char *costs, struct stopwatch *stopwatch, struct error *error)
{
    struct topology *topology = lab->topology;
    struct change change = {
        .kind = CHANGE_COST, .routers = {names[0], names[1]}, .costs = {strsep(&costs, "/")}};
    change.costs[1] = costs;
    if (!change_apply(topology, &change, error))
        return EXIT_BAD_INPUT;
    for (size_t link = 0; link < topology->link_count; link++) {
        for (unsigned side = 0; side < 2; side++) {
            uint32_t end = lab->link_ends[link][side];
            if (!chosen[end])
                continue;
            if (costs && !chosen[lab->link_ends[link][!side]])
                return refuse_usage(error, "link A LAN cost N, since a LAN has no cost back");
            lab->ends[end].costs[0] = lab->ends[end].costs[1] = topology->links[link].costs[side];
        }
    }
    cost_t old_unit = lab->unit;
    if (!segments_choose_unit(lab, error))
        return EXIT_BAD_INPUT;
    enum exit_status status = reconfigure_metrics(lab, chosen, old_unit, stopwatch, error);
    return status == EXIT_DONE && !lab_save(lab, error) ? EXIT_FAILED : status;
}

enum exit_status change_lab_link(struct lab *lab, char **words, int count,
                                 struct stopwatch *stopwatch, struct error *error)
{
    enum lab_end_state state = END_UP;
    bool cost = count == 4 && strcmp(words[2], "cost") == 0;
    if (!cost && (count != 3 || !read_state(words[2], &state)))
        return refuse_usage(error, "link A B|B@N|LAN down|up|silent|cost N");
    const char *const names[] = {words[0], words[1]};
    bool *chosen = no_ends(lab);
    enum exit_status status = EXIT_BAD_INPUT;
    if (choose_links(lab, names, chosen, error))
        status = cost ? set_cost(lab, names, chosen, words[3], stopwatch, error)
                      : set_state(lab, chosen, state, stopwatch, error);
    free(chosen);
    return status;
}

enum exit_status change_lab_lan(struct lab *lab, char **words, int count,
                                struct stopwatch *stopwatch, struct error *error)
{
    enum lab_end_state state;
    if (count != 2 || !read_state(words[1], &state))
        return refuse_usage(error, "lan LAN down|up|silent");
    const struct lab_segment *lan = segments_find_lan(lab, words[0]);
    if (!lan) {
        error_format(error, "there is no LAN \"%s\"; `spate lab status` lists them", words[0]);
        return EXIT_BAD_INPUT;
    }
    bool *chosen = no_ends(lab);
    for (uint32_t end = NO_END; next_end(lan, &end);)
        chosen[end] = true;
    enum exit_status status = set_state(lab, chosen, state, stopwatch, error);
    free(chosen);
    return status;
}

/* An attachment to a LAN is in a group if all its links of the mesh are. */
static bool choose_group(const struct lab *lab, const char *group, bool *chosen,
                         struct error *error)
{
    const struct topology *topology = lab->topology;
    for (size_t end = 0; end < lab->end_count; end++)
        chosen[end] = true;
    for (size_t link = 0; link < topology->link_count; link++)
        if (!groups_have(topology_traits(topology, &topology->links[link]).groups, group))
            chosen[lab->link_ends[link][0]] = chosen[lab->link_ends[link][1]] = false;
    for (size_t link = 0; link < topology->link_count; link++) {
        struct link_traits traits = topology_traits(topology, &topology->links[link]);
        if (groups_have(traits.groups, group) && !chosen[lab->link_ends[link][0]] &&
            !chosen[lab->link_ends[link][1]])
            return error_set(error,
                             "the group \"%s\" parts only some pairs of routers on the LAN \"%s\", "
                             "which no failure of an attachment does",
                             group, traits.lan);
    }
    return true;
}

enum exit_status change_lab_group(struct lab *lab, char **words, int count,
                                  struct stopwatch *stopwatch, struct error *error)
{
    enum lab_end_state state;
    if (count != 2 || !read_state(words[1], &state))
        return refuse_usage(error, "group GROUP down|up|silent");
    bool *chosen = no_ends(lab);
    enum exit_status status = EXIT_BAD_INPUT;
    /* This only finds out whether there is such a group: the ends overrule the topology's cuts. */
    if (change_apply(lab->topology,
                     &(struct change){.kind = CHANGE_CUT_GROUP, .routers = {words[0]}}, error) &&
        choose_group(lab, words[0], chosen, error))
        status = set_state(lab, chosen, state, stopwatch, error);
    free(chosen);
    return status;
}

static bool set_power(struct lab *lab, uint32_t router, bool on, struct stopwatch *stopwatch,
                      struct error *error)
{
    if (on && !lab->topology->routers[router].down && router_is_running(lab, router, error)) {
        stopwatch_start(stopwatch);
        return true;
    }
    if (on && !router_check_file(lab, router, error))
        return false;
    /* Starting also clears away whatever is left of a router that has failed. */
    lab->topology->routers[router].down = !on;
    if (!lab_save(lab, error) || (on && !router_stop(lab, router, error)))
        return false;
    bool *chosen = no_ends(lab);
    for (uint32_t end = 0; end < lab->end_count; end++)
        chosen[end] = lab->ends[end].router == router ||
                      (!segment_of(lab, end)->lan && lab->ends[far_end(end)].router == router);
    stopwatch_start(stopwatch);
    bool done =
        wiring_apply(lab, chosen, error) &&
        (on ? routers_start(lab, router, router + 1, error) : router_stop(lab, router, error));
    free(chosen);
    return done;
}

enum exit_status change_lab_router(struct lab *lab, char **words, int count,
                                   struct stopwatch *stopwatch, struct error *error)
{
    const char *verb = count == 2 ? words[1] : "";
    bool start = strcmp(verb, "start") == 0;
    bool power = start || strcmp(verb, "stop") == 0;
    bool drain = strcmp(verb, "drain") == 0;
    bool reload = strcmp(verb, "reload") == 0;
    uint32_t router;
    if (!power && !drain && !reload && strcmp(verb, "undrain") != 0)
        return refuse_usage(error, "router A stop|start|drain|undrain|reload");
    if (!topology_require(lab->topology, words[0], &router, error))
        return EXIT_BAD_INPUT;
    if (power)
        return set_power(lab, router, start, stopwatch, error) ? EXIT_DONE : EXIT_FAILED;
    return reload ? reconfigure_reload(lab, router, stopwatch, error)
                  : reconfigure_drain(lab, router, drain, stopwatch, error);
}
