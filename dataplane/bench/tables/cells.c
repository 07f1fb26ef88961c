#include "dataplane/bench/tables/cells.h"

#include "dataplane/bench/tables/route.h"
#include "shared/base/text.h"

#include <string.h>

void cells_split_words(struct cells *cells, const char *line, const char *separators)
{
    cells->count = 0;
    while (*(line += strspn(line, separators)) && cells->count < MAX_CELLS) {
        size_t length = strcspn(line, separators);
        cells->at[cells->count++] = (struct cell){line, length};
        line += length;
    }
}

static struct cell trimmed(const char *start, const char *end)
{
    while (start < end && strchr(" \t\"'", *start))
        start++;
    while (end > start && strchr(" \t\"'", end[-1]))
        end--;
    return (struct cell){start, (size_t)(end - start)};
}

void cells_split_columns(struct cells *cells, const char *line, char separator)
{
    bool aligned = separator == CELLS_ALIGNED;
    bool quoted = false;
    cells->count = 0;
    for (const char *at = line; cells->count < MAX_CELLS; at++) {
        quoted ^= *at == '"' && !aligned;
        if (*at && (quoted || (aligned ? at[0] != ' ' || at[1] != ' ' : *at != separator)))
            continue;
        cells->at[cells->count++] = trimmed(line, at);
        if (!*at)
            return;
        at += aligned ? strspn(at, " ") - 1 : 0;
        line = at + 1;
    }
}

bool cell_is(struct cell cell, const char *word)
{
    return strncmp(cell.text, word, cell.length) == 0 && !word[cell.length];
}

bool cell_is_in(struct cell cell, const char *const *list)
{
    while (*list && !cell_is(cell, *list))
        list++;
    return *list != NULL;
}

/* Empty if it is too long for a prefix. */
static struct address_text text_of(struct cell cell)
{
    struct address_text copy = {""};
    if (cell.length < sizeof(copy.text))
        memcpy(copy.text, cell.text, cell.length);
    return copy;
}

bool cell_to_address(struct cell cell, struct ip_address *address)
{
    return ip_address_parse(text_of(cell).text, address);
}

bool cell_to_prefix(struct cell cell, struct ip_prefix *prefix)
{
    const char *slash = memchr(cell.text, '/', cell.length);
    size_t before = slash ? (size_t)(slash - cell.text) : 0;
    return slash && (ip_prefix_parse(text_of(cell).text, prefix) ||
                     cells_to_prefix((struct cell){cell.text, before},
                                     (struct cell){slash + 1, cell.length - before - 1}, prefix));
}

bool cell_to_destination(struct cell cell, struct ip_prefix *prefix)
{
    *prefix = (struct ip_prefix){.address.family = IP_V4};
    if (cell_is(cell, "default") || cell_to_prefix(cell, prefix))
        return true;
    if (!cell_to_address(cell, &prefix->address))
        return false;
    prefix->length = (uint8_t)ip_family_bits(prefix->address.family);
    return true;
}

bool cells_to_prefix(struct cell address, struct cell length, struct ip_prefix *prefix)
{
    if (!cell_to_address(address, &prefix->address))
        return false;
    struct address_text text = text_of(length);
    /* pandas writes a column with a gap in it as 24.0. */
    if (length.length > 2 && length.length < sizeof("128.0") &&
        !strcmp(text.text + length.length - 2, ".0"))
        text.text[length.length - 2] = '\0';
    uint64_t number;
    if (text_to_number(text.text + (*text.text == '/'), 0, ip_family_bits(prefix->address.family),
                       &number)) {
        prefix->length = (uint8_t)number;
        return true;
    }
    /* A gateway of 0.0.0.0, or the end of a range, looks like a mask, but leaves host bits. */
    struct ip_address mask;
    if (!ip_address_parse(text.text, &mask) || mask.family != IP_V4 ||
        prefix->address.family != IP_V4)
        return false;
    uint32_t hosts = ~bench_ipv4(&mask);
    prefix->length = (uint8_t)(32 - __builtin_popcount(hosts));
    return !(hosts & (hosts + 1)) && !(bench_ipv4(&prefix->address) & hosts);
}
