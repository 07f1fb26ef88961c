/* What struct kernel joins, for the files of this folder. No layer includes it. */
#pragma once

#include "control/linux/cache/reader.h"
#include "control/linux/host/host.h"
#include "control/linux/host_routes.h"
#include "control/linux/kernel.h"
#include "control/linux/sync/sync.h"
#include "control/linux/verify.h"

struct kernel {
    struct cache cache;
    struct reader *reader;
    struct sync *sync;
    struct writer *writer;
    struct host *host;
    struct host_route_view host_routes;
    struct verifications verifications;
    const struct rib_table *rib;

    struct config *config;
    struct kernel_callbacks callbacks;
    struct cache_listener listener;
    struct event_base *base;
    struct event *work; /* due when any layer has something left to do */
    bool work_is_due;
    struct event *tick; /* once a second, for retries and upkeep */
};

/* Whether Linux or the FIB still waits for something that is already known. */
static inline bool kernel_busy(const struct kernel *kernel)
{
    return writer_pending(kernel->writer) || reader_busy(kernel->reader) ||
           sync_busy(kernel->sync) || !host_report(kernel->host)->complete;
}

/* Moves to the next prefix that Linux or the RIB has. False at the end. */
bool kernel_advance(const struct kernel *kernel, struct kernel_cursor *cursor);
