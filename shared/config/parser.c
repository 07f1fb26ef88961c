#include "shared/config/parser.h"

#include "shared/base/input.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"
#include "shared/config/escapes.h"
#include "shared/config/foreign.h"

#include <stdarg.h>
#include <string.h>

#define MAX_ERRORS 1000
#define MESSAGE_SIZE 1024
#define TAB_WIDTH 8

static void report(struct parser *parser, const char *kind, const char *format, va_list arguments)
{
    char message[MESSAGE_SIZE];
    vsnprintf(message, sizeof(message), format, arguments);
    char *line = xasprintf("%s:%u: %s%s", parser->name, parser->number, kind, message);
    text_print_line(parser->errors, "", line);
    free(line);
}

void parser_error(struct parser *parser, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(parser, "", format, arguments);
    va_end(arguments);
    parser->error_count++;
}

void parser_warning(struct parser *parser, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(parser, "warning: ", format, arguments);
    va_end(arguments);
}

void parser_enter(struct parser *parser, enum block_kind block, void *object, const char *owner)
{
    parser->block = block;
    parser->objects[block] = object;
    if (owner)
        config_set_text(parser->owner, sizeof(parser->owner), owner);
}

bool parser_has_room(struct parser *parser, size_t count, size_t limit, const char *things)
{
    if (count >= limit)
        parser_error(parser, "too many %s: the limit is %zu", things, limit);
    return count < limit;
}

static void remember_origin(struct parser *parser, const struct config_line *line)
{
    struct origin origin = {.line = line, .number = parser->number};
    memcpy(origin.owner, parser->owner, sizeof(origin.owner));
    APPEND(parser->origins, parser->origin_count, parser->origin_capacity, origin);
}

static void apply_to_field(struct edit edit, enum block_kind block, size_t offset)
{
    edit.field = (char *)edit.parser->objects[block] + offset;
    if (edit.negated && !(edit.line->flags & LINE_OWN_NO))
        memcpy(edit.field, (const char *)config_blocks[block].defaults + offset, edit.line->size);
    else
        edit.line->apply(&edit);
}

static void apply(struct parser *parser, enum block_kind block, const struct config_line *line,
                  const struct match *match)
{
    parser->block = block;
    if (block == BLOCK_TOP)
        parser->owner[0] = '\0';
    if (!line->apply)
        return;
    struct edit edit = {parser, line, match, match_has(match, "no"), NULL};
    if (!line->level_stride || !match_has(match, "level-2"))
        apply_to_field(edit, block, line->offset);
    if (line->level_stride && !match_has(match, "level-1"))
        apply_to_field(edit, block, line->offset + line->level_stride);
    if (!edit.negated && line->apply != route_apply)
        remember_origin(parser, line);
}

void parser_refuse_instance(struct parser *parser, const char *tag)
{
    if (parser->refused_instance_count < MAX_REFUSED_INSTANCES)
        parser->refused_instances[parser->refused_instance_count++] = tag;
    parser_refuse_block(parser, &foreign_isis);
}

/* FRR writes "segment-routing" around an empty "traffic-eng" whenever pathd runs. */
static bool opens_idle_pathd(const struct parser *parser)
{
    static const char *const words[] = {"traffic-eng", "exit", "exit"};
    const struct input *input = parser->input;
    const char *at =
        input->bytes + (input->position < input->length ? input->position : input->length);
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        at += strspn(at, " \t\n!");
        size_t length = strcspn(at, " \t\n");
        if (length != strlen(words[i]) || strncmp(at, words[i], length) != 0)
            return false;
        at += length;
    }
    return true;
}

static void refuse(struct parser *parser, const struct reading *reading, const struct match *match)
{
    const struct foreign_block *block = reading->unsupported->block;
    if (block != &foreign_segment_routing || !opens_idle_pathd(parser))
        parser_error(parser, "not supported: %s", reading->unsupported->feature);
    if (!block)
        return;
    parser->block = reading->block;
    if (block == &foreign_isis)
        parser_refuse_instance(parser, match_value(match, 0));
    else
        parser_refuse_block(parser, block);
}

static bool leave_block(struct parser *parser, const struct match *whole)
{
    if (whole->count > 1 && !word_starts_comment(whole->words[1]))
        return false;
    const char *word = whole->words[0];
    if (strcmp(word, "end") == 0)
        parser->block = BLOCK_TOP;
    else if (strcmp(word, "exit") == 0 || strcmp(word, "quit") == 0)
        parser->block = config_blocks[parser->block].parent;
    else
        return false;
    return true;
}

/* What vtysh prints above a running configuration. */
static bool is_heading(const struct match *match)
{
    static const char *const headings[][2] = {{"Building", "configuration..."},
                                              {"Current", "configuration:"}};
    for (size_t i = 0; match->count == 2 && i < COUNT_OF(headings); i++) {
        if (!strcmp(match->words[0], headings[i][0]) && !strcmp(match->words[1], headings[i][1]))
            return true;
    }
    return false;
}

static unsigned measure_indent(const char *text)
{
    unsigned indent = 0;
    for (; *text == ' ' || *text == '\t'; text++)
        indent += *text == ' ' ? 1 : TAB_WIDTH - indent % TAB_WIDTH;
    return indent;
}

static bool is_passed_over(struct parser *parser, const struct match *match)
{
    if (parser->refusal.depth == 0)
        return false;
    struct spelled_line line = {.match = *match};
    struct reading reading;
    bool understood = parser_understand(parser, &line, &reading);
    return parser_passes_over(parser, match, understood ? &reading : NULL);
}

static void read_line(struct parser *parser, char *text)
{
    struct spelled_line line;
    struct match *match = &line.match;
    parser->indent = measure_indent(text);
    const char *escape = parser->has_escapes && !word_starts_comment(text + strspn(text, " \t"))
                             ? escapes_undo(text)
                             : NULL;
    if (escape) {
        parser_error(parser,
                     "bad escape \"%.4s\": after \"" ESCAPES_LINE "\", \\x gives the UTF-8 of a "
                     "control character, and \\x5c a backslash",
                     escape);
        return;
    }
    bool fits = match_split(match, text);
    if (match->count == 0 || word_starts_comment(match->words[0]) || is_heading(match) ||
        is_passed_over(parser, match))
        return;
    if (!fits && !match_cut_comment(match)) {
        parser_error(parser, "the line has more than %d words", MAX_WORDS);
        return;
    }
    if (leave_block(parser, match))
        return;
    struct reading reading;
    if (!parser_understand(parser, &line, &reading))
        parser_explain(parser, match);
    else if (!parser_check_names(parser, match, &reading))
        return;
    else if (reading.line)
        apply(parser, reading.block, reading.line, match);
    else if (reading.unsupported)
        refuse(parser, &reading, match);
}

static struct config *parse_input(struct input *input, bool is_to_run, FILE *errors)
{
    struct error error;
    if (!input_decode_text(input, &error)) {
        text_print_line(errors, "", error.text);
        input_free(input);
        return NULL;
    }
    struct parser parser = {.config = config_create(),
                            .name = input->name,
                            .input = input,
                            .errors = errors,
                            .is_to_run = is_to_run};
    parser.objects[BLOCK_TOP] = parser.config;
    parser.addresses = (struct table){.key_size = sizeof(struct config_address),
                                      .entry_size = sizeof(struct config_address)};
    for (char *line; parser.error_count < MAX_ERRORS && (line = input_next_line(input));) {
        parser.number = input->line;
        read_line(&parser, line);
    }
    parser_settle_names(&parser);
    parser_settle_routes(&parser);
    if (parser.error_count < MAX_ERRORS)
        parser_validate(&parser);
    else
        parser_error(&parser, "stopped after %d errors; is this a configuration?", MAX_ERRORS);
    free(parser.origins);
    free(parser.routes);
    table_clear(&parser.addresses);
    input_free(input);
    if (parser.error_count > 0) {
        config_free(parser.config);
        return NULL;
    }
    config_select_keys(parser.config, time(NULL));
    return parser.config;
}

struct config *config_load(const char *path, FILE *errors)
{
    struct input input;
    struct error error;
    if (input_read(&input, path, CONFIG_MAX_FILE_SIZE, &error))
        return parse_input(&input, true, errors);
    text_print_line(errors, "", error.text);
    return NULL;
}

struct config *config_parse(const char *name, const char *text, FILE *errors)
{
    struct input input;
    struct error error;
    if (input_from_bytes(&input, name, text, strlen(text), CONFIG_MAX_FILE_SIZE, &error))
        return parse_input(&input, false, errors);
    text_print_line(errors, "", error.text);
    return NULL;
}
