#include "shared/config/config.h"

#include "shared/base/memory.h"
#include "shared/base/parts.h"
#include "shared/config/objects.h"

#include <string.h>

struct interface_position {
    char name[CONFIG_INTERFACE_SIZE];
    uint32_t position;
};

static void index_interfaces_from(struct config *config, size_t first)
{
    for (size_t i = first; i < config->interface_count; i++) {
        struct interface_position *entry =
            table_insert(&config->interface_positions, config->interfaces[i].name, NULL);
        entry->position = (uint32_t)i;
    }
}

struct config *config_create(void)
{
    struct config *config = xmemdup(&config_defaults, sizeof(config_defaults));
    config->interface_positions = TABLE_OF(struct interface_position, name);
    return config;
}

static void *copy_array(const void *array, size_t count, size_t size)
{
    return count ? xmemdup(array, count * size) : NULL;
}

struct config *config_copy(const struct config *config)
{
    struct config *copy = xmemdup(config, sizeof(*config));
    copy->interfaces =
        copy_array(config->interfaces, config->interface_count, sizeof(*config->interfaces));
    copy->routes = copy_array(config->routes, config->route_count, sizeof(*config->routes));
    copy->bfd_profiles =
        copy_array(config->bfd_profiles, config->bfd_profile_count, sizeof(*config->bfd_profiles));
    copy->key_chains =
        copy_array(config->key_chains, config->key_chain_count, sizeof(*config->key_chains));
    for (size_t i = 0; i < config->interface_count; i++) {
        const struct config_interface *interface = &config->interfaces[i];
        copy->interfaces[i].addresses = copy_array(interface->addresses, interface->address_count,
                                                   sizeof(*interface->addresses));
    }
    copy->interface_positions = TABLE_OF(struct interface_position, name);
    index_interfaces_from(copy, 0);
    return copy;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; i < config->interface_count; i++)
        free(config->interfaces[i].addresses);
    free(config->interfaces);
    table_clear(&config->interface_positions);
    free(config->routes);
    free(config->bfd_profiles);
    free(config->key_chains);
    free(config);
}

void config_set_text(char *field, size_t size, const char *text)
{
    memset(field, 0, size);
    memcpy(field, text, strnlen(text, size - 1));
}

/* Profiles and key chains each begin with their name. */
_Static_assert(offsetof(struct config_bfd_profile, name) == 0, "the name comes first");
_Static_assert(offsetof(struct config_key_chain, name) == 0, "the name comes first");

void *config_find_named(void *array, size_t count, size_t size, const char *name)
{
    for (size_t i = 0; i < count; i++) {
        char *item = (char *)array + i * size;
        if (strcmp(item, name) == 0)
            return item;
    }
    return NULL;
}

void *config_append(void *array, size_t *count, size_t size, const void *item)
{
    char *grown = xreallocarray(array, *count + 1, size);
    memcpy(grown + *count * size, item, size);
    ++*count;
    return grown;
}

void config_remove(void *array, size_t *count, size_t size, void *item)
{
    char *end = (char *)array + --*count * size;
    memmove(item, (char *)item + size, (size_t)(end - (char *)item));
}

static struct config_interface *find_interface(const struct config *config, const char *name)
{
    char key[CONFIG_INTERFACE_SIZE];
    if (strlen(name) >= sizeof(key))
        return NULL;
    config_set_text(key, sizeof(key), name);
    const struct interface_position *entry = table_find(&config->interface_positions, key);
    return entry && entry->position < config->interface_count ? &config->interfaces[entry->position]
                                                              : NULL;
}

struct config_interface *config_add_interface(struct config *config, const char *name)
{
    struct config_interface *interface = find_interface(config, name);
    if (interface)
        return interface;
    interface = ADD_ITEM(config->interfaces, config->interface_count, &config_interface_defaults);
    config_set_text(interface->name, sizeof(interface->name), name);
    index_interfaces_from(config, config->interface_count - 1);
    return interface;
}

void config_remove_interface(struct config *config, const char *name)
{
    struct config_interface *interface = find_interface(config, name);
    if (!interface)
        return;
    free(interface->addresses);
    table_remove(&config->interface_positions, interface->name);
    REMOVE_ITEM(config->interfaces, config->interface_count, interface);
    index_interfaces_from(config, (size_t)(interface - config->interfaces));
}

const struct config_interface *config_find_interface(const struct config *config, const char *name)
{
    return find_interface(config, name);
}

const struct config_key_chain *config_find_key_chain(const struct config *config, const char *name)
{
    return FIND_NAMED(config->key_chains, config->key_chain_count, name);
}

struct config_bfd_profile config_bfd_profile(const struct config *config, const char *name)
{
    const struct config_bfd_profile *profile =
        FIND_NAMED(config->bfd_profiles, config->bfd_profile_count, name);
    return profile ? *profile : config_bfd_profile_defaults;
}

const char *config_engine_name(enum config_engine engine)
{
    static const char *const names[] = {
        [CONFIG_ENGINE_KERNEL] = "kernel",
        [CONFIG_ENGINE_XDP] = "xdp",
        [CONFIG_ENGINE_DPDK] = "dpdk",
    };
    return names[engine];
}

const char *config_engine_absence(enum config_engine engine)
{
    if (engine == CONFIG_ENGINE_DPDK && !WITH_DPDK)
        return LACKS_DPDK;
    return engine == CONFIG_ENGINE_XDP && !WITH_BPF ? LACKS_BPF : NULL;
}

const char *config_port_kind_name(enum config_port_kind kind)
{
    static const char *const names[] = {
        [CONFIG_PORT_NONE] = "none",     [CONFIG_PORT_PCI] = "pci",
        [CONFIG_PORT_AF_XDP] = "af_xdp", [CONFIG_PORT_AF_PACKET] = "af_packet",
        [CONFIG_PORT_VDEV] = "vdev",
    };
    return names[kind];
}

bool config_port_has_linux_device(const struct config_port *port)
{
    return port->kind == CONFIG_PORT_AF_XDP || port->kind == CONFIG_PORT_AF_PACKET;
}

bool config_port_uses_af_xdp(const struct config_port *port)
{
    static const char driver[] = "net_af_xdp";
    return port->kind == CONFIG_PORT_AF_XDP ||
           (port->kind == CONFIG_PORT_VDEV && strncmp(port->device, driver, strlen(driver)) == 0);
}
