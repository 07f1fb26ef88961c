#include "control/tools/card/card.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define CLASS_NETWORK 0x02
/* virtio puts a device of its own bus between the PCI function and the interface. */
#define NET_FOLDERS "{net,virtio*/net}"

struct sysfs_text card_line(const struct card *card, const char *name)
{
    return sysfs_line("%s" PCI_DEVICES "/%s/%s", card->root, card->address, name);
}

struct sysfs_text card_link(const struct card *card, const char *name)
{
    return sysfs_link("%s" PCI_DEVICES "/%s/%s", card->root, card->address, name);
}

glob_t card_glob(const struct card *card, const char *pattern)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s" PCI_DEVICES "/%s/%s", card->root, card->address, pattern);
    glob_t found = {0};
    glob(path, GLOB_BRACE, NULL, &found);
    return found;
}

bool card_has(const struct card *card, const char *pattern)
{
    glob_t found = card_glob(card, pattern);
    bool has = found.gl_pathc > 0;
    globfree(&found);
    return has;
}

static int number_or_none(struct sysfs_text line)
{
    return line.text[0] ? (int)strtol(line.text, NULL, 0) : -1;
}

bool card_read(struct card *card, const char *root, const char *address)
{
    *card = (struct card){.root = root};
    if (!value_read_pci(address, card->address) || !card_has(card, "."))
        return false;
    card->vendor = strtoul(card_line(card, "vendor").text, NULL, 16);
    card->device = strtoul(card_line(card, "device").text, NULL, 16);
    card->is_network = strtoul(card_line(card, "class").text, NULL, 16) >> 16 == CLASS_NETWORK;
    card->driver = card_link(card, "driver");
    card->binding = pci_binding_of(card->driver.text);
    card->numa_node = number_or_none(card_line(card, "numa_node"));
    card->iommu_group = strcmp(card_line(card, "iommu_group/name").text, "vfio-noiommu") == 0
                            ? -1
                            : number_or_none(card_link(card, "iommu_group"));
    card->vfs = strtoul(card_line(card, "sriov_numvfs").text, NULL, 10);
    return true;
}

glob_t card_interfaces(const struct card *card)
{
    return card_glob(card, NET_FOLDERS "/*");
}

/* sysfs hides another namespace's interfaces, but not the folder that holds them, and it counts
 * them among that folder's links. */
bool card_has_interface_elsewhere(const struct card *card)
{
    glob_t folders = card_glob(card, NET_FOLDERS), visible = card_interfaces(card);
    size_t all = 0;
    for (size_t i = 0; i < folders.gl_pathc; i++) {
        struct stat folder;
        bool counted = stat(folders.gl_pathv[i], &folder) == 0 && folder.st_nlink > 2;
        all += counted ? folder.st_nlink - 2 : 1;
    }
    bool hidden = all > visible.gl_pathc;
    globfree(&folders);
    globfree(&visible);
    return hidden;
}

/* Linux allows the drivers that set driver_managed_dma. A bridge is no exception: it passes because
 * it has pcieport or no driver. */
bool driver_blocks_group(const char *driver)
{
    return pci_binding_of(driver) != PCI_UNBOUND && strcmp(driver, "pcieport") != 0 &&
           !strstr(driver, "vfio");
}
