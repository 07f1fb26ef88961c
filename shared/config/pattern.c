#include "shared/config/pattern.h"

#include "shared/config/values.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define LEAST_WRITTEN 2
#define LEAST_LEFT_OUT 2 /* a word that lacks only its last letter is a slip of the hand */

struct attempt {
    struct match *match;
    struct mismatch *mismatch;
    bool has_key;
    struct leeway leeway;
};

struct token pattern_token(const char *text)
{
    return (struct token){text, strcspn(text, " <>[]{}|")};
}

bool token_is(struct token token, const char *text)
{
    return strncmp(token.text, text, token.length) == 0 && text[token.length] == '\0';
}

bool token_is_keyword(struct token token)
{
    return token.text[0] >= 'a' && token.text[0] <= 'z';
}

bool token_is_abbreviated(struct token keyword, const char *word)
{
    size_t length = strlen(word);
    return token_is_keyword(keyword) && length >= LEAST_WRITTEN &&
           length + LEAST_LEFT_OUT <= keyword.length && memcmp(word, keyword.text, length) == 0;
}

const char *token_text(struct token token, char text[KEYWORD_SIZE])
{
    snprintf(text, KEYWORD_SIZE, "%.*s", (int)token.length, token.text);
    return text;
}

const char *pattern_alternative_end(const char *text)
{
    for (unsigned depth = 0;; text++) {
        if (*text == '<' || *text == '[' || *text == '{')
            depth++;
        else if (*text == '>' || *text == ']' || *text == '}') {
            if (depth-- == 0)
                return text;
        } else if (*text == '|' && depth == 0)
            return text;
    }
}

static const char *group_end(const char *text)
{
    text = pattern_alternative_end(text);
    while (*text == '|')
        text = pattern_alternative_end(text + 1);
    return text;
}

/* An empty token stands for the end of the line. */
static bool fail(const struct attempt *attempt, size_t word, struct token expected)
{
    struct mismatch *mismatch = attempt->mismatch;
    if (!mismatch || word < mismatch->word || token_is(expected, "no"))
        return false;
    if (word > mismatch->word)
        *mismatch = (struct mismatch){.word = word};
    bool negated = strcmp(attempt->match->words[0], "no") == 0;
    mismatch->after_key |=
        attempt->has_key && word > (negated ? 1U : 0U) && !token_is(expected, "password");
    if (expected.length == 0) {
        mismatch->could_end = true;
        return false;
    }
    for (size_t i = 0; i < mismatch->expected_count; i++) {
        struct token known = mismatch->expected[i];
        if (known.length == expected.length && !memcmp(known.text, expected.text, known.length))
            return false;
    }
    if (mismatch->expected_count < MAX_EXPECTED)
        mismatch->expected[mismatch->expected_count++] = expected;
    return false;
}

static bool must_be_keyword(const struct attempt *attempt, size_t word)
{
    return word > 0 && word == attempt->leeway.keyword_at;
}

static bool fits(const struct attempt *attempt, struct token token, size_t word)
{
    const char *text = attempt->match->words[word];
    bool abbreviated = attempt->leeway.abbreviated;
    if (must_be_keyword(attempt, word)) {
        size_t length = strlen(text);
        return token_is_keyword(token) && length <= token.length &&
               length >= (abbreviated ? LEAST_WRITTEN : token.length) &&
               strncasecmp(token.text, text, length) == 0;
    }
    if (!token_is_keyword(token))
        return value_fits(token, text);
    /* "ip" is a word of its own. */
    return token_is(token, text) ||
           (abbreviated && strcmp(text, "ip") != 0 && token_is_abbreviated(token, text));
}

static bool match_from(const struct attempt *attempt, const char *syntax, size_t word);

static bool match_group(const struct attempt *attempt, const char *group, size_t word)
{
    const char *end = group;
    do {
        if (match_from(attempt, end + 1, word))
            return true;
        end = pattern_alternative_end(end + 1);
    } while (*end == '|');
    return *group != '<' && match_from(attempt, end + 1, word);
}

static bool match_any_words(const struct attempt *attempt, struct token token, size_t word)
{
    for (struct match *match = attempt->match;; word++) {
        if (match_from(attempt, token.text + token.length, word))
            return true;
        if (word == match->count || must_be_keyword(attempt, word))
            return false;
        match->tokens[word] = token;
    }
}

/* A "no" form may stop at the mark, or leave out the number there and go on to its level. */
static bool match_without_value(const struct attempt *attempt, const char *rest, size_t word)
{
    struct token value = pattern_token(rest + 1);
    return word == attempt->match->count ||
           (value.text[0] == '(' && match_from(attempt, value.text + value.length, word));
}

static bool match_token(const struct attempt *attempt, struct token token, size_t word)
{
    struct match *match = attempt->match;
    const char *rest = token.text + token.length;
    if (token_is(token, "^")) {
        return match_from(attempt, rest, word) ||
               (strcmp(match->words[0], "no") == 0 && match_without_value(attempt, rest, word));
    }
    if (token_is(token, "..."))
        return match_any_words(attempt, token, word);
    if (word == match->count || !fits(attempt, token, word))
        return fail(attempt, word, token);
    match->tokens[word++] = token;
    while (token_is(token, "LINE...") && word < match->count)
        match->tokens[word++] = token;
    return match_from(attempt, rest, word);
}

/* Each call consumes a word or a piece of the syntax, which bounds the depth. */
static bool match_from(const struct attempt *attempt, const char *syntax, size_t word)
{
    while (*syntax == ' ' || *syntax == '>' || *syntax == ']')
        syntax++;
    switch (*syntax) {
    case '\0':
        return word == attempt->match->count || fail(attempt, word, pattern_token(syntax));
    case '<':
    case '[':
    case '{':
        return match_group(attempt, syntax, word);
    case '|':
        return match_from(attempt, group_end(syntax + 1), word);
    case '}':
        while (*syntax != '{')
            syntax--;
        return match_group(attempt, syntax, word);
    default:
        return match_token(attempt, pattern_token(syntax), word);
    }
}

bool pattern_match(const char *syntax, struct match *match, struct mismatch *mismatch)
{
    struct attempt attempt = {match, mismatch, .has_key = mismatch && strstr(syntax, "KEY")};
    return match_from(&attempt, syntax, 0);
}

bool pattern_match_with(const char *syntax, struct match *match, struct leeway leeway)
{
    return match_from(&(struct attempt){match, .leeway = leeway}, syntax, 0);
}

bool match_split(struct match *match, char *text)
{
    static const char blanks[] = " \t\r\v\f";
    char *position;
    char *word = strtok_r(text, blanks, &position);
    for (match->count = 0; word && match->count < MAX_WORDS;
         word = strtok_r(NULL, blanks, &position))
        match->words[match->count++] = word;
    return !word;
}

bool word_starts_comment(const char *word)
{
    return word[0] == '!' || word[0] == '#';
}

bool match_cut_comment(struct match *match)
{
    for (size_t i = 1; i < match->count; i++) {
        if (word_starts_comment(match->words[i])) {
            match->count = i;
            return true;
        }
    }
    return false;
}

bool match_without_no(const struct match *match, struct match *positive)
{
    bool negated = match->count > 1 && strcmp(match->words[0], "no") == 0;
    positive->count = match->count - negated;
    memcpy(positive->words, match->words + negated, positive->count * sizeof(*match->words));
    return negated;
}

static size_t find(const struct match *match, const char *token)
{
    size_t i = 0;
    while (i < match->count && !token_is(match->tokens[i], token))
        i++;
    return i;
}

bool match_has(const struct match *match, const char *keyword)
{
    return find(match, keyword) < match->count;
}

const char *match_after(const struct match *match, const char *keyword)
{
    size_t i = find(match, keyword) + 1;
    return i < match->count ? match->words[i] : NULL;
}

const char *match_kind(const struct match *match, const char *kind)
{
    size_t i = find(match, kind);
    return i < match->count ? match->words[i] : NULL;
}

const char *match_value(const struct match *match, size_t index)
{
    for (size_t i = 0; i < match->count; i++) {
        if (!token_is_keyword(match->tokens[i]) && index-- == 0)
            return match->words[i];
    }
    return NULL;
}

uint32_t word_number(const char *word)
{
    return word ? (uint32_t)strtoul(word, NULL, 10) : 0;
}
