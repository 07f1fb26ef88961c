#include "shared/nexthop/state.h"
#include "shared/packet/hash.h"

#include <string.h>

/* Settings in their one canonical form: paths distinct, weighted and in order. */
struct plan {
    uint16_t action;
    uint16_t mtu;
    unsigned path_count;
    struct nexthop_path paths[NEXTHOP_MAX_PATHS];
};

static void plan_add_path(struct plan *plan, struct nexthop_path path)
{
    unsigned at = 0;

    path.weight = path.weight ? path.weight : 1;
    while (at < plan->path_count && plan->paths[at].adjacency < path.adjacency)
        at++;
    if (at < plan->path_count && plan->paths[at].adjacency == path.adjacency) {
        plan->paths[at].weight += path.weight;
        return;
    }
    memmove(&plan->paths[at + 1], &plan->paths[at], (plan->path_count++ - at) * sizeof(path));
    plan->paths[at] = path;
}

static void plan_make(struct plan *plan, const struct nexthop_group_settings *settings)
{
    plan->action = (uint16_t)settings->action;
    plan->mtu = settings->mtu && settings->mtu < NEXTHOP_NO_MTU ? settings->mtu : NEXTHOP_NO_MTU;
    plan->path_count = 0;
    if (settings->action != NEXTHOP_FORWARD)
        return;
    if (!settings->path_count || settings->path_count > NEXTHOP_MAX_PATHS) {
        plan->action = NEXTHOP_LINUX;
        return;
    }
    for (unsigned i = 0; i < settings->path_count; i++)
        plan_add_path(plan, settings->paths[i]);
}

static uint64_t plan_signature(const struct plan *plan, uint64_t owner)
{
    uint64_t hash = flow_mix(flow_mix(0, owner), (uint64_t)plan->action << 16 | plan->mtu);
    for (unsigned i = 0; i < plan->path_count; i++)
        hash = flow_mix(hash, (uint64_t)plan->paths[i].weight << 16 | plan->paths[i].adjacency);
    return hash | 1;
}

/* Buckets change in place: whichever a reader finds holds an old path or a new one. */
static void publish(struct nexthop_writer *writer, uint16_t number, const struct plan *plan)
{
    struct nexthop_table *table = writer->table;
    union nexthop_group old = {.word = table->groups[number]};
    union nexthop_group group = {.mtu = plan->mtu, .action = plan->action};

    NEXTHOP_STORE(table->signatures[number], plan_signature(plan, writer->groups[number].owner));
    if (plan->path_count == 1)
        group.adjacency = plan->paths[0].adjacency;
    if (plan->path_count > 1) {
        group.bucket_table =
            old.bucket_table ? old.bucket_table : numbers_take(&writer->bucket_table_numbers);
        if (group.bucket_table) {
            NEXTHOP_STORE(table->bucket_table_taken[group.bucket_table], 1);
            ecmp_fill_buckets(&writer->quantiles, plan->paths, plan->path_count,
                              table->buckets[group.bucket_table]);
        } else {
            group.action = NEXTHOP_LINUX;
        }
    }
    if (group.word != old.word) {
        NEXTHOP_STORE(table->groups[number], group.word);
        announce_path_change(table);
    }
    if (old.bucket_table && !group.bucket_table)
        numbers_retire(&writer->bucket_table_numbers, old.bucket_table);
}

static uint16_t claim_inherited(struct nexthop_writer *writer, uint64_t signature)
{
    struct inherited_group *inherited = table_find(&writer->inherited_groups, &signature);
    if (!inherited || !inherited->number)
        return 0;
    uint16_t number = inherited->number;
    inherited->number = writer->groups[number].next_equal;
    return number;
}

uint16_t nexthop_group_create(struct nexthop_writer *writer, uint64_t owner,
                              const struct nexthop_group_settings *settings)
{
    struct plan plan;

    plan_make(&plan, settings);
    uint16_t number = claim_inherited(writer, plan_signature(&plan, owner));
    if (!number)
        number = numbers_take(&writer->group_numbers);
    if (!number)
        return NEXTHOP_LINUX;
    writer->groups[number] = (struct group_state){.owner = owner};
    publish(writer, number, &plan);
    return number;
}

void nexthop_group_change(struct nexthop_writer *writer, uint16_t group,
                          const struct nexthop_group_settings *settings)
{
    struct plan plan;

    if (group < NEXTHOP_FORWARD)
        return;
    plan_make(&plan, settings);
    publish(writer, group, &plan);
}

/* A reader that looked the number up a moment ago now hands its packet to Linux, which has the
 * route that replaced it. */
void nexthop_group_release(struct nexthop_writer *writer, uint16_t group)
{
    if (group < NEXTHOP_FORWARD)
        return;
    nexthop_group_change(writer, group, &(struct nexthop_group_settings){.action = NEXTHOP_LINUX});
    numbers_retire(&writer->group_numbers, group);
}

static void erase_group(void *owner, uint32_t number)
{
    struct nexthop_writer *writer = owner;
    NEXTHOP_STORE(writer->table->signatures[number], 0);
}

static void erase_bucket_table(void *owner, uint32_t number)
{
    struct nexthop_writer *writer = owner;
    NEXTHOP_STORE(writer->table->bucket_table_taken[number], 0);
}

static void inherit_bucket_tables(struct nexthop_writer *writer,
                                  const bool named[NEXTHOP_BUCKET_TABLES])
{
    for (uint16_t bucket_table = 1; bucket_table < NEXTHOP_BUCKET_TABLES; bucket_table++) {
        if (!writer->table->bucket_table_taken[bucket_table])
            continue;
        numbers_inherit(&writer->bucket_table_numbers, bucket_table);
        if (!named[bucket_table])
            numbers_retire(&writer->bucket_table_numbers, bucket_table);
    }
}

void groups_inherit(struct nexthop_writer *writer)
{
    struct nexthop_table *table = writer->table;
    bool named[NEXTHOP_BUCKET_TABLES] = {0};

    writer->inherited_groups = TABLE_OF(struct inherited_group, signature);
    writer->group_numbers = (struct numbers){.fib = writer->fib,
                                             .owner = writer,
                                             .erase = erase_group,
                                             .fresh = NEXTHOP_FORWARD,
                                             .limit = FIB_LAST_GROUP + 1};
    writer->bucket_table_numbers = (struct numbers){.fib = writer->fib,
                                                    .owner = writer,
                                                    .erase = erase_bucket_table,
                                                    .fresh = 1,
                                                    .limit = NEXTHOP_BUCKET_TABLES};
    /* NEXTHOP_NO_ROUTE has its word already, with the version in it. */
    for (unsigned action = NEXTHOP_LINUX; action < NEXTHOP_FORWARD; action++)
        NEXTHOP_STORE(table->groups[action], (union nexthop_group){.action = action}.word);
    if (!writer->taking_over)
        return;

    for (uint32_t number = NEXTHOP_FORWARD; number <= FIB_LAST_GROUP; number++) {
        if (!table->signatures[number])
            continue;
        numbers_inherit(&writer->group_numbers, number);
        writer->groups[number].is_inherited = true;
        named[(union nexthop_group){.word = table->groups[number]}.bucket_table] = true;
        struct inherited_group *inherited =
            table_insert(&writer->inherited_groups, &table->signatures[number], NULL);
        writer->groups[number].next_equal = inherited->number;
        inherited->number = number;
    }
    inherit_bucket_tables(writer, named);
}

void groups_remove_stale(struct nexthop_writer *writer)
{
    for (uint32_t number = NEXTHOP_FORWARD; number < writer->group_numbers.fresh; number++) {
        if (writer->groups[number].is_inherited)
            nexthop_group_release(writer, (uint16_t)number);
    }
    table_clear(&writer->inherited_groups);
    numbers_thaw(&writer->group_numbers);
    numbers_thaw(&writer->bucket_table_numbers);
}
