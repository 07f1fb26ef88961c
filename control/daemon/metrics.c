#include "control/daemon/metrics.h"

#include "control/api/listener.h"
#include "control/daemon/driver_statistics.h"
#include "control/daemon/metrics_text.h"
#include "shared/base/memory.h"

#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#define PATH "/metrics"

struct metrics {
    struct event_base *base;
    const char *run_dir;
    json_t *(*describe)(void *context);
    void *context;
    struct config_metrics settings; /* of the listener, if there is one */
    struct listener *listener;
};

static bool asks_for_metrics(const char *target)
{
    return strncmp(target, PATH " ", sizeof(PATH)) == 0 ||
           strncmp(target, PATH "?", sizeof(PATH)) == 0;
}

static bool asks_for_statistics(const char *target)
{
    const char *end = target + strcspn(target, " ");
    for (const char *at = target; (at += strcspn(at, "?& ")) < end;) {
        size_t length = strcspn(++at, "& ");
        if (length >= strlen("extended") && strncmp(at, "extended=1", length) == 0)
            return true;
    }
    return false;
}

/* Frees the body. */
static void respond(struct connection *connection, const char *status, struct evbuffer *body,
                    bool is_head)
{
    struct evbuffer *output = connection_output(connection);
    evbuffer_add_printf(output,
                        "HTTP/1.1 %s\r\n"
                        "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                        "X-Content-Type-Options: nosniff\r\n"
                        "Content-Length: %zu\r\n"
                        "Connection: close\r\n\r\n",
                        status, evbuffer_get_length(body));
    if (!is_head)
        evbuffer_add_buffer(output, body);
    evbuffer_free(body);
    connection_finish(connection);
}

struct scrape {
    const struct metrics *metrics;
    struct connection *connection;
    bool is_head;
    struct driver_statistics query;
};

/* Takes over the statistics, which may be NULL: the rest matters most when they cannot be had. */
static void finish_scrape(const struct scrape *scrape, json_t *statistics)
{
    struct evbuffer *body = evbuffer_new();
    json_t *document = scrape->metrics->describe(scrape->metrics->context);
    if (statistics)
        json_object_set_new(document, "statistics", statistics);
    metrics_write(body, document);
    json_decref(document);
    respond(scrape->connection, "200 OK", body, scrape->is_head);
}

static void step_scrape(void *state)
{
    const struct scrape *scrape = state;
    struct error ignored;
    json_t *statistics;
    if (driver_statistics_take(&scrape->query, &statistics, &ignored))
        finish_scrape(scrape, statistics);
    else
        connection_pause(scrape->connection, DRIVER_STATISTICS_PAUSE);
}

static void on_request(struct connection *connection, const char *request, void *context)
{
    struct scrape scrape = {.metrics = context,
                            .connection = connection,
                            .is_head = strncmp(request, "HEAD ", strlen("HEAD ")) == 0};
    struct error ignored;
    if (!scrape.is_head && strncmp(request, "GET ", strlen("GET ")) != 0) {
        respond(connection, "405 Method Not Allowed\r\nAllow: GET, HEAD", evbuffer_new(), false);
        return;
    }
    const char *target = strchr(request, ' ') + 1;
    if (!asks_for_metrics(target)) {
        struct evbuffer *body = evbuffer_new();
        evbuffer_add_printf(body, "The metrics are at " PATH ".\n");
        respond(connection, "404 Not Found", body, scrape.is_head);
    } else if (asks_for_statistics(target) &&
               driver_statistics_ask(&scrape.query, scrape.metrics->run_dir, NULL, &ignored) ==
                   EXIT_DONE) {
        connection_stream(connection, step_scrape, free, xmemdup(&scrape, sizeof(scrape)));
    } else {
        finish_scrape(&scrape, NULL);
    }
}

static bool start_listening(struct metrics *metrics, const struct config_metrics *settings,
                            struct error *error)
{
    struct sockaddr_in ipv4 = {.sin_family = AF_INET, .sin_port = htons(settings->port)};
    struct sockaddr_in6 ipv6 = {.sin6_family = AF_INET6, .sin6_port = htons(settings->port)};
    memcpy(&ipv4.sin_addr, settings->address.bytes, sizeof(ipv4.sin_addr));
    memcpy(&ipv6.sin6_addr, settings->address.bytes, sizeof(ipv6.sin6_addr));
    bool is_ipv4 = settings->address.family == IP_V4;
    int on = 1;
    int listening =
        socket(is_ipv4 ? AF_INET : AF_INET6, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    /* IP_FREEBIND: the address may belong to an interface that has yet to appear. */
    if (listening < 0 || setsockopt(listening, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) != 0 ||
        setsockopt(listening, IPPROTO_IP, IP_FREEBIND, &on, sizeof(on)) != 0 ||
        bind(listening, is_ipv4 ? (struct sockaddr *)&ipv4 : (struct sockaddr *)&ipv6,
             is_ipv4 ? sizeof(ipv4) : sizeof(ipv6)) != 0 ||
        listen(listening, SOMAXCONN) != 0) {
        error_format(
            error, "cannot serve metrics on %s port %u (%s); choose another with \"metrics port\"",
            ip_address_text(&settings->address).text, settings->port, strerror(errno));
        if (listening >= 0)
            close(listening);
        return false;
    }
    metrics->listener = listener_create(
        metrics->base, listening, &(struct listener_handler){"\r\n\r\n", on_request, metrics});
    metrics->settings = *settings;
    return true;
}

struct metrics *metrics_create(struct event_base *base, const char *run_dir,
                               json_t *(*describe)(void *context), void *context)
{
    struct metrics metrics = {
        .base = base, .run_dir = run_dir, .describe = describe, .context = context};
    return xmemdup(&metrics, sizeof(metrics));
}

bool metrics_configure(struct metrics *metrics, const struct config_metrics *settings,
                       struct error *error)
{
    struct config_metrics old = metrics->settings;
    bool was_listening = metrics->listener != NULL;
    if (was_listening && settings->enabled && settings->port == old.port &&
        ip_address_compare(&settings->address, &old.address) == 0)
        return true;
    /* The old socket goes first, since it may hold the same port on another address. */
    listener_free(metrics->listener);
    metrics->listener = NULL;
    if (!settings->enabled || start_listening(metrics, settings, error))
        return true;
    struct error second_error;
    if (was_listening && !start_listening(metrics, &old, &second_error))
        log_error("%s", second_error.text);
    return false;
}

void metrics_free(struct metrics *metrics)
{
    listener_free(metrics->listener);
    free(metrics);
}
