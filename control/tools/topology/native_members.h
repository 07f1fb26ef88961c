/* Takes Spate's JSON apart: builds one object at a time, and holds its members to their types.
 * While an object is in hand, the draft's line is the one where it starts. */
#pragma once

#include "control/tools/topology/draft.h"
#include "shared/json/bounded.h"

enum native_object {
    NATIVE_DOCUMENT,
    NATIVE_ROUTER,
    NATIVE_LINK
};

struct native_text {
    struct draft *draft;
    bool has_lines;                  /* false if the user has never seen this text */
    struct json_span routers, links; /* found with the document; a missing one is empty */
    bool noted_spelling;
};

/* The document's known members but for its routers and links. Null members are left out. */
json_t *native_load_document(struct native_text *text, const char *bytes, size_t length);
/* Router or link number `position`, from 0. */
json_t *native_load_item(struct native_text *text, enum native_object kind, struct json_span span,
                         size_t position);
