#include "control/router/isis/export/parts.h"

#include "shared/base/text.h"

struct isis_export *isis_export_create(void)
{
    struct isis_export *export = xcalloc(1, sizeof(*export));
    export->twins[ISIS_L1] = export->twins[ISIS_L2] = TABLE_OF(struct twin, id);
    export->subnets = TABLE_OF(struct router_subnets, router);
    return export;
}

void isis_export_destroy(struct isis_export *export)
{
    TABLE_FOREACH(struct router_subnets, entry, &export->subnets)
        table_clear(&entry->subnets);
    table_clear(&export->subnets);
    table_clear(&export->twins[ISIS_L1]);
    table_clear(&export->twins[ISIS_L2]);
    free(export->halves.items);
    free(export);
}

static enum ip_family exported_family(const struct config *config)
{
    for (size_t i = 0; i < config->interface_count; i++)
        if (config->interfaces[i].isis.enabled[IP_V4])
            return IP_V4;
    return IP_V6;
}

/* This router, and then each other node that either level has an LSP of. */
static bool next_node(struct isis_export *export, isis_id *node)
{
    *node = export->isis->system;
    if (!export->has_done_self)
        return export->has_done_self = true;
    while (*node == export->isis->system && export->next != ISIS_ID_LAST) {
        *node = ISIS_ID_LAST;
        for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++) {
            const struct lsp *lsp =
                lsdb_at_or_after(&export->isis->level[level].lsdb, export->next);
            if (lsp && isis_id_node(lsp->id) < *node)
                *node = isis_id_node(lsp->id);
        }
        export->next = (*node | 0xff) == ISIS_ID_LAST ? ISIS_ID_LAST : (*node | 0xff) + 1;
    }
    return *node != ISIS_ID_LAST && *node != export->isis->system;
}

static void next_phase(struct isis_export *export)
{
    export->phase++;
    export->has_done_self = false;
    export->next = 0;
}

static json_t *id_json(isis_id node)
{
    return json_string(
        isis_id_text(node, isis_id_pseudonode(node) ? ISIS_NODE_ID : ISIS_SYSTEM_ID).text);
}

static json_t *name_json(const struct isis_export *export, isis_id router)
{
    struct isis_hostname hostname;
    for (int level = ISIS_L2; level >= ISIS_L1; level--) {
        if (!database_first_fragment(export, level, router))
            continue;
        LSDB_FOREACH_OF_SYSTEM(lsp, &export->isis->level[level].lsdb, router) {
            if (!lsp->purged && !isis_id_pseudonode(lsp->id) && lsp_hostname(lsp->pdu, &hostname))
                return json_string(hostname.text);
        }
    }
    return id_json(router);
}

/* Of several addresses, the one that it shares with us tells that it is in our area. */
static void add_areas(const struct isis_export *export, const struct isis_traits *traits,
                      json_t *row)
{
    struct isis_traits ours = advertise_areas(export->isis);
    const struct isis_area *chosen = traits->areas;
    json_t *all = json_array();
    for (const struct isis_area *area = traits->areas; area < traits->areas + traits->area_count;
         area++) {
        json_array_append_new(all, json_string(isis_area_text(area).text));
        if (isis_traits_share_area(&(struct isis_traits){{*area}, .area_count = 1}, &ours))
            chosen = ours.areas;
    }
    if (traits->area_count)
        json_object_set_new(row, "area", json_string(isis_area_text(chosen).text));
    if (traits->area_count > 1 ||
        (traits->area_count && memcmp(chosen, traits->areas, sizeof(*chosen)) != 0))
        json_object_set(row, "areas", all);
    json_decref(all);
}

static json_t *router_row(const struct isis_export *export, isis_id router)
{
    unsigned levels = 0;
    bool overloaded = false, attached = false;
    struct isis_traits traits = advertise_areas(export->isis);
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++) {
        const uint8_t *first = database_first_fragment(export, level, router);
        if (!first)
            continue;
        traits = lsp_traits(first);
        levels |= ISIS_LEVEL_BIT(level) | (traits.runs_level_2 ? ISIS_LEVEL_BIT(ISIS_L2) : 0);
        overloaded |= database_role(export, &traits)->overload;
        attached |= level == ISIS_L1 && (traits.standard.attached || traits.ipv6.attached);
    }
    if (router == export->isis->system)
        levels = export->isis->levels;
    else if (!levels)
        return NULL;

    json_t *row = json_pack("{so so}", "id", id_json(router), "name", name_json(export, router));
    if (overloaded)
        json_object_set_new(row, "overloaded", json_true());
    if (overloaded && levels == CONFIG_LEVEL_1_2 && database_is_drained(export, router))
        json_object_set_new(row, "drained", json_true());
    if (levels)
        json_object_set_new(row, "level", json_string(isis_levels_text(levels)));
    add_areas(export, &traits, row);
    /* An overloaded router clears the bit, so it does not show what the router would do. */
    if (levels == CONFIG_LEVEL_1_2 && !overloaded)
        json_object_set_new(row, "attached", json_boolean(attached));
    return row;
}

/* A LAN of both levels goes by its ID at level 2. */
static json_t *lan_row(const struct isis_export *export, isis_id lan)
{
    if (!database_first_fragment(export, ISIS_L2, lan) &&
        (!database_first_fragment(export, ISIS_L1, lan) ||
         lans_translate(export, ISIS_L1, lan) != lan))
        return NULL;
    return json_pack("{so so sb}", "id", id_json(lan), "name", id_json(lan), "lan", true);
}

bool isis_export_routers(struct isis_export *export, const struct isis *isis, json_t *rows)
{
    export->isis = isis;
    if (!export->has_done_self)
        export->family = exported_family(isis->config);
    isis_id node;
    if (!next_node(export, &node)) {
        next_phase(export);
        return export->phase == LISTING_ROUTERS;
    }
    if (export->phase == LISTING_ROUTERS)
        json_array_append_new(rows,
                              (isis_id_pseudonode(node) ? lan_row : router_row)(export, node));
    else if (isis_id_pseudonode(node) && database_first_fragment(export, ISIS_L2, node))
        lans_find_twin(export, node);
    return true;
}

static void add_link_rows(const isis_id ends[2], const struct whole *whole, bool assumed,
                          json_t *rows)
{
    for (unsigned end = 0; end < 2; end++) {
        const struct half *area = whole->halves[ISIS_L1][end],
                          *backbone = whole->halves[ISIS_L2][end];
        const struct half *half = backbone ? backbone : area;
        json_t *row = json_pack("{so so sI}", "from", id_json(ends[end]), "to", id_json(ends[!end]),
                                "cost", (json_int_t)half->metric);
        if (!area || !backbone)
            json_object_set_new(row, "level", json_integer(half->level + 1));
        else if (area->metric != backbone->metric)
            json_object_set_new(row, "level_1_cost", json_integer(area->metric));
        if (*half->interface) {
            char name[4 * sizeof(half->interface)];
            text_printable(name, sizeof(name), half->interface, strlen(half->interface));
            json_object_set_new(row, "interface", json_string(name));
        }
        if (assumed)
            json_object_set_new(row, "assumed", json_true());
        json_array_append_new(rows, row);
    }
}

static const struct half *cheapest(const struct halves *halves, enum isis_level level)
{
    const struct half *best = NULL;
    for (const struct half *half = halves->items; half < halves->items + halves->count; half++)
        if (half->level == level &&
            (!best || (half->narrow == best->narrow ? half->metric < best->metric : best->narrow)))
            best = half;
    return best;
}

static void add_attachment(const struct isis_export *export, const isis_id ends[2],
                           const struct halves halves[2], json_t *rows)
{
    const struct twin *twin = table_find(&export->twins[ISIS_L2], &ends[1]);
    struct whole whole = {0};
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++) {
        const struct half *there = cheapest(&halves[0], level), *back = cheapest(&halves[1], level);
        whole.halves[level][0] = back ? there : NULL;
        whole.halves[level][1] = there ? back : NULL;
    }
    if (whole.halves[ISIS_L1][0] || whole.halves[ISIS_L2][0])
        add_link_rows(ends, &whole, twin && twin->assumed, rows);
}

static void add_links(struct isis_export *export, const isis_id ends[2], struct halves halves[2],
                      json_t *rows)
{
    struct shared_subnets subnets = {0};
    if (halves[0].count > 1 || halves[1].count > 1) {
        subnets = database_shared_subnets(export, ends[0], ends[1]);
        lans_take_subnets(export, ends[0], ends[1], &subnets);
    }
    struct wholes wholes = match_halves(halves, &subnets);
    for (size_t i = 0; i < wholes.count; i++)
        add_link_rows(ends, &wholes.items[i], wholes.assumed, rows);
    free(wholes.items);
    free(subnets.items);
}

static int compare_neighbors(const void *left, const void *right)
{
    const struct half *a = left, *b = right;
    return (a->to > b->to) - (a->to < b->to);
}

static void read_router(struct isis_export *export, isis_id router)
{
    struct halves *halves = &export->halves;
    export->router = router;
    halves->count = export->halves_done = 0;
    if (isis_id_pseudonode(router))
        return;
    database_add_halves(export, ISIS_L1, router, ISIS_ID_LAST, halves);
    for (size_t i = 0; i < halves->count; i++)
        halves->items[i].to = lans_translate(export, ISIS_L1, halves->items[i].to);
    database_add_halves(export, ISIS_L2, router, ISIS_ID_LAST, halves);
    if (halves->count)
        qsort(halves->items, halves->count, sizeof(*halves->items), compare_neighbors);
}

/* Both directions are listed with the end that comes first. */
static bool comes_later(const struct isis_export *export, isis_id neighbor)
{
    return neighbor != export->isis->system &&
           (export->router == export->isis->system || neighbor > export->router);
}

bool isis_export_links(struct isis_export *export, const struct isis *isis, json_t *rows)
{
    export->isis = isis;
    if (export->halves_done == export->halves.count) {
        isis_id node;
        bool more = next_node(export, &node);
        if (more)
            read_router(export, node);
        return more;
    }
    struct halves halves[2] = {{.items = export->halves.items + export->halves_done}};
    const isis_id ends[] = {export->router, halves[0].items->to};
    for (; export->halves_done < export->halves.count &&
           export->halves.items[export->halves_done].to == ends[1];
         export->halves_done++)
        halves[0].count++;
    if (!isis_id_pseudonode(ends[1]) && !comes_later(export, ends[1]))
        return true;

    database_add_halves(export, ISIS_L1, lans_translate(export, ISIS_L2, ends[1]), ends[0],
                        &halves[1]);
    database_add_halves(export, ISIS_L2, ends[1], ends[0], &halves[1]);
    if (halves[1].count && isis_id_pseudonode(ends[1]))
        add_attachment(export, ends, halves, rows);
    else if (halves[1].count)
        add_links(export, ends, halves, rows);
    free(halves[1].items);
    return true;
}
