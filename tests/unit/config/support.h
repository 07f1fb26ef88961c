#pragma once

#include "shared/base/memory.h"
#include "shared/config/listing.h"
#include "tests/unit/unit.h"

#include <string.h>

#define SAMPLES "tests/fuzz/config/seeds/config/"
#define ROUTER "router isis A\n net 49.0001.0000.0000.0001.00\n"

/* Fails the test if the text is refused. */
struct config *parsed(const char *text);
/* Whichever engine it names, and whichever this build has. */
struct config *parsed_file(const char *path);
/* What parsing the text, as the file "f", reports. The caller frees these two. */
char *messages_for(const char *text, bool expect_valid);
char *printed(const struct config *config, bool show_keys);
