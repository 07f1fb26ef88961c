#include "control/tools/web/clients.h"

#include "shared/base/memory.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <stdbool.h>
#include <sys/queue.h>

struct client {
    TAILQ_ENTRY(client) entry;
    struct clients *clients;
    struct bufferevent *stream;           /* we hold a reference */
    struct evhttp_connection *connection; /* NULL until it is adopted */
    size_t received;                      /* since its last reply */
    struct evhttp_request *held;
    void (*gone)(void *context);
    void *context;
};

struct clients {
    TAILQ_HEAD(, client) all; /* by their last reply or their arrival, the oldest first */
    size_t count;
    struct event *review;
};

static void on_input(struct evbuffer *buffer, const struct evbuffer_cb_info *change, void *context)
{
    (void)buffer;
    struct client *client = context;
    client->received += change->n_added;
    if (change->n_added)
        event_active(client->clients->review, 0, 0);
}

static void forget(struct client *client)
{
    TAILQ_REMOVE(&client->clients->all, client, entry);
    client->clients->count--;
    evbuffer_remove_cb(bufferevent_get_input(client->stream), on_input, client);
    bufferevent_decref(client->stream);
    free(client);
}

static void on_closed(struct evhttp_connection *connection, void *context)
{
    (void)connection;
    struct client *client = context;
    if (client->held) {
        client->gone(client->context);
        /* After a network error, libevent leaves an unanswered request to us. */
        if (!evhttp_request_get_connection(client->held))
            evhttp_request_free(client->held);
    }
    forget(client);
}

/* libevent 2.1 shows a connection only with its first whole request. Before that, it is known as
 * the argument of its stream's callbacks, which are set just after on_accepted(). */
static bool adopt(struct client *client)
{
    void *connection;
    bufferevent_getcb(client->stream, NULL, NULL, NULL, &connection);
    client->connection = connection;
    if (connection)
        evhttp_connection_set_closecb(connection, on_closed, client);
    return connection != NULL;
}

static size_t bytes_of(const struct client *client)
{
    return client->received + evbuffer_get_length(bufferevent_get_output(client->stream));
}

/* NULL while the bounds hold. */
static struct client *choose_victim(const struct clients *clients)
{
    size_t total = 0;
    struct client *client;
    TAILQ_FOREACH(client, &clients->all, entry)
        total += bytes_of(client);
    if (clients->count <= CLIENTS_MAX && total <= CLIENTS_MAX_BYTES)
        return NULL;

    /* For want of memory, only those that hold their share of it or more are closed. */
    size_t least = clients->count > CLIENTS_MAX ? 0 : CLIENTS_MAX_BYTES / CLIENTS_MAX;
    struct client *working = NULL;
    TAILQ_FOREACH(client, &clients->all, entry) {
        if (bytes_of(client) < least)
            continue;
        if (!client->held)
            return client;
        working = client;
    }
    return working;
}

static void on_review(evutil_socket_t unused, short events, void *context)
{
    (void)unused, (void)events;
    struct clients *clients = context;
    struct client *client;
    TAILQ_FOREACH(client, &clients->all, entry) {
        if (!client->connection && !adopt(client)) {
            forget(client);
            event_active(clients->review, 0, 0);
            return;
        }
    }
    for (struct client *victim; (victim = choose_victim(clients));)
        evhttp_connection_free(victim->connection);
}

static struct bufferevent *on_accepted(struct event_base *base, void *context)
{
    struct clients *clients = context;
    struct bufferevent *stream = bufferevent_socket_new(base, -1, 0);
    if (!stream)
        abort();
    struct client *client = xmalloc(sizeof(*client));
    *client = (struct client){.clients = clients, .stream = stream};
    bufferevent_incref(stream);
    evbuffer_add_cb(bufferevent_get_input(stream), on_input, client);
    TAILQ_INSERT_TAIL(&clients->all, client, entry);
    clients->count++;
    event_active(clients->review, 0, 0);
    return stream;
}

struct clients *clients_create(struct event_base *base, struct evhttp *http)
{
    struct clients *clients = xmalloc(sizeof(*clients));
    *clients = (struct clients){.review = event_new(base, -1, 0, on_review, clients)};
    TAILQ_INIT(&clients->all);
    evhttp_set_bevcb(http, on_accepted, clients);
    return clients;
}

void clients_destroy(struct clients *clients)
{
    for (struct client *next, *client = TAILQ_FIRST(&clients->all); client; client = next) {
        next = TAILQ_NEXT(client, entry);
        forget(client);
    }
    event_free(clients->review);
    free(clients);
}

/* A connection is adopted in the pass of the event loop that accepts it, and read in a later one.
 */
static struct client *client_of(const struct clients *clients, struct evhttp_request *request)
{
    struct client *client = TAILQ_FIRST(&clients->all);
    while (client->connection != evhttp_request_get_connection(request))
        client = TAILQ_NEXT(client, entry);
    return client;
}

void clients_hold(struct clients *clients, struct evhttp_request *request,
                  void (*gone)(void *context), void *context)
{
    struct client *client = client_of(clients, request);
    client->held = request;
    client->gone = gone;
    client->context = context;
}

void clients_release(struct clients *clients, struct evhttp_request *request)
{
    struct evbuffer *body = evhttp_request_get_input_buffer(request);
    evbuffer_drain(body, evbuffer_get_length(body));
    struct client *client = client_of(clients, request);
    client->held = NULL;
    client->received = evbuffer_get_length(bufferevent_get_input(client->stream));
    TAILQ_REMOVE(&clients->all, client, entry);
    TAILQ_INSERT_TAIL(&clients->all, client, entry);
    event_active(clients->review, 0, 0);
}
