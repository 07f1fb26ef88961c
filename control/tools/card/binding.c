#include "control/tools/card/binding.h"

#include "control/tools/card/choice.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

bool load_module(const char *name)
{
    char *words[] = {"modprobe", "--quiet", "--use-blacklist", "--", (char *)name, NULL};
    pid_t child;
    int status;
    /* After su, the path may lack sbin. */
    if (posix_spawnp(&child, words[0], NULL, NULL, words, environ) != 0 &&
        posix_spawn(&child, "/sbin/modprobe", NULL, NULL, words, environ) != 0)
        return false;
    return waitpid(child, &status, 0) == child && status == 0;
}

/* Leaves the reason for a failure in errno. */
__attribute__((format(printf, 2, 3))) static bool put(const char *text, const char *format, ...)
{
    char path[PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path, sizeof(path), format, arguments);
    va_end(arguments);

    int file = open(path, O_WRONLY | O_TRUNC | O_CLOEXEC);
    if (file < 0)
        return false;
    bool written = dprintf(file, "%s\n", text) > 0;
    int reason = errno;
    close(file);
    errno = reason;
    return written;
}

static bool set_override(const struct card *card, const char *driver)
{
    return put(driver, PCI_DEVICES "/%s/driver_override", card->address);
}

static bool set_vfs(const struct card *card, unsigned count)
{
    char text[16];
    snprintf(text, sizeof(text), "%u", count);
    return put(text, PCI_DEVICES "/%s/sriov_numvfs", card->address);
}

static bool has_driver(const struct card *card, const char *driver)
{
    return strcmp(card_link(card, "driver").text, driver) == 0;
}

static bool unbind(const struct card *card)
{
    return has_driver(card, "") ||
           put(card->address, PCI_DEVICES "/%s/driver/unbind", card->address);
}

/* An empty name leaves it without a driver. */
static bool change_driver(const struct card *card, const char *driver)
{
    if (has_driver(card, driver))
        return true;
    if (!unbind(card) || (*driver && !put(card->address, PCI_DRIVERS "/%s/bind", driver)))
        return false;
    errno = ENODEV;
    return has_driver(card, driver);
}

static bool bind_card(const struct move *move)
{
    const struct card *card = &move->card;
    /* vfio-pci refuses a physical function that has virtual ones. */
    return (!card->vfs || set_vfs(card, 0)) &&
           set_override(card, card_bifurcated(card) ? "" : move->driver) &&
           change_driver(card, move->driver);
}

static bool restore_card(const struct move *move)
{
    const struct card *card = &move->card;
    set_override(card, card->driver.text);
    bool restored = change_driver(card, card->driver.text);
    set_override(card, move->override.text);
    return restored && (!card->vfs || set_vfs(card, card->vfs));
}

static bool driver_is_loaded(const char *driver)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), PCI_DRIVERS "/%s", driver);
    return access(path, F_OK) == 0;
}

static bool load_drivers(const struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->count; i++) {
        const char *driver = plan->moves[i].driver;
        if (!driver_is_loaded(driver) && !(load_module(driver) && driver_is_loaded(driver)))
            return error_set(error, "cannot load the driver %s; \"modprobe %s\" says why", driver,
                             driver);
        /* A failure here is for doctor to report. */
        const struct bifurcated *bifurcated = card_bifurcated(&plan->moves[i].card);
        if (bifurcated && !card_has(&plan->moves[i].card, "infiniband_verbs"))
            load_module(bifurcated->verbs_module);
    }
    return true;
}

/* The card may carry the session that this command runs in, and must not be left half way. */
static void outlast_the_session(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);
}

static bool undo(const struct plan *plan, const struct move *failed, struct error *error)
{
    const char *reason = strerror(errno), *stranded = NULL;
    for (const struct move *move = plan->moves; move <= failed; move++) {
        if (move->needed && !restore_card(move))
            stranded = move->card.address;
    }
    if (plan->turns_on_no_iommu)
        put("N", VFIO_NO_IOMMU);
    return error_set(error, "%s did not take %s (%s), and dmesg may say why; %s%s", failed->driver,
                     failed->card.address, reason,
                     stranded ?: "every card has its old driver again",
                     stranded ? " could not be put back as it was" : "");
}

bool bind_cards(const struct plan *plan, struct error *error)
{
    if (!load_drivers(plan, error))
        return false;
    outlast_the_session();
    if (plan->turns_on_no_iommu && !put("Y", VFIO_NO_IOMMU))
        return error_set(error, "cannot turn on VFIO's no-IOMMU mode: %s", strerror(errno));
    for (const struct move *move = plan->moves; move < plan->moves + plan->count; move++) {
        if (move->needed && !bind_card(move))
            return undo(plan, move, error);
    }
    return true;
}

static bool release_card(const struct move *move, struct error *error)
{
    const struct card *card = &move->card;
    if (!move->needed && !move->override.text[0])
        return true;
    /* A card that was bound at boot may never have had its own driver loaded. */
    if (move->needed)
        load_module(card_line(card, "modalias").text);
    if (!set_override(card, "") ||
        (move->needed && !(unbind(card) && put(card->address, "/sys/bus/pci/drivers_probe"))))
        return error_set(error, "cannot release %s: %s", card->address, strerror(errno));

    struct sysfs_text driver = card_link(card, "driver");
    if (!driver.text[0])
        return error_set(error, "%s is released, but no driver of Linux took it; dmesg may say why",
                         card->address);
    enum pci_binding binding = pci_binding_of(driver.text);
    if (binding != PCI_KERNEL && binding != PCI_BIFURCATED)
        return error_set(error, "%s took %s again; remove %04x:%04x from that driver's IDs",
                         driver.text, card->address, card->vendor, card->device);
    return true;
}

bool release_cards(const struct plan *plan, struct error *error)
{
    outlast_the_session();
    bool released = true;
    struct error later;
    for (size_t i = 0; i < plan->count; i++)
        released &= release_card(&plan->moves[i], released ? error : &later);
    return released;
}
