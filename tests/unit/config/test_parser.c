#include "tests/unit/config/support.h"

#include <unistd.h>

static void assert_same_meaning(const char *text, const char *plain)
{
    struct config *configs[] = {parsed(text), parsed(plain)};
    char *texts[] = {printed(configs[0], true), printed(configs[1], true)};
    assert_string_equal(texts[0], texts[1]);
    for (size_t i = 0; i < 2; i++) {
        free(texts[i]);
        config_free(configs[i]);
    }
}

TEST(defaults_are_those_of_frr)
{
    struct config *config = parsed("interface a\n ip router isis A\n" ROUTER);
    const struct config_circuit *circuit = &config->interfaces[0].isis;
    assert_int_equal(config->dataplane.engine, CONFIG_ENGINE_KERNEL);
    assert_false(config->metrics.enabled);
    assert_int_equal(config->isis.is_type, CONFIG_LEVEL_1_2);
    assert_int_equal(config->isis.metric_style, CONFIG_METRIC_WIDE);
    assert_int_equal(config->isis.lsp_mtu, 1497);
    assert_true(circuit->enabled[IP_V4] && !circuit->enabled[IP_V6]);
    assert_true(circuit->hello_padding && !circuit->point_to_point);
    for (int level = 0; level < CONFIG_LEVELS; level++) {
        assert_int_equal(config->isis.level[level].max_lsp_lifetime, 1200);
        assert_int_equal(circuit->level[level].metric, 10);
        assert_int_equal(circuit->level[level].hello_interval, 3);
        assert_int_equal(circuit->level[level].hello_multiplier, 10);
        assert_int_equal(circuit->level[level].priority, 64);
    }
    config_free(config);
}

TEST(values_reach_their_fields)
{
    struct config *config = parsed_file(SAMPLES "everything.conf");
    const struct config_interface *core = config_find_interface(config, "core");
    assert_int_equal(config->log_level, LOG_LEVEL_DEBUG);
    assert_int_equal(config->dataplane.engine, CONFIG_ENGINE_DPDK);
    assert_int_equal(config->dataplane.hugepages, CONFIG_HUGEPAGES_ON);
    assert_int_equal(config->dataplane.xdp_mode, CONFIG_XDP_GENERIC);
    assert_int_equal(config->dataplane.cpus.list[2], 5);
    assert_int_equal(config->dataplane.max_prefixes[IP_V6], 200);
    assert_int_equal(core->port.kind, CONFIG_PORT_PCI);
    assert_string_equal(ip_prefix_text(&core->addresses[1].prefix).text, "198.18.1.1/32");
    assert_string_equal(ip_address_text(&core->addresses[1].peer).text, "198.18.1.2");
    assert_int_equal(core->isis.circuit_type, CONFIG_LEVEL_2_ONLY);
    assert_int_equal(core->isis.level[CONFIG_LEVEL_1].metric, 0);
    assert_int_equal(core->isis.level[CONFIG_LEVEL_2].metric, 16777215);
    assert_int_equal(core->isis.level[CONFIG_LEVEL_1].priority, 127);
    assert_int_equal(core->isis.level[CONFIG_LEVEL_2].priority, 64);
    assert_int_equal(core->isis.password.kind, CONFIG_PASSWORD_MD5);
    assert_string_equal(core->isis.password.text, "#hello-secret");
    assert_memory_equal(config->isis.system_id, "\0\0\0\0\0\xab", 6);
    assert_memory_equal(&config->isis.areas[1], "\4\x49\0\2\3", 5);
    assert_int_equal(config->isis.level[CONFIG_LEVEL_1].password.snp, CONFIG_SNP_SEND_ONLY);
    assert_int_equal(config->isis.level[1].redistribute[IP_V6][CONFIG_SOURCE_BGP].metric, 5);
    assert_int_equal(config->isis.spf_delay.holddown, 3);
    assert_int_equal(config->key_chains[0].keys[0].algorithm, CONFIG_HMAC_SHA_1);
    assert_int_equal(config->key_chains[0].keys[0].send_lifetime.start, 1577836800);
    assert_int_equal(config->routes[1].distance, 200);
    assert_int_equal(config_bfd_profile(config, "fast").transmit_interval, 40);
    assert_int_equal(config_bfd_profile(config, "").transmit_interval, 300);
    config_free(config);
}

TEST(joined_frr_files_load)
{
    struct config *config = config_load(SAMPLES "frr.conf", stderr);
    assert_string_equal(config->hostname, "r1");
    assert_int_equal(config->interface_count, 1);
    assert_int_equal(config->interfaces[0].isis.level[CONFIG_LEVEL_1].metric, 10);
    assert_int_equal(config->interfaces[0].isis.level[CONFIG_LEVEL_2].metric, 30);
    assert_int_equal(config->interfaces[0].isis.level[CONFIG_LEVEL_1].priority, 3);
    assert_int_equal(config->isis.metric_style, CONFIG_METRIC_TRANSITION);
    assert_int_equal(config->isis.level[CONFIG_LEVEL_2].lsp_refresh_interval, 600);
    assert_int_equal(config->routes[0].kind, CONFIG_ROUTE_BLACKHOLE);
    assert_int_equal(config->routes[0].prefix.length, 24);
    config_free(config);
}

TEST(layout_and_comments_mean_nothing)
{
    assert_same_meaning("\t interface a ! uplink\n!\n# note\nisis   metric\t5 # was 7 ! or 9\n\n"
                        "hostname x\ninterface a\nisis passive\nexit\nexit\nend",
                        "hostname x\ninterface a\n isis metric 5\n isis passive\n");
    assert_same_meaning("ip route 198.18.0.0/24 198.18.1.1 !spare",
                        "ip route 198.18.0.0/24 198.18.1.1");
}

TEST(keywords_may_be_cut_short)
{
    assert_same_meaning("int lo\n ip add 198.18.0.1/32 ! own\n ip ro is A\n isis circ level-2\n"
                        " desc int ro\n shut\n no shut\n" ROUTER " is-type level-2\n log-adj\n",
                        "interface lo\n ip address 198.18.0.1/32\n ip router isis A\n"
                        " isis circuit-type level-2-only\n description int ro\n" ROUTER
                        " is-type level-2-only\n log-adjacency-changes\n");
}

TEST(turning_off_what_spate_lacks_asks_for_nothing)
{
    assert_same_meaning(
        "Building configuration...\n\nCurrent configuration:\nno router bgp\n"
        "interface a\n no isis mpls ldp-sync\n no link-params\n isis passive\n" ROUTER
        " no mpls-te\n no segment-routing on\n set-overload-bit\n",
        "interface a\n isis passive\n" ROUTER " set-overload-bit\n");
}

TEST(a_later_line_overrides)
{
    assert_same_meaning("interface a\nisis metric 5\nisis metric level-1 6\nisis metric 7",
                        "interface a\nisis metric 7");
    assert_same_meaning("ip route 198.18.0.9/24 a 5\nip route 198.18.0.0/24 a 6",
                        "ip route 198.18.0.0/24 a 6");
    assert_same_meaning("dataplane\nengine dpdk\ninterface a\nport af_xdp x\nport pci 3:0.1",
                        "dataplane\nengine dpdk\ninterface a\nport pci 0000:03:00.1");
    assert_same_meaning("dataplane\nengine dpdk\ninterface a\nport pci 3:0.1,a=1\nport pci 3:0.1",
                        "dataplane\nengine dpdk\ninterface a\nport pci 0000:03:00.1");
    assert_same_meaning(
        "dataplane\nengine dpdk\ninterface a\nport pci 3:0.1,mac=0:1,b=[2,3]",
        "dataplane\nengine dpdk\ninterface a\nport pci 0000:03:00.1,mac=0:1,b=[2,3]");
    assert_same_meaning("dataplane\nengine dpdk\ncpus 1-2",
                        "dataplane\nengine dpdk\nworkers 2\ncpus 1,2");
}

TEST(no_undoes_a_line)
{
    static const char *const undone[][3] = {
        {"", "hostname x", "no hostname"},
        {"", "metrics port 5", "no metrics"},
        {"", "no ip forwarding", "ip forwarding"},
        {"", "interface a\nip address 198.18.0.1/24", "no interface a"},
        {"", ROUTER, "no router isis A"},
        {"", "bfd\nprofile p", "no profile p"},
        {"", "key chain k", "no key chain k"},
        {"", "ip route 198.18.0.0/24 a 9", "no ip route 198.18.0.0/24 a"},
        {"interface a", "shutdown", "no shutdown"},
        {"interface a", "port pci 3:0.0", "no port"},
        {"interface a", "ipv6 address 2001:db8::1/64", "no ipv6 address 2001:DB8:0::1/64"},
        {"interface a", "ip router isis A", "no ip router isis"},
        {"interface a", "isis metric 5", "no isis metric"},
        {"interface a", "isis metric level-2 5", "no isis metric level-2 5"},
        {"interface a", "isis priority 5 level-1", "no isis priority level-1"},
        {"interface a", "isis password md5 k", "no isis password"},
        {"interface a", "isis fast-reroute lfa exclude interface b",
         "no isis fast-reroute lfa exclude interface b"},
        {ROUTER, "net 49.0002.0000.0000.0001.00", "no net 49.0002.0000.0000.0001.00"},
        {ROUTER, "is-type level-1", "no is-type"},
        {ROUTER, "lsp-timers gen-interval 1 refresh-interval 2 max-lifetime 400", "no lsp-timers"},
        {ROUTER, "redistribute ipv4 static level-1 metric 4",
         "no redistribute ipv4 static level-1"},
        {ROUTER, "fast-reroute load-sharing disable", "no fast-reroute load-sharing disable"},
        {ROUTER, "domain-password md5 k authenticate snp validate", "no domain-password"},
    };
    for (size_t i = 0; i < COUNT_OF(undone); i++) {
        char *text = xasprintf("%s\n%s\n%s\n", undone[i][0], undone[i][1], undone[i][2]);
        assert_same_meaning(text, undone[i][0]);
        free(text);
    }
}

static void assert_file_names_router(const void *bytes, size_t length)
{
    char path[] = "/tmp/spate-config-XXXXXX";
    int file = mkstemp(path);
    assert_int_equal(write(file, bytes, length), length);
    close(file);
    struct config *config = config_load(path, stderr);
    unlink(path);
    assert_non_null(config);
    assert_string_equal(config->hostname, "r\xc3\xa9");
    config_free(config);
}

TEST(encodings_give_the_same_configuration)
{
    static const char *const files[] = {
        "hostname r\xc3\xa9",
        "\xef\xbb\xbfhostname r\xc3\xa9\r\n",
        "! d\xe9j\xe0 vu\r\nhostname\tr\xe9\r\n",
    };
    static const uint16_t utf16[] = u"\ufeff!\r\nhostname r\u00e9\r\n";
    for (size_t i = 0; i < COUNT_OF(files); i++)
        assert_file_names_router(files[i], strlen(files[i]));
    assert_file_names_router(utf16, sizeof(utf16) - sizeof(utf16[0]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_those_of_frr),
        cmocka_unit_test(values_reach_their_fields),
        cmocka_unit_test(joined_frr_files_load),
        cmocka_unit_test(layout_and_comments_mean_nothing),
        cmocka_unit_test(keywords_may_be_cut_short),
        cmocka_unit_test(turning_off_what_spate_lacks_asks_for_nothing),
        cmocka_unit_test(a_later_line_overrides),
        cmocka_unit_test(no_undoes_a_line),
        cmocka_unit_test(encodings_give_the_same_configuration),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
