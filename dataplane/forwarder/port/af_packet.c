/* "port af_packet": a mapped receive ring per queue on a Linux device.
 *
 * DPDK's own driver will not do for a router. It has Linux reassemble IPv4 fragments, passes on
 * frames that were cut short, and can block for ever on a full transmit ring. */
#include "dataplane/forwarder/port/drivers.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <rte_malloc.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#define SLOT_HEADER 96 /* Linux's header and its padding */
/* A block must be whole pages, which are 64 KiB on some arm64 hosts. */
#define BLOCK_SLOTS 32U
#define SEND_BUFFER (4 << 20)

struct receive_ring {
    _Alignas(RTE_CACHE_LINE_SIZE) uint8_t *slots;
    unsigned next;
};

struct packet_socket {
    unsigned slot_size, slot_count;
    uint64_t missed;
    struct receive_ring rings[PORT_MAX_QUEUES];
};

static bool set_option(int fd, int option, int value)
{
    return setsockopt(fd, SOL_PACKET, option, &value, sizeof(value)) == 0;
}

static bool map_ring(struct port *port, unsigned queue)
{
    struct packet_socket *socket = port->socket;
    struct tpacket_req shape = {.tp_block_size = BLOCK_SLOTS * socket->slot_size,
                                .tp_block_nr = socket->slot_count / BLOCK_SLOTS,
                                .tp_frame_size = socket->slot_size,
                                .tp_frame_nr = socket->slot_count};
    int fd = port->rx_fds[queue];

    if (!set_option(fd, PACKET_VERSION, TPACKET_V2) ||
        setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &shape, sizeof(shape)) != 0)
        return false;
    void *slots = mmap(NULL, (size_t)socket->slot_count * socket->slot_size, PROT_READ | PROT_WRITE,
                       MAP_SHARED, fd, 0);
    socket->rings[queue].slots = slots == MAP_FAILED ? NULL : slots;
    return slots != MAP_FAILED;
}

/* Linux shares frames among the sockets of a group by flow. The first socket founds it. */
static bool join_group(struct port *port, unsigned queue)
{
    int group = (PACKET_FANOUT_HASH | PACKET_FANOUT_FLAG_UNIQUEID) << 16;

    if (queue > 0 && getsockopt(port->rx_fds[0], SOL_PACKET, PACKET_FANOUT, &group,
                                &(socklen_t){sizeof(group)}) != 0)
        return false;
    return set_option(port->rx_fds[queue], PACKET_FANOUT, group);
}

static bool open_queue(struct port *port, unsigned queue)
{
    struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                  .sll_protocol = htons(ETH_P_ALL),
                                  .sll_ifindex = (int)port->device.ifindex};
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    port->rx_fds[queue] = fd;
    if (fd < 0)
        return false;
    /* Frames count against this until the far end of a veth has read them. */
    setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &(int){SEND_BUFFER}, sizeof(int));
    return map_ring(port, queue) && bind(fd, (struct sockaddr *)&address, sizeof(address)) == 0 &&
           (port->rx_queues == 1 || join_group(port, queue));
}

static void stop(struct port *port)
{
    struct packet_socket *socket = port->socket;

    for (unsigned queue = 0; queue < port->rx_queues; queue++) {
        if (socket->rings[queue].slots)
            munmap(socket->rings[queue].slots, (size_t)socket->slot_count * socket->slot_size);
        if (port->rx_fds[queue] >= 0)
            close(port->rx_fds[queue]);
        port->rx_fds[queue] = -1;
    }
    rte_free(socket);
    port->socket = NULL;
}

static bool start(struct port *port, struct error *error)
{
    if (port->rx_queues > STATUS_MAX_WORKERS)
        return error_set(error, "a port has at most %u queues; lower \"port queues\"",
                         STATUS_MAX_WORKERS);
    if (!port_provide_pool(port, NULL, SOCKET_ID_ANY, error))
        return false;
    port->driver_name = "af_packet";
    port->socket = rte_zmalloc(NULL, sizeof(*port->socket), 0);
    if (!port->socket)
        return error_set(error, "DPDK has no memory left; raise \"memory\"");
    port->socket->slot_size = rte_align32pow2(SLOT_HEADER + port->state.mtu + PORT_FRAME_OVERHEAD);
    port->socket->slot_size = RTE_MAX(port->socket->slot_size, 2048U);
    port->socket->slot_count = RTE_ALIGN_CEIL(port->rx_descriptors, BLOCK_SLOTS);
    for (unsigned queue = 0; queue < port->rx_queues; queue++) {
        if (!open_queue(port, queue)) {
            error_format(error, "cannot open a packet socket on %s: %s", port->device.name,
                         strerror(errno));
            stop(port);
            return false;
        }
    }
    return true;
}

static bool read_counters(struct port *port, uint64_t counts[DEVICE_COUNTS])
{
    for (unsigned queue = 0; queue < port->rx_queues; queue++) {
        struct tpacket_stats since_last;
        if (getsockopt(port->rx_fds[queue], SOL_PACKET, PACKET_STATISTICS, &since_last,
                       &(socklen_t){sizeof(since_last)}) == 0)
            port->socket->missed += since_last.tp_drops;
    }
    counts[DEVICE_RX_MISSED] = port->socket->missed;
    return true;
}

const struct port_driver af_packet_driver = {
    .start = start, .stop = stop, .read_counters = read_counters};

/* A frame that was cut short has a packet length above its data length. */
static void copy_frame(const struct tpacket2_hdr *slot, struct rte_mbuf *frame)
{
    const uint8_t *bytes = (const uint8_t *)slot + slot->tp_mac;
    uint16_t length = (uint16_t)RTE_MIN(slot->tp_snaplen, (uint32_t)rte_pktmbuf_tailroom(frame));

    memcpy(rte_pktmbuf_mtod(frame, void *), bytes, length);
    frame->data_len = length;
    frame->pkt_len = slot->tp_len;
    /* Linux takes the tag out whatever the device's settings. */
    frame->vlan_tci = slot->tp_vlan_tci;
    if (slot->tp_status & TP_STATUS_VLAN_VALID && rte_vlan_insert(&frame) == 0 &&
        slot->tp_status & TP_STATUS_VLAN_TPID_VALID)
        rte_pktmbuf_mtod(frame, struct rte_ether_hdr *)->ether_type = htons(slot->tp_vlan_tpid);
}

unsigned packet_socket_receive(struct port *port, unsigned queue, struct rte_mbuf **frames)
{
    struct packet_socket *socket = port->socket;
    struct receive_ring *ring = &socket->rings[queue];
    unsigned count = 0;

    while (count < PORT_BURST) {
        struct tpacket2_hdr *slot = (void *)(ring->slots + (size_t)ring->next * socket->slot_size);
        const struct sockaddr_ll *from = RTE_PTR_ADD(slot, TPACKET_ALIGN(sizeof(*slot)));
        if (!(__atomic_load_n(&slot->tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER))
            break;
        if (from->sll_pkttype != PACKET_OUTGOING) {
            frames[count] = rte_pktmbuf_alloc(port->pool);
            if (!frames[count])
                break;
            copy_frame(slot, frames[count++]);
        }
        __atomic_store_n(&slot->tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
        ring->next = ring->next + 1 == socket->slot_count ? 0 : ring->next + 1;
    }
    return count;
}

static int send_messages(const struct port *port, struct mmsghdr *messages, unsigned count)
{
    int sent = sendmmsg(port->rx_fds[0], messages, count, MSG_DONTWAIT);
    /* The first call after the device has been down only reports that it was. */
    if (sent < 0 && errno == ENETDOWN)
        sent = sendmmsg(port->rx_fds[0], messages, count, MSG_DONTWAIT);
    return sent;
}

unsigned packet_socket_transmit(struct port *port, struct rte_mbuf **frames, unsigned count)
{
    struct iovec parts[PORT_MAX_SEND];
    struct mmsghdr messages[PORT_MAX_SEND];

    for (unsigned i = 0; i < count; i++) {
        parts[i] = (struct iovec){rte_pktmbuf_mtod(frames[i], void *), frames[i]->data_len};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
    }
    /* A call stops at the first frame that is refused, which says nothing about the rest. */
    struct rte_mbuf *refused[PORT_MAX_SEND];
    unsigned refusals = 0, next = 0;
    while (next < count) {
        int sent = send_messages(port, messages + next, count - next);
        if (sent > 0) {
            rte_pktmbuf_free_bulk(frames + next, (unsigned)sent);
            next += (unsigned)sent;
        } else if (errno == EAGAIN || errno == ENETDOWN || errno == ENXIO) {
            break;
        } else {
            refused[refusals++] = frames[next++];
        }
    }
    memcpy(frames + next - refusals, refused, refusals * sizeof(*refused));
    return next - refusals;
}
