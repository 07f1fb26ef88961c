/* Copies of the frames that the DPDK workers receive, before any change, for one client at a time.
 * The forwarder owns the file. The client locks it and leaves a filter there; capture lasts while
 * that lock is held, so it ends even if the client is killed. */
#pragma once

#include "shared/base/error.h"
#include "shared/status/layout.h"
#include "shared/status/ring.h"

#include <linux/filter.h>

#define CAPTURE_VERSION 1
#define CAPTURE_MAX_FILTER 4096
#define CAPTURE_ALL_PORTS UINT32_MAX

struct capture_request {
    uint32_t port; /* an index into the status's ports, or CAPTURE_ALL_PORTS */
    uint32_t filter_length;
    struct sock_filter filter[CAPTURE_MAX_FILTER]; /* classic BPF; its result is the snap length */
};

struct capture_area {
    uint32_t version;
    uint32_t requested; /* the client raises this once its request is complete */
    uint32_t accepted;  /* the forwarder sets one of these two to match */
    uint32_t refused;
    struct capture_request request;
    struct frame_ring rings[STATUS_MAX_WORKERS];
};

struct capture_file {
    struct capture_area *area;
    int fd;
    unsigned ring_count; /* the others are holes in the file, and must not be touched */
};

/* The client's side, for one thread. capture_start() returns once the workers are capturing. */
bool capture_start(struct capture_file *file, const char *run_dir, unsigned workers,
                   const struct capture_request *request, struct error *error);
/* Copies out the oldest frame, with its time since 1970, or is false when none is waiting. */
bool capture_next(struct capture_file *file, struct frame_record *record,
                  uint8_t bytes[FRAME_RING_MAX_FRAME]);
/* Frames that matched and found no room. */
uint64_t capture_lost(const struct capture_file *file);
void capture_close(struct capture_file *file);

/* The forwarder's side. */
bool capture_create(struct capture_file *file, const char *run_dir, struct error *error);
/* Rings take no room until the first capture. Sets errno on failure. */
bool capture_reserve_rings(struct capture_file *file, unsigned workers);
bool capture_has_client(const struct capture_file *file);
