/* Seeded random changes to routes, nexthop objects, links and addresses. After each round the FIB
 * must agree with "ip route get" for every probe. SPATE_SEED and SPATE_ROUNDS choose another run.
 */
#include <poll.h>
#include <stdio.h>
#include <string.h>

#include "shared/base/random.h"
#include "tests/unit/kernel/lab.h"

#define CHANGES_PER_ROUND 60
#define PROBES 8 /* per family: one for each of the longest prefixes */
#define OBJECTS 6

struct churn {
    struct lab *lab;
    struct random random;
    FILE *commands;
    unsigned forwarded, left_to_linux;
};

static unsigned below(struct churn *churn, unsigned bound)
{
    return random_below(&churn->random, bound);
}

static struct address_text probe(enum ip_family family, unsigned number)
{
    struct address_text address;
    sprintf(address.text, family == IP_V4 ? "198.19.%u.0" : "2001:db8:10%u::", number);
    return address;
}

/* Few and nested, so that changes collide. */
static struct address_text random_prefix(struct churn *churn, enum ip_family family)
{
    unsigned spare_bits = below(churn, 4);
    struct address_text prefix = probe(family, below(churn, PROBES) >> spare_bits << spare_bits);
    sprintf(strchr(prefix.text, '\0'), "/%u", (family == IP_V4 ? 24 : 48) - spare_bits);
    return prefix;
}

/* Mostly on the fast path. */
static unsigned random_link(struct churn *churn)
{
    return below(churn, 12) ? below(churn, LAB_LINKS - 1) : LAB_LINKS - 1;
}

static void put_hop(struct churn *churn, enum ip_family family)
{
    unsigned link = random_link(churn);
    unsigned host = 2 + below(churn, 2);
    if (family == IP_V4)
        fprintf(churn->commands, " via 198.18.%u.%u dev e%u", link, host, link);
    else
        fprintf(churn->commands, " via fe80::%u dev e%u", host, link);
}

static void put_destination(struct churn *churn, enum ip_family family)
{
    unsigned kind = below(churn, 10);
    if (kind < 4)
        put_hop(churn, family);
    else if (kind == 4)
        fprintf(churn->commands, " dev e%u", random_link(churn));
    else if (kind < 7)
        fprintf(churn->commands, " nhid %u", 1 + below(churn, OBJECTS + 2));
    for (unsigned paths = kind < 7 ? 0 : 2 + below(churn, 2); paths > 0; paths--) {
        fputs(" nexthop", churn->commands);
        put_hop(churn, family);
        fprintf(churn->commands, " weight %u", 1 + below(churn, 3));
    }
}

static void change_route(struct churn *churn, enum ip_family family)
{
    static const char *const verbs[] = {"add", "append", "prepend", "replace", "replace", "del"};
    static const char *const types[] = {"blackhole", "unreachable", "prohibit"};
    unsigned kind = below(churn, 20);
    const char *verb = kind < 9 ? "del" : verbs[below(churn, COUNT_OF(verbs))];
    fprintf(churn->commands, "route %s %s %s metric %u", verb,
            kind == 9 ? types[below(churn, 3)] : "", random_prefix(churn, family).text,
            below(churn, 2) ? 10 : 2000);
    if (kind > 9)
        put_destination(churn, family);
}

static void change_object(struct churn *churn, enum ip_family family)
{
    unsigned kind = below(churn, 6);
    if (kind == 0) {
        fprintf(churn->commands, "nexthop del id %u", 1 + below(churn, OBJECTS + 2));
    } else if (kind < 3) {
        fprintf(churn->commands, "nexthop replace id %u group %u/%u,3",
                OBJECTS + 1 + below(churn, 2), 1 + below(churn, OBJECTS),
                1 + below(churn, OBJECTS));
    } else {
        fprintf(churn->commands, "nexthop replace id %u", 1 + below(churn, OBJECTS));
        put_hop(churn, family);
    }
}

static void change_link(struct churn *churn)
{
    static const char *const changes[] = {"link set e%u down", "link set p%u down",
                                          "address del 198.18.%1$u.1/24 dev e%1$u"};
    unsigned link = below(churn, LAB_LINKS);
    if (below(churn, 4) == 0)
        fprintf(churn->commands, changes[below(churn, COUNT_OF(changes))], link);
    else
        fprintf(churn->commands,
                "link set e%1$u up\nlink set p%1$u up\naddress add 198.18.%1$u.1/24 dev e%1$u",
                link);
    fprintf(churn->commands, "\nlink show e%u", link);
}

static void change_isis(struct churn *churn, enum ip_family family)
{
    char hops[3][32];
    for (unsigned link = 0; link < 3; link++)
        sprintf(hops[link], "fe80::%u%%e%u", 2 + below(churn, 2), link);
    unsigned first = below(churn, 3);
    lab_announce(churn->lab, random_prefix(churn, family).text, below(churn, 3) ? "" : hops[first],
                 below(churn, 2) ? "" : hops[(first + 1) % 3]);
}

/* "ip -batch" keeps the first family that it meets, so each gets a batch of its own. */
static void run_batch(struct churn *churn, enum ip_family family)
{
    char *commands;
    size_t size;
    churn->commands = open_memstream(&commands, &size);
    for (unsigned i = 0; i < CHANGES_PER_ROUND / 2; i++) {
        unsigned kind = below(churn, 100);
        if (kind < 3)
            change_link(churn);
        else if (kind < 15)
            change_object(churn, family);
        else if (kind < 25)
            change_isis(churn, family);
        else
            change_route(churn, family);
        fputc('\n', churn->commands);
    }
    fclose(churn->commands);
    ip_regardless(commands);
    if (getenv("SPATE_SEED"))
        fputs(commands, stdout);
    free(commands);
    lab_commit(churn->lab);
    if (below(churn, 2))
        lab_run_once(churn->lab);
}

static const char *member_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

/* In the words of lab_lookup(), for the one path that Linux picks. */
static struct text ask_linux(const char *address)
{
    char command[128];
    snprintf(command, sizeof command, "-j route get %s 2>&1", address);
    struct text output = ip_output(command);
    static const char *const refusals[][2] = {{"Network is unreachable", "none"},
                                              {"Invalid argument", "blackhole"},
                                              {"No route to host", "unreachable"},
                                              {"Permission denied", "prohibit"}};
    struct text answer = {""};
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        if (strstr(output.text, refusals[i][0])) {
            snprintf(answer.text, sizeof answer.text, "%s", refusals[i][1]);
            return answer;
        }
    }
    json_t *routes = json_loads(output.text, 0, NULL);
    json_t *route = json_array_get(routes, 0);
    const char *gateway = member_text(json_object_get(route, "via"), "host");
    if (!gateway[0])
        gateway = member_text(route, "gateway");
    if (gateway[0])
        snprintf(answer.text, sizeof answer.text, "%s%%%s", gateway, member_text(route, "dev"));
    else
        snprintf(answer.text, sizeof answer.text, "connected");
    json_decref(routes);
    return answer;
}

/* A flap takes a link's neighbors away. The FIB leaves an unresolved gateway out of a group, while
 * Linux picks it until it has tried to resolve it, so the two compare only once it is resolved. */
static bool resolve_gateway(const char *answer)
{
    char gateway[64];
    char link[IF_NAMESIZE];
    char command[128];
    if (sscanf(answer, "%63[^%]%%%15s", gateway, link) != 2)
        return false;
    snprintf(command, sizeof command, "neigh show to %s dev %s", gateway, link);
    if (strstr(ip_output(command).text, "lladdr"))
        return false;
    ip("neigh replace %s dev %s lladdr 02:00:00:00:00:99", gateway, link);
    return true;
}

static void check_probe(struct churn *churn, const char *address, unsigned round)
{
    struct text ours = lab_lookup(churn->lab, address);
    if (strcmp(ours.text, "linux") == 0) {
        churn->left_to_linux++;
        return;
    }
    churn->forwarded += strchr(ours.text, '%') != NULL;
    struct text theirs = ask_linux(address);
    if (strstr(ours.text, theirs.text))
        return;
    if (resolve_gateway(theirs.text)) {
        lab_settle(churn->lab);
        check_probe(churn, address, round);
        return;
    }
    /* cmocka cuts a long message short. */
    char command[128];
    snprintf(command, sizeof command, "-%c route show match %s", strchr(address, ':') ? '6' : '4',
             address);
    fprintf(stderr, "%s%s", ip_output(command).text, ip_output("nexthop").text);
    fail_msg("round %u: the FIB sends %s to %s, and Linux to %s", round, address, ours.text,
             theirs.text);
}

static void the_fib_agrees_with_linux(void **state)
{
    struct churn churn = {lab_open(state, ""), .random = {test_setting("SPATE_SEED", 1)}};
    lab_synchronize(churn.lab);
    for (unsigned round = 0; round < test_setting("SPATE_ROUNDS", 30); round++) {
        for (enum ip_family family = 0; family < IP_FAMILIES; family++)
            run_batch(&churn, family);
        lab_settle(churn.lab);
        for (unsigned i = 0; i < IP_FAMILIES * PROBES; i++)
            check_probe(&churn, probe(i / PROBES, i % PROBES).text, round);
    }
    /* Leaving everything to Linux would be right too, and of no use. */
    print_message("%u forwarded, %u left to Linux\n", churn.forwarded, churn.left_to_linux);
    assert_true(churn.forwarded > churn.left_to_linux);
}

#define STEADY_ROUTES 4000

static struct address_text numbered(enum ip_family family, unsigned number)
{
    struct address_text address;
    sprintf(address.text, family == IP_V4 ? "198.19.%u.%u" : "2001:db8:100::%u:%u", number / 256,
            number % 256);
    return address;
}

/* Even numbers are added once and stay. Odd ones, which lie between them, come and go. */
static void write_routes(struct churn *churn, FILE *commands, enum ip_family family, bool steady)
{
    for (unsigned i = 0; i < (steady ? 1 : 5) * STEADY_ROUTES; i++) {
        unsigned number = steady ? 2 * i : 2 * below(churn, STEADY_ROUTES / 8) + 1;
        fprintf(commands, "route %s %s via %s%u dev e0\n",
                steady || below(churn, 2) ? "replace" : "del", numbered(family, number).text,
                family == IP_V4 ? "198.18.0." : "fe80::", steady ? 2 : 2 + below(churn, 2));
    }
}

static void run_routes(struct churn *churn, enum ip_family family, bool steady)
{
    char path[128];
    snprintf(path, sizeof path, "%s/commands", churn->lab->run_dir);
    FILE *commands = fopen(path, "w");
    write_routes(churn, commands, family, steady);
    fclose(commands);

    char *command = xasprintf("exec ip -force -batch %s 2>/dev/null", path);
    FILE *running = popen(command, "r");
    free(command);
    while (poll(&(struct pollfd){fileno(running), POLLIN, 0}, 1, 0) == 0) {
        cache_request_dump(&churn->lab->kernel->cache, DUMP_ALL);
        lab_run_once(churn->lab);
        for (unsigned i = 0; !steady && i < STEADY_ROUTES; i++)
            assert_int_not_equal(lab_group(churn->lab, numbered(family, 2 * i).text).action,
                                 NEXTHOP_NO_ROUTE);
    }
    pclose(running);
}

static void dumps_that_race_with_changes_lose_no_route(void **state)
{
    struct churn churn = {lab_open(state, ""), .random = {test_setting("SPATE_SEED", 1)}};
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        run_routes(&churn, family, true);
        lab_settle(churn.lab);
        run_routes(&churn, family, false);
        lab_settle(churn.lab);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lab_test(the_fib_agrees_with_linux),
        lab_test(dumps_that_race_with_changes_lose_no_route),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
