#include "control/tools/diagnose/interfaces.h"

#include <string.h>

#include "control/api/client.h"

json_t *interfaces_fetch(const char *run_directory)
{
    struct error error;
    return api_query(run_directory, "show interfaces", NULL, &error);
}

static bool has_text(const json_t *row, const char *key, const char *text)
{
    const char *own = json_string_value(json_object_get(row, key));
    return own && strcmp(own, text) == 0;
}

uint32_t interfaces_index(const json_t *interfaces, const char *name)
{
    size_t index;
    json_t *row;
    json_array_foreach(json_object_get(interfaces, "interfaces"), index, row) {
        if (has_text(row, "name", name))
            return json_integer_value(json_object_get(row, "ifindex"));
    }
    return 0;
}

json_t *interfaces_name(const json_t *interfaces, uint32_t ifindex)
{
    size_t index;
    json_t *row;
    json_array_foreach(json_object_get(interfaces, "interfaces"), index, row) {
        if (json_integer_value(json_object_get(row, "ifindex")) == ifindex)
            return json_incref(json_object_get(row, "name"));
    }
    return json_sprintf("ifindex %u", ifindex);
}

json_t *interfaces_diversion(const json_t *interfaces, const char *name, enum ip_family family,
                             const char *direction)
{
    size_t index;
    size_t place;
    json_t *interface;
    json_t *row;
    json_array_foreach(json_object_get(interfaces, "interfaces"), index, interface) {
        json_array_foreach(json_object_get(interface, "diversions"), place, row) {
            if ((!name || has_text(row, "interface", name)) &&
                has_text(row, "direction", direction) &&
                has_text(row, "family", family == IP_V4 ? "ipv4" : "ipv6"))
                return json_incref(json_object_get(row, "text"));
        }
    }
    return NULL;
}
