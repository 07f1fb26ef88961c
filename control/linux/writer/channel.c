#include "control/linux/writer/channel.h"

#include <errno.h>

int channel_write_object(struct channel *channel, const struct kernel_nexthop *object,
                         struct error *error)
{
    struct netlink_request request;
    request_nexthop(&request, object);
    channel->writes++;
    return channel->transport.send(channel->transport.context, &request, error);
}

/* In compatibility mode, which lets "ip route" show next hops, Linux follows a change of group by
 * searching the whole table for its routes and announcing each again. A large table would stop
 * this thread for a second, so the mode is off for that one call. */
int channel_change_group(struct channel *channel, const struct kernel_nexthop *group,
                         struct error *error)
{
    const struct transport *transport = &channel->transport;
    struct netlink_request request;
    request_nexthop(&request, group);
    request.header.nlmsg_flags &= ~NLM_F_CREATE;
    channel->writes++;
    if (cache_is_large(channel->cache))
        return transport->send_unannounced(transport->context, &request, error);
    return transport->send(transport->context, &request, error);
}

void channel_remove_object(struct channel *channel, uint32_t id)
{
    struct netlink_request request;
    struct error error;
    request_nexthop_removal(&request, id);
    channel->writes++;
    int code = channel->transport.send(channel->transport.context, &request, &error);
    if (code == 0 || code == ENOENT)
        return;
    channel->errors++;
    channel_complain(channel, "cannot remove nexthop object %u: %s", id, error.text);
}

void channel_queue_route(struct channel *channel, const struct route_request *route, bool present)
{
    struct netlink_request request;
    (present ? request_route : request_route_removal)(&request, route);
    channel->writes++;
    channel->transport.queue(channel->transport.context, &request);
}

void channel_flush(struct channel *channel)
{
    channel->transport.flush(channel->transport.context);
}
