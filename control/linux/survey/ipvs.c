/* IPVS rewrites its real servers' replies on the forward hook, with no rule in any table. */
#include <errno.h>

#include "control/linux/survey/sources.h"

/* A service is "PROTOCOL ADDRESS:PORT ..." with an IPv6 address in brackets, or "FWM MARK ...",
 * which does not show its family. */
unsigned ipvs_families(FILE *listing)
{
    unsigned families = 0;
    char line[256];
    while (families != BOTH_FAMILIES && fgets(line, sizeof line, listing)) {
        if (!strncmp(line, "FWM ", 4))
            families = BOTH_FAMILIES;
        else if (!strncmp(line, "TCP ", 4) || !strncmp(line, "UDP ", 4) ||
                 !strncmp(line, "SCTP ", 5))
            families |= FAMILY_BIT(strchr(line, '[') ? IP_V6 : IP_V4);
    }
    return families;
}

bool ipvs_read(struct buses *buses, struct findings *findings)
{
    (void)buses;
    FILE *listing = fopen("/proc/thread-self/net/ip_vs", "re");
    if (!listing)
        return errno == ENOENT;
    struct cause cause = cause_make(CAUSE_IPVS, "an IPVS service");
    findings_add_families(findings, ipvs_families(listing), &cause);
    fclose(listing);
    return true;
}
