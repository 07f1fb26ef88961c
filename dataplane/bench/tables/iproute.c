/* The output of `ip route`: [TYPE] DESTINATION KEYWORD VALUE..., with a "nexthop" line under it for
 * each of several paths. The label is the route's gateways and devices. */
#include "dataplane/bench/tables/lines.h"

static const char *const types[] = {"unicast",   "local", "broadcast",   "anycast",
                                    "multicast", "nat",   "unreachable", "prohibit",
                                    "blackhole", "throw", NULL};
static const char *const keywords[] = {"via",     "dev", "nhid", "proto",   "metric", "table",
                                       "scope",   "src", "from", "tos",     "encap",  "pref",
                                       "nexthop", "\\",  "mtu",  "expires", "realm",  NULL};

/* Takes the paths, and what tells the family. */
static void read_attributes(struct lines *lines, const struct cells *words, size_t first)
{
    for (size_t i = first; i < words->count; i++) {
        struct cell key = words->at[i], value = cells_get(words, i + 1);
        /* `ip` names a gateway's family only where it is not the route's. */
        bool foreign = cell_is(key, "via") && (cell_is(value, "inet6") || cell_is(value, "inet"));
        value = foreign ? cells_get(words, i + 2) : value;
        if (cell_is(key, "via") || cell_is(key, "dev"))
            table_label(&lines->held, value.text, value.length);

        struct ip_address address = {.family = IP_V6};
        if (lines->unknown.waiting &&
            (cell_is(key, "pref") ||
             ((cell_is(key, "via") || cell_is(key, "src")) && cell_to_address(value, &address)))) {
            lines->held.prefix.address.family = foreign ? IP_V4 : address.family;
            lines->unknown.waiting = false;
        }
    }
}

static bool has_word(const struct cells *words, const char *word)
{
    for (size_t i = 0; i < words->count; i++)
        if (cell_is(words->at[i], word))
            return true;
    return false;
}

enum line_result read_iproute_line(struct lines *lines, const char *line)
{
    struct cells words;
    cells_split_words(&words, line, " \t");
    struct cell first = cells_get(&words, 0);
    if (lines->holding && cell_is(first, "cache"))
        return lines_skip(lines, line, "a note on the route above");
    if (lines->holding && cell_is(first, "nexthop")) {
        read_attributes(lines, &words, 0);
        return LINE_TAKEN;
    }

    bool typed = cell_is_in(first, types);
    bool is_default = cell_is(cells_get(&words, typed), "default");
    bool alone = words.count == 1 && lines->holding && lines->held.first_counts;
    struct ip_prefix prefix;
    if (!(typed || is_default || alone || cell_is_in(cells_get(&words, 1), keywords)) ||
        !cell_to_destination(cells_get(&words, typed), &prefix))
        return LINE_OTHER;

    /* A default route that shows no family takes that of its neighbors. */
    if (!is_default)
        lines->unknown.beside_plain_ipv6 =
            prefix.address.family == IP_V6 && !has_word(&words, "pref");
    enum line_result result = lines_begin(lines, "ip route", &prefix, true);
    lines->unknown.waiting = is_default;
    if (typed && !cell_is(first, "unicast"))
        table_label(&lines->held, first.text, first.length);
    read_attributes(lines, &words, typed + 1);
    return result;
}
