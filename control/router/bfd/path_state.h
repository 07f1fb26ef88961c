/* What BFD can tell a routing protocol about the path to one address of a neighbor. */
#pragma once

enum bfd_path_state {
    BFD_PATH_UNKNOWN, /* no session is up, and no failure is remembered */
    BFD_PATH_UP,
    BFD_PATH_ADMIN_DOWN, /* one end is shut down on purpose (RFC 5882 section 4.1) */
    BFD_PATH_FAILED,     /* it failed, and pings will show when it is repaired */
    BFD_PATH_UNVERIFIED  /* it failed, and only a new session can show that */
};
