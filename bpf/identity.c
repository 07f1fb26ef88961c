/* Whether two loaded programs are interchangeable. The kernel's tag is a hash of the instructions,
 * with the references to maps blanked, so the maps are compared apart, in the order of their use.
 */
#include "bpf/program.h"

#include <bpf/bpf.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_MAPS = 64 /* Linux's limit for one program */
};

struct identity {
    struct bpf_prog_info info;
    uint32_t maps[MOST_MAPS];
};

static bool identify(int program, struct identity *identity)
{
    *identity =
        (struct identity){.info = {.nr_map_ids = MOST_MAPS, .map_ids = (uintptr_t)identity->maps}};
    uint32_t size = sizeof(identity->info);
    return bpf_obj_get_info_by_fd(program, &identity->info, &size) == 0 &&
           identity->info.nr_map_ids <= MOST_MAPS;
}

static bool describe_map(uint32_t id, struct bpf_map_info *info)
{
    *info = (struct bpf_map_info){0};
    uint32_t size = sizeof(*info);
    int map = bpf_map_get_fd_by_id(id);
    if (map < 0)
        return false;
    bool described = bpf_obj_get_info_by_fd(map, info, &size) == 0;
    close(map);
    return described;
}

/* Each load makes these for itself, and nobody else reads them. Any other map, constants included,
 * must be the very same. */
static bool is_private(const char *name)
{
    return !strcmp(name, "port_buckets") || !strcmp(name, "share_buckets") ||
           !strcmp(name, "filter_machines");
}

static bool are_private_and_alike(uint32_t fresh_id, uint32_t loaded_id)
{
    struct bpf_map_info fresh, loaded;
    return describe_map(fresh_id, &fresh) && describe_map(loaded_id, &loaded) &&
           is_private(fresh.name) && !strcmp(fresh.name, loaded.name) &&
           fresh.type == loaded.type && fresh.value_size == loaded.value_size &&
           fresh.max_entries == loaded.max_entries;
}

bool program_is_same(int fresh_fd, int loaded_fd)
{
    struct identity fresh, loaded;
    if (!identify(fresh_fd, &fresh) || !identify(loaded_fd, &loaded) ||
        memcmp(fresh.info.tag, loaded.info.tag, sizeof(fresh.info.tag)) != 0 ||
        fresh.info.nr_map_ids != loaded.info.nr_map_ids)
        return false;
    for (uint32_t i = 0; i < fresh.info.nr_map_ids; i++) {
        if (fresh.maps[i] != loaded.maps[i] &&
            !are_private_and_alike(fresh.maps[i], loaded.maps[i]))
            return false;
    }
    return true;
}
