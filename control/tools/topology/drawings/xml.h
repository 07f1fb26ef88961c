/* XML through expat, with bounded memory and nesting, and no entities of the file's own. */
#pragma once

#include "control/tools/topology/draft.h"
#include "shared/base/input.h"

/* Elements come without their prefix. `text` is what stood since the last tag, trimmed, and cut
 * short past 32 KiB. The draft's line is the tag's. A handler that is false ends the reading. */
struct xml_handlers {
    const char *root; /* any other is an unknown format */
    bool (*open)(void *context, const char *element, const char **attributes, const char *text);
    bool (*close)(void *context, const char *element, const char *text);
};

bool xml_read(struct draft *draft, const struct input *input, const struct xml_handlers *handlers,
              void *context);

const char *xml_attribute(const char **attributes, const char *name, const char *otherwise);
