/* Beside a large table Linux is slow to list the local one. Here it takes as long as we like. */
#include <libmnl/libmnl.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <unistd.h>

#include "shared/fib/reader.h"
#include "tests/unit/kernel/lab.h"

#define ROUTES 10000

static atomic_bool holds_next, held, stalled_the_loop;
static sem_t released;

static bool lists_local_table(const struct nlmsghdr *request)
{
    const struct rtmsg *filter = mnl_nlmsg_get_payload(request);
    return request->nlmsg_type == RTM_GETROUTE &&
           (request->nlmsg_flags & NLM_F_DUMP) == NLM_F_DUMP && filter->rtm_table != RT_TABLE_MAIN;
}

/* In place of libmnl's. */
ssize_t mnl_socket_sendto(const struct mnl_socket *nl, const void *req, size_t siz)
{
    if (lists_local_table(req) && atomic_exchange(&holds_next, false)) {
        stalled_the_loop = gettid() == getpid();
        held = true;
        if (!stalled_the_loop)
            sem_wait(&released);
    }
    return send(mnl_socket_get_fd(nl), req, siz, 0);
}

static struct lab *open_large(void **state)
{
    struct lab *lab = lab_open(state, "");
    add_blackholes("198.19.100.0", ROUTES, "bgp");
    ip("route add default via 198.18.0.2");
    lab_settle(lab);
    sem_init(&released, 0, 0);
    held = false;
    holds_next = true;
    return lab;
}

static int release_and_close(void **state)
{
    holds_next = false;
    sem_post(&released);
    return lab_close(state);
}

static void assert_routing_goes_on(struct lab *lab)
{
    assert_false(stalled_the_loop);
    lab_announce(lab, "198.19.1.0/24", VIA_1, "");
    lab_commit(lab);
    lab_run_until(lab, lab_group(lab, "198.19.1.1").word != lab_group(lab, "198.19.2.1").word);
    assert_leads(lab, "198.19.1.1", VIA_1);
}

static void routing_goes_on_while_it_is_listed(void **state)
{
    struct lab *lab = open_large(state);
    ip("route add local 198.19.5.0/24 dev lo");
    ip("route add local 2001:db8:500::/48 dev lo");
    lab_discard_notifications(lab);
    lab_report_overrun(lab);
    lab_wake(lab);
    lab_run_until(lab, held);
    assert_routing_goes_on(lab);
    ip("route add local 198.19.6.0/24 dev lo");

    sem_post(&released);
    lab_settle(lab);
    assert_leads(lab, "198.19.5.1", "local");
    assert_leads(lab, "198.19.6.1", "local");
    assert_leads(lab, "2001:db8:500::1", "local");
}

static void and_while_a_verification_that_lists_it_is_abandoned(void **state)
{
    struct lab *lab = open_large(state);
    struct error error;
    json_t *differences = json_array();
    struct kernel_verify *verify = kernel_verify_begin(lab->kernel, &error);
    while (!held)
        assert_true(lab_verify_step(lab, verify, differences));
    json_decref(differences);
    kernel_verify_end(verify);
    assert_routing_goes_on(lab);

    sem_post(&released);
    lab_run_until(lab, LIST_EMPTY(&lab->kernel->verifications.list));
}

/* The default route comes first in a listing, and would take the router's own packets. */
static void a_new_fib_is_not_used_before_it_has_every_route(void **state)
{
    struct lab *lab = open_large(state);
    struct error error;
    struct fib_options options = {0};
    nexthop_describe_arrays(&options);
    lab_start_afresh(lab, "");
    lab_run_until(lab, held);
    assert_false(stalled_the_loop);
    struct fib_reader *reader = fib_reader_create(lab->run_dir, options.array_format);
    assert_false(fib_reader_refresh(reader, &error));

    sem_post(&released);
    lab_settle(lab);
    assert_true(fib_reader_refresh(reader, &error));
    fib_reader_destroy(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(routing_goes_on_while_it_is_listed, release_and_close),
        cmocka_unit_test_teardown(and_while_a_verification_that_lists_it_is_abandoned,
                                  release_and_close),
        cmocka_unit_test_teardown(a_new_fib_is_not_used_before_it_has_every_route,
                                  release_and_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
