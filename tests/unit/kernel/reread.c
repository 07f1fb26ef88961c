/* A reading of the table may be the first to tell of a replaced route. The old one must go. */
#include <stdio.h>

#include "tests/unit/kernel/lab.h"

static const char *const prefixes[] = {"198.19.0.0/24", "2001:db8:100::/48"};
static const char *const addresses[] = {"198.19.0.1", "2001:db8:100::1"};
static const char *const gateways[][2] = {{"198.18.0.2", "198.18.1.2"}, {"fe80::2", "fe80::2"}};

typedef void router(struct lab *lab, unsigned link);

static struct text next_hop(enum ip_family family, unsigned link)
{
    struct text text;
    snprintf(text.text, sizeof text.text, "%s%%e%u", gateways[family][link], link);
    return text;
}

static void route_by_isis(struct lab *lab, unsigned link)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        lab_announce(lab, prefixes[family], next_hop(family, link).text, "");
    writer_work(lab->kernel->writer, NEVER);
}

static void route_by_bgp(struct lab *lab, unsigned link)
{
    (void)lab;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        ip("route replace %s via %s dev e%u proto bgp", prefixes[family], gateways[family][link],
           link);
}

static void assert_both_lead(const struct lab *lab, unsigned link)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        assert_leads(lab, addresses[family], next_hop(family, link).text);
}

static void replace_ahead_of_a_reading_and_back(struct lab *lab, router *route)
{
    /* So that the part of a reading that has our prefixes is not the first. */
    add_blackholes("198.18.100.0", 3000, "boot");
    route(lab, 0);
    lab_settle(lab);
    cache_request_dump(&lab->kernel->cache, DUMP_MAIN);
    while (!lab->kernel->cache.main.dumping)
        resync_step(&lab->kernel->reader->resync, 0);

    route(lab, 1);
    while (lab->kernel->cache.main.dumping)
        resync_step(&lab->kernel->reader->resync, 0);
    route(lab, 0);
    reader_read_routes(lab->kernel->reader, NEVER);
    assert_both_lead(lab, 0);
    lab_settle(lab);
}

static void our_route_is_followed_when_a_reading_overtakes_its_notification(void **state)
{
    replace_ahead_of_a_reading_and_back(lab_open(state, ""), route_by_isis);
}

static void so_is_that_of_another_daemon(void **state)
{
    replace_ahead_of_a_reading_and_back(lab_open(state, ""), route_by_bgp);
}

static void lose_notifications(struct lab *lab)
{
    lab_discard_notifications(lab);
    lab_report_overrun(lab);
}

static void our_old_route_goes_though_its_replacement_was_never_told(void **state)
{
    struct lab *lab = lab_open(state, "");
    route_by_isis(lab, 0);
    lab_settle(lab);
    route_by_isis(lab, 1);
    lose_notifications(lab);
    lab_settle(lab);
    assert_both_lead(lab, 1);

    ip("route append %s via 198.18.2.2 metric %u", prefixes[IP_V4], LAB_DISTANCE);
    lab_settle(lab);
    route_by_isis(lab, 0);
    lose_notifications(lab);
    lab_settle(lab);
    assert_both_lead(lab, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lab_test(our_route_is_followed_when_a_reading_overtakes_its_notification),
        lab_test(so_is_that_of_another_daemon),
        lab_test(our_old_route_goes_though_its_replacement_was_never_told),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
