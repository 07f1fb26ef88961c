/* Characters that a terminal would act on, in a file that is safe to look at.
 *
 * After the line "spate escapes", \xNN stands for a byte of such a character, or for a backslash.
 * Without that line a backslash is plain text, as it is to FRR. Pure functions. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#define ESCAPES_LINE "spate escapes"

bool escapes_are_needed(const char *text);
void escapes_write(FILE *out, const char *text);
/* In place. NULL if it succeeds, or else the escape that stands for nothing that a line may hold.
 */
const char *escapes_undo(char *text);
