/* Says what is wrong with a line that matches nothing, and what was probably meant. */
#include "shared/base/memory.h"
#include "shared/base/text.h"
#include "shared/config/foreign.h"
#include "shared/config/parser.h"
#include "shared/config/values.h"

#include <string.h>

#define MAX_LISTED 8

static bool try_block(enum block_kind block, struct match *match, struct mismatch *mismatch)
{
    for (const struct config_line *line = config_blocks[block].lines; line->syntax; line++) {
        if (pattern_match(line->syntax, match, mismatch))
            return true;
    }
    return false;
}

static void print_words(FILE *out, const struct match *match, size_t count)
{
    for (size_t i = 0; i < count; i++)
        fprintf(out, "%s%.60s", i ? " " : "", match->words[i]);
}

static void print_expected(FILE *out, const struct mismatch *mismatch)
{
    size_t count = mismatch->expected_count + mismatch->could_end;
    fputs("expected ", out);
    for (size_t i = 0; i < count; i++) {
        fputs(i == 0 ? "" : i + 1 == count ? " or " : ", ", out);
        if (i == mismatch->expected_count)
            fputs("the end of the line", out);
        else if (token_is_keyword(mismatch->expected[i]))
            fprintf(out, "\"%.*s\"", (int)mismatch->expected[i].length, mismatch->expected[i].text);
        else
            value_describe(mismatch->expected[i], out);
    }
}

static bool print_nearest(FILE *out, const struct match *match, const struct mismatch *mismatch)
{
    char keywords[MAX_EXPECTED][KEYWORD_SIZE];
    struct spelling spelling = {.typed = match->words[mismatch->word]};
    for (size_t i = 0; i < mismatch->expected_count; i++) {
        if (token_is_keyword(mismatch->expected[i]))
            spelling_offer(&spelling, token_text(mismatch->expected[i], keywords[i]));
    }
    /* "level-1-only" means "level-1", although "level-2-only" is nearer. */
    for (size_t i = 0; spelling.nearest && i < mismatch->expected_count; i++) {
        struct token token = mismatch->expected[i];
        if (token_is_keyword(token) && strncmp(spelling.typed, token.text, token.length) == 0 &&
            strcmp(spelling.typed + token.length, "-only") == 0)
            spelling.nearest = keywords[i];
    }
    if (!spelling.nearest)
        return false;
    fputs("did you mean \"", out);
    print_words(out, match, mismatch->word);
    fprintf(out, "%s%s\"?", mismatch->word ? " " : "", spelling.nearest);
    return true;
}

static bool expects_value(const struct mismatch *mismatch)
{
    for (size_t i = 0; i < mismatch->expected_count; i++) {
        if (!token_is_keyword(mismatch->expected[i]))
            return true;
    }
    return false;
}

static void describe(FILE *out, const struct match *match, const struct mismatch *mismatch)
{
    if (mismatch->after_key) {
        fprintf(out, "word %zu of this line with a key is wrong or missing: ", mismatch->word + 1);
        print_expected(out, mismatch);
        return;
    }
    if (mismatch->expected_count == 1 && token_is(mismatch->expected[0], "peer")) {
        fprintf(out, "the address needs its length, as in \"%s/24\"",
                match->words[mismatch->word - 1]);
        return;
    }
    if (mismatch->word == match->count) {
        fputc('"', out);
        print_words(out, match, match->count);
        fputs("\" is incomplete: ", out);
        print_expected(out, mismatch);
        return;
    }
    bool is_value = expects_value(mismatch);
    fprintf(out, "%s \"%.60s\"", is_value ? "bad value" : "unknown word",
            match->words[mismatch->word]);
    if (mismatch->word > 0) {
        fputs(" after \"", out);
        print_words(out, match, mismatch->word);
        fputc('"', out);
    }
    fputs("; ", out);
    if (print_nearest(out, match, mismatch))
        return;
    if (is_value || mismatch->expected_count <= MAX_LISTED)
        print_expected(out, mismatch);
    else
        fputs("\"spate reference config\" lists every line", out);
}

/* Its lines would each be reported as out of place. */
static void refuse_unopened_block(struct parser *parser, struct match *match)
{
    if (pattern_match("interface ...", match, NULL))
        parser_refuse_block(parser, &foreign_interface);
    else if (pattern_match("router WORD WORD ...", match, NULL))
        parser_refuse_instance(parser, match->words[2]);
    else if (pattern_match("router ...", match, NULL))
        parser_refuse_block(parser, &foreign_protocol);
    else if (pattern_match("key chain ...", match, NULL))
        parser_refuse_block(parser, &foreign_key_chain);
    else if (pattern_match("profile ...", match, NULL))
        parser_refuse_block(parser, &foreign_bfd_peer);
}

void parser_explain(struct parser *parser, struct match *match)
{
    struct mismatch mismatch = {0};
    for (enum block_kind block = parser->block; block != BLOCK_TOP;
         block = config_blocks[block].parent)
        try_block(block, match, &mismatch);
    try_block(BLOCK_TOP, match, &mismatch);
    pattern_match("<exit|end>", match, &mismatch);

    for (enum block_kind block = BLOCK_TOP; block < BLOCKS; block++) {
        if (try_block(block, match, NULL)) {
            parser_error(parser, "this \"%s\" line belongs under \"%s\"",
                         match->words[match_has(match, "no")], config_blocks[block].opening);
            return;
        }
    }
    refuse_unopened_block(parser, match);
    char message[1024] = "";
    FILE *out = fmemopen(message, sizeof(message) - 1, "w");
    if (out) {
        describe(out, match, &mismatch);
        fclose(out);
    }
    parser_error(parser, "%s", message);
}
