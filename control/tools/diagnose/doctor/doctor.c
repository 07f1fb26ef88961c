#include "control/tools/diagnose/doctor/doctor.h"

#include "shared/base/safe_json.h"

#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *const severity_names[] = {
    [SEVERITY_OK] = "ok", [SEVERITY_WARNING] = "warning", [SEVERITY_PROBLEM] = "problem"};

json_t *doctor_report(struct doctor *doctor, const char *check, enum severity severity,
                      const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *finding =
        json_pack("{s:s, s:s, s:o}", "check", check, "status", severity_names[severity], "finding",
                  safe_json_vsentence(format, arguments));
    va_end(arguments);
    json_array_append_new(doctor->findings, finding);
    return finding;
}

void doctor_prescribe(json_t *finding, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_object_set_new(finding, "cure", safe_json_vsentence(format, arguments));
    va_end(arguments);
}

size_t doctor_count(const struct doctor *doctor, enum severity severity)
{
    size_t count = 0;
    size_t index;
    json_t *finding;
    json_array_foreach(doctor->findings, index, finding) {
        const char *status = json_string_value(json_object_get(finding, "status"));
        count += strcmp(status, severity_names[severity]) == 0;
    }
    return count;
}

static void make_path(const struct doctor *doctor, char path[PATH_MAX], const char *format,
                      va_list arguments)
{
    int used = snprintf(path, PATH_MAX, "%s", doctor->root);
    vsnprintf(path + used, PATH_MAX - used, format, arguments);
}

#define MAKE_PATH(path)                             \
    do {                                            \
        va_list arguments;                          \
        va_start(arguments, format);                \
        make_path(doctor, path, format, arguments); \
        va_end(arguments);                          \
    } while (0)

struct host_text doctor_read(const struct doctor *doctor, const char *format, ...)
{
    char path[PATH_MAX];
    MAKE_PATH(path);
    struct host_text line = {0};
    FILE *file = fopen(path, "re");
    if (!file)
        return line;
    if (fgets(line.text, sizeof(line.text), file))
        line.text[strcspn(line.text, "\n")] = '\0';
    fclose(file);
    return line;
}

struct host_text doctor_read_link(const struct doctor *doctor, const char *format, ...)
{
    char path[PATH_MAX];
    MAKE_PATH(path);
    struct host_text target = {0};
    struct host_text name = {0};
    if (readlink(path, target.text, sizeof(target.text) - 1) > 0)
        snprintf(name.text, sizeof(name.text), "%s", basename(target.text));
    return name;
}

bool doctor_exists(const struct doctor *doctor, const char *format, ...)
{
    char path[PATH_MAX];
    MAKE_PATH(path);
    return access(path, F_OK) == 0;
}

long doctor_number(struct host_text line)
{
    char *end;
    long number = strtol(line.text, &end, 10);
    return end == line.text ? -1 : number;
}

void doctor_append(struct host_text *text, const char *format, ...)
{
    size_t used = strlen(text->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text->text + used, sizeof(text->text) - used, format, arguments);
    va_end(arguments);
}

struct host_text doctor_quote(const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.:/-";
    struct host_text quoted = {0};
    bool needed = word[strspn(word, plain)] != '\0';
    char *out = stpcpy(quoted.text, needed ? "'" : "");
    for (; *word && out < quoted.text + sizeof(quoted.text) - sizeof("'\\'''"); word++) {
        if (*word == '\'')
            out = stpcpy(out, "'\\''");
        else
            *out++ = *word;
    }
    stpcpy(out, needed ? "'" : "");
    return quoted;
}
