#include "control/tools/topology/drawings/label.h"

#include "control/tools/topology/draft.h"
#include "control/tools/topology/volume.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <string.h>

static void add_blank(struct label *label, char blank)
{
    char *last = label->length ? &label->text[label->length - 1] : NULL;
    if (last && *last == ' ')
        *last = blank;
    else if (last && *last != '\n')
        label->text[label->length++] = blank;
}

/* Reads &amp;, &#233; or &uuml; and gives its length, or 0 if it is none. */
static size_t read_entity(const char *text, uint32_t *code)
{
    /* The letters of Latin-1 from 0xe0, whose capitals stand 0x20 before. */
    static const char *const letters[] = {
        "agrave", "aacute", "acirc",  "atilde", "auml",   "aring",  "aelig", "ccedil",
        "egrave", "eacute", "ecirc",  "euml",   "igrave", "iacute", "icirc", "iuml",
        "eth",    "ntilde", "ograve", "oacute", "ocirc",  "otilde", "ouml",  "divide",
        "oslash", "ugrave", "uacute", "ucirc",  "uuml",   "yacute", "thorn"};
    static const struct {
        const char *name;
        uint32_t code;
    } signs[] = {{"amp", '&'},   {"lt", '<'},   {"gt", '>'},     {"quot", '"'},
                 {"apos", '\''}, {"nbsp", ' '}, {"szlig", 0xdf}, {"ndash", 0x2013}};

    char name[12] = "";
    size_t length = 0;
    for (; length + 1 < sizeof(name) && text[1 + length] && text[1 + length] != ';'; length++)
        name[length] = text[1 + length];
    if (text[1 + length] != ';')
        return 0;
    *code = 0;
    if (*name == '#') {
        bool hex = tolower((unsigned char)name[1]) == 'x';
        char *end;
        unsigned long number = strtoul(name + 1 + hex, &end, hex ? 16 : 10);
        *code = *end || number > 0x10ffff ? 0 : number == 0xa0 ? ' ' : (uint32_t)number;
    }
    for (uint32_t i = 0; i < COUNT_OF(letters); i++)
        if (strcasecmp(name, letters[i]) == 0)
            *code = (isupper((unsigned char)*name) ? 0xc0 : 0xe0) + i;
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (strcmp(name, signs[i].name) == 0)
            *code = signs[i].code;
    return *code ? length + 2 : 0;
}

/* Gives what follows the tag. */
static const char *skip_tag(struct label *label, const char *tag)
{
    static const char *const breaks[] = {"br", "p",  "div", "tr", "td", "th",
                                         "li", "hr", "h1",  "h2", "h3", NULL};
    const char *at = tag + 1 + (tag[1] == '/');
    char name[8] = "";
    for (size_t i = 0; i + 1 < sizeof(name) && isalnum((unsigned char)at[i]); i++)
        name[i] = at[i];
    if (is_one_of(name, breaks))
        add_blank(label, '\n');
    const char *closer = strncmp(tag, "<!--", 4) == 0                      ? "-->"
                         : tag[1] != '/' && strcasecmp(name, "style") == 0 ? "</"
                                                                           : ">";
    size_t length = strlen(closer);
    while (*at && strncmp(at, closer, length) != 0)
        at++;
    return !*at || *closer == '<' ? at : at + length;
}

void label_from_text(struct label *label, const char *text, bool html)
{
    label->length = 0;
    while (*text && label->length + 8 < LABEL_SIZE) {
        uint32_t code = (unsigned char)*text;
        size_t entity = html && *text == '&' ? read_entity(text, &code) : 0;
        if (html && *text == '<') {
            text = skip_tag(label, text);
            continue;
        }
        if (!entity)
            code = (unsigned char)*text;
        if (code == ' ' || code == '\t' || code == '\n' || code == '\r')
            add_blank(label, code == '\n' && (entity || !html) ? '\n' : ' ');
        else if (entity)
            label->length += utf8_encode(code, label->text + label->length);
        else
            label->text[label->length++] = *text;
        text += entity ? entity : 1;
    }
    label->cut_short = *text != '\0';
    label->length -= label->length && strchr(" \n", label->text[label->length - 1]);
    label->text[label->length] = '\0';
}

bool label_is_html(const char *text)
{
    static const char *const starts[] = {"<html", "<p>", "<p ", "<div", "<span", "<b>"};
    text += strspn(text, " \t\n");
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (strncasecmp(text, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

static bool is_cost(const char *text)
{
    cost_t cost;
    struct error error;
    return isdigit((unsigned char)*text) && !cost_is_ambiguous(text) &&
           cost_parse(text, &cost, &error);
}

static bool is_speed(const char *text)
{
    double speed;
    bool has_unit;
    struct error error;
    return isdigit((unsigned char)*text) && volume_parse(text, &speed, &has_unit, &error) &&
           has_unit;
}

/* Keeps the text if it is the first of its kind, and neither if a second differs. */
struct sighting {
    char text[32];
    bool torn;
};

static void sight(struct sighting *sighting, const char *text)
{
    if (strlen(text) >= sizeof(sighting->text) ||
        (*sighting->text && strcmp(sighting->text, text) != 0))
        sighting->torn = true;
    else
        memcpy(sighting->text, text, strlen(text) + 1);
}

/* As in "eth0 cost 10", "IS-IS metric: 10" and "w=10". */
static void find_named_costs(char *part, struct sighting *cost, struct sighting *speed)
{
    static const char *const names[] = {"cost", "metric", "weight", "igp", "c", "m", "w", NULL};
    static const char *const others[] = {"te", "stp", "bgp", NULL};
    const char *before = "";
    const char *name = "";
    for (char *word, *rest = NULL; (word = strtok_r(rest ? NULL : part, " :=_", &rest));) {
        if (is_one_of(name, names) && !is_one_of(before, others) && is_cost(word))
            sight(cost, word);
        else if (is_speed(word))
            sight(speed, word);
        before = name;
        name = word;
    }
}

struct label_numbers label_numbers(const struct label *label)
{
    char text[LABEL_SIZE];
    memcpy(text, label->text, label->length + 1);
    /* "2,5" and "0/1" stay whole. */
    for (char *at = text; *at; at++)
        if ((*at == ',' && !isdigit((unsigned char)at[1])) || (*at == '/' && at[1] == ' '))
            *at = '\n';

    struct sighting named = {0};
    struct sighting bare = {0};
    struct sighting speed = {0};
    for (char *part, *rest = text; (part = strsep(&rest, "\n;|()[]"));) {
        part = text_trim(part);
        if (is_cost(part))
            sight(&bare, part);
        else if (is_speed(part))
            sight(&speed, part);
        else if (*part)
            find_named_costs(part, &named, &speed);
    }
    const struct sighting *cost = *named.text ? &named : &bare;
    struct label_numbers numbers = {.named = cost == &named};
    if (!cost->torn)
        memcpy(numbers.cost, cost->text, sizeof(numbers.cost));
    if (!speed.torn)
        memcpy(numbers.speed, speed.text, sizeof(numbers.speed));
    return numbers;
}
