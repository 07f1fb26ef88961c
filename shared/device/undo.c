#include "shared/device/undo.h"

#include "shared/base/privilege.h"
#include "shared/base/rundir.h"
#include "shared/device/ledger.h"

#include <unistd.h>

/* A forwarder that has just been killed keeps its lock for a moment, which taking it waits out. */
static bool forwarder_is_gone(const char *run_dir)
{
    struct error error;

    if (!rundir_holder(run_dir, "spate-fwd"))
        return true;
    int lock = rundir_lock(run_dir, "spate-fwd", &error);
    if (lock >= 0)
        close(lock);
    return lock >= 0;
}

bool undo_ports_for(const struct config *config, const char *run_dir, struct error *error)
{
    struct ledger ledger;
    struct device_link device;

    if (config->dataplane.engine == CONFIG_ENGINE_DPDK)
        return true;
    if (!forwarder_is_gone(run_dir))
        return error_set(error,
                         "the file says engine %s, but spate-fwd is running and has the devices; "
                         "stop it first",
                         config_engine_name(config->dataplane.engine));
    if (!has_capability(CAP_NET_ADMIN))
        return true;
    ledger_load(&ledger, run_dir);
    /* These come first: what the ledger restores is the operator's, however it looks. */
    for (size_t i = 0; i < config->interface_count; i++)
        if (link_get(0, config->interfaces[i].name, &device) &&
            !ledger_has_device(&ledger, &device))
            ledger_restore_unrecorded(&device);
    ledger_follow_config(&ledger, config);
    return true;
}

void undo_ports_if_last(const char *run_dir)
{
    struct ledger ledger;

    if (rundir_holder(run_dir, "spated") || rundir_holder(run_dir, "spate-fwd"))
        return;
    ledger_load(&ledger, run_dir);
    ledger_restore_devices(&ledger);
}
