#include "control/api/client.h"

#include "control/api/protocol.h"
#include "shared/base/memory.h"
#include "shared/json/bounded.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#define PATIENCE_SECONDS 30
/* Of one message, and of all the messages of an answer that is kept whole. */
#define MAX_BYTES ((size_t)64 << 20)
#define MAX_VALUES 2000000

struct allowance {
    size_t bytes, values;
};

static void explain_failure(const char *run_directory, int cause, struct error *error)
{
    if (cause == ENOENT || cause == ECONNREFUSED)
        error_format(
            error,
            "spated is not running in %s; start it, or name its run directory with --run-dir",
            run_directory);
    else if (cause == EACCES)
        error_format(error, "no permission to use %s; run as root or as a member of its group",
                     run_directory);
    else if (cause == EAGAIN)
        error_format(error, "spated in %s has not answered for %d seconds; see its log",
                     run_directory, PATIENCE_SECONDS);
    else if (cause == EPIPE || cause == ECONNRESET)
        error_format(error, "spated in %s hung up before it had answered; try again",
                     run_directory);
    else
        error_format(error, "cannot talk to spated in %s: %s", run_directory, strerror(cause));
}

static bool send_request(int connection, const char *command, const json_t *arguments)
{
    json_t *request =
        json_pack("{sisssO*}", "version", API_VERSION, "command", command, "arguments", arguments);
    char *text = json_dumps(request, JSON_COMPACT);
    bool sent = text &&
                send(connection, text, strlen(text), MSG_NOSIGNAL) == (ssize_t)strlen(text) &&
                send(connection, "\n", 1, MSG_NOSIGNAL) == 1;
    free(text);
    json_decref(request);
    return sent;
}

/* A socket with a timeout is interrupted even by Ctrl-Z and "fg" (signal(7)). */
static ssize_t read_answer(void *connection, char *bytes, size_t size)
{
    return TEMP_FAILURE_RETRY(read(*(int *)connection, bytes, size));
}

/* Gives the connection, or -1 with errno. */
static int ask(const char *run_directory, const char *command, const json_t *arguments)
{
    static const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    struct sockaddr_un address;
    int directory = api_socket_address(run_directory, &address);
    if (directory < 0)
        return -1;
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    bool asked =
        connection >= 0 &&
        setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) == 0 &&
        setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) == 0 &&
        connect(connection, (struct sockaddr *)&address, sizeof(address)) == 0 &&
        send_request(connection, command, arguments);
    int cause = errno;
    close(directory);
    if (!asked && connection >= 0)
        close(connection);
    errno = cause;
    return asked ? connection : -1;
}

/* Gives true for the last message. */
static bool deliver(json_t *message, const struct api_receiver *receiver, enum exit_status *status,
                    struct error *error)
{
    json_t *row = json_object_get(message, "row");
    json_t *members = json_object_get(message, "members");
    const char *list = json_string_value(json_object_get(message, "list"));
    const char *sentence = json_string_value(json_object_get(message, "error"));
    if (row)
        receiver->row(receiver->context, row);
    else if (list)
        receiver->list(receiver->context, list);
    else if (members)
        receiver->end(receiver->context, members);
    else
        error_format(error, "%s", sentence ? sentence : "spated's answer cannot be read");
    if (members || sentence)
        *status = (enum exit_status)json_integer_value(json_object_get(message, "status"));
    return !row && !list;
}

/* Stops after `most` bytes. Gives the length with the newline, or 0 if there was none. */
static size_t read_line(FILE *answer, char **line, size_t *capacity, size_t most, bool *too_long)
{
    size_t length = 0;
    for (int byte; length < most && (byte = getc_unlocked(answer)) != EOF;) {
        APPEND(*line, length, *capacity, (char)byte);
        if (byte == '\n')
            return length;
    }
    *too_long = length == most;
    return 0;
}

/* NULL if it is not JSON, or `too_long`. */
static json_t *load_message(const char *line, size_t length, struct allowance *left, bool *too_long)
{
    struct json_span span;
    struct error ignored;
    if (!json_scan(line, length, &span, &ignored))
        return NULL;
    *too_long = span.values > left->values;
    json_t *message = json_span_load(&span, left->values, 0, &ignored);
    if (message)
        *left = (struct allowance){left->bytes - length, left->values - span.values};
    return message;
}

static enum exit_status receive(const char *run_directory, const char *command,
                                const json_t *arguments, const struct api_receiver *receiver,
                                bool kept_whole, struct error *error)
{
    error->text[0] = '\0';
    int connection = ask(run_directory, command, arguments);
    if (connection < 0) {
        explain_failure(run_directory, errno, error);
        return EXIT_FAILED;
    }
    FILE *answer = fopencookie(&connection, "r", (cookie_io_functions_t){.read = read_answer});
    if (!answer)
        abort();
    enum exit_status status = EXIT_FAILED;
    char *line = NULL;
    size_t capacity = 0;
    struct allowance left = {MAX_BYTES, MAX_VALUES};
    for (bool ended = false; !ended;) {
        if (!kept_whole)
            left = (struct allowance){MAX_BYTES, MAX_VALUES};
        bool too_long = false;
        size_t length = read_line(answer, &line, &capacity, left.bytes, &too_long);
        json_t *message = length ? load_message(line, length, &left, &too_long) : NULL;
        if (too_long)
            error_format(error, "spated's answer is larger than the limit of %zu MiB or %d values",
                         MAX_BYTES >> 20, MAX_VALUES);
        else if (!length)
            explain_failure(run_directory, ferror(answer) ? errno : EPIPE, error);
        ended = too_long || !length || deliver(message, receiver, &status, error);
        json_decref(message);
    }
    free(line);
    fclose(answer);
    close(connection);
    return status;
}

enum exit_status api_receive(const char *run_directory, const char *command,
                             const json_t *arguments, const struct api_receiver *receiver,
                             struct error *error)
{
    return receive(run_directory, command, arguments, receiver, false, error);
}

struct collection {
    json_t *document;
    json_t *list;
};

static void collect_list(void *context, const char *name)
{
    struct collection *collection = context;
    collection->list = json_array();
    json_object_set_new(collection->document, name, collection->list);
}

static void collect_row(void *context, json_t *row)
{
    json_array_append(((struct collection *)context)->list, row);
}

static void collect_members(void *context, json_t *members)
{
    json_object_update(((struct collection *)context)->document, members);
}

json_t *api_query(const char *run_directory, const char *command, const json_t *arguments,
                  struct error *error)
{
    struct collection collection = {.document = json_object()};
    struct api_receiver receiver = {collect_list, collect_row, collect_members, &collection};
    receive(run_directory, command, arguments, &receiver, true, error);
    if (error->text[0] == '\0')
        return collection.document;
    json_decref(collection.document);
    return NULL;
}
