/* The thread that hands punted frames to Linux and sends what Linux writes to the TAPs. Linux runs
 * its whole stack within those system calls, so the workers leave them to this thread. */
#pragma once

void *slow_path_run(void *context);
