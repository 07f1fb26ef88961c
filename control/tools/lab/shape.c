#include "control/tools/lab/shape.h"

#include "control/tools/lab/hierarchy.h"
#include "control/tools/lab/segments.h"
#include "control/tools/topology/link_choice.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

/* IS-IS's default metric. */
#define USUAL_LAN_COST (10 * COST_ONE)

uint32_t shape_take_router(const struct topology *topology, const char **text,
                           const char *separators)
{
    char name[TOPOLOGY_MAX_NAME + 1];
    for (size_t length = strnlen(*text, TOPOLOGY_MAX_NAME); length > 0; length--) {
        if (!strchr(separators, (*text)[length]))
            continue;
        snprintf(name, sizeof(name), "%.*s", (int)length, *text);
        uint32_t router = topology_find(topology, name);
        if (router != NO_ROUTER) {
            *text += length;
            return router;
        }
    }
    return NO_ROUTER;
}

static bool require_router(const struct topology *topology, const char **text,
                           const char *separators, uint32_t *router, struct error *error)
{
    *text += strspn(*text, ", ");
    *router = shape_take_router(topology, text, separators);
    if (*router != NO_ROUTER)
        return true;
    char *name = xasprintf("%.*s", (int)strcspn(*text, separators), *text);
    topology_require(topology, name, router, error);
    free(name);
    return false;
}

struct member {
    uint32_t router;
    cost_t cost;
};

static bool read_member(const struct topology *topology, const char **text, struct member *member,
                        struct error *error)
{
    member->cost = USUAL_LAN_COST;
    if (!require_router(topology, text, ",:", &member->router, error))
        return false;
    if (**text != ':')
        return true;
    size_t length = strcspn(++*text, ",");
    char *cost = xasprintf("%.*s", (int)length, *text);
    bool read = cost_parse(cost, &member->cost, error);
    free(cost);
    *text += length;
    return read;
}

static bool mesh_members(struct topology *topology, const char *name, const char *text,
                         struct error *error)
{
    struct member members[LAB_MAX_LAN_ROUTERS];
    uint32_t traits = traits_keep(&topology->traits, (struct link_traits){.lan = name});
    size_t count = 0;
    for (; *text; count++) {
        if (count == COUNT_OF(members))
            return error_set(error, "a LAN may have at most %zu routers", count);
        const struct member *new = &members[count];
        if (!read_member(topology, &text, &members[count], error))
            return false;
        for (const struct member *old = members; old < new; old++) {
            struct topology_link link = {
                {old->router, new->router}, {old->cost, new->cost}, .traits = traits};
            if (old->router == new->router)
                return error_set(error, "--lan names \"%s\" twice",
                                 topology->routers[new->router].name);
            if (!topology_add_link(topology, &link, error))
                return false;
        }
    }
    return count >= 2 || error_set(error, "--lan takes two routers or more, as in --lan A,B,C");
}

bool shape_add_lan(struct topology *topology, const char *text, struct error *error)
{
    char name[TOPOLOGY_MAX_NAME + 1];
    const char *equals = strchr(text, '=');
    if (equals && shape_take_router(topology, &(const char *){text}, ",:") == NO_ROUTER) {
        text_printable(name, sizeof(name), text, (size_t)(equals - text));
        if (!*name || link_choice_knows(topology, name))
            return error_set(
                error, "a LAN needs a name that no router or other LAN has, not \"%s\"", name);
        return mesh_members(topology, name, equals + 1, error);
    }
    unsigned number = 0;
    do
        snprintf(name, sizeof(name), "lan%u", ++number);
    while (link_choice_knows(topology, name));
    return mesh_members(topology, name, text, error);
}

/* Sets what is given of an area and levels on the routers that stand before `equals`. */
static bool assign(struct topology *topology, const char *text, const char *equals,
                   const char *area, unsigned levels, struct error *error)
{
    char *list = xasprintf("%.*s", (int)(equals - text), text);
    const char *rest = list;
    uint32_t router;
    bool known;
    while ((known = require_router(topology, &rest, ",", &router, error))) {
        if (area)
            topology->routers[router].area = area;
        if (levels)
            topology->routers[router].levels = (uint8_t)levels;
        if (!*rest)
            break;
    }
    free(list);
    return known;
}

bool shape_set_area(struct topology *topology, const char *text, struct error *error)
{
    const char *equals = strrchr(text, '=');
    struct lab_name address;
    if (!area_address(equals ? equals + 1 : text, &address))
        return error_set(error,
                         "--area takes routers and an area's address or number, as in --area "
                         "A,B=49.0002 or --area A,B=2, not \"%s\"",
                         text);
    const char *area = traits_keep_text(&topology->traits, address.text);
    for (size_t i = 0; !equals && i < topology->router_count; i++)
        if (!topology->routers[i].area)
            topology->routers[i].area = area;
    return !equals || assign(topology, text, equals, area, 0, error);
}

bool shape_set_level(struct topology *topology, const char *text, unsigned *usual,
                     struct error *error)
{
    const char *equals = strrchr(text, '=');
    const char *word = equals ? equals + 1 : text;
    for (unsigned levels = TOPOLOGY_LEVEL_1; levels <= TOPOLOGY_BOTH_LEVELS; levels++) {
        if (strcmp(word, level_names[levels]) != 0 && strcmp(word, level_keywords[levels]) != 0)
            continue;
        if (!equals)
            *usual = levels;
        return !equals || assign(topology, text, equals, NULL, levels, error);
    }
    return error_set(error, "--level takes 1, 2 or 1-2, as in --level A,B=1-2, not \"%s\"", text);
}
