#include "control/tools/topology/change.h"

#include "control/tools/topology/link_choice.h"
#include "control/tools/topology/volume.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <string.h>

const struct change_syntax change_syntaxes[CHANGE_KINDS] = {
    [CHANGE_DOWN] = {.name = "down", .arguments = "R"},
    [CHANGE_UP] = {.name = "up", .arguments = "R"},
    [CHANGE_CUT] = {"cut", "A,B", .names_links = true},
    [CHANGE_RESTORE] = {"restore", "A,B", .names_links = true},
    [CHANGE_LINK] = {"link", "A,B,COST", .names_links = true, .has_value = true},
    [CHANGE_ADD_ROUTER] = {.name = "add-router", .arguments = "R"},
    [CHANGE_DRAIN] = {.name = "drain", .arguments = "R"},
    [CHANGE_UNDRAIN] = {.name = "undrain", .arguments = "R"},
    [CHANGE_COST] = {"cost", "A,B,COST", .names_links = true, .has_value = true},
    [CHANGE_CAPACITY] = {"capacity", "A,B,CAPACITY", .names_links = true, .has_value = true},
    [CHANGE_ADD_LINK] = {"add-link", "A,B,COST", .names_links = true, .has_value = true},
    [CHANGE_GROUP] = {"group", "A,B,GROUP", .names_links = true, .has_value = true},
    [CHANGE_CUT_GROUP] = {.name = "cut-group", .arguments = "GROUP"},
    [CHANGE_RESTORE_GROUP] = {.name = "restore-group", .arguments = "GROUP"},
};

/* What a change gives to links, read before any is touched. Each pair starts at the first end. */
struct value {
    cost_t costs[2];
    double capacities[2];
    const char *group;
};

enum change_kind change_find_kind(const char *name)
{
    enum change_kind kind = 0;
    while (kind < CHANGE_KINDS && strcmp(change_syntaxes[kind].name, name) != 0)
        kind++;
    return kind;
}

static bool read_cost(const char *text, cost_t *cost, struct error *error)
{
    if (!cost_is_ambiguous(text))
        return cost_parse(text, cost, error);
    int whole = (int)strcspn(text, ",");
    return error_set(error, "the cost \"%s\" may be %.*s%s or %.*s.%s; write one of those", text,
                     whole, text, text + whole + 1, whole, text, text + whole + 1);
}

static bool read_value(const struct change *change, struct value *value, struct error *error)
{
    const char *there = change->costs[0];
    const char *back = change->costs[1] ? change->costs[1] : there;
    switch (change->kind) {
    case CHANGE_GROUP:
        value->group = there;
        return topology_check_group(there, error);
    case CHANGE_CAPACITY:
        return volume_parse(there, &value->capacities[0], NULL, error) &&
               volume_parse(back, &value->capacities[1], NULL, error);
    default:
        return read_cost(there, &value->costs[0], error) &&
               read_cost(back, &value->costs[1], error);
    }
}

/* On a LAN a router sets only what leaves it, and its link to another member is whole only while
 * both are attached. */
static void change_link(struct topology *topology, struct topology_link *link,
                        enum change_kind kind, const struct link_choice *choice,
                        const struct value *value)
{
    int near = link->ends[0] != choice->ends[0];
    struct link_traits traits = topology_traits(topology, link);
    for (int way = 0; way < (choice->lan ? 1 : 2); way++) {
        if (kind == CHANGE_LINK || kind == CHANGE_COST) {
            link->costs[near ^ way] = value->costs[way];
            traits.level_2_costs[near ^ way] = 0;
        }
        if (kind == CHANGE_CAPACITY)
            traits.capacities[near ^ way] = value->capacities[way];
    }
    traits.groups = groups_join(&topology->traits, traits.groups, value->group);
    link->traits = traits_keep(&topology->traits, traits);

    if (kind != CHANGE_CUT && kind != CHANGE_RESTORE && kind != CHANGE_LINK)
        return;
    if (choice->lan)
        link->detached[near] = kind == CHANGE_CUT;
    link->cut = kind == CHANGE_CUT || link->detached[0] || link->detached[1];
}

/* Changes the chosen links, and tells whether there were any. Two routers of a larger LAN have no
 * cost, capacity or group of their own there, so those changes pass it over. *lan names it. */
static bool change_chosen(struct topology *topology, enum change_kind kind,
                          const struct link_choice *choice, const struct value *value,
                          const char **lan)
{
    bool passes_over = kind == CHANGE_COST || kind == CHANGE_CAPACITY || kind == CHANGE_GROUP;
    bool found = false;
    const char **lans = NULL;
    for (size_t i = 0; i < topology->link_count; i++) {
        if (!link_choice_has(choice, topology, i))
            continue;
        if (!lans && !choice->lan && topology_traits(topology, &topology->links[i]).lan)
            lans = shared_lans(topology);
        if (lans && lans[i])
            *lan = lans[i];
        if (lans && lans[i] && passes_over)
            continue;
        change_link(topology, &topology->links[i], kind, choice, value);
        found = true;
    }
    free(lans);
    const char *near = topology->routers[choice->ends[0]].name;
    if (*lan && !passes_over)
        topology_note(
            topology,
            "\"%s\" and \"%s\" meet on the LAN \"%s\". The change applies to their way across it, "
            "and both still reach its other routers; %s,%s names the attachment of the first.",
            near, topology->routers[choice->ends[1]].name, *lan, near, *lan);
    return found;
}

static bool change_links(struct topology *topology, const struct change *change,
                         struct error *error)
{
    struct link_choice choice;
    struct value value = {0};
    if (!link_choice_read(&choice, topology, change->routers, change->nth, error) ||
        (change_syntaxes[change->kind].has_value && !read_value(change, &value, error)))
        return false;
    if (change->kind == CHANGE_ADD_LINK && choice.lan)
        return error_set(error, "a new link must join two routers, and \"%s\" is a LAN",
                         choice.lan);
    if (choice.lan &&
        (value.costs[0] != value.costs[1] || value.capacities[0] != value.capacities[1]))
        return error_set(error, "an attachment to the LAN \"%s\" has no %s back; give one value",
                         choice.lan, change->kind == CHANGE_CAPACITY ? "capacity" : "cost");

    const char *lan = NULL;
    if (change->kind != CHANGE_ADD_LINK &&
        change_chosen(topology, change->kind, &choice, &value, &lan))
        return true;
    if (lan)
        return link_choice_refuse_lan(topology, &choice, lan, error);
    if (change->kind != CHANGE_LINK && change->kind != CHANGE_ADD_LINK)
        return error_set(error, "there is no link between \"%s\" and \"%s\"",
                         topology->routers[choice.ends[0]].name,
                         topology->routers[choice.ends[1]].name);
    struct topology_link link = {.ends = {choice.ends[0], choice.ends[1]},
                                 .costs = {value.costs[0], value.costs[1]}};
    return topology_add_link(topology, &link, error);
}

static bool cut_group(struct topology *topology, const char *group, bool cut, struct error *error)
{
    bool found = false;
    const char *example = NULL;
    for (size_t i = 0; i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        const char *groups = topology_traits(topology, link).groups;
        example = example ? example : groups;
        if (groups_have(groups, group)) {
            link->cut = cut || link->detached[0] || link->detached[1];
            found = true;
        }
    }
    if (found || !topology_check_group(group, error))
        return found;
    if (!example)
        return error_set(error, "there is no group \"%s\": no link is in a shared-risk group",
                         group);
    return error_set(error, "there is no group \"%s\"; the first in the file is \"%.*s\"", group,
                     (int)strcspn(example, ","), example);
}

static void cut_lan(struct topology *topology, const char *lan, bool cut)
{
    for (size_t i = 0; i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        if (topology_traits(topology, link).lan == lan)
            link->cut = link->detached[0] = link->detached[1] = cut;
    }
}

bool change_apply(struct topology *topology, const struct change *change, struct error *error)
{
    enum change_kind kind = change->kind;
    if (change_syntaxes[kind].names_links)
        return change_links(topology, change, error);
    if (kind == CHANGE_ADD_ROUTER)
        return topology_add_router(topology, change->routers[0], error);
    if (kind == CHANGE_CUT_GROUP || kind == CHANGE_RESTORE_GROUP)
        return cut_group(topology, change->routers[0], kind == CHANGE_CUT_GROUP, error);

    uint32_t router = topology_find(topology, change->routers[0]);
    const char *lan = router == NO_ROUTER ? link_choice_lan(topology, change->routers[0]) : NULL;
    if (lan && (kind == CHANGE_DOWN || kind == CHANGE_UP)) {
        cut_lan(topology, lan, kind == CHANGE_DOWN);
        return true;
    }
    if (!topology_require(topology, change->routers[0], &router, error))
        return false;
    if (kind == CHANGE_DRAIN || kind == CHANGE_UNDRAIN)
        topology->routers[router].overloaded = topology->routers[router].drained =
            kind == CHANGE_DRAIN;
    else
        topology->routers[router].down = kind == CHANGE_DOWN;
    return true;
}

/* The comma that leaves the most known routers on its two sides. */
static char *find_dividing_comma(const struct topology *topology, char *text)
{
    char *best = NULL;
    int most_known = -1;
    for (char *comma = text; (comma = strchr(comma, ',')); comma++) {
        *comma = '\0';
        const char *second = comma + 1 + strspn(comma + 1, " ");
        int known =
            (topology_find(topology, text) != NO_ROUTER) + link_choice_knows(topology, second);
        *comma = ',';
        best = known > most_known ? comma : best;
        most_known = known > most_known ? known : most_known;
    }
    return best;
}

static const char *cut_after(char *separator)
{
    if (!separator)
        return NULL;
    *separator = '\0';
    return text_trim(separator + 1);
}

/* The slash of "10/20", but not that of "10 Gbit/s" or of a group's name. */
static char *find_way_back(enum change_kind kind, char *value)
{
    char *slash = kind == CHANGE_GROUP ? NULL : strchr(value, '/');
    return slash && kind == CHANGE_CAPACITY && slash[1] == 's' ? strchr(slash + 1, '/') : slash;
}

static bool names_two_ends(const struct topology *topology, const char *text, const char *end)
{
    char *first = xasprintf("%.*s", (int)(end - text), text);
    const char *second = cut_after(find_dividing_comma(topology, first));
    bool known = second && topology_find(topology, text_trim(first)) != NO_ROUTER &&
                 link_choice_knows(topology, second);
    free(first);
    return known;
}

/* The comma before the value: the last, unless only an earlier one follows two known ends, as in
 * "A,B,1,200". */
static char *find_value(const struct topology *topology, char *text)
{
    char *last = strrchr(text, ',');
    for (char *comma = last; comma; comma = memrchr(text, ',', (size_t)(comma - text))) {
        if (names_two_ends(topology, text, comma))
            return comma;
        if (comma[1] < '0' || comma[1] > '9')
            break;
    }
    return last;
}

static bool split(const struct topology *topology, char *text, struct change *change)
{
    const struct change_syntax *syntax = &change_syntaxes[change->kind];
    if (syntax->has_value) {
        char *comma = find_value(topology, text);
        if (!comma)
            return false;
        change->costs[1] = cut_after(find_way_back(change->kind, comma));
        change->costs[0] = cut_after(comma);
    }
    if (syntax->names_links)
        change->routers[1] = cut_after(find_dividing_comma(topology, text));
    change->routers[0] = text_trim(text);
    return change->routers[1] || !syntax->names_links;
}

bool change_apply_text(struct topology *topology, enum change_kind kind, const char *text,
                       struct error *error)
{
    char *copy = xstrdup(text);
    struct change change = {.kind = kind};
    bool applied = split(topology, copy, &change)
                       ? change_apply(topology, &change, error)
                       : error_set(error, "--%s takes %s", change_syntaxes[kind].name,
                                   change_syntaxes[kind].arguments);
    free(copy);
    return applied;
}
