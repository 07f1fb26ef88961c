#include "control/linux/sync/diversions.h"

#include <string.h>

#include "shared/base/log.h"

/* What is in force for a port, and has been logged. */
struct port_causes {
    uint32_t ifindex;
    struct surveyed_port findings;
    bool bypassing;
};

void diversions_init(struct diversions *diversions)
{
    *diversions = (struct diversions){.by_ifindex = TABLE_OF(struct port_causes, ifindex)};
}

void diversions_free(struct diversions *diversions)
{
    survey_watch_stop(diversions->watch);
    table_clear(&diversions->by_ifindex);
}

bool diversions_busy(const struct diversions *diversions)
{
    return diversions->watch && (diversions->ports_changed || survey_watch_busy(diversions->watch));
}

static bool is_in_force(const struct port_causes *port, enum ip_family family,
                        enum direction direction)
{
    const struct cause *cause = &port->findings.causes[family][direction];
    return cause->kind && !(port->bypassing && cause_is_bypassable(cause));
}

static json_t *rows_of(const struct port_causes *port)
{
    json_t *rows = json_array();
    if (port)
        cause_rows(&port->findings, port->bypassing, rows);
    return rows;
}

static bool has_sentence(const json_t *rows, const char *sentence)
{
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const char *known = cause_row_sentence(rows, i);
        if (known && !strcmp(known, sentence))
            return true;
    }
    return false;
}

static void log_changes(const struct port_causes *before, const struct port_causes *port)
{
    json_t *old_rows = rows_of(before);
    json_t *rows = rows_of(port);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const char *sentence = cause_row_sentence(rows, i);
        if (sentence && !has_sentence(old_rows, sentence))
            log_warning("%s", sentence);
    }
    if (json_array_size(old_rows) && !json_array_size(rows))
        log_info("%s: nothing in Linux keeps its traffic off the fast path now",
                 port->findings.name);
    json_decref(old_rows);
    json_decref(rows);
}

static struct port_causes *obtain(struct diversions *diversions, const struct interface *interface)
{
    struct port_causes *port = table_insert(&diversions->by_ifindex, &interface->ifindex, NULL);
    if (strcmp(port->findings.name, interface->name) != 0) {
        port->findings = (struct surveyed_port){0};
        memcpy(port->findings.name, interface->name, IF_NAMESIZE);
        diversions->ports_changed = true;
    }
    return port;
}

/* A policy that names no destination diverts all that arrives. */
static struct cause cause_of_policy(const struct family_policy *policy)
{
    if (policy->has_rule)
        return cause_make(CAUSE_RULE, "policy rule %u", policy->rule_priority);
    if (policy->has_ipsec)
        return cause_make(CAUSE_IPSEC, "an IPsec policy for all destinations");
    if (policy->misses_main)
        return cause_make(CAUSE_RULE, "policy rules that do not reach the main table");
    return (struct cause){0};
}

struct port_diversion diversions_update(struct diversions *diversions,
                                        const struct interface *interface,
                                        const struct family_policy policies[IP_FAMILIES],
                                        bool bypassing)
{
    struct port_causes *port = obtain(diversions, interface);
    const struct surveyed_port *surveyed =
        survey_watch_find(diversions->watch, port->ifindex, interface->name);
    if (!surveyed)
        return (struct port_diversion){.diverts = {{true, true}, {true, true}}};

    struct port_causes before = *port;
    port->findings = *surveyed;
    port->bypassing = bypassing;
    struct port_diversion diversion = {0};
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        struct cause of_policy = cause_of_policy(&policies[family]);
        cause_offer(&port->findings.causes[family][DIRECTION_IN], &of_policy);
        for (enum direction direction = 0; direction < DIRECTIONS; direction++)
            diversion.diverts[family][direction] = is_in_force(port, family, direction);
    }
    if (before.bypassing != port->bypassing ||
        memcmp(before.findings.causes, port->findings.causes, sizeof before.findings.causes) != 0)
        log_changes(&before, port);
    if (surveyed->ipv6_mtu < interface->mtu)
        diversion.ipv6_mtu = surveyed->ipv6_mtu;
    return diversion;
}

void diversions_remove(struct diversions *diversions, uint32_t ifindex)
{
    diversions->ports_changed |= table_remove(&diversions->by_ifindex, &ifindex);
}

bool diversions_take_family(const struct diversions *diversions, enum ip_family family)
{
    TABLE_FOREACH(const struct port_causes, port, &diversions->by_ifindex) {
        if (!is_in_force(port, family, DIRECTION_IN))
            return false;
    }
    return diversions->by_ifindex.count;
}

json_t *diversions_rows(const struct diversions *diversions, uint32_t ifindex)
{
    return rows_of(table_find(&diversions->by_ifindex, &ifindex));
}
