#include "shared/status/capture.h"

#include "shared/base/rundir.h"
#include "shared/status/file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define CAPTURE_FILE "forwarder.capture"
#define ANSWER_TIMEOUT (3 * SECOND)

static size_t size_with_rings(unsigned count)
{
    return offsetof(struct capture_area, rings) + count * sizeof(struct frame_ring);
}

bool capture_reserve_rings(struct capture_file *file, unsigned workers)
{
    if (!mapped_file_reserve(file->fd, size_with_rings(workers)))
        return false;
    file->ring_count = workers;
    return true;
}

bool capture_create(struct capture_file *file, const char *run_dir, struct error *error)
{
    *file = (struct capture_file){0};
    file->area = mapped_file_create(run_dir, CAPTURE_FILE, sizeof(*file->area), size_with_rings(0),
                                    &file->fd, error);
    if (!file->area)
        return false;
    file->area->version = CAPTURE_VERSION;
    return mapped_file_publish(run_dir, CAPTURE_FILE, error);
}

bool capture_has_client(const struct capture_file *file)
{
    return mapped_file_is_locked(file->fd);
}

void capture_close(struct capture_file *file)
{
    if (!file->area)
        return;
    munmap(file->area, sizeof(*file->area));
    close(file->fd);
    file->area = NULL;
}

static bool attach(struct capture_file *file, const char *run_dir, unsigned workers,
                   struct error *error)
{
    struct rundir_path path = rundir_path(run_dir, CAPTURE_FILE);
    struct stat about;
    void *area = MAP_FAILED;

    *file = (struct capture_file){.fd = open(path.text, O_RDWR | O_CLOEXEC)};
    if (file->fd < 0 && errno == ENOENT)
        return error_set(error, "spate-fwd is not running in %s; start it first", run_dir);
    if (file->fd < 0)
        return error_set(error, "cannot open %s: %s", path.text, strerror(errno));
    if (fstat(file->fd, &about) == 0 && about.st_size == sizeof(*file->area))
        area = mmap(NULL, sizeof(*file->area), PROT_READ | PROT_WRITE, MAP_SHARED, file->fd, 0);
    if (area == MAP_FAILED)
        close(file->fd);
    else
        file->area = area;
    if (!file->area || file->area->version != CAPTURE_VERSION)
        return error_set(error, "spate-fwd is of another version than this program; restart it");
    if (!mapped_file_lock(file->fd))
        return error_set(error, "another capture is running; wait for it, or stop it");
    if (!capture_reserve_rings(file, workers))
        return error_set(error, "cannot reserve %zu KiB for the capture in %s: %s",
                         size_with_rings(workers) >> 10, run_dir, strerror(errno));
    return true;
}

static bool ask(struct capture_file *file, const struct capture_request *request,
                struct error *error)
{
    struct capture_area *area = file->area;
    uint32_t number = area->requested + 1;

    area->request = *request;
    __atomic_store_n(&area->requested, number, __ATOMIC_RELEASE);
    for (usec_t deadline = clock_now() + ANSWER_TIMEOUT; clock_now() < deadline;) {
        if (__atomic_load_n(&area->accepted, __ATOMIC_ACQUIRE) == number)
            return true;
        if (__atomic_load_n(&area->refused, __ATOMIC_ACQUIRE) == number)
            return error_set(error, "spate-fwd refused the filter as invalid");
        usleep(2 * MILLISECOND);
    }
    return error_set(error, "spate-fwd does not answer; check that it is running");
}

bool capture_start(struct capture_file *file, const char *run_dir, unsigned workers,
                   const struct capture_request *request, struct error *error)
{
    if (attach(file, run_dir, workers, error) && ask(file, request, error))
        return true;
    capture_close(file);
    return false;
}

bool capture_next(struct capture_file *file, struct frame_record *record,
                  uint8_t bytes[FRAME_RING_MAX_FRAME])
{
    struct frame_ring *rings = file->area->rings;
    struct frame_ring *oldest = NULL;
    const uint8_t *frame = NULL;

    for (struct frame_ring *ring = rings; ring < rings + file->ring_count; ring++) {
        struct frame_record waiting;
        const uint8_t *candidate = frame_ring_peek(ring, &waiting);
        if (candidate && (!oldest || waiting.nanoseconds < record->nanoseconds)) {
            oldest = ring;
            frame = candidate;
            *record = waiting;
        }
    }
    if (!oldest)
        return false;
    memcpy(bytes, frame, record->length);
    frame_ring_pop(oldest, record);
    return true;
}

uint64_t capture_lost(const struct capture_file *file)
{
    uint64_t lost = 0;
    for (unsigned i = 0; i < file->ring_count; i++)
        lost += __atomic_load_n(&file->area->rings[i].lost, __ATOMIC_RELAXED);
    return lost;
}
