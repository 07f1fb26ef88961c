#include "shared/status/version1.h"

#include <string.h>

_Static_assert(sizeof(struct status_v1) == 36864, "version 1 is released, and cannot change");

static const char reason_names[STATUS_V1_REASONS][STATUS_NAME_SIZE] = {"forwarded",
                                                                       "runt",
                                                                       "bad-header",
                                                                       "bad-checksum",
                                                                       "bad-length",
                                                                       "martian-source",
                                                                       "martian-destination",
                                                                       "blackhole",
                                                                       "oversize",
                                                                       "port-down",
                                                                       "over-budget",
                                                                       "punt-queue-full",
                                                                       "transmit-full",
                                                                       "stale-lookup",
                                                                       "isis",
                                                                       "bfd",
                                                                       "neighbor",
                                                                       "discovery",
                                                                       "local",
                                                                       "other-station",
                                                                       "link-broadcast",
                                                                       "multicast",
                                                                       "not-ip",
                                                                       "link-local",
                                                                       "reserved-address",
                                                                       "options",
                                                                       "ttl-expired",
                                                                       "no-route",
                                                                       "unreachable",
                                                                       "prohibit",
                                                                       "unresolved",
                                                                       "link-down",
                                                                       "vlan",
                                                                       "too-big",
                                                                       "linux-route",
                                                                       "not-forwarding",
                                                                       "no-redirect"};

static const char class_names[STATUS_V1_CLASSES][STATUS_NAME_SIZE] = {
    "bfd", "isis", "neighbor", "discovery", "local", "resolve", "error", "other", "transit"};

static void convert_thread(struct status_thread *thread, const struct status_v1_thread *old)
{
    memcpy(thread, old->head, sizeof(old->head));
    memcpy(thread->reasons, old->reasons, sizeof(old->reasons));
    memcpy(thread->over_budget, old->over_budget, sizeof(old->over_budget));
    memcpy(thread->ports, old->ports, sizeof(old->ports));
}

bool status_from_v1(struct status *status, const struct status_v1 *old)
{
    memset(status, 0, sizeof(*status));
    memcpy(status, old->head, sizeof(old->head));
    memcpy(status->reason_names, reason_names, sizeof(reason_names));
    memcpy(status->class_names, class_names, sizeof(class_names));
    for (unsigned i = 0; i < STATUS_MAX_PORTS; i++)
        memcpy(&status->ports[i], old->ports[i], sizeof(old->ports[i]));
    convert_thread(&status->slow_path, &old->slow_path);
    for (unsigned i = 0; i < STATUS_MAX_WORKERS; i++)
        convert_thread(&status->workers[i], &old->workers[i]);
    return status->version == 1;
}
