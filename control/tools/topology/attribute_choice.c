#include "control/tools/topology/attribute_choice.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

#define LIST_SIZE 280

enum cost_rank {
    RANK_NONE,
    RANK_LABEL,
    RANK_STAND_IN,
    RANK_QUALIFIED, /* "new_metric": a cost, but who knows of what */
    RANK_VARIANT,
    RANK_WEIGHT,
    RANK_METRIC,
    RANK_COST,
    RANK_OSPF,
    RANK_ISIS,
    RANK_IGP
};

typedef int ranking(const struct attribute *attribute, const char *asked);

static int rank_cost(const struct attribute *attribute, const char *asked)
{
    static const char *const bare_ways[] = {"forward", "fwd", "reverse", "rev", "backward", NULL};
    (void)asked;
    const unsigned plain = WORDS_OF_SIDE | WORDS_OF_COST | WORDS_OF_IGP | WORD_LINK | WORD_PORT |
                           WORD_ROUTER | WORD_LEVEL;
    const struct heading heading = attribute->heading;
    unsigned words = heading.words;
    if (heading_is(heading, WORDS_OF_COST, plain | WORD_VARIANT)) {
        if ((words & WORD_VARIANT) || ((words & WORD_LEVEL) && (words & WORD_DIGIT)))
            return RANK_VARIANT;
        if (words & WORDS_OF_IGP)
            return words & WORD_ISIS ? RANK_ISIS : words & WORD_OSPF ? RANK_OSPF : RANK_IGP;
        return words & WORD_COST ? RANK_COST : words & WORD_METRIC ? RANK_METRIC : RANK_WEIGHT;
    }
    if (!attribute->numbers)
        return RANK_NONE;
    if (heading_is(heading, WORDS_OF_COST, plain | WORD_UNKNOWN) ||
        heading_is(heading, WORDS_OF_IGP, WORDS_OF_SIDE) || is_one_of(attribute->name, bare_ways))
        return RANK_QUALIFIED;
    if (attribute->stands_in)
        return RANK_STAND_IN;
    return heading_is(heading, WORD_LABEL, WORD_LINK) ? RANK_LABEL : RANK_NONE;
}

bool is_only_a_label(const struct attribute *attribute)
{
    return rank_cost(attribute, NULL) == RANK_LABEL;
}

/* "metric" also asks for metric_ab and metric_ba. */
static int rank_asked(const struct attribute *attribute, const char *asked)
{
    if (strcmp(attribute->name, asked) == 0)
        return 3;
    if (heading_same(attribute->name, asked))
        return 2;
    if (attribute->heading.end != 0 || !attribute->heading.stem)
        return 0;
    struct heading heading = heading_read(asked);
    return heading.end == NO_END && heading.stem == attribute->heading.stem;
}

static int rank_capacity(const struct attribute *attribute, const char *asked)
{
    (void)asked;
    unsigned words = attribute->heading.words;
    if (!heading_is(attribute->heading, WORD_CAPACITY | WORD_SPEED | WORD_RATE_UNIT,
                    WORDS_OF_SIDE | WORD_LINK | WORD_PORT | WORD_RAW) ||
        !(words & (WORD_CAPACITY | WORD_SPEED) || strlen(attribute->name) > 2))
        return 0;
    /* The Topology Zoo has LinkSpeed "10" in LinkSpeedUnits "G", and LinkSpeedRaw in bits. */
    if (words & WORD_RAW)
        return 4;
    return strcasestr(attribute->name, "cap") ? 3 : words & WORD_CAPACITY ? 2 : 1;
}

static bool is_way_back_of(const struct attribute *back, const struct attribute *out)
{
    /* cost2 goes with cost1, but beside a plain cost it is a second opinion. */
    bool by_digit = !(back->heading.words & (WORD_END | WORD_DIRECTION));
    return back->heading.end == 1 && out->heading.end != 1 && out->values && back->values &&
           (!by_digit || out->heading.end == 0);
}

static bool has_own_way_out(struct attribute *const *attributes, size_t count,
                            const struct attribute *back)
{
    for (size_t i = 0; i < count; i++)
        if (is_way_back_of(back, attributes[i]) &&
            attributes[i]->heading.stem == back->heading.stem)
            return true;
    return false;
}

static const struct attribute *choose_way_out(struct attribute *const *attributes, size_t count,
                                              ranking *rank, const char *asked)
{
    const struct attribute *best = NULL;
    int best_score = 0;
    for (size_t i = 0; i < count; i++) {
        int score = attributes[i]->values ? rank(attributes[i], asked) : 0;
        if (score && !asked && attributes[i]->heading.end != 1)
            score += RANK_IGP;
        if (score > best_score) {
            best = attributes[i];
            best_score = score;
        }
    }
    return best;
}

/* The twin of the way out, or else a way back that has no twin: reverse_cost beside igp_metric. */
static const struct attribute *choose_way_back(struct attribute *const *attributes, size_t count,
                                               ranking *rank, const struct attribute *out)
{
    const struct attribute *single = NULL;
    for (size_t i = 0; out && i < count; i++) {
        const struct attribute *back = attributes[i];
        if (!is_way_back_of(back, out))
            continue;
        if (back->heading.stem == out->heading.stem)
            return back;
        if (!single && rank(out, NULL) && rank(back, NULL) &&
            !has_own_way_out(attributes, count, back))
            single = back;
    }
    return single;
}

struct choice choose_cost(struct attribute *const *attributes, size_t count, const char *asked)
{
    const struct attribute *out =
        choose_way_out(attributes, count, asked ? rank_asked : rank_cost, asked);
    return (struct choice){{out, choose_way_back(attributes, count, rank_cost, out)}};
}

struct choice choose_capacity(struct attribute *const *attributes, size_t count)
{
    const struct attribute *out = choose_way_out(attributes, count, rank_capacity, NULL);
    return (struct choice){{out, choose_way_back(attributes, count, rank_capacity, out)}};
}

const struct attribute *choose_capacity_unit(struct attribute *const *attributes, size_t count,
                                             struct choice capacity)
{
    const struct attribute *out = capacity.ways[0];
    for (size_t i = 0; out && !(out->heading.words & WORD_RAW) && i < count; i++)
        if ((attributes[i]->heading.words & out->heading.words & (WORD_CAPACITY | WORD_SPEED)) &&
            strcasestr(attributes[i]->name, "unit"))
            return attributes[i];
    return NULL;
}

struct list {
    char text[LIST_SIZE + sizeof(" and 1000000 more")];
};

static struct list list_names(struct attribute *const *attributes, size_t count,
                              struct choice except, bool (*wanted)(const struct attribute *))
{
    struct list list = {""};
    size_t length = 0;
    size_t more = 0;
    for (size_t i = 0; i < count; i++) {
        const struct attribute *attribute = attributes[i];
        if (attribute == except.ways[0] || attribute == except.ways[1] || !wanted(attribute))
            continue;
        if (length + strlen(attribute->name) + sizeof(", \"\"") > LIST_SIZE)
            more++;
        else
            length += (size_t)snprintf(list.text + length, LIST_SIZE - length, "%s\"%s\"",
                                       length ? ", " : "", attribute->name);
    }
    if (more)
        snprintf(list.text + length, sizeof(list.text) - length, " and %zu more", more);
    return list;
}

static bool has_values(const struct attribute *attribute)
{
    return attribute->values;
}

static bool has_numbers(const struct attribute *attribute)
{
    return 2 * attribute->numbers > attribute->values;
}

static bool is_measure(const struct attribute *attribute)
{
    unsigned words = attribute->heading.words;
    return has_numbers(attribute) &&
           ((words & WORDS_OF_COST) || !(words & (WORD_ID | WORD_PORT | WORD_GROUP | WORD_LEVEL |
                                                  WORD_AREA | WORD_LAN | WORD_ROUTER)));
}

static bool could_be_cost(const struct attribute *attribute)
{
    return has_numbers(attribute) &&
           (rank_cost(attribute, NULL) ||
            (attribute->heading.words & (WORDS_OF_COST | WORD_DISTANCE | WORD_DELAY)));
}

static bool could_be_capacity(const struct attribute *attribute)
{
    return attribute->values && rank_capacity(attribute, NULL);
}

static bool explain_asked(struct draft *draft, struct attribute *const *attributes, size_t count)
{
    const char *asked = draft->weight_attribute;
    struct list numeric = list_names(attributes, count, (struct choice){0}, has_numbers);
    struct list all = list_names(attributes, count, (struct choice){0}, has_values);
    if (*numeric.text)
        return draft_fail(draft, "no link has the attribute \"%.64s\"; those with numbers are %s",
                          asked, numeric.text);
    return draft_fail(draft, "no link has the attribute \"%.64s\"; %s%s", asked,
                      *all.text ? "links have only " : "its links have no attributes", all.text);
}

static void list_weights(struct topology *topology, struct attribute *const *attributes,
                         size_t count, struct choice choice)
{
    for (size_t i = 0; i < count; i++) {
        const struct attribute *attribute = attributes[i];
        if (attribute != choice.ways[0] && (attribute == choice.ways[1] || !is_measure(attribute)))
            continue;
        char name[TOPOLOGY_MAX_NAME + 1];
        text_printable(name, sizeof(name), attribute->name, strlen(attribute->name));
        APPEND(topology->weights, topology->weight_count, topology->weight_capacity, xstrdup(name));
        if (attribute == choice.ways[0])
            topology->weight = topology->weights[topology->weight_count - 1];
    }
}

bool explain_cost(struct draft *draft, struct attribute *const *attributes, size_t count,
                  struct choice choice)
{
    const struct attribute *out = choice.ways[0];
    const struct attribute *back = choice.ways[1];
    list_weights(draft->topology, attributes, count, choice);
    if (draft->weight_attribute && !out)
        return draft_counts_hops(draft) || explain_asked(draft, attributes, count);
    if (!out) {
        struct list measures = list_names(attributes, count, choice, is_measure);
        topology_note(draft->topology, "The file has no weights, so costs count hops.%s%s%s",
                      *measures.text ? " --weight NAME takes them from one of: " : "",
                      measures.text, *measures.text ? "." : "");
        return true;
    }

    if (back && !(back->heading.words & (WORD_END | WORD_DIRECTION)))
        topology_note(draft->topology, "\"%.64s\" is taken as the cost of the way back.",
                      back->name);
    if (draft->weight_attribute || draft->cost_is_known)
        return true;
    bool guessed = rank_cost(out, NULL) <= RANK_QUALIFIED;
    struct list others =
        list_names(attributes, count, choice, guessed ? is_measure : could_be_cost);
    if (*others.text)
        topology_note(draft->topology,
                      "Costs are taken from \"%.64s\", and not from %s; --weight NAME chooses.",
                      out->name, others.text);
    else if (guessed || out->heading.end == 1)
        topology_note(draft->topology,
                      "Costs are taken from \"%.64s\", for want of a plain cost or metric; "
                      "--weight hops counts hops instead.",
                      out->name);
    return true;
}

void explain_capacity(struct draft *draft, struct attribute *const *attributes, size_t count,
                      struct choice choice)
{
    struct list others = list_names(attributes, count, choice, could_be_capacity);
    if (choice.ways[0] && *others.text && !(choice.ways[0]->heading.words & WORD_RAW))
        topology_note(draft->topology, "Capacities are taken from \"%.64s\", and not from %s.",
                      choice.ways[0]->name, others.text);
}
