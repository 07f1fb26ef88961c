#include "shared/fib/segment.h"

#include <asm-generic/hugetlb_encode.h>
#include <errno.h>
#include <string.h>
#include <sys/shm.h>
#include <unistd.h>

#include "shared/fib/maps.h"

/* The system's default size may be another: 1 GiB on many DPDK hosts, and 512 MiB on some arm64. */
#define OUR_HUGE_PAGES (SHM_HUGETLB | HUGETLB_FLAG_ENCODE_2MB)

static uint64_t *token_of(const struct fib_segment *segment)
{
    return (uint64_t *)((char *)segment->memory + segment->bytes);
}

/* A huge page can be mapped only at an address that is aligned like its offset. */
static void *attach_aligned(int id, size_t size, bool writable)
{
    size_t room = size + 2 * FIB_HUGE_PAGE;
    char *area = mmap(NULL, room, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (area == MAP_FAILED)
        return NULL;

    char *start = area + (-(uintptr_t)area & (FIB_HUGE_PAGE - 1));
    char *end = start + size + (-size & (getpagesize() - 1));
    if (shmat(id, start, SHM_REMAP | (writable ? 0 : SHM_RDONLY)) != start) {
        munmap(area, room);
        return NULL;
    }
    if (start > area)
        munmap(area, start - area);
    munmap(end, area + room - end);
    return start;
}

/* A writer that is killed before it marks a new segment for removal leaves it under the key. */
static int make_shared(key_t key, size_t size, int flags)
{
    struct shmid_ds status;
    int left = shmget(key, 0, 0);
    if (left >= 0 && shmctl(left, IPC_STAT, &status) == 0 && status.shm_nattch == 0 &&
        status.shm_perm.cuid == geteuid())
        shmctl(left, IPC_RMID, NULL);

    int id = shmget(key, size, IPC_CREAT | IPC_EXCL | flags);
    return id < 0 && errno == EEXIST ? shmget(IPC_PRIVATE, size, flags) : id;
}

static void give_to_group(int id, gid_t group)
{
    struct shmid_ds status;
    if (shmctl(id, IPC_STAT, &status) == 0) {
        status.shm_perm.gid = group;
        shmctl(id, IPC_SET, &status);
    }
}

/* Works whatever the system's setting for huge shared memory is, but only on a range that has a
 * page already. Where it fails, small pages serve. */
static void collapse(char *memory, size_t size)
{
    for (size_t offset = 0; offset < size; offset += FIB_HUGE_PAGE)
        memory[offset] = 0;
    madvise(memory, size, MADV_COLLAPSE);
}

static bool create_shared(struct fib_segment *segment, const struct fib_owner *owner,
                          const struct fib_segment_plan *plan, struct error *error)
{
    size_t size = plan->element_size * plan->count + FIB_SEGMENT_TRAILER;
    int mode = plan->readers_write ? 0660 : 0640;
    if (plan->huge)
        size += -size & (FIB_HUGE_PAGE - 1);

    int id = plan->huge ? make_shared(owner->key, size, mode | OUR_HUGE_PAGES) : -1;
    bool reserved = id >= 0;
    if (!reserved)
        id = make_shared(owner->key, size, mode);
    if (id < 0)
        return error_set(error,
                         "cannot make %zu KiB of shared memory for the FIB: %s; see the "
                         "sysctls kernel.shmmax, kernel.shmall and kernel.shmmni",
                         size >> 10, strerror(errno));

    give_to_group(id, owner->group);
    void *memory = attach_aligned(id, size, true);
    int cause = errno;
    /* Linux lets others attach to a removed segment for as long as anyone is attached. */
    shmctl(id, IPC_RMID, NULL);
    if (!memory)
        return error_set(error, "cannot map the FIB's shared memory: %s", strerror(cause));

    if (plan->huge && !reserved)
        collapse(memory, size);
    *segment = (struct fib_segment){fib_handle(false, id), memory, size - FIB_SEGMENT_TRAILER, -1};
    *token_of(segment) = owner->token;
    return true;
}

static bool attach_shared(struct fib_segment *segment, int id, uint64_t token, bool writable,
                          struct error *error)
{
    struct shmid_ds status;
    void *memory = NULL;
    if (shmctl(id, IPC_STAT, &status) == 0)
        memory = attach_aligned(id, status.shm_segsz, writable);
    if (!memory && errno == EACCES)
        return error_set(error, "no permission to map the FIB; run as root or in the group of "
                                "the run directory");

    if (memory) {
        *segment = (struct fib_segment){fib_handle(false, id), memory,
                                        status.shm_segsz - FIB_SEGMENT_TRAILER, -1};
        if (status.shm_segsz > FIB_SEGMENT_TRAILER && status.shm_segsz % 8 == 0 &&
            *token_of(segment) == token)
            return true;
        fib_segment_release(segment);
    }
    return error_set(error, "the FIB went with the last process that used it; start spated");
}

/* Takes over the descriptor. */
static bool map_bpf(struct fib_segment *segment, const struct fib_map *map, bool writable,
                    struct error *error)
{
    void *memory = mmap(NULL, map->bytes, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED,
                        map->descriptor, 0);
    if (memory == MAP_FAILED) {
        error_format(error, "cannot map the FIB's BPF array: %s", strerror(errno));
        close(map->descriptor);
        return false;
    }
    *segment = (struct fib_segment){fib_handle(true, map->id), memory, map->bytes, map->descriptor};
    return true;
}

bool fib_segment_create(struct fib_segment *segment, const struct fib_owner *owner,
                        const struct fib_segment_plan *plan, struct error *error)
{
    struct fib_map map;
    if (!plan->bpf)
        return create_shared(segment, owner, plan, error);
    return fib_map_create_array(&map, owner->token, plan->element_size, plan->count,
                                plan->replaceable, error) &&
           map_bpf(segment, &map, true, error);
}

bool fib_segment_attach(struct fib_segment *segment, fib_handle_t handle, uint64_t token,
                        bool writable, struct error *error)
{
    struct fib_map map;
    if (!fib_handle_is_bpf(handle))
        return attach_shared(segment, (int)handle, token, writable, error);
    return fib_map_find(&map, handle, token, error) && map_bpf(segment, &map, writable, error);
}

void fib_segment_release(struct fib_segment *segment)
{
    if (fib_handle_is_bpf(segment->handle)) {
        munmap(segment->memory, segment->bytes);
        close(segment->descriptor);
    } else if (segment->handle) {
        shmdt(segment->memory);
    }
    *segment = (struct fib_segment){0};
}
