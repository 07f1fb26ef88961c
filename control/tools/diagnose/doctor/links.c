/* The Linux devices that the configuration names: that they exist, and offloads on virtual links.
 */
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/linux/xdp/device.h"
#include "control/tools/diagnose/doctor/doctor.h"
#include "control/tools/diagnose/doctor/peer.h"
#include "shared/base/memory.h"

enum link_use {
    USED_BY_LINUX,
    USED_BY_XDP,
    USED_BY_AF_XDP,
    USED_BY_AF_PACKET
};

struct checked_link {
    const char *name;
    unsigned ifindex;
    enum link_use use;
    int socket;
    struct device_features features;
};

static void prescribe_for_peer(json_t *finding, const struct veth_peer *peer, const char *setting,
                               const char *then)
{
    char *command = peer->namespace[0] ? xasprintf("ip netns exec %s ethtool -K %s",
                                                   doctor_quote(peer->namespace).text,
                                                   doctor_quote(peer->name).text)
                                       : xasprintf("ethtool -K %s", doctor_quote(peer->name).text);
    if (then)
        doctor_prescribe(finding, "%s %s && %s %s", command, setting, command, then);
    else
        doctor_prescribe(finding, "%s %s", command, setting);
    free(command);
}

static void check_peer(struct doctor *doctor, const struct checked_link *link,
                       const struct veth_peer *peer)
{
    bool native =
        link->use == USED_BY_XDP && doctor->config->dataplane.xdp_mode != CONFIG_XDP_GENERIC;
    bool sees_tags = link->use == USED_BY_AF_PACKET || (native && link->features.shows_vlan_tag);

    if (device_has_offload(peer->socket, peer->name, OFFLOAD_TX_CHECKSUM))
        prescribe_for_peer(doctor_report(doctor, "offloads", SEVERITY_PROBLEM,
                                         "the far end of %s leaves checksums unfinished: ping will "
                                         "work, and TCP will hang",
                                         link->name),
                           peer, "tx off", NULL);
    /* A veth learns of its peer's GRO only if the peer is up when GRO is turned on. */
    bool takes_redirects =
        link->features.known
            ? link->features.takes_redirects
            : peer->has_program || device_has_offload(peer->socket, peer->name, OFFLOAD_GRO);
    if (native && !takes_redirects)
        prescribe_for_peer(doctor_report(doctor, "offloads",
                                         link->features.known ? SEVERITY_WARNING : SEVERITY_PROBLEM,
                                         "the far end of %s takes no XDP frames: packets for it %s",
                                         link->name,
                                         link->features.known ? "go through Linux" : "are lost"),
                           peer, "gro off", "gro on");
    if (!sees_tags && device_has_offload(peer->socket, peer->name, OFFLOAD_TX_VLAN))
        prescribe_for_peer(doctor_report(doctor, "offloads", SEVERITY_WARNING,
                                         "the far end of %s may send VLAN tags where XDP cannot "
                                         "see them",
                                         link->name),
                           peer, "txvlan off", NULL);
}

static void check_veth(struct doctor *doctor, const struct checked_link *link)
{
    struct veth_peer peer;
    if (!veth_peer_find(link->ifindex, &peer)) {
        doctor_prescribe(doctor_report(doctor, "offloads", SEVERITY_WARNING,
                                       "the far end of %s is in a namespace that cannot be "
                                       "entered, so its offloads are unknown",
                                       link->name),
                         "ethtool -K PEER tx off txvlan off gro on # in that namespace");
        return;
    }
    size_t earlier_findings = json_array_size(doctor->findings);
    check_peer(doctor, link, &peer);
    if (json_array_size(doctor->findings) == earlier_findings)
        doctor_report(doctor, "offloads", SEVERITY_OK, "the far end of %s sends whole frames",
                      link->name);
    close(peer.socket);
}

static void check_link(struct doctor *doctor, struct checked_link *link)
{
    bool is_port = link->use == USED_BY_AF_XDP || link->use == USED_BY_AF_PACKET;
    link->ifindex = if_nametoindex(link->name);
    if (!link->ifindex) {
        doctor_prescribe(doctor_report(doctor, "devices",
                                       is_port ? SEVERITY_PROBLEM : SEVERITY_WARNING,
                                       "there is no device %s", link->name),
                         "ip -brief link # and correct the name");
        return;
    }
    if (link->use == USED_BY_LINUX || strcmp(link->name, "lo") == 0)
        return;
    link->features = device_features(link->ifindex);
    if (is_port) {
        json_t *finding = doctor_report(doctor, "devices", SEVERITY_OK, "%s exists", link->name);
        doctor_guard_default_route(doctor, finding, link->name);
    }
    if (device_is_veth(link->socket, link->name))
        check_veth(doctor, link);
}

void doctor_check_links(struct doctor *doctor)
{
    const struct config *config = doctor->config;
    int any_socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    for (size_t i = 0; i < config->interface_count; i++) {
        const struct config_port *port = &config->interfaces[i].port;
        struct checked_link link = {.name = port->device, .socket = any_socket};
        if (port->kind == CONFIG_PORT_NONE) {
            link.name = config->interfaces[i].name;
            link.use = config->dataplane.engine == CONFIG_ENGINE_XDP ? USED_BY_XDP : USED_BY_LINUX;
        } else if (port->kind == CONFIG_PORT_AF_XDP) {
            link.use = USED_BY_AF_XDP;
        } else if (port->kind == CONFIG_PORT_AF_PACKET) {
            link.use = USED_BY_AF_PACKET;
        } else {
            continue;
        }
        check_link(doctor, &link);
    }
    if (any_socket >= 0)
        close(any_socket);
}
