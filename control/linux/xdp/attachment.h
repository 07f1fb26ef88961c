/* The XDP hook of one interface: whose program is on it, and putting ours on or taking it off.
 * Every change names the program it expects to find, so that the kernel refuses it if someone
 * else's has arrived meanwhile. Any thread. */
#pragma once

#include "control/linux/xdp/xdp.h"

struct nlmsghdr;

struct attachment {
    enum xdp_mode mode; /* XDP_MODE_NONE when the hook is free */
    bool ours;
    uint32_t program_id;
    char program_name[16]; /* empty without the privilege to ask */
};

struct attachment attachment_find(unsigned ifindex);
/* The id of the program in an RTM_NEWLINK, or 0. */
uint32_t attachment_program_of(const struct nlmsghdr *link);
/* Attaches a program, or swaps it for an earlier one of ours; atomically if the mode stays. One
 * that does the same already is `kept`, since some drivers reset the card even for a swap. The
 * error is in the driver's words, if it has any. */
bool attachment_set(unsigned ifindex, int program_fd, enum xdp_mode mode, bool *kept,
                    struct error *error);
/* Takes our program off, if it is there. Returns 0 or a negative errno. */
int attachment_clear(unsigned ifindex);
/* The same, for one program alone. */
int attachment_clear_program(unsigned ifindex, uint32_t program_id);

/* Detaches ours from each interface for which spare() is false. */
bool attachment_clear_others(bool (*spare)(void *context, unsigned ifindex), void *context,
                             unsigned *detached, struct error *error);
