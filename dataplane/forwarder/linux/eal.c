#include "dataplane/forwarder/linux/eal.h"

#include "shared/base/log.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xdp/libxdp.h>

#define MAX_ARGUMENTS 160

/* DPDK's log is one per process, and its calls return little more than "it failed". */
static _Thread_local char complaint[200];
static _Thread_local int complaint_errno;

static ssize_t write_log(void *cookie, const char *text, size_t length)
{
    (void)cookie;
    int shown = (int)length;
    while (shown > 0 && strchr("\n .", text[shown - 1]))
        shown--;
    if (!*complaint && rte_log_cur_msg_loglevel() <= (int)RTE_LOG_ERR) {
        complaint_errno = errno;
        snprintf(complaint, sizeof(complaint), "%.*s", shown, text);
    }
    /* Its errors reach the operator in our own sentences, but a panic has no other way out. */
    if (rte_log_cur_msg_loglevel() <= (int)RTE_LOG_CRIT)
        log_error("DPDK: %.*s", shown, text);
    else
        log_debug("DPDK: %.*s", shown, text);
    return (ssize_t)length;
}

const char *eal_last_complaint(void)
{
    return *complaint ? complaint : NULL;
}

int eal_complaint_errno(void)
{
    return *complaint ? complaint_errno : 0;
}

void eal_forget_complaint(void)
{
    *complaint = '\0';
}

/* DPDK refuses a list of blocked devices beside one of allowed ones. */
static bool blocks_devices(const char *arguments)
{
    return strncmp(arguments, "-b", 2) == 0 || strstr(arguments, " -b") ||
           strstr(arguments, "--block");
}

bool eal_start(const struct eal_settings *settings, struct error *error)
{
    char megabytes[24], cores[24], words[256];
    cpu_set_t allowed;

    snprintf(megabytes, sizeof(megabytes), "%zu", settings->megabytes);
    snprintf(cores, sizeof(cores), "0@%d", sched_getcpu());
    char *arguments[MAX_ARGUMENTS] = {
        "spate-fwd", "--lcores", cores, "-m", megabytes, "--no-telemetry", "--no-shconf",
        settings->hugepages ? "--in-memory" : "--no-huge",
        /* Ports are probed one by one later. Allowing an address that no device
         * has keeps DPDK from taking every device now. */
        settings->has_pci || !blocks_devices(settings->more_arguments) ? "--allow=ffff:ff:1f.7"
                                                                       : "--no-pci",
        settings->needs_physical ? "--iova-mode=pa" : "--iova-mode=va"};
    int count = 0;
    while (arguments[count])
        count++;
    snprintf(words, sizeof(words), "%s", settings->more_arguments);
    for (char *rest = words, *word; (word = strtok_r(rest, " \t", &rest));)
        arguments[count++] = word;

    rte_openlog_stream(fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_log}));
    if (!log_enabled(LOG_LEVEL_DEBUG)) {
        libbpf_set_print(NULL);
        libxdp_set_print(NULL);
    }
    /* libxdp's dispatcher would pin files, which outlive a crash. */
    setenv("LIBXDP_SKIP_DISPATCHER", "1", 1);
    sched_getaffinity(0, sizeof(allowed), &allowed);
    if (rte_eal_init(count, arguments) < 0)
        return error_set(error, "DPDK cannot start (%s); check %s",
                         eal_last_complaint() ?: rte_strerror(rte_errno),
                         *settings->more_arguments ? "\"eal-args\""
                                                   : "the host with \"spate doctor\"");
    /* DPDK has pinned this thread, and unpinned workers would inherit that. */
    sched_setaffinity(0, sizeof(allowed), &allowed);
    return true;
}
