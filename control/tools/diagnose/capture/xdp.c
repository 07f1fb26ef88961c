#include "control/tools/diagnose/capture/source.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "bpf/program.h"
#include "control/tools/diagnose/interfaces.h"
#include "shared/base/clock.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"

_Static_assert(CAPTURE_FILTER_LIMIT <= PROGRAM_MAX_FILTER, "every filter must fit");

enum {
    PAGES_PER_CPU = 512,
    POLL_MILLISECONDS = 100,
    LEASE_SECONDS = 5
};

struct xdp_source {
    struct program_maps maps;
    struct perf_buffer *buffer;
    struct frame_sink sink;
    int lock;
    int64_t boot_time; /* nanoseconds since 1970 */
    uint64_t lost;
};

static void on_frame(void *state, int cpu, void *data, uint32_t size)
{
    (void)cpu;
    struct xdp_source *source = state;
    struct capture_header header;
    memcpy(&header, data, sizeof(header));
    if (sizeof(header) + header.length <= size)
        source->sink.take(source->sink.context, source->boot_time + header.nanoseconds,
                          (const uint8_t *)data + sizeof(header), header.length,
                          header.wire_length);
}

static void on_loss(void *state, int cpu, __u64 count)
{
    (void)cpu;
    ((struct xdp_source *)state)->lost += count;
}

static void set_lease(struct xdp_source *source, uint64_t until)
{
    __atomic_store_n(&source->maps.settings->capture_until, until, __ATOMIC_SEQ_CST);
}

static void renew_lease(struct xdp_source *source)
{
    set_lease(source, (clock_now() + LEASE_SECONDS * SECOND) * 1000);
}

static bool place_order(struct xdp_source *source, const struct capture_order *order,
                        struct error *error)
{
    struct program_settings *settings = source->maps.settings;
    /* A client that was killed may have left its lease running. */
    set_lease(source, 0);
    json_t *interfaces = order->interface ? interfaces_fetch(order->run_directory) : NULL;
    settings->capture_ifindex = interfaces_index(interfaces, order->interface);
    json_decref(interfaces);
    if (order->interface && !settings->capture_ifindex)
        return error_set(error, "spated knows no interface %s; see spate show interfaces",
                         order->interface);
    memcpy(settings->capture_filter, order->filter,
           order->filter_length * sizeof(struct filter_instruction));

    source->buffer =
        perf_buffer__new(source->maps.captured_fd, PAGES_PER_CPU, on_frame, on_loss, source, NULL);
    if (!source->buffer)
        return error_set(error, "cannot make buffers for the capture: %s", strerror(errno));
    renew_lease(source);
    return true;
}

static uint64_t close_source(void *state)
{
    struct xdp_source *source = state;
    uint64_t lost = source->lost;
    if (source->lock >= 0) {
        set_lease(source, 0);
        perf_buffer__free(source->buffer);
        close(source->lock);
    }
    program_maps_close(&source->maps);
    free(source);
    return lost;
}

static void *open_source(const struct capture_order *order, struct frame_sink sink,
                         struct error *error)
{
    struct timespec today;
    clock_gettime(CLOCK_REALTIME, &today);
    struct xdp_source *source = xcalloc(1, sizeof(*source));
    source->sink = sink;
    source->lock = -1;
    source->boot_time = today.tv_sec * 1000000000 + today.tv_nsec - clock_nanoseconds();
    if (program_maps_find(&source->maps, order->run_directory, error))
        source->lock = rundir_lock(order->run_directory, "capture", error);
    if (source->lock >= 0 && place_order(source, order, error))
        return source;
    close_source(source);
    return NULL;
}

static bool poll_source(void *state)
{
    struct xdp_source *source = state;
    renew_lease(source);
    int result = perf_buffer__poll(source->buffer, POLL_MILLISECONDS);
    return result >= 0 || result == -EINTR;
}

const struct capture_source xdp_capture_source = {open_source, poll_source, close_source};
