/* Reads legacy iptables and ip6tables, whose tables are flat arrays of rules of varying size. */
#include <errno.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/netfilter_ipv4/ip_tables.h>
#include <linux/netfilter_ipv6/ip6_tables.h>

#include "control/linux/survey/effect.h"
#include "control/linux/survey/sources.h"
#include "shared/base/memory.h"

#define ACCEPT_VERDICT (-NF_ACCEPT - 1)

/* The two families differ only in the size of a rule's head. */
static const struct dialect {
    const char *tool, *names_file;
    int domain, level;
    size_t rule_size, interfaces_at, inverted_at, offsets_at;
} dialects[IP_FAMILIES] = {
    [IP_V4] = {"iptables-legacy", "/proc/thread-self/net/ip_tables_names", AF_INET, IPPROTO_IP,
               sizeof(struct ipt_entry), offsetof(struct ipt_entry, ip.iniface),
               offsetof(struct ipt_entry, ip.invflags), offsetof(struct ipt_entry, target_offset)},
    [IP_V6] = {"ip6tables-legacy", "/proc/thread-self/net/ip6_tables_names", AF_INET6, IPPROTO_IPV6,
               sizeof(struct ip6t_entry), offsetof(struct ip6t_entry, ipv6.iniface),
               offsetof(struct ip6t_entry, ipv6.invflags),
               offsetof(struct ip6t_entry, target_offset)},
};

struct legacy_table {
    enum ip_family family;
    struct ipt_getinfo info;
    const uint8_t *rules;
};

struct rule {
    const uint8_t *bytes;
    uint16_t target_at, size;
    const char *target;
    int verdict; /* of the standard target, whose name is empty */
};

struct walk {
    const struct legacy_table *table;
    struct findings *findings;
    unsigned hook;
    struct cause cause;
    size_t budget;
};

typedef void table_visitor(void *context, const struct legacy_table *table);

/* False at the end of the table. */
static bool rule_at(const struct legacy_table *table, size_t offset, struct rule *rule)
{
    const struct dialect *dialect = &dialects[table->family];
    if (offset + dialect->rule_size > table->info.size)
        return false;
    uint16_t offsets[2];
    memcpy(offsets, table->rules + offset + dialect->offsets_at, sizeof offsets);
    *rule = (struct rule){table->rules + offset, offsets[0], offsets[1], "", 0};
    if (offset + rule->size > table->info.size ||
        rule->target_at + sizeof(struct xt_entry_target) > rule->size)
        return false;
    const struct xt_standard_target *target = (const void *)(rule->bytes + rule->target_at);
    rule->target = target->target.u.user.name;
    if (!rule->target[0] && rule->target_at + sizeof *target <= rule->size)
        rule->verdict = target->verdict;
    return true;
}

/* Such a rule opens each user's chain, and ends the table. */
static bool is_boundary(const struct rule *rule)
{
    return !strcmp(rule->target, XT_ERROR_TARGET);
}

static enum effect effect_of_extensions(const struct legacy_table *table, const struct rule *rule)
{
    enum effect effect = rule->target[0] ? effect_of_extension(rule->target) : EFFECT_NONE;
    size_t at = dialects[table->family].rule_size;
    while (at + sizeof(struct xt_entry_match) <= rule->target_at) {
        const struct xt_entry_match *match = (const void *)(rule->bytes + at);
        if (match->u.match_size < sizeof *match)
            return EFFECT_FLOW;
        enum effect own = effect_of_extension(match->u.user.name);
        effect = own > effect ? own : effect;
        at += match->u.match_size;
    }
    return effect;
}

/* A rule holds the names for -i and -o, and then their masks. */
static void narrow(const struct walk *walk, const struct rule *rule, enum direction direction,
                   struct port_set *ports)
{
    const struct dialect *dialect = &dialects[walk->table->family];
    const uint8_t *name = rule->bytes + dialect->interfaces_at + (size_t)direction * IF_NAMESIZE;
    const uint8_t *mask = name + (size_t)DIRECTIONS * IF_NAMESIZE;
    bool inverted = rule->bytes[dialect->inverted_at] &
                    (direction == DIRECTION_IN ? IPT_INV_VIA_IN : IPT_INV_VIA_OUT);
    for (size_t port = 0; port < walk->findings->count; port++) {
        uint8_t difference = 0;
        for (size_t i = 0; i < IF_NAMESIZE; i++)
            difference |= ((uint8_t)walk->findings->ports[port].name[i] ^ name[i]) & mask[i];
        if ((difference != 0) != inverted)
            port_set_remove(ports, port);
    }
}

static void walk_chain(struct walk *walk, size_t offset, const struct traffic *arriving,
                       unsigned depth)
{
    struct rule rule;
    for (; offset != walk->table->info.underflow[walk->hook] &&
           (arriving->families & ~walk->findings->whole) && rule_at(walk->table, offset, &rule) &&
           !is_boundary(&rule);
         offset += rule.size) {
        if (!walk->budget || depth > JUMP_DEPTH) {
            effect_record(EFFECT_FLOW, walk->findings, arriving, &walk->cause);
            return;
        }
        walk->budget--;
        struct traffic traffic = *arriving;
        for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
            if (hook_knows(walk->hook, direction))
                narrow(walk, &rule, direction, &traffic.ports[direction]);
        }
        effect_record(effect_of_extensions(walk->table, &rule), walk->findings, &traffic,
                      &walk->cause);
        /* A rule that only counts is a jump to the next one. */
        if (rule.verdict > 0 && (size_t)rule.verdict != offset + rule.size)
            walk_chain(walk, (size_t)rule.verdict, &traffic, depth + 1);
        else if (rule.verdict != XT_RETURN)
            effect_record(EFFECT_PACKET, walk->findings, &traffic, &walk->cause);
    }
}

static void walk_table(void *context, const struct legacy_table *table)
{
    static const char *const chains[NF_INET_NUMHOOKS] = {"PREROUTING", "INPUT", "FORWARD", "OUTPUT",
                                                         "POSTROUTING"};
    struct findings *findings = context;
    struct traffic traffic = findings_all_traffic(findings, FAMILY_BIT(table->family));
    if (!strcmp(table->info.name, "nat"))
        findings->translates |= traffic.families;
    for (unsigned hook = 0; hook < NF_INET_NUMHOOKS; hook++) {
        if (!(table->info.valid_hooks & 1u << hook) || !hook_sees_transit(hook))
            continue;
        struct walk walk = {table, findings, hook,
                            cause_make(CAUSE_IPTABLES, "%s table %s, chain %s",
                                       dialects[table->family].tool, table->info.name,
                                       chains[hook]),
                            RULE_BUDGET};
        struct rule policy;
        if (rule_at(table, table->info.underflow[hook], &policy) &&
            policy.verdict == ACCEPT_VERDICT)
            walk_chain(&walk, table->info.hook_entry[hook], &traffic, 0);
        else
            findings_add(findings, &traffic, &walk.cause);
    }
}

static bool read_table(enum ip_family family, const char *name, table_visitor *visit, void *context)
{
    const struct dialect *dialect = &dialects[family];
    int descriptor = socket(dialect->domain, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return errno == EAFNOSUPPORT;
    struct legacy_table table = {.family = family};
    socklen_t size = sizeof table.info;
    snprintf(table.info.name, sizeof table.info.name, "%s", name);
    bool whole = getsockopt(descriptor, dialect->level, IPT_SO_GET_INFO, &table.info, &size) == 0;
    if (whole) {
        size = sizeof(struct ipt_get_entries) + table.info.size;
        struct ipt_get_entries *answer = xcalloc(1, size);
        memcpy(answer->name, table.info.name, sizeof answer->name);
        answer->size = table.info.size;
        whole = getsockopt(descriptor, dialect->level, IPT_SO_GET_ENTRIES, answer, &size) == 0;
        table.rules = (const uint8_t *)answer->entrytable;
        if (whole)
            visit(context, &table);
        free(answer);
    } else {
        whole = errno == ENOENT;
    }
    close(descriptor);
    return whole;
}

/* To ask for a table creates it, so only those that Linux lists are asked for. The list is for
 * root's user and group alone; without it there is no other way than to ask for them all. */
static bool read_tables(enum ip_family family, table_visitor *visit, void *context)
{
    static const char all[] = "raw\nmangle\nnat\nfilter\nsecurity\n";
    FILE *names = fopen(dialects[family].names_file, "re");
    if (!names && errno == ENOENT)
        return true;
    if (!names)
        names = fmemopen((void *)all, strlen(all), "r");
    if (!names)
        return false;
    bool whole = true;
    char name[XT_TABLE_MAXNAMELEN];
    while (fscanf(names, "%31s", name) == 1)
        whole &= read_table(family, name, visit, context);
    fclose(names);
    return whole;
}

bool iptables_read(struct buses *buses, struct findings *findings)
{
    (void)buses;
    return read_tables(IP_V4, walk_table, findings) && read_tables(IP_V6, walk_table, findings);
}

static void note_tracking(void *families, const struct legacy_table *table)
{
    struct rule rule;
    for (size_t offset = 0; rule_at(table, offset, &rule); offset += rule.size) {
        if (!is_boundary(&rule) && effect_of_extensions(table, &rule) == EFFECT_FLOW)
            *(unsigned *)families |= FAMILY_BIT(table->family);
    }
}

unsigned iptables_tracked_families(void)
{
    unsigned families = 0;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        if (!read_tables(family, note_tracking, &families))
            families |= FAMILY_BIT(family);
    }
    return families;
}
