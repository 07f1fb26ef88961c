#include "bpf/program.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

#include "shared/base/log.h"
#include "shared/base/memory.h"
#include "shared/base/parts.h"
#include "shared/base/rundir.h"
#include "shared/fib/writer.h"

#if WITH_BPF
#include "bpf/skeleton.h"

#include "bpf/forward.skeleton.h"
#endif

#define RECORD_NAME "xdp"
#define BOUND_TO_DEVICE (1U << 6) /* BPF_F_XDP_DEV_BOUND_ONLY, from Linux 6.3 */

/* The file in the run directory. Maps are found by id because `ip netns exec` hides /sys/fs/bpf. */
struct map_record {
    uint32_t version, counters_size;
    uint64_t token;
    uint32_t settings_id, counters_id, traffic_id, captured_id;
};

static const struct program_maps no_maps = {-1, -1, -1, -1, NULL};

static struct bpf_map_info describe_map(int fd)
{
    struct bpf_map_info info = {0};
    uint32_t size = sizeof(info);
    bpf_obj_get_info_by_fd(fd, &info, &size);
    return info;
}

static bool map_settings(struct program_maps *maps)
{
    if (describe_map(maps->settings_fd).value_size != sizeof(*maps->settings))
        return false;
    void *mapped = mmap(NULL, sizeof(*maps->settings), PROT_READ | PROT_WRITE, MAP_SHARED,
                        maps->settings_fd, 0);
    maps->settings = mapped == MAP_FAILED ? NULL : mapped;
    return maps->settings;
}

void program_maps_close(struct program_maps *maps)
{
    if (maps->settings)
        munmap(maps->settings, sizeof(*maps->settings));
    const int descriptors[] = {maps->settings_fd, maps->counters_fd, maps->traffic_fd,
                               maps->captured_fd};
    for (size_t i = 0; i < COUNT_OF(descriptors); i++) {
        if (descriptors[i] >= 0)
            close(descriptors[i]);
    }
    *maps = no_maps;
}

static bool read_record(const char *run_directory, struct map_record *record, struct error *error)
{
    int file = open(rundir_path(run_directory, RECORD_NAME).text, O_RDONLY | O_CLOEXEC);
    if (file < 0 && errno == ENOENT)
        return error_set(
            error,
            "no fast path is running in %s; start one, or with engine kernel use Linux's own tools",
            run_directory);
    if (file < 0)
        return error_set(error, "cannot find the XDP program of %s: %s", run_directory,
                         strerror(errno));
    bool whole = read(file, record, sizeof(*record)) == sizeof(*record);
    close(file);
    if (!whole || record->version != PROGRAM_VERSION ||
        record->counters_size != sizeof(struct program_counters))
        return error_set(error, "the XDP program of %s is from another version; restart spated",
                         run_directory);
    return true;
}

bool program_maps_find(struct program_maps *maps, const char *run_directory, struct error *error)
{
    *maps = no_maps;
    struct map_record record;
    if (!read_record(run_directory, &record, error))
        return false;
    *maps = (struct program_maps){.settings_fd = bpf_map_get_fd_by_id(record.settings_id),
                                  .counters_fd = bpf_map_get_fd_by_id(record.counters_id),
                                  .traffic_fd = bpf_map_get_fd_by_id(record.traffic_id),
                                  .captured_fd = bpf_map_get_fd_by_id(record.captured_id)};
    if (maps->settings_fd == -EPERM)
        return error_set(error, "only root can reach the XDP program's maps");
    if (maps->counters_fd >= 0 && maps->traffic_fd >= 0 && maps->captured_fd >= 0 &&
        map_settings(maps) && maps->settings->token == record.token)
        return true;
    program_maps_close(maps);
    return error_set(error, "the XDP program of %s is no longer loaded; start spated",
                     run_directory);
}

#if WITH_BPF
static bool publish_maps(const struct program_maps *maps, const char *run_directory,
                         struct error *error)
{
    while (!maps->settings->token)
        if (getrandom(&maps->settings->token, sizeof(maps->settings->token), 0) < 0 &&
            errno != EINTR)
            return error_set(error, "cannot get random bytes: %s", strerror(errno));
    struct map_record record = {.version = PROGRAM_VERSION,
                                .counters_size = sizeof(struct program_counters),
                                .token = maps->settings->token,
                                .settings_id = describe_map(maps->settings_fd).id,
                                .counters_id = describe_map(maps->counters_fd).id,
                                .traffic_id = describe_map(maps->traffic_fd).id,
                                .captured_id = describe_map(maps->captured_fd).id};
    return rundir_write(run_directory, RECORD_NAME, &record, sizeof(record), error);
}

/* The verifier's reasons come last, so they get a line each. */
static int log_libbpf(enum libbpf_print_level level, const char *format, va_list arguments)
{
    char *text;
    if (level != LIBBPF_WARN || !log_enabled(LOG_LEVEL_DEBUG) ||
        vasprintf(&text, format, arguments) < 0)
        return 0;
    char *rest = text;
    for (const char *line; (line = strsep(&rest, "\n"));)
        if (*line)
            log_debug("%s", line);
    free(text);
    return 0;
}

static int reuse_maps(struct forward *object, const struct program *program)
{
    const struct {
        struct bpf_map *map;
        int fd;
    } existing[] = {
        {object->maps.fib_tables, fib_tables_descriptor(program->fib)},
        {object->maps.nexthops, fib_array_descriptor(program->fib, NEXTHOP_ARRAY_TABLE)},
        {object->maps.records, fib_array_descriptor(program->fib, NEXTHOP_ARRAY_RECORDS)},
        {object->maps.usage_marks, fib_array_descriptor(program->fib, NEXTHOP_ARRAY_USAGE)},
        {object->maps.settings, program->maps.settings_fd},
        {object->maps.counters, program->maps.counters_fd},
        {object->maps.traffic, program->maps.traffic_fd},
        {object->maps.captured, program->maps.captured_fd},
    };
    int result = 0;
    for (size_t i = 0; result == 0 && i < COUNT_OF(existing); i++) {
        if (existing[i].fd >= 0)
            result = bpf_map__reuse_fd(existing[i].map, existing[i].fd);
    }
    return result;
}

/* An ifindex of 0 asks for the program that suits any device. */
static struct forward *load_object(const struct program *program, unsigned ifindex,
                                   struct error *error)
{
    libbpf_set_print(log_libbpf);
    struct forward *object = forward__open();
    int result = object ? reuse_maps(object, program) : -errno;
    if (object && result == 0) {
        struct bpf_program *bound = object->progs.spate_forward_v;
        bpf_program__set_autoload(object->progs.spate_forward, ifindex == 0);
        bpf_program__set_autoload(bound, ifindex != 0);
        bpf_program__set_ifindex(bound, ifindex);
        bpf_program__set_flags(bound, bpf_program__flags(bound) | BOUND_TO_DEVICE);
        result = forward__load(object);
    }
    if (result == 0)
        return object;
    forward__destroy(object);
    error_format(error, "cannot load the XDP program: %s; %s", strerror(-result),
                 result == -EPERM
                     ? "run as root, or with CAP_BPF, CAP_NET_ADMIN and CAP_SYS_ADMIN"
                     : "it needs Linux 5.18 or later with BTF, and debug logging says more");
    return NULL;
}

static int keep(int fd)
{
    return fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

bool program_load(struct program *program, const struct fib *fib, const char *run_directory,
                  uint32_t punt_rate, struct error *error)
{
    *program = (struct program){.fib = fib, .fd = -1};
    program_maps_find(&program->maps, run_directory, error);
    struct forward *object = load_object(program, 0, error);
    program_maps_close(&program->maps);
    if (!object)
        return false;
    program->fd = keep(bpf_program__fd(object->progs.spate_forward));
    program->maps = (struct program_maps){.settings_fd = keep(bpf_map__fd(object->maps.settings)),
                                          .counters_fd = keep(bpf_map__fd(object->maps.counters)),
                                          .traffic_fd = keep(bpf_map__fd(object->maps.traffic)),
                                          .captured_fd = keep(bpf_map__fd(object->maps.captured))};
    forward__destroy(object);

    bool ready =
        map_settings(&program->maps)
            ? publish_maps(&program->maps, run_directory, error)
            : error_set(error, "cannot map the XDP program's settings: %s", strerror(errno));
    if (!ready) {
        program_close(program);
        return false;
    }
    for (enum punt_class class = 0; class < PUNT_CLASS_COUNT; class ++)
        program->maps.settings->policers[class] = policer_make(class, punt_rate);
    return true;
}

int program_load_for_device(const struct program *program, unsigned ifindex, struct error *error)
{
    struct forward *object = load_object(program, ifindex, error);
    if (!object)
        return -1;
    int fd = keep(bpf_program__fd(object->progs.spate_forward_v));
    if (fd < 0)
        error_format(error, "cannot keep the XDP program: %s", strerror(errno));
    forward__destroy(object);
    return fd;
}
#endif

void program_close(struct program *program)
{
    program_maps_close(&program->maps);
    if (program->fd >= 0)
        close(program->fd);
    program->fd = -1;
}

static size_t possible_cpus(void)
{
    int count = libbpf_num_possible_cpus();
    return count > 0 ? (size_t)count : 1;
}

/* The element is a structure of nothing but 64-bit counters. */
static void sum_over_cpus(int map, uint32_t key, void *sums, size_t size)
{
    size_t words = size / sizeof(uint64_t);
    uint64_t *each = xcalloc(possible_cpus(), size);
    bpf_map_lookup_elem(map, &key, each);
    for (size_t i = words; i < possible_cpus() * words; i++)
        each[i % words] += each[i];
    memcpy(sums, each, size);
    free(each);
}

struct port_traffic program_read_raw_traffic(const struct program *program, uint32_t port)
{
    struct port_traffic sums;
    sum_over_cpus(program->maps.traffic_fd, port, &sums, sizeof(sums));
    return sums;
}

static uint64_t less_losses(uint64_t sent, uint64_t lost, uint64_t *most)
{
    if (sent > lost && sent - lost > *most)
        *most = sent - lost;
    return *most;
}

struct program_counters program_read_counters(const struct program *program)
{
    struct program_counters sums;
    const struct nexthop_records *records = fib_array(program->fib, NEXTHOP_ARRAY_RECORDS);
    struct program_settings *settings = program->maps.settings;

    uint64_t sent = settings->sent_by_past_owners;
    for (uint32_t port = 1; port < NEXTHOP_PORTS; port++)
        if (records->interfaces[port].ifindex || settings->port_owners[port])
            sent += program_read_raw_traffic(program, port).tx_packets;
    sum_over_cpus(program->maps.counters_fd, 0, &sums, sizeof(sums));
    uint64_t failed = sums.lost[LOSS_REFUSED] + sums.lost[LOSS_DISCARDED];
    sums.reasons[REASON_TX_FULL] += sums.lost[LOSS_QUEUE_FULL];
    sums.reasons[REASON_PORT_DOWN] += sums.lost[LOSS_LINK_DOWN];
    sums.reasons[REASON_REDIRECT_FAILED] += failed;
    sums.reasons[REASON_NONE] =
        less_losses(sent, sums.lost[LOSS_QUEUE_FULL] + sums.lost[LOSS_LINK_DOWN] + failed,
                    &settings->most_forwarded);
    return sums;
}

uint64_t program_read_failures(const struct program *program)
{
    struct program_counters sums;
    sum_over_cpus(program->maps.counters_fd, 0, &sums, sizeof(sums));
    return sums.lost[LOSS_LINK_DOWN] + sums.lost[LOSS_REFUSED] + sums.lost[LOSS_DISCARDED];
}

struct port_traffic program_read_traffic(const struct program *program, uint32_t port)
{
    struct port_traffic sums = program_read_raw_traffic(program, port);
    sums.tx_packets =
        less_losses(sums.tx_packets, port_unsent(&sums), &program->maps.settings->most_sent[port]);
    return sums;
}

void program_set_port(const struct program *program, uint32_t port, unsigned ifindex,
                      uint8_t abilities)
{
    uint32_t *owner = &program->maps.settings->port_owners[port];
    if (*owner != 0 && *owner != ifindex) {
        program->maps.settings->sent_by_past_owners +=
            program_read_raw_traffic(program, port).tx_packets;
        program->maps.settings->most_sent[port] = 0;
        program_limit_port(program, port, (struct port_limits){0});
        struct port_traffic *zeros = xcalloc(possible_cpus(), sizeof(*zeros));
        bpf_map_update_elem(program->maps.traffic_fd, &port, zeros, BPF_ANY);
        free(zeros);
    }
    *owner = ifindex;
    program->maps.settings->port_abilities[port] = abilities;
}

void program_limit_port(const struct program *program, uint32_t port, struct port_limits limits)
{
    program->maps.settings->port_limits[port] = limits;
}
