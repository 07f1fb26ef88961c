#include "control/tools/lab/vty.h"

#include "control/tools/lab/process.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define MAX_ANSWER ((size_t)16 << 20)
/* An answer ends with three zeros and a status. */
#define TRAILER_SIZE 4

static int connect_to(const char *folder, const char *daemon, usec_t patience)
{
    /* By a descriptor, since the folder's path may be too long for a socket's address. */
    int directory = open(folder, O_PATH | O_CLOEXEC);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "/proc/self/fd/%d/%s.vty", directory,
             daemon);
    struct timeval limit = {patience / SECOND, patience % SECOND};
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection >= 0 &&
        (setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit)) != 0 ||
         setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit)) != 0 ||
         connect(connection, (struct sockaddr *)&address, sizeof(address)) != 0)) {
        close(connection);
        connection = -1;
    }
    if (directory >= 0)
        close(directory);
    return connection;
}

struct answer {
    char *text;
    size_t length, capacity;
};

/* Adds the line's output to the answer. Gives its status, or -1 if none came. */
static int exchange(int connection, const char *line, struct answer *answer)
{
    const size_t step = 4096;
    size_t start = answer->length;
    if (send(connection, line, strlen(line) + 1, MSG_NOSIGNAL) < 0)
        return -1;
    while (answer->length < start + TRAILER_SIZE ||
           answer->text[answer->length - TRAILER_SIZE] != '\0') {
        RESERVE(answer->text, answer->capacity, answer->length + step);
        ssize_t count = recv(connection, answer->text + answer->length, step, 0);
        if (count <= 0 || answer->length > MAX_ANSWER)
            return -1;
        answer->length += (size_t)count;
    }
    answer->length -= TRAILER_SIZE;
    return (unsigned char)answer->text[answer->length + TRAILER_SIZE - 1];
}

char *vty_run(const struct lab *lab, uint32_t router, const char *daemon, const char *lines,
              usec_t patience, struct error *error)
{
    int connection = connect_to(plan_file(lab, router, LAB_RUN_FOLDER).text, daemon, patience);
    char *script = xasprintf("enable\n%s", lines);
    struct answer answer = {0};
    int status = connection < 0 ? -1 : 0;
    const char *line = "";
    for (char *rest = script; status == 0 && rest && *rest;) {
        line = strsep(&rest, "\n");
        status = exchange(connection, line, &answer);
    }
    if (status < 0)
        error_format(error, "%s of router \"%s\" does not answer", daemon,
                     lab_router_name(lab, router));
    else if (status > 0)
        error_format(error, "%s of router \"%s\" refuses \"%s\": %s", daemon,
                     lab_router_name(lab, router), line, text_trim(answer.text));
    if (connection >= 0)
        close(connection);
    free(script);
    if (status == 0)
        return answer.text;
    free(answer.text);
    return NULL;
}
