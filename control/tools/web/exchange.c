#include "control/tools/web/exchange.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <errno.h>
#include <event2/bufferevent.h>
#include <string.h>
#include <sys/socket.h>

#define LINES_TYPE "application/x-ndjson"
/* A client such as `nc -N` closes its side and still waits. That looks the same as leaving. */
#define HALF_CLOSED_SECONDS 2

struct exchange {
    const struct exchanges *exchanges;
    struct evhttp_request *request;
    const struct site_entry *entry;
    struct job *job;
    struct event *watch; /* for the client's leaving */
    bool wants_progress, streaming;
};

static void add_headers(struct evhttp_request *request, const char *type)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Content-Security-Policy",
                      "default-src 'self'; base-uri 'none'; form-action 'none'; "
                      "frame-ancestors 'none'");
    evhttp_add_header(headers, "Cross-Origin-Resource-Policy", "same-origin");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Cache-Control", "no-store");
}

void exchange_reply(const struct exchanges *exchanges, struct evhttp_request *request, int status,
                    const char *type)
{
    add_headers(request, type);
    clients_release(exchanges->clients, request);
    evhttp_send_reply(request, status, NULL, NULL);
}

static void add_refusal(struct evbuffer *buffer, const char *sentence)
{
    char printable[2 * sizeof(struct error)];
    text_printable(printable, sizeof(printable), sentence, strlen(sentence));
    json_t *refusal = json_pack("{ss}", "error", printable);
    char *text = json_dumps(refusal, JSON_COMPACT);
    if (text)
        evbuffer_add(buffer, text, strlen(text));
    free(text);
    json_decref(refusal);
}

void exchange_refuse(const struct exchanges *exchanges, struct evhttp_request *request, int status,
                     const char *sentence)
{
    add_refusal(evhttp_request_get_output_buffer(request), sentence);
    exchange_reply(exchanges, request, status, JSON_TYPE);
}

static json_t *work(void *context, struct error *error)
{
    const struct exchange *exchange = context;
    struct evbuffer *body = evhttp_request_get_input_buffer(exchange->request);
    size_t length = evbuffer_get_length(body);
    char *text = xmalloc(length);
    evbuffer_copyout(body, text, length);
    json_t *answer = site_answer(exchange->exchanges->site, exchange->entry, text, length, error);
    free(text);
    return answer;
}

static void free_exchange(struct exchange *exchange)
{
    event_free(exchange->watch);
    free(exchange);
}

static void on_progress(void *context, const char *json)
{
    struct exchange *exchange = context;
    struct evhttp_request *request = exchange->request;
    if (!exchange->wants_progress)
        return;
    if (!exchange->streaming) {
        add_headers(request, LINES_TYPE);
        evhttp_send_reply_start(request, HTTP_OK, NULL);
        exchange->streaming = true;
    }
    struct evbuffer *line = evhttp_request_get_output_buffer(request);
    evbuffer_add_printf(line, "{\"progress\":%s}\n", json);
    evhttp_send_reply_chunk(request, line);
}

static void end_stream(const struct exchange *exchange, struct evbuffer *answer,
                       const char *sentence)
{
    struct evbuffer *line = evhttp_request_get_output_buffer(exchange->request);
    if (answer) {
        evbuffer_add_printf(line, "{\"answer\":");
        evbuffer_add_buffer(line, answer);
        evbuffer_add_printf(line, "}");
    } else {
        add_refusal(line, sentence);
    }
    evbuffer_add_printf(line, "\n");
    evhttp_send_reply_chunk(exchange->request, line);
    clients_release(exchange->exchanges->clients, exchange->request);
    evhttp_send_reply_end(exchange->request);
}

static void on_finished(void *context, enum job_outcome outcome, struct evbuffer *answer,
                        const char *sentence)
{
    struct exchange *exchange = context;
    struct evhttp_request *request = exchange->request;
    event_del(exchange->watch);
    if (exchange->streaming) {
        end_stream(exchange, outcome == JOB_ANSWERED ? answer : NULL, sentence);
    } else if (outcome == JOB_ANSWERED) {
        evbuffer_add_buffer(evhttp_request_get_output_buffer(request), answer);
        exchange_reply(exchange->exchanges, request, HTTP_OK, JSON_TYPE);
    } else {
        exchange_refuse(exchange->exchanges, request,
                        outcome == JOB_REFUSED ? HTTP_BADREQUEST : HTTP_INTERNAL, sentence);
    }
    free_exchange(exchange);
}

static void on_client_gone(void *context)
{
    struct exchange *exchange = context;
    job_cancel(exchange->job);
    free_exchange(exchange);
}

/* libevent does not read while a request is being answered, so it would not notice. */
static void on_client_stirred(evutil_socket_t socket, short events, void *context)
{
    static const struct timeval grace = {.tv_sec = HALF_CLOSED_SECONDS};
    struct exchange *exchange = context;
    char byte;
    ssize_t count = events & EV_READ ? recv(socket, &byte, 1, MSG_PEEK | MSG_DONTWAIT) : 0;
    if (count > 0)
        return; /* its next request */
    if (count < 0 && errno == EAGAIN) {
        event_add(exchange->watch, NULL);
    } else if (count == 0 && (events & EV_READ) && !exchange->wants_progress) {
        evtimer_assign(exchange->watch, exchange->exchanges->base, on_client_stirred, exchange);
        evtimer_add(exchange->watch, &grace);
    } else {
        evhttp_connection_free(evhttp_request_get_connection(exchange->request));
    }
}

void exchange_call(const struct exchanges *exchanges, struct evhttp_request *request,
                   const struct site_entry *entry)
{
    const char *accepted = evhttp_find_header(evhttp_request_get_input_headers(request), "Accept");
    struct exchange *exchange = xmalloc(sizeof(*exchange));
    *exchange = (struct exchange){exchanges, request, entry,
                                  .wants_progress = accepted && strstr(accepted, LINES_TYPE)};
    exchange->job = job_submit(exchanges->jobs, entry->asks_router ? LANE_LIVE : LANE_SHORT,
                               evbuffer_get_length(evhttp_request_get_input_buffer(request)),
                               (struct job_owner){work, on_progress, on_finished, exchange});
    if (!exchange->job) {
        free(exchange);
        exchange_refuse(exchanges, request, HTTP_SERVUNAVAIL,
                        "too many requests are waiting; try again when some have ended");
        return;
    }
    evutil_socket_t socket = bufferevent_getfd(
        evhttp_connection_get_bufferevent(evhttp_request_get_connection(request)));
    exchange->watch = event_new(exchanges->base, socket, EV_READ, on_client_stirred, exchange);
    event_add(exchange->watch, NULL);
    clients_hold(exchanges->clients, request, on_client_gone, exchange);
}
