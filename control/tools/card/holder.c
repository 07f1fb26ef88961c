#include "control/tools/card/holder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct device_file {
    char path[NAME_MAX + 32];
};

static struct device_file group_file(const struct card *card)
{
    struct device_file file;
    snprintf(file.path, sizeof(file.path), "/dev/vfio/%s%s",
             card->iommu_group < 0 ? "noiommu-" : "", card_link(card, "iommu_group").text);
    return file;
}

/* The file for the one entry of a folder such as uio/, or none. */
static struct device_file own_file(const struct card *card, const char *pattern, const char *folder)
{
    struct device_file file = {""};
    glob_t found = card_glob(card, pattern);
    if (found.gl_pathc)
        snprintf(file.path, sizeof(file.path), "%s/%s", folder, basename(found.gl_pathv[0]));
    globfree(&found);
    return file;
}

bool card_find_holder(const struct card *card, struct error *holder)
{
    struct device_file group = {""}, own;
    if (card->binding == PCI_VFIO) {
        group = group_file(card);
        own = own_file(card, "vfio-dev/*", "/dev/vfio/devices");
    } else if (card->binding == PCI_UIO) {
        own = own_file(card, "uio/*", "/dev");
    } else {
        return false;
    }
    glob_t descriptors = {0};
    glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &descriptors);
    long process = 0;
    for (size_t i = 0; !process && i < descriptors.gl_pathc; i++) {
        struct device_file open = {""};
        if (readlink(descriptors.gl_pathv[i], open.path, sizeof(open.path) - 1) > 0 &&
            (strcmp(open.path, group.path) == 0 || strcmp(open.path, own.path) == 0))
            process = strtol(descriptors.gl_pathv[i] + strlen("/proc/"), NULL, 10);
    }
    globfree(&descriptors);
    if (process)
        error_format(holder, "%s (process %ld)", sysfs_line("/proc/%ld/comm", process).text,
                     process);
    return process != 0;
}

int card_claim_group(const struct card *card)
{
    errno = ENODEV;
    return card->binding == PCI_VFIO ? open(group_file(card).path, O_RDWR | O_CLOEXEC) : -1;
}
