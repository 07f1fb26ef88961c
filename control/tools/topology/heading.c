#include "control/tools/topology/heading.h"

#include "shared/base/memory.h"
#include "shared/base/table.h"

#include <assert.h>
#include <ctype.h>
#include <pthread.h>
#include <string.h>

/* No heading that means anything is longer. */
#define MAX_HEADING 80
#define MAX_WORD 15
#define MAX_WORDS 400

struct entry {
    const char *words; /* between spaces */
    unsigned kinds;
    int end;
    double unit;
};

static const struct entry vocabulary[] = {
    {" a u from source src local start origin orig origen left near first ", WORD_END, 0, 0},
    {" b z v to target tgt destination dest dst remote neighbor neighbour nbr peer right far sink "
     "second adjacent destino ",
     WORD_END, 1, 0},
    {" ab az uv forward fwd out outbound outgoing egress tx ", WORD_DIRECTION, 0, 0},
    {" ba za vu reverse reversed rev back backward backwards bwd return opposite inverse inbound "
     "incoming ingress rx ",
     WORD_DIRECTION, 1, 0},
    {" 1 ", WORD_DIGIT, 0, 0},
    {" 2 ", WORD_DIGIT, 1, 0},
    {" node router rtr device dev host hostname switch system sys vertex endpoint parent equipment "
     "element ne ",
     WORD_ROUTER, NO_END, 0},
    {" site pop city location ", WORD_PLACE, NO_END, 0},
    {" name ", WORD_NAME, NO_END, 0},
    {" interface intf iface int if port termination terminations ", WORD_PORT, NO_END, 0},
    {" id index idx key no number num unnamed row vlan mtu asn ", WORD_ID, NO_END, 0},
    {" link edge arc circuit cable ", WORD_LINK, NO_END, 0},
    {" cost costs kosten coste costo custo ", WORD_COST, NO_END, 0},
    {" rcost ", WORD_COST | WORD_DIRECTION, 1, 0},
    {" metric metrics metrik ", WORD_METRIC, NO_END, 0},
    {" weight weights w wt gewicht poids peso ", WORD_WEIGHT, NO_END, 0},
    {" igp routing ", WORD_IGP, NO_END, 0},
    {" isis is ", WORD_ISIS, NO_END, 0},
    {" ospf ", WORD_OSPF, NO_END, 0},
    {" ipv6 v6 v3 l1 narrow ", WORD_VARIANT, NO_END, 0},
    {" te rsvp bgp med stp usd eur gbp price monthly annual yearly month year mrc nrc capex opex "
     "lease setup install build ",
     WORD_NOT_IGP, NO_END, 0},
    {" distance dist length len km miles ", WORD_DISTANCE, NO_END, 0},
    {" delay latency rtt ms ", WORD_DELAY, NO_END, 0},
    {" capacity cap bandwidth bw ", WORD_CAPACITY, NO_END, 0},
    {" speed rate bitrate ", WORD_SPEED, NO_END, 0},
    {" bps bit bits ", WORD_RATE_UNIT, NO_END, 1},
    {" kbps kbit kbits kb ", WORD_RATE_UNIT, NO_END, 1e3},
    {" mbps mbit mbits mb ", WORD_RATE_UNIT, NO_END, 1e6},
    {" gbps gbit gbits gb g ", WORD_RATE_UNIT, NO_END, 1e9},
    {" tbps tbit tbits tb ", WORD_RATE_UNIT, NO_END, 1e12},
    {" raw ", WORD_RAW, NO_END, 0},
    {" srlg srlgs srg risk group groups conduit duct ", WORD_GROUP, NO_END, 0},
    {" level levels ", WORD_LEVEL, NO_END, 0},
    {" area ", WORD_AREA, NO_END, 0},
    {" lan segment ", WORD_LAN, NO_END, 0},
    {" label ", WORD_LABEL, NO_END, 0},
    {" status state ", WORD_STATUS, NO_END, 0},
    {" type description comment comments note notes color colour rack ip address ", WORD_REMARK,
     NO_END, 0},
    {" end side in of per s max value shared wide ipv4 v4 v2 l2 cf object ", 0, NO_END, 0},
};

struct reading {
    struct heading heading;
    int digit_end;
    bool says_end;  /* as EndDevice does, beside StartDevice */
    bool closes_in; /* "cost in" is the way back; "cost in km" is not */
};

struct word {
    char text[MAX_WORD + 1];
    const struct entry *entry;
};

/* The vocabulary in order, since a heading is cut into words by trying every piece of it. */
static struct word sorted_words[MAX_WORDS];
static size_t word_count;

static int compare_words(const void *a, const void *b)
{
    return strcmp(((const struct word *)a)->text, ((const struct word *)b)->text);
}

static void sort_words(void)
{
    for (const struct entry *entry = vocabulary; entry < vocabulary + COUNT_OF(vocabulary);
         entry++) {
        for (const char *at = entry->words; *(at += strspn(at, " ")); at += strcspn(at, " ")) {
            assert(word_count < MAX_WORDS && strcspn(at, " ") <= MAX_WORD);
            memcpy(sorted_words[word_count].text, at, strcspn(at, " "));
            sorted_words[word_count++].entry = entry;
        }
    }
    qsort(sorted_words, word_count, sizeof(*sorted_words), compare_words);
}

static const struct entry *look_up(const char *text, size_t length)
{
    static pthread_once_t sorted = PTHREAD_ONCE_INIT;
    if (length > MAX_WORD)
        return NULL;
    pthread_once(&sorted, sort_words);
    struct word wanted = {0};
    for (size_t i = 0; i < length; i++)
        wanted.text[i] = (char)tolower((unsigned char)text[i]);
    const struct word *word =
        bsearch(&wanted, sorted_words, word_count, sizeof(wanted), compare_words);
    return word ? word->entry : NULL;
}

static void add_to_stem(struct heading *heading, const char *word, size_t length)
{
    char lower[MAX_HEADING];
    for (size_t i = 0; i < length; i++)
        lower[i] = (char)tolower((unsigned char)word[i]);
    heading->stem += hash_bytes(lower, length);
}

static void take(struct reading *reading, const char *word, size_t length)
{
    const struct entry *entry = look_up(word, length);
    reading->heading.words |= entry->kinds;
    if (entry->kinds & ~(WORDS_OF_SIDE | WORD_LINK))
        add_to_stem(&reading->heading, word, length);
    int *end = entry->kinds == WORD_DIGIT ? &reading->digit_end : &reading->heading.end;
    /* In "cost B to A" the first that is named is where it starts. */
    if (*end == NO_END)
        *end = entry->end;
    if (entry->unit)
        reading->heading.unit = entry->unit;
    reading->says_end |= length == 3 && strncasecmp(word, "end", length) == 0;
    reading->closes_in = length == 2 && strncasecmp(word, "in", length) == 0;
}

/* Takes a run of letters and digits that known words make up, with as few words as can be. Runs
 * such as "bus" and "av", which only short words make up, are not taken. */
static bool take_known(struct reading *reading, const char *run, size_t length)
{
    size_t words[MAX_HEADING + 1] = {0};
    size_t next[MAX_HEADING + 1] = {0};
    for (size_t start = length; start-- > 0;) {
        for (size_t end = length; end > start; end--) {
            bool better = !next[start] || words[end] + 1 < words[start];
            if ((end == length || next[end]) && better && look_up(run + start, end - start)) {
                next[start] = end;
                words[start] = words[end] + 1;
            }
        }
    }
    if (!next[0] || (words[0] > 1 && length <= 2 * words[0] && !isdigit((unsigned char)*run)))
        return false;
    for (size_t start = 0; start < length; start = next[start])
        take(reading, run + start, next[start] - start);
    return true;
}

static bool is_letter(char character)
{
    return isalnum((unsigned char)character) || (character & 0x80);
}

static bool starts_word(const char *at)
{
    return (isupper((unsigned char)*at) &&
            (islower((unsigned char)at[-1]) || islower((unsigned char)at[1]))) ||
           !isdigit((unsigned char)*at) != !isdigit((unsigned char)at[-1]);
}

static void take_run(struct reading *reading, const char *run, size_t length)
{
    if (take_known(reading, run, length))
        return;
    for (size_t start = 0, end = 1; end <= length; end++) {
        if (end < length && !starts_word(run + end))
            continue;
        if (!take_known(reading, run + start, end - start)) {
            reading->heading.words |= WORD_UNKNOWN;
            add_to_stem(&reading->heading, run + start, end - start);
        }
        start = end;
    }
}

struct heading heading_read(const char *name)
{
    if (strnlen(name, MAX_HEADING + 1) > MAX_HEADING)
        return (struct heading){WORD_UNKNOWN, NO_END, 0, hash_bytes(name, strlen(name))};
    char text[MAX_HEADING + 1];
    memcpy(text, name, strlen(name) + 1);
    struct reading reading = {.heading.end = NO_END, .digit_end = NO_END};
    if (strchr(text, '$') || strstr(text, "€") || strstr(text, "£"))
        reading.heading.words |= WORD_NOT_IGP;
    for (char *arrow; (arrow = strstr(text, "→"));)
        memset(arrow, ' ', strlen("→"));

    for (const char *at = text; *at;) {
        size_t length = 0;
        while (is_letter(at[length]))
            length++;
        if (length)
            take_run(&reading, at, length);
        at += length ? length : 1;
    }

    struct heading heading = reading.heading;
    if (heading.end == NO_END && (reading.says_end || reading.closes_in)) {
        heading.words |= reading.says_end ? WORD_END : WORD_DIRECTION;
        heading.end = reading.digit_end == NO_END ? 1 : reading.digit_end;
    }
    /* The 2 of "level 2 metric" is no end. */
    if (heading.end == NO_END && !((heading.words & WORD_LEVEL) && (heading.words & WORDS_OF_COST)))
        heading.end = reading.digit_end;
    return heading;
}

bool heading_same(const char *a, const char *b)
{
    for (;; a++, b++) {
        while (*a && !is_letter(*a))
            a++;
        while (*b && !is_letter(*b))
            b++;
        if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return *a == *b;
    }
}
