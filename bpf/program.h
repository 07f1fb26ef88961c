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

/* Whether a loaded program does just what a freshly loaded one would do in its place:
 * the same instructions, on the same shared maps. */
bool program_is_same(int fresh_fd, int loaded_fd);

/* Sums over all CPUs. Here REASON_NONE counts the packets forwarded. Neither it nor tx_packets
 * includes what was lost after its redirect, which is among the reasons too. */
struct program_counters program_read_counters(const struct program *program);
struct port_traffic program_read_traffic(const struct program *program, uint32_t port);
/* As counted: here tx_packets includes what was lost. */
struct port_traffic program_read_raw_traffic(const struct program *program, uint32_t port);
/* Of all ports and kinds but LOSS_QUEUE_FULL. Cheap. */
uint64_t program_read_failures(const struct program *program);
/* Also starts the port's counters from zero if they were another interface's. */
void program_set_port(const struct program *program, uint32_t port, unsigned ifindex,
                      uint8_t abilities);
/* Call after program_set_port(), which forgets the limits of the port's last owner. */
void program_limit_port(const struct program *program, uint32_t port, struct port_limits limits);
