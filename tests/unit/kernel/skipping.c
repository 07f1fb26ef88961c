/* Older kernels resume a dump by counting, so one that is interrupted may skip an object. */
#include <libmnl/libmnl.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include "tests/unit/kernel/lab.h"

static uint64_t skipped_objects; /* a bit for each ID */
static uint32_t skipped_link;

static bool is_skipped(const struct nlmsghdr *message)
{
    struct kernel_nexthop object;
    struct kernel_link link;
    if (message->nlmsg_type == RTM_NEWNEXTHOP && decode_nexthop(message, &object))
        return object.id < 64 && skipped_objects >> object.id & 1;
    return message->nlmsg_type == RTM_NEWLINK && decode_link(message, &link) &&
           link.interface.ifindex == skipped_link;
}

/* In place of libmnl's. A skipped message becomes an empty one that tells of the interruption. */
ssize_t mnl_socket_recvfrom(const struct mnl_socket *nl, void *buf, size_t siz)
{
    ssize_t length = recv(mnl_socket_get_fd(nl), buf, siz, 0);
    int left = (int)length;
    for (struct nlmsghdr *message = buf; mnl_nlmsg_ok(message, left);
         message = mnl_nlmsg_next(message, &left)) {
        if (!(message->nlmsg_flags & NLM_F_MULTI) || !is_skipped(message))
            continue;
        message->nlmsg_flags |= NLM_F_DUMP_INTR;
        memset(mnl_nlmsg_get_payload(message), 0, mnl_nlmsg_get_payload_len(message));
    }
    return length;
}

static int stop_skipping(void **state)
{
    skipped_objects = skipped_link = 0;
    return lab_close(state);
}

static void objects_that_every_dump_skips_are_found(void **state)
{
    struct lab *lab = lab_open(state, "");
    for (unsigned id = 1; id <= 6; id++)
        ip("nexthop add id %u via 198.18.%u.2 dev e%u", id, id % 3, id % 3);
    ip("nexthop add id 10 group 1/2\nnexthop add id 11 group 3/4\n"
       "route add 198.19.10.0/24 nhid 10\nroute add 198.19.11.0/24 nhid 11");
    skipped_objects = 1 << 2 | 1 << 4 | 1 << 5 | 1 << 6 | 1 << 11;
    lab_restart(lab, "");
    lab_settle(lab);
    ip("route add 198.19.5.0/24 nhid 5\n"
       "nexthop add id 12 group 1/6\nroute add 198.19.12.0/24 nhid 12");

    for (int readings = 0; readings < 2; readings++) {
        lab_settle(lab);
        assert_leads(lab, "198.19.10.1", VIA_1 " " VIA_2);
        assert_leads(lab, "198.19.11.1", VIA_0 " " VIA_1);
        assert_leads(lab, "198.19.5.1", VIA_2);
        assert_leads(lab, "198.19.12.1", VIA_0 " " VIA_1);
        cache_request_dump(&lab->kernel->cache, DUMP_ALL);
    }
    /* One that has really gone is not kept. */
    ip("nexthop del id 1");
    lab_discard_notifications(lab);
    lab_report_overrun(lab);
    lab_settle(lab);
    assert_leads(lab, "198.19.10.1", VIA_2);
}

static void a_skipped_link_is_not_taken_for_deleted(void **state)
{
    struct lab *lab = lab_open(state, "");
    skipped_link = if_nametoindex("e0");
    ip("link del e1\nlink set e0 mtu 1400");
    links_resync(&lab->kernel->cache.links, lab->kernel->reader->queries.dumper);
    assert_non_null(kernel_interface_named(lab->kernel, "e0"));
    assert_int_equal(kernel_interface_named(lab->kernel, "e0")->mtu, 1400);
    assert_null(kernel_interface_named(lab->kernel, "e1"));
}

static void a_link_skipped_at_the_start_is_found_later(void **state)
{
    struct lab *lab = lab_open(state, "");
    skipped_link = if_nametoindex("e3");
    lab_restart(lab, "");
    skipped_link = 0;
    lab_run_until(lab, kernel_interface_named(lab->kernel, "e3"));
    assert_true(link_has_address(links_named(&lab->kernel->cache.links, "e3"), IP_V4));
}

static void note_default_route(void *found, const struct nlmsghdr *message)
{
    struct kernel_route route;
    *(bool *)found |= decode_route(message, &route) && route.nexthop_id == 999;
}

static void the_first_dump_of_a_socket_has_room_for_more_than_a_page(void **state)
{
    lab_open(state, "");
    char members[512] = "1";
    for (unsigned id = 1; id <= 125; id++) {
        ip("nexthop add id %1$u via fe80::%1$u dev e3", id);
        if (id > 1)
            sprintf(strchr(members, '\0'), "/%u", id);
    }
    ip("nexthop add id 999 group %s\nroute add default nhid 999", members);
    struct error error;
    struct netlink *socket = netlink_open(&error);
    bool found = false;
    assert_true(netlink_dump(socket, RTM_GETROUTE, note_default_route, &found));
    assert_true(found);
    netlink_close(socket);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(objects_that_every_dump_skips_are_found, stop_skipping),
        cmocka_unit_test_teardown(a_skipped_link_is_not_taken_for_deleted, stop_skipping),
        cmocka_unit_test_teardown(a_link_skipped_at_the_start_is_found_later, stop_skipping),
        lab_test(the_first_dump_of_a_socket_has_room_for_more_than_a_page),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
