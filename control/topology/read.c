/* Gets a topology's bytes, tells its format from them, and calls that format's reader. */
#include "control/topology/formats.h"

#include "shared/base/memory.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#define MAX_FILES 100000

/* The files of a topology, which share one limit on their size. */
struct inputs {
    struct input *items;
    size_t count, capacity;
    size_t bytes;
};

static bool read_sheet(struct draft *draft, const struct sheet *sheet)
{
    struct matrix_shape shape;
    if (repetita_recognise(sheet))
        return repetita_read(draft, sheet);
    if (dimacs_recognise(sheet))
        return dimacs_read(draft, sheet);
    if (pajek_recognise(sheet))
        return pajek_read(draft, sheet);
    if (adjacency_recognise(sheet, draft->file))
        return adjacency_read(draft, sheet);
    if (matrix_find(sheet, &shape))
        return matrix_read(draft, sheet, shape);
    if (per_router_recognise(sheet))
        return draft_fail(draft, "this file describes one router; give the folder that holds all");
    return edge_list_read(draft, sheet);
}

static bool read_file(struct draft *draft, struct input *input)
{
    if (!input_decode_text(input, draft->error))
        return false;
    const char *start = input->bytes + strspn(input->bytes, " \t\n");
    bool is_xml = start[0] == '<' && (start[1] == '?' || start[1] == '!' ||
                                      strstr(start, "graphml") || strstr(start, "xmlns"));
    if (is_xml)
        return graphml_read(draft, input);
    if (*start == '{')
        return native_read(draft, input);
    if (gml_recognise(input->bytes))
        return gml_read(draft, input->bytes);
    if (networkx_recognise(input->bytes))
        return networkx_read(draft, input);

    struct sheet sheet;
    bool read = sheet_read(&sheet, input, draft) && read_sheet(draft, &sheet);
    sheet_free(&sheet);
    return read;
}

/* What editors, file managers and authors leave in a folder. */
static bool is_clutter(const char *path)
{
    static const char *const names[] = {"Thumbs.db", "desktop.ini", "LICENSE", NULL};
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    return !*name || *name == '.' || name[strlen(name) - 1] == '~' ||
           strncasecmp(name, "README", strlen("README")) == 0 || is_one_of(name, names);
}

/* Reads from the disk if the file has no bytes. */
static bool add_input(struct draft *draft, struct inputs *inputs, const struct topology_file *file)
{
    if (inputs->count == MAX_FILES)
        return draft_fail(draft, "there are more files than the limit of %d", MAX_FILES);
    struct input input;
    if (file->bytes ? !input_from_bytes(&input, file->name, file->bytes, file->length,
                                        TOPOLOGY_MAX_BYTES, draft->error)
                    : !input_read(&input, file->name, TOPOLOGY_MAX_BYTES, draft->error))
        return false;
    /* Many small files should not each keep a large buffer. */
    input.bytes = xreallocarray(input.bytes, input.length + 1, 1);
    input.name = xstrdup(file->name);
    APPEND(inputs->items, inputs->count, inputs->capacity, input);
    inputs->bytes += input.length;
    return inputs->bytes <= TOPOLOGY_MAX_BYTES ||
           draft_fail(draft, "the files are larger than the limit of %zu MiB",
                      TOPOLOGY_MAX_BYTES >> 20);
}

static bool add_folder(struct draft *draft, struct inputs *inputs, const char *folder)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, versionsort);
    if (count < 0)
        return draft_fail(draft, "%s", strerror(errno));
    const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
    bool added = true;
    for (int i = 0; i < count; i++) {
        char *path = xasprintf("%s%s%s", folder, slash, entries[i]->d_name);
        struct stat status;
        if (added && !is_clutter(path) && stat(path, &status) == 0 && S_ISREG(status.st_mode))
            added = add_input(draft, inputs, &(struct topology_file){.name = path});
        free(path);
        free(entries[i]);
    }
    free(entries);
    return added;
}

static struct topology *finish(struct draft *draft, struct inputs *inputs, bool loaded, bool folder)
{
    bool read = loaded && (folder ? per_router_read(draft, inputs->items, inputs->count)
                                  : read_file(draft, inputs->items));
    for (size_t i = 0; i < inputs->count; i++) {
        free((char *)inputs->items[i].name);
        input_free(&inputs->items[i]);
    }
    free(inputs->items);
    return draft_finish(draft, read);
}

struct topology *topology_read_weighted(const char *path, const char *attribute,
                                        struct error *error)
{
    struct draft draft;
    draft_start(&draft, path, error);
    draft.weight_attribute = attribute;
    struct inputs inputs = {0};
    struct stat status;
    bool folder = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    bool loaded = folder ? add_folder(&draft, &inputs, path)
                         : add_input(&draft, &inputs, &(struct topology_file){.name = path});
    return finish(&draft, &inputs, loaded, folder);
}

struct topology *topology_read(const char *path, struct error *error)
{
    return topology_read_weighted(path, NULL, error);
}

struct topology *topology_parse(const struct topology_file *files, size_t count,
                                struct error *error)
{
    return topology_parse_weighted(files, count, NULL, error);
}

struct topology *topology_parse_weighted(const struct topology_file *files, size_t count,
                                         const char *attribute, struct error *error)
{
    bool folder = count != 1;
    struct draft draft;
    draft_start(&draft, folder ? "the folder" : files->name, error);
    draft.weight_attribute = attribute;
    struct inputs inputs = {0};
    bool loaded = true;
    for (size_t i = 0; loaded && i < count; i++) {
        struct topology_file file = {files[i].name, files[i].bytes ? files[i].bytes : "",
                                     files[i].length};
        loaded = (folder && is_clutter(file.name)) || add_input(&draft, &inputs, &file);
    }
    return finish(&draft, &inputs, loaded, folder);
}
