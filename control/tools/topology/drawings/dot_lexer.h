/* The tokens of Graphviz's DOT language. */
#pragma once

#include "control/tools/topology/draft.h"

#define DOT_MAX_TEXT (1 << 20)

/* Punctuation stands for itself. */
enum dot_token {
    DOT_END = 0,
    DOT_ID = 256,
    DOT_UNDIRECTED, /* -- */
    DOT_DIRECTED,   /* -> */
    DOT_STRICT,
    DOT_GRAPH,
    DOT_DIGRAPH,
    DOT_SUBGRAPH,
    DOT_NODE,
    DOT_EDGE
};

struct dot_lexer {
    struct draft *draft; /* its line is the token's */
    const char *at;
    unsigned line;
    int token;
    char *text; /* of the token, without quotes; the caller frees it at the end */
    size_t length, capacity;
    bool html;
};

/* Moves to the next token. */
bool dot_advance(struct dot_lexer *lexer);
/* Fails with what was expected and what was found. */
bool dot_expected(struct dot_lexer *lexer, const char *what);
