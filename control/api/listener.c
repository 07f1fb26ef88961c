#include "control/api/listener.h"

#include "shared/base/memory.h"

#include <errno.h>
#include <stdbool.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <unistd.h>

#define OUTPUT_BACKLOG (64 * 1024)

static const struct timeval request_patience = {.tv_sec = 5};
static const struct timeval reader_patience = {.tv_sec = 600}; /* a person at a pager */
static const struct timeval accept_pause = {.tv_usec = 100000};
static const struct timeval next_turn = {0};

enum connection_state {
    READING,
    REQUESTED,
    STREAMING,
    FINISHED
};

struct connection {
    TAILQ_ENTRY(connection) link;
    struct listener *listener;
    int socket;
    enum connection_state state;
    struct event *readable;
    struct event *writable;
    struct event *deadline;
    struct event *pause;
    struct evbuffer *output;
    void (*step)(void *state);
    void (*release)(void *state);
    void *stream;
    size_t request_length;
    char request[LISTENER_MAX_REQUEST + 1];
};

struct listener {
    struct event_base *base;
    struct listener_handler handler;
    int socket;
    struct event *acceptable;
    struct event *resume;
    struct event *turn;
    TAILQ_HEAD(, connection) connections; /* the one served longest ago comes first */
    unsigned count;
};

static void close_connection(struct connection *connection)
{
    if (connection->release)
        connection->release(connection->stream);
    TAILQ_REMOVE(&connection->listener->connections, connection, link);
    connection->listener->count--;
    event_free(connection->readable);
    event_free(connection->writable);
    event_free(connection->deadline);
    event_free(connection->pause);
    evbuffer_free(connection->output);
    close(connection->socket);
    free(connection);
}

static bool wants_turn(const struct connection *connection)
{
    return connection->state == REQUESTED ||
           (connection->state == STREAMING && !evtimer_pending(connection->pause, NULL) &&
            evbuffer_get_length(connection->output) < OUTPUT_BACKLOG);
}

/* May close the connection. */
static void flush(struct connection *connection)
{
    size_t length = evbuffer_get_length(connection->output);
    if (length > OUTPUT_BACKLOG)
        length = OUTPUT_BACKLOG;
    if (length > 0) {
        ssize_t sent =
            send(connection->socket, evbuffer_pullup(connection->output, (ssize_t)length), length,
                 MSG_NOSIGNAL);
        if (sent < 0 && errno != EAGAIN && errno != EINTR) {
            close_connection(connection);
            return;
        }
        if (sent > 0) {
            evbuffer_drain(connection->output, (size_t)sent);
            event_add(connection->deadline, &reader_patience);
        }
    }
    if (evbuffer_get_length(connection->output) > 0)
        event_add(connection->writable, NULL);
    else if (connection->state == FINISHED)
        close_connection(connection);
}

static void on_turn(int socket, short what, void *context)
{
    (void)socket, (void)what;
    struct listener *listener = context;
    struct connection *connection = TAILQ_FIRST(&listener->connections);
    while (connection && !wants_turn(connection))
        connection = TAILQ_NEXT(connection, link);
    if (!connection)
        return;
    TAILQ_REMOVE(&listener->connections, connection, link);
    TAILQ_INSERT_TAIL(&listener->connections, connection, link);
    if (connection->state == REQUESTED)
        listener->handler.request(connection, connection->request, listener->handler.context);
    else
        connection->step(connection->stream);
    flush(connection);
    event_add(listener->turn, &next_turn);
}

static void on_writable(int socket, short what, void *context)
{
    (void)socket, (void)what;
    struct connection *connection = context;
    event_add(connection->listener->turn, &next_turn);
    flush(connection);
}

static void on_pause_over(int socket, short what, void *context)
{
    (void)socket, (void)what;
    const struct connection *connection = context;
    event_add(connection->listener->turn, &next_turn);
}

static void on_deadline(int socket, short what, void *context)
{
    (void)socket, (void)what;
    close_connection(context);
}

static void on_readable(int socket, short what, void *context)
{
    (void)what;
    struct connection *connection = context;
    struct listener *listener = connection->listener;
    ssize_t length = recv(socket, connection->request + connection->request_length,
                          LISTENER_MAX_REQUEST - connection->request_length, 0);
    if (length < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (length <= 0) {
        close_connection(connection);
        return;
    }
    connection->request_length += (size_t)length;
    char *end = strstr(connection->request, listener->handler.terminator);
    if (end) {
        *end = '\0';
        connection->state = REQUESTED;
        event_del(connection->readable);
        event_add(connection->deadline, &reader_patience);
        event_add(listener->turn, &next_turn);
    } else if (connection->request_length == LISTENER_MAX_REQUEST) {
        close_connection(connection);
    }
}

static void make_room(struct listener *listener)
{
    struct connection *oldest = TAILQ_FIRST(&listener->connections);
    struct connection *silent = oldest;
    while (silent && silent->state != READING)
        silent = TAILQ_NEXT(silent, link);
    if (oldest)
        close_connection(silent ? silent : oldest);
}

static void on_acceptable(int socket, short what, void *context)
{
    (void)what;
    struct listener *listener = context;
    int client = accept4(socket, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (client < 0) {
        /* Out of descriptors or memory, the socket would stay readable and spin the loop. */
        if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
            event_del(listener->acceptable);
            event_add(listener->resume, &accept_pause);
        }
        return;
    }
    if (listener->count == LISTENER_MAX_CLIENTS)
        make_room(listener);
    struct connection *connection = xcalloc(1, sizeof(*connection));
    connection->listener = listener;
    connection->socket = client;
    connection->output = evbuffer_new();
    connection->readable =
        event_new(listener->base, client, EV_READ | EV_PERSIST, on_readable, connection);
    connection->writable = event_new(listener->base, client, EV_WRITE, on_writable, connection);
    connection->deadline = evtimer_new(listener->base, on_deadline, connection);
    connection->pause = evtimer_new(listener->base, on_pause_over, connection);
    event_add(connection->readable, NULL);
    event_add(connection->deadline, &request_patience);
    TAILQ_INSERT_TAIL(&listener->connections, connection, link);
    listener->count++;
}

static void on_resume(int socket, short what, void *context)
{
    (void)socket, (void)what;
    struct listener *listener = context;
    event_add(listener->acceptable, NULL);
}

struct listener *listener_create(struct event_base *base, int socket,
                                 const struct listener_handler *handler)
{
    struct listener *listener = xcalloc(1, sizeof(*listener));
    listener->base = base;
    listener->handler = *handler;
    listener->socket = socket;
    listener->acceptable = event_new(base, socket, EV_READ | EV_PERSIST, on_acceptable, listener);
    listener->resume = evtimer_new(base, on_resume, listener);
    listener->turn = evtimer_new(base, on_turn, listener);
    TAILQ_INIT(&listener->connections);
    event_add(listener->acceptable, NULL);
    return listener;
}

void listener_free(struct listener *listener)
{
    if (!listener)
        return;
    for (struct connection *next = TAILQ_FIRST(&listener->connections); next;) {
        struct connection *connection = next;
        next = TAILQ_NEXT(connection, link);
        close_connection(connection);
    }
    event_free(listener->acceptable);
    event_free(listener->resume);
    event_free(listener->turn);
    close(listener->socket);
    free(listener);
}

struct evbuffer *connection_output(struct connection *connection)
{
    return connection->output;
}

void connection_finish(struct connection *connection)
{
    connection->state = FINISHED;
}

void connection_stream(struct connection *connection, void (*step)(void *state),
                       void (*release)(void *state), void *state)
{
    connection->state = STREAMING;
    connection->step = step;
    connection->release = release;
    connection->stream = state;
}

void connection_pause(struct connection *connection, usec_t duration)
{
    event_add(connection->pause,
              &(struct timeval){.tv_sec = duration / SECOND, .tv_usec = duration % SECOND});
}
