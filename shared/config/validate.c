/* The checks that need the whole file, since its lines may come in any order. */
#include "shared/base/text.h"
#include "shared/config/parser.h"

#include <string.h>

#define MAX_NARROW_METRIC 63
#define REFRESH_MARGIN 300 /* ISO 10589, 7.3.21 */

/* Makes the next message name the last line of the owner whose syntax holds these words. */
static struct parser *at(struct parser *parser, const char *owner, const char *words)
{
    for (size_t i = parser->origin_count; i-- > 0;) {
        const struct origin *origin = &parser->origins[i];
        if (strcmp(origin->owner, owner) == 0 && strstr(origin->line->syntax, words)) {
            parser->number = origin->number;
            break;
        }
    }
    return parser;
}

static bool was_written(const struct parser *parser, const char *words)
{
    for (size_t i = 0; i < parser->origin_count; i++) {
        if (strstr(parser->origins[i].line->syntax, words))
            return true;
    }
    return false;
}

static void check_dataplane(struct parser *parser)
{
    struct config_dataplane *dataplane = &parser->config->dataplane;
    const char *absence = config_engine_absence(dataplane->engine);
    if (absence && parser->is_to_run)
        parser_error(at(parser, "", "engine"), "%s", absence);
    if (dataplane->cpus.count > 0 && dataplane->cpus.count != dataplane->workers) {
        if (dataplane->workers > 1 || was_written(parser, "workers"))
            parser_error(at(parser, "", "cpus"), "%u CPUs are listed for %u workers; list one each",
                         dataplane->cpus.count, dataplane->workers);
        dataplane->workers = dataplane->cpus.count;
    }
    for (size_t i = 0; dataplane->engine != CONFIG_ENGINE_DPDK && i < parser->origin_count; i++) {
        if (parser->origins[i].line->flags & LINE_DPDK) {
            parser->number = parser->origins[i].number;
            parser_warning(parser, "this line has no effect without \"engine dpdk\"");
        }
    }
}

static void check_port(struct parser *parser, const struct config_interface *interface)
{
    const struct config *config = parser->config;
    const struct config_port *port = &interface->port;
    if (port->kind == CONFIG_PORT_NONE) {
        if (port->queues || port->rx_descriptors || port->tx_descriptors)
            parser_error(at(parser, interface->name, "] port "),
                         "interface %s has no port; add a line such as \"port pci ADDRESS\"",
                         interface->name);
        return;
    }
    at(parser, interface->name, "port ^");
    if (config->dataplane.engine != CONFIG_ENGINE_DPDK)
        parser_error(parser, "a port needs \"engine dpdk\" in the dataplane block");
    const struct config_interface *namesake = config_find_interface(config, port->device);
    if (config_port_has_linux_device(port) && namesake && namesake->port.kind != CONFIG_PORT_NONE)
        parser_error(parser,
                     "%s is the name of a port's TAP, so it cannot be the device too; "
                     "give the interface another name",
                     port->device);
    size_t earlier_ports = 0;
    for (const struct config_interface *other = config->interfaces; other < interface; other++) {
        earlier_ports += other->port.kind != CONFIG_PORT_NONE;
        if (strcmp(other->port.device, port->device) == 0) {
            parser_error(parser, "%s is already the port of interface %s", port->device,
                         other->name);
            return;
        }
    }
    parser_has_room(parser, earlier_ports, CONFIG_MAX_PORTS, "ports");
}

static void check_password(struct parser *parser, const struct config_password *password,
                           const char *owner, const char *words)
{
    const struct config *config = parser->config;
    if (password->kind != CONFIG_PASSWORD_KEY_CHAIN ||
        config_find_key_chain(config, password->text))
        return;
    struct spelling spelling = {.typed = password->text};
    for (size_t i = 0; i < config->key_chain_count; i++)
        spelling_offer(&spelling, config->key_chains[i].name);
    at(parser, owner, words);
    if (spelling.nearest)
        parser_error(parser, "there is no key chain \"%s\"; did you mean \"%s\"?", password->text,
                     spelling.nearest);
    else
        parser_error(parser, "there is no key chain \"%s\"", password->text);
}

static bool is_refused_instance(const struct parser *parser, const char *tag)
{
    for (size_t i = 0; i < parser->refused_instance_count; i++) {
        if (strcmp(parser->refused_instances[i], tag) == 0)
            return true;
    }
    return false;
}

static void check_circuit(struct parser *parser, const struct config_interface *interface)
{
    const struct config *config = parser->config;
    const struct config_isis *isis = &config->isis;
    const struct config_circuit *circuit = &interface->isis;
    const char *name = interface->name;
    check_password(parser, &circuit->password, name, "isis password");
    if (circuit->bfd_profile[0] &&
        !FIND_NAMED(config->bfd_profiles, config->bfd_profile_count, circuit->bfd_profile))
        parser_warning(at(parser, name, "isis bfd profile"),
                       "there is no BFD profile \"%s\", so the default timers apply",
                       circuit->bfd_profile);
    if ((!circuit->enabled[IP_V4] && !circuit->enabled[IP_V6]) ||
        is_refused_instance(parser, circuit->tag))
        return;
    if (!isis->enabled)
        parser_error(at(parser, name, "router isis"), "there is no \"router isis %s\" block",
                     circuit->tag);
    else if (strcmp(circuit->tag, isis->tag) != 0)
        parser_error(at(parser, name, "router isis"),
                     "there is no \"router isis %s\" block; did you mean \"%s\"?", circuit->tag,
                     isis->tag);
    if (!(circuit->circuit_type & isis->is_type))
        parser_warning(at(parser, name, "circuit-type"),
                       "the router's is-type does not include this level");
    if (isis->metric_style != CONFIG_METRIC_WIDE && (circuit->level[0].metric > MAX_NARROW_METRIC ||
                                                     circuit->level[1].metric > MAX_NARROW_METRIC))
        parser_error(at(parser, name, "isis metric"),
                     "a metric above %d needs \"metric-style wide\"", MAX_NARROW_METRIC);
}

static void check_lifetime(struct parser *parser, const struct config_isis *isis)
{
    for (const struct config_isis_level *level = isis->level; level < isis->level + CONFIG_LEVELS;
         level++) {
        if (level->max_lsp_lifetime >= level->lsp_refresh_interval + REFRESH_MARGIN)
            continue;
        parser_error(at(at(parser, "", "refresh-interval"), "", "lifetime"),
                     "the LSP lifetime (%u) must be at least %d seconds more than "
                     "lsp-refresh-interval (%u)",
                     level->max_lsp_lifetime, REFRESH_MARGIN, level->lsp_refresh_interval);
        return;
    }
}

static void check_router(struct parser *parser, bool lines_were_right)
{
    const struct config_isis *isis = &parser->config->isis;
    if (!isis->enabled)
        return;
    /* A mistyped net has been reported already. */
    if (isis->area_count == 0 && lines_were_right)
        parser_error(at(parser, "", "] router isis"),
                     "router isis needs a line such as \"net 49.0001.0000.0000.0001.00\"");
    if (isis->ipv6_topology && isis->metric_style != CONFIG_METRIC_WIDE)
        parser_error(at(parser, "", "] topology"), "a topology needs \"metric-style wide\"");
    check_lifetime(parser, isis);
    check_password(parser, &isis->level[CONFIG_LEVEL_1].password, "", "area-password");
    check_password(parser, &isis->level[CONFIG_LEVEL_2].password, "", "domain-password");
}

static void check_key_chain(struct parser *parser, const struct config_key_chain *chain,
                            bool lines_were_right)
{
    if (chain->key_count == 0 && lines_were_right)
        parser_error(at(parser, chain->name, "key chain"), "key chain %s has no key", chain->name);
    for (size_t i = 0; i < chain->key_count; i++) {
        if (chain->keys[i].secret[0] == '\0')
            parser_error(at(parser, chain->name, "key chain"),
                         "key %u of key chain %s has no key-string", chain->keys[i].id,
                         chain->name);
    }
}

void parser_validate(struct parser *parser)
{
    const struct config *config = parser->config;
    bool lines_were_right = parser->error_count == 0;
    check_router(parser, lines_were_right);
    if (strcmp(config->hostname, "dynamic") == 0)
        parser_warning(at(parser, "", "hostname ^"),
                       "this names the router \"dynamic\"; did it belong under \"router isis\"?");
    check_dataplane(parser);
    if (config->damping.reuse >= config->damping.suppress)
        parser_error(at(parser, "", "link-damping"), "reuse (%u) must be below suppress (%u)",
                     config->damping.reuse, config->damping.suppress);
    for (size_t i = 0; i < config->key_chain_count; i++)
        check_key_chain(parser, &config->key_chains[i], lines_were_right);
    for (size_t i = 0; i < config->interface_count; i++) {
        check_port(parser, &config->interfaces[i]);
        check_circuit(parser, &config->interfaces[i]);
    }
}
