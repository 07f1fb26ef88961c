#include "control/tools/card/choice.h"

#include "shared/base/memory.h"

#include <fcntl.h>
#include <linux/pci_regs.h>
#include <linux/virtio_config.h>
#include <string.h>
#include <unistd.h>

#define VENDOR_INTEL 0x8086
#define VENDOR_MELLANOX 0x15b3
#define VENDOR_MICROSOFT 0x1414

struct models {
    unsigned vendor, first, last;
};

static bool is_among(const struct card *card, const struct models *models)
{
    return card->vendor == models->vendor && models->first <= card->device &&
           card->device <= models->last;
}

const struct bifurcated *card_bifurcated(const struct card *card)
{
    static const struct {
        struct bifurcated family;
        struct models models; /* by which it is known while it has another driver, or none */
    } known[] = {
        {{"mlx4_core", "mlx4_ib"}, {VENDOR_MELLANOX, 0x1002, 0x1010}},
        {{"mlx5_core", "mlx5_ib"}, {VENDOR_MELLANOX, 0x1011, 0x10ff}},
        {{"mlx5_core", "mlx5_ib"}, {VENDOR_MELLANOX, 0xa2d2, 0xa2df}}, /* BlueField */
        {{"mana", "mana_ib"}, {VENDOR_MICROSOFT, 0x00b9, 0x00ba}},
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (card->binding == PCI_BIFURCATED ? strcmp(card->driver.text, known[i].family.driver) == 0
                                            : is_among(card, &known[i].models))
            return &known[i].family;
    }
    return NULL;
}

/* These lack the Interrupt Status bit, by which uio_pci_generic knows its own interrupts. Linux
 * refuses the 700 series; an X550 binds, and then its interrupts go unanswered. */
static bool has_broken_intx_masking(const struct card *card)
{
    static const struct models broken[] = {
        {VENDOR_INTEL, 0x1572, 0x1572}, {VENDOR_INTEL, 0x1574, 0x1574}, /* X710, XL710, XXV710 */
        {VENDOR_INTEL, 0x1580, 0x1581}, {VENDOR_INTEL, 0x1583, 0x158b},
        {VENDOR_INTEL, 0x37d0, 0x37d2},                                 /* X722 */
        {VENDOR_INTEL, 0x1563, 0x1563}, {VENDOR_INTEL, 0x15d1, 0x15d1}, /* X550 */
    };
    for (size_t i = 0; i < COUNT_OF(broken); i++) {
        if (is_among(card, &broken[i]))
            return true;
    }
    return false;
}

static bool lacks_intx(const struct card *card)
{
    glob_t config = card_glob(card, "config");
    int file = config.gl_pathc ? open(config.gl_pathv[0], O_RDONLY | O_CLOEXEC) : -1;
    globfree(&config);
    uint8_t pin;
    bool no_pin = file >= 0 && pread(file, &pin, 1, PCI_INTERRUPT_PIN) == 1 && pin == 0;
    if (file >= 0)
        close(file);
    return no_pin || card_link(card, "physfn").text[0];
}

enum dma_path {
    DMA_UNKNOWN,
    DMA_THROUGH_IOMMU,
    DMA_PAST_IOMMU
};

/* A virtio device obeys the IOMMU only if it has this feature, which sysfs shows while Linux drives
 * it: one digit for each bit. */
static enum dma_path dma_path(const struct card *card)
{
    if (card->vendor != VENDOR_VIRTIO)
        return DMA_THROUGH_IOMMU;
    glob_t found = card_glob(card, "virtio*/features");
    struct sysfs_text features = {""};
    if (found.gl_pathc && card_has(card, "virtio*/driver"))
        features = sysfs_line("%s", found.gl_pathv[0]);
    globfree(&found);
    if (strlen(features.text) <= VIRTIO_F_ACCESS_PLATFORM)
        return DMA_UNKNOWN;
    return features.text[VIRTIO_F_ACCESS_PLATFORM] == '1' ? DMA_THROUGH_IOMMU : DMA_PAST_IOMMU;
}

static bool suits_uio(const struct card *card, const char *driver, struct error *why)
{
    if (card->iommu_group >= 0 && dma_path(card) == DMA_THROUGH_IOMMU &&
        strcmp(card_line(card, "iommu_group/type").text, "identity") != 0)
        return error_set(why, "the IOMMU would block its DMA, since %s maps nothing there", driver);
    struct sysfs_text lockdown = sysfs_line("%s/sys/kernel/security/lockdown", card->root);
    if (lockdown.text[0] && !strstr(lockdown.text, "[none]"))
        return error_set(why, "the kernel is locked down, as under Secure Boot, which forbids UIO");
    bool generic = strcmp(driver, "uio_pci_generic") == 0;
    if (generic && has_broken_intx_masking(card))
        return error_set(why, "it cannot mask its INTx interrupt, as %s requires", driver);
    if (generic && lacks_intx(card))
        return error_set(why, "it has no INTx interrupt, the only kind that %s serves", driver);
    return true;
}

bool card_suits_driver(const struct card *card, const char *driver, struct error *why)
{
    const struct bifurcated *bifurcated = card_bifurcated(card);
    if (bifurcated)
        return error_set(why, "DPDK drives it through %s", bifurcated->driver);
    if (pci_binding_of(driver) == PCI_UIO)
        return suits_uio(card, driver, why);
    if (card->iommu_group >= 0 && dma_path(card) == DMA_PAST_IOMMU)
        return error_set(why, "this virtio device bypasses the IOMMU; give it iommu_platform=on in "
                              "the hypervisor, or bind it with --driver uio_pci_generic");
    return true;
}

bool vfio_no_iommu_is_on(const char *root)
{
    return sysfs_line("%s" VFIO_NO_IOMMU, root).text[0] == 'Y';
}
