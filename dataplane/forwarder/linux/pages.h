/* Zeroed, aligned memory that costs nothing until it is touched, and then lies on the NUMA node of
 * the thread that touched it. Like xcalloc(), it ends the process rather than fail. */
#pragma once

#include "shared/base/log.h"

#include <stdlib.h>
#include <sys/mman.h>

static inline void *allocate_pages(size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED) {
        log_error("out of memory");
        abort();
    }
    return pages;
}

static inline void free_pages(void *pages, size_t size)
{
    munmap(pages, size);
}
