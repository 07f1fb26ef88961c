#include "dataplane/forwarder/standby.h"

#include "dataplane/forwarder/interface.h"
#include "shared/base/memory.h"
#include "shared/base/service.h"
#include "shared/status/status.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define LOOK_INTERVAL (10 * MILLISECOND)
#define LONGEST_CALL (60 * SECOND)
#define STUCK_AFTER SECOND

static void follow_links(struct forwarder *forwarder)
{
    struct device_link device;

    for (unsigned i = 0; i < forwarder->port_count; i++) {
        struct port *port = &forwarder->ports[i];
        if (port == forwarder->busy_port || !port->state.started || port->state.tap_fd < 0)
            continue;
        if (port->device.ifindex && link_get(port->device.ifindex, NULL, &device))
            port->device.carrier = device.carrier;
        interface_poll_carrier(forwarder, port);
    }
}

static void *stand_by(void *context)
{
    struct standby *standby = context;
    struct pollfd done = {.fd = standby->done_fd, .events = POLLIN};
    usec_t deadline = clock_now() + LONGEST_CALL;
    usec_t next_alive = service_alive_interval() ? 0 : NEVER;

    while (poll(&done, 1, LOOK_INTERVAL / MILLISECOND) <= 0) {
        follow_links(standby->forwarder);
        usec_t now = clock_now();
        if (now >= next_alive && now < deadline &&
            !status_is_stuck(standby->forwarder->status, STUCK_AFTER)) {
            service_alive();
            next_alive = now + service_alive_interval();
        }
    }
    return NULL;
}

static void call_begins(struct port_owner *owner, const struct port *port)
{
    struct standby *standby = CONTAINER_OF(owner, struct standby, owner);

    if (standby->depth++)
        return;
    standby->forwarder->busy_port = port;
    standby->is_running =
        standby->done_fd >= 0 && pthread_create(&standby->thread, NULL, stand_by, standby) == 0;
}

static void call_ends(struct port_owner *owner)
{
    struct standby *standby = CONTAINER_OF(owner, struct standby, owner);
    eventfd_t ignored;

    if (--standby->depth)
        return;
    if (standby->is_running) {
        eventfd_write(standby->done_fd, 1);
        pthread_join(standby->thread, NULL);
        eventfd_read(standby->done_fd, &ignored);
    }
    standby->forwarder->busy_port = NULL;
}

static void own_ports(struct forwarder *forwarder, struct port_owner *owner)
{
    forwarder->port_owner = owner;
    for (unsigned i = 0; i < forwarder->port_count; i++)
        forwarder->ports[i].owner = owner;
}

void standby_init(struct standby *standby, struct forwarder *forwarder)
{
    *standby = (struct standby){.owner = {call_begins, call_ends},
                                .forwarder = forwarder,
                                .done_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
    own_ports(forwarder, &standby->owner);
}

void standby_destroy(struct standby *standby)
{
    own_ports(standby->forwarder, NULL);
    close(standby->done_fd);
}
