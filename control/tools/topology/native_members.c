#include "control/tools/topology/native_members.h"

#include "control/tools/topology/foreign.h"
#include "control/tools/topology/native.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

/* In one member of a router or a link, and in one of the document. */
#define MAX_ITEM_VALUES 10000
#define MAX_DOCUMENT_VALUES 1000000

enum type {
    TEXT,
    NUMBER,
    AMOUNT,
    FLAG,
    TEXTS,
    OBJECT,
    ITEMS
};

static const char *const type_names[] = {
    [TEXT] = "a string",      [NUMBER] = "a number",         [AMOUNT] = "a number or a string",
    [FLAG] = "true or false", [TEXTS] = "a list of strings", [OBJECT] = "an object",
    [ITEMS] = "a list",
};

struct member {
    const char *name;
    enum type type;
};

/* A member that is not listed here is passed over, since a later version may add some. */
static const struct member document_members[] = {
    {"format", TEXT},     {"version", NUMBER},
    {"geographic", FLAG}, {"directed", FLAG},
    {"self", TEXT},       {"excludes_max_metric", FLAG},
    {"demands", OBJECT},  {"routers", ITEMS},
    {"links", ITEMS},     {0},
};

static const struct member router_members[] = {
    {"name", TEXT},       {"id", TEXT},       {"x", NUMBER}, {"y", NUMBER},  {"down", FLAG},
    {"overloaded", FLAG}, {"drained", FLAG},  {"lan", FLAG}, {"area", TEXT}, {"areas", TEXTS},
    {"level", AMOUNT},    {"attached", FLAG}, {0},
};

static const struct member link_members[] = {
    {"from", TEXT},
    {"to", TEXT},
    {"cost", AMOUNT},
    {"reverse_cost", AMOUNT},
    {"cut", FLAG},
    {"capacity", AMOUNT},
    {"reverse_capacity", AMOUNT},
    {"groups", TEXTS},
    {"lan", TEXT},
    {"from_detached", FLAG},
    {"to_detached", FLAG},
    {"level", AMOUNT},
    {"level_1_cost", AMOUNT},
    {"level_2_cost", AMOUNT},
    {"reverse_level_1_cost", AMOUNT},
    {"reverse_level_2_cost", AMOUNT},
    {"interface", TEXT},
    {"assumed", FLAG},
    {0},
};

static const struct {
    const char *name;
    const struct member *members;
} kinds[] = {
    [NATIVE_DOCUMENT] = {"the topology", document_members},
    [NATIVE_ROUTER] = {"router", router_members},
    [NATIVE_LINK] = {"link", link_members},
};

struct object {
    struct native_text *text;
    enum native_object kind;
    size_t position;
    size_t most_values;
    uint32_t seen; /* a bit for each of its kind's members */
    json_t *members;
};

static void stand_at(const struct native_text *text, const struct json_span *span)
{
    text->draft->line = text->has_lines ? span->line : 0;
}

static bool refuse(const struct object *object, const struct json_span *span, const char *member,
                   const char *fault, const char *detail)
{
    char number[32] = "";
    if (object->kind != NATIVE_DOCUMENT)
        snprintf(number, sizeof(number), " %zu", object->position + 1);
    stand_at(object->text, span);
    return draft_fail(object->text->draft, "\"%s\" of %s%s %s%s", member, kinds[object->kind].name,
                      number, fault, detail);
}

static bool holds_only_texts(const struct json_span *list)
{
    for (struct json_walk walk = json_walk_start(list); json_walk_next(&walk);)
        if (*walk.value.start != '"')
            return false;
    return true;
}

static bool has_type(const struct json_span *value, enum type type)
{
    static const char *const first_bytes[] = {
        [TEXT] = "\"",
        [NUMBER] = "-0123456789",
        [AMOUNT] = "\"-0123456789",
        [FLAG] = "tf",
        [TEXTS] = "[",
        [OBJECT] = "{",
        [ITEMS] = "[",
    };
    return strchr(first_bytes[type], *value->start) && (type != TEXTS || holds_only_texts(value));
}

/* "reverse-cost" would otherwise be lost without a word. */
static void note_spelling(const struct object *object, const struct json_span *key)
{
    char typed[32];
    size_t length = (size_t)(key->end - key->start) - 2;
    if (object->text->noted_spelling || length < 3 || length >= sizeof(typed))
        return;
    memcpy(typed, key->start + 1, length);
    typed[length] = '\0';
    struct spelling spelling = {.typed = typed};
    for (const struct member *member = kinds[object->kind].members; member->name; member++)
        spelling_offer(&spelling, member->name);
    if (!spelling.nearest)
        return;
    object->text->noted_spelling = true;
    topology_note(object->text->draft->topology,
                  "The member \"%s\" is unknown and is passed over; the nearest is \"%s\".", typed,
                  spelling.nearest);
}

static bool take_member(struct object *object, const struct json_span *key, struct json_span value)
{
    const struct member *members = kinds[object->kind].members;
    const struct member *member = members;
    while (member->name && !json_span_is(key, member->name))
        member++;
    if (!member->name) {
        note_spelling(object, key);
        return true;
    }
    uint32_t bit = 1U << (member - members);
    if (object->seen & bit)
        return refuse(object, key, member->name, "is given twice", "");
    object->seen |= bit;
    /* A cost of null might mean no link at all. */
    if (*value.start == 'n' && !strstr(member->name, "cost"))
        return true;
    if (!has_type(&value, member->type))
        return refuse(object, &value, member->name, "must be ", type_names[member->type]);

    struct native_text *text = object->text;
    if (member->type == ITEMS) {
        *(strcmp(member->name, "routers") == 0 ? &text->routers : &text->links) = value;
        return true;
    }
    struct error cause;
    json_t *built = json_span_load(&value, object->most_values, JSON_REJECT_DUPLICATES, &cause);
    if (!built)
        return refuse(object, &value, member->name, "cannot be read: ", cause.text);
    json_object_set_new_nocheck(object->members, member->name, built);
    return true;
}

static json_t *load(struct object object, const struct json_span *span)
{
    object.members = json_object();
    for (struct json_walk walk = json_walk_start(span); json_walk_next(&walk);) {
        if (!take_member(&object, &walk.key, walk.value)) {
            json_decref(object.members);
            return NULL;
        }
    }
    stand_at(object.text, span);
    return object.members;
}

/* These come first, since the members of another format or version mean other things. */
static bool check_format(const struct native_text *text, const struct json_span *document)
{
    struct json_span value;
    stand_at(text, document);
    if (!json_span_member(document, "format", &value) || !json_span_is(&value, NATIVE_FORMAT))
        return foreign_refuse(text->draft,
                              "this is JSON, but it lacks \"format\": \"" NATIVE_FORMAT "\"");
    if (!json_span_member(document, "version", &value))
        return draft_fail(text->draft, "it lacks \"version\": %d", NATIVE_VERSION);
    stand_at(text, &value);
    /* The document's closing brace ends a number. */
    if (has_type(&value, NUMBER) && strtod(value.start, NULL) != NATIVE_VERSION)
        return draft_fail(text->draft, "it has format version %g, and this Spate reads version %d",
                          strtod(value.start, NULL), NATIVE_VERSION);
    return has_type(&value, NUMBER) ||
           draft_fail(text->draft, "\"version\" of the topology must be a number");
}

json_t *native_load_document(struct native_text *text, const char *bytes, size_t length)
{
    static const char empty[] = "[]";
    text->routers = text->links = (struct json_span){.start = empty, .end = empty + strlen(empty)};
    struct json_span span;
    if (!json_scan(bytes, length, &span, text->draft->error)) {
        stand_at(text, &span);
        draft_format_error(text->draft, "%s", text->draft->error->text);
        return NULL;
    }
    if (!check_format(text, &span))
        return NULL;
    return load((struct object){text, NATIVE_DOCUMENT, .most_values = MAX_DOCUMENT_VALUES}, &span);
}

json_t *native_load_item(struct native_text *text, enum native_object kind, struct json_span span,
                         size_t position)
{
    if (*span.start == '{')
        return load((struct object){text, kind, position, .most_values = MAX_ITEM_VALUES}, &span);
    stand_at(text, &span);
    draft_format_error(text->draft, "%s %zu must be an object", kinds[kind].name, position + 1);
    return NULL;
}
