/* Passes over a block whose opening has been reported, so that it gets no second error.
 *
 * As in FRR, it ends at its own "exit", or at a line that only the blocks around it have.
 * Indentation, where the file has some, settles what that leaves in doubt. */
#include "shared/base/memory.h"
#include "shared/config/foreign.h"
#include "shared/config/parser.h"

#include <string.h>

static void open_block(struct parser *parser, const struct foreign_block *block)
{
    struct refusal *refusal = &parser->refusal;
    if (refusal->depth < COUNT_OF(refusal->open))
        refusal->open[refusal->depth++] = (struct refused_block){block, parser->indent};
}

void parser_refuse_block(struct parser *parser, const struct foreign_block *block)
{
    parser->refusal = (struct refusal){.last_indent = parser->indent};
    open_block(parser, block);
}

static bool takes_exit(struct parser *parser, struct match *match)
{
    struct refusal *refusal = &parser->refusal;
    if (pattern_match("<exit|quit>", match, NULL)) {
        /* Otherwise it closes an inner block that is newer than our table. */
        if (parser->indent <= refusal->open[refusal->depth - 1].indent ||
            parser->indent >= refusal->last_indent)
            refusal->depth--;
        return true;
    }
    if (strncmp(match->words[0], "exit-", strlen("exit-")) != 0)
        return false;
    for (size_t depth = refusal->depth; depth-- > 0;) {
        const char *closing = refusal->open[depth].block->closing;
        if (closing && strcmp(closing, match->words[0]) == 0)
            refusal->depth = depth;
    }
    return true;
}

/* Sets inner if the line opens a block within this one. */
static bool has_line(const struct foreign_block *block, struct match *match, struct leeway leeway,
                     const struct foreign_block **inner)
{
    struct match positive;
    bool negated = match_without_no(match, &positive);
    for (const struct foreign_block *each = block->inner; each && each->opening; each++) {
        if (pattern_match_with(each->opening, &positive, leeway)) {
            *inner = negated ? NULL : each;
            return true;
        }
    }
    struct reading reading;
    if (block->like != BLOCK_TOP && reading_in_block(block->like, match, leeway, &reading)) {
        *inner = reading.unsupported ? reading.unsupported->block : NULL;
        return true;
    }
    return block->lines && pattern_match_with(block->lines, &positive, leeway);
}

static bool takes_own_line(struct parser *parser, struct match *match, struct leeway leeway)
{
    struct refusal *refusal = &parser->refusal;
    for (size_t depth = refusal->depth; depth > 0; depth--) {
        const struct foreign_block *inner = NULL;
        if (!has_line(refusal->open[depth - 1].block, match, leeway, &inner))
            continue;
        refusal->depth = depth;
        if (inner)
            open_block(parser, inner);
        return true;
    }
    return false;
}

static bool opens_block(const struct reading *reading)
{
    return reading && ((reading->line && (reading->line->flags & LINE_OPENS)) ||
                       (reading->unsupported && reading->unsupported->block));
}

/* Whether a line of ours begins with the same word. */
static bool begins_like_ours(const struct parser *parser, struct match *match)
{
    struct mismatch mismatch = {0};
    for (enum block_kind block = parser->block;; block = config_blocks[block].parent) {
        for (const struct config_line *line = config_blocks[block].lines; line->syntax; line++) {
            if (pattern_match(line->syntax, match, &mismatch))
                return true;
        }
        if (block == BLOCK_TOP)
            return mismatch.word > (strcmp(match->words[0], "no") == 0 ? 1U : 0U);
    }
}

static bool takes_line(struct parser *parser, struct match *match, const struct reading *outside)
{
    struct refusal *refusal = &parser->refusal;
    unsigned margin = refusal->open[0].indent;
    if (takes_exit(parser, match))
        return true;
    bool within = parser->indent > margin;
    bool back_outside = parser->indent < margin || (!within && refusal->indented);
    if (back_outside && (opens_block(outside) || begins_like_ours(parser, match)))
        return false;
    return takes_own_line(parser, match, (struct leeway){0}) ||
           (!outside && takes_own_line(parser, match, (struct leeway){.abbreviated = true})) ||
           (within && !opens_block(outside));
}

/* LDP and SRv6 have an "interface" line. Without indentation or "exit", only the next line shows
 * that it was a real interface instead. */
static bool resume_interface(struct parser *parser, struct match *match)
{
    const char *name = parser->refusal.interface;
    struct reading reading;
    if (!name || !reading_in_block(BLOCK_INTERFACE, match, (struct leeway){0}, &reading) ||
        parser->config->interface_count >= CONFIG_MAX_OBJECTS)
        return false;
    parser_enter(parser, BLOCK_INTERFACE, config_add_interface(parser->config, name), name);
    return true;
}

bool parser_passes_over(struct parser *parser, const struct match *whole,
                        const struct reading *outside)
{
    struct refusal *refusal = &parser->refusal;
    struct match match = *whole;
    match_cut_comment(&match);
    if (pattern_match("end", &match, NULL)) {
        refusal->depth = 0;
        return false;
    }
    if (!takes_line(parser, &match, outside)) {
        if (outside || resume_interface(parser, &match))
            refusal->depth = 0;
        return false;
    }
    bool is_interface = pattern_match("interface IFNAME", &match, NULL);
    refusal->interface = is_interface ? match.words[1] : NULL;
    refusal->indented |= parser->indent > refusal->open[0].indent;
    refusal->last_indent = parser->indent;
    return true;
}
