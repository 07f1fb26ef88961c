#include "control/linux/survey/cause.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "shared/base/text.h"

static const struct {
    const char *name;
    bool bypassable;
} kinds[] = {[CAUSE_NONE] = {"none", false},
#define X(constant, name, bypassable) [CAUSE_##constant] = {name, bypassable},
             CAUSE_KINDS(X)
#undef X
};

struct cause cause_make(enum cause_kind kind, const char *format, ...)
{
    struct cause cause = {.kind = kind};
    char raw[sizeof cause.text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_printable(cause.text, sizeof cause.text, raw, strlen(raw));
    return cause;
}

bool cause_is_bypassable(const struct cause *cause)
{
    return kinds[cause->kind].bypassable;
}

void cause_offer(struct cause *kept, const struct cause *offered)
{
    if (offered->kind &&
        (!kept->kind || (cause_is_bypassable(kept) && !cause_is_bypassable(offered))))
        *kept = *offered;
}

static json_t *cause_row(const struct surveyed_port *port, enum ip_family family,
                         enum direction direction, bool bypassing)
{
    static const char *const extents[DIRECTIONS][IP_FAMILIES + 1] = {
        [DIRECTION_IN] = {" (IPv4)", " (IPv6)", ""},
        [DIRECTION_OUT] = {" (outgoing IPv4)", " (outgoing IPv6)", " (outgoing)"},
    };
    const struct cause *cause = &port->causes[family][direction];
    bool shared = !strcmp(port->causes[IP_V4][direction].text, port->causes[IP_V6][direction].text);
    bool bypassed = bypassing && cause_is_bypassable(cause);
    char name[4 * IF_NAMESIZE + 1];
    text_printable(name, sizeof name, port->name, strlen(port->name));
    json_t *text = json_sprintf(
        "%s: %s %s%s", name, bypassed ? "the fast path bypasses" : "forwarded by Linux, because of",
        cause->text, extents[direction][shared ? IP_FAMILIES : family]);
    return json_pack("{ss ss ss ss ss sb so}", "interface", name, "family",
                     family == IP_V4 ? "ipv4" : "ipv6", "direction",
                     direction == DIRECTION_IN ? "in" : "out", "kind", kinds[cause->kind].name,
                     "cause", cause->text, "active", !bypassed, "text", text);
}

void cause_rows(const struct surveyed_port *port, bool bypassing, json_t *rows)
{
    for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
        for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
            if (port->causes[family][direction].kind)
                json_array_append_new(rows, cause_row(port, family, direction, bypassing));
        }
    }
}

const char *cause_row_sentence(const json_t *rows, size_t index)
{
    const json_t *text = json_object_get(json_array_get(rows, index), "text");
    bool said = index && json_equal(text, json_object_get(json_array_get(rows, index - 1), "text"));
    return said ? NULL : json_string_value(text);
}
