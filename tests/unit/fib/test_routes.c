/* What one reader sees between updates, against the naive table. */
#include <endian.h>
#include <string.h>

#include "shared/base/memory.h"
#include "tests/unit/fib/fixture.h"

static void random_change(struct fixture *fixture, enum ip_family family, unsigned groups)
{
    struct model *model = &fixture->model;
    struct random *random = &fixture->random;
    unsigned dice = random_below(random, 100);
    uint16_t group = FIB_LAST_GROUP - random_below(random, groups);
    struct ip_prefix prefix = random_prefix(random, model, family, dice % 16 ? 9 : 1);

    if (model->count && dice < 45)
        prefix = model->routes[random_below(random, model->count)].prefix;
    if (dice < (model->count > 150 ? 45 : 20) || dice > 95)
        delete_route(fixture, prefix);
    else
        set_route(fixture, &prefix, group);

    struct ip_address edges[4];
    prefix_edges(&prefix, edges);
    for (unsigned i = 0; i < 4; i++)
        assert_int_equal(fib_resolve(fixture->fib, &edges[i]), model_lookup(model, &edges[i]));
}

static void delete_all(struct fixture *fixture)
{
    while (fixture->model.count)
        delete_route(fixture, fixture->model.routes[0].prefix);
    settle(fixture->fib);
}

static void assert_same_usage(struct fib_usage a, struct fib_usage b)
{
    assert_int_equal(a.routes, b.routes);
    assert_int_equal(a.used_bytes, b.used_bytes);
    assert_int_equal(a.held_bytes, b.held_bytes);
    assert_int_equal(a.mapped_bytes, b.mapped_bytes);
}

/* With three groups, neighboring runs merge and split all the time. */
static void random_changes(struct fixture *fixture, enum fib_path path)
{
    if (!fib_reader_set_path(fixture->reader, path)) {
        print_message("this CPU lacks the %s path\n", fib_path_name(path));
        skip();
    }
    fixture->random.state = path;
    for (unsigned round = 0; round < 4; round++) {
        enum ip_family family = round % 2;
        struct fib_usage start = fib_usage(fixture->fib, family);
        for (unsigned step = 1; step <= 3000; step++) {
            random_change(fixture, family, round < 2 ? 3 : FIB_LAST_GROUP + 1);
            if (step % 100 == 0)
                check_edges(fixture);
        }
        assert_int_equal(fib_usage(fixture->fib, family).routes, fixture->model.count);
        delete_all(fixture);
        assert_same_usage(fib_usage(fixture->fib, family), start);
    }
}

static void portable_path_matches_the_model(void **state)
{
    random_changes(*state, FIB_PATH_PORTABLE);
}

static void avx2_path_matches_the_model(void **state)
{
    random_changes(*state, FIB_PATH_AVX2);
}

static void avx512_path_matches_the_model(void **state)
{
    random_changes(*state, FIB_PATH_AVX512);
}

/* An open section makes every deletion after a change of the default leave a tombstone. */
static void changes_are_right_while_a_reader_lingers(void **state)
{
    struct fixture *fixture = *state;
    struct fib_reader *slow = fib_reader_create(fixture->directory, fixture->options.array_format);
    struct error error;
    assert_true(fib_reader_refresh(slow, &error));

    for (unsigned round = 0; round < 20; round++) {
        enum ip_family family = round / 10;
        assert_true(fib_reader_enter(slow));
        set_text(fixture, family == IP_V4 ? "0.0.0.0/0" : "::/0", 100 + round);
        for (unsigned step = 0; step < 150; step++)
            random_change(fixture, family, 5);
        check_edges(fixture);
        fib_reader_leave(slow);
        settle(fixture->fib);
        check_edges(fixture);
        assert_int_equal(fib_usage(fixture->fib, family).routes, fixture->model.count);
        if (round % 10 == 9)
            delete_all(fixture);
    }
    fib_reader_destroy(slow);
}

static void any_order_gives_the_same_table(void **state)
{
    static const char *const texts[] = {
        "0.0.0.0/0",        "10.0.0.0/8",
        "10.1.2.0/24",      "10.1.2.128/25",
        "0.0.0.0/32",       "255.255.255.255/32",
        "255.255.224.0/19", "::/0",
        "::/128",           "2001:db8::/32",
        "2001:db8::/48",    "2001:db8::1/128",
        "ff00::/8",         "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff/128"};
    struct fixture *fixture = *state;
    size_t first_size = 0;

    for (unsigned round = 0; round < 50; round++) {
        while (fixture->model.count < COUNT_OF(texts)) {
            unsigned pick = random_below(&fixture->random, COUNT_OF(texts));
            set_text(fixture, texts[pick], FIB_FIRST_GROUP + pick);
        }
        check_edges(fixture);
        size_t size =
            fib_usage(fixture->fib, IP_V4).used_bytes + fib_usage(fixture->fib, IP_V6).used_bytes;
        first_size = round ? first_size : size;
        assert_int_equal(size, first_size);
        delete_all(fixture);
    }
}

static void host_bits_are_ignored(void **state)
{
    struct fixture *fixture = *state;
    struct ip_prefix with = prefix_from("10.1.2.3/16"), without = prefix_from("10.1.0.0/16");
    uint16_t group;
    assert_true(fib_set(fixture->fib, &with, 9));
    assert_int_equal(answer_for(fixture, "10.1.0.0"), 9);
    assert_true(fib_get(fixture->fib, &without, &group));
    assert_int_equal(group, 9);
    assert_true(fib_delete(fixture->fib, &without));
    assert_false(fib_get(fixture->fib, &with, &group));
}

static struct ip_prefix scattered_host(enum ip_family family, uint64_t number)
{
    struct random random = {number};
    struct ip_prefix prefix = {random_address(&random, family), ip_family_bits(family)};
    if (family == IP_V4) {
        uint32_t distinct = number * 2654435761U;
        memcpy(prefix.address.bytes, &distinct, sizeof(distinct));
    }
    return prefix;
}

static void a_table_grows_and_shrinks_back(void **state)
{
    struct fixture *fixture = *state;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        struct fib_usage start = fib_usage(fixture->fib, family);
        unsigned count = family == IP_V4 ? 100000 : 15000;
        for (unsigned i = 0; i < count; i++) {
            struct ip_prefix prefix = scattered_host(family, i);
            assert_true(fib_set(fixture->fib, &prefix, FIB_FIRST_GROUP + i % 65000));
        }
        assert_true(fib_usage(fixture->fib, family).mapped_bytes > start.mapped_bytes);
        for (unsigned i = 0; i < count; i++) {
            struct ip_prefix prefix = scattered_host(family, i);
            assert_true(fib_reader_enter(fixture->reader));
            assert_int_equal(fib_lookup(fixture->reader, &prefix.address),
                             FIB_FIRST_GROUP + i % 65000);
            assert_true(fib_reader_leave(fixture->reader));
            assert_true(fib_delete(fixture->fib, &prefix));
        }
        settle(fixture->fib);
        assert_same_usage(fib_usage(fixture->fib, family), start);
    }
}

/* Distinct /24s and /48s, spread over all of IPv4 and over an IPv6 /16. */
static struct ip_prefix numbered_network(enum ip_family family, uint32_t number)
{
    struct ip_prefix prefix = prefix_from(family == IP_V4 ? "0.0.0.0/24" : "3fff::/48");
    uint32_t spread = family == IP_V4 ? htobe32(number * 4 << 8) : htobe32(number * 4093);
    memcpy(prefix.address.bytes + (family == IP_V4 ? 0 : 2), &spread, sizeof(spread));
    return prefix;
}

static void the_default_limits_can_be_filled(void **state)
{
    const uint32_t limits[IP_FAMILIES] = {[IP_V4] = 4000000, [IP_V6] = 1000000};
    struct fixture *fixture = *state;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        for (uint32_t i = 0; i <= limits[family]; i++) {
            struct ip_prefix prefix = numbered_network(family, i);
            assert_int_equal(fib_set(fixture->fib, &prefix, FIB_FIRST_GROUP + i % 65000),
                             i < limits[family]);
        }
        assert_true(fib_reader_enter(fixture->reader));
        for (uint32_t i = 0; i <= limits[family]; i++) {
            struct ip_prefix prefix = numbered_network(family, i);
            assert_int_equal(fib_lookup(fixture->reader, &prefix.address),
                             i < limits[family] ? FIB_FIRST_GROUP + i % 65000 : FIB_TO_LINUX);
        }
        fib_reader_leave(fixture->reader);
    }
}

static void a_full_fib_hands_the_refused_prefix_to_linux(void **state)
{
    struct fixture *fixture = *state;
    struct ip_prefix refused = prefix_from("10.1.0.0/16");
    uint16_t group;
    fib_set_route_limit(fixture->fib, IP_V4, 3);
    set_text(fixture, "10.0.0.0/8", 2);
    set_text(fixture, "10.1.1.0/24", 3);
    set_text(fixture, "11.0.0.0/8", 4);

    assert_false(fib_set(fixture->fib, &refused, 5));
    assert_false(fib_set(fixture->fib, &refused, 6));
    assert_true(fib_full(fixture->fib));
    assert_int_equal(fib_usage(fixture->fib, IP_V4).refused, 1);
    assert_true(fib_get(fixture->fib, &refused, &group));
    assert_int_equal(group, 6);
    set_text(fixture, "10.0.0.0/8", 7); /* a change needs no room */
    model_set(&fixture->model, &refused, FIB_TO_LINUX);
    check_edges(fixture);

    delete_route(fixture, prefix_from("11.0.0.0/8"));
    settle(fixture->fib);
    assert_false(fib_full(fixture->fib));
    model_set(&fixture->model, &refused, 6);
    check_edges(fixture);
}

static void a_refused_route_can_be_deleted(void **state)
{
    struct fixture *fixture = *state;
    struct ip_prefix refused = prefix_from("::/0");
    fib_set_route_limit(fixture->fib, IP_V6, 1);
    set_text(fixture, "2001:db8::/32", 2);
    assert_false(fib_set(fixture->fib, &refused, 3));
    assert_int_equal(answer_for(fixture, "2001:db9::"), FIB_TO_LINUX);
    assert_true(fib_delete(fixture->fib, &refused));
    assert_false(fib_full(fixture->fib));
    assert_int_equal(answer_for(fixture, "2001:db9::"), FIB_NO_ROUTE);
}

/* Refused prefixes take memory too, until there is none. */
static void without_memory_no_address_goes_astray(void **state)
{
    struct fixture *fixture = *state;
    fib_set_route_limit(fixture->fib, IP_V6, 10);
    set_text(fixture, "::/0", 2);
    size_t mapped = fib_usage(fixture->fib, IP_V6).mapped_bytes;
    for (unsigned i = 0; i < 6000; i++) {
        struct ip_prefix prefix = scattered_host(IP_V6, i);
        prefix.address.bytes[0] = prefix.address.bytes[1] = 0x20 + i % 8;
        assert_int_equal(fib_set(fixture->fib, &prefix, 3 + i), i < 9);
        model_set(&fixture->model, &prefix, 3 + i);
    }
    assert_true(fib_usage(fixture->fib, IP_V6).diverted > 0);
    assert_true(fib_usage(fixture->fib, IP_V6).mapped_bytes <= mapped + (2 << 20));
    fib_maintain(fixture->fib, clock_now());
    for (size_t i = 1; i < fixture->model.count; i++) {
        const struct model_route *route = &fixture->model.routes[i];
        uint16_t group = fib_resolve(fixture->fib, &route->prefix.address);
        assert_true(group == FIB_TO_LINUX || group == route->group);
    }

    while (fixture->model.count > 300)
        delete_route(fixture, fixture->model.routes[1].prefix);
    fib_set_route_limit(fixture->fib, IP_V6, 300);
    settle(fixture->fib);
    assert_false(fib_full(fixture->fib));
    check_edges(fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIB_TEST(portable_path_matches_the_model),
        FIB_TEST(avx2_path_matches_the_model),
        FIB_TEST(avx512_path_matches_the_model),
        FIB_TEST(changes_are_right_while_a_reader_lingers),
        FIB_TEST(any_order_gives_the_same_table),
        FIB_TEST(host_bits_are_ignored),
        FIB_TEST(a_table_grows_and_shrinks_back),
        FIB_TEST(the_default_limits_can_be_filled),
        FIB_TEST(a_full_fib_hands_the_refused_prefix_to_linux),
        FIB_TEST(a_refused_route_can_be_deleted),
        FIB_TEST(without_memory_no_address_goes_astray),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
