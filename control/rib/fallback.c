#include <event2/event.h>
#include <string.h>

#include "control/linux/survey/findings.h"
#include "control/rib/state.h"

/* What is in force for a port, and has been logged. */
struct fallback_port {
    uint32_t ifindex;
    struct surveyed_port findings;
    bool bypassing;
};

static size_t list_ports(const struct rib *rib, struct surveyed_port **ports)
{
    size_t count = 0;
    *ports = xcalloc(rib->config->interface_count + 1, sizeof **ports);
    for (size_t i = 0; i < rib->config->interface_count && count < SURVEY_MAX_PORTS; i++) {
        const struct link *link = links_named(&rib->links, rib->config->interfaces[i].name);
        if (!link || !ports_wanted(rib, link))
            continue;
        (*ports)[count].ifindex = link->interface.ifindex;
        memcpy((*ports)[count++].name, link->interface.name, IF_NAMESIZE);
    }
    return count;
}

void fallback_reread(struct rib *rib)
{
    if (!rib->fallback.watch)
        return;
    struct surveyed_port *ports;
    size_t count = list_ports(rib, &ports);
    rib->fallback.new_ports = false;
    survey_watch_ports(rib->fallback.watch, ports, count);
    free(ports);
}

void fallback_work(struct rib *rib)
{
    if (rib->fallback.new_ports)
        fallback_reread(rib);
    else if (fallback_busy(rib))
        survey_watch_collect(rib->fallback.watch);
}

static void on_findings(void *rib)
{
    ports_refresh(rib);
    events_paths_changed(rib, 0);
}

bool fallback_start(struct rib *rib, struct error *error)
{
    struct fallback *fallback = &rib->fallback;
    struct event_base *base = event_get_base(rib->work);
    fallback->by_ifindex = TABLE_OF(struct fallback_port, ifindex);
    if (!rib->nexthops)
        return true;
    struct surveyed_port *ports;
    size_t count = list_ports(rib, &ports);
    fallback->watch = survey_watch_start(base, rib->config->dataplane.engine == CONFIG_ENGINE_XDP,
                                         ports, count, on_findings, rib, error);
    free(ports);
    return fallback->watch;
}

void fallback_free(struct rib *rib)
{
    survey_watch_stop(rib->fallback.watch);
    table_clear(&rib->fallback.by_ifindex);
}

bool fallback_busy(const struct rib *rib)
{
    const struct fallback *fallback = &rib->fallback;
    return fallback->watch && (fallback->new_ports || survey_watch_busy(fallback->watch));
}

static bool is_in_force(const struct fallback_port *port, enum ip_family family,
                        enum direction direction)
{
    const struct cause *cause = &port->findings.causes[family][direction];
    return cause->kind && !(port->bypassing && cause_is_bypassable(cause));
}

static json_t *rows_of(const struct fallback_port *port)
{
    json_t *rows = json_array();
    if (port)
        cause_rows(&port->findings, port->bypassing, rows);
    return rows;
}

static bool has_sentence(const json_t *rows, const char *sentence)
{
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const char *known = cause_row_news(rows, i);
        if (known && !strcmp(known, sentence))
            return true;
    }
    return false;
}

static void log_changes(const struct fallback_port *before, const struct fallback_port *port)
{
    json_t *old_rows = rows_of(before);
    json_t *rows = rows_of(port);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const char *sentence = cause_row_news(rows, i);
        if (sentence && !has_sentence(old_rows, sentence))
            log_warning("%s", sentence);
    }
    if (json_array_size(old_rows) && !json_array_size(rows))
        log_info("%s: nothing in Linux keeps its traffic off the fast path now",
                 port->findings.name);
    json_decref(old_rows);
    json_decref(rows);
}

/* Many ports may come or go together, and one reading does for them all. */
static void note_new_ports(struct rib *rib)
{
    rib->fallback.new_ports = true;
    rib_wake(rib);
}

static struct fallback_port *obtain_port(struct rib *rib, const struct interface *interface)
{
    struct fallback_port *port = table_insert(&rib->fallback.by_ifindex, &interface->ifindex, NULL);
    if (strcmp(port->findings.name, interface->name) != 0) {
        port->findings = (struct surveyed_port){0};
        memcpy(port->findings.name, interface->name, IF_NAMESIZE);
        note_new_ports(rib);
    }
    return port;
}

struct fallback_verdict fallback_judge(struct rib *rib, const struct link *link)
{
    struct fallback_port *port = obtain_port(rib, &link->interface);
    const struct surveyed_port *surveyed =
        survey_watch_find(rib->fallback.watch, port->ifindex, link->interface.name);
    if (!surveyed)
        return (struct fallback_verdict){.diverts = {{true, true}, {true, true}}};

    struct fallback_port before = *port;
    port->findings = *surveyed;
    port->bypassing = rib->config->dataplane.bypass_linux_filters;
    struct fallback_verdict verdict = {0};
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        cause_offer(&port->findings.causes[family][DIRECTION_IN],
                    &rib->policy.family_causes[family]);
        for (enum direction direction = 0; direction < DIRECTIONS; direction++)
            verdict.diverts[family][direction] = is_in_force(port, family, direction);
    }
    if (before.bypassing != port->bypassing ||
        memcmp(before.findings.causes, port->findings.causes, sizeof before.findings.causes) != 0)
        log_changes(&before, port);
    if (surveyed->ipv6_mtu < link->interface.mtu)
        verdict.ipv6_mtu = surveyed->ipv6_mtu;
    return verdict;
}

void fallback_forget(struct rib *rib, uint32_t ifindex)
{
    if (table_remove(&rib->fallback.by_ifindex, &ifindex))
        note_new_ports(rib);
}

bool fallback_takes_family(const struct rib *rib, enum ip_family family)
{
    TABLE_FOREACH(const struct fallback_port, port, &rib->fallback.by_ifindex) {
        if (!is_in_force(port, family, DIRECTION_IN))
            return false;
    }
    return rib->fallback.by_ifindex.count;
}

json_t *fallback_rows(const struct rib *rib, uint32_t ifindex)
{
    return rows_of(table_find(&rib->fallback.by_ifindex, &ifindex));
}

json_t *rib_diversion_rows(const struct rib *rib)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < rib->links.count; i++) {
        json_t *own = fallback_rows(rib, rib->links.all[i]->interface.ifindex);
        json_array_extend(rows, own);
        json_decref(own);
    }
    return rows;
}
