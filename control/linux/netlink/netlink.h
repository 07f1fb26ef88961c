/* A netlink socket, used for one of three jobs: notifications, dumps or requests.
 *
 * The kernel answers a request before send() returns and makes the next part of a dump inside
 * recv(), so nothing here waits for a peer. One thread per socket. */
#pragma once

#include <linux/rtnetlink.h>
#include <stddef.h>
#include <stdint.h>

#include "shared/base/error.h"

/* Room for any request that we build. */
#define NETLINK_REQUEST_SIZE 1024

struct netlink;

struct netlink_request {
    union {
        struct nlmsghdr header;
        char bytes[NETLINK_REQUEST_SIZE];
    };
};

enum netlink_status {
    NETLINK_MORE,
    NETLINK_DONE,
    NETLINK_LOST /* notifications were dropped, or a dump failed or is inconsistent */
};

typedef void netlink_handler(void *context, const struct nlmsghdr *message);

struct netlink *netlink_open(struct error *error);
/* The same for IPsec's policies. NULL on a kernel without IPsec. */
struct netlink *netlink_open_ipsec(void);
/* The same for any other protocol, such as NETLINK_NETFILTER. */
struct netlink *netlink_open_bus(int bus, struct error *error);
void netlink_close(struct netlink *netlink);
int netlink_descriptor(const struct netlink *netlink);

/* Joins multicast groups, with a queue of the given size if we are allowed one so large. */
bool netlink_subscribe(struct netlink *netlink, const unsigned *groups, size_t count,
                       int queue_bytes, struct error *error);
/* Handles a few dozen notifications. NETLINK_DONE means that none is left. After NETLINK_LOST the
 * kernel drops every notification until the queue has been emptied. */
enum netlink_status netlink_receive(struct netlink *netlink, netlink_handler *handler,
                                    void *context);

/* Asks for the dump that a request describes, and sets its flags. A socket runs one dump at a
 * time, to its end. */
bool netlink_dump_begin(struct netlink *netlink, struct netlink_request *request);
/* Handles one part: 32 KiB, or one larger link. Anything but NETLINK_MORE ends the dump. */
enum netlink_status netlink_dump_next(struct netlink *netlink, netlink_handler *handler,
                                      void *context);
/* The same in two steps. The first is where the kernel works, and may be lent to another thread. */
void netlink_dump_fetch(struct netlink *netlink);
enum netlink_status netlink_dump_handle(struct netlink *netlink, netlink_handler *handler,
                                        void *context);
/* Why the last dump failed, as an errno. EINTR means that it ran to its end beside a change: all
 * that it listed was so, but it may have skipped something. */
int netlink_dump_error(const struct netlink *netlink);
/* Handles every part that is left. False if it failed or a change interrupted it. */
bool netlink_dump_rest(struct netlink *netlink, netlink_handler *handler, void *context);
/* Every object of a kind at once. False if it failed or a change interrupted it. */
bool netlink_dump(struct netlink *netlink, uint16_t type, netlink_handler *handler, void *context);

/* Asks for one object. Gives 0, or an errno without calling the handler. */
int netlink_ask(struct netlink *netlink, const struct netlink_request *request,
                netlink_handler *handler, void *context);

/* Sends one request, after any that are queued. Gives 0, or an errno and the kernel's words. */
int netlink_send(struct netlink *netlink, struct netlink_request *request, struct error *error);

/* Queued requests go to the kernel together. Only those that it refuses are heard of again. */
typedef void netlink_refusal(void *context, const struct nlmsghdr *request, int code,
                             const char *reason);
void netlink_on_refusal(struct netlink *netlink, netlink_refusal *handler, void *context);
void netlink_queue(struct netlink *netlink, const struct netlink_request *request);
void netlink_flush(struct netlink *netlink);
