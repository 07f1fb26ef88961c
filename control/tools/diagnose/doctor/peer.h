/* The far end of a veth, which is usually in another network namespace. One thread. */
#pragma once

#include <limits.h>
#include <net/if.h>
#include <stdbool.h>

struct veth_peer {
    int socket; /* in the peer's namespace; the caller closes it */
    char name[IF_NAMESIZE];
    char namespace[NAME_MAX + 1]; /* as `ip netns` calls it; empty for our own */
    bool has_program;
};

/* False if the peer's namespace has no name, or we may not enter it. */
bool veth_peer_find(unsigned ifindex, struct veth_peer *peer);
