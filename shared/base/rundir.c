#include "shared/base/rundir.h"

#include "shared/base/clock.h"
#include "shared/base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCK_PATIENCE SECOND
#define LOCK_RETRY (2 * MILLISECOND)

static struct rundir_path path_with_suffix(const char *directory, const char *name,
                                           const char *suffix)
{
    struct rundir_path path;
    int length = snprintf(path.text, sizeof(path.text), "%s/%s%s", directory, name, suffix);
    if (length < 0 || (size_t)length >= sizeof(path.text))
        path.text[0] = '\0';
    return path;
}

struct rundir_path rundir_path(const char *directory, const char *name)
{
    return path_with_suffix(directory, name, "");
}

static bool refuse_directory(const char *directory, struct error *error)
{
    if (errno == ENOSPC || errno == EDQUOT)
        return error_set(error, "Cannot use the run directory %s (%s): make room there.", directory,
                         strerror(errno));
    return error_set(error,
                     "Cannot use the run directory %s (%s): run as root, or name another with "
                     "--run-dir.",
                     directory, strerror(errno));
}

bool rundir_create(const char *directory, struct error *error)
{
    struct rundir_path path = rundir_path(directory, "");
    for (char *slash = strchr(path.text, '/'); slash; slash = strchr(slash + 1, '/')) {
        bool last = slash[strspn(slash, "/")] == '\0';
        *slash = '\0';
        if (path.text[0] && mkdir(path.text, last ? 0750 : 0755) != 0 && errno != EEXIST)
            return refuse_directory(directory, error);
        *slash = '/';
    }
    return access(path.text, W_OK | X_OK) == 0 || refuse_directory(directory, error);
}

/* The lock belongs to the open file and not to the process, so that looking at the file from the
 * same process cannot release it. Such a lock does not tell its holder, so the file does. */
int rundir_lock(const char *directory, const char *program, struct error *error)
{
    int file = open(path_with_suffix(directory, program, ".lock").text,
                    O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0640);
    if (file < 0) {
        refuse_directory(directory, error);
        return -1;
    }
    struct flock whole = {.l_type = F_WRLCK};
    usec_t deadline = clock_now() + LOCK_PATIENCE;
    while (fcntl(file, F_OFD_SETLK, &whole) != 0) {
        if (clock_now() > deadline) {
            error_format(error,
                         "Another %s (process %d) is using the run directory %s: stop it, or name "
                         "another with --run-dir.",
                         program, rundir_holder(directory, program), directory);
            close(file);
            return -1;
        }
        usleep(LOCK_RETRY);
    }
    if (dprintf(file, "%-10d\n", getpid()) < 0) {
        refuse_directory(directory, error);
        close(file);
        return -1;
    }
    return file;
}

pid_t rundir_holder(const char *directory, const char *program)
{
    int file = open(path_with_suffix(directory, program, ".lock").text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    struct flock whole = {.l_type = F_WRLCK};
    char text[16] = "";
    uint64_t process = 0;
    if (fcntl(file, F_OFD_GETLK, &whole) == 0 && whole.l_type != F_UNLCK &&
        read(file, text, sizeof(text) - 1) > 0)
        text_to_number(text_trim(text), 1, INT_MAX, &process);
    close(file);
    return (pid_t)process;
}

#define GROUP_READABLE 0640
#define PRIVATE 0600

/* No fsync: nothing in a run directory outlives the boot, and no daemon may wait for a disk. */
static bool write_file(const char *directory, const char *name, const void *bytes, size_t length,
                       mode_t mode, bool keep_spare, struct error *error)
{
    struct rundir_path path = rundir_path(directory, name);
    struct rundir_path draft = path_with_suffix(directory, name, ".new");
    int file = open(draft.text, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, mode);
    if (file < 0)
        return error_set(error, "Cannot write %s: %s.", path.text, strerror(errno));
    errno = ENOSPC; /* what a short write means */
    bool written =
        write(file, bytes, length) == (ssize_t)length && ftruncate(file, (off_t)length) == 0;
    if (close(file) == 0 && written &&
        ((keep_spare &&
          renameat2(AT_FDCWD, draft.text, AT_FDCWD, path.text, RENAME_EXCHANGE) == 0) ||
         rename(draft.text, path.text) == 0))
        return true;
    error_format(error, "Cannot write %s: %s.", path.text, strerror(errno));
    unlink(draft.text);
    return false;
}

static bool already_holds(const char *path, const void *bytes, size_t length)
{
    char found[4096];
    int file = length < sizeof(found) ? open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW) : -1;
    if (file < 0)
        return false;
    bool same =
        read(file, found, sizeof(found)) == (ssize_t)length && memcmp(found, bytes, length) == 0;
    close(file);
    return same;
}

/* A restart writes what is there already, and so needs no room. */
bool rundir_write(const char *directory, const char *name, const void *bytes, size_t length,
                  struct error *error)
{
    return already_holds(rundir_path(directory, name).text, bytes, length) ||
           write_file(directory, name, bytes, length, GROUP_READABLE, false, error);
}

bool rundir_write_private(const char *directory, const char *name, const void *bytes, size_t length,
                          struct error *error)
{
    return already_holds(rundir_path(directory, name).text, bytes, length) ||
           write_file(directory, name, bytes, length, PRIVATE, false, error);
}

bool rundir_rewrite(const char *directory, const char *name, const void *bytes, size_t length,
                    struct error *error)
{
    return write_file(directory, name, bytes, length, GROUP_READABLE, true, error);
}
