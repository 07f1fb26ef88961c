#include "dataplane/forwarder/port/xsk_leaks.h"

#include "shared/base/memory.h"

#include <bpf/bpf.h>
#include <dirent.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_DESCRIPTORS 2048 /* a socket and two maps for each queue of each port */
#define MAP_LINK "anon_inode:bpf-map"
#define PROGRAM_LINK "anon_inode:bpf-prog"
#define COUNTER_MAP_PREFIX "xsk_def_"

/* Other threads open files too, so a number alone does not say that a descriptor is the same. */
struct descriptor {
    int fd;
    uint32_t map_id;
    ino_t socket_inode;
};

struct xsk_leaks {
    unsigned count;
    struct descriptor all[MAX_DESCRIPTORS]; /* in rising order */
};

static ino_t xdp_socket_inode(int fd)
{
    struct stat about;
    int domain = 0;

    getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &domain, &(socklen_t){sizeof(domain)});
    return domain == AF_XDP && fstat(fd, &about) == 0 ? about.st_ino : 0;
}

static bool links_to(int fd, const char *wanted)
{
    char path[32], target[32] = "";

    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    return readlink(path, target, sizeof(target) - 1) > 0 && strcmp(target, wanted) == 0;
}

/* The FIB can lie in BPF maps too. */
static uint32_t xsk_map_id(int fd)
{
    struct bpf_map_info info = {0};

    if (!links_to(fd, MAP_LINK) ||
        bpf_obj_get_info_by_fd(fd, &info, &(uint32_t){sizeof(info)}) != 0)
        return 0;
    bool is_ours =
        info.type == BPF_MAP_TYPE_XSKMAP || strstr(info.name, COUNTER_MAP_PREFIX) == info.name;
    return is_ours ? info.id : 0;
}

static struct descriptor identify(int fd)
{
    return (struct descriptor){fd, xsk_map_id(fd), xdp_socket_inode(fd)};
}

static bool is_same(struct descriptor a, struct descriptor b)
{
    return a.fd == b.fd && a.map_id == b.map_id && a.socket_inode == b.socket_inode;
}

static bool contains(const struct xsk_leaks *leaks, struct descriptor wanted)
{
    for (unsigned i = 0; i < leaks->count; i++)
        if (is_same(leaks->all[i], wanted))
            return true;
    return false;
}

struct xsk_leaks *xsk_leaks_begin(void)
{
    struct xsk_leaks *list = xcalloc(1, sizeof(*list));
    DIR *folder = opendir("/proc/self/fd");

    if (!folder)
        return list;
    for (const struct dirent *entry; (entry = readdir(folder)) && list->count < MAX_DESCRIPTORS;) {
        struct descriptor found = identify((int)strtol(entry->d_name, NULL, 10));
        if (found.map_id || found.socket_inode)
            list->all[list->count++] = found;
    }
    closedir(folder);
    return list;
}

void xsk_leaks_collect(struct xsk_leaks *leaks)
{
    struct xsk_leaks *now = xsk_leaks_begin();
    unsigned kept = 0;

    for (unsigned i = 0; i < now->count; i++)
        if (!contains(leaks, now->all[i]))
            now->all[kept++] = now->all[i];
    now->count = kept;
    *leaks = *now;
    free(now);
}

/* The driver opens one for each queue, in order. */
int xsk_leaks_socket(const struct xsk_leaks *leaks, unsigned queue)
{
    for (unsigned i = 0; i < leaks->count; i++)
        if (leaks->all[i].socket_inode && queue-- == 0)
            return leaks->all[i].fd;
    return -1;
}

static void unmap_rings(ino_t socket_inode)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    char name[40], *line = NULL;
    size_t size = 0;
    void *start, *end;

    if (!maps)
        return;
    snprintf(name, sizeof(name), " socket:[%ju]\n", (uintmax_t)socket_inode);
    while (getline(&line, &size, maps) > 0)
        if (strstr(line, name) && sscanf(line, "%p-%p", &start, &end) == 2)
            munmap(start, (size_t)((char *)end - (char *)start));
    free(line);
    fclose(maps);
}

static void close_program(uint32_t id)
{
    DIR *folder = opendir("/proc/self/fd");

    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        int fd = (int)strtol(entry->d_name, NULL, 10);
        struct bpf_prog_info info = {0};
        if (links_to(fd, PROGRAM_LINK) &&
            bpf_obj_get_info_by_fd(fd, &info, &(uint32_t){sizeof(info)}) == 0 && info.id == id)
            close(fd);
    }
    closedir(folder);
}

void xsk_leaks_release(struct xsk_leaks *leaks, uint32_t program)
{
    close_program(program);
    for (unsigned i = 0; i < leaks->count; i++) {
        struct descriptor left = leaks->all[i];
        if (left.socket_inode)
            unmap_rings(left.socket_inode);
        if (is_same(left, identify(left.fd)))
            close(left.fd);
    }
    free(leaks);
}
