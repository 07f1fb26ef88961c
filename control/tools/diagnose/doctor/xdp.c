/* What engine xdp makes of each interface, by the plan that spated follows. */
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/linux/xdp/attachment.h"
#include "control/linux/xdp/lessons.h"
#include "control/tools/diagnose/doctor/doctor.h"

#define PLACEHOLDER "DEVICE"

static void prescribe(json_t *finding, const char *cure, const char *name)
{
    const char *place = strstr(cure, PLACEHOLDER);
    if (place)
        doctor_prescribe(finding, "%.*s%s%s", (int)(place - cure), cure, doctor_quote(name).text,
                         place + strlen(PLACEHOLDER));
    else if (cure[0])
        doctor_prescribe(finding, "%s", cure);
}

static json_t *report_mode(struct doctor *doctor, const struct device_facts *facts,
                           const struct xdp_plan *plan)
{
    const char *name = facts->name, *reason = plan->receiving.reason.text;
    uint32_t largest = plan->mode == XDP_MODE_NATIVE ? xdp_largest_native_mtu(facts) : 0;
    if (plan->mode == XDP_MODE_NONE)
        return doctor_report(doctor, "xdp", SEVERITY_WARNING,
                             "Linux forwards what arrives on %s: %s", name, reason);
    if (reason[0])
        return doctor_report(doctor, "xdp", SEVERITY_WARNING,
                             "%s gets generic mode, which is slower: %s", name, reason);
    if (largest)
        return doctor_report(doctor, "xdp", SEVERITY_OK,
                             "%s can run the XDP program, in native mode up to an MTU of %u; %s "
                             "refuses or mishandles a larger one under the program, so set any "
                             "with an mtu line, not with ip link",
                             name, largest, facts->driver);
    return doctor_report(doctor, "xdp", SEVERITY_OK, "%s can run the XDP program", name);
}

static void check_interface(struct doctor *doctor, const struct config_interface *interface,
                            const struct lesson_book *book, int any_socket)
{
    unsigned ifindex = if_nametoindex(interface->name);
    struct device_facts facts;
    if (!ifindex || !device_read_facts(any_socket, ifindex, &facts))
        return;
    struct attachment found = attachment_find(ifindex);
    if (found.mode != XDP_MODE_NONE && !found.ours && found.program_name[0]) {
        doctor_prescribe(doctor_report(doctor, "xdp", SEVERITY_WARNING,
                                       "%s has another XDP program (%s, id %u), so Linux forwards "
                                       "what arrives there",
                                       facts.name, found.program_name, found.program_id),
                         "ip link set dev %s %s off", doctor_quote(facts.name).text,
                         found.mode == XDP_MODE_NATIVE ? "xdpdrv" : "xdpgeneric");
        return;
    }
    facts.mtu = interface->mtu ? interface->mtu : facts.mtu;
    struct lesson_record record = lesson_book_find(book, ifindex);
    lessons_follow(&record, &(struct suspicion){0}, &facts);
    /* Most NICs send XDP frames only once they have a program. A veth's far end is checked apart.
     */
    facts.features.takes_redirects |= found.mode != XDP_MODE_NATIVE || !strcmp(facts.kind, "veth");
    struct xdp_plan plan = xdp_plan(&facts, &record.lessons, doctor->config->dataplane.xdp_mode);
    prescribe(report_mode(doctor, &facts, &plan), plan.receiving.cure, facts.name);
    if (plan.sending.reason.text[0])
        prescribe(doctor_report(doctor, "xdp", SEVERITY_WARNING, "%s: %s", facts.name,
                                plan.sending.reason.text),
                  plan.sending.cure, facts.name);
}

void doctor_check_xdp(struct doctor *doctor, const char *run_directory)
{
    const struct config *config = doctor->config;
    if (config->dataplane.engine != CONFIG_ENGINE_XDP)
        return;
    struct lesson_book book;
    lesson_book_load(&book, run_directory);
    if (book.blindness.text[0])
        doctor_prescribe(doctor_report(doctor, "xdp", SEVERITY_WARNING,
                                       "%s, so a failed redirect counts as forwarded and causes "
                                       "no fallback",
                                       book.blindness.text),
                         "use a kernel with CONFIG_BPF_EVENTS, and let spated use bpf() to trace");
    int any_socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    for (size_t i = 0; i < config->interface_count; i++) {
        const struct config_interface *interface = &config->interfaces[i];
        if (interface->port.kind == CONFIG_PORT_NONE && strcmp(interface->name, "lo") != 0)
            check_interface(doctor, interface, &book, any_socket);
    }
    if (any_socket >= 0)
        close(any_socket);
    lesson_book_free(&book);
}
