#include "control/tools/topology/volume.h"

#include "control/tools/topology/cost.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_DIGITS 63

/* How many bits a second the unit is; 0 if it is none. */
static double unit_size(const char *unit)
{
    static const char prefixes[] = "KMGTP";
    static const char *const bits[] = {"",       "b", "bps", "b/s", "bit", "bits", "bit/s",
                                       "bits/s", "e", "be",  "ig",  "ige", NULL};

    const char *prefix = strchr(prefixes, toupper((unsigned char)*unit));
    double size = prefix ? pow(1000, (double)(prefix - prefixes + 1)) : 1;
    unit += prefix != NULL;
    if (strcmp(unit, "B/s") == 0)
        return 8 * size;
    for (size_t i = 0; bits[i]; i++)
        if (strcasecmp(unit, bits[i]) == 0 && (prefix || tolower((unsigned char)*unit) == 'b'))
            return size;
    return 0;
}

/* Leaves digits as strtod() takes them: one comma is a decimal point, unless there is a point. */
static void remove_commas(char *digits)
{
    char *comma = strchr(digits, ',');
    if (comma && comma == strrchr(digits, ',') && !strchr(digits, '.'))
        *comma = '.';
    while ((comma = strchr(digits, ',')) && strspn(comma + 1, "0123456789") == 3)
        memmove(comma, comma + 1, strlen(comma));
}

static bool refuse(const char *text, const char *reason, struct error *error)
{
    char shown[64];
    return error_set(error, "\"%s\" %s", text_printable(shown, sizeof(shown), text, strlen(text)),
                     reason);
}

bool volume_parse(const char *text, double *volume, bool *has_unit, struct error *error)
{
    size_t length = strspn(text, "0123456789.,");
    if (length && tolower((unsigned char)text[length]) == 'e')
        length += 1 + strspn(text + length + 1, "+-0123456789");
    char digits[MAX_DIGITS + 1] = "";
    if (length <= MAX_DIGITS)
        memcpy(digits, text, length);
    if (cost_is_ambiguous(digits))
        return refuse(text, "has a comma that may mark thousands or decimals", error);
    remove_commas(digits);

    char *end;
    const char *unit = text + length + strspn(text + length, " ");
    double size = *unit ? unit_size(unit) : 1;
    *volume = strtod(digits, &end) * size;
    if (end == digits || *end || size == 0)
        return refuse(text, *text == '-' ? "is negative" : "is not an amount, such as 2500 or 10G",
                      error);
    if (*volume > VOLUME_MAX)
        return refuse(text, "is above the limit of 1e24", error);
    if (has_unit)
        *has_unit = *unit != '\0';
    return true;
}
