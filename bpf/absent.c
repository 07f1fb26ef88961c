/* Stands in for all that loads a program, in a build that has none. */
#include <stddef.h>

#include "bpf/losses.h"
#include "shared/base/parts.h"

bool program_load(struct program *program, const struct fib *fib, const char *run_directory,
                  uint32_t punt_rate, struct error *error)
{
    (void)run_directory, (void)punt_rate;
    *program = (struct program){.fib = fib, .maps = {-1, -1, -1, -1, NULL}, .fd = -1};
    return error_set(error, LACKS_BPF);
}

int program_load_for_device(const struct program *program, unsigned ifindex, struct error *error)
{
    (void)program, (void)ifindex;
    error_format(error, LACKS_BPF);
    return -1;
}

struct losses *losses_watch(const struct program *program, struct error *error)
{
    (void)program;
    error_format(error, LACKS_BPF);
    return NULL;
}

void losses_close(struct losses *losses)
{
    (void)losses;
}
