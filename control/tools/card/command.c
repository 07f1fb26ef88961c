#include "control/tools/card/command.h"

#include "control/api/render.h"
#include "control/tools/card/binding.h"
#include "control/tools/card/holder.h"
#include "control/tools/card/usage.h"
#include "shared/base/safe_json.h"
#include "shared/config/config.h"

#include <string.h>
#include <unistd.h>

/* The words of a command line: card ACTION FIRST... */
#define FIRST_ARGUMENT 2

static json_t *text_or_null(const char *text)
{
    return *text ? safe_json_value(text) : json_null();
}

static json_t *number_or_null(int number)
{
    return number < 0 ? json_null() : json_integer(number);
}

static json_t *interface_names(const struct card *card)
{
    json_t *names = json_array();
    glob_t interfaces = card_interfaces(card);
    for (size_t i = 0; i < interfaces.gl_pathc; i++)
        json_array_append_new(names, safe_json_value(basename(interfaces.gl_pathv[i])));
    globfree(&interfaces);
    return names;
}

static json_t *describe(const struct usage *usage, const struct card *card)
{
    json_t *uses = usage_of_card(usage, card);
    struct error holder;
    if (card_find_holder(card, &holder))
        json_array_append_new(uses, safe_json_sentence("held by %s", holder.text));
    return json_pack("{s:s, s:o, s:o, s:o, s:o, s:o, s:b, s:o}", "address", card->address, "model",
                     safe_json_sentence("%04x:%04x", card->vendor, card->device), "driver",
                     text_or_null(card->driver.text), "interfaces", interface_names(card),
                     "numa_node", number_or_null(card->numa_node), "iommu_group",
                     number_or_null(card->iommu_group), "in_use", json_array_size(uses) > 0, "uses",
                     uses);
}

/* Takes the rows. */
static void print_cards(const struct invocation *invocation, const struct column *columns,
                        json_t *rows)
{
    json_t *answer = json_pack("{s:o}", "cards", rows);
    if (invocation->json) {
        render_json(stdout, answer);
    } else if (json_array_size(rows) == 0) {
        puts("There is no PCI network card.");
    } else {
        struct table_printer *printer = table_printer_create(stdout, columns);
        for (size_t i = 0; i < json_array_size(rows); i++)
            table_printer_add(printer, json_array_get(rows, i));
        table_printer_finish(printer);
    }
    json_decref(answer);
}

int card_list_command(const struct invocation *invocation)
{
    static const struct column columns[] = {{"Address", "address"}, {"Model", "model"},
                                            {"Driver", "driver"},   {"Interfaces", "interfaces"},
                                            {"Node", "numa_node"},  {"IOMMU group", "iommu_group"},
                                            {"In use", "uses"},     {0}};
    if (invocation->argc != FIRST_ARGUMENT)
        return invocation_fail(invocation, EXIT_BAD_INPUT, "usage: spate card list");
    json_t *rows = json_array();
    struct usage *usage = usage_survey();
    glob_t devices = {0};
    glob(PCI_DEVICES "/*", 0, NULL, &devices);
    for (size_t i = 0; i < devices.gl_pathc; i++) {
        struct card card;
        if (card_read(&card, "", basename(devices.gl_pathv[i])) && card.is_network)
            json_array_append_new(rows, describe(usage, &card));
    }
    globfree(&devices);
    usage_free(usage);
    print_cards(invocation, columns, rows);
    return EXIT_DONE;
}

static bool find_by_interface(const char *name, struct card *card, struct error *error)
{
    if (strchr(name, '/') || !sysfs_line("/sys/class/net/%s/ifindex", name).text[0])
        return error_set(
            error, "\"%s\" is neither a PCI address nor an interface; see \"spate card list\"",
            name);
    struct sysfs_text bus = sysfs_link("/sys/class/net/%s/device/subsystem", name);
    if (strcmp(bus.text, "vmbus") == 0)
        return error_set(error,
                         "%s is a Hyper-V device, which needs no binding; use \"port af_xdp %s\"",
                         name, name);
    char link[PATH_MAX], folder[PATH_MAX];
    snprintf(link, sizeof(link), "/sys/class/net/%s/device%s", name,
             strcmp(bus.text, "virtio") == 0 ? "/.." : "");
    if (realpath(link, folder) && card_read(card, "", basename(folder)))
        return true;
    return error_set(error, "%s is not the interface of a PCI card; see \"spate card list\"", name);
}

static bool add_card(struct plan *plan, const char *word, struct error *error)
{
    struct card card;
    char address[PCI_ADDRESS_SIZE];
    if (!value_read_pci(word, address)) {
        if (!find_by_interface(word, &card, error))
            return false;
    } else if (!card_read(&card, "", address)) {
        return error_set(error, "there is no PCI device %s; see \"spate card list\"", address);
    }
    if (!card.is_network)
        return error_set(error, "%s is not a network card", card.address);
    plan_add(plan, &card);
    return true;
}

static bool add_configured(struct plan *plan, const char *path, bool skip_absent,
                           struct error *error)
{
    struct config *config = config_load(path, stderr);
    if (!config)
        return error_set(error, "%s does not load", path);
    bool added = true;
    for (size_t i = 0; added && i < config->interface_count; i++) {
        const struct config_port *port = &config->interfaces[i].port;
        struct card card;
        if (port->kind != CONFIG_PORT_PCI)
            continue;
        if (card_read(&card, "", port->device))
            added = add_card(plan, port->device, error);
        else if (skip_absent)
            fprintf(stderr, "spate: there is no PCI device %s\n", port->device);
        else
            added = error_set(error,
                              "there is no PCI device %s; see \"spate card list\", or pass over "
                              "it with --skip-absent",
                              port->device);
    }
    config_free(config);
    return added;
}

static bool read_arguments(const struct invocation *invocation, bool binding, struct plan *plan,
                           struct error *error)
{
    const char *path = NULL;
    bool skip_absent = false;
    char **end = invocation->argv + invocation->argc;
    for (char **word = invocation->argv + FIRST_ARGUMENT; word < end; word++) {
        if (strcmp(*word, "--dry-run") == 0)
            plan->dry_run = true;
        else if (strcmp(*word, "--skip-absent") == 0)
            skip_absent = true;
        else if (strcmp(*word, "-f") == 0 && word + 1 < end && !path)
            path = *++word;
        else if (binding && strcmp(*word, "--force") == 0)
            plan->force = true;
        else if (binding && strcmp(*word, "--no-iommu") == 0)
            plan->no_iommu = true;
        else if (binding && strcmp(*word, "--driver") == 0 && word + 1 < end)
            plan->driver = *++word;
        else if (**word == '-')
            return error_set(error, "cannot use \"%s\" here; see spate card %s --help", *word,
                             invocation->argv[1]);
        else if (!add_card(plan, *word, error))
            return false;
    }
    enum pci_binding asked = pci_binding_of(plan->driver ?: "vfio-pci");
    if (asked != PCI_VFIO && asked != PCI_UIO)
        return error_set(error, "the driver must be vfio-pci, uio_pci_generic or igb_uio");
    if (path)
        return add_configured(plan, path, skip_absent, error);
    return plan->count > 0 ||
           error_set(error, "name a card by its address or interface, or a configuration with -f");
}

static void print_outcome(const struct invocation *invocation, const struct plan *plan)
{
    static const struct column columns[] = {{"Address", "address"},       {"Was", "old_driver"},
                                            {"Driver", "driver"},         {"Changed", "changed"},
                                            {"Interfaces", "interfaces"}, {0}};
    if (plan->count == 0 && !invocation->json) {
        puts("The configuration names no PCI card of this host.");
        return;
    }
    json_t *rows = json_array();
    for (size_t i = 0; i < plan->count; i++) {
        const struct move *move = &plan->moves[i];
        struct sysfs_text now = card_link(&move->card, "driver");
        const char *driver = plan->dry_run && move->needed ? move->driver ?: "" : now.text;
        json_array_append_new(rows,
                              json_pack("{s:s, s:o, s:o, s:b, s:o}", "address", move->card.address,
                                        "old_driver", text_or_null(move->card.driver.text),
                                        "driver", text_or_null(driver), "changed", move->needed,
                                        "interfaces", interface_names(&move->card)));
    }
    print_cards(invocation, columns, rows);
    if (plan->dry_run && !invocation->json)
        puts("\nThis was a dry run: nothing was changed.");
}

static enum exit_status move_cards(const struct invocation *invocation, bool binding,
                                   struct plan *plan, struct error *error)
{
    if (!read_arguments(invocation, binding, plan, error))
        return EXIT_BAD_INPUT;
    if (!plan->dry_run && geteuid() != 0) {
        error_format(error, "only root may change a card's driver");
        return EXIT_FAILED;
    }
    if (!(binding ? plan_binding : plan_release)(plan, error) ||
        (!plan->dry_run && !(binding ? bind_cards : release_cards)(plan, error)))
        return EXIT_FAILED;
    print_outcome(invocation, plan);
    return EXIT_DONE;
}

static int run(const struct invocation *invocation, bool binding)
{
    struct plan plan = {0};
    struct error error;
    enum exit_status status = move_cards(invocation, binding, &plan, &error);
    plan_free(&plan);
    return status == EXIT_DONE ? EXIT_DONE : invocation_fail(invocation, status, "%s", error.text);
}

int card_bind_command(const struct invocation *invocation)
{
    return run(invocation, true);
}

int card_release_command(const struct invocation *invocation)
{
    return run(invocation, false);
}
