/* The XDP program and its own maps, from user space. One thread. */
#pragma once

#include "bpf/layout.h"
#include "shared/base/error.h"

struct fib;

/* Descriptors of the maps that outlive any one program. The run directory names them. */
struct program_maps {
    int settings_fd, counters_fd, traffic_fd, captured_fd;
    struct program_settings *settings;
};

/* Finds the maps of the run directory's program, which live for as long as it is attached. */
bool program_maps_find(struct program_maps *maps, const char *run_directory, struct error *error);
void program_maps_close(struct program_maps *maps);

struct program {
    const struct fib *fib;
    struct program_maps maps;
    int fd;
};

/* Loads the program on a FIB of FIB_STORAGE_XDP, with the previous program's maps if there are
 * any. A punt_rate of 0 gives each class its default rate. */
bool program_load(struct program *program, const struct fib *fib, const char *run_directory,
                  uint32_t punt_rate, struct error *error);
/* Loads a copy for one device, which sees the VLAN tags that its offload removes. Returns a
 * descriptor, or -1. */
int program_load_for_device(const struct program *program, unsigned ifindex, struct error *error);
void program_close(struct program *program);

/* Sums over all CPUs. Here REASON_NONE counts the packets forwarded. */
struct program_counters program_read_counters(const struct program *program);
struct port_traffic program_read_traffic(const struct program *program, uint32_t port);
/* Also starts the port's counters from zero if they were another interface's. */
void program_set_port(const struct program *program, uint32_t port, unsigned ifindex,
                      uint8_t abilities);
