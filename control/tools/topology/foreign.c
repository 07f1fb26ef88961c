#include "control/tools/topology/foreign.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define SAMPLED_LINES 400
#define LINE_SIZE 256
#define MAX_WORDS 32
#define KEY_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-/\"'<"

bool foreign_refuse(struct draft *draft, const char *reason)
{
    return draft_fail(draft,
                      "unknown format: %s. Spate reads tables of links, cost matrices, GML, "
                      "GraphML, DOT, containerlab, netlab, NetworkX, REPETITA and its own JSON",
                      reason);
}

bool foreign_refuse_xml(struct draft *draft, const char *root)
{
    char reason[128];
    snprintf(reason, sizeof(reason), "this is XML, but <%.64s> and not GraphML", root);
    return foreign_refuse(draft, reason);
}

const char *foreign_binary(const char *bytes, size_t length)
{
    static const struct {
        size_t offset;
        const char *magic, *reason;
    } kinds[] = {
        {0, "\324\303\262\241", "this is a packet capture"},
        {0, "\241\262\303\324", "this is a packet capture"},
        {0, "\115\074\262\241", "this is a packet capture"},
        {8, "\115\074\053\032", "this is a packet capture"},
        {0, "PK\003\004", "this is a ZIP archive or an Office document; save a sheet as CSV"},
        {0, "\320\317\021\340", "this is an Office document; save a sheet as CSV"},
        {0, "\050\265\057\375", "this is compressed with zstd; unpack it first"},
        {0, "7z\274\257", "this is a 7-Zip archive"},
        {0, "SQLite format 3", "this is an SQLite database"},
        {0, "{\\rtf", "this is an RTF document; save it as plain text"},
        {0, "%!PS", "this is a PostScript document"},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        size_t size = strlen(kinds[i].magic);
        if (length >= kinds[i].offset + size &&
            memcmp(bytes + kinds[i].offset, kinds[i].magic, size) == 0)
            return kinds[i].reason;
    }
    return NULL;
}

struct line {
    char text[LINE_SIZE]; /* without its indentation */
    size_t indent;
    char cut[LINE_SIZE];
    const char *words[MAX_WORDS];
    size_t count, numbers, separators;
};

/* How many of the lines are of each kind. */
struct survey {
    size_t lines, yaml, routes, commands, assignments, sentences, rows, rows_with_numbers, code;
    size_t margin, strays; /* lines at the margin that YAML could not have there */
    size_t stray_links, stubs;
    unsigned command_kinds;
    bool has_topology, has_nodes, has_inner_nodes, has_netlab_key;
};

static bool starts(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static void split(struct line *line)
{
    memcpy(line->cut, line->text, sizeof(line->cut));
    for (const char *at = line->text; *at; at++)
        line->separators += strchr(",;|\t", *at) != NULL;
    for (char *word, *rest = line->cut;
         line->count < MAX_WORDS && (word = strsep(&rest, " \t,;|"));) {
        if (*word) {
            line->words[line->count++] = word;
            line->numbers += cost_is_number(word);
        }
    }
    for (size_t i = line->count; i < MAX_WORDS; i++)
        line->words[i] = "";
}

/* "A: 0 1 2" and "- 1 2" are rows of a matrix. */
static bool is_yaml(const struct line *line)
{
    const char *text = line->text;
    const char *colon = text + strspn(text, KEY_CHARACTERS);
    if (line->numbers >= 2 && 2 * line->numbers >= line->count && !strpbrk(text, "[{"))
        return false;
    return starts(text, "- ") || strcmp(text, "-") == 0 || strcmp(text, "---") == 0 ||
           starts(text, "--- ") || starts(text, "%YAML") || starts(text, "{{") ||
           starts(text, "{%") || (colon != text && *colon == ':' && strchr(" \t", colon[1]));
}

static bool is_address(const char *word, size_t length)
{
    char text[INET6_ADDRSTRLEN] = "";
    struct in6_addr address;
    if (length < sizeof(text))
        memcpy(text, word, length);
    return inet_pton(AF_INET, text, &address) == 1 || inet_pton(AF_INET6, text, &address) == 1;
}

static bool is_prefix(const char *word)
{
    const char *slash = strchr(word, '/');
    return slash && isdigit((unsigned char)slash[1]) && is_address(word, (size_t)(slash - word));
}

/* From `ip route`, `show ip route`, `netstat -r`, `bgpdump -m`, pfx2as, or a list of prefixes. */
static bool is_route(const struct line *line)
{
    const char *const *words = line->words;
    size_t first = strlen(words[0]);
    uint64_t length;
    if (strstr(line->text, " via ") || strstr(line->text, " dev ") ||
        strstr(line->text, "directly connected"))
        return strcmp(words[0], "default") == 0 || strcmp(words[0], "nexthop") == 0 ||
               is_address(words[0], first) || strchr(line->text, '/');
    if (starts(words[0], "TABLE_DUMP") || starts(words[0], "BGP4MP"))
        return true;
    if (is_address(words[0], first))
        return (text_to_number(words[1], 0, 128, &length) && line->count > 2) ||
               starts(words[1], "255.") || starts(words[2], "255.");
    return (is_prefix(words[0]) && !is_prefix(words[1])) ||
           (*words[0] == '*' && (is_prefix(words[1]) || is_prefix(words[2])));
}

/* Among links, "10.0.0.0/24 r1 10" is no route but a network that hangs off a router. */
static bool is_stub(const struct line *line)
{
    const char *const *words = line->words;
    return line->count == 3 && is_prefix(words[0]) && !is_address(words[1], strlen(words[1])) &&
           !cost_is_number(words[1]) && cost_is_number(words[2]);
}

/* The bit of the line's kind of command, or 0. */
static unsigned command_kind(const struct line *line)
{
    static const char *const commands[] = {
        "hostname ",   "interface ",   "router isis",     "router ospf",    "router bgp",
        "router id ",  "ip address ",  "ipv6 address ",   "ip route ",      "ipv6 route ",
        "ip router ",  "frr version ", "frr defaults ",   "line vty",       "ip forwarding",
        "no ",         "net 49.",      "set interfaces ", "set protocols ", "set system ",
        "protocols {", "interfaces {", "system {",        "protocol ",      "/ip ",
        "/interface ", "log ",         "neighbor ",       "exit",           "!"};
    /* A header or a link may start with one of these words. */
    if (line->count == 3 && line->numbers == 1 && !starts(line->text, "router "))
        return 0;
    for (unsigned i = 0; i < COUNT_OF(commands); i++)
        if (starts(line->text, commands[i]))
            return 1U << i;
    return 0;
}

static bool is_sentence(const struct line *line)
{
    static const char *const common[] = {"the", "and",  "is",  "are", "of",  "this", "that",
                                         "for", "with", "we",  "you", "it",  "not",  "in",
                                         "der", "und",  "les", "est", "que", "ut",   NULL};
    size_t found = 0;
    for (size_t i = 0; i < line->count; i++)
        found += is_one_of(line->words[i], common);
    bool ends = strchr(".!?", line->text[strlen(line->text) - 1]) != NULL;
    return line->count >= (found && ends ? 3 : 4) && (ends || (found && !line->separators)) &&
           4 * line->numbers < line->count && 2 * line->separators + 1 < line->count;
}

static bool is_code(const struct line *line)
{
    const char *end = line->text + strlen(line->text);
    return (end - line->text > 2 && is_one_of(end - 2, (const char *const[]){");", "):", NULL})) ||
           end[-1] == '{' || strcmp(line->text, "}") == 0 || starts(line->text, "import ") ||
           starts(line->text, "return ");
}

static void survey_keys(struct survey *survey, const struct line *line)
{
    static const char *const netlab_keys[] = {
        "defaults.", "fabric.", "fabric:", "module:", "provider:", "plugin:", "groups:"};
    bool at_margin = line->indent <= survey->margin;
    const char *value = line->text + strcspn(line->text, ":");
    value += strspn(value, ": \t");
    bool nodes = starts(line->text, "nodes.") ||
                 (starts(line->text, "nodes:") && !isdigit((unsigned char)*value));
    survey->has_inner_nodes |= starts(line->text, "topology:") && strstr(value, "nodes");
    survey->has_topology |= at_margin && starts(line->text, "topology:");
    *(at_margin ? &survey->has_nodes : &survey->has_inner_nodes) |= nodes;
    for (size_t i = 0; i < COUNT_OF(netlab_keys); i++)
        survey->has_netlab_key |= at_margin && starts(line->text, netlab_keys[i]);
}

static void survey_line(struct survey *survey, const struct line *line)
{
    if (!survey->lines++)
        survey->margin = line->indent;
    bool yaml = is_yaml(line);
    survey->yaml += yaml;
    survey->strays += !yaml && line->indent <= survey->margin && !strchr("]}", *line->text);
    survey->stray_links +=
        !yaml && line->indent <= survey->margin && line->count == 3 && line->numbers;
    survey_keys(survey, line);
    survey->routes += is_route(line);
    survey->stubs += is_stub(line) && is_route(line);
    unsigned command = command_kind(line);
    survey->commands += command != 0;
    survey->command_kinds |= command;

    const char *sign = line->text + strspn(line->text, KEY_CHARACTERS);
    bool section = *line->text == '[' && isalpha((unsigned char)line->text[1]) && line->count == 1;
    /* Ansible's inventories have "HOST NAME=VALUE". */
    bool assignment = section || sign[strspn(sign, " ")] == '=' ||
                      (survey->assignments && strchr(line->words[1], '='));
    bool sentence = is_sentence(line);
    bool code = is_code(line);
    survey->assignments += assignment;
    survey->sentences += sentence;
    survey->code += code;
    bool numeric = line->numbers && 4 * line->numbers >= line->count && line->count > 1;
    bool row = numeric || (line->count >= 2 && line->count <= 3 + 3 * line->separators) ||
               strstr(line->text, " {'");
    survey->rows += row && !sentence && !assignment && !code;
    survey->rows_with_numbers += row && !sentence && !code && line->numbers && line->count > 2;
}

static const char *by_first_line(const struct line *line)
{
    static const char *const directions[] = {"TD", "TB", "LR", "RL", "BT", NULL};
    const char *const *words = line->words;
    if ((strcmp(words[0], "graph") == 0 || strcmp(words[0], "flowchart") == 0) &&
        is_one_of(words[1], directions) && line->count == 2)
        return "this is a Mermaid diagram";
    if (starts(line->text, "@start"))
        return "this is a PlantUML diagram";
    if (starts(line->text, "?SNDlib"))
        return "this is SNDlib's own format";
    return NULL;
}

static const char *by_lines(const struct survey *survey)
{
    size_t lines = survey->lines;
    size_t kinds = (size_t)__builtin_popcount(survey->command_kinds);
    if ((kinds >= 3 && 8 * survey->commands >= lines) ||
        (kinds == 2 && 2 * survey->commands > lines))
        return "this looks like a router's configuration";
    size_t routes = survey->routes - (survey->stray_links > survey->routes ? survey->stubs : 0);
    if (2 * routes > lines ||
        (routes > 1 && 4 * routes > lines && routes > survey->rows_with_numbers))
        return "this looks like a routing table";
    if (2 * survey->assignments > lines)
        return "this looks like a file of settings";
    if (3 * survey->code > lines)
        return "this looks like a program";
    if (survey->sentences && survey->sentences >= survey->rows && !survey->rows_with_numbers &&
        (survey->sentences > 1 || survey->rows != 1))
        return "this looks like prose";
    return NULL;
}

struct text_kind foreign_survey(const char *text)
{
    struct survey survey = {0};
    const char *foreign = starts(text, "#!/") ? "this is a script" : NULL;
    for (size_t length; *text && survey.lines < SAMPLED_LINES && !foreign;
         text += length + (text[length] != '\0')) {
        length = strcspn(text, "\n");
        size_t indent = strspn(text, " \t");
        const char *start = text + indent;
        if (indent == length || *start == '#' || starts(start, "//") ||
            (*start == '%' && !starts(start, "%YAML")))
            continue;
        struct line line = {.indent = indent};
        memcpy(line.text, start, length - indent < LINE_SIZE ? length - indent : LINE_SIZE - 1);
        if (!*text_trim(line.text) || !*line.text)
            continue;
        split(&line);
        if (!survey.lines)
            foreign = by_first_line(&line);
        survey_line(&survey, &line);
    }

    /* A lab may hold pages of configuration or prose, but only indented. */
    bool keyed = survey.has_nodes || survey.has_netlab_key || survey.has_topology;
    struct text_kind kind = {
        .is_sure = foreign != NULL,
        .is_lab = (survey.has_topology && survey.has_inner_nodes) ||
                  ((survey.has_nodes || survey.has_netlab_key) && survey.strays < survey.yaml),
        .is_table = 3 * survey.rows >= survey.lines,
    };
    kind.is_yaml = kind.is_lab || 2 * survey.yaml > survey.lines ||
                   (!survey.strays && survey.yaml > (keyed ? 1 : 2));
    if (survey.stray_links && !survey.has_inner_nodes)
        kind.is_lab = kind.is_yaml = false;
    kind.foreign = foreign || kind.is_yaml ? foreign : by_lines(&survey);
    return kind;
}
