#include "control/linux/bfd/ping.h"

#include "control/linux/bfd/udp.h"
#include "shared/base/wire.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>

#define PING_SIZE 16
#define LARGEST_IPV4_HEADER 60
/* From <linux/icmp.h>, which cannot be included beside libc's headers. */
#define ICMP_FILTER 1

int bfd_ping_open(enum ip_family family)
{
    int raw = socket(ip_family_to_socket(family), SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC,
                     family == IP_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);
    if (raw < 0)
        return -1;
    if (family == IP_V4) {
        uint32_t blocked = ~(1u << ICMP_ECHOREPLY);
        setsockopt(raw, SOL_RAW, ICMP_FILTER, &blocked, sizeof(blocked));
        setsockopt(raw, IPPROTO_IP, IP_PKTINFO, &(int){1}, sizeof(int));
    } else {
        struct icmp6_filter filter;
        ICMP6_FILTER_SETBLOCKALL(&filter);
        ICMP6_FILTER_SETPASS(ICMP6_ECHO_REPLY, &filter);
        setsockopt(raw, IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof(filter));
        setsockopt(raw, IPPROTO_IPV6, IPV6_RECVPKTINFO, &(int){1}, sizeof(int));
    }
    /* Pings wait here for neighbors that do not answer ARP, and must not block the others. */
    setsockopt(raw, SOL_SOCKET, SO_SNDBUFFORCE, &(int){4 << 20}, sizeof(int));
    return raw;
}

/* RFC 1071. */
static uint16_t checksum(const uint8_t bytes[PING_SIZE])
{
    uint32_t sum = 0;
    for (struct wire_reader reader = wire_reader(bytes, PING_SIZE); reader.left;)
        sum += wire_read16(&reader);
    sum = (sum & 0xffff) + (sum >> 16);
    return ~(sum + (sum >> 16));
}

void bfd_ping_send(int socket, const struct bfd_peer *peer, uint64_t token)
{
    bool v4 = peer->address.family == IP_V4;
    uint8_t bytes[PING_SIZE];
    struct wire_writer writer = wire_writer(bytes, sizeof(bytes));
    wire_write8(&writer, v4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST);
    wire_write_zeros(&writer, 3);
    wire_write16(&writer, BFD_PORT); /* as the identifier, for whoever reads a capture */
    wire_write16(&writer, 0);
    wire_write_number(&writer, token, 8);
    if (v4) /* Linux sums ICMPv6 */
        wire_patch(&writer, 2, checksum(bytes), 2);
    bfd_udp_send(socket, &(struct ip_address){0}, peer, 0, bytes, sizeof(bytes));
}

bool bfd_ping_receive(int socket, struct bfd_peer *from, uint64_t *token)
{
    uint8_t bytes[LARGEST_IPV4_HEADER + PING_SIZE + 1];
    struct bfd_arrival arrival;
    ssize_t length = bfd_udp_receive(socket, &arrival, bytes, sizeof(bytes));
    if (length < 0)
        return false;
    bool v4 = arrival.from.address.family == IP_V4;
    struct wire_reader reader = wire_reader(bytes, length);
    if (v4 && length)
        wire_take(&reader, (size_t)(bytes[0] & 0x0f) * 4);
    uint8_t type = wire_read8(&reader);
    wire_take(&reader, 7);
    *token = wire_read_number(&reader, 8);
    *from = arrival.from;
    if (reader.failed || reader.left || type != (v4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY))
        from->ifindex = 0;
    return true;
}
