#include "tests/fuzz/packet/router.h"

#include <string.h>

const uint8_t vlan_tag[4] = {0x81, 0, 0, 7};
const uint8_t label_stack[10] = {0x88, 0x47, 0, 1, 0, 64, 0, 2, 1, 64};

static struct nexthop_table table;
static struct nexthop_records records;

/* The group, its adjacency and its rewrite have one number. */
static struct nexthop_rewrite *add_group(uint16_t number, enum nexthop_action action)
{
    table.groups[number] =
        (union nexthop_group){.adjacency = number, .mtu = NEXTHOP_NO_MTU, .action = action}.word;
    records.adjacencies[number] = number;
    records.rewrites[number] =
        (struct nexthop_rewrite){1, {MTU, MTU}, ETHERNET_END, 0, {NEIGHBOR_MAC, [6] = OUR_MAC}};
    return &records.rewrites[number];
}

static void fill_tables(void)
{
    for (unsigned action = 0; action <= NEXTHOP_FORWARD; action++)
        add_group(action, action);
    table.groups[ECMP_GROUP] =
        (union nexthop_group){.bucket_table = 1, .mtu = NEXTHOP_NO_MTU, .action = NEXTHOP_FORWARD}
            .word;
    for (unsigned bucket = 0; bucket < NEXTHOP_BUCKETS; bucket++)
        table.buckets[1][bucket] = NEXTHOP_FORWARD;

    struct nexthop_rewrite *tagged = add_group(TAGGED_GROUP, NEXTHOP_FORWARD);
    tagged->length = ETHERNET_END + sizeof(vlan_tag);
    memcpy(tagged->bytes + ETHERNET_TYPE, vlan_tag, sizeof(vlan_tag));

    struct nexthop_rewrite *labelled = add_group(LABELLED_GROUP, NEXTHOP_FORWARD);
    labelled->length = ETHERNET_TYPE + sizeof(label_stack);
    labelled->shim_length = labelled->length - ETHERNET_END;
    memcpy(labelled->bytes + ETHERNET_TYPE, label_stack, sizeof(label_stack));
}

static uint16_t give_group(const void *group, const uint8_t *destination, bool is_ipv6)
{
    /* For the sanitizer, which sees whether the whole address lies in the frame. */
    (void)((const volatile uint8_t *)destination)[is_ipv6 ? 15 : 3];
    return *(const uint16_t *)group;
}

enum packet_reason router_decide(uint16_t group, uint8_t families, const uint8_t *frame,
                                 size_t size, struct packet_decision *decision)
{
    struct nexthop_interface in = {.input = {.families = families}, .macs = {OUR_MAC}};

    if (!table.groups[NEXTHOP_FORWARD])
        fill_tables();
    return packet_decide(&(struct nexthop_view){&table, &records}, give_group, &group, &in, frame,
                         frame + size, (uint32_t)size, decision);
}

unsigned header_sum(const uint8_t *header)
{
    unsigned sum = 0;
    for (unsigned i = 0; i < 20; i += 2)
        sum += number_at(header + i);
    return sum % 0xffff;
}

void mend(uint8_t *frame, size_t size)
{
    if (size < 34)
        return;
    memset(frame, 0, 6);
    frame[0] = OUR_MAC;
    frame[24] = frame[25] = 0;
    unsigned checksum = 0xffff - header_sum(frame + 14);
    frame[24] = checksum / 256;
    frame[25] = checksum % 256;
}
