#include "shared/status/statistics.h"

#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/status/layout.h"

#include <stdio.h>
#include <string.h>

#define STATISTICS_FILE "forwarder.statistics"
#define STATISTICS_VERSION 1

struct heading {
    uint32_t version;
    uint32_t count;
    usec_t serial;
};

bool statistics_write(const char *run_dir, usec_t serial, const struct statistic *rows,
                      size_t count, struct error *error)
{
    struct heading heading = {STATISTICS_VERSION, (uint32_t)count, serial};
    size_t size = sizeof(heading) + count * sizeof(*rows);
    char *bytes = xmalloc(size);

    memcpy(bytes, &heading, sizeof(heading));
    memcpy(bytes + sizeof(heading), rows, count * sizeof(*rows));
    bool written = rundir_write(run_dir, STATISTICS_FILE, bytes, size, error);
    free(bytes);
    return written;
}

static struct statistic *read_rows(FILE *file, size_t count)
{
    struct statistic *rows = xcalloc(count + 1, sizeof(*rows));

    if (fread(rows, sizeof(*rows), count, file) != count) {
        free(rows);
        return NULL;
    }
    for (struct statistic *row = rows; row < rows + count; row++)
        row->port[sizeof(row->port) - 1] = row->name[sizeof(row->name) - 1] = '\0';
    return rows;
}

struct statistic *statistics_read(const char *run_dir, usec_t serial, size_t *count)
{
    FILE *file = fopen(rundir_path(run_dir, STATISTICS_FILE).text, "re");
    struct statistic *rows = NULL;
    struct heading heading;

    if (!file)
        return NULL;
    /* One from the future was left before the last boot. */
    if (fread(&heading, sizeof(heading), 1, file) == 1 && heading.version == STATISTICS_VERSION &&
        heading.serial >= serial && heading.serial <= clock_now() &&
        heading.count <= STATUS_MAX_PORTS * STATISTICS_PER_PORT) {
        rows = read_rows(file, heading.count);
        *count = heading.count;
    }
    fclose(file);
    return rows;
}
