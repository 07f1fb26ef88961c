/* What in Linux keeps traffic off the fast path. */
#include <string.h>
#include <unistd.h>

#include "control/linux/survey/survey.h"
#include "control/tools/diagnose/doctor/doctor.h"
#include "shared/base/memory.h"

#define CHECK "fast path"

static struct surveyed_port port_named(const char *name)
{
    struct surveyed_port port = {.ifindex = if_nametoindex(name)};
    memcpy(port.name, name, strnlen(name, IF_NAMESIZE - 1));
    return port;
}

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
        ports[count++] = port_named(interface->name);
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

static const struct cause *filter_of_device_alone(const struct surveyed_port *device,
                                                  const struct surveyed_port *tap,
                                                  const struct surveyed_port *stranger)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
            const struct cause *cause = &device->causes[family][direction];
            if ((cause->kind == CAUSE_NFTABLES || cause->kind == CAUSE_IPTABLES ||
                 cause->kind == CAUSE_TC) &&
                strcmp(cause->text, tap->causes[family][direction].text) != 0 &&
                strcmp(cause->text, stranger->causes[family][direction].text) != 0)
                return cause;
        }
    }
    return NULL;
}

/* Rules from before the move to DPDK still name the device. One that also takes an interface that
 * cannot exist is for all but some, and not for this one. */
static void check_devices_beneath(struct doctor *doctor)
{
    const struct config *config = doctor->config;
    struct surveyed_port *ports = xcalloc(2 * config->interface_count + 1, sizeof *ports);
    size_t count = 0;
    ports[count++] = port_named("/");
    for (size_t i = 0; i < config->interface_count && count + 2 <= SURVEY_MAX_PORTS; i++) {
        const struct config_port *port = &config->interfaces[i].port;
        if (!config_port_has_linux_device(port))
            continue;
        ports[count++] = port_named(port->device);
        ports[count++] = port_named(config->interfaces[i].name);
    }
    struct survey *survey = survey_create(false);
    survey_set_ports(survey, ports, count);
    const struct surveyed_port *found = survey_read(survey, ALL_SOURCES)->ports;
    for (size_t i = 1; i < count; i += 2) {
        const struct cause *cause = filter_of_device_alone(&found[i], &found[i + 1], &found[0]);
        if (cause)
            doctor_report(doctor, CHECK, SEVERITY_WARNING,
                          "%s applies to %s, which DPDK takes; to have effect it must apply to %s",
                          cause->text, found[i].name, found[i + 1].name);
    }
    survey_destroy(survey);
    free(ports);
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
        if (cause_row_sentence(rows, i))
            prescribe(
                doctor_report(doctor, CHECK, SEVERITY_WARNING, "%s", cause_row_sentence(rows, i)),
                json_array_get(rows, i));
    }
    if (!json_array_size(rows))
        doctor_report(doctor, CHECK, SEVERITY_OK,
                      "no firewall, shaper or sysctl keeps a port off the fast path");
    json_decref(rows);
    if (doctor->config->dataplane.engine == CONFIG_ENGINE_DPDK && geteuid() == 0)
        check_devices_beneath(doctor);
}
