/* What NetworkX writes: edge lists with a Python dictionary, as in a b {'weight': 3}, and adjacency
 * lists. People write the first as "a b weight=3". Its lists of plain numbers are ordinary edge
 * lists. */
#include "control/tools/topology/attributes.h"
#include "control/tools/topology/formats.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <string.h>

#define BLANKS " \t"
#define DELIMITERS " \t,;|"
#define SAMPLED_LINES 10
#define MAX_TITLE 255

static bool is_quote(char character)
{
    return character == '\'' || character == '"';
}

/* Where the dictionary starts, or the end of the line. */
static size_t find_dictionary(const char *line)
{
    size_t start = strcspn(line, "{\n");
    if (line[start] != '{')
        return start;
    char first = line[start + 1 + strspn(line + start + 1, BLANKS)];
    return is_quote(first) || first == '}' ? start : strcspn(line, "\n");
}

/* Grids name their nodes as "(0, 1)". */
static bool starts_with_tuple(const char *line)
{
    size_t length = strspn(line + (*line == '('), "0123456789, -");
    return *line == '(' && length > 3 && line[1 + length] == ')' && line[2 + length] &&
           strchr(DELIMITERS, line[2 + length]) && line[3 + length] == '(';
}

/* Where "A B cost=3 bw=10G" has its first setting, or the end of the line. */
static size_t find_settings(const char *line)
{
    size_t start = 0;
    for (int field = 0; field < 2; field++) {
        start += strcspn(line + start, BLANKS ",;|#=\n");
        start += strspn(line + start, BLANKS);
    }
    size_t name = strcspn(line + start, BLANKS "#=\n");
    bool found = isalpha((unsigned char)line[start]) && line[start + name] == '=';
    return found ? start : strcspn(line, "\n");
}

static bool read_settings(struct draft *draft, char *at)
{
    for (char *name; (name = strsep(&at, BLANKS)) && *name != '#';) {
        char *value = strchr(name, '=');
        if (*name && !value)
            return draft_fail(draft, "expected NAME=VALUE, but found \"%s\"", name);
        if (value)
            *value++ = '\0';
        if (value && !draft_link_attribute(draft, name, value))
            return false;
    }
    return true;
}

bool networkx_recognise(const char *text)
{
    for (int sampled = 0; *(text += strspn(text, BLANKS "\n")) && sampled < SAMPLED_LINES;) {
        size_t start = find_dictionary(text);
        size_t length = strcspn(text, "\n");
        /* A title or a line of counts may have settings too, but not the line after it. */
        if (*text != '#' && find_settings(text) < length &&
            (!text[length] || !text[length + 1] ||
             find_settings(text + length + 1) < strcspn(text + length + 1, "\n")))
            return true;
        if (*text != '#' && (starts_with_tuple(text) ||
                             (start > 1 && start < length && strchr(DELIMITERS, text[start - 1]))))
            return true;
        sampled += *text != '#';
        text += length;
    }
    return false;
}

/* The end of a Python literal: the first of `stops` outside brackets and quotes. NULL if one of
 * those is never closed. */
static char *skip_literal(char *at, const char *stops)
{
    for (size_t depth = 0; *at; at++) {
        if (!depth && strchr(stops, *at))
            return at;
        if (is_quote(*at)) {
            char quote = *at;
            while (*++at != quote)
                if (!*at || (*at == '\\' && !*++at))
                    return NULL;
        } else if (strchr("([{", *at)) {
            depth++;
        } else if (strchr(")]}", *at) && !depth--) {
            return NULL;
        }
    }
    return NULL;
}

/* Takes off quotes, and the np.float64(...) that NumPy 2 puts round its numbers. */
static char *plain_value(char *text)
{
    text = text_trim(text);
    size_t type = strspn(text, "abcdefghijklmnopqrstuvwxyzD0123456789._");
    size_t length = strlen(text);
    if (type && text[type] == '(' && text[length - 1] == ')') {
        text[length - 1] = '\0';
        text += type + 1;
        length = strlen(text);
    }
    text += *text == 'u' && is_quote(text[1]) && length--;
    if (length < 2 || !is_quote(*text) || text[length - 1] != *text)
        return text;
    text[length - 1] = '\0';
    return text + 1;
}

static bool read_dictionary(struct draft *draft, char *at)
{
    for (char last = *at++; last != '}' && *(at += strspn(at, BLANKS)) != '}';) {
        char *colon = skip_literal(at, ":,}");
        char *end = colon && *colon == ':' ? skip_literal(colon + 1, ",}") : NULL;
        if (!end)
            return draft_fail(draft, "expected attributes such as {'weight': 3}");
        last = *end;
        *colon = *end = '\0';
        if (!draft_link_attribute(draft, plain_value(at), plain_value(colon + 1)))
            return false;
        at = end + (last != '}');
    }
    at += 1 + strspn(at + 1, BLANKS);
    return !*at || *at == '#' || draft_fail(draft, "more follows the } that closes the attributes");
}

/* Cuts up to four fields, and gives their number. */
static size_t cut_fields(char *at, char delimiter, char *fields[4])
{
    const char stops[] = {delimiter, '\0'};
    size_t count = 0;
    while (*(at += strspn(at, BLANKS)) && count < 4) {
        char *end = *at == '(' && strchr(at, ')') ? strchr(at, ')') : at;
        end += strcspn(end, delimiter == ' ' ? BLANKS : stops);
        char *next = end + (*end != '\0');
        *end = '\0';
        fields[count++] = text_trim(at);
        at = next;
    }
    return count;
}

/* The multiline adjacency list has "NODE DEGREE", and then "NEIGHBOR {...}" that many times. */
struct heading_node {
    uint32_t node;
    uint64_t left;
};

static bool read_line(struct draft *draft, char *line, char *delimiter, struct heading_node *open,
                      bool multiline)
{
    char *dictionary = line + find_dictionary(line);
    bool has_dictionary = *dictionary;
    if (!has_dictionary)
        dictionary = line + find_settings(line);
    if (has_dictionary ? !read_dictionary(draft, dictionary) : !read_settings(draft, dictionary))
        return false;
    if (has_dictionary && dictionary - line > 1)
        *delimiter = strchr(",;|", dictionary[-2]) && dictionary[-1] == ' ' ? dictionary[-2]
                     : strchr(DELIMITERS, dictionary[-1])                   ? dictionary[-1]
                                                                            : ' ';
    else if (starts_with_tuple(line))
        *delimiter = strchr(line, ')')[1];
    *dictionary = '\0';

    char *fields[4];
    size_t count = cut_fields(line, *delimiter, fields);
    struct draft_arc arc = {.from = open->node};
    if (multiline && open->left && count == 1) {
        open->left--;
        return draft_node(draft, fields[0], &arc.to) && draft_arc(draft, &arc);
    }
    if (multiline)
        return !open->left && !has_dictionary && count == 2 &&
                       text_to_number(fields[1], 0, UINT32_MAX, &open->left)
                   ? draft_node(draft, fields[0], &open->node)
                   : draft_fail(draft, open->left
                                           ? "expected one neighbour and its attributes"
                                           : "expected a router and its number of neighbours");
    bool weighted = count == 3 && !has_dictionary && cost_is_number(fields[2]);
    if (count != 2 && !weighted)
        return draft_fail(draft,
                          "expected two routers and their attributes, as in a b {'weight': 3}%s",
                          count > 2 ? "; names with spaces need another delimiter" : "");
    return (!weighted || draft_link_attribute(draft, "weight", fields[2])) &&
           draft_node(draft, fields[0], &arc.from) && draft_node(draft, fields[1], &arc.to) &&
           draft_arc(draft, &arc);
}

/* write_adjlist() and write_multiline_adjlist() put the time in their second comment. */
static bool is_stamp(const char *comment)
{
    return strncmp(comment, " GMT ", strlen(" GMT ")) == 0;
}

static const char *second_word(const char *line)
{
    line += strcspn(line, DELIMITERS "\n");
    return line + strspn(line, DELIMITERS);
}

static bool same_word(const char *a, const char *b)
{
    size_t length = strcspn(a, DELIMITERS "\n");
    return length == strcspn(b, DELIMITERS "\n") && strncmp(a, b, length) == 0;
}

/* Above the first link, a line with no attributes may count those below, or name none of their
 * routers. */
static bool is_title(const char *line, const struct input *input)
{
    if (line[find_dictionary(line)] || line[find_settings(line)] || starts_with_tuple(line) ||
        strlen(line) > MAX_TITLE || input->position >= input->length)
        return false;
    const char *second = second_word(line);
    uint64_t rows = 0;
    bool recurs = false;
    for (const char *at = input->bytes + input->position; *(at += strspn(at, BLANKS "\n"));
         at += strcspn(at, "\n")) {
        rows += *at != '#';
        recurs = recurs || same_word(line, at) || same_word(line, second_word(at)) ||
                 same_word(second, at) || same_word(second, second_word(at));
    }
    uint64_t links;
    return !recurs || (isdigit((unsigned char)*line) && text_to_number(second, rows, rows, &links));
}

static bool is_total(const struct draft *draft, const char *line)
{
    return draft->arc_count && strncasecmp(line, "total", strlen("total")) == 0 &&
           strchr(" :\t", line[strlen("total")]) && cost_is_number(second_word(line));
}

bool networkx_read(struct draft *draft, struct input *input)
{
    draft->topology->format = "NetworkX edge list";
    draft->lone_arcs = LONE_ARCS_KEPT;
    char delimiter = ' ';
    struct heading_node open = {0};
    bool multiline = false;
    unsigned titles = 0;
    for (char *line; (line = input_next_line(input));) {
        draft->line = input->line;
        line = text_trim(line);
        multiline |= *line == '#' && !draft->node_count && is_stamp(line + 1);
        if (!*line || *line == '#')
            continue;
        if (!multiline && !draft->node_count && titles++ < SAMPLED_LINES && is_title(line, input))
            topology_note(draft->topology, "Line %u is taken as a title, and not as a link.",
                          input->line);
        else if (!multiline && is_total(draft, line))
            topology_note(draft->topology, "Line %u is taken as a total, and not as a link.",
                          input->line);
        else if (!read_line(draft, line, &delimiter, &open, multiline))
            return false;
    }
    return !open.left || draft_fail(draft, "the file ends before the last router's neighbours do");
}

/* With no stamp, the shape must tell: each router starts one line, lines differ in length, and
 * some router has nothing left to list. */
static bool looks_like_adjacency(const struct sheet *sheet)
{
    bool lone = false;
    bool wide = false;
    if (sheet->row_count > TOPOLOGY_MAX_ROUTERS)
        return false;
    for (size_t row = 0; row < sheet->row_count; row++) {
        lone |= row && sheet->rows[row].count == 1;
        wide |= sheet->rows[row].filled > 2;
    }
    struct table firsts = name_index_create();
    bool fits = lone && wide;
    for (size_t row = 0; fits && row < sheet->row_count; row++) {
        fits = name_index_find(&firsts, sheet_cell(sheet, row, 0)) == NO_NAME;
        if (fits)
            name_index_add(&firsts, sheet_cell(sheet, row, 0), (uint32_t)row);
    }
    for (size_t row = 0; fits && row < sheet->row_count; row++) {
        for (size_t column = 1; fits && column < sheet->rows[row].filled; column++) {
            uint32_t own = name_index_find(&firsts, sheet_cell(sheet, row, column));
            fits = own != NO_NAME && own != row;
        }
    }
    table_clear(&firsts);
    return fits;
}

bool adjacency_recognise(const struct sheet *sheet, const char *file)
{
    for (size_t i = 0; i < sheet->comment_count; i++)
        if (is_stamp(sheet->comments[i]))
            return true;
    return strstr(file, ".adjlist") || looks_like_adjacency(sheet);
}

bool adjacency_read(struct draft *draft, const struct sheet *sheet)
{
    draft->topology->format = "adjacency list";
    draft->lone_arcs = LONE_ARCS_KEPT;
    topology_note(draft->topology, "Each line is taken as a router and its neighbours.");
    for (size_t row = 0; row < sheet->row_count; row++) {
        struct draft_arc arc = {0};
        draft->line = sheet->rows[row].line;
        if (!draft_node(draft, sheet_cell(sheet, row, 0), &arc.from))
            return false;
        for (size_t column = 1; column < sheet->rows[row].filled; column++)
            if (!draft_node(draft, sheet_cell(sheet, row, column), &arc.to) ||
                !draft_arc(draft, &arc))
                return false;
    }
    return true;
}
