#include "control/tools/topology/doubts.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define SHOWN_NAMES 5
#define MAX_METRIC ((cost_t)(TOPOLOGY_MAX_ISIS_METRIC + 1) * COST_ONE)
#define MAX_OSPF_COST (65535 * COST_ONE)

/* How many links are of some kind, and the first. */
struct cases {
    size_t count;
    const char *ends[2];
};

static void add_case(struct cases *cases, const struct topology *topology,
                     const struct topology_link *link, int end)
{
    if (cases->count++)
        return;
    cases->ends[0] = topology->routers[link->ends[end]].name;
    cases->ends[1] = topology->routers[link->ends[!end]].name;
}

/* A link counts once, whichever of its directions has the cost. */
static struct cases links_costing(const struct topology *topology, cost_t cost)
{
    struct cases cases = {0};
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        if (link->costs[0] == cost || link->costs[1] == cost)
            add_case(&cases, topology, link, link->costs[0] != cost);
    }
    return cases;
}

/* Lower case and without an accent, in the letters that names mostly have. 0 for an accent alone.
 */
static uint32_t plain_letter(uint32_t code)
{
    /* U+00C0 to U+017F; a dot keeps the letter as it is. */
    static const char latin[] = "aaaaaa.ceeeeiiiidnooooo.ouuuuy..aaaaaa.ceeeeiiiidnooooo.ouuuuy.y"
                                "aaaaaaccccccccddddeeeeeeeeeegggggggghhhhiiiiiiiiii..jjkkklllllll"
                                "lllnnnnnnnnnoooooo..rrrrrrssssssssttttttuuuuuuuuuuuuwwyyyzzzzzzs";
    if (code >= 0xff01 && code <= 0xff5e)
        code -= 0xff01 - '!'; /* full width */
    if (code >= 0xc0 && code <= 0x17f && latin[code - 0xc0] != '.')
        return (uint32_t)latin[code - 0xc0];
    if ((code >= 'A' && code <= 'Z') || (code >= 0x391 && code <= 0x3ab) ||
        (code >= 0x410 && code <= 0x42f))
        return code + 0x20;
    return code >= 0x300 && code <= 0x36f ? 0 : code;
}

/* Without case, accents, spaces, dashes or a closing dot. "1_11" is not "11_1". */
static size_t fold(const char *name, char *folded)
{
    size_t length = 0;
    for (const char *at = name; *at;) {
        uint32_t code;
        size_t size = utf8_decode(at, strnlen(at, 4), &code);
        bool gap = *at == ' ' || ((*at == '_' || *at == '-') && at > name);
        if (gap && length && isdigit((unsigned char)folded[length - 1]) &&
            isdigit((unsigned char)at[1]))
            folded[length++] = ' ';
        else if (!gap && size && plain_letter(code) && strcmp(at, ".") != 0)
            length += utf8_encode(plain_letter(code), folded + length);
        at += size ? size : 1;
    }
    return length;
}

struct spelling_seen {
    uint64_t hash;
    uint32_t router;
};

struct pairs {
    size_t count;
    char text[SHOWN_NAMES * 2 * (TOPOLOGY_MAX_NAME / 2 + sizeof("\" and \""))];
};

static void add_pair(struct pairs *pairs, const char *a, const char *b)
{
    size_t length = strlen(pairs->text);
    if (pairs->count++ < SHOWN_NAMES)
        snprintf(pairs->text + length, sizeof(pairs->text) - length, "%s\"%.120s\" and \"%.120s\"",
                 length ? "; " : "", a, b);
}

static void note_pairs(struct topology *topology, const struct pairs *pairs, const char *difference)
{
    char more[sizeof("; and 18446744073709551615 more")] = "";
    if (pairs->count > SHOWN_NAMES)
        snprintf(more, sizeof(more), "; and %zu more", pairs->count - SHOWN_NAMES);
    if (pairs->count)
        topology_note(topology,
                      "Names that differ only in %s are taken as different routers: %s%s.",
                      difference, pairs->text, more);
}

static void note_similar_names(struct topology *topology)
{
    struct table seen = TABLE_OF(struct spelling_seen, hash);
    struct pairs spelt = {0};
    struct pairs qualified = {0};
    for (uint32_t i = 0; i < topology->router_count; i++) {
        const char *name = topology->routers[i].name;
        char folded[TOPOLOGY_MAX_NAME + 1];
        uint64_t hash = hash_bytes(folded, fold(name, folded));
        bool added;
        struct spelling_seen *first = table_insert(&seen, &hash, &added);
        if (added)
            first->router = i;
        else
            add_pair(&spelt, topology->routers[first->router].name, name);

        /* LLDP often has a neighbor's domain, and a spreadsheet writes router 1 as 1.0. */
        const char *dot = strchr(name, '.');
        if (!dot || !(strcmp(dot, ".0") == 0 || (isalpha((unsigned char)dot[1]) && dot[2])))
            continue;
        snprintf(folded, sizeof(folded), "%.*s", (int)(dot - name), name);
        if (name_index_find(&topology->names, folded) != NO_NAME)
            add_pair(&qualified, folded, name);
    }
    table_clear(&seen);
    note_pairs(topology, &spelt, "case, accents, spaces or dashes");
    note_pairs(topology, &qualified, "what follows a dot");
}

/* How many times the next lower cost this one must be, to be suspected of meaning "no link"; 0 if
 * nobody writes it for that. Round numbers are also what people choose as real metrics. */
static unsigned suspicious_from(cost_t cost, bool matrix)
{
    uint64_t whole = cost / COST_ONE;
    if (cost % COST_ONE || whole < 99)
        return 0;
    uint64_t power = 100;
    while (power < whole)
        power *= 10;
    if (whole == power - 1)
        return whole == 99 ? (matrix ? 3 : 10) : whole == 999 && !matrix ? 2 : 1;
    /* The largest of 15 to 32 bits, and 0x3f3f3f3f of programming contests. */
    if ((whole >= 32767 && !(whole & (whole + 1))) || whole == 0x3f3f3f3f || whole == 1000000007)
        return 1;
    if (whole == power)
        return matrix             ? (whole == 100 ? 5 : 10)
               : whole >= 1000000 ? 100
               : whole >= 10000   ? 1000
                                  : 0;
    return !matrix ? 0 : whole == 255 ? 5 : 100;
}

/* The highest cost under `limit`, or 0. */
static cost_t highest_below(const struct topology *topology, cost_t limit)
{
    cost_t highest = 0;
    for (size_t i = 0; i < topology->link_count; i++) {
        for (int end = 0; end < 2; end++) {
            cost_t cost = topology->links[i].costs[end];
            highest = cost < limit && cost > highest ? cost : highest;
        }
    }
    return highest;
}

static bool is_maximum_metric(cost_t cost)
{
    return cost == MAX_METRIC || cost == MAX_METRIC - COST_ONE || cost == MAX_OSPF_COST;
}

static void note_stand_ins(struct topology *topology)
{
    bool matrix = topology->format && strstr(topology->format, "matrix");
    cost_t cost = highest_below(topology, COST_MAX + 1);
    for (cost_t next; cost; cost = next) {
        next = highest_below(topology, cost);
        if (is_maximum_metric(cost))
            continue;
        unsigned factor = suspicious_from(cost, matrix);
        /* Beside 9998, 9999 is a cost like the others. */
        if (!factor || (!next && factor > 1) || next > cost / factor || next > cost - cost / 10)
            return;
        struct cases cases = links_costing(topology, cost);
        topology_note(topology,
                      "The cost %s may stand for no link, but is taken as a cost: it is on %zu "
                      "link%s, such as from \"%s\" to \"%s\". For no link, %s.",
                      cost_text(cost).text, cases.count, cases.count == 1 ? "" : "s", cases.ends[0],
                      cases.ends[1], matrix ? "write -1 or inf" : "leave it out");
    }
}

static void note_cost(struct topology *topology, cost_t cost, const char *meaning)
{
    struct cases cases = links_costing(topology, cost);
    if (cases.count)
        topology_note(topology, "The cost %s is on %zu link%s, such as from \"%s\" to \"%s\". %s",
                      cost_text(cost).text, cases.count, cases.count == 1 ? "" : "s", cases.ends[0],
                      cases.ends[1], meaning);
}

static void note_extreme_costs(struct topology *topology)
{
    /* RFC 5305 section 3 */
    note_cost(
        topology, MAX_METRIC,
        topology->excludes_max_metric
            ? "It is the maximum metric: IS-IS does not route over it, and nor is it used here."
            : "It is the maximum metric, and IS-IS does not route over it. Here it is a last "
              "resort: cut such links to see what routers would do.");
    note_cost(
        topology, MAX_METRIC - COST_ONE,
        "It is the maximum metric that IS-IS routes over, as on a drained link: a last resort.");
    /* RFC 6987 */
    if (highest_below(topology, MAX_METRIC - COST_ONE) == MAX_OSPF_COST)
        note_cost(topology, MAX_OSPF_COST,
                  "It is OSPF's maximum metric, and may stand for a drained link or for none. Here "
                  "it is a cost like any other.");
    note_cost(topology, 0,
              "Such links are free to cross, which no router allows. If 0 means no link, leave "
              "them out.");
}

/* Links of a LAN's mesh are not counted: two LANs may well share two routers. */
static void note_parallel_links(struct topology *topology)
{
    uint32_t *first = xcalloc(topology->router_count, sizeof(*first));
    uint32_t *next = xcalloc(topology->link_count + 1, sizeof(*next));
    uint32_t *seen = xcalloc(topology->router_count, sizeof(*seen));
    for (uint32_t i = (uint32_t)topology->link_count; i; i--) {
        const struct topology_link *link = &topology->links[i - 1];
        uint32_t lower = link->ends[link->ends[1] < link->ends[0]];
        if (!topology_traits(topology, link).lan) {
            next[i] = first[lower];
            first[lower] = i;
        }
    }
    struct cases cases = {0};
    for (uint32_t router = 0; router < topology->router_count; router++) {
        for (uint32_t i = first[router]; i; i = next[i]) {
            const struct topology_link *link = &topology->links[i - 1];
            uint32_t upper = link->ends[link->ends[0] == router];
            if (seen[upper] == router + 1)
                add_case(&cases, topology, link, 0);
            seen[upper] = router + 1;
        }
    }
    free(first);
    free(next);
    free(seen);
    if (cases.count)
        topology_note(topology,
                      "%zu link%s parallel to an earlier one, such as between \"%s\" and \"%s\". "
                      "Each is kept as a link of its own, and routes take the cheapest.",
                      cases.count, cases.count == 1 ? " is" : "s are", cases.ends[0],
                      cases.ends[1]);
}

/* As in "r1:eth0 r2:eth0", where every interface has become a router with one link. */
static void note_interfaces(struct topology *topology)
{
    if (topology->link_count < 2 || topology->router_count != 2 * topology->link_count)
        return;
    for (size_t i = 0; i < topology->router_count; i++)
        if (!strpbrk(topology->routers[i].name, ":/"))
            return;
    topology_note(topology,
                  "No router has two links, and names such as \"%s\" look like interfaces. Give "
                  "the device and the interface a column each.",
                  topology->routers[0].name);
}

void note_doubts(struct topology *topology)
{
    note_similar_names(topology);
    note_stand_ins(topology);
    note_extreme_costs(topology);
    note_parallel_links(topology);
    note_interfaces(topology);
}
