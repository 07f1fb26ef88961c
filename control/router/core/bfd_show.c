/* The sessions as "show bfd" gives them. */
#include "control/router/core/state.h"
#include "shared/base/text.h"

#include <string.h>

static json_t *reason_for(const struct core *core, const struct bfd_status *status)
{
    bool is_ipv4 = status->peer.address.family == IP_V4;
    if (status->state == BFD_UP || status->state == BFD_ADMIN_DOWN)
        return json_string("");
    if (is_ipv4 && unnumbered_rp_filter(core, status->peer.ifindex) == RP_FILTER_STRICT)
        return json_string(
            "rp_filter drops its packets on an unnumbered link, unless the route to it "
            "leaves there: set rp_filter to 0 for this interface and for all");
    if (!status->heard)
        return json_sprintf("nothing heard: the neighbour runs no BFD over IPv%d, or it is lost",
                            is_ipv4 ? 4 : 6);
    return json_string(status->state == BFD_INIT ? "the neighbour does not hear us" : "");
}

static json_t *client_names(const struct core *core, const struct shared_session *session)
{
    json_t *names = json_array();
    FOREACH_CLIENT(client, core) {
        const struct bfd_registration *registration = TAILQ_FIRST(&session->registrations);
        while (registration && registration->client != client)
            registration = TAILQ_NEXT(registration, siblings);
        if (registration)
            json_array_append_new(names, json_string(client->protocol->source->name));
    }
    return names;
}

static json_t *session_row(const struct core *core, const struct bfd_status *status, usec_t now)
{
    const struct interface *interface = core_interface(core, status->peer.ifindex);
    const char *name = interface ? interface->name : "";
    char printable[4 * IF_NAMESIZE];
    json_t *row = json_pack(
        "{ss ss ss sI sI sI sI sI ss}", "peer", ip_address_text(&status->peer.address).text,
        "interface", text_printable(printable, sizeof(printable), name, strlen(name)), "state",
        bfd_state_name(status->state), "since", (json_int_t)((now - status->since) / SECOND),
        "transmit_ms", (json_int_t)(status->transmit_interval / MILLISECOND), "detection_ms",
        (json_int_t)(status->detection_time / MILLISECOND), "local_discriminator",
        (json_int_t)status->local_discriminator, "remote_discriminator",
        (json_int_t)status->remote_discriminator, "diagnostic",
        bfd_diagnostic_name(status->diagnostic));
    struct ip_address source = core->host.bfd.source(core->host.bfd.context, &status->peer);
    json_object_set_new(row, "source", json_string(ip_address_text(&source).text));
    json_object_set_new(row, "reason", reason_for(core, status));
    json_object_set_new(row, "clients",
                        client_names(core, shared_session_find(core, &status->peer)));
    return row;
}

/* The lock is taken for each row, so that a long answer makes no packet late. */
json_t *core_bfd_rows(const struct core *core, usec_t now)
{
    json_t *rows = json_array();
    size_t count = bfd_session_count(lock_bfd(core));
    unlock_bfd(core);
    for (size_t position = 0; position < count; position++) {
        struct bfd_status status = bfd_session_status(lock_bfd(core), position);
        unlock_bfd(core);
        json_array_append_new(rows, session_row(core, &status, now));
    }
    return rows;
}

struct bfd_counters core_bfd_counters(const struct core *core)
{
    struct bfd_counters counters = *bfd_counters(lock_bfd(core));
    unlock_bfd(core);
    return counters;
}
