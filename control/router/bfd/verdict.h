/* What BFD can tell a routing protocol about the path to one address of a neighbor. */
#pragma once

enum bfd_verdict {
    BFD_UNTRIED, /* no session is up, and no failure is remembered */
    BFD_WORKS,
    BFD_EXCUSED, /* one end is shut down on purpose (RFC 5882 section 4.1) */
    BFD_BROKEN,  /* it failed, and pings will show when it is repaired */
    BFD_SUSPECT  /* it failed, and only a new session can show that */
};
