/* The table of lines as Markdown. */
#include "shared/config/lines.h"
#include "shared/config/listing.h"
#include "shared/config/values.h"

#include <string.h>

static void print_syntax(FILE *out, const char *syntax)
{
    fputc('`', out);
    for (const char *character = syntax; *character; character++) {
        if (*character == '^')
            character++;
        else if (*character == '|')
            fputs("\\|", out);
        else
            fputc(*character, out);
    }
    fputc('`', out);
}

static void print_default(FILE *out, const struct block *block, const struct config_line *line)
{
    const char *field = (const char *)block->defaults + line->offset;
    uint32_t value = 0;
    if (line->apply == number_apply || line->apply == choice_apply)
        memcpy(&value, field, sizeof(value));
    if (line->apply == number_apply && value) {
        fprintf(out, "%u", value);
    } else if (line->apply == choice_apply) {
        struct token word = choice_word(line, value);
        fprintf(out, "%.*s", (int)word.length, word.text);
    } else if (line->apply == flag_apply) {
        fputs(*(const bool *)field ? "on" : "off", out);
    }
}

static void print_settings(FILE *out, const struct block *block)
{
    if (!block->lines[0].help)
        return;
    fputs("\n| Line | Meaning | Default |\n|---|---|---|\n", out);
    for (const struct config_line *line = block->lines; line->help; line++) {
        fputs("| ", out);
        print_syntax(out, line->syntax);
        fprintf(out, " | %s%s%s%s | ", line->help, line->flags & LINE_OURS ? " Spate's own." : "",
                line->flags & LINE_NEWER ? " Newer than FRR 8.4." : "",
                line->flags & LINE_RESTART ? " Needs a restart." : "");
        print_default(out, block, line);
        fputs(" |\n", out);
    }
}

static void print_others(FILE *out, const struct block *block)
{
    const struct config_line *line = block->lines;
    const struct unsupported_line *refused = block->unsupported;
    while (line->help)
        line++;
    if (line->syntax || refused)
        fputs("\n| Line of FRR's | What Spate does |\n|---|---|\n", out);
    for (; line->syntax; line++) {
        fputs("| ", out);
        print_syntax(out, line->syntax);
        fputs(" | Accepted, with no effect. |\n", out);
    }
    for (; refused && refused->syntax; refused++) {
        fputs("| ", out);
        print_syntax(out, refused->syntax);
        fprintf(out, " | Not supported: %s. |\n", refused->feature);
    }
}

void config_print_reference(FILE *out)
{
    fputs("### Values\n\n| Name | Stands for |\n|---|---|\n", out);
    for (const struct value_kind *kind = value_kinds; kind->name; kind++)
        fprintf(out, "| `%s` | %s |\n", kind->name, kind->description);
    for (const struct block *block = config_blocks; block < config_blocks + BLOCKS; block++) {
        if (block == &config_blocks[BLOCK_TOP])
            fputs("\n### Outside any block\n", out);
        else
            fprintf(out, "\n### Under `%s`\n", block->opening);
        print_settings(out, block);
        print_others(out, block);
    }
}
