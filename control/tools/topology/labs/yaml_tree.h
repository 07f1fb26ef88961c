/* A YAML file as a tree that knows its lines, through libyaml. Aliases and merge keys are expanded
 * by copying, and every value counts against one limit, whoever adds it. */
#pragma once

#include "control/tools/topology/draft.h"

#define YAML_MAX_BYTES ((size_t)16 << 20)
#define YAML_MAX_VALUES 2000000

enum yaml_kind {
    YAML_NULL,
    YAML_TEXT,
    YAML_LIST,
    YAML_MAP
};

struct yaml {
    enum yaml_kind kind;
    unsigned line;
    const char *key;  /* in its map */
    const char *text; /* "" unless it is text */
    struct yaml *first, *last, *next;
};

struct yaml_file {
    struct draft *draft;
    struct yaml *documents; /* a list */
    size_t spent;           /* of YAML_MAX_VALUES */
    struct table keys;
    void **blocks;
    size_t block_count, block_capacity;
};

/* The parent may be NULL, or of any kind. */
#define YAML_FOREACH(item, parent) \
    for (struct yaml *item = yaml_first(parent); item; item = item->next)

static inline struct yaml *yaml_first(const struct yaml *parent)
{
    return parent ? parent->first : NULL;
}

static inline bool yaml_is(const struct yaml *value, enum yaml_kind kind)
{
    return value && value->kind == kind;
}

/* Fails at the value's line. */
#define yaml_fail(file, value, ...) \
    ((file)->draft->line = (value)->line, draft_fail((file)->draft, __VA_ARGS__))

/* The file must be freed even after a failure. */
bool yaml_file_read(struct yaml_file *file, struct draft *draft, const char *text, size_t length);
void yaml_file_free(struct yaml_file *file);

/* NULL if there is no such key, or no map. */
struct yaml *yaml_get(const struct yaml_file *file, const struct yaml *map, const char *key);
/* The same through nested maps, as for "isis.metric". */
struct yaml *yaml_at(const struct yaml_file *file, const struct yaml *map, const char *path);
/* NULL unless that is text. */
const char *yaml_text(const struct yaml_file *file, const struct yaml *map, const char *path);
bool yaml_true(const struct yaml *value);

/* Counts work against the limit, and fails past it. */
bool yaml_spend(struct yaml_file *file, const struct yaml *where, size_t values);
/* Takes allocated text, to be freed with the file. */
const char *yaml_keep(struct yaml_file *file, char *text);
/* Adds an empty value to a list, or to a map that lacks the key. The parent may be NULL. */
struct yaml *yaml_add(struct yaml_file *file, struct yaml *parent, const char *key, unsigned line);
/* Gives `value` whatever it lacks of `defaults`, at every depth. */
bool yaml_inherit(struct yaml_file *file, struct yaml *value, const struct yaml *defaults);
/* Turns "a.b: 1" into "a: {b: 1}" throughout. */
bool yaml_nest_dotted_keys(struct yaml_file *file, struct yaml *value);
