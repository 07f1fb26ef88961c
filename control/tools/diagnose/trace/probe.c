#include "control/tools/diagnose/trace/probe.h"

#include <getopt.h>
#include <netinet/in.h>
#include <string.h>

#include "shared/base/text.h"
#include "shared/packet/hash.h"

enum probe_option {
    OPTION_TTL,
    OPTION_SIZE,
    OPTION_SOURCE_PORT,
    OPTION_PORT,
    OPTION_FLOW_LABEL,
    NUMERIC_OPTIONS,
    OPTION_FROM = NUMERIC_OPTIONS,
    OPTION_IN,
    OPTION_PROTOCOL
};

static const struct option options[] = {
    {"ttl", required_argument, NULL, OPTION_TTL},
    {"size", required_argument, NULL, OPTION_SIZE},
    {"source-port", required_argument, NULL, OPTION_SOURCE_PORT},
    {"port", required_argument, NULL, OPTION_PORT},
    {"flow-label", required_argument, NULL, OPTION_FLOW_LABEL},
    {"from", required_argument, NULL, OPTION_FROM},
    {"in", required_argument, NULL, OPTION_IN},
    {"protocol", required_argument, NULL, OPTION_PROTOCOL},
    {0},
};

static const struct {
    uint64_t least, usual, most;
} ranges[NUMERIC_OPTIONS] = {
    [OPTION_TTL] = {0, 64, UINT8_MAX},
    [OPTION_SIZE] = {48, 64, UINT16_MAX},
    [OPTION_SOURCE_PORT] = {0, 49152, UINT16_MAX},
    [OPTION_PORT] = {0, 443, UINT16_MAX},
    [OPTION_FLOW_LABEL] = {0, 0, 0xfffff},
};

static bool parse_protocol(const char *text, struct probe *probe, struct error *error)
{
    uint64_t number;
    if (strcmp(text, "tcp") == 0)
        number = IPPROTO_TCP;
    else if (strcmp(text, "udp") == 0)
        number = IPPROTO_UDP;
    else if (strcmp(text, "icmp") == 0)
        number = probe->destination.family == IP_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
    else if (!text_to_number(text, 0, UINT8_MAX, &number))
        return error_set(error, "--protocol takes tcp, udp, icmp or a number, not \"%s\"", text);
    probe->protocol = number;
    return true;
}

static bool parse_addresses(const char *destination, const char *source, struct probe *probe,
                            struct error *error)
{
    if (!ip_address_parse(destination, &probe->destination))
        return error_set(error, "\"%s\" is not an IPv4 or IPv6 address", destination);
    if (!source)
        source = probe->destination.family == IP_V4 ? "198.18.0.1" : "2001:db8::1";
    if (!ip_address_parse(source, &probe->source) ||
        probe->source.family != probe->destination.family)
        return error_set(error, "--from needs an address of the destination's family, not \"%s\"",
                         source);
    return true;
}

bool probe_parse(struct probe *probe, int argc, char **argv, struct error *error)
{
    const char *given[OPTION_PROTOCOL + 1] = {[OPTION_PROTOCOL] = "udp"};
    optind = opterr = 0;
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option > OPTION_PROTOCOL)
            return error_set(error, "%s is unknown or lacks its value; see spate trace --help",
                             argv[optind - 1]);
        given[option] = optarg;
    }
    if (optind != argc - 1)
        return error_set(error, "trace takes one address; see spate trace --help");

    uint64_t numbers[NUMERIC_OPTIONS];
    for (unsigned i = 0; i < NUMERIC_OPTIONS; i++) {
        numbers[i] = ranges[i].usual;
        if (given[i] && !text_to_number(given[i], ranges[i].least, ranges[i].most, &numbers[i]))
            return error_set(error, "--%s takes a number from %u to %u, not \"%s\"",
                             options[i].name, (unsigned)ranges[i].least, (unsigned)ranges[i].most,
                             given[i]);
    }
    *probe = (struct probe){.interface = given[OPTION_IN],
                            .ttl = numbers[OPTION_TTL],
                            .size = numbers[OPTION_SIZE],
                            .source_port = numbers[OPTION_SOURCE_PORT],
                            .destination_port = numbers[OPTION_PORT],
                            .flow_label = numbers[OPTION_FLOW_LABEL]};
    return parse_addresses(argv[optind], given[OPTION_FROM], probe, error) &&
           parse_protocol(given[OPTION_PROTOCOL], probe, error);
}

static void put16(uint8_t *at, uint16_t value)
{
    at[0] = value >> 8;
    at[1] = value & 0xff;
}

static uint8_t *write_ipv4(const struct probe *probe, uint8_t *frame)
{
    put16(frame + ETHERNET_TYPE, TYPE_IPV4);
    frame[ETHERNET_END] = 0x45;
    put16(frame + IPV4_TOTAL_LENGTH, probe->size);
    frame[IPV4_TTL] = probe->ttl;
    frame[IPV4_PROTOCOL] = probe->protocol;
    memcpy(frame + IPV4_SOURCE, probe->source.bytes, 4);
    memcpy(frame + IPV4_DESTINATION, probe->destination.bytes, 4);
    uint32_t sum = 0;
    for (unsigned offset = ETHERNET_END; offset < IPV4_END; offset += 2)
        sum += packet_read16(frame + offset);
    put16(frame + IPV4_CHECKSUM, UINT16_MAX - sum % UINT16_MAX);
    return frame + IPV4_END;
}

static uint8_t *write_ipv6(const struct probe *probe, uint8_t *frame)
{
    put16(frame + ETHERNET_TYPE, TYPE_IPV6);
    put16(frame + ETHERNET_END, 0x6000 | probe->flow_label >> 16);
    put16(frame + ETHERNET_END + 2, probe->flow_label & UINT16_MAX);
    put16(frame + IPV6_PAYLOAD_LENGTH, probe->size - (IPV6_END - ETHERNET_END));
    frame[IPV6_NEXT_HEADER] = probe->protocol;
    frame[IPV6_HOP_LIMIT] = probe->ttl;
    memcpy(frame + IPV6_SOURCE, probe->source.bytes, 16);
    memcpy(frame + IPV6_DESTINATION, probe->destination.bytes, 16);
    return frame + IPV6_END;
}

void probe_write_headers(const struct probe *probe, uint64_t destination_mac,
                         uint8_t frame[PROBE_HEADERS])
{
    memset(frame, 0, PROBE_HEADERS);
    memcpy(frame, &destination_mac, ETHERNET_SOURCE);
    uint8_t *ports =
        probe->destination.family == IP_V4 ? write_ipv4(probe, frame) : write_ipv6(probe, frame);
    if (flow_has_ports(probe->protocol)) {
        put16(ports, probe->source_port);
        put16(ports + 2, probe->destination_port);
    }
}

json_t *probe_describe(const struct probe *probe)
{
    char ports[sizeof(", ports 65535 > 65535")] = "";
    if (flow_has_ports(probe->protocol))
        snprintf(ports, sizeof(ports), ", ports %u > %u", probe->source_port,
                 probe->destination_port);
    return json_sprintf(
        "%s > %s, protocol %u%s, TTL %u, %u bytes", ip_address_text(&probe->source).text,
        ip_address_text(&probe->destination).text, probe->protocol, ports, probe->ttl, probe->size);
}
