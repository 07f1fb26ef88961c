/* BFD on real sockets and threads of its own, so that no work of the daemon can make it late.
 *
 * The event base's thread makes every call, and is the one called back. No thread runs and no port
 * is taken until the first session. Sessions that are up are kept in the run directory. */
#pragma once

#include "control/router/bfd/show.h"

#define BFD_STATE_FILE "bfd.state"
#define BFD_FAILURES_FILE "bfd.failures"

struct bfd_runner;
struct event_base;

/* What has happened to a path since the daemon last heard. */
struct bfd_news {
    struct bfd_peer peer;
    bool moved; /* its session came up or left that state; otherwise only the verdict changed */
    bool up;
    bool failed;
    bool independent; /* the peer had the C bit when it failed */
};

/* All that is waiting comes in one call, so that many failures can be handled as one. */
typedef void bfd_news_handler(void *context, const struct bfd_news *news, size_t count);

struct bfd_runner *bfd_runner_create(struct event_base *base, const char *run_dir,
                                     bfd_news_handler *handler, void *context);
/* Tells every peer that its session ends on purpose, and leaves nothing to resume. */
void bfd_runner_end_sessions(struct bfd_runner *runner);
/* Sends nothing. */
void bfd_runner_destroy(struct bfd_runner *runner);

/* As their namesakes in bfd.h. The first logs why and gives false if it can have no socket. */
bool bfd_runner_watch(struct bfd_runner *runner, const struct bfd_peer *peer,
                      const struct ip_address *source, const struct bfd_settings *settings);
void bfd_runner_fail(struct bfd_runner *runner, const struct bfd_peer *peer);
enum bfd_path_state bfd_runner_verdict(struct bfd_runner *runner, const struct bfd_peer *peer);
void bfd_runner_forgive_link(struct bfd_runner *runner, uint32_t ifindex);
void bfd_runner_forget(struct bfd_runner *runner, const struct bfd_peer *peer);
bool bfd_runner_slow_down(struct bfd_runner *runner);
bool bfd_runner_restore(struct bfd_runner *runner, const uint8_t *state, size_t size,
                        struct error *error);
bool bfd_runner_restore_failures(struct bfd_runner *runner, const uint8_t *state, size_t size,
                                 struct error *error);
void bfd_runner_end_restore(struct bfd_runner *runner);

/* False while the family's port could not be had when it was last wanted. */
bool bfd_runner_can_listen(const struct bfd_runner *runner, enum ip_family family);

/* An array of what bfd_show_session() gives. */
json_t *bfd_runner_rows(struct bfd_runner *runner, bfd_obstacle_finder *find, const void *context);
struct bfd_counters bfd_runner_counters(struct bfd_runner *runner);
