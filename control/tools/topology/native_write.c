/* Writes Spate's JSON. */
#include "control/tools/topology/areas.h"
#include "control/tools/topology/native.h"
#include "shared/base/memory.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* A larger file has a router or a link on each line, and is never whole in memory. */
#define MAX_INDENTED_ITEMS 30000
#define PRECISION JSON_REAL_PRECISION(NATIVE_EXACT_DIGITS)

const char *const native_level_names[] = {
    [TOPOLOGY_LEVEL_1] = "1", [TOPOLOGY_LEVEL_2] = "2", [TOPOLOGY_BOTH_LEVELS] = "1-2"};

static json_t *exact_cost(cost_t cost)
{
    struct cost_text text = cost_text(cost);
    return strlen(text.text) > NATIVE_EXACT_DIGITS ? json_string(text.text) : cost_json(cost);
}

static void set_flag(json_t *object, const char *name, bool value)
{
    if (value)
        json_object_set_new(object, name, json_true());
}

static json_t *router_to_json(const struct topology_router *router)
{
    json_t *object = json_pack("{ss}", "name", router->name);
    if (router->placed) {
        json_object_set_new(object, "x", json_real(router->x));
        json_object_set_new(object, "y", json_real(router->y));
    }
    set_flag(object, "down", router->down);
    set_flag(object, "overloaded", router->overloaded);
    set_flag(object, "drained", router->drained);
    if (router->area)
        json_object_set_new(object, "area", json_string(router->area));
    if (router->levels)
        json_object_set_new(object, "level", json_string(native_level_names[router->levels]));
    if (router->attached)
        json_object_set_new(object, "attached", json_boolean(router->attached == ATTACHED_YES));
    return object;
}

static void add_traits(json_t *object, struct link_traits traits)
{
    if (traits.capacities[0] > 0)
        json_object_set_new(object, "capacity", json_real(traits.capacities[0]));
    if (traits.capacities[1] != traits.capacities[0])
        json_object_set_new(object, "reverse_capacity", json_real(traits.capacities[1]));
    if (traits.groups) {
        json_t *groups = json_array();
        size_t length;
        for (const char *name; (name = groups_next(&traits.groups, &length));)
            json_array_append_new(groups, json_stringn(name, length));
        json_object_set_new(object, "groups", groups);
    }
    if (traits.lan)
        json_object_set_new(object, "lan", json_string(traits.lan));
    if (traits.levels == TOPOLOGY_LEVEL_1 || traits.levels == TOPOLOGY_LEVEL_2)
        json_object_set_new(object, "level", json_integer((json_int_t)traits.levels));
}

static void add_level_2_costs(json_t *object, const struct topology *topology,
                              const struct topology_link *link)
{
    cost_t there = areas_cost(topology, link, 0, TOPOLOGY_LEVEL_2);
    cost_t back = areas_cost(topology, link, 1, TOPOLOGY_LEVEL_2);
    if (there == link->costs[0] && back == link->costs[1])
        return;
    json_object_set_new(object, "level_2_cost", exact_cost(there));
    if (back != there)
        json_object_set_new(object, "reverse_level_2_cost", exact_cost(back));
}

static json_t *link_to_json(const struct topology *topology, const struct topology_link *link)
{
    json_t *object =
        json_pack("{ss ss so}", "from", topology->routers[link->ends[0]].name, "to",
                  topology->routers[link->ends[1]].name, "cost", exact_cost(link->costs[0]));
    if (link->costs[1] != link->costs[0])
        json_object_set_new(object, "reverse_cost", exact_cost(link->costs[1]));
    add_level_2_costs(object, topology, link);
    add_traits(object, topology_traits(topology, link));
    set_flag(object, "cut", link->cut);
    set_flag(object, "from_detached", link->detached[0]);
    set_flag(object, "to_detached", link->detached[1]);
    return object;
}

/* All but the routers and the links. */
static json_t *head_to_json(const struct topology *topology)
{
    json_t *head = json_pack("{ss si sb}", "format", NATIVE_FORMAT, "version", NATIVE_VERSION,
                             "geographic", topology->geographic);
    set_flag(head, "excludes_max_metric", topology->excludes_max_metric);
    if (topology->demands)
        json_object_set(head, "demands", topology->demands);
    return head;
}

json_t *topology_to_json(const struct topology *topology)
{
    json_t *routers = json_array();
    for (size_t i = 0; i < topology->router_count; i++)
        json_array_append_new(routers, router_to_json(&topology->routers[i]));
    json_t *links = json_array();
    for (size_t i = 0; i < topology->link_count; i++)
        json_array_append_new(links, link_to_json(topology, &topology->links[i]));
    json_t *document = head_to_json(topology);
    json_object_set_new(document, "routers", routers);
    json_object_set_new(document, "links", links);
    return document;
}

struct output {
    FILE *file;
    size_t length;
    bool failed;
};

static int put(const char *bytes, size_t length, void *context)
{
    struct output *output = context;
    output->length += length;
    output->failed = output->failed || output->length > TOPOLOGY_MAX_BYTES ||
                     fwrite_unlocked(bytes, 1, length, output->file) != length;
    return output->failed ? -1 : 0;
}

static void put_text(struct output *output, const char *text)
{
    put(text, strlen(text), output);
}

/* Takes the value. */
static void put_value(struct output *output, const char *before, json_t *value, size_t flags)
{
    put_text(output, before);
    if (json_dump_callback(value, put, output, flags | PRECISION) != 0)
        output->failed = true;
    json_decref(value);
}

static void put_topology(struct output *output, const struct topology *topology)
{
    if (topology->router_count + topology->link_count <= MAX_INDENTED_ITEMS) {
        put_value(output, "", topology_to_json(topology), JSON_INDENT(2));
        put_text(output, "\n");
        return;
    }
    put_value(output, "{", head_to_json(topology), JSON_COMPACT | JSON_EMBED);
    put_text(output, ",\n\"routers\":[");
    for (size_t i = 0; i < topology->router_count && !output->failed; i++)
        put_value(output, i ? ",\n" : "\n", router_to_json(&topology->routers[i]), JSON_COMPACT);
    put_text(output, "],\n\"links\":[");
    for (size_t i = 0; i < topology->link_count && !output->failed; i++)
        put_value(output, i ? ",\n" : "\n", link_to_json(topology, &topology->links[i]),
                  JSON_COMPACT);
    put_text(output, "]}\n");
}

/* Written aside and then renamed, since it may replace the file that was read. */
bool topology_save(const struct topology *topology, const char *path, struct error *error)
{
    char *aside = xasprintf("%s.%d", path, getpid());
    struct output output = {.file = fopen(aside, "wxe")};
    bool opened = output.file != NULL;
    if (opened)
        put_topology(&output, topology);
    bool saved = opened && fclose(output.file) == 0 && !output.failed && rename(aside, path) == 0;
    if (output.length > TOPOLOGY_MAX_BYTES)
        error_format(error,
                     "cannot write %s: as JSON the network is larger than the limit of %zu MiB, "
                     "and could not be read again",
                     path, TOPOLOGY_MAX_BYTES >> 20);
    else if (!saved)
        error_format(error, "cannot write %s: %s", path, strerror(errno));
    if (opened && !saved)
        unlink(aside);
    free(aside);
    return saved;
}
