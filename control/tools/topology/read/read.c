#include "control/tools/topology/read/read.h"

#include "control/tools/topology/columns.h"
#include "control/tools/topology/foreign.h"
#include "control/tools/topology/formats.h"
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

static bool decode(struct draft *draft, struct input *input)
{
    const char *binary = foreign_binary(input->bytes, input->length);
    if (binary)
        return foreign_refuse(draft, binary);
    if (input_decode_text(input, draft->error))
        return true;
    const char *text = draft->error->text;
    const char *cause = strrchr(text, ':');
    size_t name_length = strlen(input->name);
    if (!cause || !strstr(cause, "not text") || strlen(text) <= name_length)
        return false;
    draft->line = (unsigned)strtoul(text + name_length + 1, NULL, 10);
    return foreign_refuse(draft, cause + strlen(": "));
}

/* A router's name may look like a tag, but a table does not end with one. */
static bool is_xml(const char *start)
{
    if (start[0] != '<')
        return false;
    const char *end = start + strlen(start);
    while (strchr(" \t\n", end[-1]))
        end--;
    return start[1] == '?' || start[1] == '!' || strstr(start, "graphml") ||
           strstr(start, "xmlns") || (end[-1] == '>' && (strstr(start, "</") || end[-2] == '/'));
}

/* JSON is YAML too, and only others' networks have "nodes". */
static bool is_others_json(const char *start)
{
    return strstr(start, "\"nodes\"") && !strstr(start, "\"spate-topology\"");
}

static bool read_table(struct draft *draft, struct input *input, struct text_kind kind)
{
    struct sheet sheet;
    struct columns columns;
    bool read = sheet_read(&sheet, input, draft);
    /* A header that names both ends settles it, whatever else the lines hold. */
    if (read && (kind.foreign || !kind.is_table) && columns_find(&sheet, &columns) != NO_COLUMN)
        kind = (struct text_kind){.is_table = true};
    read = read && !kind.foreign && read_sheet(draft, &sheet);
    sheet_free(&sheet);
    if (read || (!kind.foreign && (kind.is_table || strstr(draft->error->text, "than the limit"))))
        return read;
    draft->line = 0;
    return foreign_refuse(draft,
                          kind.foreign ? kind.foreign : "its lines are neither links nor costs");
}

/* A matrix as Python, NumPy or JSON print it. Each row becomes a line, however it was wrapped. */
static void remove_brackets(char *text)
{
    for (; (text = strpbrk(text, "[],\n")); text++)
        *text = *text == ']' ? '\n' : ' ';
}

static bool read_file(struct draft *draft, struct input *input)
{
    if (!decode(draft, input))
        return false;
    const char *start = input->bytes + strspn(input->bytes, " \t\n");
    if (is_xml(start))
        return graphml_read(draft, input);
    const char *inner = *start ? start + 1 + strspn(start + 1, " \t\n") : start;
    if (*start == '{' && *inner != '{' && *inner != '%') {
        if (is_others_json(start) || (*inner != '"' && strstr(start, "nodes:")))
            return lab_file_read(draft, input, true);
        return native_read(draft, input);
    }
    if (*start == '[' && *inner && strchr("{\"", *inner))
        return foreign_refuse(draft, "this is a JSON array");
    if (*start == '[' && *inner == '[' && !start[strspn(start, "[], \t\n0123456789.+-einf")])
        remove_brackets(input->bytes);
    if (dot_recognise(input->bytes))
        return dot_read(draft, input->bytes);
    struct text_kind kind = foreign_survey(input->bytes);
    if (!kind.is_lab && gml_recognise(input->bytes))
        return gml_read(draft, input->bytes);
    if (!kind.is_yaml && networkx_recognise(input->bytes))
        return networkx_read(draft, input);
    if (kind.is_sure)
        return foreign_refuse(draft, kind.foreign);
    if (kind.is_yaml)
        return lab_file_read(draft, input, kind.is_lab);
    return read_table(draft, input, kind);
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
