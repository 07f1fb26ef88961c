#include "dataplane/bench/measure.h"

#include <dirent.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "shared/base/clock.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"
#include "shared/fib/segment.h"

static int by_value(const void *a, const void *b)
{
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

struct bench_rate bench_rate_of(double *rates, unsigned count)
{
    qsort(rates, count, sizeof(*rates), by_value);
    return (struct bench_rate){.median = (rates[(count - 1) / 2] + rates[count / 2]) / 2,
                               .low = rates[count / 4],
                               .high = rates[count - 1 - count / 4]};
}

void bench_measure(struct bench_contender *contenders, size_t count, unsigned rounds)
{
    double *rates = xcalloc(count * rounds, sizeof(*rates));
    for (unsigned round = 0; round < rounds; round++) {
        for (size_t i = 0; i < count; i++) {
            contenders[i].run(contenders[i].context);
            int64_t start = clock_nanoseconds();
            size_t items = contenders[i].run(contenders[i].context);
            rates[i * rounds + round] = 1e3 * (double)items / (double)(clock_nanoseconds() - start);
        }
    }
    for (size_t i = 0; i < count; i++)
        contenders[i].rate = bench_rate_of(rates + i * rounds, rounds);
    free(rates);
}

static bool read_field(char *line, const char *name, char *value, size_t size)
{
    char *colon = strchr(line, ':');
    if (!colon || strncmp(line, name, strlen(name)) != 0 ||
        line + strlen(name) + strspn(line + strlen(name), " \t") != colon)
        return false;
    const char *text = text_trim(colon + 1);
    text_printable(value, size, text, strlen(text));
    return true;
}

/* Virtual machines often hide the model's name, so its numbers go with it. */
static json_t *describe_cpu(void)
{
    char line[256], name[128] = "unknown", family[16] = "", model[16] = "";
    FILE *file = fopen("/proc/cpuinfo", "re");
    while (file && fgets(line, sizeof(line), file) && line[0] != '\n')
        if (!read_field(line, "model name", name, sizeof(name)) &&
            !read_field(line, "cpu family", family, sizeof(family)))
            read_field(line, "model", model, sizeof(model));
    if (file)
        fclose(file);
    return family[0] ? json_sprintf("%s (family %s, model %s)", name, family, model)
                     : json_string(name);
}

json_t *bench_report_create(void)
{
    return json_pack("{s:o, s:[]}", "cpu", describe_cpu(), "results");
}

json_t *bench_report_add(json_t *report, const struct bench_routes *table, const char *traffic,
                         const char *engine, struct bench_rate rate, size_t mismatches)
{
    json_t *row = json_pack(
        "{s:s, s:I, s:s, s:s, s:f, s:f, s:f, s:f, s:I}", "family", ip_family_name(table->family),
        "prefixes", (json_int_t)table->count, "traffic", traffic, "engine", engine, "rate",
        rate.median, "rate_low", rate.low, "rate_high", rate.high, "nanoseconds",
        rate.median > 0 ? 1e3 / rate.median : 0, "mismatches", (json_int_t)mismatches);
    json_array_append_new(json_object_get(report, "results"), row);
    return row;
}

void bench_report_finish(json_t *report, const struct bench_options *options)
{
    bench_progress("%s", "");
    if (options->json) {
        json_dumpf(report, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(5));
        putchar('\n');
    }
    json_decref(report);
}

void bench_progress(const char *format, ...)
{
    char raw[160], line[160];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof(raw), format, arguments);
    va_end(arguments);
    text_printable(line, sizeof(line), raw, strlen(raw));

    fflush(stdout);
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "\r\033[K%.79s", line);
    else if (line[0])
        fprintf(stderr, "%s\n", line);
}

char *bench_directory_create(struct error *error)
{
    const char *parent = getenv("TMPDIR");
    char *directory = xasprintf("%s/spate-bench-XXXXXX", parent && *parent ? parent : "/tmp");
    if (mkdtemp(directory))
        return directory;
    error_format(error, "cannot make %s: %s; set TMPDIR", directory, strerror(errno));
    free(directory);
    return NULL;
}

void bench_directory_remove(char *directory)
{
    DIR *files = directory ? opendir(directory) : NULL;
    if (files) {
        for (struct dirent *file = readdir(files); file; file = readdir(files))
            unlinkat(dirfd(files), file->d_name, 0);
        closedir(files);
        rmdir(directory);
    }
    free(directory);
}

void *bench_allocate_huge(size_t bytes)
{
    bytes += -bytes & (FIB_HUGE_PAGE - 1);
    void *memory = aligned_alloc(FIB_HUGE_PAGE, bytes);
    if (!memory)
        return xmalloc(bytes);
    madvise(memory, bytes, MADV_HUGEPAGE);
    madvise(memory, bytes, MADV_DONTNEED); /* the heap may have had it on small pages */
    return memory;
}

static size_t kilobytes_in(const char *line, const char *name)
{
    return strncmp(line, name, strlen(name)) == 0 ? strtoul(line + strlen(name), NULL, 10) : 0;
}

double bench_huge_share(const void *address)
{
    char line[512], *rest;
    size_t resident = 0, huge = 0;
    bool inside = false;
    FILE *file = fopen("/proc/self/smaps", "re");
    if (!file)
        return 0;
    while (fgets(line, sizeof(line), file)) {
        uintptr_t start = strtoul(line, &rest, 16);
        if (*rest == '-') {
            inside =
                start <= (uintptr_t)address && (uintptr_t)address < strtoul(rest + 1, NULL, 16);
        } else if (inside) {
            size_t reserved =
                kilobytes_in(line, "Shared_Hugetlb:") + kilobytes_in(line, "Private_Hugetlb:");
            resident += reserved + kilobytes_in(line, "Rss:");
            huge += reserved + kilobytes_in(line, "AnonHugePages:") +
                    kilobytes_in(line, "ShmemPmdMapped:");
        }
    }
    fclose(file);
    return resident ? (double)huge / (double)resident : 0;
}
