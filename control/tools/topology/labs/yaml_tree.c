#include "control/tools/topology/labs/yaml_tree.h"

#include "shared/base/memory.h"

#include <string.h>
#include <yaml.h>

/* Long text counts as several values, since each copy of it takes time to read. */
#define BYTES_PER_VALUE 64

struct key_entry {
    struct key_id {
        const struct yaml *map;
        uint64_t hash;
    } id;
    struct yaml *value;
};

struct reader {
    struct yaml_file *file;
    yaml_parser_t parser;
    yaml_event_t event;
    const char *text;
    struct yaml *anchors; /* a map, in which each entry's `first` is the value that it names */
};

static struct key_id key_id(const struct yaml *map, const char *key, size_t length)
{
    return (struct key_id){map, hash_bytes(key, length)};
}

static struct yaml *find(const struct yaml_file *file, const struct yaml *map, const char *key,
                         size_t length)
{
    struct key_id id = key_id(map, key, length);
    const struct key_entry *entry = table_find(&file->keys, &id);
    return entry ? entry->value : NULL;
}

struct yaml *yaml_get(const struct yaml_file *file, const struct yaml *map, const char *key)
{
    return find(file, map, key, strlen(key));
}

struct yaml *yaml_at(const struct yaml_file *file, const struct yaml *map, const char *path)
{
    for (const char *dot; map && (dot = strchr(path, '.')); path = dot + 1)
        map = find(file, map, path, (size_t)(dot - path));
    return yaml_get(file, map, path);
}

const char *yaml_text(const struct yaml_file *file, const struct yaml *map, const char *path)
{
    const struct yaml *value = yaml_at(file, map, path);
    return yaml_is(value, YAML_TEXT) ? value->text : NULL;
}

bool yaml_true(const struct yaml *value)
{
    return value && is_one_of(value->text, (const char *const[]){"true", "yes", "on", NULL});
}

bool yaml_spend(struct yaml_file *file, const struct yaml *where, size_t values)
{
    file->spent += values;
    return file->spent <= YAML_MAX_VALUES ||
           yaml_fail(file, where,
                     "with its aliases and groups expanded, it has more values than the limit "
                     "of %d",
                     YAML_MAX_VALUES);
}

const char *yaml_keep(struct yaml_file *file, char *text)
{
    APPEND(file->blocks, file->block_count, file->block_capacity, text);
    return text;
}

static void attach(struct yaml_file *file, struct yaml *parent, struct yaml *value)
{
    value->next = NULL;
    *(parent->last ? &parent->last->next : &parent->first) = value;
    parent->last = value;
    if (value->key) {
        struct key_id id = key_id(parent, value->key, strlen(value->key));
        ((struct key_entry *)table_insert(&file->keys, &id, NULL))->value = value;
    }
}

struct yaml *yaml_add(struct yaml_file *file, struct yaml *parent, const char *key, unsigned line)
{
    struct yaml *value = xmalloc(sizeof(*value));
    *value = (struct yaml){.line = line, .key = key, .text = ""};
    APPEND(file->blocks, file->block_count, file->block_capacity, value);
    file->spent += 1 + (key ? strlen(key) / BYTES_PER_VALUE : 0);
    if (parent) {
        parent->kind = key ? YAML_MAP : YAML_LIST;
        attach(file, parent, value);
    }
    return value;
}

static bool too_deep(struct yaml_file *file, const struct yaml *where)
{
    return yaml_fail(file, where, "values are nested deeper than the limit of %d",
                     TOPOLOGY_MAX_DEPTH);
}

/* Errors name `where`, which asked for the copy. */
static bool inherit(struct yaml_file *file, struct yaml *value, const struct yaml *defaults,
                    unsigned depth, const struct yaml *where)
{
    if (value->kind != YAML_NULL && (value->kind != YAML_MAP || defaults->kind != YAML_MAP))
        return yaml_spend(file, where, 1);
    if (depth >= TOPOLOGY_MAX_DEPTH && defaults->first)
        return too_deep(file, where);
    value->kind = defaults->kind;
    value->text = defaults->text;
    YAML_FOREACH(item, defaults)
    {
        struct yaml *own = item->key ? yaml_get(file, value, item->key) : NULL;
        file->spent += own != NULL;
        if (!inherit(file, own ? own : yaml_add(file, value, item->key, item->line), item,
                     depth + 1, where))
            return false;
    }
    return yaml_spend(file, where, strlen(value->text) / BYTES_PER_VALUE);
}

bool yaml_inherit(struct yaml_file *file, struct yaml *value, const struct yaml *defaults)
{
    return !defaults || inherit(file, value, defaults, 0, value);
}

/* Puts the value of a dotted key where its path leads. */
static bool nest(struct yaml_file *file, struct yaml *map, const struct yaml *dotted,
                 unsigned depth)
{
    for (const char *part = dotted->key; part; depth++) {
        if (depth >= TOPOLOGY_MAX_DEPTH)
            return too_deep(file, dotted);
        if (map->kind != YAML_MAP && map->kind != YAML_NULL)
            return yaml_fail(file, dotted, "\"%s\" adds to something that is not a map",
                             dotted->key);
        size_t length = strcspn(part, ".");
        struct yaml *inner = find(file, map, part, length);
        if (!inner) {
            char *key = xmemdup(part, length + 1);
            key[length] = '\0';
            inner = yaml_add(file, map, yaml_keep(file, key), dotted->line);
        }
        map = inner;
        part = part[length] ? part + length + 1 : NULL;
    }
    return inherit(file, map, dotted, depth, dotted);
}

static bool nest_all(struct yaml_file *file, struct yaml *value, unsigned depth)
{
    YAML_FOREACH(item, value)
    if (!nest_all(file, item, depth + 1))
        return false;

    struct yaml dotted = {0};
    struct yaml *item = value->first;
    value->first = value->last = NULL;
    for (struct yaml *next; item; item = next) {
        next = item->next;
        /* A path or an address is no dotted key. */
        bool is_dotted = item->key && strchr(item->key, '.') && !strchr(item->key, '/');
        struct yaml *list = is_dotted ? &dotted : value;
        item->next = NULL;
        *(list->last ? &list->last->next : &list->first) = item;
        list->last = item;
    }
    for (item = dotted.first; item; item = item->next)
        if (!nest(file, value, item, depth))
            return false;
    return true;
}

bool yaml_nest_dotted_keys(struct yaml_file *file, struct yaml *value)
{
    return nest_all(file, value, 0);
}

static unsigned line_at(const char *text, size_t offset)
{
    unsigned line = 1;
    for (size_t i = 0; i < offset && text[i]; i++)
        line += text[i] == '\n';
    return line;
}

static bool next_event(struct reader *reader)
{
    struct draft *draft = reader->file->draft;
    const yaml_parser_t *parser = &reader->parser;
    yaml_event_delete(&reader->event);
    if (yaml_parser_parse(&reader->parser, &reader->event)) {
        draft->line = (unsigned)reader->event.start_mark.line + 1;
        return true;
    }
    draft->line = parser->error == YAML_READER_ERROR ? line_at(reader->text, parser->problem_offset)
                                                     : (unsigned)parser->problem_mark.line + 1;
    const char *problem = parser->problem ? parser->problem : "there is no memory to read it";
    const char *language = reader->text[strspn(reader->text, " \t\n")] == '{' ? "JSON" : "YAML";
    if (strstr(problem, "cannot start any token") && *parser->buffer.pointer == '\t')
        problem = "a tab cannot indent a line; use spaces";
    if (!parser->context || parser->context_mark.line == parser->problem_mark.line)
        return draft_fail(draft, "the %s is broken: %s", language, problem);
    return draft_fail(draft, "the %s is broken: %s, %s from line %zu", language, problem,
                      parser->context, parser->context_mark.line + 1);
}

static const char *keep(struct reader *reader, const yaml_char_t *text)
{
    return text ? yaml_keep(reader->file, xstrdup((const char *)text)) : NULL;
}

static bool read_scalar(struct reader *reader, struct yaml *value)
{
    static const char *const nulls[] = {"", "~", "null", NULL};
    const char *text = (const char *)reader->event.data.scalar.value;
    if (strlen(text) != reader->event.data.scalar.length)
        return yaml_fail(reader->file, value, "this text has a zero byte");
    if (reader->event.data.scalar.style != YAML_PLAIN_SCALAR_STYLE || !is_one_of(text, nulls)) {
        value->kind = YAML_TEXT;
        value->text = keep(reader, reader->event.data.scalar.value);
    }
    return yaml_spend(reader->file, value, strlen(text) / BYTES_PER_VALUE);
}

/* An anchor is known only once its value is whole, so no value can hold itself. */
static bool read_alias(struct reader *reader, struct yaml *value, unsigned depth)
{
    const char *name = (const char *)reader->event.data.alias.anchor;
    const struct yaml *anchor = yaml_get(reader->file, reader->anchors, name);
    if (!anchor)
        return yaml_fail(reader->file, value, "the alias *%s follows no whole value marked &%s",
                         name, name);
    return inherit(reader->file, value, anchor->first, depth, value);
}

static bool read_value(struct reader *reader, struct yaml *value, unsigned depth);

static bool read_list(struct reader *reader, struct yaml *list, unsigned depth)
{
    list->kind = YAML_LIST;
    while (next_event(reader)) {
        if (reader->event.type == YAML_SEQUENCE_END_EVENT)
            return true;
        struct yaml *item = yaml_add(reader->file, list, NULL, reader->file->draft->line);
        if (!read_value(reader, item, depth + 1))
            return false;
    }
    return false;
}

/* Unlike inheritance, "<<" takes a key's value whole or not at all. */
static bool merge(struct yaml_file *file, struct yaml *map, const struct yaml *from, unsigned depth)
{
    if (from->kind != YAML_MAP && from->kind != YAML_LIST)
        return yaml_fail(file, from, "<< needs a map, or a list of maps");
    YAML_FOREACH(item, from)
    {
        if (item->key && yaml_get(file, map, item->key))
            continue;
        if (item->key ? !inherit(file, yaml_add(file, map, item->key, item->line), item, depth, map)
                      : !merge(file, map, item, depth))
            return false;
    }
    return true;
}

static bool read_map(struct reader *reader, struct yaml *map, unsigned depth)
{
    struct yaml_file *file = reader->file;
    struct yaml *merged = NULL;
    map->kind = YAML_MAP;
    while (next_event(reader)) {
        if (reader->event.type == YAML_MAPPING_END_EVENT)
            return !merged || merge(file, map, merged, depth + 1);
        struct yaml key = {.line = file->draft->line, .text = ""};
        bool is_scalar = reader->event.type == YAML_SCALAR_EVENT;
        if (!is_scalar && reader->event.type != YAML_ALIAS_EVENT)
            return yaml_fail(file, &key, "a list or a map cannot be a key");
        struct yaml *name = &key;
        if (!is_scalar || reader->event.data.scalar.anchor)
            name = yaml_add(file, NULL, NULL, key.line); /* it must outlive this loop */
        if (!read_value(reader, name, depth + 1))
            return false;
        if (name->kind != YAML_TEXT && !is_scalar)
            return yaml_fail(file, name, "a list or a map cannot be a key");
        const char *text =
            name->kind == YAML_TEXT ? name->text : keep(reader, reader->event.data.scalar.value);
        const struct yaml *earlier = yaml_get(file, map, text);
        if (earlier)
            return yaml_fail(file, name, "the key \"%s\" is given twice, first on line %u", text,
                             earlier->line);
        bool merges = strcmp(text, "<<") == 0;
        if (merges && !merged)
            merged = yaml_add(file, NULL, NULL, key.line);
        struct yaml *value = yaml_add(file, merges ? merged : map, merges ? NULL : text, key.line);
        if (!next_event(reader) || !read_value(reader, value, depth + 1))
            return false;
    }
    return false;
}

/* Stopping at the depth limit also stops libyaml, whose time grows with the square of depth. */
static bool read_value(struct reader *reader, struct yaml *value, unsigned depth)
{
    const yaml_event_t *event = &reader->event;
    if (event->type == YAML_ALIAS_EVENT)
        return read_alias(reader, value, depth);
    bool is_scalar = event->type == YAML_SCALAR_EVENT;
    bool is_list = event->type == YAML_SEQUENCE_START_EVENT;
    if (!is_scalar && depth >= TOPOLOGY_MAX_DEPTH)
        return too_deep(reader->file, value);
    const char *anchor = keep(reader, is_scalar ? event->data.scalar.anchor
                                      : is_list ? event->data.sequence_start.anchor
                                                : event->data.mapping_start.anchor);
    bool read = yaml_spend(reader->file, value, 0) && (is_scalar ? read_scalar(reader, value)
                                                       : is_list ? read_list(reader, value, depth)
                                                                 : read_map(reader, value, depth));
    if (read && anchor) {
        struct yaml *entry = yaml_get(reader->file, reader->anchors, anchor);
        (entry ? entry : yaml_add(reader->file, reader->anchors, anchor, 0))->first = value;
    }
    return read;
}

static bool read_documents(struct reader *reader)
{
    struct yaml_file *file = reader->file;
    while (next_event(reader)) {
        if (reader->event.type == YAML_STREAM_END_EVENT)
            return true;
        if (reader->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        reader->anchors = yaml_add(file, NULL, NULL, 0);
        if (!next_event(reader) ||
            !read_value(reader, yaml_add(file, file->documents, NULL, file->draft->line), 0))
            return false;
    }
    return false;
}

/* libyaml compares each %TAG with all before it, and copies its text for every use. */
static const char *find_tag_directive(const char *text)
{
    for (const char *at = text; (at = strstr(at, "%TAG")); at++) {
        const char *after = at + strlen("%TAG");
        if (after[strspn(after, " \t")] == '!')
            return at;
    }
    return NULL;
}

bool yaml_file_read(struct yaml_file *file, struct draft *draft, const char *text, size_t length)
{
    *file = (struct yaml_file){.draft = draft, .keys = TABLE_OF(struct key_entry, id)};
    file->documents = yaml_add(file, NULL, NULL, 1);
    if (length > YAML_MAX_BYTES) {
        draft->line = line_at(text, YAML_MAX_BYTES);
        return draft_fail(draft, "it is larger than the limit of %zu MiB for this format",
                          YAML_MAX_BYTES >> 20);
    }
    const char *directive = find_tag_directive(text);
    if (directive) {
        draft->line = line_at(text, (size_t)(directive - text));
        return draft_fail(draft, "a %%TAG directive is not accepted");
    }
    struct reader reader = {.file = file, .text = text};
    if (!yaml_parser_initialize(&reader.parser))
        return draft_fail(draft, "there is no memory to read it");
    yaml_parser_set_input_string(&reader.parser, (const unsigned char *)text, length);
    bool read = read_documents(&reader);
    yaml_event_delete(&reader.event);
    yaml_parser_delete(&reader.parser);
    return read;
}

void yaml_file_free(struct yaml_file *file)
{
    for (size_t i = 0; i < file->block_count; i++)
        free(file->blocks[i]);
    free(file->blocks);
    table_clear(&file->keys);
}
