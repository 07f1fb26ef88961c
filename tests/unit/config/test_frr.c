/* Files as FRR's users have them: newer lines, keywords beside names, and refused blocks. */
#include "tests/unit/config/support.h"

#define ROUTE "ip route 198.18.8.0/24 "

struct example {
    const char *text;
    const char *wanted;
};

static size_t count_lines(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += *text == '\n';
    return count;
}

static void assert_prints(const struct example *examples, size_t count, size_t warnings)
{
    for (size_t i = 0; i < count; i++) {
        char *messages = messages_for(examples[i].text, true);
        struct config *config = parsed(examples[i].text);
        char *text = printed(config, true);
        if (count_lines(messages) != warnings || !strstr(text, examples[i].wanted))
            fail_msg("%s\ngave: %s%swanted: %s", examples[i].text, messages, text,
                     examples[i].wanted);
        config_free(parsed(text));
        free(text);
        free(messages);
        config_free(config);
    }
}

TEST(newer_lines_are_kept)
{
    static const struct example examples[] = {
        {"interface a\n isis hello padding during-adjacency-formation",
         " isis hello padding during-adjacency-formation\n"},
        {"interface a\n isis hello padding during\n isis hello padding", "interface a\nexit"},
        {"interface a\n no isis hello padding during-adjacency-formation",
         " no isis hello padding\n"},
        {ROUTER " advertise-high-metrics", " advertise-high-metrics\n"},
        {"ipv6 nht resolve-via-default", "\nipv6 nht resolve-via-default\n"},
        {"vrf default\n " ROUTE "a\nexit-vrf", ROUTE "a\n"},
        {ROUTE "fe80::1 a vrf default 7", ROUTE "fe80::1 a 7\n"},
        {"bfd\n profile p\n  detect-multiplier 1\n  receive-interval 4294967",
         "  detect-multiplier 1\n  receive-interval 4294967\n"},
    };
    assert_prints(examples, COUNT_OF(examples), 0);
}

TEST(harmless_lines_change_nothing)
{
    struct config *with = config_load(SAMPLES "harmless.conf", stderr);
    struct config *without = parsed("interface a\n" ROUTER "bfd\n profile p");
    assert_non_null(with);
    char *got = printed(with, true);
    char *wanted = printed(without, true);
    assert_string_equal(got, wanted);
    free(got);
    free(wanted);
    config_free(with);
    config_free(without);
}

TEST(a_keyword_is_not_an_interface)
{
    static const struct example examples[] = {
        {ROUTE "198.18.0.2 a bfd multi-hop source 198.18.0.1 profile p", "multi-hop BFD"},
        {ROUTE "198.18.0.2 bfd source 198.18.0.1 multi-hop", "f:1: not supported: multi-hop BFD"},
        {ROUTE "bfd", "BFD for a static route that has no gateway"},
        {ROUTE "a bfd", "\"bfd\" needs a gateway"},
        {ROUTE "blackhole bfd", "\"bfd\" needs a gateway"},
        {ROUTE "198.18.0.2 bfd source 2001:db8::1", "of the gateway's family"},
        {ROUTE "198.18.0.2 bfd profile", "incomplete"},
        {ROUTE "198.18.0.2 weight", "a weight that is not from 1 to 65535"},
        {ROUTE "198.18.0.2 weight 0", "a weight that is not from 1 to 65535"},
        {ROUTE "198.18.0.2 weight 65536", "bad value \"65536\""},
        {ROUTE "weight 5", "that has no next hop"},
        {ROUTE "blackhole weight 5", "has no weight"},
        {ROUTE "198.18.0.2 metric 5", "not supported: metrics of static routes"},
        {ROUTE "198.18.0.2 lab 100", "add the line \"interface lab\""},
        {ROUTE "198.18.0.2 tabl 10", "not supported: VRFs and other routing tables"},
        {ROUTE "198.18.0.2 col 7", "not supported: MPLS"},
        {ROUTE "198.18.0.2 segments", "not supported"},
        {"ipv6 route ::/0 a segments 2001:db8::1/2001:db8::2", "not supported: MPLS"},
        {ROUTE "198.18.0.2 distance 5", "not supported"},
        {ROUTE "198.18.0.2 permanent", "not supported"},
        {ROUTE "unreachable", "not supported"},
        {ROUTE "198.18.0.2 tag", "incomplete"},
        {ROUTE "198,18.0.2", "looks like a mistyped address"},
        {ROUTE "l98.18.0.2", "looks like a mistyped address"},
        {ROUTE "198.18.0.2 -5", "looks like a mistyped address or number"},
        {"interface bfd\n" ROUTE "bfd\nno interface bfd", "f:2: \"bfd\" is in doubt"},
        {ROUTE "255.255.255.0 a", "the gateway is a netmask"},
        {"int a vrf red\n ip addr 198.18.0.1/24", "f:1: not supported: VRFs"},
    };
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        char *messages = messages_for(examples[i].text, false);
        if (count_lines(messages) != 1 || !strstr(messages, examples[i].wanted))
            fail_msg("%s\ngave: %swanted: %s", examples[i].text, messages, examples[i].wanted);
        free(messages);
    }
}

TEST(a_doubtful_name_gets_a_warning)
{
    static const struct example examples[] = {
        {ROUTE "black", ROUTE "blackhole\n"},
        {ROUTE "rej 200", ROUTE "reject 200\n"},
        {ROUTE "Null", ROUTE "blackhole\n"},
        {ROUTE "blakhole", ROUTE "blakhole\n"},
        {ROUTE "198.18.0.2 bf", ROUTE "198.18.0.2 bfd\n"},
        {ROUTE "198.18.0.2 bfd profile none", ROUTE "198.18.0.2 bfd profile none\n"},
        {ROUTE "198.18.0.2 ta 9", ROUTE "198.18.0.2 tag 9\n"},
        {ROUTER "exit\nhostname dynamic", "\nhostname dynamic\n"},
    };
    assert_prints(examples, COUNT_OF(examples), 1);
}

TEST(a_static_route_has_a_weight_and_bfd)
{
    static const struct example examples[] = {
        {ROUTE "198.18.0.2 BFD", ROUTE "198.18.0.2 bfd\n"},
        {ROUTE "198.18.0.2 bfd 20", ROUTE "198.18.0.2 20 bfd\n"},
        {ROUTE "198.18.0.2 weight 5", ROUTE "198.18.0.2 weight 5\n"},
        {ROUTE "a weight 65535 tag 7", ROUTE "a tag 7 weight 65535\n"},
        {"ipv6 route ::/0 2001:db8::2 bfd", "ipv6 route ::/0 2001:db8::2 bfd\n"},
        {ROUTE "fe80::2 a bfd source fe80::1", ROUTE "fe80::2 a bfd source fe80::1\n"},
        {"bfd\n profile p\n" ROUTE "198.18.0.2 a bfd profile p source 198.18.0.1 onlink",
         ROUTE "198.18.0.2 a onlink bfd source 198.18.0.1 profile p\n"},
        {"interface bfd\n" ROUTE "198.18.0.2 1 bfd", ROUTE "198.18.0.2 1 bfd\n"},
        {"interface weight\n" ROUTE "198.18.0.2 1 weight 5", ROUTE "198.18.0.2 1 weight 5\n"},
    };
    assert_prints(examples, COUNT_OF(examples), 0);
    struct config *config = parsed(ROUTE "198.18.0.2 weight 5 bfd");
    assert_string_equal(config->routes[0].interface, "");
    assert_int_equal(config->routes[0].distance, 1);
    assert_int_equal(config->routes[0].weight, 5);
    assert_true(config->routes[0].bfd);
    config_free(config);
}

TEST(a_name_stays_a_name)
{
    static const struct example examples[] = {
        {ROUTE "lab 100", ROUTE "lab 100\n"},
        {ROUTE "198.18.0.2 lab", ROUTE "198.18.0.2 lab\n"},
        {ROUTE "198.18.0.2 dist 5", ROUTE "198.18.0.2 dist 5\n"},
        {ROUTE "b", ROUTE "b\n"},
        {ROUTE "eth0.100.200", ROUTE "eth0.100.200\n"},
        {"interface black\n" ROUTE "black", ROUTE "black\n"},
        {ROUTE "198.18.0.2 bfd\ninterface bfd", ROUTE "198.18.0.2 bfd\n"},
        {ROUTE "198.18.0.2 lab 5\nint lab", ROUTE "198.18.0.2 lab 5\n"},
        {ROUTE "NULL0", ROUTE "blackhole\n"},
        {ROUTE "Reject", ROUTE "reject\n"},
        {"hostname r1\n" ROUTER " no hostname dynamic\n hostname dyn", "hostname r1\n"},
        {"router isis default\n net 49.0001.0000.0000.0001.00", "router isis default\n"},
    };
    assert_prints(examples, COUNT_OF(examples), 0);
}

struct refused {
    const char *before;
    const char *block;
    const char *after; /* valid only in the block around */
};

static const struct refused refused_blocks[] = {
    {"",
     "router bgp 1\n segment-routing srv6\n  locator l\n exit\n neighbor n remote-as 2\n"
     " address-family ipv4 unicast\n  redistribute isis\n  route-map vpn export m\n"
     " exit-address-family\n address-family l2vpn evpn\n  vni 5\n   rd 1:1\n  exit-vni\n"
     "  advertise-all-vni\n exit-address-family\n bmp targets t\n  ip access-list l\n"
     "  bmp stats\n exit\n vnc defaults\n  response-lifetime 9\n exit-vnc\n timers bgp 1 3\n"
     "exit\n",
     ""},
    {ROUTER,
     " segment-routing srv6\n  locator l\n  interface sr0\n  node-msd\n   max-end-d 4\n"
     "  exit\n exit\n",
     " is-type level-1\n"},
    {ROUTER, " flex-algo 128\n  dataplane sr-mpls\n  priority 3\n exit\n", " lsp-mtu 1400\n"},
    {"interface a\n", " link-params\n  enable\n  metric 5\n exit-link-params\n", " isis passive\n"},
    {"",
     "mpls ldp\n router-id 198.19.0.9\n address-family ipv4\n  interface x\n"
     "   discovery hello interval 1\n  exit\n  ttl-security disable\n  interface y\n  exit\n"
     " exit-address-family\nexit\n",
     ""},
    {ROUTER,
     "segment-routing\n traffic-eng\n  mpls-te on\n  segment-list s\n"
     "   index 1 mpls label 16\n  exit\n  policy color 1 endpoint 198.19.0.9\n"
     "   candidate-path preference 1 name c dynamic\n    bandwidth 9\n   exit\n  exit\n"
     " exit\n srv6\n  locators\n   locator l\n    prefix 2001:db8::/48\n   exit\n  exit\n"
     " exit\nexit\n",
     ""},
    {"",
     "vrf red\n ip route ::/0 a\n vni 7\n rpki\n  rpki polling_period 1\n exit\n"
     " ip protocol bgp route-map m\nexit-vrf\n",
     ""},
    {"",
     "interface v vrf red\n ip router isis Z\n ip ospf cost 1\n link-params\n  enable\n"
     " exit-link-params\n isis bfd profile none\nexit\n",
     ""},
    {"interface v\n ip router isis Z\n",
     "router isis Z vrf red\n net 49.0001.0000.0000.0009.00\n flex-algo 128\n  priority 1\n exit\n"
     " mpls-te on\nexit\n",
     ""},
    {ROUTER "interface v\n ip router isis Z\n",
     "router isis Z\n net 49.0001.0000.0000.0009.00\n segment-routing srv6\n  locator l\n exit\n"
     " lsp-refresh-interval 60000\nexit\n",
     ""},
    {ROUTER,
     "router ospf\n router-id 198.19.0.9\n segment-routing on\n mpls-te on\n"
     " redistribute static\n log-adjacency-changes detail\nexit\n",
     ""},
    {"", "router openfabric F\n net 49.0001.0000.0000.0009.00\n fabric-tier 0\nexit\n", ""},
    {"bfd\n", " peer 198.18.0.2 interface a\n  profile p\n  echo-mode\n  shutdown\n exit\n",
     " profile p\n  detect-multiplier 5\n"},
    {"key chain k\n", " key 70000\n  key-string s\n exit\n", " key 1\n  key-string s\n"},
    {"", "l2vpn v type vpls\n mtu 1500\n member pseudowire p\n  pw-id 1\n exit\nexit\n", ""},
    {"", "rpki\n rpki cache tcp 198.18.0.2 323 preference 1\nexit\n", ""},
    {"", "route-map m permit 1\n description d\n set metric 1\nexit\n", ""},
    {"", "pbr-map m seq 1\n match mark 1\n set vrf red\nexit\n", ""},
    {"", "nexthop-group g\n nexthop 198.18.0.2\nexit\n", ""},
};

static char *restyled(const char *text, bool indented, bool exits)
{
    char *result = xcalloc(strlen(text) + 1, 1);
    for (char *end = result; *text; text = strchr(text, '\n') + 1) {
        const char *start = text + strspn(text, " ");
        const char *from = indented ? text : start;
        if (exits || strncmp(start, "exit", strlen("exit")) != 0)
            end = mempcpy(end, from, strcspn(from, "\n") + 1);
    }
    return result;
}

static void assert_one_error_each(const struct refused *refused, const char *rest, bool is_bad,
                                  bool indented, bool exits)
{
    char *whole = xasprintf("%s%s%s%s", refused->before, refused->block, refused->after, rest);
    char *text = restyled(whole, indented, exits);
    char *messages = messages_for(text, false);
    char *first = xasprintf("f:%zu: not supported: ", count_lines(refused->before) + 1);
    char *last = xasprintf("\nf:%zu: ", count_lines(text));
    if (count_lines(messages) != 1U + is_bad || strncmp(messages, first, strlen(first)) != 0 ||
        (is_bad && !strstr(messages, last)))
        fail_msg("%s\ngave: %s", text, messages);
    free(whole);
    free(text);
    free(messages);
    free(first);
    free(last);
}

TEST(a_refused_block_gets_one_error_however_it_is_written)
{
    for (size_t i = 0; i < COUNT_OF(refused_blocks); i++) {
        for (int style = 0; style < 4; style++) {
            const struct refused *refused = &refused_blocks[i];
            bool indented = style & 1;
            bool exits = style & 2;
            assert_one_error_each(refused, "interface b\n isis passive\nexit\nhostname r\n", false,
                                  indented, exits);
            assert_one_error_each(refused, "hostnme r\n", true, indented, exits);
            assert_one_error_each(refused, "interface b\n isis metric x\n", true, indented, exits);
        }
    }
}

TEST(indentation_settles_what_the_tables_cannot)
{
    static const struct refused unknown = {
        "", "router bgp 1\n novelty\n  detail 1\n exit\n other-novelty\n mpls x\nexit\n", ""};
    static const struct refused vrf = {"", "vrf red\n vni 1\n", ""};
    assert_one_error_each(&unknown, "hostnme r\n", true, true, true);
    assert_one_error_each(&vrf, ROUTE "198.18.0.300\n", true, true, true);
}

TEST(the_block_of_an_idle_pathd_asks_for_nothing)
{
    static const char *const idle =
        "segment-routing\n traffic-eng\n exit\n !\nexit\n!\nhostname r\n";
    static const struct refused busy = {
        "", "segment-routing\n traffic-eng\n exit\n srv6\n exit\nexit\n", ""};
    char *messages = messages_for(idle, true);
    assert_string_equal(messages, "");
    free(messages);
    assert_one_error_each(&busy, "hostname r\n", false, true, true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(newer_lines_are_kept),
        cmocka_unit_test(harmless_lines_change_nothing),
        cmocka_unit_test(a_keyword_is_not_an_interface),
        cmocka_unit_test(a_doubtful_name_gets_a_warning),
        cmocka_unit_test(a_static_route_has_a_weight_and_bfd),
        cmocka_unit_test(a_name_stays_a_name),
        cmocka_unit_test(a_refused_block_gets_one_error_however_it_is_written),
        cmocka_unit_test(indentation_settles_what_the_tables_cannot),
        cmocka_unit_test(the_block_of_an_idle_pathd_asks_for_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
