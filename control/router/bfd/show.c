#include "control/router/bfd/show.h"

#include "shared/base/text.h"

#include <net/if.h>
#include <string.h>

static json_t *session_row(const struct bfd_status *status)
{
    char name[IF_NAMESIZE] = "";
    char printable[4 * IF_NAMESIZE];
    if_indextoname(status->peer.ifindex, name);
    return json_pack("{ss ss ss sI sI sI sI sI ss}", "peer",
                     ip_address_text(&status->peer.address).text, "interface",
                     text_printable(printable, sizeof(printable), name, strlen(name)), "state",
                     bfd_state_name(status->state), "since",
                     (json_int_t)((clock_now() - status->since) / SECOND), "transmit_ms",
                     (json_int_t)(status->transmit_interval / MILLISECOND), "detection_ms",
                     (json_int_t)(status->detection_time / MILLISECOND), "local_discriminator",
                     (json_int_t)status->local_discriminator, "remote_discriminator",
                     (json_int_t)status->remote_discriminator, "diagnostic",
                     bfd_diagnostic_name(status->diagnostic));
}

static json_t *reason_for(const struct bfd_status *status, bfd_obstacle_finder *find,
                          const void *context)
{
    if (status->state == BFD_UP || status->state == BFD_ADMIN_DOWN)
        return json_string("");
    json_t *obstacle = find(context, &status->peer);
    if (obstacle)
        return obstacle;
    if (!status->heard)
        return json_sprintf("nothing heard: the neighbour runs no BFD over IPv%d, or it is lost",
                            status->peer.address.family == IP_V4 ? 4 : 6);
    return json_string(status->state == BFD_INIT ? "the neighbour does not hear us" : "");
}

json_t *bfd_show_session(const struct bfd_status *status, const struct ip_address *source,
                         bfd_obstacle_finder *find, const void *context)
{
    json_t *row = session_row(status);
    json_object_set_new(row, "source", json_string(ip_address_text(source).text));
    json_object_set_new(row, "reason", reason_for(status, find, context));
    return row;
}
