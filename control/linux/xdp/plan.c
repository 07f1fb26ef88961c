#include "control/linux/xdp/plan.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "control/linux/xdp/drivers.h"
#include "shared/base/memory.h"

#define SMALL_PAGE 4096
#define HIDDEN_TAG "so a tagged frame would be routed as untagged"

#define set_cure(shortfall, ...) snprintf((shortfall)->cure, sizeof((shortfall)->cure), __VA_ARGS__)

static bool has_trait(const struct device_facts *facts, enum driver_trait trait)
{
    return driver_named(facts->driver)->traits & trait;
}

static bool is_veth(const struct device_facts *facts)
{
    return strcmp(facts->kind, "veth") == 0;
}

/* Linux moves a frame's tag into its socket buffer before it hands the frame from a lower device
 * to an upper one, whatever the offloads, and XDP cannot look there. The kinds listed have no lower
 * device, or take their frames out of a tunnel or a tag of their own. A NIC has no kind. */
static bool kind_hides_tags(const char *kind)
{
    static const char *const safe[] = {"",       "veth",      "tun",    "dummy",
                                       "vlan",   "dsa",       "vxlan",  "geneve",
                                       "gretap", "ip6gretap", "erspan", "ip6erspan"};
    for (size_t i = 0; i < COUNT_OF(safe); i++) {
        if (strcmp(kind, safe[i]) == 0)
            return false;
    }
    return true;
}

/* With larger pages the limits differ, and a driver that checks them is left to do so. */
uint32_t xdp_largest_native_mtu(const struct device_facts *facts)
{
    bool applies = facts->page_size == SMALL_PAGE || has_trait(facts, DRIVER_MISSES_MTU);
    return applies && !facts->features.receives_fragments ? driver_named(facts->driver)->largest_mtu
                                                          : 0;
}

static bool is_too_large(const struct device_facts *facts, uint32_t mtu)
{
    uint32_t largest = xdp_largest_native_mtu(facts);
    return largest && mtu > largest;
}

/* Some drivers refuse even an MTU that suits the program, as long as it is attached. */
bool xdp_is_in_way_of_mtu(const struct device_facts *facts, uint32_t mtu, bool refused)
{
    bool range_is_fixed = driver_named(facts->driver)->name
                              ? !has_trait(facts, DRIVER_LOWERS_MAX_MTU)
                              : facts->kind[0] != '\0';
    if (mtu < facts->min_mtu || (range_is_fixed && facts->max_mtu && mtu > facts->max_mtu))
        return false;
    return refused || is_too_large(facts, mtu);
}

bool xdp_attaches_before_up(const struct device_facts *facts)
{
    return !facts->kind[0] && !has_trait(facts, DRIVER_ATTACH_WHEN_UP);
}

static bool strips_for_good(const struct device_facts *facts, const struct xdp_lessons *lessons)
{
    return facts->strips_tags && (facts->must_strip_tags || lessons->keeps_stripping);
}

static bool driver_allows_native(const struct device_facts *facts, struct xdp_shortfall *why)
{
    if (is_too_large(facts, facts->mtu)) {
        set_cure(why, "give DEVICE an MTU of at most %u", xdp_largest_native_mtu(facts));
        return error_set(&why->reason, "%s runs XDP programs only up to an MTU of %u",
                         facts->driver, xdp_largest_native_mtu(facts));
    }
    if (has_trait(facts, DRIVER_HALVES_CHANNELS) && 2 * facts->channels > facts->max_channels &&
        !facts->features.native) {
        if (facts->max_channels > 1)
            set_cure(why, "ethtool -L DEVICE combined %u", facts->max_channels / 2);
        return error_set(&why->reason,
                         "%s needs half of its %u channels spare for XDP, and %u are in use",
                         facts->driver, facts->max_channels, facts->channels);
    }
    if (has_trait(facts, DRIVER_ATTACH_WHEN_UP) && !facts->up && facts->features.known &&
        !facts->features.takes_redirects)
        return error_set(&why->reason, "native mode waits until it is up");
    /* mlx5 announces no features until its merging is off. */
    if (facts->features.known
            ? facts->features.native || (facts->merges && has_trait(facts, DRIVER_REFUSES_MERGING))
            : !has_trait(facts, DRIVER_CANNOT_REDIRECT))
        return true;
    if (is_veth(facts))
        return error_set(&why->reason,
                         "native mode needs as many RX queues as the far end has TX queues");
    set_cure(why, "ethtool -i DEVICE # and choose a NIC whose driver has it");
    return error_set(&why->reason, facts->features.runs_programs
                                       ? "its driver has native XDP, but cannot redirect"
                                       : "its driver has no native XDP that can redirect");
}

static bool allows_native(const struct device_facts *facts, const struct xdp_lessons *lessons,
                          struct xdp_shortfall *why)
{
    if (!driver_allows_native(facts, why))
        return false;
    if (lessons->native_refusal[0])
        return error_set(&why->reason, "Linux refuses the program in native mode (%s)",
                         lessons->native_refusal);
    if (lessons->discards)
        return error_set(&why->reason, "in native mode its driver discarded what was redirected");
    return true;
}

static void plan_receiving(struct xdp_plan *plan, const struct device_facts *facts,
                           const struct xdp_lessons *lessons, enum config_xdp_mode wanted)
{
    struct xdp_shortfall *why = &plan->receiving;
    if (kind_hides_tags(facts->kind)) {
        set_cure(why, "ip -details link show DEVICE # and route on the device beneath it");
        error_format(&why->reason, "XDP cannot see VLAN tags on a device of type %s, " HIDDEN_TAG,
                     facts->kind);
        return;
    }
    bool native = wanted != CONFIG_XDP_GENERIC && allows_native(facts, lessons, why);
    bool sees_tags = native && facts->features.shows_vlan_tag;
    if (!sees_tags && strips_for_good(facts, lessons)) {
        why->cure[0] = '\0';
        error_format(&why->reason, "it strips VLAN tags and cannot be told not to, " HIDDEN_TAG);
    } else if (native) {
        plan->mode = XDP_MODE_NATIVE;
        plan->sees_tags = sees_tags;
        plan->stop_merging = facts->merges && has_trait(facts, DRIVER_REFUSES_MERGING);
    } else if (wanted == CONFIG_XDP_AUTO && is_veth(facts) && facts->features.shows_vlan_tag) {
        /* In generic mode its far end could hide tags, whatever the offloads of this end. */
        struct error cause = why->reason;
        error_format(&why->reason, "only native mode sees a veth's VLAN tags, and %s", cause.text);
    } else if (wanted != CONFIG_XDP_NATIVE && lessons->generic_refusal[0]) {
        why->cure[0] = '\0';
        error_format(&why->reason, "Linux refuses the program in generic mode (%s)",
                     lessons->generic_refusal);
    } else if (wanted != CONFIG_XDP_NATIVE) {
        plan->mode = XDP_MODE_GENERIC;
    }
    plan->stop_stripping = plan->mode != XDP_MODE_NONE && !plan->sees_tags && facts->strips_tags;
}

/* Before Linux 6.3, which began to announce features, it redirected no frame of several buffers. */
static uint8_t announced_abilities(const struct device_facts *facts, enum xdp_mode mode)
{
    if (!facts->features.known) {
        bool sends = has_trait(facts, DRIVER_ALWAYS_SENDS) ||
                     (mode == XDP_MODE_NATIVE && !has_trait(facts, DRIVER_NEVER_SENDS));
        return sends ? PORT_TAKES_REDIRECTS : 0;
    }
    if (!facts->features.takes_redirects)
        return 0;
    return facts->features.takes_fragments && !has_trait(facts, DRIVER_SENDS_FIRST_BUFFER)
               ? PORT_TAKES_REDIRECTS | PORT_TAKES_FRAGMENTS
               : PORT_TAKES_REDIRECTS;
}

static void explain_no_sending(struct xdp_plan *plan, const struct device_facts *facts)
{
    /* In another mode, the reason for that mode says enough. */
    if (plan->mode == XDP_MODE_NATIVE)
        error_format(&plan->sending.reason,
                     is_veth(facts) ? "its far end takes no XDP frames, so Linux sends them; "
                                      "there, run ethtool -K DEVICE gro off, then gro on"
                                    : "its driver sends no XDP frames, so Linux sends them");
}

static void explain_cpu_limit(struct xdp_shortfall *why, const struct device_facts *facts)
{
    error_format(&why->reason,
                 "it takes XDP frames only from CPUs numbered below its count of channels, %u, so "
                 "Linux sends what the others receive",
                 facts->channels);
    if (facts->max_channels >= facts->online_cpus)
        set_cure(why, "ethtool -L DEVICE combined %u", facts->online_cpus);
    else
        set_cure(why, "cat /proc/interrupts # and keep every port's interrupts on CPUs 0-%u",
                 facts->channels - 1);
}

static void plan_sending(struct xdp_plan *plan, const struct device_facts *facts,
                         const struct xdp_lessons *lessons)
{
    uint8_t abilities = announced_abilities(facts, plan->mode);
    if (!abilities) {
        explain_no_sending(plan, facts);
        return;
    }
    const struct port_refusal *refusal = &lessons->refusal;
    bool refuses_high_cpus = refusal->error == ENXIO && !facts->kind[0] && facts->channels &&
                             refusal->lowest_cpu >= facts->channels;
    if (refusal->error && !refuses_high_cpus) {
        error_format(&plan->sending.reason,
                     "it kept refusing XDP frames (%s), so Linux sends them until its link or its "
                     "settings change",
                     strerror(refusal->error));
        return;
    }
    bool limits_cpus = refuses_high_cpus || (has_trait(facts, DRIVER_QUEUE_PER_CPU) &&
                                             facts->channels && facts->channels < facts->cpus);
    if (limits_cpus && (refuses_high_cpus || facts->channels < facts->online_cpus))
        explain_cpu_limit(&plan->sending, facts);
    uint8_t shortest = driver_named(facts->driver)->shortest_frame;
    if (limits_cpus || shortest)
        plan->limits =
            (struct port_limits){limits_cpus ? facts->channels : UINT16_MAX, shortest, abilities};
    else
        plan->abilities |= abilities;
}

struct xdp_plan xdp_plan(const struct device_facts *facts, const struct xdp_lessons *lessons,
                         enum config_xdp_mode wanted)
{
    struct xdp_plan plan = {0};
    plan_receiving(&plan, facts, lessons, wanted);
    if (plan.mode != XDP_MODE_NONE)
        plan.abilities = plan.mode == XDP_MODE_NATIVE ? PORT_RUNS_NATIVE : PORT_RUNS_GENERIC;
    plan_sending(&plan, facts, lessons);
    return plan;
}

struct xdp_plan xdp_plan_without_program(const struct device_facts *facts,
                                         const struct xdp_lessons *lessons, const char *reason)
{
    struct xdp_plan plan = {0};
    error_format(&plan.receiving.reason, "%s", reason);
    plan_sending(&plan, facts, lessons);
    return plan;
}
