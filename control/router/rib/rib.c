/* The RIB as a whole: its tables, and what they share. table.h shows how the files fit. */
#include "control/router/rib/table.h"
#include "shared/base/memory.h"

struct synchronized_source {
    const struct route_source *source;
    bool told;
};

struct rib {
    struct rib_export export;
    struct rib_table *tables;
    struct table synchronized; /* of struct synchronized_source */
    size_t untold_count;
};

struct rib *rib_create(const struct route_sink *sink)
{
    struct rib *rib = xcalloc(1, sizeof *rib);
    rib->export.sink = *sink;
    rib->synchronized = TABLE_OF(struct synchronized_source, source);
    return rib;
}

void rib_destroy(struct rib *rib)
{
    if (!rib)
        return;
    while (rib->tables) {
        struct rib_table *table = rib->tables;
        rib->tables = table->next;
        rib_table_destroy(table);
    }
    table_clear(&rib->synchronized);
    free(rib->export.free_ids);
    free(rib);
}

struct rib_table *rib_table(struct rib *rib, uint32_t id)
{
    struct rib_table **place = &rib->tables;
    while (*place && (*place)->id != id)
        place = &(*place)->next;
    if (!*place)
        *place = rib_table_create(id, &rib->export);
    return *place;
}

void rib_synchronized(struct rib *rib, const struct route_source *source)
{
    bool added;
    table_insert(&rib->synchronized, &source, &added);
    rib->untold_count += added;
}

static bool can_tell_synchronized(const struct rib *rib)
{
    bool settled = rib->untold_count != 0;
    for (const struct rib_table *table = rib->tables; settled && table; table = table->next)
        settled = rib_table_settled(table);
    return settled;
}

bool rib_run(struct rib *rib)
{
    for (struct rib_table *table = rib->tables; table; table = table->next)
        rib_table_run(table);
    if (can_tell_synchronized(rib)) {
        TABLE_FOREACH(struct synchronized_source, each, &rib->synchronized) {
            if (!each->told)
                rib_export_synchronized(&rib->export, each->source);
            each->told = true;
        }
        rib->untold_count = 0;
    }
    rib_export_commit(&rib->export);
    return rib_busy(rib);
}

bool rib_busy(const struct rib *rib)
{
    bool busy = rib->export.uncommitted || can_tell_synchronized(rib);
    for (const struct rib_table *table = rib->tables; !busy && table; table = table->next)
        busy = rib_table_busy(table);
    return busy;
}
