#include "shared/config/listing.h"

#include "shared/base/memory.h"
#include "shared/config/escapes.h"
#include "shared/config/lines.h"

#include <stdarg.h>
#include <string.h>

struct entry {
    char *block;
    char *text;
    char *hidden_text; /* NULL unless the line has a key */
    unsigned depth;
    bool needs_restart, is_port;
    bool closes_block;
    bool is_setting; /* unlike the opening of a block that always exists */
};

struct listing {
    struct entry *entries;
    size_t count;
    size_t capacity;
    const char *block;
    unsigned depth;
};

static struct entry *add_entry(const struct view *view, char *text)
{
    struct listing *listing = view->listing;
    struct entry entry = {
        .block = xstrdup(listing->block),
        .text = text,
        .depth = listing->depth,
        .is_setting = true,
        .needs_restart = view->line->flags & LINE_RESTART,
        .is_port = view->line->flags & LINE_PORT,
    };
    APPEND(listing->entries, listing->count, listing->capacity, entry);
    return &listing->entries[listing->count - 1];
}

static void free_entry(struct entry *entry)
{
    free(entry->block);
    free(entry->text);
    free(entry->hidden_text);
}

void view_print(const struct view *view, const char *format, ...)
{
    char text[2 * CONFIG_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    add_entry(view, xstrdup(text));
}

void view_print_secret(const struct view *view, const char *before, const char *secret,
                       const char *after)
{
    add_entry(view, xasprintf("%s%s%s", before, secret, after))->hidden_text =
        xasprintf("%s%s%s", before, CONFIG_HIDDEN_KEY, after);
}

static void list_field(struct view view, const char *initial)
{
    if ((view.line->flags & LINE_OWN_DEFAULT) || memcmp(view.field, initial, view.line->size) != 0)
        view.line->print(&view);
}

static void list_lines(struct listing *listing, enum block_kind block, const void *object)
{
    for (const struct config_line *line = config_blocks[block].lines; line->syntax; line++) {
        if (!line->print)
            continue;
        const char *field = (const char *)object + line->offset;
        const char *initial = (const char *)config_blocks[block].defaults + line->offset;
        const char *level_2_field = field + line->level_stride;
        if (memcmp(field, level_2_field, line->size) == 0 &&
            !strstr(line->syntax, "<level-1|level-2>")) {
            list_field((struct view){listing, line, field, ""}, initial);
        } else {
            list_field((struct view){listing, line, field, " level-1"}, initial);
            list_field((struct view){listing, line, level_2_field, " level-2"}, initial);
        }
    }
}

void view_print_block(const struct view *view, enum block_kind block, const char *name,
                      const void *object)
{
    struct listing *listing = view->listing;
    const char *outer = listing->block;
    char *opening =
        xasprintf("%s%s%s", config_blocks[block].opening, name ? " " : "", name ? name : "");
    char *inner = xasprintf("%s%s%s", outer, *outer ? " / " : "", opening);
    add_entry(view, opening)->is_setting = name != NULL;
    size_t count = listing->count;

    listing->block = inner;
    listing->depth++;
    list_lines(listing, block, object);
    listing->depth--;
    listing->block = outer;
    free(inner);

    if (!name && listing->count == count)
        free_entry(&listing->entries[--listing->count]);
    else
        add_entry(view, xstrdup("exit"))->closes_block = true;
}

static struct listing list_config(const struct config *config)
{
    struct listing listing = {.block = ""};
    list_lines(&listing, BLOCK_TOP, config);
    return listing;
}

static void free_listing(struct listing *listing)
{
    for (size_t i = 0; i < listing->count; i++)
        free_entry(&listing->entries[i]);
    free(listing->entries);
}

static const char *shown_text(const struct entry *entry)
{
    return entry->hidden_text ? entry->hidden_text : entry->text;
}

void config_print(const struct config *config, bool show_keys, FILE *out)
{
    struct listing listing = list_config(config);
    fprintf(out, "spate format %d\n", CONFIG_VERSION);
    bool escapes = false;
    for (size_t i = 0; i < listing.count; i++)
        escapes |= escapes_are_needed(show_keys ? listing.entries[i].text
                                                : shown_text(&listing.entries[i]));
    if (escapes)
        fputs(ESCAPES_LINE "\n", out);
    for (size_t i = 0; i < listing.count; i++) {
        const struct entry *entry = &listing.entries[i];
        const char *text = show_keys ? entry->text : shown_text(entry);
        fprintf(out, "%*s", (int)entry->depth, "");
        if (escapes)
            escapes_write(out, text);
        else
            fputs(text, out);
        fputc('\n', out);
        if (entry->closes_block && entry->depth == 0)
            fputs("!\n", out);
    }
    free_listing(&listing);
}

char *config_text(const struct config *config, bool show_keys)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    if (!out)
        abort();
    config_print(config, show_keys, out);
    fclose(out);
    return text;
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;
    int order = strcmp(a->block, b->block);
    return order ? order : strcmp(a->text, b->text);
}

static size_t report_missing(const struct listing *from, const struct listing *in, bool added,
                             void (*report)(void *, const struct config_change *), void *context)
{
    struct entry *sorted = xcalloc(in->count + 1, sizeof(*sorted));
    for (size_t i = 0; i < in->count; i++)
        sorted[i] = in->entries[i];
    qsort(sorted, in->count, sizeof(*sorted), compare_entries);
    size_t changes = 0;
    for (size_t i = 0; i < from->count; i++) {
        const struct entry *entry = &from->entries[i];
        if (!entry->is_setting || entry->closes_block ||
            bsearch(entry, sorted, in->count, sizeof(*sorted), compare_entries))
            continue;
        if (report)
            report(context, &(struct config_change){added, entry->needs_restart, entry->block,
                                                    shown_text(entry), entry->is_port});
        changes++;
    }
    free(sorted);
    return changes;
}

size_t config_compare(const struct config *before, const struct config *after,
                      void (*report)(void *context, const struct config_change *change),
                      void *context)
{
    struct listing old = list_config(before);
    struct listing new = list_config(after);
    size_t changes = report_missing(&old, &new, false, report, context);
    changes += report_missing(&new, &old, true, report, context);
    free_listing(&old);
    free_listing(&new);
    return changes;
}

static void keep_settings(struct config *config, const struct config *running, unsigned flag)
{
    for (const struct config_line *line = dataplane_lines; line->syntax; line++) {
        if (line->flags & flag)
            memcpy((char *)config + line->offset, (const char *)running + line->offset, line->size);
    }
    config_keep_ports(config, running);
}

void config_keep_ports(struct config *config, const struct config *running)
{
    for (size_t i = 0; i < config->interface_count; i++)
        memset(&config->interfaces[i].port, 0, sizeof(struct config_port));
    for (size_t i = 0; i < running->interface_count; i++) {
        const struct config_interface *interface = &running->interfaces[i];
        if (interface->port.kind != CONFIG_PORT_NONE)
            memcpy(&config_add_interface(config, interface->name)->port, &interface->port,
                   sizeof(interface->port));
    }
}

static bool has_ports_of(const struct config *config, const struct config *other)
{
    for (size_t i = 0; i < other->interface_count; i++) {
        const struct config_interface *interface = &other->interfaces[i];
        if (interface->port.kind != CONFIG_PORT_NONE &&
            !config_has_port(config, interface->name, &interface->port))
            return false;
    }
    return true;
}

bool config_has_port(const struct config *config, const char *name, const struct config_port *port)
{
    const struct config_interface *interface = config_find_interface(config, name);
    return interface && memcmp(&interface->port, port, sizeof(*port)) == 0;
}

bool config_has_same_ports(const struct config *a, const struct config *b)
{
    return has_ports_of(a, b) && has_ports_of(b, a);
}

void config_keep_fixed_settings(struct config *config, const struct config *running)
{
    keep_settings(config, running, LINE_RESTART);
}

void config_keep_forwarder_settings(struct config *config, const struct config *running)
{
    keep_settings(config, running, LINE_DPDK);
    config->dataplane.punt_rate = running->dataplane.punt_rate; /* which XDP has too */
}

struct config *config_fixed_settings(const struct config *config)
{
    struct config *fixed = config_create();
    config_keep_fixed_settings(fixed, config);
    return fixed;
}
