#include "control/tools/topology/attribute_values.h"

#include "control/tools/topology/sheet.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <string.h>

#define GROUP_SEPARATORS ",;|[]{}()'\"\n"

/* "101 102" is two groups, and "north duct 2" is one. */
static bool lists_codes(const char *text)
{
    for (size_t length; *(text += strspn(text, " ")); text += length) {
        length = strcspn(text, " ");
        if (strcspn(text, "0123456789-_") >= length)
            return false;
    }
    return true;
}

bool groups_read(struct draft *draft, struct link_traits *traits, char *text)
{
    for (char *item; (item = strsep(&text, GROUP_SEPARATORS));) {
        const char *separators = lists_codes(item) ? " " : "";
        for (char *name; (name = strsep(&item, separators));) {
            name = text_trim(name);
            if (!cell_is_no_link(name) && !draft_group(draft, traits, name))
                return false;
        }
    }
    return true;
}

uint8_t levels_read(const char *text)
{
    static const char *const fillers[] = {"level", "only", ".0", "l", "-", "/", " ", "_", ",", "+"};
    uint8_t levels = 0;
    if (strcasecmp(text, "both") == 0)
        return TOPOLOGY_BOTH_LEVELS;
    while (*text) {
        size_t i = 0;
        while (i < COUNT_OF(fillers) && strncasecmp(text, fillers[i], strlen(fillers[i])) != 0)
            i++;
        if (i < COUNT_OF(fillers))
            text += strlen(fillers[i]);
        else if ((*text == '1' || *text == '2') && levels < *text - '0')
            levels |= (uint8_t)(*text++ - '0');
        else
            return 0;
    }
    return levels;
}
