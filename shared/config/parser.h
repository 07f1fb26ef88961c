/* The state of one reading of a configuration, for the code that applies and checks its lines. */
#pragma once

#include "shared/base/input.h"
#include "shared/base/table.h"
#include "shared/config/lines.h"

#define MAX_REFUSED_DEPTH 6
#define MAX_REFUSED_INSTANCES 64

/* Where a line was, for errors that show only once the whole file is known. */
struct origin {
    const struct config_line *line;
    unsigned number;
    char owner[CONFIG_NAME_SIZE]; /* the interface, profile or key chain it was in, or opened */
};

struct route_line {
    struct config_route route;
    unsigned number;
    bool negated;
};

/* A block that is being passed over, and those that are open within it. */
struct refusal {
    struct refused_block {
        const struct foreign_block *block;
        unsigned indent;
    } open[MAX_REFUSED_DEPTH];
    size_t depth;  /* 0 when there is none */
    bool indented; /* some of its lines were */
    unsigned last_indent;
    const char *interface; /* the name in its last line, if that could have opened an interface */
};

/* What a line is. With neither of the two, it turns off what Spate lacks. */
struct reading {
    enum block_kind block;
    const struct config_line *line;
    const struct unsupported_line *unsupported;
};

struct parser {
    struct config *config;
    const char *name;
    const struct input *input;
    unsigned number; /* of the line being read */
    unsigned indent;
    FILE *errors;
    size_t error_count;
    bool is_to_run; /* by this build, which must then have its engine */
    enum block_kind block;
    void *objects[BLOCKS]; /* what each open block's lines set */
    char owner[CONFIG_NAME_SIZE];
    struct refusal refusal;
    const char *refused_instances[MAX_REFUSED_INSTANCES]; /* their tags, within the input */
    size_t refused_instance_count;
    const char *plain_names[16]; /* some words of the input that are part of no keyword */
    bool has_escapes;
    bool looked_ahead;
    struct table declared;  /* the names of interfaces, kept once a name is in doubt */
    struct table addresses; /* every one so far, on any interface: most need no search */
    struct origin *origins;
    size_t origin_count;
    size_t origin_capacity;
    struct route_line *routes;
    size_t route_count;
    size_t route_capacity;
};

void parser_error(struct parser *parser, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void parser_warning(struct parser *parser, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Makes the next lines set object. owner is its name, or NULL to keep that of the parent. */
void parser_enter(struct parser *parser, enum block_kind block, void *object, const char *owner);
/* Whether one more may be added. If not, reports it. */
bool parser_has_room(struct parser *parser, size_t count, size_t limit, const char *things);

struct spelled_line {
    struct match match; /* its keywords point into the array below */
    char keywords[MAX_WORDS][KEYWORD_SIZE];
};

/* In one block; and as in FRR, in that block or else in those around it (readings.c). */
bool reading_in_block(enum block_kind block, struct match *match, struct leeway leeway,
                      struct reading *reading);
bool reading_from_block(enum block_kind block, struct match *match, struct leeway leeway,
                        struct reading *reading);
/* In the open blocks. It cuts off a comment, and spells out abbreviations. */
bool parser_understand(const struct parser *parser, struct spelled_line *line,
                       struct reading *reading);
/* Counts the readings with keywords in full, and keeps it if there is one (abbreviations.c). */
size_t parser_spell_out(const struct parser *parser, struct spelled_line *line);
/* Reads a name as a keyword where it is one. Gives false after an error (names.c). */
bool parser_check_names(struct parser *parser, struct match *match, struct reading *reading);
void parser_settle_names(struct parser *parser);
/* Begins to pass over the block that this line opens (refusal.c). */
void parser_refuse_block(struct parser *parser, const struct foreign_block *block);
/* Whether the line is in that block. outside is what it would be otherwise, or NULL. */
bool parser_passes_over(struct parser *parser, const struct match *whole,
                        const struct reading *outside);
/* Notes the tag, so that the interfaces that name it get no error. */
void parser_refuse_instance(struct parser *parser, const char *tag);
/* Says why no line of the open blocks matches (mistakes.c). */
void parser_explain(struct parser *parser, struct match *match);
/* Turns the route lines into the configuration's routes (lines_routes.c). */
void parser_settle_routes(struct parser *parser);
/* Checks what depends on more than one line (validate.c). */
void parser_validate(struct parser *parser);
