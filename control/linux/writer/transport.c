#include "control/linux/writer/transport.h"

#include "control/linux/netlink/sysctl.h"
#include "shared/base/log.h"

#define COMPAT_MODE "ipv4/nexthop_compat_mode"

static void on_refusal(void *netlink, netlink_refusal *handler, void *context)
{
    netlink_on_refusal(netlink, handler, context);
}

static int send_request(void *netlink, struct netlink_request *request, struct error *error)
{
    return netlink_send(netlink, request, error);
}

static void queue_request(void *netlink, const struct netlink_request *request)
{
    netlink_queue(netlink, request);
}

static void flush(void *netlink)
{
    netlink_flush(netlink);
}

/* Where the setting cannot be changed, the request is only slower. */
static int send_unannounced(void *netlink, struct netlink_request *request, struct error *error)
{
    struct error problem;
    bool turned_off = sysctl_get(COMPAT_MODE, 0) && sysctl_set(COMPAT_MODE, 0, &problem);
    int code = netlink_send(netlink, request, error);
    if (turned_off && !sysctl_set(COMPAT_MODE, 1, &problem))
        log_warning("%s", problem.text);
    return code;
}

static void close_socket(void *netlink)
{
    netlink_close(netlink);
}

bool transport_open_netlink(struct transport *transport, struct error *error)
{
    *transport = (struct transport){
        .context = netlink_open(error),
        .on_refusal = on_refusal,
        .send = send_request,
        .queue = queue_request,
        .flush = flush,
        .send_unannounced = send_unannounced,
        .close = close_socket,
    };
    return transport->context;
}
