#include "dataplane/forwarder/capture.h"

#include <pcap/bpf.h>

static const struct bpf_insn *filter_of(const struct capture_request *request)
{
    return (const struct bpf_insn *)request->filter;
}

/* libpcap lets a filter jump backwards, and a worker must never loop. */
static bool is_safe(const struct capture_request *request)
{
    if (request->filter_length > CAPTURE_MAX_FILTER)
        return false;
    for (uint32_t i = 0; i < request->filter_length; i++)
        if (request->filter[i].code == (BPF_JMP | BPF_JA) &&
            request->filter[i].k >= request->filter_length - i - 1)
            return false;
    return request->filter_length == 0 ||
           bpf_validate(filter_of(request), (int)request->filter_length);
}

void capture_serve(struct capture_session *session, struct forwarder *forwarder)
{
    struct capture_area *area = session->file.area;
    uint32_t requested = __atomic_load_n(&area->requested, __ATOMIC_ACQUIRE);
    bool is_new = requested != session->answered;

    if (session->active && (is_new || !capture_has_client(&session->file))) {
        forwarder_set_capture(forwarder, NULL);
        session->active = false;
    }
    if (!is_new)
        return;
    session->answered = requested;
    session->request = area->request;
    if (!is_safe(&session->request) ||
        !capture_reserve_rings(&session->file, forwarder->config.workers)) {
        __atomic_store_n(&area->refused, requested, __ATOMIC_RELEASE);
        return;
    }
    for (unsigned i = 0; i < forwarder->config.workers; i++) {
        area->rings[i].head = area->rings[i].tail = 0;
        area->rings[i].lost = 0;
    }
    forwarder_set_capture(forwarder, session);
    session->active = true;
    __atomic_store_n(&area->accepted, requested, __ATOMIC_RELEASE);
}

void capture_frames(const struct capture_session *session, unsigned worker, unsigned port,
                    struct rte_mbuf *const *frames, unsigned count)
{
    const struct capture_request *request = &session->request;
    struct timespec now;

    if (request->port != CAPTURE_ALL_PORTS && request->port != port)
        return;
    clock_gettime(CLOCK_REALTIME, &now);
    for (unsigned i = 0; i < count; i++) {
        const uint8_t *bytes = rte_pktmbuf_mtod(frames[i], const uint8_t *);
        uint32_t length = RTE_MIN(frames[i]->data_len, FRAME_RING_MAX_FRAME);
        uint32_t wanted = request->filter_length
                              ? bpf_filter(filter_of(request), bytes, frames[i]->pkt_len, length)
                              : UINT32_MAX;
        struct frame_record record = {.nanoseconds =
                                          (uint64_t)(now.tv_sec * 1000000000 + now.tv_nsec),
                                      .wire_length = frames[i]->pkt_len,
                                      .length = (uint16_t)RTE_MIN(wanted, length),
                                      .port = (uint16_t)port};
        if (wanted)
            frame_ring_push(&session->file.area->rings[worker], &record, bytes);
    }
}
