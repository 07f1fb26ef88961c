#include "control/router/isis/codec/hello.h"

#define BFD_PAIR_SIZE ((size_t)3)

/* The sub-TLVs of TLV 21. */
enum {
    FLOW_BURST = 1,
    FLOW_INTERVAL = 2,
    FLOW_LSPS_PER_PSNP = 3,
    FLOW_PSNP_INTERVAL = 5,
    FLOW_WINDOW = 6
};

static bool read_three_way(struct wire_reader reader, struct isis_three_way *three_way)
{
    if (reader.left != THREE_WAY_STATE && reader.left != THREE_WAY_CIRCUIT &&
        reader.left != THREE_WAY_NEIGHBOR && reader.left != THREE_WAY_NEIGHBOR_CIRCUIT)
        return false;
    three_way->extent = (enum isis_three_way_extent)reader.left;
    three_way->state = wire_read8(&reader);
    three_way->circuit = wire_read32(&reader);
    three_way->neighbor = isis_id_read(&reader, ISIS_SYSTEM_ID);
    three_way->neighbor_circuit = wire_read32(&reader);
    return three_way->state <= ISIS_DOWN;
}

static void read_restart(struct wire_reader reader, struct isis_restart *restart)
{
    restart->present = reader.left > 0;
    restart->flags = wire_read8(&reader);
    restart->remaining_time = wire_read16(&reader);
    restart->neighbor = isis_id_read(&reader, ISIS_SYSTEM_ID);

    /* RFC 8706 3.2: only these two flags go together, and any other mixture voids the TLV. */
    unsigned flags = restart->flags & (2 * RESTART_PLAN_ACKNOWLEDGE - 1);
    if (flags & (flags - 1) && flags != (RESTART_REQUEST | RESTART_SUPPRESS))
        *restart = (struct isis_restart){0};
}

static void read_ipv4_addresses(struct wire_reader reader, struct isis_addresses *addresses)
{
    while (reader.left >= 4 && addresses->ipv4_count < ISIS_MAX_IPV4_ADDRESSES) {
        uint8_t *address = addresses->ipv4[addresses->ipv4_count];
        wire_read_bytes(&reader, address, 4);
        /* Only a unicast address can be a next hop. */
        if (address[0] != 0 && address[0] != 127 && address[0] < 224)
            addresses->ipv4_count++;
        else
            memset(address, 0, 4);
    }
}

static void read_ipv6_addresses(struct wire_reader reader, struct isis_addresses *addresses)
{
    while (reader.left >= 16 && ip_address_is_zero(&addresses->link_local)) {
        struct ip_address address = ip_address_from_bytes(IP_V6, wire_take(&reader, 16));
        if (ip_address_is_link_local(&address)) /* RFC 5308 3 */
            addresses->link_local = address;
    }
}

static void read_bfd_enabled(struct wire_reader reader, struct isis_bfd_enabled *bfd)
{
    while (reader.left >= BFD_PAIR_SIZE) {
        uint16_t topology = wire_read16(&reader) & ISIS_MT_MASK;
        uint8_t protocol = wire_read8(&reader);
        bfd->ipv4 |= topology == ISIS_MT_STANDARD && protocol == NLPID_IPV4;
        bfd->ipv6 |= topology == ISIS_MT_STANDARD && protocol == NLPID_IPV6;
        bfd->ipv6_topology |= topology == ISIS_MT_IPV6 && protocol == NLPID_IPV6;
    }
}

void isis_flow_read(struct isis_tlvs tlvs, struct isis_flow *flow)
{
    for (struct isis_tlv tlv; isis_tlv_find(&tlvs, TLV_FLOODING_PARAMETERS, &tlv);) {
        struct isis_tlvs parameters = {tlv.value, tlv.value + tlv.length};
        for (struct isis_tlv parameter; isis_tlv_next(&parameters, &parameter);) {
            struct wire_reader reader = isis_tlv_reader(&parameter);
            if (parameter.type == FLOW_BURST && parameter.length == 4)
                flow->burst = wire_read32(&reader);
            else if (parameter.type == FLOW_INTERVAL && parameter.length == 4)
                flow->interval = wire_read32(&reader);
            else if (parameter.type == FLOW_LSPS_PER_PSNP && parameter.length == 2)
                flow->lsps_per_psnp = wire_read16(&reader);
            else if (parameter.type == FLOW_PSNP_INTERVAL && parameter.length == 2)
                flow->psnp_interval = wire_read16(&reader);
            else if (parameter.type == FLOW_WINDOW && parameter.length == 2)
                flow->window = wire_read16(&reader);
        }
    }
}

enum isis_drop isis_hello_read(const struct isis_pdu *pdu, struct isis_hello *hello)
{
    *hello = (struct isis_hello){.traits = isis_traits_read(pdu->tlvs)};
    isis_flow_read(pdu->tlvs, &hello->flow);
    struct isis_tlvs tlvs = pdu->tlvs;
    for (struct isis_tlv tlv; isis_tlv_next(&tlvs, &tlv);) {
        struct wire_reader reader = isis_tlv_reader(&tlv);
        if (tlv.type == TLV_IPV4_ADDRESSES)
            read_ipv4_addresses(reader, &hello->addresses);
        else if (tlv.type == TLV_IPV6_ADDRESSES)
            read_ipv6_addresses(reader, &hello->addresses);
        else if (tlv.type == TLV_RESTART)
            read_restart(reader, &hello->restart);
        else if (tlv.type == TLV_BFD_ENABLED)
            read_bfd_enabled(reader, &hello->bfd);
        else if (tlv.type == TLV_THREE_WAY && pdu->header.kind == PDU_P2P_HELLO &&
                 !read_three_way(reader, &hello->three_way))
            return ISIS_DROP_BAD_TLV;
    }
    return hello->traits.area_count ? ISIS_ACCEPTED : ISIS_DROP_BAD_TLV;
}

bool isis_hello_lists(const struct isis_pdu *pdu, const struct mac_address *mac)
{
    struct isis_tlvs tlvs = pdu->tlvs;
    for (struct isis_tlv tlv; isis_tlv_find(&tlvs, TLV_LAN_NEIGHBORS, &tlv);)
        for (size_t at = 0; at + sizeof *mac <= tlv.length; at += sizeof *mac)
            if (memcmp(tlv.value + at, mac, sizeof *mac) == 0)
                return true;
    return false;
}

static void write_three_way(struct wire_writer *writer, const struct isis_three_way *three_way)
{
    isis_tlv_begin(writer, TLV_THREE_WAY, three_way->extent);
    wire_write8(writer, three_way->state);
    if (three_way->extent >= THREE_WAY_CIRCUIT)
        wire_write32(writer, three_way->circuit);
    if (three_way->extent >= THREE_WAY_NEIGHBOR)
        isis_id_write(writer, three_way->neighbor, ISIS_SYSTEM_ID);
    if (three_way->extent >= THREE_WAY_NEIGHBOR_CIRCUIT)
        wire_write32(writer, three_way->neighbor_circuit);
}

static void write_restart(struct wire_writer *writer, const struct isis_restart *restart)
{
    /* The time is needed only in an acknowledgement, but RFC 3847 routers expect it always. */
    isis_tlv_begin(writer, TLV_RESTART, restart->neighbor ? 3 + ISIS_SYSTEM_ID : 3);
    wire_write8(writer, restart->flags);
    wire_write16(writer, restart->remaining_time);
    if (restart->neighbor)
        isis_id_write(writer, restart->neighbor, ISIS_SYSTEM_ID);
}

static void write_parameter(struct wire_writer *writer, uint8_t type, uint32_t value, size_t size)
{
    isis_tlv_begin(writer, type, size);
    wire_write_number(writer, value, size);
}

static void write_flow(struct wire_writer *writer, const struct isis_flow *flow)
{
    isis_tlv_begin(writer, TLV_FLOODING_PARAMETERS, 5 * TLV_HEADER_SIZE + 4 + 4 + 2 + 2 + 2);
    write_parameter(writer, FLOW_BURST, flow->burst, 4);
    write_parameter(writer, FLOW_INTERVAL, flow->interval, 4);
    write_parameter(writer, FLOW_LSPS_PER_PSNP, flow->lsps_per_psnp, 2);
    write_parameter(writer, FLOW_PSNP_INTERVAL, flow->psnp_interval, 2);
    write_parameter(writer, FLOW_WINDOW, flow->window, 2);
}

static void write_bfd_pair(struct wire_writer *writer, uint16_t topology, uint8_t protocol)
{
    wire_write16(writer, topology);
    wire_write8(writer, protocol);
}

static void write_bfd_enabled(struct wire_writer *writer, const struct isis_bfd_enabled *bfd)
{
    size_t count = bfd->ipv4 + bfd->ipv6 + bfd->ipv6_topology;
    if (count)
        isis_tlv_begin(writer, TLV_BFD_ENABLED, count * BFD_PAIR_SIZE);
    if (bfd->ipv4)
        write_bfd_pair(writer, ISIS_MT_STANDARD, NLPID_IPV4);
    if (bfd->ipv6)
        write_bfd_pair(writer, ISIS_MT_STANDARD, NLPID_IPV6);
    if (bfd->ipv6_topology)
        write_bfd_pair(writer, ISIS_MT_IPV6, NLPID_IPV6);
}

static void write_addresses(struct wire_writer *writer, const struct isis_addresses *addresses)
{
    if (!ip_address_is_zero(&addresses->link_local)) {
        isis_tlv_begin(writer, TLV_IPV6_ADDRESSES, 16);
        wire_write_bytes(writer, addresses->link_local.bytes, 16);
    }
    size_t count = isis_tlv_items_fitting(wire_room(writer), 4);
    if (count > addresses->ipv4_count)
        count = addresses->ipv4_count;
    if (count) {
        isis_tlv_begin(writer, TLV_IPV4_ADDRESSES, 4 * count);
        wire_write_bytes(writer, addresses->ipv4, 4 * count);
    }
}

void isis_hello_write(struct wire_writer *writer, const struct isis_hello *hello)
{
    isis_traits_write(writer, &hello->traits);
    if (hello->three_way.extent)
        write_three_way(writer, &hello->three_way);
    if (hello->restart.present)
        write_restart(writer, &hello->restart);
    if (hello->flow.burst)
        write_flow(writer, &hello->flow);
    write_bfd_enabled(writer, &hello->bfd);
    write_addresses(writer, &hello->addresses);
}

void isis_hello_pad(struct wire_writer *writer)
{
    while (wire_room(writer) >= TLV_HEADER_SIZE) {
        size_t length = wire_room(writer) - TLV_HEADER_SIZE;
        if (length == TLV_MAX_VALUE + 1) /* never leave one byte, which no TLV can fill */
            length = TLV_MAX_VALUE - 1;
        else if (length > TLV_MAX_VALUE)
            length = TLV_MAX_VALUE;
        isis_tlv_begin(writer, TLV_PADDING, length);
        wire_write_zeros(writer, length);
    }
}
