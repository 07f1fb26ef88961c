/* Any text can be added to a lab's routers. In any file that loads, a metric can be set, and that
 * changes no other setting. */
#include "control/tools/lab/configure.h"
#include "control/tools/lab/edit.h"
#include "control/tools/lab/process.h"
#include "control/tools/lab/segments.h"
#include "control/tools/lab/settings.h"
#include "control/tools/topology/read/read.h"
#include "shared/base/memory.h"
#include "shared/config/listing.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void add_to_lab(const char *text)
{
    static const char links[] = "a b 1\na lan:x 2\nb lan:x 3\nc lan:x 4\n";
    struct error error;
    struct lab lab = {.lock = -1};
    struct topology_file file = {"links", links, strlen(links)};
    if (!lab_adopt(&lab, topology_parse(&file, 1, &error), LAB_KERNEL, &error) ||
        !segments_choose_unit(&lab, &error))
        abort();
    struct additions additions = {0};
    if (additions_add_line(&additions, &lab, ADD_AT_TOP, text, &error))
        free(configure_text(&lab, &additions, 0, NULL));
    additions_free(&additions);
    lab_close(&lab);
}

static struct config *parse_strictly(const char *text)
{
    struct batch errors;
    batch_open(&errors);
    struct config *config = config_parse("edited", text, errors.lines);
    free(batch_close(&errors));
    return config;
}

static void no_change_expected(void *edited, const struct config_change *change)
{
    fprintf(stderr, "\"%s\" under \"%s\" is not as expected in:\n%s", change->line, change->block,
            (const char *)edited);
    abort();
}

static void set_metric(const char *text)
{
    const uint32_t metrics[CONFIG_LEVELS] = {41, 41 + strlen(text) % 2};
    char *edited = edit_metric(text, "to-b", metrics);
    struct config *expected = parse_strictly(text);
    if (expected) {
        struct config *found = parse_strictly(edited);
        if (!found)
            no_change_expected(edited, &(struct config_change){.block = "", .line = "an error"});
        for (enum config_level level = 0; level < CONFIG_LEVELS; level++)
            config_add_interface(expected, "to-b")->isis.level[level].metric = metrics[level];
        config_compare(expected, found, no_change_expected, edited);
        config_free(found);
    }
    config_free(expected);
    free(edited);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = xcalloc(size + 1, 1);
    memcpy(text, data, size);
    add_to_lab(text);
    set_metric(text);
    free(edit_overload(text, size % 2));
    config_free(settings_parse(text));
    free(text);
    return 0;
}
