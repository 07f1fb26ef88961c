/* Matches the words of a line against a syntax in FRR's notation. Pure functions.
 *
 *   word         a keyword             <a|b c>  one of them
 *   (1-600)      a number              [a|b c]  one of them, or nothing
 *   A.B.C.D/M    a value (values.h)    {a|b c}  any of them in any order; these do not nest
 *   LINE...      the rest of the line  ...      any words, or none
 *   ^            the "no" form may leave out the values from here on */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_WORDS 128
#define MAX_EXPECTED 96
#define KEYWORD_SIZE 32

/* A piece of a syntax, which is not zero-terminated. */
struct token {
    const char *text;
    size_t length;
};

struct match {
    size_t count;
    const char *words[MAX_WORDS];
    struct token tokens[MAX_WORDS]; /* what each word matched */
};

/* The furthest that any syntax got in a line, and what would have let it go on. Starts as zero. */
struct mismatch {
    size_t word;
    bool after_key; /* that word may be a secret, or a part of one */
    bool could_end;
    size_t expected_count;
    struct token expected[MAX_EXPECTED];
};

/* How far words may stray from a syntax. Zero is not at all. */
struct leeway {
    bool abbreviated;  /* keywords may be cut short */
    size_t keyword_at; /* unless 0, this word must match a keyword, in any case of letters */
};

/* Fills in match->tokens. mismatch may be NULL. */
bool pattern_match(const char *syntax, struct match *match, struct mismatch *mismatch);
bool pattern_match_with(const char *syntax, struct match *match, struct leeway leeway);
/* The token at the start of text, which is empty at a bracket, a bar or the end. */
struct token pattern_token(const char *text);
/* From anywhere in one alternative of a group, the bar or bracket that ends it. */
const char *pattern_alternative_end(const char *text);

bool token_is(struct token token, const char *text);
bool token_is_keyword(struct token token);
bool token_is_abbreviated(struct token keyword, const char *word);
/* Writes the token as a string, and gives text. */
const char *token_text(struct token token, char text[KEYWORD_SIZE]);

/* Cuts the text into words, in place. Gives false if there are more than MAX_WORDS. */
bool match_split(struct match *match, char *text);
bool word_starts_comment(const char *word);
/* Gives whether there was one. */
bool match_cut_comment(struct match *match);
/* Copies the words without a leading "no", and gives whether there was one. */
bool match_without_no(const struct match *match, struct match *positive);

bool match_has(const struct match *match, const char *keyword);
/* The word that follows a keyword, or NULL. */
const char *match_after(const struct match *match, const char *keyword);
/* Counting only the words that are not keywords; NULL past the last. */
const char *match_value(const struct match *match, size_t index);
/* The first word that matched a kind of value such as "IFNAME", or NULL. */
const char *match_kind(const struct match *match, const char *kind);
/* For a word that matched a range; NULL gives 0. */
uint32_t word_number(const char *word);
