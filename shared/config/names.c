/* Keeps a keyword or a mistyped address from passing for a name.
 *
 * Wherever a name was read, the tables are asked whether a keyword could stand there instead,
 * in any case of letters, and cut short as vtysh allows. If so the keyword wins, unless the file
 * has an interface of that name. */
#include "shared/base/memory.h"
#include "shared/base/text.h"
#include "shared/config/parser.h"
#include "shared/config/values.h"

#include <string.h>
#include <strings.h>

#define UNLESS_INTERFACE "if it is an interface, add the line \"interface %s\""
#define LEAST_MISSPELT 5 /* shorter names are too easily near a keyword */

struct declared_name {
    char name[CONFIG_INTERFACE_SIZE];
    unsigned needed_at; /* the last line that has it for a name only because it is declared */
};

static void declare(struct parser *parser, const char *name)
{
    struct declared_name declared = {0};
    config_set_text(declared.name, sizeof(declared.name), name);
    if (parser->declared.count < (size_t)2 * CONFIG_MAX_OBJECTS)
        table_insert(&parser->declared, declared.name, NULL);
}

static void look_ahead(struct parser *parser)
{
    parser->looked_ahead = true;
    parser->declared = TABLE_OF(struct declared_name, name);
    const struct input *input = parser->input;
    if (input->position >= input->length)
        return;
    char *rest = xstrdup(input->bytes + input->position);
    char *position;
    for (char *text = strtok_r(rest, "\n", &position); text;
         text = strtok_r(NULL, "\n", &position)) {
        struct match match;
        match_split(&match, text);
        if (match.count > 0 && pattern_match_with("interface IFNAME ...", &match,
                                                  (struct leeway){.abbreviated = true}))
            declare(parser, match.words[1]);
    }
    free(rest);
}

static bool is_declared(struct parser *parser, const struct match *match, size_t index)
{
    if (!token_is(match->tokens[index], "INTERFACE"))
        return false;
    if (!parser->looked_ahead)
        look_ahead(parser);
    struct declared_name declared = {0};
    config_set_text(declared.name, sizeof(declared.name), match->words[index]);
    if (config_find_interface(parser->config, declared.name))
        declare(parser, declared.name);
    struct declared_name *found = table_find(&parser->declared, declared.name);
    if (found)
        found->needed_at = parser->number;
    return found;
}

static bool looks_like_address(const char *word)
{
    size_t separators = 0;
    for (const char *character = word; *character; character++)
        separators += *character == '.';
    return separators >= 3 || strpbrk(word, ",;") || !word[strspn(word, "0123456789.-_")];
}

static void warn_of_misspelling(struct parser *parser, const struct match *match, size_t index)
{
    static const char *const keywords[] = {"blackhole", "reject", "onlink", "null0"};
    const char *word = match->words[index];
    struct spelling spelling = {.typed = word};
    for (size_t i = 0; strlen(word) >= LEAST_MISSPELT && i < COUNT_OF(keywords); i++)
        spelling_offer(&spelling, keywords[i]);
    if (spelling.nearest && !is_declared(parser, match, index))
        parser_warning(parser, "\"%s\" is read as an interface; did you mean \"%s\"?", word,
                       spelling.nearest);
}

/* An option that Spate lacks can only follow what is already a whole line. */
static bool is_whole_before(const struct config_line *line, const struct match *match, size_t index)
{
    struct match before = *match;
    before.count = index;
    return pattern_match(line->syntax, &before, NULL);
}

static bool is_in_some_syntax(const char *word)
{
    for (const struct block *block = config_blocks; block < config_blocks + BLOCKS; block++) {
        for (const struct config_line *line = block->lines; line->syntax; line++) {
            if (strcasestr(line->syntax, word))
                return true;
        }
        for (const struct unsupported_line *line = block->unsupported; line && line->syntax;
             line++) {
            if (strcasestr(line->syntax, word))
                return true;
        }
    }
    return false;
}

/* Thousands of routes may share a few interfaces, and IS-IS waits while a reload reads them. */
static bool is_plain_name(struct parser *parser, const char *word)
{
    const char **remembered =
        &parser->plain_names[(unsigned char)word[strlen(word) - 1] % COUNT_OF(parser->plain_names)];
    if (*remembered && strcmp(*remembered, word) == 0)
        return true;
    if (is_in_some_syntax(word))
        return false;
    *remembered = word;
    return true;
}

static bool read_as_keyword(const struct parser *parser, const struct config_line *line,
                            struct match *match, size_t index, struct reading *reading)
{
    struct leeway leeway = {.keyword_at = index};
    if (reading_from_block(parser->block, match, leeway, reading))
        return true;
    leeway.abbreviated = true;
    return reading_from_block(parser->block, match, leeway, reading) &&
           (reading->line || is_whole_before(line, match, index));
}

static bool check_route_interface(struct parser *parser, const struct match *match, size_t index)
{
    const char *word = match->words[index];
    if (!looks_like_address(word) || is_declared(parser, match, index)) {
        warn_of_misspelling(parser, match, index);
        return true;
    }
    parser_error(parser, "\"%s\" looks like a mistyped address or number; " UNLESS_INTERFACE, word,
                 word);
    return false;
}

/* Gives false after an error. */
static bool check_name(struct parser *parser, struct match *match, size_t index,
                       struct reading *reading)
{
    const char *word = match->words[index];
    bool is_interface = token_is(match->tokens[index], "INTERFACE");
    struct match other = *match;
    struct reading rival;
    if (is_plain_name(parser, word) ||
        !read_as_keyword(parser, reading->line, &other, index, &rival) ||
        is_declared(parser, match, index))
        return !is_interface || check_route_interface(parser, match, index);

    char keyword[KEYWORD_SIZE];
    bool cut_short = (rival.line || rival.unsupported) &&
                     strcasecmp(word, token_text(other.tokens[index], keyword)) != 0;
    if (cut_short && rival.unsupported) {
        parser_error(parser, "not supported: %s; \"%s\" is read as \"%s\"; " UNLESS_INTERFACE,
                     rival.unsupported->feature, word, keyword, word);
        return false;
    }
    if (cut_short && is_interface)
        parser_warning(parser, "\"%s\" is read as \"%s\"; " UNLESS_INTERFACE, word, keyword, word);
    *match = other;
    *reading = rival;
    return true;
}

bool parser_check_names(struct parser *parser, struct match *match, struct reading *reading)
{
    for (size_t i = 1; reading->line && reading->line->apply && i < match->count; i++) {
        if (value_is_name(match->tokens[i]) && !check_name(parser, match, i, reading))
            return false;
    }
    return true;
}

void parser_settle_names(struct parser *parser)
{
    if (!parser->looked_ahead)
        return;
    TABLE_FOREACH(const struct declared_name, declared, &parser->declared) {
        if (!declared->needed_at || parser->error_count > 0 ||
            config_find_interface(parser->config, declared->name))
            continue;
        parser->number = declared->needed_at;
        parser_error(parser, "\"%s\" is in doubt, since the file removes that interface",
                     declared->name);
    }
    table_clear(&parser->declared);
}
