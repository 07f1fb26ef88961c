/* The ports that spate-fwd could not open, or that have lost their names. */
#include <net/if.h>
#include <string.h>

#include "control/tools/diagnose/doctor/doctor.h"
#include "shared/base/text.h"
#include "shared/status/status.h"

static void check_name(struct doctor *doctor, const struct status_port *port)
{
    char present[IF_NAMESIZE], printable[4 * IF_NAMESIZE];
    if (!if_indextoname(port->ifindex, present) || strcmp(present, port->name) == 0)
        return;
    text_printable(printable, sizeof(printable), present, strlen(present));
    doctor_prescribe(doctor_report(doctor, "ports", SEVERITY_PROBLEM,
                                   "%s has been renamed to %s, so its configuration does not apply",
                                   port->name, printable),
                     "ip link set dev %s name %s", doctor_quote(present).text,
                     doctor_quote(port->name).text);
}

void doctor_check_running_ports(struct doctor *doctor, const char *run_directory)
{
    struct status status;
    struct error error;
    if (!status_read(run_directory, &status, &error))
        return;
    for (unsigned i = 0; i < status.port_count; i++) {
        const struct status_port *port = &status.ports[i];
        char reason[4 * sizeof(port->down_reason)];
        text_printable(reason, sizeof(reason), port->down_reason, strlen(port->down_reason));
        if (!config_find_interface(doctor->config, port->name))
            continue;
        check_name(doctor, port);
        if (*reason)
            doctor_report(doctor, "ports", SEVERITY_PROBLEM, "%s is down: %s", port->name, reason);
    }
}
