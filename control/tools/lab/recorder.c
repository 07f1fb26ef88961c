#include "control/tools/lab/recorder.h"

#include "control/linux/netlink/netlink.h"
#include "control/tools/lab/process.h"
#include "shared/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <libmnl/libmnl.h>
#include <linux/nexthop.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

/* Its name is its version. The recorder holds a lock on it. */
#define RECORD_FILE "route-changes.1"
#define QUEUE_BYTES (1 << 20)
#define PATIENCE (10 * SECOND)
#define QUESTION UINT32_MAX

/* A group that loses a member changes its routes, and Linux does not list them. */
static bool is_route_change(const struct nlmsghdr *message)
{
    if (message->nlmsg_type == RTM_NEWROUTE || message->nlmsg_type == RTM_DELROUTE)
        return ((const struct rtmsg *)NLMSG_DATA(message))->rtm_protocol == RTPROT_ISIS;
    const struct nlattr *attribute;
    if (message->nlmsg_type == RTM_NEWNEXTHOP)
        mnl_attr_for_each(attribute, message, sizeof(struct nhmsg))
            if (mnl_attr_get_type(attribute) == NHA_GROUP)
                return true;
    return false;
}

static void count_change(struct route_changes *changes)
{
    changes->last = clock_now();
    if (changes->count++ == 0)
        changes->first = changes->last;
}

static void hear(void *changes, const struct nlmsghdr *message)
{
    if (is_route_change(message))
        count_change(changes);
}

/* What overflowed the queue can only have been routes, and they have just changed. */
static void drain(struct netlink *netlink, struct route_changes *changes)
{
    for (enum netlink_status status;
         (status = netlink_receive(netlink, hear, changes)) != NETLINK_DONE;)
        if (status == NETLINK_LOST)
            count_change(changes);
}

static bool subscribe(void *socket)
{
    static const unsigned groups[] = {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_NEXTHOP};
    struct error error;
    struct netlink **netlink = socket;
    *netlink = netlink_open(&error);
    return *netlink && netlink_subscribe(*netlink, groups, COUNT_OF(groups), QUEUE_BYTES, &error);
}

static bool watch(int poller, int file, uint32_t name)
{
    return epoll_ctl(poller, EPOLL_CTL_ADD, file, &(struct epoll_event){EPOLLIN, {.u32 = name}}) ==
           0;
}

static _Noreturn void record_forever(struct record *record, struct netlink *const *sockets,
                                     size_t count, int poller, int questions)
{
    for (;;) {
        struct epoll_event event;
        if (epoll_wait(poller, &event, 1, -1) != 1)
            continue;
        if (event.data.u32 != QUESTION) {
            drain(sockets[event.data.u32], &record->routers[event.data.u32]);
            continue;
        }
        struct signalfd_siginfo signal;
        if (read(questions, &signal, sizeof(signal)) < 0)
            continue;
        uint32_t asked = record->asked;
        for (size_t router = 0; router < count; router++)
            drain(sockets[router], &record->routers[router]);
        record->answered = asked;
    }
}

/* Keeps none of the command's descriptors, such as its output or the lab's lock, but the record's.
 */
static void detach(int record_file)
{
    const int kept = STDERR_FILENO + 1;
    setsid();
    prctl(PR_SET_NAME, "spate-lab-clock");
    dup2(record_file, kept);
    int nothing = open("/dev/null", O_RDWR);
    for (int file = 0; file < kept; file++)
        dup2(nothing, file);
    close_range(kept + 1, ~0U, 0);

    struct rlimit files;
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
}

/* Netlink has no timestamps, so the time is that of reading, which nothing should hold up. */
static _Noreturn void become_recorder(const struct lab *lab, struct record *record, int file)
{
    detach(file);
    sigset_t question;
    sigemptyset(&question);
    sigaddset(&question, SIGUSR1);
    sigprocmask(SIG_SETMASK, &question, NULL);
    int questions = signalfd(-1, &question, 0);
    int poller = epoll_create1(0);
    int home = open(rundir_path(NAMESPACE_FOLDER, plan_wire_namespace(lab).text).text, O_RDONLY);
    bool ready =
        setns(home, CLONE_NEWNET) == 0 && chdir("/") == 0 && watch(poller, questions, QUESTION);

    struct error error;
    static struct netlink *sockets[LAB_MAX_ROUTERS];
    for (uint32_t router = 0; ready && router < lab->topology->router_count; router++)
        ready = process_visit(plan_router_namespace(lab, router).text, subscribe, &sockets[router],
                              &error) &&
                watch(poller, netlink_descriptor(sockets[router]), router);
    if (!ready)
        _exit(EXIT_FAILED);
    if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){1}) != 0)
        setpriority(PRIO_PROCESS, 0, PRIO_MIN);
    record->recorder = getpid();
    record_forever(record, sockets, lab->topology->router_count, poller, questions);
}

static bool start_recorder(const struct lab *lab, struct record *record, int file)
{
    memset(record, 0, sizeof(*record));
    pid_t child = fork();
    if (child == 0)
        become_recorder(lab, record, file);
    while (child > 0 && !*(volatile pid_t *)&record->recorder && waitpid(child, NULL, WNOHANG) == 0)
        usleep(MILLISECOND);
    return record->recorder != 0;
}

struct record *record_open(const struct lab *lab, struct error *error)
{
    struct rundir_path path = rundir_path(lab->directory.text, RECORD_FILE);
    int file = open(path.text, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    struct record *record = MAP_FAILED;
    if (file >= 0 && (errno = posix_fallocate(file, 0, sizeof(*record))) == 0)
        record = mmap(NULL, sizeof(*record), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (record == MAP_FAILED) {
        error_format(error, "cannot use %.300s: %s", path.text, strerror(errno));
        record = NULL;
    } else if (flock(file, LOCK_EX | LOCK_NB) == 0 && !start_recorder(lab, record, file)) {
        error_format(error, "cannot listen to the routers' kernels; is a namespace gone?");
        record_close(record);
        record = NULL;
    }
    if (file >= 0)
        close(file);
    return record;
}

void record_close(struct record *record)
{
    if (record)
        munmap(record, sizeof(*record));
}

void record_catch_up(struct record *record)
{
    uint32_t asked = ++record->asked;
    if (record->recorder <= 0 || kill(record->recorder, SIGUSR1) != 0)
        return;
    for (usec_t end = clock_now() + PATIENCE; record->answered < asked && clock_now() < end;)
        usleep(MILLISECOND / 10);
}
