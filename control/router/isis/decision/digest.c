/* Reads an LSP into a fragment, and marks as stale only what differs from the copy before. */
#include "control/router/isis/decision/state.h"

#include <string.h>

static bool topology_is_known(uint16_t topology)
{
    return topology == ISIS_MT_STANDARD || topology == ISIS_MT_IPV6;
}

static size_t read_links(struct decision *decision, const struct vertex *vertex, const uint8_t *lsp)
{
    size_t count = 0;
    struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp));
    for (struct isis_link link; isis_link_next(&cursor, &link);) {
        bool joins_two_lans = vertex_is_lan(vertex) && isis_id_pseudonode(link.node);
        if (topology_is_known(link.topology) && !joins_two_lans)
            APPEND(decision->links, count, decision->link_capacity, link);
    }
    return count;
}

static enum preference preference_of(enum isis_level level, const struct isis_prefix *prefix)
{
    /* RFC 7775 2: the up/down bit means nothing at level 2. */
    if (level == ISIS_L2)
        return prefix->external_metric ? PREFER_L2_EXTERNAL_METRIC : PREFER_L2;
    if (prefix->external_metric)
        return prefix->down ? PREFER_L1_DOWN_EXTERNAL_METRIC : PREFER_L1_EXTERNAL_METRIC;
    return prefix->down ? PREFER_L1_DOWN : PREFER_L1;
}

static bool is_routable(const struct isis_prefix *prefix)
{
    const struct ip_address *address = &prefix->prefix.address;
    /* RFC 5308 2: link-local prefixes are not to be advertised. */
    if (address->family == IP_V6 && ip_address_is_link_local(address))
        return false;
    /* RFC 5302 3.3: an internal prefix with an external metric is ignored. */
    return topology_is_known(prefix->topology) && (prefix->external || !prefix->external_metric);
}

static void claim_default(struct decision *decision, size_t *count, enum ip_family family,
                          uint16_t topology, enum preference preference)
{
    struct claim claim = {.prefix.address.family = family,
                          .terms = {.preference = preference, .topology = topology}};
    APPEND(decision->claims, *count, decision->claim_capacity, claim);
}

/* ISO 10589 7.2.9.1: an attached router is a way out of the area. */
static void claim_defaults(struct decision *decision, size_t *count,
                           const struct isis_traits *traits)
{
    if (traits->standard.attached) {
        claim_default(decision, count, IP_V4, ISIS_MT_STANDARD, PREFER_ATTACHED);
        claim_default(decision, count, IP_V6, ISIS_MT_STANDARD, PREFER_ATTACHED);
    }
    if (traits->ipv6.attached || traits->standard.attached)
        claim_default(decision, count, IP_V6, ISIS_MT_IPV6,
                      traits->ipv6.attached ? PREFER_ATTACHED : PREFER_ATTACHED_IN_STANDARD);
}

static size_t read_claims(struct decision *decision, const struct vertex *vertex,
                          const uint8_t *lsp)
{
    size_t count = 0;
    if (vertex_is_lan(vertex))
        return 0;
    struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp));
    for (struct isis_prefix prefix; isis_prefix_next(&cursor, &prefix);) {
        if (!is_routable(&prefix))
            continue;
        struct terms terms = {prefix.metric, preference_of(vertex->level, &prefix), prefix.topology,
                              prefix.narrow, prefix.external};
        APPEND(decision->claims, count, decision->claim_capacity,
               (struct claim){prefix.prefix, terms});
    }
    if (vertex->level == ISIS_L1 && isis_id_fragment(lsp_id(lsp)) == 0)
        claim_defaults(decision, &count, &vertex->traits);
    return count;
}

static bool link_is(const struct link *old, const struct isis_link *link)
{
    return old->to->id == link->node && old->metric == link->metric &&
           old->topology == link->topology && old->narrow == link->narrow;
}

/* Takes the first `count` of the scratch links, and gives whether they differ. */
static bool replace_links(struct decision *decision, struct vertex *vertex,
                          struct fragment *fragment, size_t count)
{
    const struct isis_link *read = decision->links;
    size_t same = 0;
    while (same < count && same < fragment->link_count &&
           link_is(&fragment->links[same], &read[same]))
        same++;
    if (same == count && same == fragment->link_count)
        return false;

    struct link *links = count ? xreallocarray(NULL, count, sizeof(*links)) : NULL;
    for (size_t i = 0; i < count; i++)
        links[i] = (struct link){vertex_hold(decision, vertex->level, read[i].node), read[i].metric,
                                 read[i].topology, read[i].narrow};
    for (size_t i = 0; i < fragment->link_count; i++)
        vertex_release(decision, fragment->links[i].to);
    free(fragment->links);
    fragment->links = links;
    fragment->link_count = count;
    vertex_mark_stale(decision, vertex);
    return true;
}

static bool advert_is(const struct advert *advert, const struct claim *claim)
{
    return memcmp(&advert->terms, &claim->terms, sizeof(claim->terms)) == 0 &&
           memcmp(&advert->destination->prefix, &claim->prefix, sizeof(claim->prefix)) == 0;
}

/* The same for the scratch claims. Those that begin and end both copies alike are left in peace. */
static bool replace_adverts(struct decision *decision, struct vertex *vertex,
                            struct fragment *fragment, size_t count)
{
    const struct claim *claims = decision->claims;
    struct advert *old = fragment->adverts;
    size_t old_count = fragment->advert_count;
    size_t shorter = count < old_count ? count : old_count, head = 0, tail = 0;
    while (head < shorter && advert_is(&old[head], &claims[head]))
        head++;
    if (head == count && head == old_count)
        return false;
    while (head + tail < shorter &&
           advert_is(&old[old_count - 1 - tail], &claims[count - 1 - tail]))
        tail++;

    for (size_t i = 0; i < old_count; i++) {
        LIST_REMOVE(&old[i], of_destination);
        if (i >= head && i < old_count - tail)
            destination_mark_stale(decision, old[i].destination);
    }
    struct advert *adverts = count ? xreallocarray(NULL, count, sizeof(*adverts)) : NULL;
    for (size_t i = 0; i < count; i++) {
        struct destination *destination = destination_get(decision, &claims[i].prefix);
        adverts[i] =
            (struct advert){.destination = destination, .vertex = vertex, .terms = claims[i].terms};
        LIST_INSERT_HEAD(&destination->adverts, &adverts[i], of_destination);
        if (i >= head && i < count - tail)
            destination_mark_stale(decision, destination);
    }
    free(old);
    fragment->adverts = adverts;
    fragment->advert_count = count;
    return true;
}

static void forget_hostname(struct vertex *vertex, uint8_t number)
{
    if (vertex->hostname_fragment != number)
        return;
    free(vertex->hostname);
    vertex->hostname = NULL;
}

static void read_hostname(struct vertex *vertex, uint8_t number, const uint8_t *lsp)
{
    struct isis_hostname hostname;
    forget_hostname(vertex, number);
    if (!vertex->hostname && lsp_hostname(lsp, &hostname)) {
        vertex->hostname = xstrdup(hostname.text);
        vertex->hostname_fragment = number;
    }
}

static struct fragment **place_of(struct vertex *vertex, uint8_t number)
{
    struct fragment **place = &vertex->fragments;
    while (*place && (*place)->number < number)
        place = &(*place)->next;
    return place;
}

/* Each fragment holds its vertex. */
static struct fragment *find_or_add_fragment(struct decision *decision, struct vertex *vertex,
                                             uint8_t number)
{
    struct fragment **place = place_of(vertex, number);
    if (*place && (*place)->number == number) {
        vertex_release(decision, vertex);
        return *place;
    }
    struct fragment *fragment = xmalloc(sizeof(*fragment));
    *fragment = (struct fragment){.next = *place, .number = number};
    *place = fragment;
    return fragment;
}

void decision_set_lsp(struct decision *decision, enum isis_level level, const uint8_t *lsp,
                      usec_t now)
{
    isis_id id = lsp_id(lsp);
    uint8_t number = isis_id_fragment(id);
    struct vertex *vertex = vertex_hold(decision, level, isis_id_node(id));
    bool changed = number == 0 && !vertex_is_described(vertex);
    struct fragment *fragment = find_or_add_fragment(decision, vertex, number);
    read_hostname(vertex, number, lsp);
    if (number == 0) {
        struct isis_traits traits = lsp_traits(lsp);
        changed |= memcmp(&traits, &vertex->traits, sizeof(traits)) != 0;
        vertex->traits = traits;
    }
    if (vertex == decision->levels[level].root)
        return;

    if (changed)
        vertex_mark_stale(decision, vertex);
    changed |= replace_links(decision, vertex, fragment, read_links(decision, vertex, lsp));
    changed |= replace_adverts(decision, vertex, fragment, read_claims(decision, vertex, lsp));
    if (changed)
        decision_note_event(decision, TRIGGER_LSP, ISIS_LEVEL_BIT(level), id, now);
}

void decision_remove_lsp(struct decision *decision, enum isis_level level, isis_id id, usec_t now)
{
    struct vertex *vertex = vertex_find(&decision->levels[level], isis_id_node(id));
    if (!vertex)
        return;
    struct fragment **place = place_of(vertex, isis_id_fragment(id));
    struct fragment *fragment = *place;
    if (!fragment || fragment->number != isis_id_fragment(id))
        return;

    replace_links(decision, vertex, fragment, 0);
    replace_adverts(decision, vertex, fragment, 0);
    forget_hostname(vertex, fragment->number);
    if (vertex != decision->levels[level].root) {
        if (fragment->number == 0)
            vertex_mark_stale(decision, vertex);
        decision_note_event(decision, TRIGGER_LSP_GONE, ISIS_LEVEL_BIT(level), id, now);
    }
    *place = fragment->next;
    free(fragment);
    vertex_release(decision, vertex);
}
