/* Dijkstra as the router runs it, one confirmed router at a time. */
#include "control/tools/sim/listing.h"
#include "control/tools/sim/question.h"
#include "shared/base/memory.h"

/* Each step lists all that is tentative, so a large network's answer is cut short. */
#define MAX_ENTRIES 300000
/* About what the text of an entry takes besides its names. */
#define ENTRY_BYTES 64
#define STEP_BYTES 400

struct entry {
    uint32_t router;
    spf_cost_t cost;
    size_t order; /* of the offers, which settles ties */
    size_t bytes; /* of its text */
    json_t *row;  /* never changed, since the steps share it; NULL once confirmed */
};

struct stepper {
    const struct model *model;
    struct listing listing;
    struct spf_tree *tree;
    uint32_t root;
    struct entry *tentative; /* cheapest first, between steps */
    size_t count, capacity, offers;
    uint32_t *places; /* by router: one more than its place among those, or 0 */
};

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left, *b = right;
    if (a->cost != b->cost)
        return a->cost < b->cost ? -1 : 1;
    return (a->order > b->order) - (a->order < b->order);
}

static void sort_tentative(struct stepper *stepper)
{
    size_t kept = 0;
    for (size_t i = 0; i < stepper->count; i++)
        if (stepper->tentative[i].row)
            stepper->tentative[kept++] = stepper->tentative[i];
    stepper->count = kept;
    if (kept)
        qsort(stepper->tentative, kept, sizeof(*stepper->tentative), compare_entries);
    for (size_t i = 0; i < kept; i++)
        stepper->places[stepper->tentative[i].router] = (uint32_t)i + 1;
}

/* Adds to `names` those of `more` that it lacks. Equal names are the same object. */
static void merge_names(struct stepper *stepper, json_t *names, const json_t *more)
{
    struct table known = {.key_size = sizeof(json_t *), .entry_size = sizeof(json_t *)};
    size_t position;
    json_t *name;
    json_array_foreach(names, position, name)
        table_insert(&known, &name, NULL);
    json_array_foreach(more, position, name) {
        if (!table_find(&known, &name))
            json_array_append(names, name);
        stepper->listing.bytes += 2 * sizeof(json_t *) + json_string_length(name);
    }
    table_clear(&known);
}

static void note_offer(struct stepper *stepper, uint32_t parent, uint32_t router)
{
    struct listing *listing = &stepper->listing;
    size_t before = listing->bytes;
    struct entry entry = {router, spf_tree_cost(stepper->tree, router), stepper->offers++, 0, NULL};
    json_t *hops = listing_array(listing), *parents = listing_array(listing);
    size_t empty = listing->bytes - before;
    struct spf_hops through = spf_tree_hops(stepper->tree, parent);
    if (parent == stepper->root)
        listing_add_name(listing, hops, router);
    for (size_t i = 0; parent != stepper->root && i < through.count; i++)
        listing_add_name(listing, hops, through.hops[i].neighbor);
    listing_add_name(listing, parents, parent);

    if (!stepper->places[router]) {
        APPEND(stepper->tentative, stepper->count, stepper->capacity, entry);
        stepper->places[router] = (uint32_t)stepper->count;
    }
    struct entry *place = &stepper->tentative[stepper->places[router] - 1];
    if (place->row && place->cost == entry.cost) {
        merge_names(stepper, hops, json_object_get(place->row, "next_hops"));
        merge_names(stepper, parents, json_object_get(place->row, "parents"));
    }
    entry.bytes = ENTRY_BYTES + listing->bytes - before - empty;
    entry.row = listing_row(listing, "router", router);
    json_object_set_new(entry.row, "cost", model_cost(stepper->model, entry.cost));
    json_object_set_new(entry.row, "next_hops", hops);
    json_object_set_new(entry.row, "parents", parents);
    json_decref(place->row);
    *place = entry;
}

static json_t *confirm(struct stepper *stepper, uint32_t router)
{
    if (router == stepper->root)
        return json_pack("{so si s[] s[]}", "router", model_name(stepper->model, router), "cost", 0,
                         "next_hops", "parents");
    struct entry *entry = &stepper->tentative[stepper->places[router] - 1];
    json_t *row = entry->row;
    entry->row = NULL;
    return row;
}

static json_t *describe_step(struct stepper *stepper, uint32_t router)
{
    const struct model *model = stepper->model;
    json_t *confirmed = confirm(stepper, router);
    bool transit = router == stepper->root || !model->topology->routers[router].overloaded;
    spf_cost_t cost = spf_tree_cost(stepper->tree, router);
    struct spf_arc arc;
    for (size_t cursor = 0; transit && !listing_is_full(&stepper->listing) &&
                            spf_graph_next_arc(model->graph, router, &cursor, &arc);)
        if (arc.cost != SPF_UNUSABLE && !spf_tree_is_confirmed(stepper->tree, arc.to) &&
            spf_tree_cost(stepper->tree, arc.to) == cost + arc.cost)
            note_offer(stepper, router, arc.to);
    sort_tentative(stepper);

    json_t *tentative = listing_array(&stepper->listing);
    stepper->listing.bytes += STEP_BYTES;
    for (size_t i = 0; i < stepper->count; i++) {
        json_array_append(tentative, stepper->tentative[i].row);
        stepper->listing.bytes += stepper->tentative[i].bytes;
    }
    return json_pack("{so so}", "confirmed", confirmed, "tentative", tentative);
}

static size_t count_steps(const struct model *model, uint32_t root)
{
    struct spf_tree *tree = spf_tree_create(model->graph, (struct spf_options){.costs_only = true});
    size_t count = 0;
    for (spf_tree_begin(tree, root); spf_tree_step(tree) != SPF_NO_NODE;)
        count++;
    spf_tree_destroy(tree);
    return count;
}

json_t *answer_steps(const struct model *model, const struct question *question,
                     struct error *error)
{
    uint32_t root = question->routers[0];
    if (!model_hops_fit(model, root, error))
        return NULL;
    size_t count = count_steps(model, root);
    struct stepper stepper = {.model = model,
                              .tree = spf_tree_create(model->graph, (struct spf_options){0}),
                              .root = root,
                              .places =
                                  xcalloc(model->topology->router_count, sizeof(*stepper.places))};
    spf_tree_begin(stepper.tree, root);
    stepper.listing = listing_start(model);
    json_t *steps = json_array();
    /* Without a limit, the list ends well before it would be refused. */
    size_t room = question->limit ? stepper.listing.room : stepper.listing.room / 2;
    for (size_t step = 0, entries = 0;
         step < count && stepper.listing.bytes <= room &&
         (question->limit ? step < question->limit : entries < MAX_ENTRIES);
         step++, entries += stepper.count)
        json_array_append_new(steps, describe_step(&stepper, spf_tree_step(stepper.tree)));
    for (size_t i = 0; i < stepper.count; i++)
        json_decref(stepper.tentative[i].row);
    free(stepper.tentative);
    free(stepper.places);
    spf_tree_destroy(stepper.tree);
    return listing_finish(&stepper.listing,
                          json_pack("{so so sI}", "router", model_name(model, root), "steps", steps,
                                    "count", (json_int_t)count),
                          error);
}
