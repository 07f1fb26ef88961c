/* What failures have taught us of each device: when to believe them, when to forget them, and the
 * file in the run directory that carries them over a restart and to `spate doctor`. One thread. */
#pragma once

#include "control/linux/xdp/plan.h"
#include "shared/base/clock.h"
#include "shared/base/table.h"

/* The facts on which a lesson rests. It has no padding. */
struct device_setup {
    uint32_t mtu, channels, master;
    uint8_t up, merges, native, receives_fragments;
};

struct lesson_record {
    uint32_t ifindex;
    struct device_setup setup;
    /* Only `refusal` rests on these. A change of mode resets the link, and must not undo itself. */
    uint32_t carrier_changes, takes_redirects;
    struct xdp_lessons lessons;
};

struct strikes {
    unsigned count;
    usec_t latest;
};

/* Failures that prove nothing yet. */
struct suspicion {
    struct strikes sending, receiving;
    struct port_refusal refusal;
};

/* What a port has counted since the last sample. */
struct failure_sample {
    uint64_t received, discarded;
    uint64_t refused; /* for any cause but a full queue */
    struct port_refusal refusal;
};

/* Forgets what rested on facts that have changed, and takes these as the new ones. */
void lessons_follow(struct lesson_record *record, struct suspicion *suspicion,
                    const struct device_facts *facts);
/* Takes them as the new ones and forgets nothing, for changes of our own making. */
void lessons_rebase(struct lesson_record *record, const struct device_facts *facts);
void lessons_forget_refusal(struct lesson_record *record, struct suspicion *suspicion);
/* Learns from failures that go on over several samples, on a link that stays up and unchanged. */
void lessons_weigh(struct lesson_record *record, struct suspicion *suspicion,
                   const struct device_facts *facts, const struct failure_sample *sample,
                   usec_t now);

struct lesson_book {
    struct error blindness; /* why losses are not counted; empty if they are */
    struct table records;   /* of the devices that have lessons */
};

/* A file that is missing, damaged or of another version gives an empty book. */
void lesson_book_load(struct lesson_book *book, const char *run_directory);
bool lesson_book_save(const struct lesson_book *book, const char *run_directory,
                      struct error *error);
void lesson_book_discard(const char *run_directory);
void lesson_book_free(struct lesson_book *book);
/* A blank one if the device has no lessons. */
struct lesson_record lesson_book_find(const struct lesson_book *book, unsigned ifindex);
/* Returns whether the book has changed. */
bool lesson_book_enter(struct lesson_book *book, const struct lesson_record *record);
