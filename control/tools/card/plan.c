#include "control/tools/card/plan.h"

#include "control/tools/card/binding.h"
#include "control/tools/card/choice.h"
#include "control/tools/card/holder.h"
#include "control/tools/card/usage.h"
#include "shared/base/memory.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static const struct move *find_move(const struct plan *plan, const char *address)
{
    for (size_t i = 0; i < plan->count; i++) {
        if (strcmp(plan->moves[i].card.address, address) == 0)
            return &plan->moves[i];
    }
    return NULL;
}

void plan_add(struct plan *plan, const struct card *card)
{
    if (find_move(plan, card->address))
        return;
    struct move move = {.card = *card, .override = card_line(card, "driver_override"), .claim = -1};
    if (strcmp(move.override.text, "(null)") == 0)
        move.override.text[0] = '\0';
    APPEND(plan->moves, plan->count, plan->capacity, move);
}

void plan_free(struct plan *plan)
{
    for (size_t i = 0; i < plan->count; i++) {
        if (plan->moves[i].claim >= 0)
            close(plan->moves[i].claim);
    }
    free(plan->moves);
}

/* The parameter is there once vfio is loaded, if the kernel was built with it. A dry run loads
 * nothing, and so may have to assume that. */
static bool kernel_has_no_iommu_mode(const struct plan *plan)
{
    if (access("/sys/module/vfio", F_OK) != 0 && (plan->dry_run || !load_module("vfio")))
        return plan->dry_run;
    return access(VFIO_NO_IOMMU, F_OK) == 0;
}

static bool choose_without_iommu(struct plan *plan, struct move *move, struct error *error)
{
    if (vfio_no_iommu_is_on(""))
        return true;
    if (!plan->no_iommu)
        return error_set(error,
                         "no IOMMU guards %s; turn one on, or add --no-iommu to let the card write "
                         "anywhere in memory",
                         move->card.address);
    if (kernel_has_no_iommu_mode(plan)) {
        plan->turns_on_no_iommu = true;
        return true;
    }
    struct error why = {"vfio-pci was asked for"};
    move->driver = "uio_pci_generic";
    if (!plan->driver && card_suits_driver(&move->card, move->driver, &why))
        return true;
    return error_set(error,
                     "this kernel's VFIO has no no-IOMMU mode, and %s cannot use %s: %s; turn on "
                     "an IOMMU, or try --driver igb_uio",
                     move->card.address, move->driver, why.text);
}

static bool choose_driver(struct plan *plan, struct move *move, struct error *error)
{
    const struct card *card = &move->card;
    const struct bifurcated *bifurcated = card_bifurcated(card);
    struct error why;
    if (bifurcated) {
        move->driver = bifurcated->driver;
        return true;
    }
    bool stays = card->binding == PCI_UIO && card_suits_driver(card, card->driver.text, &why);
    move->driver = plan->driver ?: stays ? card->driver.text : "vfio-pci";
    if (!card_suits_driver(card, move->driver, &why))
        return error_set(error, "%s cannot use %s: %s", card->address, move->driver, why.text);
    if (pci_binding_of(move->driver) == PCI_VFIO && card->binding != PCI_VFIO &&
        card->iommu_group < 0)
        return choose_without_iommu(plan, move, error);
    return true;
}

/* VFIO gives a process a whole IOMMU group or nothing. */
static bool check_group(const struct plan *plan, const struct card *card, struct error *error)
{
    glob_t members = card_glob(card, "iommu_group/devices/*");
    struct error blockers = {""};
    for (size_t i = 0; i < members.gl_pathc; i++) {
        const char *name = basename(members.gl_pathv[i]);
        struct sysfs_text present = sysfs_link("%s/driver", members.gl_pathv[i]);
        const struct move *move = find_move(plan, name);
        const char *driver = move ? move->driver : present.text;
        struct error earlier = blockers;
        if (driver_blocks_group(driver))
            error_format(&blockers, "%s%s%s (%s)", earlier.text, *earlier.text ? ", " : "", name,
                         driver);
    }
    globfree(&members);
    if (!*blockers.text)
        return true;
    return error_set(error,
                     "VFIO takes all of IOMMU group %d or none, and %s shares it with %s; bind the "
                     "group's cards together, or move this one to another slot",
                     card->iommu_group, card->address, blockers.text);
}

static bool refuse_held(const struct card *card, const char *holder, struct error *error)
{
    return error_set(error, "%s is held by %s, which must let go of it first", card->address,
                     holder);
}

static bool check_nobody_holds(const struct plan *plan, struct move *move, struct error *error)
{
    const struct card *card = &move->card;
    for (const struct move *other = plan->moves; other < move; other++) {
        if (other->claim >= 0 && card->iommu_group >= 0 &&
            other->card.iommu_group == card->iommu_group)
            return true;
    }
    struct error holder;
    if (card_find_holder(card, &holder))
        return refuse_held(card, holder.text, error);
    if (!plan->dry_run && (move->claim = card_claim_group(card)) < 0 && errno == EBUSY)
        return refuse_held(card, "a process that cannot be seen from here", error);
    return true;
}

/* They go with their physical function's driver. */
static bool check_nobody_holds_vfs(const struct card *card, struct error *error)
{
    for (unsigned i = 0; i < card->vfs; i++) {
        struct card vf;
        struct error holder;
        struct sysfs_text address = sysfs_link(PCI_DEVICES "/%s/virtfn%u", card->address, i);
        if (card_read(&vf, "", address.text) && card_find_holder(&vf, &holder))
            return refuse_held(&vf, holder.text, error);
    }
    return true;
}

static bool check_unused(const struct usage *usage, const struct card *card, struct error *error)
{
    json_t *uses = usage_of_card(usage, card);
    size_t count = json_array_size(uses);
    if (count)
        error_format(error, "%s is in use: %s%s%s%s; add --force to take it from Linux anyway",
                     card->address, json_string_value(json_array_get(uses, 0)),
                     count > 1 ? ", and " : "",
                     count > 1 ? json_string_value(json_array_get(uses, 1)) : "",
                     count > 2 ? ", and \"spate card list\" shows more" : "");
    json_decref(uses);
    return count == 0;
}

static bool check_linux_can_spare(const struct plan *plan, struct error *error)
{
    struct usage *usage = NULL;
    bool can = true;
    for (size_t i = 0; can && i < plan->count; i++) {
        if (!plan->moves[i].needed)
            continue;
        usage = usage ?: usage_survey();
        can = check_unused(usage, &plan->moves[i].card, error);
    }
    usage_free(usage);
    return can;
}

static bool check_holders(struct plan *plan, struct error *error)
{
    for (struct move *move = plan->moves; move < plan->moves + plan->count; move++) {
        if (move->needed &&
            !(check_nobody_holds(plan, move, error) && check_nobody_holds_vfs(&move->card, error)))
            return false;
    }
    return true;
}

bool plan_binding(struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->count; i++) {
        struct move *move = &plan->moves[i];
        if (!choose_driver(plan, move, error))
            return false;
        move->needed = strcmp(move->driver, move->card.driver.text) != 0;
    }
    if (!plan->force && !check_linux_can_spare(plan, error))
        return false;
    for (size_t i = 0; i < plan->count; i++) {
        const struct move *move = &plan->moves[i];
        if (pci_binding_of(move->driver) == PCI_VFIO && !check_group(plan, &move->card, error))
            return false;
    }
    return check_holders(plan, error);
}

bool plan_release(struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->count; i++) {
        struct move *move = &plan->moves[i];
        move->needed = move->card.binding != PCI_KERNEL && move->card.binding != PCI_BIFURCATED;
    }
    return check_holders(plan, error);
}
