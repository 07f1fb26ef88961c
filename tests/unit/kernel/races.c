/* Linux changes between two of our steps. The FIB may leave a prefix to Linux meanwhile, but
 * never forwards it wrongly, and no write is given up. */
#include <stdio.h>
#include <string.h>

#include "control/linux/netlink/sysctl.h"
#include "shared/base/random.h"
#include "tests/unit/kernel/lab.h"

#define PREFIX "198.19.0.0/24"
#define ADDRESS "198.19.0.1"

static void assert_linux_has(const char *words)
{
    struct text route = ip_output("route show " PREFIX);
    if (!strstr(route.text, words))
        fail_msg("the route should have \"%s\": %s", words, route.text);
}

/* A second group makes the backups' objects exist. */
static struct lab *open_with_backups(void **state, const char *backups)
{
    struct lab *lab = lab_open(state, "");
    lab_announce(lab, PREFIX, VIA_0, backups);
    lab_announce(lab, "198.19.1.0/24", backups, "");
    lab_settle(lab);
    return lab;
}

static void ports_lose_carrier_together(void **state)
{
    struct lab *lab = open_with_backups(state, VIA_1 " " VIA_2);
    set_carrier(0, false);
    set_carrier(1, false);
    reader_read_links(lab->kernel->reader, NEVER);
    writer_work(lab->kernel->writer, NEVER);
    assert_int_equal(kernel_statistics(lab->kernel).kernel_errors, 0);
    assert_linux_has("dev e2");
    lab_settle(lab);
    assert_leads(lab, ADDRESS, VIA_2);
}

static void a_new_route_follows_a_flap_that_is_not_yet_heard_of(void **state)
{
    struct lab *lab = open_with_backups(state, VIA_1);
    set_carrier(1, false);
    set_carrier(1, true);
    lab_announce(lab, PREFIX, VIA_1 " " VIA_2, "");
    writer_work(lab->kernel->writer, NEVER);
    assert_int_equal(kernel_statistics(lab->kernel).kernel_errors, 0);
    assert_linux_has("dev e1");
    assert_linux_has("dev e2");
    lab_settle(lab);
    assert_non_null(strstr(ip_output("route show 198.19.1.0/24").text, "dev e1"));
}

static void a_group_that_went_with_its_carrier_gets_its_routes_back(void **state)
{
    struct lab *lab = open_with_backups(state, VIA_1);
    struct ip_address gateway = address_of("198.18.0.2");
    set_carrier(0, false);
    lab_gateway_failed(lab, if_nametoindex("e0"), &gateway);
    writer_work(lab->kernel->writer, NEVER);
    assert_linux_has("dev e1");
    lab_settle(lab);
}

static void a_change_of_group_leaves_compatibility_mode_as_it_was(void **state)
{
    struct lab *lab = open_with_backups(state, VIA_1);
    struct ip_address gateway = address_of("198.18.0.2");
    struct error error;
    add_blackholes("198.19.100.0", CACHE_LARGE_TABLE + 1, "bgp");
    lab_settle(lab);
    for (int mode = 0; mode <= 1; mode++) {
        assert_true(sysctl_set("ipv4/nexthop_compat_mode", mode, &error));
        (mode ? lab_gateway_restored : lab_gateway_failed)(lab, if_nametoindex("e0"), &gateway);
        assert_int_equal(sysctl_get("ipv4/nexthop_compat_mode", -1), mode);
    }
}

static void begin_reading(struct lab *lab)
{
    cache_request_dump(&lab->kernel->cache, DUMP_MAIN);
    while (!lab->kernel->cache.main.dumping)
        resync_step(&lab->kernel->reader->resync, 0);
}

/* Gives whether the FIB forwards the prefix itself. */
static bool assert_not_misled(struct lab *lab, const char *history)
{
    reader_read_routes(lab->kernel->reader, NEVER);
    struct text ours = lab_lookup(lab, ADDRESS);
    if (strcmp(ours.text, "linux") == 0)
        return false;
    struct text routes = ip_output("route show " PREFIX);
    char gateway[32];
    char device[IF_NAMESIZE];
    char first[64] = "none";
    if (sscanf(routes.text, "%*s via %31s dev %15s", gateway, device) == 2)
        snprintf(first, sizeof first, "%s%%%s", gateway, device);
    if (strcmp(ours.text, first) != 0)
        fail_msg("the FIB leads to %s, and Linux has:\n%safter:\n%s", ours.text, routes.text,
                 history);
    return true;
}

/* The blackholes put our prefix in a later part of a reading than the first. */
static struct lab *open_with_appended(void **state)
{
    struct lab *lab = lab_open(state, "");
    add_blackholes("198.18.100.0", 2000, "boot");
    ip("route add " PREFIX " via 198.18.0.2\nroute append " PREFIX " via 198.18.1.2");
    lab_settle(lab);
    return lab;
}

static void the_first_of_appended_routes_is_replaced_ahead_of_a_reading_and_back(void **state)
{
    struct lab *lab = open_with_appended(state);
    begin_reading(lab);
    ip("route replace " PREFIX " via 198.18.2.2");
    while (strcmp(lab_lookup(lab, ADDRESS).text, VIA_2) != 0)
        resync_step(&lab->kernel->reader->resync, 0);
    ip("route replace " PREFIX " via 198.18.0.2");
    assert_not_misled(lab, "");
    lab_settle(lab);
    assert_leads(lab, ADDRESS, VIA_0);
}

static void with_no_reading_under_way_a_replacement_needs_none(void **state)
{
    struct lab *lab = open_with_appended(state);
    ip("route replace " PREFIX " via 198.18.2.2");
    reader_read_routes(lab->kernel->reader, NEVER);
    assert_leads(lab, ADDRESS, VIA_2);
    assert_false(kernel_busy(lab->kernel));
    lab_settle(lab);
}

static void change_appended(struct random *random, FILE *history)
{
    static const char *const verbs[] = {"append", "prepend", "replace", "replace", "del", "del"};
    char *commands;
    size_t size;
    FILE *stream = open_memstream(&commands, &size);
    for (unsigned count = 1 + random_below(random, 6); count > 0; count--) {
        const char *verb = verbs[random_below(random, COUNT_OF(verbs))];
        fprintf(stream, "route %s " PREFIX " via 198.18.%u.2\n", verb,
                (unsigned)random_below(random, 3));
    }
    fclose(stream);
    ip_regardless(commands);
    fputs(commands, history);
    free(commands);
}

static void appended_routes_change_at_every_step_of_a_reading(void **state)
{
    struct lab *lab = open_with_appended(state);
    struct random random = {test_setting("SPATE_SEED", 1)};
    for (unsigned round = 0; round < test_setting("SPATE_ROUNDS", 40); round++) {
        char *history;
        size_t size;
        FILE *stream = open_memstream(&history, &size);
        fputs(ip_output("route show " PREFIX).text, stream);
        begin_reading(lab);
        while (lab->kernel->cache.main.dumping) {
            if (random_percent(&random, 80))
                change_appended(&random, stream);
            resync_step(&lab->kernel->reader->resync, 0);
            fputs("a part is read\n", stream);
            if (random_percent(&random, 50) || !lab->kernel->cache.main.dumping) {
                fputs("notifications are read\n", stream);
                fflush(stream);
                assert_not_misled(lab, history);
            }
        }
        lab_settle(lab);
        fclose(stream);
        assert_true(assert_not_misled(lab, history));
        free(history);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lab_test(ports_lose_carrier_together),
        lab_test(a_new_route_follows_a_flap_that_is_not_yet_heard_of),
        lab_test(a_group_that_went_with_its_carrier_gets_its_routes_back),
        lab_test(a_change_of_group_leaves_compatibility_mode_as_it_was),
        lab_test(the_first_of_appended_routes_is_replaced_ahead_of_a_reading_and_back),
        lab_test(with_no_reading_under_way_a_replacement_needs_none),
        lab_test(appended_routes_change_at_every_step_of_a_reading),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
