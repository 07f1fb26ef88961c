/* FRR lets a keyword be cut short, as in "int lo" or "is-type level-2", wherever only one reading
 * of the line remains. */
#include "shared/config/parser.h"

struct readings {
    size_t count;
    struct spelled_line *last;
};

static void keep_reading(struct readings *readings, const struct match *match)
{
    struct spelled_line *line = readings->last;
    readings->count++;
    line->match = *match;
    for (size_t i = 0; i < match->count; i++) {
        if (token_is_keyword(match->tokens[i]))
            line->match.words[i] = token_text(match->tokens[i], line->keywords[i]);
    }
}

/* Each call spells out a later word than its caller did, which bounds the depth. */
static void find_readings(const char *syntax, struct match *match, struct readings *readings)
{
    struct mismatch mismatch = {0};
    if (pattern_match(syntax, match, &mismatch)) {
        keep_reading(readings, match);
        return;
    }
    if (mismatch.word == match->count)
        return;
    const char *word = match->words[mismatch.word];
    for (size_t i = 0; i < mismatch.expected_count; i++) {
        if (!token_is_abbreviated(mismatch.expected[i], word))
            continue;
        char keyword[KEYWORD_SIZE];
        match->words[mismatch.word] = token_text(mismatch.expected[i], keyword);
        find_readings(syntax, match, readings);
        match->words[mismatch.word] = word;
    }
}

static void find_in_blocks(enum block_kind block, bool with_effect, struct match *match,
                           struct readings *readings)
{
    for (;; block = config_blocks[block].parent) {
        for (const struct config_line *line = config_blocks[block].lines; line->syntax; line++) {
            if ((line->apply != NULL) == with_effect)
                find_readings(line->syntax, match, readings);
        }
        if (readings->count > 0 || block == BLOCK_TOP)
            return;
    }
}

size_t parser_spell_out(const struct parser *parser, struct spelled_line *line)
{
    struct match typed = line->match;
    struct readings readings = {.last = line};
    find_in_blocks(parser->block, true, &typed, &readings);
    if (readings.count == 0)
        find_in_blocks(parser->block, false, &typed, &readings);
    if (readings.count > 1)
        line->match = typed;
    return readings.count;
}
