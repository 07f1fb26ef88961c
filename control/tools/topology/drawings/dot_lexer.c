#include "control/tools/topology/drawings/dot_lexer.h"

#include "shared/base/memory.h"

#include <ctype.h>
#include <string.h>

#define DIGITS "0123456789"

static void step(struct dot_lexer *lexer, size_t count)
{
    for (; count; count--)
        lexer->line += *lexer->at++ == '\n';
}

static bool take(struct dot_lexer *lexer, size_t count)
{
    if (lexer->length + count > DOT_MAX_TEXT)
        return draft_fail(lexer->draft, "this text is longer than the limit of %d MiB",
                          DOT_MAX_TEXT >> 20);
    RESERVE(lexer->text, lexer->capacity, lexer->length + count + 1);
    memcpy(lexer->text + lexer->length, lexer->at, count);
    lexer->length += count;
    lexer->text[lexer->length] = '\0';
    step(lexer, count);
    return true;
}

static bool skip_blanks(struct dot_lexer *lexer)
{
    for (;;) {
        step(lexer, strspn(lexer->at, " \t\n\f"));
        const char *at = lexer->at;
        if (at[0] == '#' || (at[0] == '/' && at[1] == '/')) {
            step(lexer, strcspn(at, "\n"));
        } else if (at[0] == '/' && at[1] == '*') {
            for (at += 2; *at && (at[0] != '*' || at[1] != '/');)
                at++;
            if (!*at) {
                lexer->draft->line = lexer->line;
                return draft_fail(lexer->draft, "a comment is never closed with */");
            }
            step(lexer, (size_t)(at + 2 - lexer->at));
        } else {
            return true;
        }
    }
}

/* Only \" and a backslash that ends a line are the language's; labels interpret the others. */
static bool read_quoted(struct dot_lexer *lexer)
{
    step(lexer, 1);
    while (*lexer->at != '"') {
        const char *at = lexer->at;
        if (!*at)
            return draft_fail(lexer->draft, "a quotation mark is never closed");
        bool escape = at[0] == '\\' && at[1];
        if (escape && at[1] == '\n') {
            step(lexer, 2);
            continue;
        }
        bool quote = escape && at[1] == '"';
        step(lexer, quote);
        if (!take(lexer, escape && !quote ? 2 : 1))
            return false;
    }
    step(lexer, 1);
    return true;
}

static bool read_html(struct dot_lexer *lexer)
{
    step(lexer, 1);
    for (size_t open = 1;;) {
        if (!*lexer->at)
            return draft_fail(lexer->draft, "an HTML string is never closed with >");
        open += *lexer->at == '<';
        open -= *lexer->at == '>';
        if (!open)
            break;
        if (!take(lexer, 1))
            return false;
    }
    step(lexer, 1);
    return true;
}

static bool read_strings(struct dot_lexer *lexer)
{
    lexer->html = *lexer->at == '<';
    for (;;) {
        if (!(*lexer->at == '<' ? read_html(lexer) : read_quoted(lexer)) || !skip_blanks(lexer))
            return false;
        if (*lexer->at != '+')
            return true;
        step(lexer, 1);
        if (!skip_blanks(lexer))
            return false;
        if (*lexer->at != '"' && *lexer->at != '<')
            return draft_fail(lexer->draft, "a + must join two quoted strings");
    }
}

static bool is_letter(char character)
{
    return isalpha((unsigned char)character) || character == '_' || character & 0x80;
}

/* The length of a name or a numeral, or 0. */
static size_t word_length(const char *start)
{
    const char *at = start;
    if (is_letter(*at)) {
        while (is_letter(*at) || isdigit((unsigned char)*at))
            at++;
        return (size_t)(at - start);
    }
    at += *at == '-';
    size_t whole = strspn(at, DIGITS);
    size_t fraction = at[whole] == '.' ? 1 + strspn(at + whole + 1, DIGITS) : 0;
    return whole || fraction > 1 ? (size_t)(at - start) + whole + fraction : 0;
}

static bool read_word(struct dot_lexer *lexer, size_t length)
{
    static const char *const keywords[] = {"strict",   "graph", "digraph",
                                           "subgraph", "node",  "edge"};

    /* Graphviz splits 10.0.0.1 or r-1 into several nodes, which nobody means. */
    const char *after = lexer->at + length;
    if (is_letter(*after) || *after == '.' || (*after == '-' && isalnum((unsigned char)after[1]))) {
        size_t whole = strcspn(lexer->at, " \t\n;,:=[]{}");
        return draft_fail(lexer->draft, "%.*s needs double quotes around it",
                          (int)(whole < 64 ? whole : 64), lexer->at);
    }
    if (!take(lexer, length))
        return false;
    for (size_t i = 0; i < COUNT_OF(keywords); i++)
        if (strcasecmp(lexer->text, keywords[i]) == 0)
            lexer->token = DOT_STRICT + (int)i;
    return true;
}

bool dot_advance(struct dot_lexer *lexer)
{
    lexer->length = 0;
    lexer->html = false;
    if (!take(lexer, 0) || !skip_blanks(lexer))
        return false;
    const char *at = lexer->at;
    lexer->token = *at ? DOT_ID : DOT_END;
    if (!*at)
        return true;
    lexer->draft->line = lexer->line;
    if (*at == '"' || *at == '<')
        return read_strings(lexer);
    if (at[0] == '-' && (at[1] == '-' || at[1] == '>')) {
        lexer->token = at[1] == '-' ? DOT_UNDIRECTED : DOT_DIRECTED;
        return take(lexer, 2);
    }
    size_t length = word_length(at);
    if (length)
        return read_word(lexer, length);
    lexer->token = (unsigned char)*at;
    return take(lexer, 1);
}

bool dot_expected(struct dot_lexer *lexer, const char *what)
{
    if (lexer->token == DOT_END)
        return draft_fail(lexer->draft, "expected %s, but the file ends", what);
    return draft_fail(lexer->draft, "expected %s, but found \"%.64s\"", what, lexer->text);
}
