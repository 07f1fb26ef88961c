#include "tests/unit/isis/tshark.h"

#include "shared/base/memory.h"
#include "shared/base/table.h"
#include "tests/unit/unit.h"

#include <pcap/pcap.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static struct {
    pcap_t *pcap;
    pcap_dumper_t *dumper;
    char path[64];
    struct table seen;
} recording = {.seen = {.key_size = sizeof(uint64_t), .entry_size = sizeof(uint64_t)}};

char *tshark_run(const char *capture, const char *const *arguments)
{
    const char *words[100] = {"tshark", "-n", "-r", capture};
    for (size_t i = 0; arguments[i]; i++)
        words[4 + i] = arguments[i];
    int output = memfd_create("tshark", 0);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    pid_t child;
    int failure = posix_spawnp(&child, "tshark", &actions, NULL, (char *const *)words, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (failure)
        skip_unless_required("tshark is not installed");
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);

    off_t size = lseek(output, 0, SEEK_END);
    char *text = xcalloc((size_t)size + 1, 1);
    assert_int_equal(pread(output, text, (size_t)size, 0), size);
    close(output);
    return text;
}

void tshark_record(const uint8_t *frame, size_t length)
{
    if (!recording.dumper) {
        snprintf(recording.path, sizeof recording.path, "/proc/self/fd/%d",
                 memfd_create("capture", 0));
        recording.pcap = pcap_open_dead(DLT_EN10MB, 1 << 17);
        recording.dumper = pcap_dump_open(recording.pcap, recording.path);
        assert_non_null(recording.dumper);
    }
    bool added;
    uint64_t hash = hash_bytes(frame, length);
    table_insert(&recording.seen, &hash, &added);
    struct pcap_pkthdr header = {.caplen = (uint32_t)length, .len = (uint32_t)length};
    if (added)
        pcap_dump((u_char *)recording.dumper, &header, frame);
}

size_t tshark_check_recorded(void)
{
    /* A note is tshark's word for a TLV that it does not know, such as RFC 9681's. */
    static const char *const complaints[] = {
        "-Y",
        "!isis || _ws.malformed || _ws.expert.severity > note || isis.lsp.checksum.status == 0",
        "-T",
        "fields",
        "-e",
        "_ws.col.Info",
        "-e",
        "_ws.expert.message",
        NULL};
    pcap_dump_close(recording.dumper);
    pcap_close(recording.pcap);
    size_t count = recording.seen.count;
    table_clear(&recording.seen);

    char *text = tshark_run(recording.path, complaints);
    if (*text)
        fail_msg("tshark complains:\n%.900s", text);
    free(text);
    return count;
}
