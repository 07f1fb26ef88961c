/* The claim is an abstract socket name: those belong to the network namespace, and go with their
 * process. But any user can bind one, and that must not keep a router from starting. */
#include "shared/base/singleton.h"

#include "shared/base/clock.h"
#include "shared/base/log.h"

#include <errno.h>
#include <pwd.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define SERVICE_USER "spate"
#define CLAIM_PATIENCE SECOND
#define CLAIM_RETRY (2 * MILLISECOND)

struct name {
    struct sockaddr_un address;
    socklen_t length;
};

static struct name name_of(const char *program)
{
    struct name name = {.address.sun_family = AF_UNIX};
    char *text = name.address.sun_path + 1;
    snprintf(text, sizeof(name.address.sun_path) - 1, "spate/%s", program);
    name.length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + strlen(text));
    return name;
}

static int open_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
}

/* The holder listens only so that the kernel tells who it is, and never accepts. */
static bool take(int claim, const struct name *name)
{
    return bind(claim, (const struct sockaddr *)&name->address, name->length) == 0 &&
           listen(claim, SOMAXCONN) == 0;
}

static bool find_holder(const struct name *name, struct ucred *holder)
{
    socklen_t size = sizeof(*holder);
    int probe = open_socket();
    if (probe < 0)
        return false;
    bool found = connect(probe, (const struct sockaddr *)&name->address, name->length) == 0 &&
                 getsockopt(probe, SOL_SOCKET, SO_PEERCRED, holder, &size) == 0;
    close(probe);
    return found;
}

static bool may_run_a_router(uid_t user)
{
    if (user == 0 || user == geteuid())
        return true;
    const struct passwd *service = getpwnam(SERVICE_USER);
    return service && service->pw_uid == user;
}

int singleton_claim(const char *program, struct error *error)
{
    struct name name = name_of(program);
    int claim = open_socket();
    if (claim < 0) {
        error_format(error, "Cannot open a socket: %s.", strerror(errno));
        return -1;
    }
    for (usec_t deadline = clock_now() + CLAIM_PATIENCE; clock_now() < deadline;) {
        if (take(claim, &name))
            return claim;
        usleep(CLAIM_RETRY);
    }
    struct ucred holder;
    if (find_holder(&name, &holder) && may_run_a_router(holder.uid)) {
        error_format(error,
                     "Another %s (process %d) is running in this network namespace: stop it, or "
                     "give this one a namespace of its own.",
                     program, holder.pid);
        close(claim);
        return -1;
    }
    if (!take(claim, &name))
        log_warning("Another user holds the socket name @%s, so a second %s in this network "
                    "namespace would not be refused.",
                    name.address.sun_path + 1, program);
    return claim;
}
