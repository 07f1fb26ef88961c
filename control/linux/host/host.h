/* What the configuration asks of Linux besides routes: addresses, MTUs, link states and sysctls.
 *
 * A start, a restart and a reload are one operation. It compares three things: the configuration,
 * what Linux holds, and a record of what Spate put there, which outlives the process. What the
 * configuration states is set. What Spate set and is no longer wanted goes back to what it was,
 * unless someone has changed it since. All else is the operator's.
 *
 * Only host_work() changes Linux. The rest take note, so a listener may call them. One thread. */
#pragma once

#include "control/linux/cache/links.h"
#include "shared/config/config.h"

#define HOST_MAX_REFUSALS 20

struct host;

/* What has come of the last host_configure(). A refusal stops nothing else, and is logged. */
struct host_report {
    bool complete;
    size_t changes;
    size_t refusal_count;
    struct error refusals[HOST_MAX_REFUSALS]; /* the first of them */
};

/* For whoever has something on a link that a change may upset. */
struct host_hooks {
    void *context;
    /* Before an MTU is set, and again if it is refused: then true asks for one more try. */
    bool (*before_mtu)(void *context, uint32_t ifindex, uint32_t mtu, bool refused);
    void (*before_up)(void *context, uint32_t ifindex);
};

/* Reads the record from the run directory. `links` must outlive the host. */
struct host *host_open(const struct links *links, const char *run_dir, struct error *error);
void host_set_hooks(struct host *host, struct host_hooks hooks);
/* For stopping for good. Everything stays set, but the next start brings links up as the first
 * did. */
void host_stop(struct host *host);
void host_close(struct host *host);

/* At a start, once the links have been read, and at every reload, even of an unchanged file. The
 * configuration is borrowed until the next call. */
void host_configure(struct host *host, const struct config *config);
/* Does one slice, and returns whether more is left. */
bool host_work(struct host *host, usec_t deadline);
bool host_has_work(const struct host *host);
const struct host_report *host_report(const struct host *host);

/* As in struct cache_listener. Each may leave work, and does nothing before host_configure(). */
void host_link_changed(struct host *host, const struct link *link, const struct interface *before);
void host_link_removed(struct host *host, const struct link *link);
void host_address_added(struct host *host, const struct link *link,
                        const struct interface_address *address);
/* After lost notifications: puts back what a flap or a return that we never saw has taken. */
void host_links_reread(struct host *host);
