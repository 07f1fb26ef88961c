#include "shared/fib/maps.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "shared/base/address.h"
#include "shared/base/memory.h"
#include "shared/base/thread.h"

struct map_name {
    char text[BPF_OBJ_NAME_LEN];
};

static struct map_name name_for(uint64_t token)
{
    struct map_name name;
    snprintf(name.text, sizeof(name.text), "spate%010" PRIx64, token >> 24);
    return name;
}

static bool refuse(const char *action, struct error *error)
{
    if (errno == EPERM || errno == EACCES)
        return error_set(error,
                         "no permission to %s the FIB's BPF maps; run as root, or with "
                         "CAP_BPF and CAP_SYS_ADMIN",
                         action);
    if (errno == ENOENT)
        return error_set(error, "the FIB went with the last program that used it; start spated");
    return error_set(error, "cannot %s the FIB's BPF maps: %s", action, strerror(errno));
}

/* Takes over the descriptor, which may be a failure. */
static bool identify(struct fib_map *map, int descriptor, uint64_t token)
{
    struct bpf_map_info info = {0};
    uint32_t length = sizeof(info);
    if (descriptor < 0)
        return false;
    if (bpf_obj_get_info_by_fd(descriptor, &info, &length) < 0 ||
        strcmp(info.name, name_for(token).text) != 0) {
        close(descriptor);
        errno = ENOENT;
        return false;
    }
    *map = (struct fib_map){descriptor, info.id, (size_t)info.value_size * info.max_entries};
    return true;
}

bool fib_map_create_array(struct fib_map *map, uint64_t token, size_t element_size, size_t count,
                          bool replaceable, struct error *error)
{
    LIBBPF_OPTS(bpf_map_create_opts, options,
                .map_flags = BPF_F_MMAPABLE | (replaceable ? BPF_F_INNER_MAP : 0));
    int descriptor = bpf_map_create(BPF_MAP_TYPE_ARRAY, name_for(token).text, sizeof(uint32_t),
                                    element_size, count, &options);
    return identify(map, descriptor, token) || refuse("make", error);
}

bool fib_map_create_tables(struct fib_map *map, uint64_t token, struct error *error)
{
    struct fib_map pattern;
    if (!fib_map_create_array(&pattern, token, sizeof(uint64_t), 1, true, error))
        return false;

    LIBBPF_OPTS(bpf_map_create_opts, options, .inner_map_fd = pattern.descriptor);
    int descriptor = bpf_map_create(BPF_MAP_TYPE_ARRAY_OF_MAPS, name_for(token).text,
                                    sizeof(uint32_t), sizeof(uint32_t), IP_FAMILIES, &options);
    bool made = identify(map, descriptor, token) || refuse("make", error);
    close(pattern.descriptor);
    return made;
}

/* Even for a read-only mapping: the kernel will not map a descriptor opened with BPF_F_RDONLY. */
bool fib_map_find(struct fib_map *map, uint32_t id, uint64_t token, struct error *error)
{
    return identify(map, bpf_map_get_fd_by_id(id), token) || refuse("open", error);
}

bool fib_maps_permitted(void)
{
    struct fib_map made, found;
    struct error ignored;
    if (!fib_map_create_array(&made, 0, sizeof(uint64_t), 1, false, &ignored))
        return false;
    bool permitted = fib_map_find(&found, made.id, 0, &ignored);
    if (permitted)
        close(found.descriptor);
    close(made.descriptor);
    return permitted;
}

uint32_t fib_map_table(const struct fib_map *tables, uint32_t family)
{
    uint32_t id;
    return bpf_map_lookup_elem(tables->descriptor, &family, &id) == 0 ? id : 0;
}

/* The kernel swaps the array at once, and then holds the caller for a grace period: tens of
 * milliseconds that the daemon's timers cannot spare. So a thread of its own makes the call. */
struct replacement {
    int tables, array;
    uint32_t family;
    atomic_bool finished;
    atomic_int users;
};

static void let_go(struct replacement *replacement)
{
    if (atomic_fetch_sub(&replacement->users, 1) > 1)
        return;
    close(replacement->tables);
    close(replacement->array);
    free(replacement);
}

static void *replace(void *argument)
{
    struct replacement *replacement = argument;
    bpf_map_update_elem(replacement->tables, &replacement->family, &replacement->array, BPF_ANY);
    atomic_store(&replacement->finished, true);
    let_go(replacement);
    return NULL;
}

bool fib_map_set_table(const struct fib_map *tables, uint32_t family, int descriptor, uint32_t id)
{
    struct replacement *replacement = xmalloc(sizeof(*replacement));
    *replacement = (struct replacement){.tables = fcntl(tables->descriptor, F_DUPFD_CLOEXEC, 0),
                                        .array = fcntl(descriptor, F_DUPFD_CLOEXEC, 0),
                                        .family = family,
                                        .users = 2};
    pthread_t thread;
    if (thread_start(&thread, replace, replacement) != 0) {
        atomic_store(&replacement->users, 1);
        bpf_map_update_elem(tables->descriptor, &family, &descriptor, BPF_ANY);
    } else {
        pthread_detach(thread);
        while (!atomic_load(&replacement->finished) && fib_map_table(tables, family) != id)
            usleep(20);
    }
    let_go(replacement);
    return fib_map_table(tables, family) == id;
}
