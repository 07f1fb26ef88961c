/* IS-IS as JSON, for the operator. For the thread that owns the instance; nothing is changed.
 * Each function gives a new reference. Text from the wire is printable UTF-8. No key appears. */
#pragma once

#include "control/router/isis/isis.h"

#include <jansson.h>

/* An array of {system_id, hostname, interface, level: "1"|"2"|"1-2", state: "up"|"initializing"|
 * "down", expires, uptime (seconds), mac, ipv4, ipv6, reason}. "reason" says why a neighbor is not
 * up, or what is amiss with one that is; it is "" otherwise. */
json_t *isis_show_neighbors(const struct isis *isis, usec_t now);

/* An array of {interface, state: "up"|"down"|"passive"|"missing", type: "point-to-point"|"lan"|
 * "loopback", level, metric, mtu, adjacencies, designated, reason}, one for each that is configured
 * for IS-IS. */
json_t *isis_show_interfaces(const struct isis *isis);

/* Starts as zeros, and stays good while the database changes. */
struct isis_database_cursor {
    unsigned level;
    isis_id next;
};

/* The next {level: 1|2, lsp_id, hostname, own, sequence, checksum, lifetime, length, attached,
 * overload, purged}, or NULL after the last. With detail there is also "tlvs": an array of
 * {type, name, text, ...}, one for each entry, where "text" is the value as one line. */
json_t *isis_show_database_next(const struct isis *isis, struct isis_database_cursor *cursor,
                                bool detail, usec_t now);

/* {NAME: count, ..., "drops": {REASON: count, ...}}, as listed in counters.h. */
json_t *isis_show_counters(const struct isis *isis);

/* {running, system_id, hostname, level, areas: [], overload: [REASON, ...], synchronized,
 * restarting, adjacencies, lsps, unadvertised: entries that found no room in 256 fragments}. */
json_t *isis_show_summary(const struct isis *isis);
