/* A session as "show bfd" gives it. */
#pragma once

#include "control/router/bfd/bfd.h"

#include <jansson.h>

/* Names what on this host keeps a session down, or gives NULL. */
typedef json_t *bfd_obstacle_finder(const void *context, const struct bfd_peer *peer);

/* {peer, source, interface, state, since (seconds), transmit_ms, detection_ms,
 * local_discriminator, remote_discriminator, diagnostic, reason}. */
json_t *bfd_show_session(const struct bfd_status *status, const struct ip_address *source,
                         bfd_obstacle_finder *find, const void *context);
