#include "shared/status/file.h"

#include "shared/base/rundir.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define SMALLEST_PAGE 4096

static struct rundir_path draft_path(const char *run_dir, const char *name)
{
    char draft[64];
    snprintf(draft, sizeof(draft), "%s.new", name);
    return rundir_path(run_dir, draft);
}

bool mapped_file_reserve(int fd, size_t size)
{
    if (size == 0)
        return true;
    do
        errno = posix_fallocate(fd, 0, (off_t)size);
    while (errno == EINTR);
    return errno == 0;
}

void *mapped_file_create(const char *run_dir, const char *name, size_t size, size_t reserved,
                         int *fd, struct error *error)
{
    struct rundir_path path = draft_path(run_dir, name);
    void *memory = MAP_FAILED;

    /* On a full file system, the room of the last one is all that there is. */
    unlink(rundir_path(run_dir, name).text);
    unlink(path.text);
    *fd = open(path.text, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0660);
    if (*fd >= 0 && fchmod(*fd, 0660) == 0 && ftruncate(*fd, (off_t)size) == 0 &&
        mapped_file_reserve(*fd, reserved))
        memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, *fd, 0);
    if (memory != MAP_FAILED)
        return memory;
    error_format(error, "cannot create %s: %s", rundir_path(run_dir, name).text, strerror(errno));
    if (*fd >= 0)
        close(*fd);
    unlink(path.text);
    return NULL;
}

static bool page_is_blank(int fd, size_t offset)
{
    static const char zeros[SMALLEST_PAGE];
    char page[SMALLEST_PAGE];
    ssize_t length = pread(fd, page, sizeof(page), (off_t)offset);

    return length <= 0 || memcmp(page, zeros, (size_t)length) == 0;
}

bool mapped_file_copy(int fd, void *copy, size_t size)
{
    const char *shared = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);

    if (shared == MAP_FAILED)
        return false;
    memset(copy, 0, size);
    for (size_t page = 0; page < size; page += SMALLEST_PAGE) {
        if (page_is_blank(fd, page))
            continue;
        for (size_t at = page; at < size && at < page + SMALLEST_PAGE; at += sizeof(uint64_t)) {
            uint64_t word = __atomic_load_n((const uint64_t *)(shared + at), __ATOMIC_RELAXED);
            memcpy((char *)copy + at, &word, sizeof(word));
        }
    }
    munmap((void *)shared, size);
    return true;
}

bool mapped_file_publish(const char *run_dir, const char *name, struct error *error)
{
    struct rundir_path path = rundir_path(run_dir, name);
    if (rename(draft_path(run_dir, name).text, path.text) != 0)
        return error_set(error, "cannot create %s: %s", path.text, strerror(errno));
    return true;
}

bool mapped_file_lock(int fd)
{
    return fcntl(fd, F_OFD_SETLK, &(struct flock){.l_type = F_WRLCK}) == 0;
}

bool mapped_file_is_locked(int fd)
{
    struct flock lock = {.l_type = F_WRLCK};
    return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}
