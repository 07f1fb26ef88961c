#include "control/tools/web/request.h"

#include "control/tools/topology/read/read.h"
#include "shared/base/memory.h"

#include <openssl/evp.h>
#include <string.h>

const char *request_text(const json_t *request, const char *name)
{
    const char *text = json_string_value(json_object_get(request, name));
    return text ? text : "";
}

const char *request_item(const json_t *request, const char *name, size_t position)
{
    return json_string_value(json_array_get(json_object_get(request, name), position));
}

bool request_option(const json_t *request, const char *name, const char **text, struct error *error)
{
    const json_t *value = json_object_get(request, name);
    if (!value || json_is_null(value))
        return true;
    if (!json_is_string(value))
        return error_set(error, "the request's \"%s\" must be a string", name);
    if (json_string_length(value))
        *text = json_string_value(value);
    return true;
}

bool request_count(const json_t *request, const char *name, size_t most, size_t *count,
                   struct error *error)
{
    const json_t *value = json_object_get(request, name);
    if (!value || json_is_null(value))
        return true;
    if (!json_is_integer(value) || (uint64_t)json_integer_value(value) > most)
        return error_set(error, "the request's \"%s\" must be a whole number from 0 to %zu", name,
                         most);
    *count = (size_t)json_integer_value(value);
    return true;
}

bool request_file(const json_t *item, struct topology_file *file, struct error *error)
{
    const char *encoded = request_text(item, "base64");
    size_t length = strlen(encoded);
    unsigned char *bytes = xmalloc(length + 1);
    *file = (struct topology_file){.name = request_text(item, "name"), .bytes = bytes};
    int decoded = EVP_DecodeBlock(bytes, (const unsigned char *)encoded, (int)length);
    for (; length && encoded[length - 1] == '='; length--)
        decoded--;
    file->length = (size_t)decoded;
    return decoded >= 0 || error_set(error, "a file is not in base64");
}

struct topology *within_map_limits(struct topology *topology, struct error *error)
{
    if (!topology ||
        (topology->router_count <= MAP_MAX_ROUTERS && topology->link_count <= MAP_MAX_LINKS))
        return topology;
    error_format(error,
                 "the map shows up to %d routers and %d links, and this network has %zu and %zu; "
                 "`spate sim` takes larger ones",
                 MAP_MAX_ROUTERS, MAP_MAX_LINKS, topology->router_count, topology->link_count);
    topology_free(topology);
    return NULL;
}

struct topology *request_topology(const json_t *request, const char *name, struct error *error)
{
    return within_map_limits(topology_from_json(json_object_get(request, name), name, error),
                             error);
}
