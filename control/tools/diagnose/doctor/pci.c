/* NICs that DPDK is to drive: the IOMMU, the driver each is bound to, and where it sits. */
#include <string.h>

#include "control/tools/card/choice.h"
#include "control/tools/card/usage.h"
#include "control/tools/diagnose/doctor/doctor.h"
#include "shared/base/safe_json.h"

static const struct usage *usage_of(struct doctor *doctor)
{
    if (!doctor->usage)
        doctor->usage = usage_survey();
    return doctor->usage;
}

void doctor_guard_default_route(struct doctor *doctor, json_t *finding, const char *device)
{
    if (usage_has_default_route(usage_of(doctor), device))
        json_object_set_new(
            finding, "caution",
            safe_json_sentence("%s carries this host's default route: taking it from "
                               "Linux may cut off your own session",
                               device));
}

static void guard_card(struct doctor *doctor, json_t *finding, const struct card *card)
{
    json_t *uses = usage_of_card(usage_of(doctor), card);
    if (json_array_size(uses))
        json_object_set_new(
            finding, "caution",
            safe_json_sentence("%s is in use (%s): taking it from Linux needs --force, and may cut "
                               "off your own session",
                               card->address, json_string_value(json_array_get(uses, 0))));
    json_decref(uses);
}

static bool is_blocker(const struct card *card, const char *member)
{
    return strcmp(basename(member), card->address) != 0 &&
           driver_blocks_group(sysfs_link("%s/driver", member).text);
}

/* The card, and the cards of its IOMMU group that must go with it. */
static void prescribe_binding(struct doctor *doctor, json_t *finding, const struct card *card)
{
    bool shared = card_bifurcated(card);
    struct error why;
    guard_card(doctor, finding, card);
    if (!shared && !card_suits_driver(card, "vfio-pci", &why)) {
        doctor_prescribe(finding, "# %s", why.text);
        return;
    }
    struct host_text others = {""};
    glob_t members = card_glob(card, "iommu_group/devices/*");
    for (size_t i = 0; !shared && i < members.gl_pathc; i++) {
        struct card other;
        if (!is_blocker(card, members.gl_pathv[i]) ||
            !card_read(&other, doctor->root, basename(members.gl_pathv[i])) || !other.is_network)
            continue;
        doctor_append(&others, " %s", other.address);
        guard_card(doctor, finding, &other);
    }
    globfree(&members);
    bool unguarded = !shared && card->iommu_group < 0 && !vfio_no_iommu_is_on(doctor->root);
    doctor_prescribe(finding, "spate card bind %s%s%s", unguarded ? "--no-iommu " : "",
                     card->address, others.text);
}

static void check_driver(struct doctor *doctor, const struct card *card)
{
    const char *address = card->address, *driver = card->driver.text;
    struct error why;
    if (card->binding == PCI_UNBOUND || card->binding == PCI_KERNEL) {
        prescribe_binding(doctor,
                          doctor_report(doctor, "driver", SEVERITY_PROBLEM,
                                        "%s is bound to %s, so DPDK cannot use it", address,
                                        *driver ? driver : "no driver"),
                          card);
    } else if (card->binding != PCI_BIFURCATED && !card_suits_driver(card, driver, &why)) {
        /* If only its interrupts are amiss, some of DPDK's drivers make do with polling. */
        struct error other;
        bool may_work = card->binding == PCI_UIO && card_suits_driver(card, "igb_uio", &other);
        prescribe_binding(doctor,
                          doctor_report(doctor, "driver",
                                        may_work ? SEVERITY_WARNING : SEVERITY_PROBLEM,
                                        "%s is bound to %s, but %s", address, driver, why.text),
                          card);
    } else if (card->binding == PCI_BIFURCATED && !card_has(card, "infiniband_verbs")) {
        doctor_prescribe(doctor_report(doctor, "driver", SEVERITY_PROBLEM,
                                       "%s has no verbs device, through which DPDK would use it",
                                       address),
                         "modprobe -a ib_uverbs %s", card_bifurcated(card)->verbs_module);
    } else {
        json_t *finding =
            doctor_report(doctor, "driver", SEVERITY_OK, "%s is bound to %s", address, driver);
        glob_t interfaces = card_interfaces(card);
        for (size_t i = 0; i < interfaces.gl_pathc; i++)
            doctor_guard_default_route(doctor, finding, basename(interfaces.gl_pathv[i]));
        globfree(&interfaces);
    }
}

/* VFIO gives a process a whole IOMMU group or nothing. */
static void check_group(struct doctor *doctor, const struct card *card)
{
    struct host_text blockers = {""};
    bool all_can_be_bound = true;
    glob_t members = card_glob(card, "iommu_group/devices/*");
    for (size_t i = 0; i < members.gl_pathc; i++) {
        const char *member = members.gl_pathv[i];
        struct card other;
        if (!is_blocker(card, member))
            continue;
        doctor_append(&blockers, "%s%s (%s)", *blockers.text ? ", " : "", basename(member),
                      sysfs_link("%s/driver", member).text);
        all_can_be_bound &= card_read(&other, doctor->root, basename(member)) && other.is_network &&
                            !card_bifurcated(&other);
    }
    globfree(&members);
    if (!*blockers.text) {
        doctor_report(doctor, "iommu", SEVERITY_OK, "%s is in IOMMU group %d", card->address,
                      card->iommu_group);
        return;
    }
    json_t *finding = doctor_report(doctor, "iommu", SEVERITY_PROBLEM,
                                    "IOMMU group %d is not viable: %s shares it with %s",
                                    card->iommu_group, card->address, blockers.text);
    if (all_can_be_bound)
        prescribe_binding(doctor, finding, card);
    else
        doctor_prescribe(finding, "# move the card to a slot with a group of its own, turn on ACS "
                                  "in the firmware, or unbind those devices if the host can spare "
                                  "them");
}

static void check_iommu(struct doctor *doctor, const struct card *card)
{
    if (card_bifurcated(card))
        return;
    if (card->iommu_group >= 0 && card->binding != PCI_UIO) {
        check_group(doctor, card);
        return;
    }
    json_t *finding =
        doctor_report(doctor, "iommu", SEVERITY_WARNING,
                      "no IOMMU guards %s: it can write anywhere in memory", card->address);
    if (card->iommu_group >= 0 && card->vendor == VENDOR_VIRTIO)
        doctor_prescribe(finding,
                         "# give it iommu_platform=on in the hypervisor, and then bind it again");
    else if (card->iommu_group >= 0)
        doctor_prescribe(finding, "spate card release %s && spate card bind %s", card->address,
                         card->address);
    else
        doctor_prescribe(
            finding, "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX intel_iommu=on iommu=pt\"' > "
                     "/etc/default/grub.d/spate-iommu.cfg && update-grub && reboot");
}

void doctor_check_pci_ports(struct doctor *doctor)
{
    for (size_t i = 0; i < doctor->config->interface_count; i++) {
        const struct config_interface *interface = &doctor->config->interfaces[i];
        struct card card;
        if (interface->port.kind != CONFIG_PORT_PCI)
            continue;
        if (!card_read(&card, doctor->root, interface->port.device)) {
            doctor_prescribe(doctor_report(doctor, "driver", SEVERITY_PROBLEM,
                                           "there is no PCI device %s for interface %s",
                                           interface->port.device, interface->name),
                             "spate card list # and correct the port line");
            continue;
        }
        check_driver(doctor, &card);
        check_iommu(doctor, &card);
        doctor_check_node(doctor, &card);
    }
}
