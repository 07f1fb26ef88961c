#include "dataplane/forwarder/worker/capture.h"

#include <rte_mbuf.h>
#include <time.h>

/* Needs the BSD types that the headers above bring. */
#include <pcap/bpf.h>

static const struct bpf_insn *filter_of(const struct capture_request *request)
{
    return (const struct bpf_insn *)request->filter;
}

/* libpcap lets a filter jump backwards, and a worker must never loop. */
bool capture_filter_is_safe(const struct capture_request *request)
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
