#include "control/tools/lab/edit.h"

#include "control/tools/lab/process.h"
#include "control/tools/lab/settings.h"
#include "shared/base/input.h"
#include "shared/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_FILE_SIZE ((size_t)16 << 20)
#define BLANKS " \t\v\f"
#define MAX_WORDS 4

char *edit_read(const struct lab *lab, uint32_t router, struct error *error)
{
    struct rundir_path path = plan_file(lab, router, LAB_CONFIG_FILE);
    struct input input;
    if (!input_read(&input, path.text, MAX_FILE_SIZE, error))
        return NULL;
    /* Only UTF-16 has to be rewritten in another encoding. */
    bool usable = strlen(input.bytes) == input.length || input_decode_text(&input, error);
    char *text = usable ? xstrdup(input.bytes) : NULL;
    input_free(&input);
    return text;
}

bool edit_write(const struct lab *lab, uint32_t router, const char *text, struct error *error)
{
    struct rundir_path path = plan_file(lab, router, LAB_CONFIG_FILE);
    struct rundir_path target;
    if (!realpath(path.text, target.text))
        target = path;
    struct stat old = {.st_mode = 0644, .st_uid = geteuid(), .st_gid = getegid()};
    stat(target.text, &old);

    char *temporary = xasprintf("%s.XXXXXX", target.text);
    int file = mkostemp(temporary, O_CLOEXEC);
    errno = file < 0 ? errno : ENOSPC;
    bool written = file >= 0 && write(file, text, strlen(text)) == (ssize_t)strlen(text) &&
                   fchown(file, old.st_uid, old.st_gid) == 0 &&
                   fchmod(file, old.st_mode & ALLPERMS) == 0 && rename(temporary, target.text) == 0;
    if (!written)
        error_format(error, "cannot write %.300s: %s", target.text, strerror(errno));
    if (file >= 0 && !written)
        unlink(temporary);
    if (file >= 0)
        close(file);
    free(temporary);
    return written;
}

struct word {
    const char *start;
    size_t length;
};

struct line {
    const char *start, *end;      /* the end is past its newline */
    struct word words[MAX_WORDS]; /* empty past the last */
};

/* Start with .end at the text. */
static bool next_line(struct line *line)
{
    const char *at = line->start = line->end;
    for (size_t i = 0; i < MAX_WORDS; i++) {
        at += strspn(at, BLANKS);
        line->words[i] = (struct word){at, strcspn(at, BLANKS "\r\n")};
        at += line->words[i].length;
    }
    at += strcspn(at, "\r\n");
    at += *at == '\r';
    line->end = at + (*at == '\n');
    return line->end > line->start;
}

static bool is(struct word word, const char *text)
{
    return word.length == strlen(text) && memcmp(word.start, text, word.length) == 0;
}

/* Keywords may be abbreviated. */
static bool stands_for(struct word word, const char *keyword)
{
    return word.length >= 2 && strncmp(word.start, keyword, word.length) == 0;
}

/* Such as a no-break space, which the parser takes for a blank. */
static bool has_foreign_byte(struct word word)
{
    for (size_t i = 0; i < word.length; i++)
        if (word.start[i] & 0x80)
            return true;
    return false;
}

static void copy(const char *start, const char *end, FILE *out)
{
    fwrite(start, 1, (size_t)(end - start), out);
}

/* Adds lines after the one that ends at `position`, which may lack its newline. */
static char *insert(const char *text, size_t position, const char *lines)
{
    return xasprintf("%.*s%s%s%s", (int)position, text,
                     position && text[position - 1] != '\n' ? "\n" : "", lines, text + position);
}

/* The number of an `isis metric` line, or NULL. */
static const struct word *find_metric(const struct line *line, enum config_level *level)
{
    if (!stands_for(line->words[0], "isis") || !stands_for(line->words[1], "metric"))
        return NULL;
    *level = is(line->words[2], "level-1") ? CONFIG_LEVEL_1 : CONFIG_LEVEL_2;
    const struct word *number =
        &line->words[*level == CONFIG_LEVEL_1 || is(line->words[2], "level-2") ? 3 : 2];
    return number->length && strspn(number->start, "0123456789") == number->length ? number : NULL;
}

static bool has_other_metrics(const char *text, const char *name,
                              const uint32_t metrics[CONFIG_LEVELS])
{
    struct config *config = settings_parse(text);
    if (!config)
        return false;
    const struct config_interface *interface = config_find_interface(config, name);
    bool differs = !interface;
    for (enum config_level level = 0; interface && level < CONFIG_LEVELS; level++)
        differs |= interface->isis.level[level].metric != metrics[level];
    config_free(config);
    return differs;
}

void edit_print_metrics(const uint32_t metrics[CONFIG_LEVELS], FILE *out)
{
    if (metrics[0] == metrics[1])
        fprintf(out, " isis metric %u\n", metrics[0]);
    else
        fprintf(out, " isis metric level-1 %u\n isis metric level-2 %u\n", metrics[0], metrics[1]);
}

char *edit_metric(const char *text, const char *interface, const uint32_t metrics[CONFIG_LEVELS])
{
    struct batch out;
    batch_open(&out);
    bool inside = false;
    size_t after_last_mention = 0;
    for (struct line line = {.end = text}; next_line(&line);) {
        enum config_level level;
        bool opens = stands_for(line.words[0], "interface");
        inside = opens ? is(line.words[1], interface) : inside && !has_foreign_byte(line.words[0]);
        const struct word *number = inside ? find_metric(&line, &level) : NULL;
        copy(line.start, number ? number->start : line.end, out.lines);
        if (number) {
            fprintf(out.lines, "%u", metrics[level]);
            copy(number->start + number->length, line.end, out.lines);
        }
        if (inside &&
            (opens || number || (is(line.words[0], "no") && stands_for(line.words[2], "metric"))))
            after_last_mention = (size_t)ftell(out.lines);
    }
    char *edited = batch_close(&out);
    if (!has_other_metrics(edited, interface, metrics))
        return edited;

    batch_open(&out);
    edit_print_metrics(metrics, out.lines);
    char *lines = batch_close(&out);
    char *longer = after_last_mention ? insert(edited, after_last_mention, lines) : NULL;
    /* Whatever else the file says, a block at its end has the last word. */
    if (!longer || has_other_metrics(longer, interface, metrics)) {
        char *block = xasprintf("interface %s\n%sexit\n", interface, lines);
        free(longer);
        longer = insert(edited, strlen(edited), block);
        free(block);
    }
    free(lines);
    free(edited);
    return longer;
}

char *edit_overload(const char *text, bool overloaded)
{
    struct batch out;
    batch_open(&out);
    size_t after_opening = 0;
    for (struct line line = {.end = text}; next_line(&line);) {
        const struct word *words = line.words + is(line.words[0], "no");
        if (!stands_for(words[0], "set-overload-bit") || words[0].length <= strlen("set-") ||
            stands_for(words[1], "on-startup"))
            copy(line.start, line.end, out.lines);
        if (stands_for(line.words[0], "router") && stands_for(line.words[1], "isis"))
            after_opening = (size_t)ftell(out.lines);
    }
    char *edited = batch_close(&out);
    if (!overloaded || !after_opening)
        return edited;
    char *longer = insert(edited, after_opening, " set-overload-bit\n");
    free(edited);
    return longer;
}
