#include "shared/status/status.h"

#include "shared/base/rundir.h"
#include "shared/status/file.h"
#include "shared/status/version1.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define STATUS_FILE "forwarder.status"
#define STATUS_MAGIC 0x7375746174537053ULL
#define STATUS_V2_SIZE offsetof(struct status, devices)

_Static_assert(STATUS_V2_SIZE == 51968, "version 2 is still read, and cannot change");

static void write_names(struct status *status)
{
    for (enum packet_reason reason = REASON_NONE; reason < REASON_COUNT; reason++)
        snprintf(status->reason_names[reason], STATUS_NAME_SIZE, "%s", packet_reason_name(reason));
    for (enum punt_class punt = 0; punt < PUNT_CLASS_COUNT; punt++)
        snprintf(status->class_names[punt], STATUS_NAME_SIZE, "%s", punt_class_name(punt));
}

bool status_create(struct status_file *file, const char *run_dir, struct error *error)
{
    file->status = mapped_file_create(run_dir, STATUS_FILE, sizeof(struct status),
                                      sizeof(struct status), &file->fd, error);
    if (!file->status)
        return false;
    file->status->magic = STATUS_MAGIC;
    file->status->version = STATUS_VERSION;
    file->status->started = clock_now();
    write_names(file->status);
    if (mapped_file_lock(file->fd))
        return true;
    error_format(error, "cannot lock a file in %s: %s", run_dir, strerror(errno));
    status_close(file);
    return false;
}

bool status_publish(const char *run_dir, struct error *error)
{
    return mapped_file_publish(run_dir, STATUS_FILE, error);
}

void status_withdraw(const struct status_file *file)
{
    fcntl(file->fd, F_OFD_SETLK, &(struct flock){.l_type = F_UNLCK});
}

void status_close(struct status_file *file)
{
    if (!file->status)
        return;
    munmap(file->status, sizeof(struct status));
    close(file->fd);
    file->status = NULL;
}

static bool copy_any_version(int fd, struct status *status)
{
    struct stat about;
    struct status_v1 old;

    if (fstat(fd, &about) != 0)
        return false;
    if (about.st_size == sizeof(*status))
        return mapped_file_copy(fd, status, sizeof(*status)) && status->version == STATUS_VERSION;
    if (about.st_size == STATUS_V2_SIZE) {
        memset(status, 0, sizeof(*status));
        return mapped_file_copy(fd, status, STATUS_V2_SIZE) && status->version == 2;
    }
    return about.st_size == sizeof(old) && mapped_file_copy(fd, &old, sizeof(old)) &&
           status_from_v1(status, &old);
}

static bool copy_open_file(int fd, struct status *status, struct error *error)
{
    if (copy_any_version(fd, status) && status->magic == STATUS_MAGIC &&
        status->worker_count <= STATUS_MAX_WORKERS && status->port_count <= STATUS_MAX_PORTS)
        return true;
    return error_set(error, "spate-fwd is of another version than this program; restart it");
}

static bool copy_status(const char *run_dir, struct status *status, struct error *error)
{
    bool copied = false;
    int fd = open(rundir_path(run_dir, STATUS_FILE).text, O_RDONLY | O_CLOEXEC);

    if (fd < 0 && errno == EACCES)
        error_format(error, "no permission to read %s; run as root, or join its group", run_dir);
    else if (fd < 0 || !mapped_file_is_locked(fd))
        error_format(error, "spate-fwd is not running in %s; start it, or give its --run-dir",
                     run_dir);
    else
        copied = copy_open_file(fd, status, error);
    if (fd >= 0)
        close(fd);
    return copied;
}

static usec_t oldest_heartbeat(const struct status *status)
{
    usec_t oldest = __atomic_load_n(&status->slow_path.heartbeat, __ATOMIC_RELAXED);

    for (unsigned i = 0; i < status->worker_count; i++)
        oldest = earlier(oldest, __atomic_load_n(&status->workers[i].heartbeat, __ATOMIC_RELAXED));
    return oldest;
}

/* Here and below the clock is read first, so that a delay of ours is not blamed on the threads. */
bool status_is_stuck(const struct status *status, usec_t timeout)
{
    usec_t now = clock_now();
    return now - oldest_heartbeat(status) > timeout;
}

enum forwarder_health status_health(const char *run_dir, usec_t timeout)
{
    usec_t now = clock_now();
    struct status status;
    struct error ignored;

    if (!copy_status(run_dir, &status, &ignored))
        return FORWARDER_ABSENT;
    return now - oldest_heartbeat(&status) > timeout ? FORWARDER_STUCK : FORWARDER_RUNNING;
}

static uint64_t count_named(const char *name, const char (*names)[STATUS_NAME_SIZE],
                            const uint64_t *counts, unsigned length)
{
    for (unsigned i = 0; i < length; i++)
        if (strncmp(name, names[i], STATUS_NAME_SIZE - 1) == 0)
            return counts[i];
    return 0;
}

static void reorder_counters(const struct status *status, struct status_thread *thread)
{
    uint64_t reasons[STATUS_MAX_REASONS] = {0}, over_budget[STATUS_MAX_CLASSES] = {0};

    for (enum packet_reason reason = REASON_NONE; reason < REASON_COUNT; reason++)
        reasons[reason] = count_named(packet_reason_name(reason), status->reason_names,
                                      thread->reasons, STATUS_MAX_REASONS);
    for (enum punt_class punt = 0; punt < PUNT_CLASS_COUNT; punt++)
        over_budget[punt] = count_named(punt_class_name(punt), status->class_names,
                                        thread->over_budget, STATUS_MAX_CLASSES);
    memcpy(thread->reasons, reasons, sizeof(reasons));
    memcpy(thread->over_budget, over_budget, sizeof(over_budget));
}

/* Before version 3 no port was ever removed. */
static void add_up_packets(struct status_thread *thread)
{
    thread->rx_packets = 0;
    for (unsigned port = 0; port < STATUS_MAX_PORTS; port++)
        thread->rx_packets += thread->ports[port].rx_packets;
}

bool status_read(const char *run_dir, struct status *status, struct error *error)
{
    if (!copy_status(run_dir, status, error))
        return false;
    for (unsigned i = 0; i < status->worker_count; i++) {
        reorder_counters(status, &status->workers[i]);
        if (status->version < 3)
            add_up_packets(&status->workers[i]);
    }
    reorder_counters(status, &status->slow_path);
    write_names(status);
    for (struct status_port *port = status->ports; port < status->ports + STATUS_MAX_PORTS;
         port++) {
        struct status_device *device = &status->devices[port - status->ports];
        device->rss_fields[sizeof(device->rss_fields) - 1] = '\0';
        port->name[sizeof(port->name) - 1] = '\0';
        port->driver[sizeof(port->driver) - 1] = '\0';
        port->down_reason[sizeof(port->down_reason) - 1] = '\0';
    }
    return true;
}

const struct status_port *status_find_port(const struct status *status, const char *name)
{
    for (unsigned i = 0; *name && i < status->port_count; i++)
        if (strcmp(status->ports[i].name, name) == 0)
            return &status->ports[i];
    return NULL;
}

/* The workers, and then the slow path. */
static const struct status_thread *thread_at(const struct status *status, unsigned index)
{
    return index < status->worker_count ? &status->workers[index] : &status->slow_path;
}

struct status_traffic status_port_traffic(const struct status *status, unsigned port)
{
    struct status_traffic sum = {0};

    for (unsigned i = 0; i <= status->worker_count; i++) {
        const struct status_traffic *traffic = &thread_at(status, i)->ports[port];
        sum.rx_packets += traffic->rx_packets;
        sum.rx_bytes += traffic->rx_bytes;
        sum.tx_packets += traffic->tx_packets;
        sum.tx_bytes += traffic->tx_bytes;
        sum.tx_dropped += traffic->tx_dropped;
        sum.unfinished_checksums += traffic->unfinished_checksums;
    }
    return sum;
}

uint64_t status_reason_count(const struct status *status, enum packet_reason reason)
{
    uint64_t sum = 0;
    for (unsigned i = 0; i <= status->worker_count; i++)
        sum += thread_at(status, i)->reasons[reason];
    return sum;
}

uint64_t status_over_budget(const struct status *status, enum punt_class class)
{
    uint64_t sum = 0;
    for (unsigned i = 0; i < status->worker_count; i++)
        sum += status->workers[i].over_budget[class];
    return sum;
}
