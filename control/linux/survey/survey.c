#include "control/linux/survey/survey.h"

#include "control/linux/survey/sources.h"
#include "shared/base/memory.h"

#define ATTEMPTS 8 /* a change during a reading spoils it */
#define FIREWALLS (SOURCE_BIT(SOURCE_NFTABLES) | SOURCE_BIT(SOURCE_IPTABLES))

static const struct {
    bool (*read)(struct buses *buses, struct findings *findings);
    enum cause_kind kind;
    const char *name;
} readers[SOURCES] = {
    [SOURCE_NFTABLES] = {nftables_read, CAUSE_NFTABLES, "nftables"},
    [SOURCE_IPTABLES] = {iptables_read, CAUSE_IPTABLES, "legacy iptables"},
    [SOURCE_IPVS] = {ipvs_read, CAUSE_IPVS, "IPVS"},
    [SOURCE_TC] = {tc_read, CAUSE_TC, "tc"},
    [SOURCE_BPF_HOOKS] = {bpf_hooks_read, CAUSE_BPF, "BPF programs"},
    [SOURCE_SETTINGS] = {settings_read, CAUSE_SYSCTL, "the interfaces' settings"},
    [SOURCE_MACVLANS] = {macvlans_read, CAUSE_MACVLAN, "the macvlans"},
};

struct survey {
    struct buses buses;
    struct findings ports; /* with no cause */
    struct findings by_source[SOURCES];
    struct findings translated_flows;
    struct findings merged;
    unsigned unread;           /* sources */
    unsigned maybe_translated; /* families that may have had NAT since their flows were looked at */
};

struct survey *survey_create(bool own_xdp)
{
    struct survey *survey = xcalloc(1, sizeof *survey);
    survey->buses = (struct buses){.route.protocol = NETLINK_ROUTE,
                                   .netfilter.protocol = NETLINK_NETFILTER,
                                   .ipsec.protocol = NETLINK_XFRM,
                                   .own_xdp = own_xdp};
    survey_set_ports(survey, NULL, 0);
    return survey;
}

void survey_destroy(struct survey *survey)
{
    bus_close(&survey->buses.route);
    bus_close(&survey->buses.netfilter);
    bus_close(&survey->buses.ipsec);
    for (enum survey_source source = 0; source < SOURCES; source++)
        free(survey->by_source[source].ports);
    free(survey->ports.ports);
    free(survey->translated_flows.ports);
    free(survey->merged.ports);
    free(survey);
}

void survey_set_ports(struct survey *survey, const struct surveyed_port *ports, size_t count)
{
    findings_reset(&survey->ports, ports, count);
    survey->unread = ALL_SOURCES;
    survey->maybe_translated = BOTH_FAMILIES;
}

static void start_afresh(const struct survey *survey, struct findings *findings)
{
    findings_reset(findings, survey->ports.ports, survey->ports.count);
}

static bool read_source(struct survey *survey, enum survey_source source)
{
    struct findings *findings = &survey->by_source[source];
    for (unsigned attempt = 0; attempt < ATTEMPTS; attempt++) {
        start_afresh(survey, findings);
        if (readers[source].read(&survey->buses, findings)) {
            findings_prune(findings);
            return true;
        }
    }
    struct cause cause =
        cause_make(readers[source].kind, "%s, which cannot be read", readers[source].name);
    findings_add_families(findings, BOTH_FAMILIES, &cause);
    return false;
}

/* Listing flows is dear, so it is done from when a family's rules go until its flows have too. */
static void read_translated_flows(struct survey *survey)
{
    const struct findings *nftables = &survey->by_source[SOURCE_NFTABLES];
    const struct findings *iptables = &survey->by_source[SOURCE_IPTABLES];
    unsigned diverted = nftables->whole | iptables->whole;
    unsigned families =
        survey->maybe_translated & ~diverted & (nftables->translates | iptables->translates);
    if (families)
        families &= nftables_tracked_families(&survey->buses) | iptables_tracked_families();
    start_afresh(survey, &survey->translated_flows);
    if (families)
        conntrack_read(&survey->buses, families, &survey->translated_flows);
    survey->maybe_translated = diverted | survey->translated_flows.whole;
}

const struct findings *survey_read(struct survey *survey, unsigned sources)
{
    sources |= survey->unread;
    survey->unread = 0;
    start_afresh(survey, &survey->merged);
    for (enum survey_source source = 0; source < SOURCES; source++) {
        if ((sources & SOURCE_BIT(source)) && !read_source(survey, source))
            survey->unread |= SOURCE_BIT(source);
        findings_merge(&survey->merged, &survey->by_source[source]);
    }
    if (sources & FIREWALLS)
        read_translated_flows(survey);
    findings_merge(&survey->merged, &survey->translated_flows);
    return &survey->merged;
}

bool survey_is_affected(const struct survey *survey, const struct nlmsghdr *message)
{
    return nftables_is_affected(&survey->by_source[SOURCE_NFTABLES], message);
}

unsigned survey_sources_to_poll(const struct survey *survey)
{
    unsigned sources = 0;
    for (enum survey_source source = 0; source < SOURCES; source++)
        sources |= survey->by_source[source].needs_polling ? SOURCE_BIT(source) : 0;
    return sources;
}

bool survey_in_doubt(const struct survey *survey)
{
    return survey->unread;
}
