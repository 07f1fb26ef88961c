/* Passwords and key chains. */
#include "shared/base/memory.h"
#include "shared/config/parser.h"
#include "shared/config/values.h"

#include <string.h>

#define DATE_SIZE 32

static const char *const password_kinds[] = {
    [CONFIG_PASSWORD_CLEAR] = "clear",
    [CONFIG_PASSWORD_MD5] = "md5",
    [CONFIG_PASSWORD_KEY_CHAIN] = "key-chain",
};

static void set_secret(const struct edit *edit, char secret[CONFIG_TEXT_SIZE])
{
    config_set_text(secret, CONFIG_TEXT_SIZE, match_value(edit->match, 0));
    if (strcmp(secret, CONFIG_HIDDEN_KEY) == 0)
        parser_warning(edit->parser, "this key is hidden: a reload keeps the running key, but "
                                     "spated cannot start without the real one");
}

void password_apply(const struct edit *edit)
{
    struct config_password *password = edit->field;
    for (size_t kind = CONFIG_PASSWORD_CLEAR; kind < COUNT_OF(password_kinds); kind++) {
        if (match_has(edit->match, password_kinds[kind]))
            password->kind = (enum config_password_kind)kind;
    }
    set_secret(edit, password->text);
    password->snp = match_has(edit->match, "validate")    ? CONFIG_SNP_VALIDATE
                    : match_has(edit->match, "send-only") ? CONFIG_SNP_SEND_ONLY
                                                          : CONFIG_SNP_NONE;
}

void password_print(const struct view *view)
{
    static const char *const snp_words[] = {
        [CONFIG_SNP_NONE] = "",
        [CONFIG_SNP_SEND_ONLY] = " authenticate snp send-only",
        [CONFIG_SNP_VALIDATE] = " authenticate snp validate",
    };
    const struct config_password *password = view->field;
    struct token keywords = line_keywords(view->line);
    char *before =
        xasprintf("%.*s %s ", (int)keywords.length, keywords.text, password_kinds[password->kind]);
    if (password->kind == CONFIG_PASSWORD_KEY_CHAIN)
        view_print(view, "%s%s%s", before, password->text, snp_words[password->snp]);
    else
        view_print_secret(view, before, password->text, snp_words[password->snp]);
    free(before);
}

void key_chain_apply(const struct edit *edit)
{
    struct config *config = edit->parser->config;
    const char *name = match_value(edit->match, 0);
    struct config_key_chain *chain = FIND_NAMED(config->key_chains, config->key_chain_count, name);
    if (edit->negated) {
        if (chain)
            REMOVE_ITEM(config->key_chains, config->key_chain_count, chain);
        return;
    }
    if (!chain) {
        if (!parser_has_room(edit->parser, config->key_chain_count, CONFIG_MAX_OBJECTS,
                             "key chains"))
            return;
        chain = ADD_ITEM(config->key_chains, config->key_chain_count, &config_key_chain_defaults);
        config_set_text(chain->name, sizeof(chain->name), name);
    }
    parser_enter(edit->parser, BLOCK_KEY_CHAIN, chain, name);
}

void key_chain_print(const struct view *view)
{
    const struct config *config = view->field;
    for (size_t i = 0; i < config->key_chain_count; i++)
        view_print_block(view, BLOCK_KEY_CHAIN, config->key_chains[i].name, &config->key_chains[i]);
}

/* Keys are kept in the order of their IDs. */
static void key_apply(const struct edit *edit)
{
    struct config_key_chain *chain = edit->field;
    uint32_t id = word_number(match_value(edit->match, 0));
    size_t count = chain->key_count;
    struct config_key *key = chain->keys;
    while (key < chain->keys + count && key->id < id)
        key++;
    bool exists = key < chain->keys + count && key->id == id;
    if (edit->negated) {
        if (exists) {
            REMOVE_ITEM(chain->keys, count, key);
            memset(&chain->keys[--chain->key_count], 0, sizeof(*key));
        }
        return;
    }
    if (!exists) {
        if (!parser_has_room(edit->parser, count, CONFIG_MAX_KEYS, "keys in one chain"))
            return;
        memmove(key + 1, key, (size_t)(chain->keys + count - key) * sizeof(*key));
        memcpy(key, &config_key_defaults, sizeof(*key));
        key->id = id;
        chain->key_count++;
    }
    parser_enter(edit->parser, BLOCK_KEY, key, NULL);
}

static void key_print(const struct view *view)
{
    const struct config_key_chain *chain = view->field;
    for (size_t i = 0; i < chain->key_count; i++) {
        char id[16];
        snprintf(id, sizeof(id), "%u", chain->keys[i].id);
        view_print_block(view, BLOCK_KEY, id, &chain->keys[i]);
    }
}

static void secret_apply(const struct edit *edit)
{
    set_secret(edit, edit->field);
}

static void secret_print(const struct view *view)
{
    view_print_secret(view, "key-string ", view->field, "");
}

/* Reads four values: a time, a day and a month in either order, and a year. */
static bool read_date(const struct match *match, size_t first, int64_t *seconds)
{
    bool month_first = value_read_month(match_value(match, first + 1)) >= 0;
    int day = (int)word_number(match_value(match, first + (month_first ? 2 : 1)));
    struct tm date = {
        .tm_sec = value_read_time(match_value(match, first)),
        .tm_mday = day,
        .tm_mon = value_read_month(match_value(match, first + (month_first ? 1 : 2))),
        .tm_year = (int)word_number(match_value(match, first + 3)) - 1900,
    };
    *seconds = timegm(&date);
    return date.tm_mday == day;
}

static void lifetime_apply(const struct edit *edit)
{
    struct config_lifetime lifetime = {0};
    const char *duration = match_after(edit->match, "duration");
    bool valid = read_date(edit->match, 0, &lifetime.start);
    if (duration)
        lifetime.end = lifetime.start + word_number(duration);
    else if (!match_has(edit->match, "infinite"))
        valid &= read_date(edit->match, 4, &lifetime.end);
    if (!valid)
        parser_error(edit->parser, "that month has no such day");
    else if (lifetime.end && lifetime.end <= lifetime.start)
        parser_error(edit->parser, "the lifetime ends before it starts");
    else
        *(struct config_lifetime *)edit->field = lifetime;
}

static const char *write_date(char text[DATE_SIZE], int64_t seconds)
{
    time_t time = seconds;
    struct tm date;
    strftime(text, DATE_SIZE, "%H:%M:%S %b %d %Y", gmtime_r(&time, &date));
    return text;
}

static void lifetime_print(const struct view *view)
{
    const struct config_lifetime *lifetime = view->field;
    char start[DATE_SIZE];
    char end[DATE_SIZE];
    char *value = xasprintf("%s %s", write_date(start, lifetime->start),
                            lifetime->end ? write_date(end, lifetime->end) : "infinite");
    view_print_value(view, false, value);
    free(value);
}

#define OWN(member) FIELD(struct config_key, member)
#define DATE "HH:MM:SS <MONTH (1-31)|(1-31) MONTH> (1993-2200)"
#define LIFETIME "^ " DATE " <infinite|duration (1-2147483646)|" DATE ">"

const struct config_line key_chain_lines[] = {
    {"[no] key (0-65535)",
     "Opens a key, of at most 8. Every current key is accepted. Of those that may be sent, the one "
     "that started last is, and among equals the lowest ID.",
     LINE_LIST, WITH(key)},
    {0},
};

const struct config_line key_lines[] = {
    {"[no] key-string ^ KEY", "The secret.", OWN(secret), WITH(secret)},
    {"[no] cryptographic-algorithm ^ "
     "<md5|hmac-sha-1|hmac-sha-224|hmac-sha-256|hmac-sha-384|hmac-sha-512>",
     "HMAC-MD5 (RFC 5304) or HMAC-SHA (RFC 5310).", OWN(algorithm), WITH(choice)},
    {"[no] plain-hmac",
     "Sign without RFC 5310's preparation of a long key. Both forms are always accepted.",
     LINE_OURS, OWN(plain_hmac), WITH(flag)},
    {"[no] send-lifetime " LIFETIME, "When the key may be sent, in UTC. Default: always.",
     OWN(send_lifetime), WITH(lifetime)},
    {"[no] accept-lifetime " LIFETIME, "When the key is accepted, in UTC. Default: always.",
     OWN(accept_lifetime), WITH(lifetime)},
    {0},
};
