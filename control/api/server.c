#include "control/api/server.h"

#include "control/api/listener.h"
#include "control/api/protocol.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

struct api_server {
    struct listener *listener;
    const struct api_command *commands;
    void *context;
    struct rundir_path path;
};

struct api_call {
    struct connection *connection;
    json_t *request;
    void (*step)(struct api_call *call, void *state);
    void (*release)(void *state);
    void *state;
};

static int append(const char *bytes, size_t length, void *output)
{
    return evbuffer_add(output, bytes, length);
}

static void send_message(struct api_call *call, json_t *message)
{
    struct evbuffer *output = connection_output(call->connection);
    json_dump_callback(message, append, output, JSON_COMPACT | JSON_REAL_PRECISION(15));
    evbuffer_add(output, "\n", 1);
    json_decref(message);
}

static json_t *argument(const struct api_call *call, const char *name)
{
    return json_object_get(json_object_get(call->request, "arguments"), name);
}

const char *api_text_argument(const struct api_call *call, const char *name)
{
    return json_string_value(argument(call, name));
}

bool api_flag_argument(const struct api_call *call, const char *name)
{
    return json_is_true(argument(call, name));
}

json_int_t api_number_argument(const struct api_call *call, const char *name)
{
    return json_integer_value(argument(call, name));
}

void api_begin_list(struct api_call *call, const char *name)
{
    send_message(call, json_pack("{ss}", "list", name));
}

void api_add_row(struct api_call *call, json_t *row)
{
    send_message(call, json_pack("{so}", "row", row));
}

void api_add_rows(struct api_call *call, json_t *rows)
{
    for (size_t i = 0; i < json_array_size(rows); i++)
        api_add_row(call, json_incref(json_array_get(rows, i)));
    json_decref(rows);
}

/* White space before the next message. */
void api_keep_alive(struct api_call *call)
{
    evbuffer_add(connection_output(call->connection), " ", 1);
}

void api_pause(struct api_call *call, usec_t duration)
{
    connection_pause(call->connection, duration);
}

void api_finish(struct api_call *call, enum exit_status status, json_t *members)
{
    send_message(
        call, json_pack("{siso}", "status", status, "members", members ? members : json_object()));
    connection_finish(call->connection);
}

void api_fail(struct api_call *call, enum exit_status status, const char *format, ...)
{
    struct error error;
    char printable[4 * sizeof(error.text)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.text, sizeof(error.text), format, arguments);
    va_end(arguments);
    text_printable(printable, sizeof(printable), error.text, strlen(error.text));
    send_message(call, json_pack("{siss}", "status", status, "error", printable));
    connection_finish(call->connection);
}

void api_stream(struct api_call *call, void (*step)(struct api_call *call, void *state),
                void (*release)(void *state), void *state)
{
    call->step = step;
    call->release = release;
    call->state = state;
}

static void step_call(void *state)
{
    struct api_call *call = state;
    call->step(call, call->state);
}

static void free_call(void *state)
{
    struct api_call *call = state;
    if (call->release)
        call->release(call->state);
    json_decref(call->request);
    free(call);
}

static void dispatch(const struct api_server *server, struct api_call *call)
{
    const char *name;
    json_int_t version;
    if (json_unpack(call->request, "{sIss}", "version", &version, "command", &name) != 0) {
        api_fail(call, EXIT_BAD_INPUT,
                 "a request is one line of JSON with a version and a command");
        return;
    }
    if (version != API_VERSION) {
        api_fail(call, EXIT_BAD_INPUT,
                 "spated speaks version %d of the control protocol, not %lld; restart it after "
                 "an upgrade",
                 API_VERSION, version);
        return;
    }
    const struct api_command *command = server->commands;
    while (command->name && strcmp(command->name, name) != 0)
        command++;
    if (command->name)
        command->handle(call, server->context);
    else
        api_fail(call, EXIT_BAD_INPUT, "spated has no command \"%s\"", name);
}

static void on_request(struct connection *connection, const char *text, void *context)
{
    struct api_call *call = xcalloc(1, sizeof(*call));
    call->connection = connection;
    call->request = json_loads(text, 0, NULL);
    connection_stream(connection, step_call, free_call, call);
    dispatch(context, call);
}

/* The socket is for root and for the run directory's group. Its mode is set before listen(). */
static bool bind_socket(int socket, int directory, const struct sockaddr_un *address)
{
    struct stat status;
    unlinkat(directory, API_SOCKET, 0);
    if (fstat(directory, &status) != 0 ||
        bind(socket, (const struct sockaddr *)address, sizeof(*address)) != 0)
        return false;
    bool for_group = fchownat(directory, API_SOCKET, (uid_t)-1, status.st_gid, 0) == 0;
    return fchmodat(directory, API_SOCKET, for_group ? 0660 : 0600, 0) == 0 &&
           listen(socket, SOMAXCONN) == 0;
}

struct api_server *api_server_create(struct event_base *base, const char *run_directory,
                                     const struct api_command *commands, void *context,
                                     struct error *error)
{
    struct sockaddr_un address;
    int directory = api_socket_address(run_directory, &address);
    int listening =
        directory < 0 ? -1 : socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool bound = listening >= 0 && bind_socket(listening, directory, &address);
    if (!bound)
        error_format(error, "cannot make the control socket in %s: %s", run_directory,
                     strerror(errno));
    if (directory >= 0)
        close(directory);
    if (!bound) {
        if (listening >= 0)
            close(listening);
        return NULL;
    }
    struct api_server *server = xcalloc(1, sizeof(*server));
    server->commands = commands;
    server->context = context;
    server->path = rundir_path(run_directory, API_SOCKET);
    server->listener =
        listener_create(base, listening, &(struct listener_handler){"\n", on_request, server});
    return server;
}

void api_server_free(struct api_server *server)
{
    if (!server)
        return;
    unlink(server->path.text);
    listener_free(server->listener);
    free(server);
}
