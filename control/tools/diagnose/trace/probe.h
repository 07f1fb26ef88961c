/* The imagined packet of `spate trace`: read from the command line, and written out as a frame
 * for the real rules to judge. It is never sent. */
#pragma once

#include <jansson.h>

#include "shared/base/address.h"
#include "shared/base/error.h"

#define PROBE_HEADERS 64

struct probe {
    struct ip_address source, destination;
    const char *interface; /* where it arrives; NULL for any */
    uint8_t protocol, ttl;
    uint16_t source_port, destination_port;
    uint32_t flow_label;
    uint32_t size; /* of the IP packet */
};

bool probe_parse(struct probe *probe, int argc, char **argv, struct error *error);
void probe_write_headers(const struct probe *probe, uint64_t destination_mac,
                         uint8_t frame[PROBE_HEADERS]);
/* One line, as a new string. */
json_t *probe_describe(const struct probe *probe);
