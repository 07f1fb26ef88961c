#include "control/tools/lab/process.h"

#include "shared/base/clock.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <libgen.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/pidfd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define FRR_RUN_DIRECTORY "/run/frr"
#define FRR_CRASH_LOGS "/var/tmp/frr"
#define FRR_CONFIGURATION "/etc/frr"
#define FRR_STATE "/var/lib/frr"
#define KILL_TIMEOUT (30 * SECOND)
#define EXIT_NOT_FOUND 127

static const int interrupts[] = {SIGINT, SIGTERM, SIGHUP};

struct place place_of_router(const struct lab *lab, uint32_t router)
{
    return (struct place){plan_router_namespace(lab, router),
                          plan_file(lab, router, LAB_RUN_FOLDER), lab->kinds[router] == LAB_FRR,
                          plan_hostname(lab, router)};
}

struct rundir_path sibling_program(const char *name)
{
    char self[PATH_MAX] = "";
    if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
        self[0] = '\0';
    return rundir_path(dirname(self), name);
}

/* FRR drops its privileges, and could not reach a directory under the lab's by its own path. */
static bool show_to_frr(const struct place *place, struct error *error)
{
    mkdir(FRR_RUN_DIRECTORY, 0755);
    if (unshare(CLONE_NEWNS | CLONE_NEWUTS) != 0 ||
        sethostname(place->hostname.text, strlen(place->hostname.text)) != 0 ||
        mount("", "/", "", MS_SLAVE | MS_REC, NULL) != 0 ||
        mount(place->run_directory.text, FRR_RUN_DIRECTORY, "", MS_BIND, NULL) != 0)
        return error_set(error, "cannot give FRR its name and run directory: %s", strerror(errno));
    /* Its daemons leave folders here when they are killed. */
    if (mkdir(FRR_CRASH_LOGS, 0755) == 0)
        chmod(FRR_CRASH_LOGS, 01777);
    mount("tmpfs", FRR_CRASH_LOGS, "tmpfs", 0, NULL);
    /* The files of the host's own FRR are not a lab router's to read or to write. */
    if (mount("tmpfs", FRR_CONFIGURATION, "tmpfs", 0, "mode=755") == 0)
        mknod(FRR_CONFIGURATION "/vtysh.conf", S_IFREG | 0644, 0);
    mount(place->run_directory.text, FRR_STATE, "", MS_BIND, NULL);
    return true;
}

void process_become(const struct place *place, const char *const *command, struct error *error)
{
    if (place->frr && !show_to_frr(place, error))
        return;
    if (*place->run_directory.text)
        setenv("SPATE_RUN_DIR", place->run_directory.text, true);
    const char *path = getenv("PATH");
    char *longer = xasprintf("%s:%s:/usr/sbin:/sbin", sibling_program(".").text,
                             path ? path : "/usr/bin:/bin");
    setenv("PATH", longer, true);
    free(longer);

    const char *const entry[] = {"ip", "netns", "exec", place->namespace.text};
    size_t start = *place->namespace.text ? COUNT_OF(entry) : 0;
    size_t count = 0;
    while (command[count])
        count++;
    const char **words = xcalloc(start + count + 1, sizeof(*words));
    memcpy(words, entry, start * sizeof(*words));
    memcpy(words + start, command, count * sizeof(*words));
    execvp(words[0], (char *const *)words);
    error_format(error, "cannot run %s: %s; a lab needs iproute2, and FRR for its FRR routers",
                 words[0], strerror(errno));
    free(words);
}

/* In a session of its own, so that Ctrl-C reaches only `spate`, which then cleans up in order. */
static pid_t spawn(const struct place *place, const char *const *command, const int files[3])
{
    pid_t child = fork();
    if (child != 0)
        return child;
    setsid();
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    for (int file = 0; file < 3; file++)
        dup2(files[file], file);
    close_range(3, ~0U, 0);

    struct error error;
    process_become(place, command, &error);
    fprintf(stderr, "%s\n", error.text);
    _exit(EXIT_NOT_FOUND);
}

static char *read_whole(int file)
{
    off_t size = lseek(file, 0, SEEK_END);
    char *text = xcalloc(size > 0 ? (size_t)size + 1 : 1, 1);
    if (size > 0 && pread(file, text, (size_t)size, 0) < 0)
        *text = '\0';
    return text;
}

static void describe_failure(const char *program, const int files[3], struct error *error)
{
    char *complaint = read_whole(files[STDERR_FILENO]);
    for (char *line_end = complaint; (line_end = strchr(line_end, '\n'));)
        *line_end = ' ';
    error_format(error, "%s failed: %s", program, text_trim(complaint));
    free(complaint);
}

bool process_run(const struct place *place, const char *const *command, const char *input,
                 char **output, struct error *error)
{
    int files[3];
    for (int file = 0; file < 3; file++)
        files[file] = memfd_create("spate-lab", MFD_CLOEXEC);
    bool ready = files[0] >= 0 && files[1] >= 0 && files[2] >= 0 &&
                 (!input || pwrite(files[0], input, strlen(input), 0) == (ssize_t)strlen(input));
    pid_t child = ready ? spawn(place, command, files) : -1;
    int status = -1;
    if (child < 0 || waitpid(child, &status, 0) < 0)
        error_format(error, "cannot run %s: %s", command[0], strerror(errno));
    else if (status != 0)
        describe_failure(command[0], files, error);
    else if (output)
        *output = read_whole(files[STDOUT_FILENO]);
    for (int file = 0; file < 3; file++)
        close(files[file]);
    return status == 0;
}

/* Empty if the process is gone. */
static struct lab_name process_name(pid_t process)
{
    char path[32];
    struct lab_name name = {{0}};
    snprintf(path, sizeof(path), "/proc/%d/comm", process);
    FILE *file = fopen(path, "re");
    if (file && fgets(name.text, sizeof(name.text), file))
        name.text[strcspn(name.text, "\n")] = '\0';
    if (file)
        fclose(file);
    return name;
}

bool process_is_frozen(pid_t process)
{
    char path[32];
    char state = 0;
    snprintf(path, sizeof(path), "/proc/%d/stat", process);
    FILE *file = fopen(path, "re");
    bool frozen = file && fscanf(file, "%*d (%*[^)]) %c", &state) == 1 && strchr("Tt", state);
    if (file)
        fclose(file);
    return frozen;
}

bool process_start(const struct place *place, const char *const *command, const char *log,
                   struct error *error)
{
    int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    int output = open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0640);
    pid_t child = nothing >= 0 && output >= 0
                      ? spawn(place, command, (const int[]){nothing, output, output})
                      : -1;
    if (child < 0)
        error_format(error, "cannot start %s: %s", command[0], strerror(errno));
    close(nothing);
    close(output);

    /* Until it has its own name it may be outside the namespace, where nothing would find it. */
    while (child > 0 && strcmp(process_name(child).text, strrchr(command[0], '/') + 1) != 0 &&
           waitpid(child, NULL, WNOHANG) == 0)
        usleep(MILLISECOND);
    return child > 0;
}

bool process_visit(const char *name, namespace_job *job, void *argument, struct error *error)
{
    int own = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
    int other = open(rundir_path(NAMESPACE_FOLDER, name).text, O_RDONLY | O_CLOEXEC);
    bool entered = own >= 0 && other >= 0 && setns(other, CLONE_NEWNET) == 0;
    bool done = entered && job(argument);
    if (!done)
        error_format(error, "cannot work in the namespace %s: %s", name, strerror(errno));
    if (entered && setns(own, CLONE_NEWNET) != 0)
        abort();
    close(own);
    close(other);
    return done;
}

void batch_open(struct batch *batch)
{
    batch->lines = open_memstream(&batch->text, &batch->length);
    if (!batch->lines)
        abort();
}

char *batch_close(struct batch *batch)
{
    fclose(batch->lines);
    return batch->text;
}

bool batch_run(struct batch *batch, const char *namespace, struct error *error)
{
    fclose(batch->lines);
    bool done = !batch->length ||
                process_run(&(struct place){0},
                            namespace ? ARGUMENTS("ip", "-netns", namespace, "-batch", "-")
                                      : ARGUMENTS("ip", "-batch", "-"),
                            batch->text, NULL, error);
    free(batch->text);
    return done;
}

/* Calls visit for every other process in the namespaces that match, and gives their number. */
static size_t visit_processes(const char *name, bool as_prefix, void (*visit)(void *, pid_t),
                              void *context)
{
    char *pattern = xasprintf(NAMESPACE_FOLDER "/%s%s", name, as_prefix ? "*" : "");
    glob_t matches = {0};
    glob(pattern, GLOB_NOSORT, NULL, &matches);
    struct stat *namespaces = xcalloc(matches.gl_pathc + 1, sizeof(*namespaces));
    for (size_t i = 0; i < matches.gl_pathc; i++)
        stat(matches.gl_pathv[i], &namespaces[i]);

    size_t count = 0;
    DIR *processes = opendir("/proc");
    for (struct dirent *entry; processes && (entry = readdir(processes));) {
        uint64_t id;
        struct stat own;
        if (!text_to_number(entry->d_name, 2, INT32_MAX, &id) || (pid_t)id == getpid() ||
            fstatat(dirfd(processes), rundir_path(entry->d_name, "ns/net").text, &own, 0) != 0)
            continue;
        for (size_t i = 0; i < matches.gl_pathc; i++) {
            if (own.st_ino == namespaces[i].st_ino && own.st_dev == namespaces[i].st_dev) {
                visit(context, (pid_t)id);
                count++;
            }
        }
    }
    if (processes)
        closedir(processes);
    free(namespaces);
    globfree(&matches);
    free(pattern);
    return count;
}

static void add_to_list(void *list, pid_t process)
{
    struct lab_name name = process_name(process);
    if (*name.text && !json_object_get(list, name.text))
        json_object_set_new(list, name.text, json_integer(process));
}

json_t *process_list(const char *namespace)
{
    json_t *list = json_object();
    visit_processes(namespace, false, add_to_list, list);
    return list;
}

/* A process leaves its namespace before it has let go of its devices, so its end is awaited. */
struct victims {
    int *handles;
    size_t count, capacity;
};

static void kill_process(void *context, pid_t process)
{
    struct victims *victims = context;
    int handle = pidfd_open(process, 0);
    if (handle >= 0)
        APPEND(victims->handles, victims->count, victims->capacity, handle);
    kill(process, SIGKILL);
}

bool process_kill_all(const char *name, bool as_prefix, struct error *error)
{
    for (usec_t deadline = clock_now() + KILL_TIMEOUT; clock_now() < deadline;) {
        struct victims victims = {0};
        size_t found = visit_processes(name, as_prefix, kill_process, &victims);
        for (size_t i = 0; i < victims.count; i++) {
            usec_t left = deadline - clock_now();
            poll(&(struct pollfd){victims.handles[i], POLLIN, 0}, 1,
                 left > 0 ? (int)(left / MILLISECOND) : 0);
            close(victims.handles[i]);
        }
        free(victims.handles);
        if (!found)
            return true;
    }
    return error_set(error, "a process in %s does not end; see `ip netns pids`", name);
}

void process_defer_interrupts(void)
{
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(interrupts); i++)
        sigaddset(&set, interrupts[i]);
    sigprocmask(SIG_BLOCK, &set, NULL);
}

bool process_interrupted(void)
{
    sigset_t pending;
    sigpending(&pending);
    for (size_t i = 0; i < COUNT_OF(interrupts); i++)
        if (sigismember(&pending, interrupts[i]))
            return true;
    return false;
}

void process_pause(void)
{
    usleep(50 * MILLISECOND);
}
