#include "control/tools/diagnose/capture/source.h"

#include <string.h>
#include <unistd.h>

#include "shared/base/memory.h"
#include "shared/status/capture.h"
#include "shared/status/status.h"

_Static_assert(CAPTURE_FILTER_LIMIT <= CAPTURE_MAX_FILTER, "every filter must fit");

enum {
    FRAMES_PER_POLL = 1024
};

struct dpdk_source {
    struct capture_file file;
    struct frame_sink sink;
    const char *run_directory;
    struct status status;
    const char *port_name;
    struct capture_request request;
    uint8_t frame[FRAME_RING_MAX_FRAME];
};

static bool choose_port(struct dpdk_source *source, const char *interface, struct error *error)
{
    source->request.port = CAPTURE_ALL_PORTS;
    source->port_name = interface;
    if (!interface)
        return true;
    for (uint32_t port = 0; port < source->status.port_count; port++) {
        if (*interface && strcmp(source->status.ports[port].name, interface) == 0) {
            source->request.port = port;
            return true;
        }
    }
    return error_set(error, "the forwarder has no port %s; see spate show interfaces", interface);
}

static void *open_source(const struct capture_order *order, struct frame_sink sink,
                         struct error *error)
{
    struct dpdk_source *source = xcalloc(1, sizeof(*source));
    source->sink = sink;
    source->run_directory = order->run_directory;
    source->request.filter_length = order->filter_length;
    memcpy(source->request.filter, order->filter,
           order->filter_length * sizeof(struct sock_filter));
    if (status_read(order->run_directory, &source->status, error) &&
        choose_port(source, order->interface, error) &&
        capture_start(&source->file, order->run_directory, source->status.worker_count,
                      &source->request, error))
        return source;
    free(source);
    return NULL;
}

static bool poll_source(void *state)
{
    struct dpdk_source *source = state;
    struct frame_record record;
    unsigned taken = 0;
    for (; taken < FRAMES_PER_POLL && capture_next(&source->file, &record, source->frame); taken++)
        source->sink.take(source->sink.context, record.nanoseconds, source->frame, record.length,
                          record.wire_length);
    if (taken)
        return true;
    usleep(5 * MILLISECOND);
    usec_t started = source->status.started;
    struct error error;
    if (!status_read(source->run_directory, &source->status, &error))
        return false;
    uint32_t port = source->request.port;
    return source->status.started == started &&
           (port == CAPTURE_ALL_PORTS ||
            strcmp(source->status.ports[port].name, source->port_name) == 0);
}

static uint64_t close_source(void *state)
{
    struct dpdk_source *source = state;
    uint64_t lost = capture_lost(&source->file);
    capture_close(&source->file);
    free(source);
    return lost;
}

const struct capture_source dpdk_capture_source = {open_source, poll_source, close_source};
