/* The page's calls. The input is the call's name, a newline and the request. */
#include "control/tools/web/site.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    char name[32] = "";
    const uint8_t *newline = memchr(bytes, '\n', length < sizeof(name) ? length : sizeof(name));
    if (!newline)
        return 0;
    size_t used = (size_t)(newline - bytes) + 1;
    memcpy(name, bytes, used - 1);
    const struct site_entry *entry = site_find_call(name);
    if (!entry || entry->asks_router)
        return 0;

    struct error error = {""};
    json_t *answer =
        site_answer(&(struct site){0}, entry, (const char *)bytes + used, length - used, &error);
    /* A refusal has a reason, and an answer can be sent. */
    if (answer ? !json_dumpb(answer, NULL, 0, JSON_COMPACT) : !*error.text)
        abort();
    json_decref(answer);
    return 0;
}
