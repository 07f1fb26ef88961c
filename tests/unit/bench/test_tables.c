/* The benchmarks' tables, reference and traffic. */
#include <endian.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/bench/tables/reader.h"
#include "dataplane/bench/traffic.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "tests/unit/unit.h"

#define BYTES(literal) literal, sizeof(literal) - 1
#define CLEAN "10.0.0.0/8 a\n10.1.0.0/16 b\n2001:db8:a::/48 a\n"

/* Of the last load. */
static json_t *report;

static bool load(const void *bytes, size_t length, struct bench_routes tables[IP_FAMILIES],
                 struct error *error)
{
    char path[] = "/tmp/spate-table-XXXXXX";
    const char *paths[] = {path};
    struct bench_options options = {.tables = paths, .table_count = 1, .families = 3};
    int file = mkstemp(path);
    assert_int_equal(write(file, bytes, length), length);
    close(file);
    json_object_clear(report);
    bool loaded = bench_routes_load(&options, tables, report, error);
    unlink(path);
    return loaded;
}

static void assert_loads_as(const void *bytes, size_t length, const char *clean)
{
    struct bench_routes got[IP_FAMILIES], expected[IP_FAMILIES];
    struct error error;
    assert_true(load(clean, strlen(clean), expected, &error));
    if (!load(bytes, length, got, &error))
        fail_msg("%s", error.text);
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        assert_int_equal(got[family].count, expected[family].count);
        for (size_t i = 0; i < got[family].count; i++)
            assert_memory_equal(&got[family].routes[i], &expected[family].routes[i],
                                sizeof(struct bench_route));
    }
    bench_routes_free(got);
    bench_routes_free(expected);
}

static void assert_refused(const void *bytes, size_t length, const char *reason)
{
    struct bench_routes tables[IP_FAMILIES];
    struct error error;
    assert_false(load(bytes, length, tables, &error));
    if (!strstr(error.text, reason))
        fail_msg("\"%s\" does not say \"%s\"", error.text, reason);
}

TEST(text_loads_the_same_however_it_was_saved)
{
    static const char *const variants[] = {
        "10.0.0.0/8 a\r\n10.1.0.0/16 b\r\n2001:db8:a::/48 a",
        ("\xef\xbb\xbf" CLEAN),
        "Prefix,Next hop\n10.0.0.0/8,a\n10.1.0.0/16,b,\n2001:db8:a::/48, a\n",
        "\"IPv4/IPv6\",\"AS\"\n\"10.0.0.0/8\",\"a\"\n\"10.1.0.0/16\",\"b\"\n2001:db8:a::/48,a\n",
        "; made today\n\n\t10.1.0.0/16\tb # note\n \n2001:DB8:A::/48\ta\n10.0.0.0/8  a;x\n",
        "10.0.0.0/8 z\n10.1.2.3/16 b\n2001:db8:a::1/48 a\n10.0.0.0/8 a\n",
    };
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        assert_loads_as(variants[i], strlen(variants[i]), CLEAN);

    /* In UTF-16BE this text starts as an MRT record does. */
    const char text[] = "#\r\n" CLEAN;
    for (unsigned big = 0; big < 2; big++) {
        char wide[2 * sizeof(text)] = {0};
        wide[big] = '\xff';
        wide[!big] = '\xfe';
        for (size_t i = 0; text[i]; i++)
            wide[2 + 2 * i + big] = text[i];
        assert_loads_as(wide, sizeof(wide), CLEAN);
    }
}

TEST(a_bad_line_is_named)
{
    assert_refused(BYTES("10.0.0.0/8\n\n10.0.0.0/33\n"), ":3: \"10.0.0.0/33\" needs a length");
    assert_refused(BYTES("10.0.0/8\n10.0.0.0/8\n"), ":1: \"10.0.0/8\" is not a prefix");
    assert_refused(BYTES("::1\n"), ":1: \"::1\" needs a length from /0 to /128");
    assert_refused(BYTES("prefix\n10.0.0.0/8\nprefix\n"), ":3:");
    assert_refused(BYTES("# nothing\n"), "no prefix");
}

static void assert_skips(const char *text, const char *clean, int skipped)
{
    assert_loads_as(text, strlen(text), clean);
    assert_int_equal(json_integer_value(json_object_get(report, "skipped_lines")), skipped);
}

TEST(columns_are_found_by_name_under_any_separator)
{
    static const char *const headed[] = {
        "prefix;asn\n10.0.0.0/8;a\n10.1.0.0/16;b\n2001:db8:a::/48;a\n",
        "IP prefix ; AS\n10.0.0.0/8 ; a\n10.1.0.0/16 ; b\n2001:db8:a::/48 ; a\n",
        "ASN|Name|Prefix\na|x, y|10.0.0.0/8\nb|#2|10.1.0.0/16\na||2001:db8:a::/48\n",
        ",name,next_hop,network\n0,\"x,1/2\",a,10.0.0.0/8\n1,y,b,10.1.0.0/16\n2,,a,2001:db8:a::/"
        "48\n",
        "Network\tCIDR\tGateway\n10.0.0.0\t/8\ta\n10.1.0.0\t16\tb\n2001:db8:a::\t48\ta\n",
        "Destination Gateway Genmask\n10.0.0.0 a 255.0.0.0\n10.1.0.0 b 255.255.0.0\n"
        "2001:db8:a::/48 a -\n",
        "x,network,length,as\n#N/A,10.0.0.0,8.0,a\n#note\n,10.1.0.0,16,b\n,2001:db8:a::,48,a\n",
        ("Routes within 10.0.0.0/7\n" CLEAN),
        ("Dump of 2026/01/31\n" CLEAN),
    };
    for (size_t i = 0; i < COUNT_OF(headed); i++)
        assert_skips(headed[i], CLEAN, 1);
    assert_skips("10.0.0.0/8;a\n10.1.0.0/16|b\n2001:db8:a::/48 a ; note\n", CLEAN, 0);
    assert_skips("10.0.0.0\t8\ta\n10.1.0.0\t16\tb\n2001:db8:a::\t48\ta\n", CLEAN, 0);
    assert_skips("A 10.0.0.0/8 a\nW 10.2.0.0/16\nA 10.1.0.0/16 b\nA 2001:db8:a::/48 a\n", CLEAN, 1);
    assert_skips("sep=;\nprefix;as\n10.0.0.0/8;a\nprefix;as\n10.1.0.0/16;b\n",
                 "10.0.0.0/8 a\n10.1.0.0/16 b", 3);
}

TEST(ip_route_has_defaults_hosts_and_paths)
{
    assert_skips("r1:~$ ip route\n"
                 "default via inet6 fe80::1 dev a\n"
                 "10.0.0.5 via 10.9.0.1 dev a metric 1\n"
                 "10.0.0.5 via 10.9.0.2 dev a metric 2\n"
                 "    cache expires 5sec mtu 1400\n"
                 "10.1.0.0/16 proto static\n"
                 "\tnexthop via 10.9.0.1 dev a weight 1\n"
                 "\tnexthop via 10.9.0.2 dev b weight 1\n"
                 "10.0.0.6\n"
                 "\tnexthop dev b weight 1\n"
                 "blackhole 10.2.0.1\n"
                 "2001:db8::1 dev a proto kernel metric 256 pref medium\n"
                 "default metric 1024\n"
                 "\tnexthop via fe80::2 dev b weight 1\n",
                 "0.0.0.0/0 fe80::1 a\n10.0.0.5/32 10.9.0.1 a\n10.1.0.0/16 10.9.0.1 a 10.9.0.2 b\n"
                 "10.0.0.6/32 b\n10.2.0.1/32 blackhole\n2001:db8::1/128 a\n::/0 fe80::2 b\n",
                 2);
    assert_skips("default dev a\n::1 dev a pref medium\n", "0.0.0.0/0 a\n::1/128 a", 0);
    assert_skips("\033[35m10.0.0.1 \033[0mdev \033[1;36ma\033[0m\n", "10.0.0.1/32 a", 0);
    assert_skips("default dev a pref high\n", "::/0 a", 0);
    assert_skips("::1 dev a metric 1\ndefault dev a metric 1\n", "::/0 a\n::1/128 a", 0);
    assert_skips("unreachable default\nroot@r1:~# ", "0.0.0.0/0 unreachable", 1);
}

TEST(bgpdump_is_labelled_by_the_first_origin)
{
    assert_skips("TABLE_DUMP2|1|B|192.0.2.1|1|10.0.0.0/8|1 1094795585|IGP|192.0.2.1|0|0||NAG||\n"
                 "TABLE_DUMP2|1|B|192.0.2.2|2|10.0.0.0/8|2 3|IGP|192.0.2.2|0|0||NAG||\n"
                 "TABLE_DUMP2_AP|1|B|::1|1|2001:db8::/32|7|1 {5,1111638594}|IGP|::1|0|0||NAG||\n"
                 "BGP4MP|1|STATE|192.0.2.1|1|3|2\n"
                 "BGP4MP|1|W|192.0.2.1|1|10.3.0.0/16\n"
                 "BGP4MP|1|A|192.0.2.1|1|10.4.0.0/16||IGP|192.0.2.1|0|0||NAG||\n",
                 "10.0.0.0/8 AAAA\n2001:db8::/32 BBBB\n10.4.0.0/16", 2);
}

TEST(json_is_read_a_route_at_a_time)
{
    assert_skips("[{\"dst\":\"default\",\"gateway\":\"10.9.0.1\",\"dev\":\"}\\\\\"},"
                 "{\"dst\":\"10.0.0.5\",\"nexthops\":[{\"dev\":\"a\"},{\"dev\":\"b\"}]}]\n"
                 "[{\"dst\":\"default\",\"dev\":\"a\",\"pref\":\"medium\"}]",
                 "0.0.0.0/0 10.9.0.1}\\\n10.0.0.5/32 ab\n::/0 a", 0);
    assert_refused(BYTES("{\"fib\": [\n{\"prefix\": \"10.0.0.0/8\"},\n"),
                   ":3: the JSON is cut off");
    assert_refused(BYTES("{\"fib\": [\n{\"prefix\": \"10.0.0/8\"}]}"), ":2: \"10.0.0/8\" is not");
    assert_refused(BYTES("{\"routers\": [{\"name\": \"A\"}]}"), ":1: this is JSON, but");
}

TEST(no_route_is_lost_as_a_title_or_a_column)
{
    assert_refused(BYTES("as,prefix\n1,10.0.0.0/8\n2,10.1.0/16\n"), ":3: \"10.1.0/16\" is not");
    assert_refused(BYTES("as,prefix\n1,10.0.0.0/33\n2,10.1.0.0/16\n"), ":2: \"10.0.0.0/33\" needs");
    assert_refused(BYTES("10.0.0.0/8\nsee 10.1.0.0/16\n"),
                   ":2: \"10.1.0.0/16\" is not in the column");
    assert_refused(BYTES("10.0.0.0 0.0.0.0 255.0.0.0\n"), ":1: \"10.0.0.0\" needs a length");
    assert_refused(BYTES("10.0.0.0,10.0.0.255,NL\n"), ":1: \"10.0.0.0\" needs a length");
    assert_refused(BYTES("10.0.0.0\t33\t64500\n"), ":1: \"10.0.0.0\" needs a length");
    assert_refused(BYTES("default dev a\n10.0.0.256 dev a\n"), ":2: \"10.0.0.256\" is not");
    assert_refused(BYTES("TABLE_DUMP2|1|B|192.0.2.1|1|10.0.0.0/1"), "is cut off");
}

/* Whatever the parts that a file is read in, a character or a line may straddle them. */
TEST(a_long_file_loses_nothing_between_its_parts)
{
    enum {
        LINES = 40000
    };
    size_t length;
    char *text;
    FILE *out = open_memstream(&text, &length);
    for (unsigned i = 0; i < LINES; i++)
        fprintf(out, "10.%u.%u.0/24 %s\r\n", i >> 8, i & 255, "€€€€");
    fputs("wrong", out);
    fclose(out);
    assert_refused(text, length, ":40001: \"wrong\"");

    struct bench_routes tables[IP_FAMILIES];
    struct error error;
    assert_true(load(text, length - strlen("wrong"), tables, &error));
    assert_int_equal(tables[IP_V4].count, LINES);
    for (size_t i = 0; i < LINES; i++)
        assert_int_equal(tables[IP_V4].routes[i].next_hop, bench_next_hop_for(BYTES("€€€€")));
    bench_routes_free(tables);
    free(text);
}

/* A peer table, an IPv4 prefix by the path 1 2 "AAAA", an IPv6 one with a path identifier and
 * the origin "BBBB", and a multicast prefix. */
static const char dump[] =
    "\0\0\0\0\0\x0d\0\x01\0\0\0\x08"
    "\0\0\0\0\0\0\0\0"
    "\0\0\0\0\0\x0d\0\x02\0\0\0\x26"
    "\0\0\0\0\x10\x0a\x01\0\x01"
    "\0\0\0\0\0\0\0\x15\x40\x01\x01\0\x40\x02\x0e\x02\x03\0\0\0\x01\0\0\0\x02"
    "AAAA"
    "\0\0\0\0\0\x0d\0\x0a\0\0\0\x21"
    "\0\0\0\x01\x20\x20\x01\x0d\xb8\0\x01"
    "\0\0\0\0\0\0\0\0\0\x07\0\x0a\x50\x02\0\x06\x02\x01"
    "BBBB"
    "\0\0\0\0\0\x0d\0\x03\0\0\0\x08"
    "\0\0\0\x02\x08\xe0\0\0";

TEST(mrt_is_labelled_by_origin)
{
    assert_loads_as(BYTES(dump), "10.1.0.0/16 AAAA\n2001:db8::/32 BBBB\n");
}

TEST(damaged_mrt_is_named_by_offset)
{
    char copy[sizeof(dump) - 1];
    assert_refused(dump, 75, "offset 70: the MRT record is cut off");
    assert_refused(dump, 60, "offset 20: the MRT record is cut off");
    memcpy(copy, dump, sizeof(copy));
    copy[36] = 33;
    assert_refused(copy, sizeof(copy), "offset 20: the MRT record is corrupt");
    copy[5] = 16;
    assert_refused(copy, sizeof(copy), "offset 0: the MRT record has type 16");
}

TEST(any_damage_to_mrt_is_refused_or_gives_valid_prefixes)
{
    struct random random = {1};
    for (unsigned round = 0; round < 20000; round++) {
        struct table routes = TABLE_OF(struct bench_route, prefix);
        char copy[sizeof(dump) - 1];
        struct error error;
        memcpy(copy, dump, sizeof(copy));
        for (unsigned i = 0; i <= round % 3; i++)
            copy[random_below(&random, sizeof(copy))] = (char)random_next(&random);
        struct source *source = source_of_bytes("dump", copy, sizeof(copy), sizeof(copy), &error);
        struct table_reader reader = {stream_start(source, "dump"), &error, .routes = &routes};
        if (!table_read_mrt(&reader))
            assert_non_null(strstr(error.text, "dump: offset "));
        TABLE_FOREACH(struct bench_route, route, &routes)
            assert_true(route->prefix.length <= ip_family_bits(route->prefix.address.family));
        stream_close(&reader.stream);
        table_clear(&routes);
    }
}

static uint8_t scan(const struct bench_routes *table, const struct ip_address *address)
{
    const struct bench_route *best = NULL;
    for (const struct bench_route *route = table->routes; route < table->routes + table->count;
         route++)
        if (ip_prefix_contains(&route->prefix, address) &&
            (!best || route->prefix.length > best->prefix.length))
            best = route;
    return best ? best->next_hop : 0;
}

static struct ip_address address_at(const struct bench_traffic *traffic, size_t index)
{
    if (traffic->ipv6)
        return ip_address_from_bytes(IP_V6, traffic->ipv6[index]);
    uint32_t wire = htobe32(traffic->ipv4[index]);
    return ip_address_from_bytes(IP_V4, &wire);
}

TEST(traffic_carries_the_answers_of_a_linear_scan)
{
    struct bench_options options = {.families = 3, .scale = 0.005, .seed = 1};
    struct bench_routes tables[IP_FAMILIES];
    struct error error;
    assert_true(bench_routes_load(&options, tables, report, &error));
    assert_int_equal(tables[IP_V4].count, 4500);

    for (unsigned turn = 0; turn < IP_FAMILIES * TRAFFIC_KINDS; turn++) {
        const struct bench_routes *table = &tables[turn % IP_FAMILIES];
        enum bench_traffic_kind kind = turn / IP_FAMILIES;
        struct bench_traffic traffic = bench_traffic_make(table, kind, 2000, 1);
        unsigned uses[BENCH_NEXT_HOPS + 1] = {0}, most = 0;
        for (size_t i = 0; i < traffic.count; i++) {
            struct ip_address address = address_at(&traffic, i);
            assert_int_equal(traffic.next_hops[i], scan(table, &address));
            if (++uses[traffic.next_hops[i]] > most)
                most = uses[traffic.next_hops[i]];
        }
        if (kind != TRAFFIC_UNIFORM) {
            assert_int_equal(uses[0], 0);
            assert_int_equal(most > 100, kind == TRAFFIC_ZIPF);
        }
        bench_traffic_free(&traffic);
    }
    bench_routes_free(tables);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_loads_the_same_however_it_was_saved),
        cmocka_unit_test(a_bad_line_is_named),
        cmocka_unit_test(columns_are_found_by_name_under_any_separator),
        cmocka_unit_test(ip_route_has_defaults_hosts_and_paths),
        cmocka_unit_test(bgpdump_is_labelled_by_the_first_origin),
        cmocka_unit_test(json_is_read_a_route_at_a_time),
        cmocka_unit_test(no_route_is_lost_as_a_title_or_a_column),
        cmocka_unit_test(a_long_file_loses_nothing_between_its_parts),
        cmocka_unit_test(mrt_is_labelled_by_origin),
        cmocka_unit_test(damaged_mrt_is_named_by_offset),
        cmocka_unit_test(any_damage_to_mrt_is_refused_or_gives_valid_prefixes),
        cmocka_unit_test(traffic_carries_the_answers_of_a_linear_scan),
    };
    report = json_object();
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    json_decref(report);
    return failed;
}
