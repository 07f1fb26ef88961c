#include "control/linux/xdp/lessons.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "control/linux/xdp/drivers.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"

#define BOOK_NAME "xdp-lessons"
#define BOOK_VERSION 1

/* A link that goes down or is reconfigured loses frames in one sample, or two that share a moment.
 * Strikes may be seconds apart, so that light traffic is enough. */
#define STRIKES 3
#define STRIKE_LIFETIME (10 * SECOND)

static struct device_setup setup_of(const struct device_facts *facts)
{
    return (struct device_setup){.mtu = facts->mtu,
                                 .channels = facts->channels,
                                 .master = facts->master,
                                 .up = facts->up,
                                 .merges = facts->merges,
                                 .native = facts->features.native,
                                 .receives_fragments = facts->features.receives_fragments};
}

void lessons_rebase(struct lesson_record *record, const struct device_facts *facts)
{
    record->setup = setup_of(facts);
    record->carrier_changes = facts->carrier_changes;
    record->takes_redirects = facts->features.takes_redirects;
}

void lessons_forget_refusal(struct lesson_record *record, struct suspicion *suspicion)
{
    record->lessons.refusal = (struct port_refusal){0};
    suspicion->sending.count = 0;
}

void lessons_follow(struct lesson_record *record, struct suspicion *suspicion,
                    const struct device_facts *facts)
{
    struct device_setup setup = setup_of(facts);
    if (memcmp(&setup, &record->setup, sizeof(setup)) != 0) {
        record->lessons = (struct xdp_lessons){0};
        *suspicion = (struct suspicion){0};
    } else if (record->carrier_changes != facts->carrier_changes ||
               record->takes_redirects != facts->features.takes_redirects) {
        lessons_forget_refusal(record, suspicion);
        suspicion->receiving.count = 0;
    }
    lessons_rebase(record, facts);
}

/* Returns how many there now are. The last one clears them. */
static unsigned strike(struct strikes *strikes, usec_t now)
{
    unsigned count = now - strikes->latest < STRIKE_LIFETIME ? strikes->count + 1 : 1;
    *strikes = (struct strikes){count % STRIKES, now};
    return count;
}

static void weigh_refusal(struct xdp_lessons *lessons, struct suspicion *suspicion,
                          struct port_refusal refusal, usec_t now)
{
    unsigned count = strike(&suspicion->sending, now);
    if (count > 1)
        refusal.lowest_cpu = MIN(refusal.lowest_cpu, suspicion->refusal.lowest_cpu);
    suspicion->refusal = refusal;
    if (count == STRIKES)
        lessons->refusal = refusal;
}

void lessons_weigh(struct lesson_record *record, struct suspicion *suspicion,
                   const struct device_facts *facts, const struct failure_sample *sample,
                   usec_t now)
{
    lessons_follow(record, suspicion, facts);
    if (!facts->carrier)
        return;
    bool is_congested = sample->refusal.error == ENETDOWN &&
                        driver_named(facts->driver)->traits & DRIVER_CALLS_FULL_DOWN;
    if (sample->refused && sample->refusal.error && !is_congested)
        weigh_refusal(&record->lessons, suspicion, sample->refusal, now);
    /* A driver that can redirect may still discard a frame when it is short of buffers. */
    bool is_telling = (facts->features.known && !facts->features.native) ||
                      2 * sample->discarded >= sample->received;
    if (sample->discarded && is_telling && strike(&suspicion->receiving, now) == STRIKES)
        record->lessons.discards = true;
}

/* ---- The file: this header, and then records ---- */

struct book_header {
    uint32_t version, record_size;
    struct error blindness;
};

#define TERMINATE(text) ((text)[sizeof(text) - 1] = '\0')

static bool is_flag(const bool *stored)
{
    return *(const uint8_t *)stored <= 1;
}

void lesson_book_load(struct lesson_book *book, const char *run_directory)
{
    *book = (struct lesson_book){.records = TABLE_OF(struct lesson_record, ifindex)};
    FILE *file = fopen(rundir_path(run_directory, BOOK_NAME).text, "re");
    if (!file)
        return;
    struct book_header header;
    struct lesson_record record;
    if (fread(&header, sizeof(header), 1, file) == 1 && header.version == BOOK_VERSION &&
        header.record_size == sizeof(record)) {
        book->blindness = header.blindness;
        TERMINATE(book->blindness.text);
        for (size_t i = 0; i < UINT16_MAX && fread(&record, sizeof(record), 1, file) == 1; i++) {
            TERMINATE(record.lessons.native_refusal);
            TERMINATE(record.lessons.generic_refusal);
            if (is_flag(&record.lessons.keeps_stripping) && is_flag(&record.lessons.discards))
                lesson_book_enter(book, &record);
        }
    }
    fclose(file);
}

bool lesson_book_save(const struct lesson_book *book, const char *run_directory,
                      struct error *error)
{
    struct book_header header = {BOOK_VERSION, sizeof(struct lesson_record), book->blindness};
    size_t size = book->records.count * sizeof(struct lesson_record);
    char *bytes = xcalloc(1, sizeof(header) + size);
    memcpy(bytes, &header, sizeof(header));
    if (size)
        memcpy(bytes + sizeof(header), book->records.entries, size);
    bool written = rundir_write(run_directory, BOOK_NAME, bytes, sizeof(header) + size, error);
    free(bytes);
    return written;
}

void lesson_book_discard(const char *run_directory)
{
    unlink(rundir_path(run_directory, BOOK_NAME).text);
}

void lesson_book_free(struct lesson_book *book)
{
    table_clear(&book->records);
}

struct lesson_record lesson_book_find(const struct lesson_book *book, unsigned ifindex)
{
    const struct lesson_record *found = table_find(&book->records, &ifindex);
    return found ? *found : (struct lesson_record){.ifindex = ifindex};
}

static bool are_same_lessons(const struct xdp_lessons *a, const struct xdp_lessons *b)
{
    return !strcmp(a->native_refusal, b->native_refusal) &&
           !strcmp(a->generic_refusal, b->generic_refusal) &&
           a->keeps_stripping == b->keeps_stripping && a->discards == b->discards &&
           !memcmp(&a->refusal, &b->refusal, sizeof(a->refusal));
}

bool lesson_book_enter(struct lesson_book *book, const struct lesson_record *record)
{
    if (are_same_lessons(&record->lessons, &(struct xdp_lessons){0}))
        return table_remove(&book->records, &record->ifindex);
    struct lesson_record *entry = table_insert(&book->records, &record->ifindex, NULL);
    bool changed = memcmp(entry, record, offsetof(struct lesson_record, lessons)) != 0 ||
                   !are_same_lessons(&entry->lessons, &record->lessons);
    *entry = *record;
    return changed;
}
