#include "control/daemon/health.h"

#include "control/daemon/schedule.h"
#include "shared/base/service.h"
#include "shared/device/link.h"

/* Long enough that a busy host does not pass for a stuck forwarder. */
#define FORWARDER_PATIENCE (10 * STATUS_HEARTBEAT)

static void set_forwarder(struct daemon *daemon, enum forwarder_health health)
{
    if (health == daemon->forwarder)
        return;
    daemon->forwarder = health;
    if (health == FORWARDER_RUNNING)
        log_info("spate-fwd is running.");
    else
        log_warning("spate-fwd is %s: neighbours are asked to route around this router.",
                    health == FORWARDER_STUCK ? "stuck" : "not running");
    core_set_overload(daemon->core, OVERLOAD_FORWARDER, health != FORWARDER_RUNNING, clock_now());
    daemon_wake_core(daemon);
}

/* A port that a reload has changed may be back before its loss is heard of. Its reason goes only
 * after its carrier has come, so one of the two is found. */
static bool is_down_for_a_reason(const struct daemon *daemon, const char *name)
{
    struct status status;
    struct device_link tap;
    struct error ignored;
    if (!status_read(daemon->run_dir, &status, &ignored))
        return false;
    const struct status_port *port = status_find_port(&status, name);
    return port && (port->down_reason[0] ||
                    (status.has_changed_ports && link_get(0, name, &tap) && tap.carrier));
}

bool health_blame_forwarder(struct daemon *daemon, const char *port)
{
    if (is_down_for_a_reason(daemon, port))
        return false;
    daemon->forwarder_doubted = clock_now();
    set_forwarder(daemon, FORWARDER_ABSENT);
    return true;
}

/* A dying process closes its TAPs before it lets go of its lock, and its last heartbeats are still
 * fresh. So once it has been doubted, only later ones count. */
static void check_forwarder(struct daemon *daemon)
{
    usec_t patience = earlier(FORWARDER_PATIENCE, clock_now() - daemon->forwarder_doubted);
    enum forwarder_health health = status_health(daemon->run_dir, patience);
    if (health != FORWARDER_STUCK || patience == FORWARDER_PATIENCE)
        set_forwarder(daemon, health);
}

void health_check(struct daemon *daemon)
{
    usec_t interval = service_alive_interval();
    if (interval)
        service_alive();
    if (daemon->config->dataplane.engine == CONFIG_ENGINE_DPDK) {
        check_forwarder(daemon);
        interval = STATUS_HEARTBEAT;
    }
    timer_set(daemon->health_timer, interval ? clock_now() + interval : NEVER);
}
