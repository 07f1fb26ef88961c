#include "control/linux/bfd/udp.h"

#include <errno.h>
#include <linux/pkt_sched.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* RFC 5881 section 4. */
#define FIRST_SOURCE_PORT 49152
#define SOURCE_PORTS 16384

#define RECEIVE_BUFFER (1 << 20)

static const struct {
    int level;
    int ttl;
    int traffic_class;
    int receive_ttl;
    int receive_interface;
} options[IP_FAMILIES] = {
    [IP_V4] = {IPPROTO_IP, IP_TTL, IP_TOS, IP_RECVTTL, IP_PKTINFO},
    [IP_V6] = {IPPROTO_IPV6, IPV6_UNICAST_HOPS, IPV6_TCLASS, IPV6_RECVHOPLIMIT, IPV6_RECVPKTINFO},
};

union endpoint {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

static union endpoint endpoint_of(const struct bfd_peer *peer, uint16_t port)
{
    union endpoint endpoint = {.v6 = {.sin6_port = htons(port)}};
    endpoint.any.sa_family = ip_family_to_socket(peer->address.family);
    if (peer->address.family == IP_V4) {
        memcpy(&endpoint.v4.sin_addr, peer->address.bytes, sizeof(endpoint.v4.sin_addr));
    } else {
        memcpy(&endpoint.v6.sin6_addr, peer->address.bytes, sizeof(endpoint.v6.sin6_addr));
        endpoint.v6.sin6_scope_id = peer->ifindex;
    }
    return endpoint;
}

static bool set_option(int descriptor, int level, int name, int value)
{
    return setsockopt(descriptor, level, name, &value, sizeof(value)) == 0;
}

static bool bind_port(int descriptor, enum ip_family family, uint16_t port)
{
    union endpoint local = endpoint_of(&(struct bfd_peer){.address.family = family}, port);
    return bind(descriptor, &local.any, sizeof(local)) == 0;
}

static int open_socket(enum ip_family family)
{
    int descriptor =
        socket(ip_family_to_socket(family), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor >= 0 && family == IP_V6)
        set_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    return descriptor;
}

static int give_up(int descriptor, const char *what, struct error *error)
{
    error_format(error, "BFD cannot %s: %s%s.", what, strerror(errno),
                 errno == EADDRINUSE ? "; stop the other BFD daemon" : "");
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}

int bfd_udp_listen(enum ip_family family, struct error *error)
{
    int listener = open_socket(family);
    int level = options[family].level;
    if (listener < 0 || !set_option(listener, level, options[family].receive_ttl, 1) ||
        !set_option(listener, level, options[family].receive_interface, 1) ||
        !bind_port(listener, family, BFD_PORT))
        return give_up(listener, "listen on UDP port 3784", error);
    set_option(listener, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER);
    return listener;
}

int bfd_udp_open(const struct bfd_peer *peer, struct error *error)
{
    enum ip_family family = peer->address.family;
    int sender = open_socket(family);
    int level = options[family].level;
    if (sender < 0 || !set_option(sender, level, options[family].ttl, BFD_TTL) ||
        !set_option(sender, level, options[family].traffic_class, IPTOS_PREC_INTERNETCONTROL) ||
        !set_option(sender, SOL_SOCKET, SO_BINDTOIFINDEX, (int)peer->ifindex))
        return give_up(sender, "open a socket", error);
    set_option(sender, SOL_SOCKET, SO_PRIORITY, TC_PRIO_CONTROL);
    set_option(sender, SOL_SOCKET, SO_RCVBUF, 0); /* nothing is read from it */

    /* Descriptors are unique in the process, so the first port tried is nearly always free. */
    for (int tried = 0; tried < SOURCE_PORTS; tried++) {
        if (bind_port(sender, family, FIRST_SOURCE_PORT + (sender + tried) % SOURCE_PORTS))
            return sender;
    }
    return give_up(sender, "find a source port", error);
}

static void read_control(const struct cmsghdr *control, struct bfd_arrival *arrival)
{
    bool v4 = control->cmsg_level == IPPROTO_IP;
    const void *data = CMSG_DATA(control);
    if (control->cmsg_type == (v4 ? IP_TTL : IPV6_HOPLIMIT)) {
        arrival->ttl = *(const int *)data;
    } else if (v4 && control->cmsg_type == IP_PKTINFO) {
        const struct in_pktinfo *info = data;
        arrival->from.ifindex = info->ipi_ifindex;
        if (info->ipi_addr.s_addr == info->ipi_spec_dst.s_addr)
            arrival->to = ip_address_from_bytes(IP_V4, &info->ipi_addr);
    } else if (!v4 && control->cmsg_type == IPV6_PKTINFO) {
        const struct in6_pktinfo *info = data;
        arrival->from.ifindex = info->ipi6_ifindex;
        if (!IN6_IS_ADDR_MULTICAST(&info->ipi6_addr))
            arrival->to = ip_address_from_bytes(IP_V6, &info->ipi6_addr);
    }
}

ssize_t bfd_udp_receive(int listener, struct bfd_arrival *arrival, uint8_t *bytes, size_t size)
{
    union endpoint source = {.v6 = {0}};
    _Alignas(struct cmsghdr) char controls[128];
    struct iovec payload = {bytes, size};
    struct msghdr message = {.msg_name = &source,
                             .msg_namelen = sizeof(source),
                             .msg_iov = &payload,
                             .msg_iovlen = 1,
                             .msg_control = controls,
                             .msg_controllen = sizeof(controls)};
    ssize_t length = recvmsg(listener, &message, 0);
    if (length < 0)
        return -1;

    *arrival = (struct bfd_arrival){.from.address =
                                        source.any.sa_family == AF_INET
                                            ? ip_address_from_bytes(IP_V4, &source.v4.sin_addr)
                                            : ip_address_from_bytes(IP_V6, &source.v6.sin6_addr)};
    for (struct cmsghdr *control = CMSG_FIRSTHDR(&message); control;
         control = CMSG_NXTHDR(&message, control))
        read_control(control, arrival);
    return length;
}

static void write_origin(struct msghdr *message, const struct ip_address *source,
                         const struct bfd_peer *peer)
{
    struct in_pktinfo v4 = {.ipi_ifindex = (int)peer->ifindex};
    struct in6_pktinfo v6 = {.ipi6_ifindex = peer->ifindex};
    memcpy(&v4.ipi_spec_dst, source->bytes, sizeof(v4.ipi_spec_dst));
    memcpy(&v6.ipi6_addr, source->bytes, sizeof(v6.ipi6_addr));
    bool is_v4 = peer->address.family == IP_V4;
    size_t size = is_v4 ? sizeof(v4) : sizeof(v6);
    struct cmsghdr *control = CMSG_FIRSTHDR(message);
    control->cmsg_level = options[peer->address.family].level;
    control->cmsg_type = is_v4 ? IP_PKTINFO : IPV6_PKTINFO;
    control->cmsg_len = CMSG_LEN(size);
    memcpy(CMSG_DATA(control), is_v4 ? (const void *)&v4 : &v6, size);
    message->msg_controllen = CMSG_SPACE(size);
}

/* MSG_DONTROUTE keeps it on the link even when the peer is unnumbered and has a route elsewhere. */
void bfd_udp_send(int sender, const struct ip_address *source, const struct bfd_peer *peer,
                  uint16_t port, const uint8_t *bytes, size_t length)
{
    union endpoint remote = endpoint_of(peer, port);
    _Alignas(struct cmsghdr) char controls[CMSG_SPACE(sizeof(struct in6_pktinfo))] = {0};
    struct iovec payload = {(void *)bytes, length};
    struct msghdr message = {.msg_name = &remote,
                             .msg_namelen = sizeof(remote),
                             .msg_iov = &payload,
                             .msg_iovlen = 1,
                             .msg_control = controls,
                             .msg_controllen = sizeof(controls)};
    write_origin(&message, source, peer);
    sendmsg(sender, &message, MSG_DONTROUTE);
}
