#include "control/tools/topology/link_choice.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

struct segment {
    const char *lan;
    size_t first;
};

const char **shared_lans(const struct topology *topology)
{
    const char **lans = xcalloc(topology->link_count + 1, sizeof(*lans));
    struct table segments = TABLE_OF(struct segment, lan);
    for (size_t i = 0; i < topology->link_count; i++) {
        const char *lan = topology_traits(topology, &topology->links[i]).lan;
        bool added;
        struct segment *segment = table_insert(&segments, &lan, &added);
        if (added)
            segment->first = i;
        else
            lans[i] = lans[segment->first] = lan;
    }
    table_clear(&segments);
    return lans;
}

const char *link_choice_lan(const struct topology *topology, const char *name)
{
    const char *lan = traits_find_text(&topology->traits, name);
    for (size_t i = 0; lan && i < topology->link_count; i++)
        if (topology_traits(topology, &topology->links[i]).lan == lan)
            return lan;
    return NULL;
}

/* The router of "B@2", or NO_ROUTER. */
static uint32_t find_numbered(const struct topology *topology, const char *name, size_t *nth)
{
    const char *sign = strrchr(name, '@');
    uint64_t number;
    if (!sign || sign - name > TOPOLOGY_MAX_NAME ||
        !text_to_number(sign + 1, 1, TOPOLOGY_MAX_LINKS, &number))
        return NO_ROUTER;
    char router[TOPOLOGY_MAX_NAME + 1];
    snprintf(router, sizeof(router), "%.*s", (int)(sign - name), name);
    *nth = number;
    return topology_find(topology, router);
}

/* A router's own name comes before any other reading. */
static bool find_far_end(struct link_choice *choice, const struct topology *topology,
                         const char *name, size_t *nth)
{
    return (choice->ends[1] = topology_find(topology, name)) != NO_ROUTER ||
           (choice->lan = link_choice_lan(topology, name)) != NULL ||
           (choice->ends[1] = find_numbered(topology, name, nth)) != NO_ROUTER;
}

bool link_choice_knows(const struct topology *topology, const char *name)
{
    size_t nth;
    return find_far_end(&(struct link_choice){0}, topology, name, &nth);
}

bool link_choice_has(const struct link_choice *choice, const struct topology *topology, size_t link)
{
    const struct topology_link *at = &topology->links[link];
    if (choice->only != SIZE_MAX)
        return link == choice->only;
    if (!choice->lan)
        return topology_link_joins(at, choice->ends[0], choice->ends[1]);
    return (at->ends[0] == choice->ends[0] || at->ends[1] == choice->ends[0]) &&
           topology_traits(topology, at).lan == choice->lan;
}

bool link_choice_read(struct link_choice *choice, const struct topology *topology,
                      const char *const names[2], size_t nth, struct error *error)
{
    *choice = (struct link_choice){.only = SIZE_MAX};
    bool lan_first =
        topology_find(topology, names[0]) == NO_ROUTER && link_choice_lan(topology, names[0]);
    if (!topology_require(topology, names[lan_first], &choice->ends[0], error))
        return false;
    if (!find_far_end(choice, topology, names[!lan_first], &nth))
        return topology_require(topology, names[!lan_first], &choice->ends[1], error);
    if (!nth && !choice->lan)
        return true;

    size_t count = 0;
    for (size_t i = 0; i < topology->link_count; i++) {
        count += link_choice_has(choice, topology, i);
        if (count && (choice->lan || count == nth)) {
            choice->only = choice->lan ? SIZE_MAX : i;
            return true;
        }
    }
    const char *near = topology->routers[choice->ends[0]].name;
    if (choice->lan)
        return error_set(error, "\"%s\" is not on the LAN \"%s\"", near, choice->lan);
    return error_set(error, "there is no link %zu between \"%s\" and \"%s\": they have %zu", nth,
                     near, topology->routers[choice->ends[1]].name, count);
}

bool link_choice_refuse_lan(const struct topology *topology, const struct link_choice *choice,
                            const char *lan, struct error *error)
{
    return error_set(error,
                     "\"%s\" and \"%s\" meet on the LAN \"%s\"; name that in place of the "
                     "second, for the attachment of the first",
                     topology->routers[choice->ends[0]].name,
                     topology->routers[choice->ends[1]].name, lan);
}
