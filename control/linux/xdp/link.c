#include "control/linux/xdp/link.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "control/linux/xdp/attachment.h"
#include "shared/base/log.h"

/* Two offloads to turn off, and two modes to be refused, come before the last plan. */
#define MOST_STEPS 8

static void publish(const struct xdp_site *site, const struct xdp_link *link, uint8_t abilities,
                    struct port_limits limits)
{
    uint32_t port = nexthop_find_port(site->nexthops, link->ifindex);
    if (!port)
        return;
    program_set_port(&site->program, port, link->ifindex, abilities);
    program_limit_port(&site->program, port, limits);
}

/* Before a change of mode. Most drivers stop sending XDP frames then, and Linux can queue them. */
static void withdraw(const struct xdp_site *site, struct xdp_link *link)
{
    publish(site, link, 0, (struct port_limits){0});
    link->mode = XDP_MODE_NONE;
    lessons_forget_refusal(&link->record, &link->suspicion);
}

static void attach(const struct xdp_site *site, struct xdp_link *link, const char *name,
                   const struct xdp_plan *plan)
{
    struct error error;
    bool kept = false;
    int program = plan->sees_tags ? program_load_for_device(&site->program, link->ifindex, &error)
                                  : site->program.fd;
    if (program >= 0 && attachment_set(link->ifindex, program, plan->mode, &kept, &error)) {
        link->mode = plan->mode;
        link->sees_tags = plan->sees_tags;
        link->program_id = attachment_find(link->ifindex).program_id;
        log_info("%s: XDP program %s in %s mode", name, kept ? "unchanged, and kept" : "attached",
                 xdp_mode_name(link->mode));
    } else {
        struct xdp_lessons *lessons = &link->record.lessons;
        snprintf(plan->mode == XDP_MODE_NATIVE ? lessons->native_refusal : lessons->generic_refusal,
                 PLAN_WORDS, "%.*s", PLAN_WORDS - 1, error.text);
    }
    if (plan->sees_tags && program >= 0)
        close(program);
}

static bool is_as_planned(const struct xdp_link *link, const struct attachment *found,
                          const struct xdp_plan *plan)
{
    if (plan->mode == XDP_MODE_NONE)
        return !found->ours;
    return found->mode == plan->mode && found->program_id == link->program_id &&
           link->sees_tags == plan->sees_tags && !plan->stop_stripping;
}

/* Does the first thing that the plan needs, and reads the facts again. False if the link has gone.
 */
static bool take_step(const struct xdp_site *site, struct xdp_link *link,
                      const struct attachment *found, const struct xdp_plan *plan,
                      struct device_facts *facts)
{
    if (plan->stop_stripping) {
        device_stop_stripping(site->any_socket, facts->name);
    } else if (plan->stop_merging) {
        log_info("%s: turning off LRO and hardware GRO, which keep XDP out", facts->name);
        device_stop_merging(site->any_socket, facts->name);
    } else {
        if (found->mode != plan->mode)
            withdraw(site, link);
        if (plan->mode == XDP_MODE_NONE)
            attachment_clear(link->ifindex);
        else
            attach(site, link, facts->name, plan);
    }
    if (!device_read_facts(site->any_socket, link->ifindex, facts))
        return false;
    if (plan->stop_stripping)
        link->record.lessons.keeps_stripping = facts->strips_tags;
    else if (plan->stop_merging && facts->merges)
        snprintf(link->record.lessons.native_refusal, PLAN_WORDS, "LRO or hardware GRO stays on");
    lessons_rebase(&link->record, facts);
    return true;
}

/* Where the operator has taken our program off, it stays off. */
static bool is_out_of_bounds(struct xdp_link *link, const struct attachment *found,
                             struct error *why)
{
    if (found->mode != XDP_MODE_NONE)
        link->taken_off = false;
    else if (link->mode != XDP_MODE_NONE)
        link->taken_off = true;
    bool has_stranger = found->mode != XDP_MODE_NONE && !found->ours;
    if (has_stranger)
        error_format(why, "it has another XDP program (%s, id %u), which is left in place",
                     found->program_name, found->program_id);
    else if (link->taken_off)
        error_format(why, "the program was detached; restart spated to attach it again");
    return has_stranger || link->taken_off;
}

static void forget_attempts(struct xdp_lessons *lessons)
{
    lessons->native_refusal[0] = lessons->generic_refusal[0] = '\0';
    lessons->keeps_stripping = false;
}

/* False if the link has gone. */
static bool settle(const struct xdp_site *site, struct xdp_link *link, struct device_facts *facts,
                   struct xdp_plan *plan)
{
    struct xdp_lessons *lessons = &link->record.lessons;
    for (unsigned step = 0; step < MOST_STEPS; step++) {
        struct attachment found = attachment_find(link->ifindex);
        struct error why;
        if (is_out_of_bounds(link, &found, &why)) {
            forget_attempts(lessons);
            *plan = xdp_plan_without_program(facts, lessons, why.text);
            return true;
        }
        /* With no program to disturb, a new daemon may as well ask again. */
        if (!link->reviewed && step == 0 && !found.ours)
            forget_attempts(lessons);
        *plan = xdp_plan(facts, lessons, site->wanted_mode);
        if (is_as_planned(link, &found, plan))
            return true;
        if (!take_step(site, link, &found, plan, facts))
            return false;
    }
    *plan = xdp_plan_without_program(facts, lessons, "its XDP hook does not stay as it is set");
    return true;
}

static void report(struct xdp_link *link, const char *name, const struct xdp_plan *plan)
{
    const char *receiving = plan->receiving.reason.text, *sending = plan->sending.reason.text;
    struct error problem;
    error_format(&problem, "%s%s%s", receiving, receiving[0] && sending[0] ? "; and " : "",
                 sending);
    if (strcmp(problem.text, link->problem.text) == 0)
        return;
    link->problem = problem;
    if (plan->mode == XDP_MODE_NONE)
        log_warning("%s: Linux forwards what arrives here: %s", name, problem.text);
    else if (receiving[0])
        log_warning("%s: the mode is generic, which is slower: %s", name, problem.text);
    else if (sending[0])
        log_warning("%s: %s", name, problem.text);
    else if (link->reviewed)
        log_info("%s: XDP receives and sends here again", name);
}

void xdp_link_review(const struct xdp_site *site, struct xdp_link *link)
{
    struct device_facts facts;
    struct xdp_plan plan;
    if (!device_read_facts(site->any_socket, link->ifindex, &facts))
        return;
    lessons_follow(&link->record, &link->suspicion, &facts);
    if (!settle(site, link, &facts, &plan))
        return;
    link->mode = plan.mode;
    publish(site, link, plan.abilities, plan.limits);
    report(link, facts.name, &plan);
    link->reviewed = true;
}

void xdp_link_publish_as_found(const struct xdp_site *site, struct xdp_link *link)
{
    struct attachment found = attachment_find(link->ifindex);
    struct device_facts facts;
    if (!found.ours || !device_read_facts(site->any_socket, link->ifindex, &facts))
        return;
    lessons_follow(&link->record, &link->suspicion, &facts);
    struct xdp_plan plan = xdp_plan(&facts, &link->record.lessons, site->wanted_mode);
    if (plan.mode == found.mode)
        publish(site, link, plan.abilities, plan.limits);
}

bool xdp_link_weigh_failures(const struct xdp_site *site, struct xdp_link *link, usec_t now)
{
    uint32_t port = nexthop_find_port(site->nexthops, link->ifindex);
    if (!port)
        return false;
    struct port_traffic before = link->sampled;
    link->sampled = program_read_raw_traffic(&site->program, port);
    const uint64_t *lost = link->sampled.lost;
    struct port_refusal *refusal = &site->program.maps.settings->port_refusals[port];
    struct failure_sample sample = {.received = link->sampled.rx_packets - before.rx_packets,
                                    .discarded = lost[LOSS_DISCARDED] - before.lost[LOSS_DISCARDED],
                                    .refused = lost[LOSS_REFUSED] - before.lost[LOSS_REFUSED] +
                                               lost[LOSS_LINK_DOWN] - before.lost[LOSS_LINK_DOWN],
                                    .refusal = *refusal};
    *refusal = (struct port_refusal){0};
    struct device_facts facts;
    if (!(sample.discarded || sample.refused) ||
        !device_read_facts(site->any_socket, link->ifindex, &facts))
        return false;
    lessons_weigh(&link->record, &link->suspicion, &facts, &sample, now);
    return true;
}

bool xdp_link_make_way_for_mtu(const struct xdp_site *site, struct xdp_link *link, uint32_t mtu,
                               bool refused)
{
    struct attachment found = attachment_find(link->ifindex);
    struct device_facts facts;
    if (!found.ours || found.mode != XDP_MODE_NATIVE ||
        !device_read_facts(site->any_socket, link->ifindex, &facts) ||
        !xdp_is_in_way_of_mtu(&facts, mtu, refused))
        return false;
    log_info("%s: taking the XDP program off, to set an MTU of %u", facts.name, mtu);
    withdraw(site, link);
    error_format(&link->problem, "the program is off while the MTU changes");
    return attachment_clear(link->ifindex) == 0;
}
