#include "dataplane/bench/tables/reader.h"

#include "dataplane/bench/tables/cells.h"
#include "shared/base/random.h"
#include "shared/base/text.h"

#include <string.h>

#define MRT_HEADER_BYTES 12
#define MAX_EXAMPLES 5

uint8_t bench_next_hop_for(const void *label, size_t length)
{
    struct random mixer = {length};
    for (size_t i = 0; i < length; i++)
        mixer.state = random_next(&mixer) ^ ((const uint8_t *)label)[i];
    return 1 + random_below(&mixer, BENCH_NEXT_HOPS);
}

bool table_add(struct table_reader *reader, const struct table_entry *entry)
{
    struct ip_prefix network = ip_prefix_network(&entry->prefix);
    if (reader->routes->count == TABLE_MAX_PREFIXES && !table_find(reader->routes, &network))
        return error_set(reader->error, "%s: there are more prefixes than the limit of %d",
                         reader->stream.name, TABLE_MAX_PREFIXES);
    bool added;
    struct bench_route *route = table_insert(reader->routes, &network, &added);
    if (added || !entry->first_counts)
        route->next_hop = entry->label_length
                              ? bench_next_hop_for(entry->label, entry->label_length)
                              : bench_next_hop_for(&network, sizeof(network));
    reader->route_count++;
    reader->repeats[network.address.family] += !added && !entry->first_counts;
    reader->host_bits[network.address.family] +=
        memcmp(&network, &entry->prefix, sizeof(network)) != 0;
    return true;
}

void table_label(struct table_entry *entry, const char *text, size_t length)
{
    for (size_t i = 0; i < length && entry->label_length < TABLE_MAX_LABEL; i++)
        if (!strchr(ANY_SEPARATOR, text[i]))
            entry->label[entry->label_length++] = text[i];
}

void table_skip(struct table_reader *reader, unsigned line, const char *text, const char *reason)
{
    if (reader->skipped++ >= MAX_EXAMPLES)
        return;
    char shown[TABLE_SHOWN_BYTES];
    text_printable(shown, sizeof(shown), text, strlen(text));
    json_int_t place = line ? line : (json_int_t)reader->stream.offset;
    json_array_append_new(reader->examples, json_pack("{sI ss ss}", line ? "line" : "offset", place,
                                                      "text", shown, "reason", reason));
}

bool table_refuse(struct table_reader *reader, unsigned line, const char *text, size_t length,
                  const char *reason)
{
    char shown[TABLE_SHOWN_BYTES];
    return error_set(reader->error, "%s:%u: \"%s\" %s", reader->stream.name, line,
                     text_printable(shown, sizeof(shown), text, length), reason);
}

static bool read_any(struct table_reader *reader)
{
    const char *start;
    size_t length;
    if (!stream_peek(&reader->stream, MRT_HEADER_BYTES, &start, &length, reader->error))
        return false;
    if (table_is_mrt(start, length))
        return table_read_mrt(reader);
    return stream_peek_text(&reader->stream, &start, reader->error) &&
           (table_is_json(start) ? table_read_json(reader) : table_read_text(reader));
}

static json_t *by_family(const size_t counts[IP_FAMILIES])
{
    return json_pack("{sI sI}", ip_family_name(IP_V4), (json_int_t)counts[IP_V4],
                     ip_family_name(IP_V6), (json_int_t)counts[IP_V6]);
}

json_t *table_read(struct source *source, const char *name, struct table *routes,
                   struct error *error)
{
    char shown[sizeof(error->text) / 2];
    text_printable(shown, sizeof(shown), name, strlen(name));
    struct table_reader reader = {stream_start(source, shown), error, routes,
                                  .examples = json_array()};
    size_t before = routes->count;
    bool read = read_any(&reader);
    stream_close(&reader.stream);
    if (read && !reader.route_count)
        read = error_set(error, "%s: there is no prefix in it; each line should be \"%s\"", shown,
                         "PREFIX [LABEL]");
    json_t *summary =
        read ? json_pack("{ss ss sI sI so so sI sO}", "file", shown, "format", reader.format,
                         "routes", (json_int_t)reader.route_count, "prefixes",
                         (json_int_t)(routes->count - before), "repeats", by_family(reader.repeats),
                         "host_bits", by_family(reader.host_bits), "skipped_lines",
                         (json_int_t)reader.skipped, "skipped", reader.examples)
             : NULL;
    json_decref(reader.examples);
    return summary;
}
