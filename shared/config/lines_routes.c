/* Static routes. Their lines are gathered and then sorted, so that a later line overrides an
 * earlier one without a search for each. */
#include "shared/base/memory.h"
#include "shared/config/parser.h"
#include "shared/config/values.h"

#include <string.h>
#include <strings.h>

/* Gives the index of the first value after the prefix. */
static size_t read_prefix(const struct match *match, struct ip_prefix *prefix)
{
    const char *netmask = match_kind(match, "NETMASK");
    if (netmask) {
        ip_address_parse(match_value(match, 0), &prefix->address);
        prefix->length = (uint8_t)value_read_netmask(netmask);
    } else {
        ip_prefix_parse(match_value(match, 0), prefix);
    }
    *prefix = ip_prefix_network(prefix);
    return netmask ? 2 : 1;
}

static const char *find_mistake(const struct config_route *route)
{
    bool has_interface = route->interface[0] != '\0';
    if (route->onlink && !(route->has_gateway && has_interface))
        return "\"onlink\" needs both a gateway and an interface";
    if (route->weight && route->kind != CONFIG_ROUTE_FORWARD)
        return "a route that drops its packets has no weight";
    if (!route->has_gateway)
        return route->bfd ? "\"bfd\" needs a gateway to watch" : NULL;
    if (!ip_address_is_zero(&route->bfd_source) &&
        route->bfd_source.family != route->gateway.family)
        return "the BFD source must be of the gateway's family";
    if (ip_address_is_zero(&route->gateway))
        return "the gateway is zero; name only the interface";
    if (route->gateway.family == IP_V4 && route->gateway.bytes[0] == UINT8_MAX)
        return "the gateway is a netmask; give the prefix either a length or a netmask";
    if (route->gateway.family == IP_V6 && ip_address_is_link_local(&route->gateway) &&
        !has_interface)
        return "a link-local gateway needs an interface after it";
    return NULL;
}

void route_apply(const struct edit *edit)
{
    const struct match *match = edit->match;
    struct parser *parser = edit->parser;
    RESERVE(parser->routes, parser->route_capacity, parser->route_count + 1);
    struct route_line *line = memset(&parser->routes[parser->route_count], 0, sizeof(*line));
    struct config_route *route = &line->route;
    line->number = parser->number;
    line->negated = edit->negated;

    const char *gateway = match_value(match, read_prefix(match, &route->prefix));
    const char *interface = match_kind(match, "INTERFACE");
    const char *distance = match_kind(match, "(1-255)");
    bool is_null = match_has(match, "null0") || (interface && strcasecmp(interface, "null0") == 0);
    if (match_has(match, "reject"))
        route->kind = CONFIG_ROUTE_REJECT;
    else if (is_null || match_has(match, "blackhole"))
        route->kind = CONFIG_ROUTE_BLACKHOLE;
    else if (gateway != interface)
        route->has_gateway = ip_address_parse(gateway, &route->gateway);
    if (interface && !is_null)
        config_set_text(route->interface, sizeof(route->interface), interface);
    route->onlink = match_has(match, "onlink");
    route->distance = distance ? word_number(distance) : CONFIG_DEFAULT_DISTANCE;
    route->tag = word_number(match_after(match, "tag"));
    route->weight = word_number(match_after(match, "weight"));
    route->bfd = match_has(match, "bfd");
    if (match_has(match, "source"))
        ip_address_parse(match_after(match, "source"), &route->bfd_source);
    if (match_has(match, "profile"))
        config_set_text(route->bfd_profile, sizeof(route->bfd_profile),
                        match_after(match, "profile"));

    const char *mistake = find_mistake(route);
    if (mistake)
        parser_error(parser, "%s", mistake);
    else
        parser->route_count++;
}

static int compare_paths(const struct config_route *a, const struct config_route *b)
{
    int order = ip_prefix_compare(&a->prefix, &b->prefix);
    if (order == 0)
        order = (a->kind != CONFIG_ROUTE_FORWARD) - (b->kind != CONFIG_ROUTE_FORWARD);
    if (order == 0)
        order = ip_address_compare(&a->gateway, &b->gateway);
    return order ? order : strcmp(a->interface, b->interface);
}

static int compare_lines(const void *left, const void *right)
{
    const struct route_line *a = left;
    const struct route_line *b = right;
    int order = compare_paths(&a->route, &b->route);
    return order ? order : (a->number > b->number) - (a->number < b->number);
}

static void check_profile(struct parser *parser, const struct route_line *line)
{
    const char *name = line->route.bfd_profile;
    if (!name[0] || config_bfd_profile(parser->config, name).name[0])
        return;
    unsigned number = parser->number;
    parser->number = line->number;
    parser_warning(parser, "there is no BFD profile \"%s\", so the default timers apply", name);
    parser->number = number;
}

void parser_settle_routes(struct parser *parser)
{
    struct config *config = parser->config;
    if (parser->route_count == 0)
        return;
    qsort(parser->routes, parser->route_count, sizeof(*parser->routes), compare_lines);
    config->routes = xcalloc(parser->route_count, sizeof(*config->routes));
    for (size_t i = 0; i < parser->route_count; i++) {
        const struct route_line *line = &parser->routes[i];
        bool overridden =
            i + 1 < parser->route_count && compare_paths(&line->route, &line[1].route) == 0;
        if (overridden || line->negated)
            continue;
        memcpy(&config->routes[config->route_count++], &line->route, sizeof(line->route));
        check_profile(parser, line);
    }
}

/* Straight after the gateway, a keyword would be read as the interface that has its name. */
static bool option_may_pass_for_interface(const struct config *config,
                                          const struct config_route *route)
{
    return !route->interface[0] && (route->weight || route->bfd) &&
           config_find_interface(config, route->weight ? "weight" : "bfd");
}

static void print_route(const struct view *view, const struct config_route *route)
{
    const char *target = route->kind == CONFIG_ROUTE_REJECT      ? "reject"
                         : route->kind == CONFIG_ROUTE_BLACKHOLE ? "blackhole"
                                                                 : route->interface;
    char tag[32] = "";
    char distance[16] = "";
    char weight[24] = "";
    if (route->weight)
        snprintf(weight, sizeof(weight), " weight %u", route->weight);
    if (route->tag)
        snprintf(tag, sizeof(tag), " tag %u", route->tag);
    if (route->distance != CONFIG_DEFAULT_DISTANCE ||
        option_may_pass_for_interface(view->field, route))
        snprintf(distance, sizeof(distance), " %u", route->distance);
    bool has_source = !ip_address_is_zero(&route->bfd_source);
    view_print(
        view, "%s route %s %s%s%s%s%s%s%s%s%s%s%s%s",
        route->prefix.address.family == IP_V4 ? "ip" : "ipv6", ip_prefix_text(&route->prefix).text,
        route->has_gateway ? ip_address_text(&route->gateway).text : "",
        route->has_gateway && *target ? " " : "", target, tag, distance,
        route->onlink ? " onlink" : "", weight, route->bfd ? " bfd" : "",
        has_source ? " source " : "", has_source ? ip_address_text(&route->bfd_source).text : "",
        route->bfd_profile[0] ? " profile " : "", route->bfd_profile);
}

void route_print(const struct view *view)
{
    const struct config *config = view->field;
    for (size_t i = 0; i < config->route_count; i++)
        print_route(view, &config->routes[i]);
}
