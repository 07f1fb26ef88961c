#include "control/linux/xdp/namespace.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/net_namespace.h>
#include <linux/rtnetlink.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

#include "control/linux/xdp/query.h"
#include "shared/base/memory.h"

#define NO_ANSWER INT_MIN

struct id_list {
    int *ids;
    size_t count, capacity;
};

static int read_id(const struct nlmsghdr *message, void *context)
{
    const struct nlattr *id = netlink_query_find(message, sizeof(struct rtgenmsg), NETNSA_NSID);
    if (id)
        *(int *)context = (int)mnl_attr_get_u32(id);
    return MNL_CB_OK;
}

/* The namespace is given as NETNSA_FD or NETNSA_PID. */
static int id_of(uint16_t given_as, int namespace)
{
    struct netlink_query query;
    netlink_query_begin(&query, RTM_GETNSID, sizeof(struct rtgenmsg));
    mnl_attr_put_u32(query.header, given_as, namespace);
    int id = NO_ANSWER;
    netlink_query_run(&query, NETLINK_ROUTE, read_id, &id);
    return id;
}

static int add_id(const struct nlmsghdr *message, void *context)
{
    struct id_list *list = context;
    int id = NETNSA_NSID_NOT_ASSIGNED;
    read_id(message, &id);
    if (id != NETNSA_NSID_NOT_ASSIGNED)
        APPEND(list->ids, list->count, list->capacity, id);
    return MNL_CB_OK;
}

int *namespace_list(size_t *count)
{
    struct id_list list = {0};
    struct netlink_query query;
    netlink_query_begin(&query, RTM_GETNSID, sizeof(struct rtgenmsg));
    query.header->nlmsg_flags |= NLM_F_DUMP;
    netlink_query_run(&query, NETLINK_ROUTE, add_id, &list);

    /* A namespace can have an id for itself, and listing a peer's links gives it one. */
    int own = id_of(NETNSA_PID, getpid());
    *count = 0;
    for (size_t i = 0; own != NO_ANSWER && i < list.count; i++) {
        if (list.ids[i] != own)
            list.ids[(*count)++] = list.ids[i];
    }
    return list.ids;
}

/* Tries FOLDER/ENTRY/SUFFIX for each entry. */
static int search(const char *folder, const char *suffix, int id, char name[NAME_MAX + 1])
{
    DIR *entries = opendir(folder);
    if (!entries)
        return -1;
    int found = -1;
    for (const struct dirent *entry; found < 0 && (entry = readdir(entries));) {
        char path[PATH_MAX];
        snprintf(path, sizeof(path), "%s%s", entry->d_name, suffix);
        int namespace = openat(dirfd(entries), path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        if (namespace >= 0 && id_of(NETNSA_FD, namespace) == id) {
            snprintf(name, NAME_MAX + 1, "%s", entry->d_name);
            found = namespace;
        } else if (namespace >= 0) {
            close(namespace);
        }
    }
    closedir(entries);
    return found;
}

int namespace_open_named(int id, char name[NAME_MAX + 1])
{
    return search("/run/netns", "", id, name);
}

int namespace_open(int id)
{
    char name[NAME_MAX + 1];
    int namespace = namespace_open_named(id, name);
    return namespace >= 0 ? namespace : search("/proc", "/ns/net", id, name);
}

struct visit {
    int namespace;
    void (*job)(void *context);
    void *context;
    int refusal;
};

static void *enter_and_run(void *argument)
{
    struct visit *visit = argument;
    if (setns(visit->namespace, CLONE_NEWNET) == 0)
        visit->job(visit->context);
    else
        visit->refusal = errno;
    return NULL;
}

/* On a thread of its own, which need not find its way back. */
bool namespace_run(int namespace, void (*job)(void *context), void *context)
{
    struct visit visit = {namespace, job, context, 0};
    pthread_t thread;
    int failure = pthread_create(&thread, NULL, enter_and_run, &visit);
    if (!failure)
        pthread_join(thread, NULL);
    errno = failure ? failure : visit.refusal;
    return errno == 0;
}
