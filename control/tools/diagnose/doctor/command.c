#include <string.h>
#include <unistd.h>

#include "control/api/client.h"
#include "control/api/render.h"
#include "control/tools/diagnose/commands.h"
#include "control/tools/diagnose/doctor/doctor.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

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

static struct config *load_running_configuration(const char *run_directory)
{
    struct error error;
    json_t *status = api_query(run_directory, "show status", NULL, &error);
    const char *shown = json_string_value(json_object_get(status, "config"));
    char *path = real_path(shown ? shown : USUAL_CONFIGURATION);
    struct config *config = config_load(path, stderr);
    free(path);
    json_decref(status);
    return config;
}

/* The running router knows best, unless another configuration is being tried. */
static void check_diversions(struct doctor *doctor, const struct invocation *invocation)
{
    struct error error;
    json_t *status = invocation->argc == 1
                         ? api_query(invocation->run_directory, "show status", NULL, &error)
                         : NULL;
    doctor_check_diversions(doctor, json_object_get(status, "diversions"));
    json_decref(status);
}

int doctor_command(const struct invocation *invocation)
{
    char **words = invocation->argv + 1;
    struct config *config;
    if (invocation->argc == 1)
        config = load_running_configuration(invocation->run_directory);
    else if (invocation->argc == 2 && words[0][0] != '-')
        config = config_load(words[0], stderr);
    else if (invocation->argc == 3 && strcmp(words[0], "-f") == 0)
        config = config_load(words[1], stderr);
    else
        return invocation_fail(invocation, EXIT_BAD_INPUT, "usage: spate doctor [-f CONFIG]");
    if (!config)
        return invocation_fail(invocation, EXIT_BAD_INPUT,
                               "doctor needs a configuration that loads; name one with -f");

    struct doctor doctor = {.config = config, .root = "", .findings = json_array()};
    doctor_check_hugepages(&doctor);
    doctor_check_cpus(&doctor);
    doctor_check_pci_ports(&doctor);
    doctor_check_bpf(&doctor);
    doctor_check_forwarding(&doctor);
    check_diversions(&doctor, invocation);
    doctor_check_links(&doctor);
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
    json_decref(doctor.findings);
    config_free(config);
    return problems ? EXIT_FAILED : EXIT_DONE;
}
