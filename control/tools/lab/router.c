#include "control/tools/lab/router.h"

#include "control/api/client.h"
#include "control/tools/lab/configure.h"
#include "control/tools/lab/edit.h"
#include "control/tools/lab/process.h"
#include "shared/base/clock.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"
#include "shared/config/config.h"

#include <ctype.h>
#include <errno.h>
#include <ftw.h>
#include <pwd.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FRR_PROGRAMS "/usr/lib/frr"
/* Where spated keeps that it is drained. */
#define DRAINED_FILE LAB_RUN_FOLDER "/drained"
#define START_TIMEOUT (60 * SECOND)

static bool uses_bfd(const struct lab *lab, uint32_t router)
{
    struct error error;
    char *text = edit_read(lab, router, &error);
    bool uses = text && strstr(text, "bfd");
    free(text);
    return uses && access(FRR_PROGRAMS "/bfdd", X_OK) == 0;
}

/* In the order in which they start, and ending with NULL. */
static const char *const *daemons_of(const struct lab *lab, uint32_t router, bool bfd)
{
    static const char *const dpdk[] = {"spate-fwd", "spated", NULL};
    static const char *const frr[] = {"mgmtd", "zebra", "isisd", NULL};
    static const char *const frr_with_bfd[] = {"mgmtd", "zebra", "bfdd", "isisd", NULL};

    /* FRR 10 takes addresses through mgmtd, which FRR 8 does not have. */
    if (lab->kinds[router] == LAB_FRR)
        return (bfd ? frr_with_bfd : frr) + (access(FRR_PROGRAMS "/mgmtd", X_OK) != 0);
    return lab->kinds[router] == LAB_DPDK ? dpdk : dpdk + 1;
}

static struct rundir_path daemon_path(const struct lab *lab, uint32_t router, const char *daemon)
{
    return lab->kinds[router] == LAB_FRR ? rundir_path(FRR_PROGRAMS, daemon)
                                         : sibling_program(daemon);
}

static struct rundir_path daemon_file(const struct lab *lab, uint32_t router, const char *format,
                                      const char *daemon)
{
    char name[32];
    snprintf(name, sizeof(name), format, daemon);
    return plan_file(lab, router, name);
}

bool routers_are_installed(const struct lab *lab, struct error *error)
{
    for (uint32_t router = 0; router < lab->topology->router_count; router++) {
        for (const char *const *daemon = daemons_of(lab, router, false); *daemon; daemon++) {
            struct rundir_path path = daemon_path(lab, router, *daemon);
            if (access(path.text, X_OK) != 0)
                return error_set(error, "%.300s is missing; %s", path.text,
                                 lab->kinds[router] == LAB_FRR ? "install the package frr"
                                                               : "build or install all of Spate");
        }
    }
    return true;
}

bool router_accepts(const struct lab *lab, uint32_t router, const char *text, struct error *error)
{
    if (lab->kinds[router] == LAB_FRR)
        return true;
    struct batch report;
    batch_open(&report);
    struct config *config =
        config_parse(plan_file(lab, router, LAB_CONFIG_FILE).text, text, report.lines);
    char *faults = batch_close(&report);
    bool accepted = config != NULL;
    for (char *line_end = faults; (line_end = strchr(line_end, '\n'));)
        *line_end = ' ';
    if (!accepted)
        error_format(error, "\"%s\" would refuse its file, so nothing was changed: %s",
                     lab_router_name(lab, router), text_trim(faults));
    config_free(config);
    free(faults);
    return accepted;
}

bool router_check_file(const struct lab *lab, uint32_t router, struct error *error)
{
    char *text = edit_read(lab, router, error);
    bool accepted = text && router_accepts(lab, router, text, error);
    free(text);
    return accepted;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    remove(path);
    return 0;
}

void remove_tree(const char *path)
{
    const int open_folders = 16;
    nftw(path, remove_entry, open_folders, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static bool make_run_directory(const struct lab *lab, uint32_t router, struct error *error)
{
    struct rundir_path path = plan_file(lab, router, LAB_RUN_FOLDER);
    if (!rundir_create(path.text, error))
        return false;
    if (lab->kinds[router] != LAB_FRR)
        return true;
    const struct passwd *user = getpwnam("frr");
    return (user && chown(path.text, user->pw_uid, user->pw_gid) == 0) ||
           error_set(error, "cannot give %.300s to the user frr; install the package frr",
                     path.text);
}

static bool remember_drain(const struct lab *lab, uint32_t router, bool drained,
                           struct error *error)
{
    struct rundir_path path = plan_file(lab, router, DRAINED_FILE);
    bool done = drained ? mknod(path.text, S_IFREG | 0600, 0) == 0 || errno == EEXIST
                        : unlink(path.text) == 0 || errno == ENOENT;
    return done || error_set(error, "cannot change %.300s: %s", path.text, strerror(errno));
}

bool router_prepare(const struct lab *lab, const struct additions *additions, uint32_t router,
                    struct error *error)
{
    char *text = configure_text(lab, additions, router, NULL);
    bool prepared = make_run_directory(lab, router, error) &&
                    edit_write(lab, router, text, error) &&
                    remember_drain(lab, router, configure_drains(lab, router), error);
    free(text);
    return prepared;
}

static bool start_daemon(const struct lab *lab, uint32_t router, const char *daemon,
                         struct error *error)
{
    struct place place = place_of_router(lab, router);
    struct rundir_path program = daemon_path(lab, router, daemon);
    struct rundir_path config = plan_file(lab, router, LAB_CONFIG_FILE);
    return process_start(&place,
                         place.frr ? ARGUMENTS(program.text, "-P0", "--log", "stdout")
                                   : ARGUMENTS(program.text, "-f", config.text, "--run-dir",
                                               place.run_directory.text),
                         daemon_file(lab, router, "%s.log", daemon).text, error);
}

static bool report_end(const struct lab *lab, uint32_t router, const char *daemon,
                       struct error *error)
{
    char line[sizeof(*error)];
    char last[sizeof(line)] = "it left no message";
    FILE *log = fopen(daemon_file(lab, router, "%s.log", daemon).text, "re");
    while (log && fgets(line, sizeof(line), log)) {
        const char *trimmed = text_trim(line);
        /* FRR follows the cause of a crash with its stack and its memory, which have no date. */
        if (*trimmed && (isdigit((unsigned char)*trimmed) || !strstr(last, "; aborting")))
            text_printable(last, sizeof(last), trimmed, strlen(trimmed));
    }
    if (log)
        fclose(log);
    return error_set(error, "%s of router \"%s\" has ended: %s", daemon,
                     lab->topology->routers[router].name, last);
}

bool router_is_running(const struct lab *lab, uint32_t router, struct error *error)
{
    json_t *processes = process_list(plan_router_namespace(lab, router).text);
    bool started_bfd =
        access(daemon_file(lab, router, LAB_RUN_FOLDER "/%s.vty", "bfdd").text, F_OK) == 0;
    const char *const *daemon = daemons_of(lab, router, started_bfd);
    while (*daemon && json_object_get(processes, *daemon))
        daemon++;
    json_decref(processes);
    return !*daemon || report_end(lab, router, *daemon, error);
}

/* FRR's daemons are slow to try again if the one before is not listening yet. */
static bool await_frr(const struct lab *lab, uint32_t router, const char *daemon,
                      struct error *error)
{
    struct rundir_path socket = daemon_file(lab, router, LAB_RUN_FOLDER "/%s.vty", daemon);
    for (usec_t deadline = clock_now() + START_TIMEOUT; access(socket.text, F_OK) != 0;) {
        if (process_interrupted())
            return error_set(error, "interrupted");
        if (clock_now() > deadline)
            return report_end(lab, router, daemon, error);
        process_pause();
    }
    return true;
}

static bool load_frr(const struct lab *lab, uint32_t router, struct error *error)
{
    struct place place = place_of_router(lab, router);
    struct rundir_path config = plan_file(lab, router, LAB_CONFIG_FILE);
    return process_run(&place, ARGUMENTS("vtysh", "-f", config.text), NULL, NULL, error);
}

/* Each router starts one daemon a round, and FRR is configured in the round after its last. */
static bool start_round(const struct lab *lab, uint32_t router, size_t round, struct error *error)
{
    bool frr = lab->kinds[router] == LAB_FRR;
    const char *const *daemons = daemons_of(lab, router, frr && uses_bfd(lab, router));
    for (size_t i = 0; i < round; i++)
        if (!daemons[i])
            return true;
    if (frr && round && !await_frr(lab, router, daemons[round - 1], error))
        return false;
    if (daemons[round])
        return start_daemon(lab, router, daemons[round], error);
    return !frr || load_frr(lab, router, error);
}

bool routers_start(const struct lab *lab, uint32_t first, uint32_t end, struct error *error)
{
    const size_t rounds = 5;
    for (size_t round = 0; round < rounds; round++) {
        for (uint32_t router = first; router < end; router++) {
            if (process_interrupted())
                return error_set(error, "interrupted");
            if (!lab->topology->routers[router].down && !start_round(lab, router, round, error))
                return false;
        }
    }
    return true;
}

bool router_remembers_drain(const struct lab *lab, uint32_t router)
{
    return access(plan_file(lab, router, DRAINED_FILE).text, F_OK) == 0;
}

bool router_drain_spate(const struct lab *lab, uint32_t router, bool drained, struct error *error)
{
    if (lab->topology->routers[router].down)
        return remember_drain(lab, router, drained, error);
    json_t *answer = api_query(plan_file(lab, router, LAB_RUN_FOLDER).text,
                               drained ? "drain" : "undrain", NULL, error);
    json_decref(answer);
    return answer != NULL;
}

bool router_stop(const struct lab *lab, uint32_t router, struct error *error)
{
    struct lab_name namespace = plan_router_namespace(lab, router);
    if (!process_kill_all(namespace.text, false, error))
        return false;
    bool drained = router_remembers_drain(lab, router);
    remove_tree(plan_file(lab, router, LAB_RUN_FOLDER).text);

    struct batch batch;
    batch_open(&batch);
    fprintf(batch.lines, "nexthop flush\nroute flush root 0.0.0.0/0 proto isis\n"
                         "route flush root ::/0 proto isis\n");
    return batch_run(&batch, namespace.text, error) && make_run_directory(lab, router, error) &&
           remember_drain(lab, router, drained, error);
}

static void ignore_list(void *context, const char *name)
{
    (void)context, (void)name;
}

static void ignore_row(void *context, json_t *row)
{
    (void)context, (void)row;
}

/* A refusal's cause comes after any warnings. */
static void keep_last_message(void *error, json_t *members)
{
    const json_t *messages = json_object_get(members, "messages");
    const char *last = json_string_value(json_array_get(messages, json_array_size(messages) - 1));
    error_format(error, "%s", last ? last : "it gave no reason");
}

bool router_reload(const struct lab *lab, uint32_t router, struct error *error)
{
    struct error cause;
    struct api_receiver receiver = {ignore_list, ignore_row, keep_last_message, &cause};
    bool loaded = lab->kinds[router] == LAB_FRR
                      ? load_frr(lab, router, &cause)
                      : api_receive(plan_file(lab, router, LAB_RUN_FOLDER).text, "reload", NULL,
                                    &receiver, &cause) == EXIT_DONE;
    return loaded || error_set(error, "the reload of \"%s\" failed: %s",
                               lab_router_name(lab, router), cause.text);
}
