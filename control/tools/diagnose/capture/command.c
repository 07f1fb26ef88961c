#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <pcap/pcap.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "bpf/program.h"
#include "control/api/render.h"
#include "control/tools/diagnose/capture/source.h"
#include "control/tools/diagnose/commands.h"
#include "shared/base/memory.h"
#include "shared/base/parts.h"
#include "shared/base/text.h"
#include "shared/status/status.h"

struct capture {
    struct capture_order order;
    const char *path; /* "-" is standard output */
    uint64_t snap_length, limit, written;
    pcap_t *pcap;
    struct bpf_program filter;
    pcap_dumper_t *file;
};

static bool parse_options(struct capture *capture, int argc, char **argv, struct error *error)
{
    static const struct option options[] = {{"interface", required_argument, NULL, 'i'},
                                            {"count", required_argument, NULL, 'c'},
                                            {"snap-length", required_argument, NULL, 's'},
                                            {"write", required_argument, NULL, 'w'},
                                            {0}};
    optind = opterr = 0;
    for (int option; (option = getopt_long(argc, argv, "i:c:s:w:", options, NULL)) != -1;) {
        if (option == 'i')
            capture->order.interface = optarg;
        if (option == 'w')
            capture->path = optarg;
        if (option == 'c' && !text_to_number(optarg, 1, INT64_MAX, &capture->limit))
            return error_set(error, "-c takes a number of packets, not \"%s\"", optarg);
        if (option == 's' && !text_to_number(optarg, 0, INT32_MAX, &capture->snap_length))
            return error_set(error, "-s takes a number of bytes, not \"%s\"", optarg);
        if (option == '?')
            return error_set(error, "%s is unknown or lacks its value; see spate capture --help",
                             argv[optind - 1]);
    }
    if (capture->snap_length == 0 || capture->snap_length > PROGRAM_MAX_CAPTURE)
        capture->snap_length = PROGRAM_MAX_CAPTURE;
    return true;
}

static bool compile_filter(struct capture *capture, int count, char **words, struct error *error)
{
    char *expression = xstrdup("");
    for (int i = 0; i < count; i++) {
        char *longer = xasprintf("%s %s", expression, words[i]);
        free(expression);
        expression = longer;
    }
    capture->pcap = pcap_open_dead(DLT_EN10MB, (int)capture->snap_length);
    int result = pcap_compile(capture->pcap, &capture->filter, expression, 1, PCAP_NETMASK_UNKNOWN);
    free(expression);
    if (result != 0)
        return error_set(error, "the filter is wrong: %s", pcap_geterr(capture->pcap));
    if (capture->filter.bf_len > CAPTURE_FILTER_LIMIT)
        return error_set(error, "the filter needs more than %d instructions", CAPTURE_FILTER_LIMIT);
    capture->order.filter = capture->filter.bf_insns;
    capture->order.filter_length = capture->filter.bf_len;
    return true;
}

static bool check_destination(const struct capture *capture, bool json, struct error *error)
{
    if (strcmp(capture->path, "-") == 0 && (json || isatty(STDOUT_FILENO)))
        return error_set(error, "the output is pcap: name a file with -w, or add | tcpdump -r -");
    return true;
}

static void write_frame(void *context, uint64_t nanoseconds, const uint8_t *bytes, uint32_t length,
                        uint32_t wire_length)
{
    struct capture *capture = context;
    struct pcap_pkthdr header = {
        .ts = {(time_t)(nanoseconds / 1000000000), (suseconds_t)(nanoseconds % 1000000000 / 1000)},
        .caplen = length,
        .len = wire_length};
    if (capture->written < capture->limit) {
        pcap_dump((u_char *)capture->file, &header, bytes);
        capture->written++;
    }
}

/* Also when whoever reads our pipe has left while no packet comes. */
static bool asked_to_stop(const struct capture *capture, const sigset_t *signals)
{
    struct pollfd output = {.fd = fileno(pcap_dump_file(capture->file))};
    return sigtimedwait(signals, NULL, &(struct timespec){0}) > 0 || poll(&output, 1, 0) > 0;
}

static bool copy_frames(struct capture *capture, const struct capture_source *source, void *state,
                        struct error *error)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);

    capture->file = pcap_dump_open(capture->pcap, capture->path);
    if (!capture->file)
        return error_set(error, "cannot write %s", pcap_geterr(capture->pcap));
    fputs("capturing\n", stderr);
    bool running = true;
    while (pcap_dump_flush(capture->file) == 0 && running && capture->written < capture->limit &&
           !asked_to_stop(capture, &signals))
        running = source->poll(state);
    if (ferror(pcap_dump_file(capture->file)) && errno != EPIPE)
        running = error_set(error, "cannot write %s: %s", capture->path, strerror(errno));
    else if (!running)
        error_format(error, "the forwarder has stopped, or a reload has removed the port");
    pcap_dump_close(capture->file);
    return running;
}

static int run(struct capture *capture, const struct invocation *invocation)
{
    bool is_dpdk = status_health(invocation->run_directory, SECOND) != FORWARDER_ABSENT;
    if (!is_dpdk && !WITH_BPF)
        return invocation_fail(invocation, EXIT_FAILED,
                               "no spate-fwd is running, and " LACKS_BPF ", or use tcpdump");
    const struct capture_source *source = is_dpdk ? &dpdk_capture_source : &xdp_capture_source;
    struct error error;
    void *state = source->open(&capture->order, (struct frame_sink){write_frame, capture}, &error);
    if (!state)
        return invocation_fail(invocation, EXIT_FAILED, "%s", error.text);
    bool complete = copy_frames(capture, source, state, &error);
    uint64_t lost = source->close(state);
    if (!complete)
        return invocation_fail(invocation, EXIT_FAILED, "%s", error.text);
    fprintf(stderr, "%" PRIu64 " packets captured, %" PRIu64 " lost\n", capture->written, lost);
    if (invocation->json) {
        json_t *answer = json_pack("{s:I, s:I}", "captured", (json_int_t)capture->written, "lost",
                                   (json_int_t)lost);
        render_json(stdout, answer);
        json_decref(answer);
    }
    return EXIT_DONE;
}

int capture_command(const struct invocation *invocation)
{
    struct capture capture = {
        .order.run_directory = invocation->run_directory, .path = "-", .limit = UINT64_MAX};
    struct error error;
    bool understood =
        parse_options(&capture, invocation->argc, invocation->argv, &error) &&
        compile_filter(&capture, invocation->argc - optind, invocation->argv + optind, &error) &&
        check_destination(&capture, invocation->json, &error);
    int status = understood ? run(&capture, invocation)
                            : invocation_fail(invocation, EXIT_BAD_INPUT, "%s", error.text);
    pcap_freecode(&capture.filter);
    if (capture.pcap)
        pcap_close(capture.pcap);
    return status;
}
