/* Starts DPDK's environment so that it shares nothing with other processes, leaves no file behind,
 * and speaks through our log. Once per process, on the main thread. */
#pragma once

#include "shared/base/error.h"

#include <stddef.h>

struct eal_settings {
    bool hugepages, must_have_hugepages;
    size_t megabytes; /* taken at once from hugepages; otherwise a limit, touched only as used */
    bool has_pci;
    bool needs_physical;        /* a device has no IOMMU */
    const char *more_arguments; /* words, which override ours */
};

bool eal_start(const struct eal_settings *settings, struct error *error);

/* The first error that DPDK has logged on this thread since it was last forgotten, or NULL. */
const char *eal_last_complaint(void);
/* What errno held as DPDK complained, which is often all that tells of the cause. */
int eal_complaint_errno(void);
void eal_forget_complaint(void);
