#include "dataplane/forwarder/capture.h"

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
    if (!capture_filter_is_safe(&session->request) ||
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
