/* The ports that spate-fwd could not open. */
#include <string.h>

#include "control/diagnose/doctor/doctor.h"
#include "shared/base/text.h"
#include "shared/status/status.h"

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
        if (*reason && config_find_interface(doctor->config, port->name))
            doctor_report(doctor, "ports", SEVERITY_PROBLEM, "%s is down: %s", port->name, reason);
    }
}
