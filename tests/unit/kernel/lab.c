#include "tests/unit/kernel/lab.h"
#include "control/linux/sync/state.h"

#include <arpa/inet.h>
#include <event2/event.h>
#include <ftw.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>

#include "control/linux/netlink/sysctl.h"
#include "shared/fib/reader.h"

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
    if (unshare(CLONE_NEWNET) != 0)
        skip_unless_required("a network namespace needs root");
    log_set_level(LOG_LEVEL_ERROR);
    struct error error;
    assert_true(sysctl_set("ipv6/conf/default/accept_dad", 0, &error));
    assert_true(sysctl_set("ipv4/conf/default/rp_filter", 0, &error));
    assert_true(sysctl_set("ipv4/conf/all/rp_filter", 0, &error));
    for (unsigned link = 0; link < LAB_LINKS; link++) {
        ip("link add e%1$u type veth peer name p%1$u\nlink set p%1$u addrgenmode none\n"
           "link set p%1$u up\nlink set e%1$u up\nlink show e%1$u",
           link);
        add_neighbors(link);
    }

    struct lab *lab = *state = xcalloc(1, sizeof *lab);
    lab->base = event_base_new();
    strcpy(lab->run_dir, "/tmp/spate-kernel-XXXXXX");
    assert_non_null(mkdtemp(lab->run_dir));
    lab_open_router(lab, make_config(lines));
    lab_run_until(lab, host_report(lab->kernel->host)->complete);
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
    if (lab->kernel && kernel_fib(lab->kernel))
        fib_withdraw(kernel_fib(lab->kernel));
    lab_close_router(lab);
    event_base_free(lab->base);
    int result = nftw(lab->run_dir, remove_file, 4, FTW_DEPTH | FTW_PHYS);
    free(lab);
    *state = NULL;
    return result;
}

void lab_reconfigure(struct lab *lab, const char *lines)
{
    lab_configure_router(lab, make_config(lines));
}

void lab_restart(struct lab *lab, const char *lines)
{
    struct error error;
    struct fib_options options = {0};
    nexthop_describe_arrays(&options);
    struct fib_reader *reader = fib_reader_create(lab->run_dir, options.array_format);
    if (kernel_fib(lab->kernel) && !fib_reader_refresh(reader, &error))
        fail_msg("%s", error.text);
    lab_close_router(lab);
    lab_open_router(lab, make_config(lines));
    fib_reader_destroy(reader);
}

void lab_start_afresh(struct lab *lab, const char *lines)
{
    fib_withdraw(kernel_fib(lab->kernel));
    lab_close_router(lab);
    lab_open_router(lab, make_config(lines));
}

static void ignore_message(void *context, const struct nlmsghdr *message)
{
    (void)context;
    (void)message;
}

void lab_discard_notifications(struct lab *lab)
{
    while (netlink_receive(lab->kernel->reader->notifications.routes.socket, ignore_message,
                           NULL) != NETLINK_DONE)
        continue;
}

void lab_report_overrun(struct lab *lab)
{
    notifications_note_lost_routes(&lab->kernel->reader->notifications);
}

void lab_wake(struct lab *lab)
{
    CACHE_EMIT(&lab->kernel->cache, work_due);
}

void lab_run_once(struct lab *lab)
{
    event_base_loop(lab->base, EVLOOP_ONCE);
}

bool lab_verify_step(struct lab *lab, struct kernel_verify *verify, json_t *differences)
{
    event_base_loop(lab->base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    return kernel_verify_step(verify, differences);
}

json_t *lab_differences(struct lab *lab)
{
    struct error error;
    reader_read_routes(lab->kernel->reader, NEVER);
    lab_wake(lab);
    lab_run_until(lab, !kernel_busy(lab->kernel) && !lab->kernel->work_is_due && !lab->core_is_due);
    struct kernel_verify *verify = kernel_verify_begin(lab->kernel, &error);
    assert_non_null(verify);
    json_t *differences = json_array();
    while (lab_verify_step(lab, verify, differences))
        continue;
    assert_true(kernel_verify_checked(verify) > 0);
    kernel_verify_end(verify);
    verifications_free_ended(&lab->kernel->verifications, NEVER);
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
    uint16_t number = fib_resolve(kernel_fib(lab->kernel), &destination);
    return (union nexthop_group){.word =
                                     nexthop_table(lab->kernel->sync->nexthops)->groups[number]};
}

static int compare_texts(const void *a, const void *b)
{
    return strcmp(a, b);
}

static void describe_adjacency(struct nexthop_view view, uint16_t adjacency, char text[80])
{
    const struct nexthop_neighbor *neighbor = &view.table->neighbors[adjacency];
    struct ip_address gateway = ip_address_from_bytes(neighbor->family, neighbor->address);
    char name[IF_NAMESIZE] = "gone";
    if_indextoname(neighbor->ifindex, name);
    snprintf(text, 80, "%s%%%s%s", ip_address_text(&gateway).text, name,
             view.records->adjacencies[adjacency] ? "" : "?");
}

struct text lab_lookup(const struct lab *lab, const char *address)
{
    static const char *const actions[] = {"none",      "linux",       "local",   "connected",
                                          "blackhole", "unreachable", "prohibit"};
    const struct nexthop_table *table = nexthop_table(lab->kernel->sync->nexthops);
    union nexthop_group group = lab_group(lab, address);
    struct text answer = {""};
    if (group.action != NEXTHOP_FORWARD) {
        snprintf(answer.text, sizeof answer.text, "%s", actions[group.action]);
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
            describe_adjacency(nexthop_view(lab->kernel->sync->nexthops), seen[count], hops[count]);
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
