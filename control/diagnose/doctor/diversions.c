/* What in Linux keeps traffic off the fast path. */
#include <string.h>
#include <unistd.h>

#include "control/diagnose/doctor/doctor.h"
#include "control/survey/survey.h"
#include "shared/base/memory.h"

#define CHECK "fast path"

/* Under DPDK a port's TAP may not exist yet; rules can name it all the same. */
static json_t *survey_this_host(const struct config *config)
{
    struct surveyed_port *ports = xcalloc(config->interface_count + 1, sizeof *ports);
    bool xdp = config->dataplane.engine == CONFIG_ENGINE_XDP;
    size_t count = 0;
    for (size_t i = 0; i < config->interface_count && count < SURVEY_MAX_PORTS; i++) {
        const struct config_interface *interface = &config->interfaces[i];
        if (xdp ? !strcmp(interface->name, "lo") : interface->port.kind == CONFIG_PORT_NONE)
            continue;
        ports[count].ifindex = if_nametoindex(interface->name);
        memcpy(ports[count++].name, interface->name, strnlen(interface->name, IF_NAMESIZE - 1));
    }
    struct survey *survey = survey_create(xdp);
    survey_set_ports(survey, ports, count);
    const struct findings *findings = survey_read(survey, ALL_SOURCES);
    json_t *rows = json_array();
    for (size_t i = 0; i < findings->count; i++)
        cause_rows(&findings->ports[i], config->dataplane.bypass_linux_filters, rows);
    survey_destroy(survey);
    free(ports);
    return rows;
}

static void prescribe(json_t *finding, const json_t *row)
{
    const char *kind = json_string_value(json_object_get(row, "kind"));
    const char *interface = json_string_value(json_object_get(row, "interface"));
    if (!json_is_true(json_object_get(row, "active"))) {
        doctor_prescribe(finding, "# remove bypass-linux-filters, if it is meant to apply");
    } else if (!strcmp(kind, "rp_filter")) {
        char *setting = xasprintf("net/ipv4/conf/%s/rp_filter=0", interface);
        doctor_prescribe(finding,
                         "sysctl -w net/ipv4/conf/all/rp_filter=0 "
                         "net/ipv4/conf/default/rp_filter=0 %s",
                         doctor_quote(setting).text);
        json_object_set_new(finding, "caution", json_string("sources are then not checked"));
        free(setting);
    } else if (!strcmp(kind, "conntrack")) {
        doctor_prescribe(finding, "conntrack -D --src-nat; conntrack -D --dst-nat");
        json_object_set_new(finding, "caution", json_string("this breaks those flows"));
    }
}

void doctor_check_diversions(struct doctor *doctor, json_t *running)
{
    if (doctor->config->dataplane.engine == CONFIG_ENGINE_KERNEL)
        return;
    if (!running && geteuid() != 0) {
        doctor_report(doctor, CHECK, SEVERITY_WARNING,
                      "only root can see whether a firewall keeps traffic off the fast path");
        return;
    }
    json_t *rows = running ? json_incref(running) : survey_this_host(doctor->config);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        if (cause_row_news(rows, i))
            prescribe(doctor_report(doctor, CHECK, SEVERITY_WARNING, "%s", cause_row_news(rows, i)),
                      json_array_get(rows, i));
    }
    if (!json_array_size(rows))
        doctor_report(doctor, CHECK, SEVERITY_OK, "nothing in Linux acts on transit traffic");
    json_decref(rows);
}
