#include "dataplane/forwarder/control.h"
#include "dataplane/forwarder/interface.h"
#include "dataplane/forwarder/preflight.h"
#include "shared/base/rundir.h"
#include "shared/base/service.h"
#include "shared/base/singleton.h"
#include "shared/base/text.h"
#include "shared/config/accepted.h"
#include "shared/device/undo.h"
#include "shared/status/startup.h"
#include "shared/status/status.h"

#include <jansson.h>
#include <unistd.h>

#define PROGRAM "spate-fwd"
#define ABOUT "Forwards packets with DPDK, from the FIB that spated keeps in the run directory."
#define WITHOUT_HUGEPAGES "SPATE_FWD_WITHOUT_HUGEPAGES"

static bool start_dpdk(struct forwarder *forwarder, struct config *config, char **argv,
                       struct error *error)
{
    struct eal_settings settings;

    if (getenv(WITHOUT_HUGEPAGES))
        config->dataplane.hugepages = CONFIG_HUGEPAGES_OFF;
    if (!preflight_plan_memory(forwarder, config, &settings, error))
        return false;
    forwarder->status->has_hugepages = settings.hugepages;
    if (eal_start(&settings, error))
        return true;
    /* Another process took the pages first. DPDK gets one try per process, so begin again. */
    if (settings.hugepages && !settings.must_have_hugepages &&
        setenv(WITHOUT_HUGEPAGES, "1", 1) == 0)
        execv("/proc/self/exe", argv);
    return false;
}

static bool forward(struct forwarder *forwarder, const struct config *config, bool is_last_accepted,
                    const struct status_file *status, struct error *error)
{
    struct forwarder_setup setup = {.is_last_accepted = is_last_accepted};

    ledger_load(&setup.ledger, forwarder->run_dir);
    ledger_follow_config(&setup.ledger, config);
    bool opened = interfaces_open(forwarder, &setup.ledger, error);
    forwarder_publish(forwarder);
    bool good = opened && forwarder_start_threads(forwarder, error) &&
                control_run(forwarder, &setup, error);
    /* Before the TAPs go dark, so that spated hears of one failure and not of several. */
    status_withdraw(status);
    forwarder_stop_threads(forwarder);
    interfaces_close(forwarder);
    if (!opened)
        ledger_restore_devices(&setup.ledger);
    return good;
}

static bool run(struct config *config, bool is_last_accepted, usec_t started, const char *run_dir,
                char **argv, struct error *error)
{
    struct status_file status = {0};

    if (!preflight_check_host(config, error) || !rundir_create(run_dir, error))
        return false;
    int lock = rundir_lock(run_dir, PROGRAM, error);
    if (lock < 0 || singleton_claim(PROGRAM, error) < 0 || !status_create(&status, run_dir, error))
        return false;
    /* spated goes by this to tell which of the two has read the file last. */
    status.status->started = started;
    if (!startup_publish(run_dir, status.status, config, is_last_accepted, error))
        log_warning("%s spated cannot tell whether a restart is pending.", error->text);
    control_block_signals();
    struct forwarder *forwarder = forwarder_create(config, run_dir, status.status);
    bool good = start_dpdk(forwarder, config, argv, error) &&
                forward(forwarder, config, is_last_accepted, &status, error);
    forwarder_destroy(forwarder);
    status_close(&status);
    close(lock);
    undo_ports_if_last(run_dir);
    return good;
}

static struct config *load(const struct service_arguments *arguments, bool *is_last_accepted)
{
    if (arguments->check)
        return config_load(arguments->config_path, stderr);
    json_t *messages = json_array();
    struct config *config = config_load_at_start(arguments->config_path, arguments->state_dir,
                                                 messages, is_last_accepted);
    json_decref(messages);
    return config;
}

int main(int argc, char **argv)
{
    struct service_arguments arguments = service_parse_arguments(PROGRAM, ABOUT, argc, argv);
    bool is_last_accepted = false;
    usec_t started = clock_now();
    struct config *config = load(&arguments, &is_last_accepted);
    enum exit_status status = EXIT_DONE;
    struct error error;

    if (!config)
        return EXIT_BAD_INPUT;
    log_set_level(config->log_level);
    if (!preflight_check_config(config, &error) ||
        (arguments.check && !config_check_ports(config, &error)))
        status = EXIT_BAD_INPUT;
    else if (!arguments.check &&
             !run(config, is_last_accepted, started, arguments.run_dir, argv, &error))
        status = EXIT_FAILED;
    if (status != EXIT_DONE)
        text_print_line(stderr, PROGRAM ": ", error.text);
    config_free(config);
    return (int)status;
}
