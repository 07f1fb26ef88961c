#include "dataplane/forwarder/interface.h"

#include "dataplane/forwarder/linux/device.h"
#include "dataplane/forwarder/linux/tap.h"
#include "shared/base/log.h"
#include "shared/device/hook.h"

#include <unistd.h>

#define BUSY_TIMEOUT (3 * SECOND)
#define FIRST_RETRY (20 * MILLISECOND)
#define LONGEST_RETRY (4 * SECOND)

static bool is_same_mac(const struct mac_address *a, const struct mac_address *b)
{
    return memcmp(a, b, sizeof(*a)) == 0;
}

/* These give the TAP the port's MTU and MAC address, but not over what the operator has set since
 * we last looked: restarting a port takes long enough for that. */
static void update_tap_mtu(struct port *port)
{
    const struct port_state *state = &port->state;
    struct device_link *seen = &port->tap, now;

    if (state->tap_fd >= 0 && state->mtu && link_get(state->tap_ifindex, NULL, &now) &&
        state->mtu != now.mtu && now.mtu == seen->mtu && link_set_mtu(now.ifindex, state->mtu))
        seen->mtu = state->mtu;
}

static void update_tap(struct port *port)
{
    const struct port_state *state = &port->state;
    struct device_link *seen = &port->tap, now;

    update_tap_mtu(port);
    if (state->tap_fd < 0 || !link_get(state->tap_ifindex, NULL, &now))
        return;
    if (!is_same_mac(&state->mac, &(struct mac_address){0}) &&
        !is_same_mac(&state->mac, &now.mac) && is_same_mac(&now.mac, &seen->mac) &&
        link_set_mac(now.ifindex, &state->mac))
        seen->mac = state->mac;
}

static bool open_tap(struct port *port, struct error *error)
{
    struct port_state *state = &port->state;
    bool existed = if_nametoindex(port->name);

    state->carrier = false;
    state->tap_fd = tap_check(port->name, error) ? tap_open(port->name, &port->tap, error) : -1;
    if (state->tap_fd < 0)
        return false;
    state->tap_ifindex = port->tap.ifindex;
    ledger_take_tap(port->ledger, state->tap_ifindex);
    /* After a restart, what the operator has set still holds. */
    if (existed) {
        if (!port->ledger->has_new_device)
            state->mac = port->tap.mac;
        state->mtu = port->configured_mtu ?: port->tap.mtu;
    }
    port->configured_mtu = 0;
    port->ledger->has_new_device = false;
    update_tap(port);
    tap_set_carrier(state->tap_fd, state->tap_ifindex, false);
    return true;
}

static bool open_first(struct port *port, struct error *error)
{
    bool is_restart = if_nametoindex(port->name);

    port->state.mtu = port->configured_mtu;
    port->was_restarted = is_restart;
    /* The TAP comes first, since another forwarder may hold it, and then has the device too. */
    if (!(is_restart ? open_tap(port, error) : tap_check(port->name, error)) ||
        !port_attach(port, error))
        return false;
    if (!is_restart && port->device.ifindex)
        link_set_up(port->device.ifindex);
    port->state.started = port_start(port, port->state.mtu, error);
    update_tap(port);
    return port->state.started && (is_restart || open_tap(port, error));
}

/* Linux, and so spated, hears of a loss first, and of a gain only once the workers can send. */
static void set_carrier(struct forwarder *forwarder, struct port *port, bool carrier)
{
    struct port_state *state = &port->state;

    if (carrier == state->carrier)
        return;
    state->carrier = carrier;
    if (carrier)
        forwarder_publish(forwarder);
    tap_set_carrier(state->tap_fd, state->tap_ifindex, carrier);
    if (!carrier)
        forwarder_publish(forwarder);
    log_limited(&port->log_limit, clock_now(), LOG_LEVEL_INFO, "%s: link %s", port->name,
                carrier ? "up" : "down");
}

static void publish_fault(struct forwarder *forwarder, const struct port *port)
{
    struct status_port *status = &forwarder->status->ports[port->index];
    size_t length = strnlen(port->fault.text, sizeof(status->down_reason) - 1);

    status->down_reason[length] = '\0';
    memcpy(status->down_reason, port->fault.text, length);
}

/* The reason comes before the loss of carrier, or spated would take the forwarder for dead. */
static void set_fault(struct forwarder *forwarder, struct port *port, const struct error *fault)
{
    if (strcmp(fault->text, port->fault.text) == 0)
        return;
    port->fault = *fault;
    publish_fault(forwarder, port);
    log_limited(&port->log_limit, clock_now(), LOG_LEVEL_ERROR, "%s: the port is down: %s",
                port->name, fault->text);
    set_carrier(forwarder, port, false);
}

static void clear_fault(struct forwarder *forwarder, struct port *port)
{
    if (!*port->fault.text)
        return;
    *port->fault.text = '\0';
    port->retry = (struct port_retry){0};
    log_limited(&port->log_limit, clock_now(), LOG_LEVEL_INFO, "%s: the port works again",
                port->name);
    interface_poll_carrier(forwarder, port);
    publish_fault(forwarder, port);
}

bool interfaces_open(struct forwarder *forwarder, struct ledger *ledger, struct error *error)
{
    usec_t deadline = clock_now() + BUSY_TIMEOUT;
    struct error faults[STATUS_MAX_PORTS];
    bool opened[STATUS_MAX_PORTS] = {0}, has_tap = false;

    for (unsigned i = 0; i < forwarder->port_count; i++) {
        struct port *port = &forwarder->ports[i];
        port->ledger = ledger_find(ledger, port->name);
        port->retry.busy_deadline = deadline;
        opened[i] = open_first(port, &faults[i]);
        port->retry.busy_deadline = 0;
        has_tap |= port->state.tap_fd >= 0;
    }
    for (unsigned i = 0; i < forwarder->port_count; i++) {
        if (!has_tap)
            return error_set(error, "%s: %s", forwarder->ports[i].name, faults[i].text);
        if (!opened[i])
            set_fault(forwarder, &forwarder->ports[i], &faults[i]);
    }
    return true;
}

void interface_open(struct forwarder *forwarder, struct port *port)
{
    struct error fault;

    port->retry.busy_deadline = clock_now() + BUSY_TIMEOUT;
    bool opened = open_first(port, &fault);
    port->retry.busy_deadline = 0;
    forwarder_publish(forwarder);
    if (!opened)
        set_fault(forwarder, port, &fault);
    interface_synchronize(forwarder, port);
}

static enum port_health check_health(struct port *port, struct error *error)
{
    return port->driver->check ? port->driver->check(port, error) : PORT_WORKS;
}

void interfaces_close(struct forwarder *forwarder)
{
    struct device_link link;
    struct error error;

    for (unsigned i = 0; i < forwarder->port_count; i++) {
        struct port *port = &forwarder->ports[i];
        if (!*port->name)
            continue;
        if (port->state.tap_fd >= 0) {
            close(port->state.tap_fd);
            link_get(port->state.tap_ifindex, NULL, &link);
        }
        /* The end of the process closes a blocked port, and harms nothing. */
        if (port->state.started && check_health(port, &error) != PORT_BLOCKED)
            port_stop(port);
        port_detach(port);
    }
}

void interface_close(struct forwarder *forwarder, struct port *port)
{
    int tap_fd = port->state.tap_fd, program = -1;
    bool was_started = port->state.started;
    struct device_link device = {0};
    struct error error;

    set_carrier(forwarder, port, false);
    port->state.started = false;
    forwarder_publish(forwarder);
    forwarder_await_punts(forwarder);
    port->state = (struct port_state){.tap_fd = -1};
    forwarder_publish(forwarder);
    if (tap_fd >= 0)
        close(tap_fd);
    /* Stopping AF_XDP clears the hook, even of a program that has taken the place of its own. */
    if (was_started && port->device.ifindex && link_get(port->device.ifindex, NULL, &device)) {
        port->device = device;
        program = check_health(port, &error) == PORT_BLOCKED ? hook_hold(&device) : -1;
    }
    if (was_started)
        port_stop(port);
    port_detach(port);
    hook_put_back(&device, program);
    /* DPDK clears the operator's flag. */
    if (device.promiscuous)
        link_set_promiscuous(device.ifindex, true);
}

static void stop(struct forwarder *forwarder, struct port *port)
{
    if (!port->state.started)
        return;
    port->state.started = false;
    forwarder_publish(forwarder);
    port_stop(port);
}

static bool start(struct forwarder *forwarder, struct port *port, uint32_t mtu, struct error *error)
{
    port->state.started = port_start(port, mtu, error);
    port->was_restarted = true;
    if (port->state.started)
        forwarder_publish(forwarder);
    return port->state.started;
}

static void take_down(struct forwarder *forwarder, struct port *port, const struct error *fault)
{
    set_fault(forwarder, port, fault);
    stop(forwarder, port);
}

/* An MTU that cannot be had is taken back, so that Linux never believes in it. */
static void change_mtu(struct forwarder *forwarder, struct port *port, uint32_t mtu)
{
    uint32_t before = port->state.mtu;
    struct error error;

    if ((port->driver->takes_mtu && !port->driver->takes_mtu(port, mtu, &error)) ||
        !port_set_mtu(port, mtu, &error)) {
        log_error("%s: %s", port->name, error.text);
        port_set_mtu(port, before, &error);
    } else if (port_uses_af_xdp(port)) {
        forwarder_publish(forwarder);
    } else {
        stop(forwarder, port);
        if (!start(forwarder, port, mtu, &error)) {
            log_error("%s: %s", port->name, error.text);
            if (!start(forwarder, port, before, &error))
                set_fault(forwarder, port, &error);
        }
        /* The next port may need the room of this one's old pool. */
        forwarder_reap_pools(forwarder);
    }
    log_info("%s: the MTU %s %u", port->name, port->state.mtu == mtu ? "is now" : "stays",
             port->state.mtu);
    /* Not its MAC address: one that came with this MTU has yet to be followed. */
    update_tap_mtu(port);
}

/* The TAP is made again if somebody deletes it. */
static bool find_tap(struct forwarder *forwarder, struct port *port, struct device_link *tap)
{
    struct error error;
    int old_fd = port->state.tap_fd;

    if (old_fd >= 0 && (link_get(port->state.tap_ifindex, NULL, tap) || errno != ENODEV))
        return tap->ifindex != 0;
    bool opened = open_tap(port, &error);
    if (!opened)
        set_fault(forwarder, port, &error);
    if (opened || old_fd >= 0)
        forwarder_publish(forwarder);
    if (old_fd >= 0)
        close(old_fd);
    return opened && link_get(port->state.tap_ifindex, NULL, tap);
}

/* A device that goes is awaited by name. False if Linux cannot be asked just now. */
static bool follow_device(struct forwarder *forwarder, struct port *port)
{
    struct device_link device;
    struct error error;

    if (!port->device.ifindex)
        return true;
    bool found = link_get(port->device.ifindex, NULL, &device);
    if (!found && errno != ENODEV)
        return false;
    if (found && device_is_held(port->device_hold)) {
        port->device = device;
        port_reconcile_device(port);
        return true;
    }
    error_format(&error, "the device %s has gone", port->device.name);
    take_down(forwarder, port, &error);
    port_detach(port);
    return true;
}

static bool check(struct forwarder *forwarder, struct port *port)
{
    struct error error;
    enum port_health health = check_health(port, &error);

    if (health == PORT_BROKEN)
        take_down(forwarder, port, &error);
    else if (health == PORT_BLOCKED)
        set_fault(forwarder, port, &error);
    return health == PORT_WORKS;
}

static struct port_conditions conditions_of(const struct port *port)
{
    struct device_link device = port->device;

    if (!port->is_attached && *port->device_name)
        link_get(0, port->device_name, &device);
    return (struct port_conditions){port->state.mtu, device.ifindex, device.up, device.xdp_program};
}

static bool reopen(struct forwarder *forwarder, struct port *port, struct error *error)
{
    if (!port->is_attached) {
        if (!port_attach(port, error))
            return false;
        if (port->device.ifindex)
            link_set_up(port->device.ifindex);
    }
    return start(forwarder, port, port->state.mtu, error);
}

/* At once when something has changed, and otherwise ever more seldom: a try that fails holds up
 * this thread, and raises events of its own. */
static void retry(struct forwarder *forwarder, struct port *port)
{
    struct port_retry *retry = &port->retry;
    struct port_conditions present = conditions_of(port);
    struct error error;

    if (memcmp(&present, &retry->tried, sizeof(present)) != 0)
        *retry = (struct port_retry){.tried = present};
    if (clock_now() >= retry->due && !reopen(forwarder, port, &error)) {
        set_fault(forwarder, port, &error);
        retry->pause = RTE_MIN(2 * retry->pause ?: FIRST_RETRY, LONGEST_RETRY);
        retry->due = clock_now() + retry->pause;
    }
    update_tap(port);
}

usec_t interface_next_retry(const struct port *port)
{
    return port->state.started || port->state.tap_fd < 0 ? NEVER : port->retry.due;
}

static void follow_tap(struct forwarder *forwarder, struct port *port)
{
    struct port_state *state = &port->state;
    const struct device_link *tap = &port->tap;
    bool has_changed = !is_same_mac(&tap->mac, &state->mac) || tap->up != state->enabled;

    if (port->was_restarted && !tap->up && port->driver->set_enabled)
        port->driver->set_enabled(port, false);
    port->was_restarted = false;
    state->mac = tap->mac;
    port->takes_any_address = tap->takes_any_address;
    if (port->driver->follow_addresses)
        port->driver->follow_addresses(port);
    if (!has_changed)
        return;
    if (tap->up != state->enabled && port->driver->set_enabled)
        port->driver->set_enabled(port, tap->up);
    state->enabled = tap->up;
    forwarder_publish(forwarder);
}

void interface_poll_carrier(struct forwarder *forwarder, struct port *port)
{
    struct port_state *state = &port->state;
    bool works = state->started && !*port->fault.text;

    if (port->device.ifindex)
        set_carrier(forwarder, port, works && port->device.carrier);
    else
        set_carrier(forwarder, port, works && ethdev_has_carrier(port, &state->speed));
}

/* What the operator sets on a port that is down is what the next try uses. */
static void note_operator_changes(struct port *port, const struct device_link *tap,
                                  const struct device_link *old_device)
{
    if (tap->mtu != port->tap.mtu)
        port->state.mtu = tap->mtu;
    else if (port->device.ifindex && port->device.mtu != old_device->mtu)
        port->state.mtu = port->device.mtu;
    if (!is_same_mac(&tap->mac, &port->tap.mac))
        port->state.mac = tap->mac;
}

static void follow_mtu(struct forwarder *forwarder, struct port *port)
{
    if (port->tap.mtu != port->state.mtu)
        change_mtu(forwarder, port, port->tap.mtu);
    else if (port->device.ifindex && port->device.mtu != port->state.mtu)
        change_mtu(forwarder, port, port->device.mtu);
}

void interface_synchronize(struct forwarder *forwarder, struct port *port)
{
    struct device_link old_device = port->device, tap;

    if (!follow_device(forwarder, port) || !find_tap(forwarder, port, &tap))
        return;
    bool works = port->state.started && check(forwarder, port);
    if (!port->state.started)
        note_operator_changes(port, &tap, &old_device);
    port->tap = tap;
    if (works) {
        follow_mtu(forwarder, port);
    } else if (port->state.started) {
        return;
    } else {
        retry(forwarder, port);
    }
    if (port->state.started) {
        follow_tap(forwarder, port);
        clear_fault(forwarder, port);
    }
    interface_poll_carrier(forwarder, port);
}
