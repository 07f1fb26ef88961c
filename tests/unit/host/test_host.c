/* Applying a configuration to a network namespace, judged by what ip and /proc say afterwards. */
#include "control/linux/host/host.h"
#include "control/linux/host/record.h"
#include "control/linux/netlink/sysctl.h"
#include "shared/base/random.h"
#include "shared/base/rundir.h"
#include "tests/unit/scratch.h"

#include <sched.h>
#include <string.h>
#include <unistd.h>

#define LINKS 3

struct site {
    char *run_dir;
    struct netlink *dumper;
    struct links links;
    struct host *host;
    struct config *config;
};

struct text {
    char text[16384];
};

static struct text shell(const char *command)
{
    struct text output = {""};
    FILE *stream = popen(command, "r");
    assert_non_null(stream);
    output.text[fread(output.text, 1, sizeof output.text - 1, stream)] = '\0';
    if (pclose(stream) != 0)
        fail_msg("failed: %s", command);
    return output;
}

static bool shows(const char *command, const char *text)
{
    return strstr(shell(command).text, text);
}

static void on_changed(void *context, const struct link *link, const struct interface *before)
{
    host_link_changed(((struct site *)context)->host, link, before);
}

static void on_removed(void *context, const struct link *link)
{
    host_link_removed(((struct site *)context)->host, link);
}

static void on_address(void *context, const struct link *link,
                       const struct interface_address *address, bool present)
{
    if (present)
        host_address_added(((struct site *)context)->host, link, address);
}

static void on_settings(void *context)
{
    (void)context;
}

static void open_host(struct site *site)
{
    struct error error;
    links_init(&site->links,
               &(struct links_listener){site, on_changed, on_removed, on_address, on_settings});
    site->host = host_open(&site->links, site->run_dir, &error);
    assert_non_null(site->host);
    links_resync(&site->links, site->dumper);
}

/* Closing writes nothing, so this is what a kill leaves. */
static void restart(struct site *site)
{
    host_close(site->host);
    links_free(&site->links);
    open_host(site);
}

static void configure(struct site *site, const char *lines)
{
    struct config *old = site->config;
    links_resync(&site->links, site->dumper);
    site->config = config_parse("test", lines, stderr);
    assert_non_null(site->config);
    host_configure(site->host, site->config);
    config_free(old);
}

static void settle(struct site *site)
{
    host_work(site->host, NEVER);
    links_resync(&site->links, site->dumper);
    assert_false(host_work(site->host, NEVER));
    assert_true(host_report(site->host)->complete);
}

static void apply(struct site *site, const char *lines)
{
    configure(site, lines);
    settle(site);
}

/* e0 is down, e1 is up, and e2 is up with an MTU and addresses of the operator's. */
static struct site *open_site(void)
{
    if (unshare(CLONE_NEWNET) != 0)
        skip_unless_required("a network namespace needs root");
    log_set_level(LOG_LEVEL_ERROR);
    shell("cd /proc/sys/net; echo 0 | tee ipv4/conf/default/ignore_routes_with_linkdown "
          "ipv4/conf/default/promote_secondaries ipv6/conf/all/forwarding; "
          "echo 1 | tee ipv6/conf/default/accept_ra ipv6/conf/default/addr_gen_mode; "
          "(for n in 0 1 2; do echo link add e$n type veth peer name p$n; done; "
          "echo 'link set e1 up\nlink set e2 up mtu 1450\naddress add 198.18.9.1/24 dev e2') | "
          "ip -batch -");
    struct error error;
    struct site *site = xcalloc(1, sizeof *site);
    site->run_dir = scratch_create();
    site->dumper = netlink_open(&error);
    open_host(site);
    return site;
}

static void close_site(struct site *site)
{
    host_close(site->host);
    links_free(&site->links);
    netlink_close(site->dumper);
    config_free(site->config);
    scratch_remove(site->run_dir);
    free(site);
}

static struct text host_state(void)
{
    return shell("(ip -o address | awk '{print $2, $4, ($5 == \"peer\" ? $6 : \"\")}'; "
                 "ip -o link | awk '{print $2, $3 ~ /[<,]UP/, $5}'; cd /proc/sys/net; "
                 "grep . ipv4/ip_forward ipv6/conf/all/forwarding ipv6/conf/*/accept_ra "
                 "ipv4/conf/*/promote_secondaries ipv?/conf/*/ignore_routes_with_linkdown) | sort");
}

static struct text random_config(struct random *random)
{
    static const char *const choices[][3] = {
        {"mtu 1400", "mtu 2000"},
        {"shutdown"},
        {"ip address 198.18.%u.1/24", "ip address 198.18.%u.1/25"},
        {"ip address 198.18.%u.2/24"},
        {"ip address 198.19.%u.1 peer 198.19.9.2/24", "ip address 198.19.%u.1 peer 198.19.9.3/24"},
        {"ipv6 address 2001:db8:%u::1/64", "ipv6 address 2001:db8:%u::1/112"},
        {"ip address 198.18.9.1/24"},
    };
    struct text lines = {""};
    FILE *out = fmemopen(lines.text, sizeof lines.text, "w");
    if (random_below(random, 4) == 0)
        fputs("no ipv6 forwarding\n", out);
    for (unsigned link = 0; link < LINKS; link++) {
        if (random_below(random, 4) == 0)
            continue;
        fprintf(out, "interface e%u\n", link);
        for (size_t i = 0; i < COUNT_OF(choices); i++) {
            fprintf(out, choices[i][random_below(random, 3)] ?: "", link);
            fputc('\n', out);
        }
    }
    fclose(out);
    return lines;
}

/* A deadline that has passed allows one step, so every point between two steps can be the last. */
TEST(any_history_of_reloads_and_kills_ends_as_a_fresh_start_does)
{
    uint64_t first = test_setting("SPATE_SEED", 1);
    for (uint64_t seed = first; seed < first + test_setting("SPATE_WALKS", 12); seed++) {
        struct random random = {seed};
        struct site *site = open_site();
        for (unsigned edit = 0; edit < 8; edit++) {
            configure(site, random_config(&random).text);
            for (uint64_t steps = random_below(&random, 50); steps > 0; steps--)
                host_work(site->host, 0);
            if (random_below(&random, 2))
                restart(site);
        }
        struct text last = random_config(&random);
        apply(site, last.text);
        assert_int_equal(host_report(site->host)->refusal_count, 0);
        struct text walked = host_state();
        apply(site, last.text);
        assert_int_equal(host_report(site->host)->changes, 0);
        close_site(site);

        site = open_site();
        apply(site, last.text);
        struct text fresh = host_state();
        close_site(site);
        if (strcmp(walked.text, fresh.text) != 0)
            print_error("seed %lu:\n%s", (unsigned long)seed, last.text);
        assert_string_equal(walked.text, fresh.text);
    }
}

TEST(what_the_file_does_not_state_is_the_operators)
{
    struct site *site = open_site();
    apply(site, "interface e0\n mtu 1400\n ip address 198.18.0.1/24\n");
    shell("ip address add 198.18.0.7/24 dev e0; ip link set e0 mtu 1300 down");
    restart(site);
    apply(site, "interface e0\n");
    assert_true(shows("ip address show e0", "mtu 1300"));
    assert_true(shows("ip address show e0", "198.18.0.7/24"));
    assert_false(shows("ip address show e0", "198.18.0.1/24"));
    assert_false(shows("ip link show e0", ",UP"));

    host_stop(site->host);
    restart(site);
    apply(site, "interface e0\n");
    assert_true(shows("ip link show e0", ",UP"));
    apply(site, "");
    assert_true(shows("ip link show e0", ",UP"));
    close_site(site);
}

TEST(what_the_file_states_is_put_back_by_a_reload_and_not_before)
{
    const char *lines = "interface e1\n mtu 1400\n ip address 198.18.1.1/24\n";
    struct site *site = open_site();
    apply(site, lines);
    struct text configured = host_state();
    shell("ip address flush dev e1; ip link set e1 mtu 1600");
    settle(site);
    assert_true(shows("ip address show e1", "mtu 1600"));
    assert_false(shows("ip address show e1", "inet"));
    apply(site, lines);
    assert_int_equal(host_report(site->host)->changes, 2);
    assert_string_equal(host_state().text, configured.text);
    close_site(site);
}

TEST(without_a_record_what_an_earlier_spated_left_is_ours)
{
    static const char *const records[] = {"rm host.state", ": >host.state",
                                          "truncate -s -3 host.state"};
    for (size_t i = 0; i < COUNT_OF(records); i++) {
        struct site *site = open_site();
        apply(site, "interface e2\n ip address 198.18.2.1/24\n ipv6 address 2001:db8::1/64\n");
        char *command = xasprintf("cd %s; %s", site->run_dir, records[i]);
        shell(command);
        free(command);
        restart(site);
        apply(site, "interface e2\n ip address 198.18.2.1/24\n ipv6 address 2001:db8::1/112\n");
        assert_true(shows("ip address show e2", "2001:db8::1/112"));
        apply(site, "interface e2\n");
        assert_false(shows("ip address show e2", "198.18.2.1"));
        assert_false(shows("ip address show e2", "inet6"));
        assert_true(shows("ip address show e2", "198.18.9.1/24"));
        close_site(site);
    }
}

TEST(a_refusal_is_reported_and_stops_nothing_else)
{
    struct site *site = open_site();
    shell("ip link add m0 link e1 type macvlan; ip address add 2001:db8::1/64 dev e1");
    apply(site, "interface m0\n mtu 9000\n ip address 198.18.5.1/24\n"
                "interface e1\n ipv6 address 2001:db8::1/112\n");
    const struct host_report *report = host_report(site->host);
    assert_int_equal(report->refusal_count, 2);
    assert_non_null(strstr(report->refusals[0].text, "2001:db8::1/112 on e1"));
    assert_non_null(strstr(report->refusals[1].text, "MTU of m0"));
    assert_true(shows("ip address show m0", "198.18.5.1/24"));
    assert_true(shows("ip address show e1", "2001:db8::1/64"));
    close_site(site);
}

TEST(the_configuration_follows_a_name_and_outlasts_a_flap)
{
    struct site *site = open_site();
    apply(site, "interface late\n ip address 198.18.1.1/24\n ipv6 address 2001:db8::1/64\n");
    shell("ip link set e0 name late");
    settle(site);
    links_resync(&site->links, site->dumper);
    shell("ip link set late down");
    settle(site);
    assert_false(shows("ip address show late", "inet6"));
    shell("ip link set late up");
    settle(site);
    assert_true(shows("ip address show late", "2001:db8::1/64"));

    shell("ip link set late down; ip link set late up");
    host_links_reread(site->host);
    settle(site);
    assert_true(shows("ip address show late", "2001:db8::1/64"));

    shell("ip link set late down; ip link set late name other");
    settle(site);
    assert_false(shows("ip address show other", "inet"));
    close_site(site);
}

TEST(only_the_hosts_own_links_go_on_accepting_router_advertisements)
{
    struct site *site = open_site();
    shell("echo 0 >/proc/sys/net/ipv6/conf/e0/accept_ra");
    apply(site, "interface e1\n");
    assert_int_equal(sysctl_get("ipv6/conf/e0/accept_ra", -1), 0);
    assert_int_equal(sysctl_get("ipv6/conf/e1/accept_ra", -1), 1);
    assert_int_equal(sysctl_get("ipv6/conf/e2/accept_ra", -1), 2);
    apply(site, "no ipv6 forwarding\ninterface e1\n");
    assert_int_equal(sysctl_get("ipv6/conf/e2/accept_ra", -1), 1);
    close_site(site);
}

TEST(a_record_cut_short_anywhere_is_ignored)
{
    struct site *site = open_site();
    apply(site, "no ipv6 forwarding\ninterface e1\n ipv6 address 2001:db8::1/64\n");
    struct host_record record;
    host_record_load(&record, site->run_dir);
    assert_int_equal(record.links.count, 1);
    host_record_free(&record);
    for (off_t length = 12 + 88 + 34 - 1; length >= 0; length--) {
        assert_int_equal(truncate(rundir_path(site->run_dir, HOST_RECORD_FILE).text, length), 0);
        host_record_load(&record, site->run_dir);
        assert_true(record.was_missing);
        assert_int_equal(record.links.count, 0);
        host_record_free(&record);
    }
    close_site(site);
}

/* Stands for a driver that takes the MTU only once something has made way. */
static bool raise_lower_mtu(void *context, uint32_t ifindex, uint32_t mtu, bool refused)
{
    (void)context, (void)ifindex, (void)mtu;
    if (refused)
        shell("ip link set e1 mtu 4000");
    return refused;
}

TEST(a_refused_mtu_is_tried_once_more_when_a_hook_has_made_way)
{
    struct site *site = open_site();
    shell("ip link add upper link e1 type macvlan");
    host_set_hooks(site->host, (struct host_hooks){.before_mtu = raise_lower_mtu});
    apply(site, "interface upper\nmtu 3000\n");
    assert_true(shows("ip link show upper", "mtu 3000"));
    assert_int_equal(host_report(site->host)->refusal_count, 0);
    apply(site, "interface upper\nmtu 5000\n");
    assert_int_equal(host_report(site->host)->refusal_count, 1);
    close_site(site);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_history_of_reloads_and_kills_ends_as_a_fresh_start_does),
        cmocka_unit_test(what_the_file_does_not_state_is_the_operators),
        cmocka_unit_test(what_the_file_states_is_put_back_by_a_reload_and_not_before),
        cmocka_unit_test(without_a_record_what_an_earlier_spated_left_is_ours),
        cmocka_unit_test(a_refusal_is_reported_and_stops_nothing_else),
        cmocka_unit_test(the_configuration_follows_a_name_and_outlasts_a_flap),
        cmocka_unit_test(only_the_hosts_own_links_go_on_accepting_router_advertisements),
        cmocka_unit_test(a_record_cut_short_anywhere_is_ignored),
        cmocka_unit_test(a_refused_mtu_is_tried_once_more_when_a_hook_has_made_way),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
