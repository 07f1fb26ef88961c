/* Finds which line of the tables some words are. It changes nothing but the match. */
#include "shared/config/parser.h"

static const struct unsupported_line *find_unsupported(enum block_kind block, struct match *match,
                                                       struct leeway leeway)
{
    for (const struct unsupported_line *line = config_blocks[block].unsupported;
         line && line->syntax; line++) {
        if (!(leeway.abbreviated && line->whole_words) &&
            pattern_match_with(line->syntax, match, leeway))
            return line;
    }
    return NULL;
}

static bool read_unsupported(enum block_kind block, struct match *match, struct leeway leeway,
                             struct reading *reading)
{
    *reading = (struct reading){block, .unsupported = find_unsupported(block, match, leeway)};
    if (reading->unsupported)
        return true;
    /* To turn off what Spate lacks asks for nothing. */
    struct match positive;
    if (leeway.abbreviated || !match_without_no(match, &positive))
        return false;
    leeway.keyword_at -= leeway.keyword_at > 0;
    return find_unsupported(block, &positive, leeway);
}

bool reading_in_block(enum block_kind block, struct match *match, struct leeway leeway,
                      struct reading *reading)
{
    for (const struct config_line *line = config_blocks[block].lines; line->syntax; line++) {
        if (pattern_match_with(line->syntax, match, leeway)) {
            *reading = (struct reading){block, .line = line};
            return true;
        }
    }
    return read_unsupported(block, match, leeway, reading);
}

bool reading_from_block(enum block_kind block, struct match *match, struct leeway leeway,
                        struct reading *reading)
{
    while (!reading_in_block(block, match, leeway, reading)) {
        if (block == BLOCK_TOP)
            return false;
        block = config_blocks[block].parent;
    }
    return true;
}

/* A key or a description may hold ! and #, so a comment after a line is looked for only when the
 * line makes no sense whole: first from its last such word, then from its first. */
static bool read_before_comment(enum block_kind block, struct match *match, struct reading *reading)
{
    size_t count = match->count;
    for (size_t end = count; end > 0; end--) {
        match->count = end;
        if ((end == count || word_starts_comment(match->words[end])) &&
            reading_from_block(block, match, (struct leeway){0}, reading))
            return true;
    }
    match->count = count;
    match_cut_comment(match);
    return false;
}

bool parser_understand(const struct parser *parser, struct spelled_line *line,
                       struct reading *reading)
{
    if (read_before_comment(parser->block, &line->match, reading))
        return true;
    size_t count = parser_spell_out(parser, line);
    if (count > 0)
        return count == 1 &&
               reading_from_block(parser->block, &line->match, (struct leeway){0}, reading);
    for (enum block_kind block = parser->block;; block = config_blocks[block].parent) {
        if (read_unsupported(block, &line->match, (struct leeway){.abbreviated = true}, reading))
            return true;
        if (block == BLOCK_TOP)
            return false;
    }
}
