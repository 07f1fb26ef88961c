#include <string.h>
#include <unistd.h>

#include "control/api/client.h"
#include "control/api/render.h"
#include "control/tools/card/usage.h"
#include "control/tools/diagnose/commands.h"
#include "control/tools/diagnose/doctor/doctor.h"
#include "shared/base/memory.h"
#include "shared/base/safe_json.h"
#include "shared/base/text.h"
#include "shared/status/status.h"

#define USUAL_CONFIGURATION "/etc/spate/spate.conf"

static void print_member(const json_t *finding, const char *key)
{
    const char *text = json_string_value(json_object_get(finding, key));
    if (text)
        printf("%-8s %-11s %s: %s\n", "", "", key, text);
}

static void print_findings(const struct doctor *doctor)
{
    size_t index;
    json_t *finding;
    json_array_foreach(doctor->findings, index, finding) {
        printf("%-8s %-11s %s\n", json_string_value(json_object_get(finding, "status")),
               json_string_value(json_object_get(finding, "check")),
               json_string_value(json_object_get(finding, "finding")));
        print_member(finding, "caution");
        print_member(finding, "cure");
    }
    printf("\nProblems: %zu. Warnings: %zu. Nothing was changed.\n",
           doctor_count(doctor, SEVERITY_PROBLEM), doctor_count(doctor, SEVERITY_WARNING));
}

/* JSON has a path that is not UTF-8 in its printable form. */
static char *real_path(const char *shown)
{
    char *path = xstrdup(shown), *out = path;
    if (access(shown, F_OK) == 0)
        return path;
    for (uint8_t byte; *shown; out++) {
        bool escaped = text_read_escape(shown, &byte);
        *out = escaped ? (char)byte : *shown;
        shown += escaped ? strlen("\\xNN") : 1;
    }
    *out = '\0';
    return path;
}

/* The file, or if that is wrong, what the router runs in its place. */
static struct config *load_running_configuration(const char *run_directory, const json_t *status)
{
    const char *shown = json_string_value(json_object_get(status, "config"));
    char *path = real_path(shown ? shown : USUAL_CONFIGURATION);
    struct config *config = config_load(path, stderr);
    free(path);
    if (config || !json_is_true(json_object_get(status, "reload_failed")))
        return config;
    struct error error;
    json_t *running = api_query(run_directory, "show running-config", NULL, &error);
    config = running ? config_parse_quietly(safe_json_text(running, "config")) : NULL;
    json_decref(running);
    return config;
}

static void check_configuration(struct doctor *doctor, const json_t *status)
{
    const char *error =
        json_string_value(json_array_get(json_object_get(status, "config_errors"), 0));
    if (error)
        doctor_prescribe(doctor_report(doctor, "config", SEVERITY_PROBLEM, "%s: %s",
                                       json_is_true(json_object_get(status, "on_last_accepted"))
                                           ? "the router runs the last accepted configuration"
                                           : "the last reload or start failed",
                                       error),
                         "correct the file, and run: spate reload");
    size_t i;
    json_t *change;
    json_array_foreach(json_object_get(status, "pending_changes"), i, change)
        doctor_report(doctor, "config", SEVERITY_WARNING,
                      "it needs a restart of %s to %s \"%s\" under \"%s\"",
                      safe_json_text(change, "daemon"), safe_json_text(change, "change"),
                      safe_json_text(change, "line"), safe_json_text(change, "block"));
}

int doctor_command(const struct invocation *invocation)
{
    char **words = invocation->argv + 1;
    /* The running router knows best, unless another configuration is being tried. */
    struct error error;
    json_t *status = invocation->argc == 1
                         ? api_query(invocation->run_directory, "show status", NULL, &error)
                         : NULL;
    struct config *config;
    if (invocation->argc == 1)
        config = load_running_configuration(invocation->run_directory, status);
    else if (invocation->argc == 2 && words[0][0] != '-')
        config = config_load(words[0], stderr);
    else if (invocation->argc == 3 && strcmp(words[0], "-f") == 0)
        config = config_load(words[1], stderr);
    else
        return invocation_fail(invocation, EXIT_BAD_INPUT, "usage: spate doctor [-f CONFIG]");
    if (!config) {
        json_decref(status);
        return invocation_fail(invocation, EXIT_BAD_INPUT,
                               "doctor needs a configuration that loads; name one with -f");
    }

    struct doctor doctor = {.config = config, .root = "", .findings = json_array()};
    struct status forwarder;
    doctor.uses_hugepages =
        status_read(invocation->run_directory, &forwarder, &error) && forwarder.has_hugepages;
    check_configuration(&doctor, status);
    doctor_check_hugepages(&doctor);
    doctor_check_cpus(&doctor);
    doctor_check_pci_ports(&doctor);
    doctor_check_bpf(&doctor);
    doctor_check_forwarding(&doctor);
    doctor_check_diversions(&doctor, json_object_get(status, "diversions"));
    doctor_check_links(&doctor);
    doctor_check_xdp(&doctor, invocation->run_directory);
    doctor_check_running_ports(&doctor, invocation->run_directory);

    size_t problems = doctor_count(&doctor, SEVERITY_PROBLEM);
    if (invocation->json) {
        json_t *answer =
            json_pack("{s:O, s:i, s:i}", "findings", doctor.findings, "problems", (int)problems,
                      "warnings", (int)doctor_count(&doctor, SEVERITY_WARNING));
        render_json(stdout, answer);
        json_decref(answer);
    } else {
        print_findings(&doctor);
    }
    usage_free(doctor.usage);
    json_decref(doctor.findings);
    json_decref(status);
    config_free(config);
    return problems ? EXIT_FAILED : EXIT_DONE;
}
