/* Checks a host against a configuration. Every check only reads; what it finds wrong comes with
 * the command that cures it. One thread. */
#pragma once

#include <jansson.h>

#include "shared/config/config.h"

enum severity {
    SEVERITY_OK,
    SEVERITY_WARNING, /* the router runs, but slower or with a risk */
    SEVERITY_PROBLEM  /* it does not start, or traffic is lost */
};

struct doctor {
    const struct config *config;
    const char *root;    /* the folder that holds proc and sys: "" for this host */
    json_t *findings;    /* an array of {check, status, finding, cure, caution} */
    struct usage *usage; /* made when first needed; the owner calls usage_free() */
    bool uses_hugepages; /* the spate-fwd that is running does */
};

/* Adds a finding and returns it. */
json_t *doctor_report(struct doctor *doctor, const char *check, enum severity severity,
                      const char *format, ...) __attribute__((format(printf, 4, 5)));
void doctor_prescribe(json_t *finding, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
size_t doctor_count(const struct doctor *doctor, enum severity severity);

/* Text by value. What cannot be read is empty. */
struct host_text {
    char text[1024];
};

/* The first line of a file, the last part of a link's target, and whether a path exists. */
struct host_text doctor_read(const struct doctor *doctor, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
struct host_text doctor_read_link(const struct doctor *doctor, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
bool doctor_exists(const struct doctor *doctor, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* The number in a file's first line, or -1. */
long doctor_number(struct host_text line);
/* Cuts what does not fit. */
void doctor_append(struct host_text *text, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* A word as the shell must be given it. */
struct host_text doctor_quote(const char *word);

/* These read only files under the root. */
void doctor_check_hugepages(struct doctor *doctor);
void doctor_check_cpus(struct doctor *doctor);
void doctor_check_forwarding(struct doctor *doctor);
/* Parts of the checks of CPUs and of PCI ports. */
struct card;
void doctor_check_siblings(struct doctor *doctor);
void doctor_check_node(struct doctor *doctor, const struct card *card);
/* These ask the running kernel. */
void doctor_check_pci_ports(struct doctor *doctor);
void doctor_check_bpf(struct doctor *doctor);
void doctor_check_links(struct doctor *doctor);
/* With what a spated of this run directory has learnt. */
void doctor_check_xdp(struct doctor *doctor, const char *run_directory);
/* `running` is the diversions that spated reports, or NULL to look at Linux from here. */
void doctor_check_diversions(struct doctor *doctor, json_t *running);
/* This asks the spate-fwd that is running, if one is. */
void doctor_check_running_ports(struct doctor *doctor, const char *run_directory);

/* Adds a caution to a finding whose cure takes a device from Linux, if the default route uses it.
 */
void doctor_guard_default_route(struct doctor *doctor, json_t *finding, const char *device);
/* Whether a CPU is in a list such as "0-3,8". */
bool cpu_list_contains(const char *list, unsigned cpu);
