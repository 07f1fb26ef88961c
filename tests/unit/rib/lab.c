#include "tests/unit/rib/lab.h"

#include <arpa/inet.h>
#include <event2/event.h>
#include <ftw.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>

#include "control/linux/netlink/sysctl.h"
#include "shared/fib/reader.h"

struct ip_prefix prefix_of(const char *text)
{
    struct ip_prefix prefix;
    assert_true(ip_prefix_parse(text, &prefix));
    return prefix;
}

struct ip_address address_of(const char *text)
{
    struct ip_address address;
    assert_true(ip_address_parse(text, &address));
    return address;
}

static int run_batch(const char *command, const char *lines)
{
    FILE *input = popen(command, "w");
    assert_non_null(input);
    fprintf(input, "%s\n", lines);
    return pclose(input);
}

void ip(const char *format, ...)
{
    char lines[8192];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(lines, sizeof lines, format, arguments);
    va_end(arguments);
    if (run_batch("exec ip -batch - >/dev/null", lines) != 0)
        fail_msg("ip failed on: %s", lines);
}

void ip_regardless(const char *commands)
{
    run_batch("exec ip -force -batch - >/dev/null 2>&1", commands);
}

struct text ip_output(const char *arguments)
{
    struct text output = {""};
    char *command = xasprintf("ip %s", arguments);
    FILE *stream = popen(command, "r");
    assert_non_null(stream);
    output.text[fread(output.text, 1, sizeof output.text - 1, stream)] = '\0';
    pclose(stream);
    free(command);
    return output;
}

void add_blackholes(const char *first, unsigned count, const char *protocol)
{
    FILE *commands = popen("exec ip -batch -", "w");
    assert_non_null(commands);
    for (uint32_t i = 0, start = ntohl(inet_addr(first)); i < count; i++)
        fprintf(commands, "route add blackhole %s/32 proto %s\n",
                inet_ntoa((struct in_addr){htonl(start + i)}), protocol);
    assert_int_equal(pclose(commands), 0);
}

/* Asking about a link makes Linux act on a change of carrier now, rather than soon. */
void set_carrier(unsigned link, bool on)
{
    ip("link set p%u %s\nlink show e%u", link, on ? "up" : "down", link);
}

void add_neighbors(unsigned link)
{
    for (unsigned host = 2; host <= 4; host++)
        ip("neigh replace 198.18.%1$u.%2$u dev e%1$u lladdr 02:00:00:00:0%1$u:0%2$u\n"
           "neigh replace 2001:db8:%1$u::%2$u dev e%1$u lladdr 02:00:00:00:0%1$u:0%2$u\n"
           "neigh replace fe80::%2$u dev e%1$u lladdr 02:00:00:00:0%1$u:0%2$u",
           link, host);
}

static struct config *make_config(const char *lines)
{
    char *text;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    bool has_fib = !strstr(lines, LAB_KERNEL_ENGINE);
    fprintf(stream, "%sinterface lo\n", has_fib ? "dataplane\n engine dpdk\n" : "");
    for (unsigned link = 0; link < LAB_LINKS; link++) {
        fprintf(stream, "interface e%1$u\n ip address 198.18.%1$u.1/24\n", link);
        fprintf(stream, " ipv6 address 2001:db8:%u::1/64\n", link);
        if (has_fib && link < LAB_LINKS - 1)
            fprintf(stream, " port vdev net_null%u\n", link);
    }
    fprintf(stream, "exit\n%s\n", lines);
    fclose(stream);
    struct config *config = config_parse("test", text, stderr);
    assert_non_null(config);
    free(text);
    return config;
}

static void ignore_interface(void *context, const struct interface *interface)
{
    (void)context;
    (void)interface;
}

static void note_offer(void *context, enum config_source source, const struct ip_prefix *prefix,
                       bool present)
{
    struct lab *lab = context;
    struct offer offer = {*prefix, source, true};
    bool changed;
    if (present)
        table_insert(&lab->offered, &offer, &changed);
    else
        changed = table_remove(&lab->offered, &offer);
    assert_true(changed);
}

bool lab_offers(const struct lab *lab, enum config_source source, const char *prefix)
{
    return table_find(&lab->offered, &(struct offer){prefix_of(prefix), source, true});
}

static void note_fullness(void *context, bool full)
{
    ((struct lab *)context)->fib_full = full;
}

static void create_rib(struct lab *lab, const char *lines)
{
    struct config *config = make_config(lines);
    struct rib_callbacks callbacks = {lab, ignore_interface, ignore_interface, note_offer,
                                      note_fullness};
    struct error error;
    table_clear(&lab->offered);
    lab->rib = rib_create(lab->base, config, lab->run_dir, &callbacks, &error);
    config_free(config);
    if (!lab->rib || !rib_start(lab->rib, &error))
        fail_msg("%s", error.text);
}

/* Linux gives an IPv6 address its routes later, from a work queue; the anycast one comes last. */
static void await_address_routes(unsigned link)
{
    char *listing = xasprintf("-6 route show table local type anycast dev e%u", link);
    usec_t end = clock_now() + 20 * SECOND;
    for (struct text routes = {""};
         !strstr(routes.text, "2001:db8:") || !strstr(routes.text, "fe80::");
         routes = ip_output(listing))
        assert_true(clock_now() < end);
    free(listing);
}

struct lab *lab_open(void **state, const char *lines)
{
    if (unshare(CLONE_NEWNET) != 0) {
        print_message("skipped: a network namespace needs root\n");
        skip();
    }
    log_set_level(LOG_LEVEL_ERROR);
    struct error error;
    assert_true(sysctl_set_interface(IP_V6, "default", "accept_dad", 0, &error));
    assert_true(sysctl_set_interface(IP_V4, "default", "rp_filter", 0, &error));
    assert_true(sysctl_set_interface(IP_V4, "all", "rp_filter", 0, &error));
    for (unsigned link = 0; link < LAB_LINKS; link++) {
        ip("link add e%1$u type veth peer name p%1$u\nlink set p%1$u addrgenmode none\n"
           "link set p%1$u up\nlink set e%1$u up\nlink show e%1$u",
           link);
        add_neighbors(link);
    }

    struct lab *lab = *state = xcalloc(1, sizeof *lab);
    lab->base = event_base_new();
    lab->offered =
        (struct table){.key_size = sizeof(struct offer), .entry_size = sizeof(struct offer)};
    strcpy(lab->run_dir, "/tmp/spate-rib-XXXXXX");
    assert_non_null(mkdtemp(lab->run_dir));
    create_rib(lab, lines);
    for (unsigned link = 0; link < LAB_LINKS; link++)
        await_address_routes(link);
    lab_settle(lab);
    return lab;
}

static int remove_file(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

int lab_close(void **state)
{
    struct lab *lab = *state;
    if (!lab)
        return 0;
    if (lab->rib && rib_fib(lab->rib))
        fib_withdraw(rib_fib(lab->rib));
    rib_destroy(lab->rib);
    event_base_free(lab->base);
    table_clear(&lab->offered);
    int result = nftw(lab->run_dir, remove_file, 4, FTW_DEPTH | FTW_PHYS);
    free(lab);
    *state = NULL;
    return result;
}

void lab_reconfigure(struct lab *lab, const char *lines)
{
    struct config *config = make_config(lines);
    rib_reconfigure(lab->rib, config);
    config_free(config);
}

void lab_restart(struct lab *lab, const char *lines)
{
    struct error error;
    struct fib_options options = {0};
    nexthop_describe_arrays(&options);
    struct fib_reader *reader = fib_reader_create(lab->run_dir, options.array_format);
    if (rib_fib(lab->rib) && !fib_reader_refresh(reader, &error))
        fail_msg("%s", error.text);
    rib_destroy(lab->rib);
    create_rib(lab, lines);
    fib_reader_destroy(reader);
}

void lab_start_afresh(struct lab *lab, const char *lines)
{
    fib_withdraw(rib_fib(lab->rib));
    rib_destroy(lab->rib);
    create_rib(lab, lines);
}

static void ignore_message(void *context, const struct nlmsghdr *message)
{
    (void)context;
    (void)message;
}

void lab_discard_notifications(struct lab *lab)
{
    while (netlink_receive(lab->rib->events.routes.socket, ignore_message, NULL) != NETLINK_DONE)
        continue;
}

void lab_run_once(struct lab *lab)
{
    event_base_loop(lab->base, EVLOOP_ONCE);
}

json_t *lab_differences(struct lab *lab)
{
    struct error error;
    events_read_routes(lab->rib, NEVER);
    rib_work(lab->rib);
    lab_run_until(lab, !rib_busy(lab->rib));
    struct rib_verify *verify = rib_verify_begin(lab->rib, &error);
    assert_non_null(verify);
    json_t *differences = json_array();
    while (rib_verify_step(verify, differences))
        continue;
    assert_true(rib_verify_checked(verify) > 0);
    rib_verify_end(verify);
    rib_work(lab->rib);
    return differences;
}

void lab_settle(struct lab *lab)
{
    json_t *differences = lab_differences(lab);
    if (json_array_size(differences))
        fail_msg("%s", json_dumps(differences, JSON_COMPACT));
    json_decref(differences);
}

union nexthop_group lab_group(const struct lab *lab, const char *address)
{
    struct ip_address destination = address_of(address);
    uint16_t number = fib_resolve(lab->rib->fib, &destination);
    return (union nexthop_group){.word = nexthop_table(lab->rib->nexthops)->groups[number]};
}

static int compare_texts(const void *a, const void *b)
{
    return strcmp(a, b);
}

static void describe_adjacency(const struct nexthop_table *table, uint16_t adjacency, char text[80])
{
    const struct nexthop_neighbor *neighbor = &table->neighbors[adjacency];
    struct ip_address gateway = ip_address_from_bytes(neighbor->family, neighbor->address);
    char name[IF_NAMESIZE] = "gone";
    if_indextoname(neighbor->ifindex, name);
    snprintf(text, 80, "%s%%%s%s", ip_address_text(&gateway).text, name,
             table->v1_adjacencies[adjacency] ? "" : "?");
}

struct text lab_lookup(const struct lab *lab, const char *address)
{
    static const char *const verdicts[] = {"none",      "linux",       "local",   "connected",
                                           "blackhole", "unreachable", "prohibit"};
    const struct nexthop_table *table = nexthop_table(lab->rib->nexthops);
    union nexthop_group group = lab_group(lab, address);
    struct text answer = {""};
    if (group.action != NEXTHOP_FORWARD) {
        snprintf(answer.text, sizeof answer.text, "%s", verdicts[group.action]);
        return answer;
    }

    uint16_t seen[ROUTE_MAX_PATHS];
    char hops[ROUTE_MAX_PATHS][80];
    size_t count = 0;
    for (size_t i = 0; i < NEXTHOP_BUCKETS; i++) {
        seen[count] = group.bucket_table ? table->buckets[group.bucket_table][i] : group.adjacency;
        size_t first = 0;
        while (seen[first] != seen[count])
            first++;
        if (first == count) {
            describe_adjacency(table, seen[count], hops[count]);
            count++;
        }
    }
    qsort(hops, count, sizeof *hops, compare_texts);
    FILE *stream = fmemopen(answer.text, sizeof answer.text, "w");
    for (size_t i = 0; i < count; i++)
        fprintf(stream, "%s%s", i ? " " : "", hops[i]);
    fclose(stream);
    return answer;
}

static uint8_t parse_next_hops(const char *text, struct route_path *next_hops)
{
    uint8_t count = 0;
    char gateway[64];
    char name[IF_NAMESIZE];
    for (int used; sscanf(text, " %63[^%]%%%15s%n", gateway, name, &used) == 2; text += used)
        next_hops[count++] =
            (struct route_path){if_nametoindex(name), 1, address_of(gateway), false};
    return count;
}

void lab_announce(struct lab *lab, const char *prefix, const char *next_hops, const char *backups)
{
    struct route_path primary[ROUTE_MAX_PATHS];
    struct route_path backup[ROUTE_MAX_PATHS];
    struct route route = {prefix_of(prefix),
                          .metric = 20,
                          .level = 2,
                          .nexthop_count = parse_next_hops(next_hops, primary),
                          .backup_count = parse_next_hops(backups, backup),
                          .nexthops = primary,
                          .backups = backup};
    rib_route_changed(lab->rib, &route);
}
