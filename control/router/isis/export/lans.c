/* Which pseudonodes of the two levels stand for one LAN. */
#include "control/router/isis/export/parts.h"

#define MOST_LANS 255 /* that a router can be on */

struct vote {
    isis_id lan;
    size_t count;
    isis_id members[2]; /* the first that are on both */
};

isis_id lans_translate(const struct isis_export *export, enum isis_level from, isis_id node)
{
    const struct twin *twin = table_find(&export->twins[from], &node);
    return twin && twin->other ? twin->other : node;
}

static const struct circuit *own_circuit_on(const struct isis *isis, enum isis_level level,
                                            isis_id lan)
{
    FOREACH_CIRCUIT(circuit, isis) {
        if (circuit->level[level].lan == lan)
            return circuit;
    }
    return NULL;
}

static uint32_t metric_to(const struct isis_export *export, enum isis_level level, isis_id router,
                          isis_id lan)
{
    struct halves halves = {0};
    database_add_halves(export, level, router, lan, &halves);
    uint32_t metric = halves.count ? halves.items[halves.count - 1].metric : NO_METRIC;
    free(halves.items);
    return metric;
}

static struct shared_subnet *find_subnet(const struct shared_subnets *subnets,
                                         enum isis_level level, const uint32_t metrics[2],
                                         bool backbone_only)
{
    for (size_t i = 0; i < subnets->count; i++) {
        struct shared_subnet *subnet = &subnets->items[i];
        if (!subnet->taken[level] && subnet_is_backbone_only(subnet) == backbone_only &&
            memcmp(subnet->metrics[level], metrics, sizeof(subnet->metrics[level])) == 0)
            return subnet;
    }
    return NULL;
}

enum evidence {
    EVIDENCE_AGAINST, /* the subnet that fits level 2's pseudonode does not fit level 1's */
    EVIDENCE_BOTH_WAYS,
    EVIDENCE_NONE,
    EVIDENCE_FOR /* one subnet has the metrics of both pseudonodes */
};

static enum evidence weigh(struct isis_export *export, isis_id lan, const struct vote *vote)
{
    uint32_t metrics[ISIS_LEVELS][2];
    for (unsigned end = 0; end < 2; end++) {
        metrics[ISIS_L1][end] = metric_to(export, ISIS_L1, vote->members[end], vote->lan);
        metrics[ISIS_L2][end] = metric_to(export, ISIS_L2, vote->members[end], lan);
    }
    struct shared_subnets subnets =
        database_shared_subnets(export, vote->members[0], vote->members[1]);
    enum evidence evidence = EVIDENCE_NONE;
    for (size_t i = 0; i < subnets.count; i++)
        if (memcmp(subnets.items[i].metrics, metrics, sizeof(metrics)) == 0)
            evidence = EVIDENCE_FOR;
    if (find_subnet(&subnets, ISIS_L2, metrics[ISIS_L2], true))
        evidence = evidence == EVIDENCE_FOR ? EVIDENCE_BOTH_WAYS : EVIDENCE_AGAINST;
    else if (evidence == EVIDENCE_NONE && find_subnet(&subnets, ISIS_L2, metrics[ISIS_L2], false))
        evidence = EVIDENCE_AGAINST;
    free(subnets.items);
    return evidence;
}

static void add_votes(const struct isis_export *export, isis_id member, struct table *votes)
{
    struct halves halves = {0};
    database_add_halves(export, ISIS_L1, member, ISIS_ID_LAST, &halves);
    for (size_t i = 0; i < halves.count; i++) {
        isis_id lan = halves.items[i].to;
        if (!isis_id_pseudonode(lan))
            continue;
        struct vote *vote = table_insert(votes, &lan, NULL);
        if (vote->count && vote->members[vote->count > 1] == member)
            continue;
        vote->members[vote->count++ > 0] = member;
    }
    free(halves.items);
}

/* Of those that the subnets allow, the one with the most members in common. */
static struct twin likeliest_twin(struct isis_export *export, isis_id lan)
{
    struct table votes = TABLE_OF(struct vote, lan), seen = TABLE_OF(struct twin, id);
    struct halves members = {0};
    database_add_halves(export, ISIS_L2, lan, ISIS_ID_LAST, &members);
    for (size_t i = 0; i < members.count; i++) {
        bool is_new;
        table_insert(&seen, &members.items[i].to, &is_new);
        if (is_new && !isis_id_pseudonode(members.items[i].to))
            add_votes(export, members.items[i].to, &votes);
    }
    struct vote best = {0};
    enum evidence strongest = EVIDENCE_AGAINST;
    size_t weighed = 0;
    TABLE_FOREACH(struct vote, vote, &votes) {
        if (vote->count < 2 || table_find(&export->twins[ISIS_L1], &vote->lan) ||
            database_first_fragment(export, ISIS_L2, vote->lan) ||
            own_circuit_on(export->isis, ISIS_L1, vote->lan) || weighed++ >= MOST_LANS)
            continue;
        enum evidence evidence = weigh(export, lan, vote);
        if (evidence > strongest || (evidence == strongest && vote->count > best.count)) {
            best = *vote;
            strongest = evidence;
        }
    }
    free(members.items);
    table_clear(&votes);
    table_clear(&seen);
    /* Two subnets may have the same metrics by chance, so only a sole candidate is certain. */
    return (struct twin){lan, strongest >= EVIDENCE_NONE ? best.lan : 0,
                         .assumed = weighed > 1 || (weighed && strongest != EVIDENCE_FOR)};
}

void lans_find_twin(struct isis_export *export, isis_id lan)
{
    if (export->isis->levels != CONFIG_LEVEL_1_2)
        return;
    const struct circuit *ours = own_circuit_on(export->isis, ISIS_L2, lan);
    struct twin twin = {lan, ours ? ours->level[ISIS_L1].lan : 0, .assumed = false};
    if (!twin.other && !database_first_fragment(export, ISIS_L1, lan))
        twin = likeliest_twin(export, lan);
    *(struct twin *)table_insert(&export->twins[ISIS_L2], &lan, NULL) = twin;
    if (twin.other)
        ((struct twin *)table_insert(&export->twins[ISIS_L1], &twin.other, NULL))->other = lan;
}

static void take_subnets_at(struct isis_export *export, enum isis_level level, isis_id a, isis_id b,
                            struct shared_subnets *subnets)
{
    struct halves halves = {0};
    database_add_halves(export, level, a, ISIS_ID_LAST, &halves);
    for (size_t i = 0, lans = 0; i < halves.count && lans < MOST_LANS; i++) {
        const struct half *half = &halves.items[i];
        if (!isis_id_pseudonode(half->to))
            continue;
        lans++;
        uint32_t metrics[] = {half->metric, metric_to(export, level, b, half->to)};
        if (metrics[1] == NO_METRIC)
            continue;
        bool in_area =
            level == ISIS_L1 ||
            database_first_fragment(export, ISIS_L1, lans_translate(export, level, half->to));
        struct shared_subnet *subnet = find_subnet(subnets, level, metrics, !in_area);
        if (subnet || (subnet = find_subnet(subnets, level, metrics, in_area)))
            subnet->taken[level] = true;
    }
    free(halves.items);
}

void lans_take_subnets(struct isis_export *export, isis_id a, isis_id b,
                       struct shared_subnets *subnets)
{
    for (enum isis_level level = ISIS_L1; subnets->count > 1 && level < ISIS_LEVELS; level++)
        take_subnets_at(export, level, a, b, subnets);
}
