/* The table of configuration lines. Each line stands once, with its syntax (pattern.h), its help
 * and the field it sets. Parsing, errors, printing, reload and the reference all read it. */
#pragma once

#include "shared/config/objects.h"
#include "shared/config/pattern.h"

enum block_kind {
    BLOCK_TOP,
    BLOCK_DATAPLANE,
    BLOCK_INTERFACE,
    BLOCK_ISIS,
    BLOCK_BFD,
    BLOCK_PROFILE,
    BLOCK_KEY_CHAIN,
    BLOCK_KEY,
    BLOCK_VTY,
    BLOCK_LOG,
    BLOCKS
};

enum line_flag {
    LINE_OURS = 1 << 0,        /* FRR does not have it */
    LINE_RESTART = 1 << 1,     /* a reload cannot change it */
    LINE_DPDK = 1 << 2,        /* it means something only with that engine */
    LINE_OWN_NO = 1 << 3,      /* apply handles "no", which otherwise restores the default */
    LINE_OWN_DEFAULT = 1 << 4, /* print decides for itself whether there is anything to print */
    LINE_OPENS = 1 << 5,       /* a block */
    LINE_NEWER = 1 << 6,       /* FRR has it, but 8.4 does not */
    LINE_PORT = 1 << 7         /* a reload has spate-fwd change it */
};

/* For a line that stands for any number of objects, such as one that opens a block. */
#define LINE_LIST (LINE_OWN_NO | LINE_OWN_DEFAULT)

struct config_line;
struct foreign_block;
struct listing;
struct parser;

/* One line being applied to one field: once for each level, if the setting has levels. */
struct edit {
    struct parser *parser;
    const struct config_line *line;
    const struct match *match;
    bool negated;
    void *field;
};

/* One field being printed. */
struct view {
    struct listing *listing;
    const struct config_line *line;
    const void *field;
    const char *level; /* " level-1", " level-2", or "" for both */
};

struct config_line {
    const char *syntax; /* NULL ends a table */
    const char *help;
    unsigned flags;
    void (*apply)(const struct edit *edit); /* NULL: accepted, with no effect */
    void (*print)(const struct view *view); /* NULL: another line prints the field */
    size_t offset;                          /* of the field, in the block's object */
    size_t size;
    size_t level_stride; /* from the level-1 field to the level-2 field; 0 without levels */
    uint32_t first;      /* for a choice, the value of its first word */
};

/* A feature of FRR that Spate lacks. Its "no" form is accepted, unless that is listed too. */
struct unsupported_line {
    const char *syntax; /* NULL ends a table */
    const char *feature;
    const struct foreign_block *block; /* that it opens, or NULL */
    bool whole_words;                  /* vtysh takes no abbreviation of it */
};

struct block {
    const char *opening; /* for messages and headings */
    enum block_kind parent;
    const void *defaults; /* of the object that its lines set */
    const struct config_line *lines;
    const struct unsupported_line *unsupported;
};

extern const struct block config_blocks[BLOCKS];

extern const struct config_line top_lines[], dataplane_lines[], interface_lines[], isis_lines[],
    bfd_lines[], profile_lines[], key_chain_lines[], key_lines[], vty_lines[], log_lines[];

#define FIELD(type, member) .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)
#define WITH(kind) .apply = kind##_apply, .print = kind##_print

/* The kinds of field that need no code of their own (fields.c). */
void number_apply(const struct edit *edit);
void number_print(const struct view *view);
void flag_apply(const struct edit *edit); /* needs LINE_OWN_NO if it is true by default */
void flag_print(const struct view *view);
void choice_apply(const struct edit *edit); /* the words of the last <...>, in the enum's order */
void choice_print(const struct view *view);
void text_apply(const struct edit *edit);
void text_print(const struct view *view);
void address_apply(const struct edit *edit);
void address_print(const struct view *view);
/* Prints the line's keywords, its level and then the value, which may be NULL. */
void view_print_value(const struct view *view, bool negated, const char *value);
struct token line_keywords(const struct config_line *line); /* those it starts with */
struct token choice_word(const struct config_line *line, uint32_t value);

/* Lines that stand in one file and are listed in the table of another. */
void interface_apply(const struct edit *edit);
void interface_print(const struct view *view);
void router_apply(const struct edit *edit);
void router_print(const struct view *view);
void key_chain_apply(const struct edit *edit);
void key_chain_print(const struct view *view);
void password_apply(const struct edit *edit);
void password_print(const struct view *view);
void route_apply(const struct edit *edit);
void route_print(const struct view *view);

/* For print functions (listing.c). */
void view_print(const struct view *view, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void view_print_secret(const struct view *view, const char *before, const char *secret,
                       const char *after);
/* A block's opening line and its contents. With a NULL name, an empty block is left out. */
void view_print_block(const struct view *view, enum block_kind block, const char *name,
                      const void *object);
