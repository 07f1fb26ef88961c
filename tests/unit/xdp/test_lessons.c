/* When failed redirects are believed, when they are forgotten, and their file. */
#include "control/linux/xdp/lessons.h"
#include "shared/base/rundir.h"
#include "tests/unit/scratch.h"
#include "tests/unit/unit.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define SAMPLE (200 * MILLISECOND)

struct port {
    struct device_facts facts;
    struct lesson_record record;
    struct suspicion suspicion;
    usec_t now;
};

static const struct failure_sample refused = {.refused = 1, .refusal = {ENXIO, 5}};
static const struct failure_sample discarded = {.received = 100, .discarded = 1};

static struct port new_port(void)
{
    return (struct port){
        .facts = {.mtu = 1500, .channels = 4, .up = true, .carrier = true, .features.known = true},
        .record.ifindex = 7};
}

static void fail_for(struct port *port, unsigned samples, struct failure_sample sample, usec_t step)
{
    for (unsigned i = 0; i < samples; i++)
        lessons_weigh(&port->record, &port->suspicion, &port->facts, &sample, port->now += step);
}

TEST(refusals_are_believed_when_they_go_on_however_light_the_traffic)
{
    struct port port = new_port();
    fail_for(&port, 50, refused, 60 * SECOND);
    fail_for(&port, 1, (struct failure_sample){.refused = 1000000, .refusal = {ENXIO, 2}}, SECOND);
    assert_int_equal(port.record.lessons.refusal.error, 0);
    fail_for(&port, 1, refused, 5 * SECOND);
    assert_int_equal(port.record.lessons.refusal.error, ENXIO);
    assert_int_equal(port.record.lessons.refusal.lowest_cpu, 2);
    assert_false(port.record.lessons.discards);
}

TEST(a_link_that_is_down_or_flaps_or_is_reconfigured_teaches_nothing)
{
    for (unsigned variant = 0; variant < 4; variant++) {
        struct port port = new_port();
        port.facts.carrier = variant != 0;
        for (unsigned i = 0; i < 20; i++) {
            port.facts.carrier_changes += 2 * (variant == 1);
            port.facts.mtu += variant == 2;
            port.facts.channels += variant == 3;
            fail_for(&port, 2, (struct failure_sample){1, 1, 1, {ENETDOWN, 0}}, SAMPLE);
            assert_false(port.record.lessons.refusal.error || port.record.lessons.discards);
        }
    }
}

TEST(a_congested_vmxnet3_keeps_its_redirects)
{
    const struct failure_sample down = {.refused = 1, .refusal = {ENETDOWN, 0}};
    struct port vmxnet3 = new_port(), other = new_port();

    strcpy(vmxnet3.facts.driver, "vmxnet3");
    fail_for(&vmxnet3, 50, down, SAMPLE);
    assert_false(vmxnet3.record.lessons.refusal.error);
    fail_for(&other, 3, down, SAMPLE);
    assert_int_equal(other.record.lessons.refusal.error, ENETDOWN);
}

TEST(a_few_discards_count_only_against_a_driver_that_does_not_claim_to_redirect)
{
    struct port port = new_port();
    fail_for(&port, 3, discarded, SAMPLE);
    assert_true(port.record.lessons.discards);

    port = new_port();
    port.facts.features.known = false;
    fail_for(&port, 50, discarded, SAMPLE);
    assert_false(port.record.lessons.discards);

    port = new_port();
    port.facts.features.native = true;
    fail_for(&port, 50, discarded, SAMPLE);
    assert_false(port.record.lessons.discards);
    fail_for(&port, 3, (struct failure_sample){.received = 100, .discarded = 90}, SAMPLE);
    assert_true(port.record.lessons.discards);
}

TEST(the_reset_that_a_fallback_causes_does_not_undo_it)
{
    struct port port = new_port();
    fail_for(&port, 3, discarded, SAMPLE);
    fail_for(&port, 3, refused, SAMPLE);
    port.facts.channels = 2;
    lessons_rebase(&port.record, &port.facts);
    lessons_follow(&port.record, &port.suspicion, &port.facts);
    assert_true(port.record.lessons.discards && port.record.lessons.refusal.error);

    port.facts.carrier_changes += 2;
    lessons_follow(&port.record, &port.suspicion, &port.facts);
    assert_true(port.record.lessons.discards && !port.record.lessons.refusal.error);

    port.facts.channels = 4;
    lessons_follow(&port.record, &port.suspicion, &port.facts);
    assert_false(port.record.lessons.discards);
}

TEST(the_book_is_read_back_and_survives_damage_to_any_byte)
{
    char *folder = scratch_create();
    struct port port = new_port();
    struct lesson_book book;
    struct error error;
    lesson_book_load(&book, folder);
    assert_false(lesson_book_enter(&book, &port.record));
    fail_for(&port, 3, refused, SAMPLE);
    memset(port.record.lessons.native_refusal, 'x', PLAN_WORDS - 1);
    assert_true(lesson_book_enter(&book, &port.record));
    assert_false(lesson_book_enter(&book, &port.record));
    assert_true(lesson_book_save(&book, folder, &error));
    lesson_book_free(&book);

    lesson_book_load(&book, folder);
    assert_false(lesson_book_enter(&book, &port.record));
    assert_int_equal(lesson_book_find(&book, 7).lessons.refusal.error, ENXIO);
    assert_int_equal(lesson_book_find(&book, 8).lessons.refusal.error, 0);
    lesson_book_free(&book);

    uint8_t bytes[2048];
    FILE *file = fopen(rundir_path(folder, "xdp-lessons").text, "r+e");
    size_t size = fread(bytes, 1, sizeof(bytes), file);
    for (size_t i = 0; i < size; i++) {
        bytes[i] ^= 0xff;
        rewind(file);
        assert_true(fwrite(bytes, size, 1, file) == 1 && fflush(file) == 0);
        bytes[i] ^= 0xff;
        lesson_book_load(&book, folder);
        assert_true(strlen(lesson_book_find(&book, 7).lessons.native_refusal) < PLAN_WORDS);
        assert_true(i >= 2 * sizeof(uint32_t) || book.records.count == 0);
        lesson_book_free(&book);
    }
    fclose(file);
    scratch_remove(folder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_congested_vmxnet3_keeps_its_redirects),
        cmocka_unit_test(refusals_are_believed_when_they_go_on_however_light_the_traffic),
        cmocka_unit_test(a_link_that_is_down_or_flaps_or_is_reconfigured_teaches_nothing),
        cmocka_unit_test(
            a_few_discards_count_only_against_a_driver_that_does_not_claim_to_redirect),
        cmocka_unit_test(the_reset_that_a_fallback_causes_does_not_undo_it),
        cmocka_unit_test(the_book_is_read_back_and_survives_damage_to_any_byte),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
