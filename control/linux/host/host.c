/* Work goes in rounds: plan for every link that waits, save the record, take the steps, and save
 * it again. So the file is written twice a round, however many links there are. */
#include "control/linux/host/host.h"

#include "control/linux/host/plan.h"
#include "control/linux/netlink/request.h"
#include "control/linux/netlink/sysctl.h"
#include "shared/base/memory.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

#define IPV6_FORWARDING "ipv6/conf/all/forwarding"

enum phase {
    PHASE_IDLE,
    PHASE_PLANNING,
    PHASE_BEFORE_FORWARDING,
    PHASE_AFTER_FORWARDING
};

struct waiting_link {
    uint32_t ifindex;
    enum plan_scope scope;
};

struct host {
    const struct links *links;
    struct netlink *netlink;
    struct host_hooks hooks;
    struct host_record record;
    struct table waiting; /* for the next round */
    struct table round;
    size_t planned; /* of the round's links */
    enum phase phase;
    struct plan plan;
    struct host_report report; /* incomplete during the round that host_configure() began */
    struct log_limit log_limit;
};

struct host *host_open(const struct links *links, const char *run_dir, struct error *error)
{
    struct netlink *netlink = netlink_open(error);
    if (!netlink)
        return NULL;
    struct host *host = xcalloc(1, sizeof *host);
    host->links = links;
    host->netlink = netlink;
    host->waiting = host->round = TABLE_OF(struct waiting_link, ifindex);
    host->plan = (struct plan){.netlink = netlink, .record = &host->record};
    host_record_load(&host->record, run_dir);
    return host;
}

void host_set_hooks(struct host *host, struct host_hooks hooks)
{
    host->hooks = hooks;
}

/* Routing matters more than the record of it, so a failure stops nothing. */
static void save_record(struct host *host)
{
    struct error error;
    if (!host_record_save(&host->record, &error))
        log_limited(&host->log_limit, clock_now(), LOG_LEVEL_WARNING,
                    "%s A restart may leave an address that the configuration no longer has.",
                    error.text);
}

void host_stop(struct host *host)
{
    TABLE_FOREACH(struct link_record, link, &host->record.links)
        link->settings[LINK_ADMIN_UP].applied = false;
    save_record(host);
}

void host_close(struct host *host)
{
    if (!host)
        return;
    plan_clear(&host->plan);
    table_clear(&host->waiting);
    table_clear(&host->round);
    host_record_free(&host->record);
    netlink_close(host->netlink);
    free(host);
}

const struct host_report *host_report(const struct host *host)
{
    return &host->report;
}

/* ---- Steps ---- */

__attribute__((format(printf, 2, 3))) static void report_refusal(struct host *host,
                                                                 const char *format, ...)
{
    struct host_report *report = &host->report;
    struct error refusal;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(refusal.text, sizeof refusal.text, format, arguments);
    va_end(arguments);
    log_limited(&host->log_limit, clock_now(), LOG_LEVEL_WARNING, "%s", refusal.text);
    if (!report->complete && report->refusal_count++ < HOST_MAX_REFUSALS)
        report->refusals[report->refusal_count - 1] = refusal;
}

static void count_change(struct host *host)
{
    host->report.changes += !host->report.complete;
}

static bool write_sysctl(struct host *host, const char *name, int value)
{
    struct error error;
    if (!sysctl_set(name, value, &error)) {
        report_refusal(host, "%s", error.text);
        return false;
    }
    count_change(host);
    return true;
}

static bool write_mtu(struct host *host, const struct step *step, bool refused, struct error *error)
{
    const struct host_hooks *hooks = &host->hooks;
    bool made_way =
        hooks->before_mtu && hooks->before_mtu(hooks->context, step->ifindex, step->value, refused);
    if (refused && !made_way)
        return false;
    struct netlink_request request;
    request_link_mtu(&request, step->ifindex, step->value);
    return netlink_send(host->netlink, &request, error) == 0;
}

static bool write_state(struct host *host, const struct step *step, struct error *error)
{
    if (step->value && host->hooks.before_up)
        host->hooks.before_up(host->hooks.context, step->ifindex);
    struct netlink_request request;
    request_link_state(&request, step->ifindex, step->value);
    return netlink_send(host->netlink, &request, error) == 0;
}

static bool write_setting(struct host *host, const struct step *step)
{
    struct error error;
    bool written;
    if (step->setting == LINK_MTU)
        written = write_mtu(host, step, false, &error) || write_mtu(host, step, true, &error);
    else if (step->setting == LINK_ADMIN_UP)
        written = write_state(host, step, &error);
    else
        return write_sysctl(host, link_setting_sysctl(step->setting, step->name).text,
                            (int)step->value);
    if (!written) {
        report_refusal(host, "cannot set the %s of %s: %s",
                       step->setting == LINK_MTU ? "MTU" : "state", step->name, error.text);
        return false;
    }
    count_change(host);
    return true;
}

static void change_setting(struct host *host, const struct step *step, struct link_record *link)
{
    struct setting_record *setting = &link->settings[step->setting];
    bool written = write_setting(host, step);
    if (step->kind == STEP_RESTORE)
        *setting = (struct setting_record){0};
    else if (written)
        setting->applied = setting->intended;
    else
        setting->intended = setting->applied;
}

static void change_address(struct host *host, const struct step *step, struct link_record *link)
{
    const struct config_address *address = &step->address;
    bool add = step->kind == STEP_ADD_ADDRESS;
    struct netlink_request request;
    struct error error;
    request_address(&request, step->ifindex, &address->prefix, &address->peer, add);
    int code = netlink_send(host->netlink, &request, &error);
    bool refused = code && code != (add ? EEXIST : EADDRNOTAVAIL);
    if (refused)
        report_refusal(host, "cannot %s the address %s on %s: %s", add ? "add" : "remove",
                       ip_prefix_text(&address->prefix).text, step->name, error.text);
    if (!code)
        count_change(host);
    if (add && !code)
        table_insert(&link->addresses, address, NULL);
    else if (add == refused)
        table_remove(&link->addresses, address);
}

static void take_step(struct host *host, const struct step *step)
{
    struct link_record *link = table_find(&host->record.links, &step->ifindex);
    if (!link) /* it has gone since */
        return;
    if (step->kind == STEP_SET || step->kind == STEP_RESTORE)
        change_setting(host, step, link);
    else if (step->kind != STEP_ADDRESS_CONFLICT)
        change_address(host, step, link);
    else
        report_refusal(host, "cannot add the address %s on %s: it is there with another length",
                       ip_prefix_text(&step->address.prefix).text, step->name);
}

/* Gives false if there was none left. */
static bool take_next_step(struct host *host, struct step_queue *queue)
{
    if (queue->done == queue->count)
        return false;
    take_step(host, &queue->steps[queue->done++]);
    return true;
}

/* One that is right already is not written, so that /proc/sys may be read-only. */
static void set_global_sysctl(struct host *host, const char *name, int value)
{
    if (sysctl_get(name, !value) != value)
        write_sysctl(host, name, value);
}

static void set_global_sysctls(struct host *host)
{
    const struct config *config = host->plan.config;
    set_global_sysctl(host, "ipv4/ip_forward", config->forwarding[IP_V4]);
    set_global_sysctl(host, IPV6_FORWARDING, config->forwarding[IP_V6]);
    /* So that "ip route" spells out the next hops of a route that names a nexthop object. */
    set_global_sysctl(host, "ipv4/nexthop_compat_mode", 1);
}

/* ---- Rounds ---- */

static void begin_round(struct host *host)
{
    host->round = host->waiting;
    host->waiting = TABLE_OF(struct waiting_link, ifindex);
    host->planned = 0;
    host->phase = PHASE_PLANNING;
}

static void drop_round(struct host *host)
{
    plan_clear(&host->plan);
    table_clear(&host->round);
    host->phase = PHASE_IDLE;
}

static void plan_next_link(struct host *host)
{
    if (host->planned < host->round.count) {
        const struct waiting_link *link = table_at(&host->round, host->planned++);
        plan_link(&host->plan, link->ifindex, link->scope);
        return;
    }
    save_record(host);
    host->record.was_missing = false;
    host->phase = PHASE_BEFORE_FORWARDING;
}

static void advance(struct host *host)
{
    switch (host->phase) {
    case PHASE_IDLE:
        begin_round(host);
        break;
    case PHASE_PLANNING:
        plan_next_link(host);
        break;
    case PHASE_BEFORE_FORWARDING:
        if (take_next_step(host, &host->plan.before_forwarding))
            break;
        if (!host->report.complete)
            set_global_sysctls(host);
        host->phase = PHASE_AFTER_FORWARDING;
        break;
    case PHASE_AFTER_FORWARDING:
        if (take_next_step(host, &host->plan.after_forwarding))
            break;
        save_record(host);
        drop_round(host);
        host->report.complete = true;
        break;
    }
}

bool host_has_work(const struct host *host)
{
    return host->phase != PHASE_IDLE || host->waiting.count > 0;
}

bool host_work(struct host *host, usec_t deadline)
{
    while (host_has_work(host)) {
        advance(host);
        if (clock_now() >= deadline)
            break;
    }
    return host_has_work(host);
}

/* ---- Events ---- */

static void enqueue(struct host *host, uint32_t ifindex, enum plan_scope scope)
{
    struct waiting_link *link = table_insert(&host->waiting, &ifindex, NULL);
    if (link->scope < scope)
        link->scope = scope;
}

static bool is_configured(const struct host *host, const struct link *link)
{
    return host->plan.config && config_find_interface(host->plan.config, link->interface.name);
}

/* Steps not yet taken are dropped. The record covers them, as it would after a kill. */
void host_configure(struct host *host, const struct config *config)
{
    drop_round(host);
    host->report = (struct host_report){0};
    host->plan.config = config;
    bool enables = config->forwarding[IP_V6] && sysctl_get(IPV6_FORWARDING, 1) == 0;
    host->plan.enables_ipv6_forwarding = enables;
    for (const struct link *link = links_after(host->links, 0); link;
         link = links_after(host->links, link->interface.ifindex)) {
        if (enables || is_configured(host, link))
            enqueue(host, link->interface.ifindex, PLAN_EVERYTHING);
    }
    TABLE_FOREACH(const struct link_record, link, &host->record.links)
        enqueue(host, link->ifindex, PLAN_EVERYTHING);
    begin_round(host);
}

void host_link_changed(struct host *host, const struct link *link, const struct interface *before)
{
    const struct interface *now = &link->interface;
    if (!host->plan.config)
        return;
    if (strcmp(before->name, now->name) != 0) {
        if (is_configured(host, link) || table_find(&host->record.links, &now->ifindex))
            enqueue(host, now->ifindex, PLAN_EVERYTHING);
    } else if (now->admin_up && (!before->admin_up || before->mtu < now->mtu) &&
               is_configured(host, link)) {
        /* Linux removes IPv6 addresses from a link that is set down, or whose MTU falls too low. */
        enqueue(host, now->ifindex, PLAN_IPV6_ADDRESSES);
    }
}

void host_link_removed(struct host *host, const struct link *link)
{
    host_record_remove(&host->record, link->interface.ifindex);
}

/* Linux also removes them for disable_ipv6, which it does not announce. When that is cleared, the
 * link's first address is the link-local one. */
void host_address_added(struct host *host, const struct link *link,
                        const struct interface_address *address)
{
    const struct ip_address *added = &address->prefix.address;
    if (added->family != IP_V6 || !ip_address_is_link_local(added) || !is_configured(host, link))
        return;
    size_t count = 0;
    for (size_t i = 0; i < link->interface.address_count; i++)
        count += link->interface.addresses[i].prefix.address.family == IP_V6;
    if (count == 1)
        enqueue(host, link->interface.ifindex, PLAN_IPV6_ADDRESSES);
}

void host_links_reread(struct host *host)
{
    for (const struct link *link = links_after(host->links, 0); link;
         link = links_after(host->links, link->interface.ifindex)) {
        if (is_configured(host, link))
            enqueue(host, link->interface.ifindex, PLAN_AFTER_OVERRUN);
    }
}
