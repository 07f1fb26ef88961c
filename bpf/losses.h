/* The programs that count what is lost after a redirect, into the forwarding program's maps. They
 * run for as long as the process does. One thread. */
#pragma once

#include "bpf/program.h"

struct losses;

/* For the ports of this network namespace. NULL if the kernel does not let us trace. */
struct losses *losses_watch(const struct program *program, struct error *error);
void losses_close(struct losses *losses);
