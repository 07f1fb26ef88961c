#include "shared/device/sysfs.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct sysfs_text sysfs_line(const char *format, ...)
{
    char path[PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path, sizeof(path), format, arguments);
    va_end(arguments);

    struct sysfs_text line = {""};
    FILE *file = fopen(path, "re");
    if (!file)
        return line;
    if (!fgets(line.text, sizeof(line.text), file))
        line.text[0] = '\0';
    line.text[strcspn(line.text, "\n")] = '\0';
    fclose(file);
    return line;
}

struct sysfs_text sysfs_link(const char *format, ...)
{
    char path[PATH_MAX], target[PATH_MAX] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path, sizeof(path), format, arguments);
    va_end(arguments);

    struct sysfs_text name = {""};
    if (readlink(path, target, sizeof(target) - 1) > 0)
        snprintf(name.text, sizeof(name.text), "%.*s", NAME_MAX, basename(target));
    return name;
}
