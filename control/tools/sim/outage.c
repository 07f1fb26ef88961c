#include "control/tools/sim/outage.h"

#include "control/tools/topology/link_choice.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

static const char *const kind_names[OUTAGE_KINDS] = {"link", "attachment", "lan", "router",
                                                     "group"};

struct pair {
    uint64_t ends;
    uint32_t first, count;
};

uint32_t *parallel_ranks(const struct topology *topology)
{
    uint32_t *ranks = xcalloc(topology->link_count + 1, sizeof(*ranks));
    struct table pairs = TABLE_OF(struct pair, ends);
    for (uint32_t i = 0; i < topology->link_count; i++) {
        const uint32_t *ends = topology->links[i].ends;
        bool swapped = ends[0] > ends[1];
        uint64_t key = (uint64_t)ends[swapped] << 32 | ends[!swapped];
        struct pair *pair = table_insert(&pairs, &key, NULL);
        if (pair->count++) {
            ranks[pair->first] = 1;
            ranks[i] = pair->count;
        } else {
            pair->first = i;
        }
    }
    table_clear(&pairs);
    return ranks;
}

/* An outage that is known by a name, which has one address. */
struct named {
    struct named_key {
        const char *name;
        uint32_t kind, router;
    } key;

    size_t position;
};

/* The links are walked twice: to count each outage's, and then to fill them in. */
struct listing {
    struct outages *outages;
    size_t capacity;
    struct table named;
    const char **lans;
    bool filling;
};

static size_t add_outage(struct listing *listing, struct outage outage)
{
    struct outages *outages = listing->outages;
    APPEND(outages->items, outages->count, listing->capacity, outage);
    return outages->count - 1;
}

static void take_link(struct listing *listing, struct named_key key, uint32_t link)
{
    bool added;
    struct named *named = table_insert(&listing->named, &key, &added);
    if (added)
        named->position = add_outage(
            listing, (struct outage){.kind = key.kind, .router = key.router, .name = key.name});
    struct outage *outage = &listing->outages->items[named->position];
    if (listing->filling)
        outage->links[outage->link_count] = link;
    outage->link_count += link != NO_ROUTER;
}

static void take_groups(struct listing *listing, const char *groups, uint32_t link)
{
    size_t length;
    for (const char *start; (start = groups_next(&groups, &length));) {
        char name[TOPOLOGY_MAX_NAME + 1];
        snprintf(name, sizeof(name), "%.*s", (int)length, start);
        const char *kept = traits_keep_text(&listing->outages->group_names, name);
        take_link(listing, (struct named_key){kept, OUTAGE_GROUP, NO_ROUTER}, link);
    }
}

static void take_links(struct listing *listing, enum outage_kind kind)
{
    const struct topology *topology = listing->outages->topology;
    for (uint32_t i = 0; i < topology->link_count && listing->outages->count <= MAX_OUTAGES; i++) {
        const struct topology_link *link = &topology->links[i];
        const char *lan = listing->lans[i];
        if (!topology_link_works(topology, link))
            continue;
        /* A link's number stands in for the router, until the listing ends. */
        if (kind == OUTAGE_LINK && !lan)
            take_link(listing, (struct named_key){NULL, kind, i}, i);
        if (kind == OUTAGE_LAN && lan)
            take_link(listing, (struct named_key){lan, kind, NO_ROUTER}, i);
        if (kind == OUTAGE_GROUP)
            take_groups(listing, topology_traits(topology, link).groups, i);
        for (int end = 0; end < 2; end++) {
            if (kind == OUTAGE_ATTACHMENT && lan)
                take_link(listing, (struct named_key){lan, kind, link->ends[end]}, i);
            if (kind == OUTAGE_ROUTER)
                take_link(listing, (struct named_key){NULL, kind, link->ends[end]}, i);
        }
    }
}

static void make_room_for_links(struct outages *outages)
{
    size_t total = 0;
    for (size_t i = 0; i < outages->count; i++)
        total += outages->items[i].link_count;
    uint32_t *room = outages->links = xcalloc(total + 1, sizeof(*room));
    for (size_t i = 0; i < outages->count; i++) {
        struct outage *outage = &outages->items[i];
        outage->links = room;
        room += outage->link_count;
        outage->link_count = 0;
        if (outage->kind == OUTAGE_LINK)
            outage->router = NO_ROUTER;
    }
}

static bool refuse(struct error *error)
{
    return error_set(error, "there are more links, routers and groups to fail than the limit of %d",
                     MAX_OUTAGES);
}

bool outages_list(struct outages *outages, const struct topology *topology, unsigned kinds,
                  struct error *error)
{
    if (topology->link_count > MAX_OUTAGES || topology->router_count > MAX_OUTAGES)
        return refuse(error);
    *outages = (struct outages){.topology = topology,
                                .ranks = parallel_ranks(topology),
                                .group_names = trait_store_create()};
    struct listing listing = {
        .outages = outages, .named = TABLE_OF(struct named, key), .lans = shared_lans(topology)};
    for (enum outage_kind kind = 0; kind < OUTAGE_KINDS; kind++) {
        if (!(kinds >> kind & 1))
            continue;
        for (uint32_t i = 0; kind == OUTAGE_ROUTER && i < topology->router_count; i++)
            if (!topology->routers[i].down)
                take_link(&listing, (struct named_key){NULL, kind, i}, NO_ROUTER);
        take_links(&listing, kind);
    }
    make_room_for_links(outages);
    listing.filling = true;
    for (enum outage_kind kind = 0; kind < OUTAGE_KINDS; kind++)
        if (kinds >> kind & 1)
            take_links(&listing, kind);
    table_clear(&listing.named);
    free(listing.lans);
    if (outages->count <= MAX_OUTAGES)
        return true;
    outages_free(outages);
    return refuse(error);
}

void outages_free(struct outages *outages)
{
    free(outages->items);
    free(outages->links);
    free(outages->ranks);
    trait_store_clear(&outages->group_names);
}

bool outage_kinds_parse(const char *text, unsigned *kinds, struct error *error)
{
    static const struct {
        const char *word;
        unsigned kinds;
    } words[] = {{"links", OUTAGES_OF_LINKS},
                 {"routers", 1u << OUTAGE_ROUTER},
                 {"groups", 1u << OUTAGE_GROUP}};

    *kinds = 0;
    do {
        size_t length = strcspn(text, ",");
        size_t i = 0;
        /* The plural is optional. */
        while (i < COUNT_OF(words) &&
               (length + 1 < strlen(words[i].word) || strncmp(text, words[i].word, length) != 0))
            i++;
        if (i == COUNT_OF(words))
            return error_set(error, "--fail takes some of links,routers,groups");
        *kinds |= words[i].kinds;
        text += length;
    } while (*text++);
    return true;
}

static json_t *link_names(const struct outages *outages, uint32_t link)
{
    const struct topology *topology = outages->topology;
    const char *a = topology->routers[topology->links[link].ends[0]].name;
    const char *b = topology->routers[topology->links[link].ends[1]].name;
    uint32_t nth = outages->ranks[link];
    return json_pack("{so s[ss] so*}", "name",
                     nth ? json_sprintf("%s - %s@%u", a, b, nth) : json_sprintf("%s - %s", a, b),
                     "routers", a, b, "nth", nth ? json_integer(nth) : NULL);
}

static json_t *names_of(const struct outages *outages, const struct outage *outage)
{
    const char *router =
        outage->router == NO_ROUTER ? NULL : outages->topology->routers[outage->router].name;
    switch (outage->kind) {
    case OUTAGE_LINK:
        return link_names(outages, outage->links[0]);
    case OUTAGE_ATTACHMENT:
        return json_pack("{so s[s] ss}", "name", json_sprintf("%s - %s", router, outage->name),
                         "routers", router, "lan", outage->name);
    case OUTAGE_ROUTER:
        return json_pack("{ss s[s]}", "name", router, "routers", router);
    default:
        return json_pack("{ss s[] ss}", "name", outage->name, "routers", kind_names[outage->kind],
                         outage->name);
    }
}

json_t *outage_json(const struct outages *outages, const struct outage *outage)
{
    json_t *links = json_array();
    for (size_t i = 0; outage->kind != OUTAGE_ROUTER && i < outage->link_count; i++)
        json_array_append_new(links, json_integer(outage->links[i]));
    json_t *object = json_pack("{ss}", "kind", kind_names[outage->kind]);
    json_object_update_new(object, names_of(outages, outage));
    json_object_set_new(object, "links", links);
    return object;
}
