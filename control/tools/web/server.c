#include "control/tools/web/server.h"

#include "control/tools/web/assets.h"
#include "control/tools/web/request.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <errno.h>
#include <event2/buffer.h>
#include <netinet/in.h>
#include <string.h>

#define MAX_HEADER_BYTES (16 << 10)
#define IDLE_SECONDS 30
#define WORKER_BYTES ((size_t)1 << 30)
#define API_PATH "/api/"
#define HTTP_FORBIDDEN 403

static const char *request_header(struct evhttp_request *request, const char *name)
{
    return evhttp_find_header(evhttp_request_get_input_headers(request), name);
}

static bool is_loopback(const struct ip_address *address)
{
    static const struct ip_address ipv6_loopback = {IP_V6, {[15] = 1}};
    return address->family == IP_V4 ? address->bytes[0] == 127
                                    : ip_address_compare(address, &ipv6_loopback) == 0;
}

/* Another site can point a name of its own at this server, but cannot make itself an address.
 * The port is free to differ, as it does through a tunnel. */
static bool host_is_ours(const struct web_server *server, const char *host)
{
    bool bracketed = *host == '[';
    size_t length = strcspn(host + bracketed, bracketed ? "]" : ":");
    const char *rest = host + bracketed + length;
    uint64_t port;
    if (bracketed && *rest++ != ']')
        return false;
    if (*rest && (*rest != ':' || !text_to_number(rest + 1, 1, UINT16_MAX, &port)))
        return false;

    char *name = xasprintf("%.*s", (int)length, host + bracketed);
    struct ip_address address;
    bool ours = strcasecmp(name, "localhost") == 0 ||
                (ip_address_parse(name, &address) &&
                 (is_loopback(&address) || !is_loopback(&server->address)));
    free(name);
    return ours;
}

static bool origin_is_host(const char *origin, const char *host)
{
    static const char scheme[] = "http://";
    return strncmp(origin, scheme, strlen(scheme)) == 0 &&
           strcasecmp(origin + strlen(scheme), host) == 0;
}

static void serve_asset(const struct exchanges *exchanges, struct evhttp_request *request,
                        const char *name)
{
    static const struct {
        const char *ending, *type;
    } types[] = {{".html", "text/html; charset=utf-8"},
                 {".css", "text/css; charset=utf-8"},
                 {".js", "text/javascript; charset=utf-8"},
                 {".svg", "image/svg+xml"}};

    const struct asset *asset = assets;
    while (asset->name && strcmp(asset->name, name) != 0)
        asset++;
    for (size_t i = 0; asset->name && i < COUNT_OF(types); i++) {
        if (strcmp(strrchr(name, '.'), types[i].ending) == 0) {
            evbuffer_add_reference(evhttp_request_get_output_buffer(request), asset->bytes,
                                   asset->length, NULL, NULL);
            exchange_reply(exchanges, request, HTTP_OK, types[i].type);
            return;
        }
    }
    exchange_refuse(exchanges, request, HTTP_NOTFOUND, "there is no such page");
}

static void serve_call(const struct exchanges *exchanges, struct evhttp_request *request,
                       const char *name)
{
    const struct site_entry *entry = site_find_call(name);
    /* A form on another site cannot send this type without asking first. */
    const char *type = request_header(request, "Content-Type");
    if (!entry)
        exchange_refuse(exchanges, request, HTTP_NOTFOUND, "there is no such call");
    else if (!type || strncasecmp(type, JSON_TYPE, strlen(JSON_TYPE)) != 0)
        exchange_refuse(exchanges, request, HTTP_BADREQUEST,
                        "the request must be of the type " JSON_TYPE);
    else
        exchange_call(exchanges, request, entry);
}

static void handle(struct evhttp_request *request, void *context)
{
    const struct web_server *server = context;
    const struct exchanges *exchanges = &server->exchanges;
    const char *host = request_header(request, "Host");
    const char *origin = request_header(request, "Origin");
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    bool is_call = path && strncmp(path, API_PATH, strlen(API_PATH)) == 0;
    if (!host || !host_is_ours(server, host))
        exchange_refuse(exchanges, request, HTTP_FORBIDDEN,
                        "open this page by its address or as localhost");
    else if (origin && !origin_is_host(origin, host))
        exchange_refuse(exchanges, request, HTTP_FORBIDDEN,
                        "requests from other sites are refused");
    else if (is_call != (evhttp_request_get_command(request) == EVHTTP_REQ_POST))
        exchange_refuse(exchanges, request, HTTP_BADMETHOD,
                        "calls are made with POST, and pages read with GET");
    else if (is_call)
        serve_call(exchanges, request, path + strlen(API_PATH));
    else
        serve_asset(exchanges, request, path && *path && path[1] ? path + 1 : "index.html");
}

bool web_server_open(struct web_server *server, struct event_base *base, struct error *error)
{
    struct evhttp *http = evhttp_new(base);
    struct address_text address = ip_address_text(&server->address);
    struct evhttp_bound_socket *bound =
        http ? evhttp_bind_socket_with_handle(http, address.text, server->port) : NULL;
    /* The port stands in the same place for both families. */
    struct sockaddr_in6 name = {0};
    socklen_t length = sizeof(name);
    if (!bound ||
        getsockname(evhttp_bound_socket_get_fd(bound), (struct sockaddr *)&name, &length) != 0) {
        error_format(error,
                     "cannot listen on %s port %u: %s; choose another with --port or --listen",
                     address.text, server->port, strerror(errno));
        if (http)
            evhttp_free(http);
        return false;
    }
    server->port = ntohs(name.sin6_port);
    evhttp_set_allowed_methods(http, EVHTTP_REQ_GET | EVHTTP_REQ_POST);
    evhttp_set_max_body_size(http, REQUEST_MAX_BYTES);
    evhttp_set_max_headers_size(http, MAX_HEADER_BYTES);
    evhttp_set_timeout(http, IDLE_SECONDS);
    evhttp_set_gencb(http, handle, server);
    server->http = http;
    server->exchanges = (struct exchanges){
        &server->site, base, clients_create(base, http),
        jobs_create(base, (struct worker_limits){WORKER_BYTES, server->time_limit})};
    return true;
}

void web_server_close(struct web_server *server)
{
    evhttp_free(server->http);
    clients_destroy(server->exchanges.clients);
    jobs_destroy(server->exchanges.jobs);
}
