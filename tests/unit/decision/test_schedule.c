/* When the decision process runs, how much it does, and what it reports. */
#include "tests/unit/decision/rig.h"
#include "tests/unit/unit.h"

#include <string.h>

#define LAST_NET "10.0.7.209/32"

/* Router 2, and behind it a chain from 3 on with a prefix each. */
static void chain(struct rig *rig, unsigned last)
{
    rig_connect(rig, 1, 2, 1);
    for (unsigned router = 2; router <= last; router++) {
        char name[16], words[64];
        snprintf(name, sizeof(name), "%u", router);
        snprintf(words, sizeof(words), "%u=1 %u=1 10.0.%u.%u/32=0", router - 1, router + 1,
                 router >> 8, router & 0xff);
        rig_lsp(rig, name, words);
    }
    rig_settle(rig);
}

/* Unlike rig_settle(), leaves the clock alone. */
static void run_what_is_due(struct rig *rig)
{
    while (decision_deadline(rig->decision) <= rig->now)
        decision_run(rig->decision, rig->now);
}

static void assert_last_run(struct rig *rig, const char *trigger, const char *kind, int touched,
                            int changed)
{
    rig_settle(rig);
    json_t *last = NULL;
    size_t cursor = 0;
    for (json_t *row; (row = decision_next_log_row(rig->decision, &cursor, rig->now)); last = row)
        json_decref(last);
    assert_string_equal(json_string_value(json_object_get(last, "trigger")), trigger);
    assert_string_equal(json_string_value(json_object_get(last, "kind")), kind);
    assert_int_equal(json_integer_value(json_object_get(last, "routers_touched")), touched);
    assert_int_equal(json_integer_value(json_object_get(last, "routes_changed")), changed);
    json_decref(last);
}

RIG_TEST(work_is_in_proportion_to_the_change)
{
    chain(rig, 2001);
    assert_last_run(rig, "adjacency 0000.0000.0002", "full", 2002, 2000);

    rig_lsp(rig, "5", "4=1 6=1 10.0.0.5/32=0");
    rig_connect(rig, 1, 2, 1);
    rig_configure(rig);
    assert_int_equal(decision_deadline(rig->decision), NEVER);

    rig_lsp(rig, "5", "4=1 6=1 10.0.0.5/32=0 10.5.0.0/16=0");
    assert_last_run(rig, "LSP 0000.0000.0005.00-00", "prefixes", 0, 1);
    rig_lsp(rig, "2002", "2001=1 10.9.0.0/16=0");
    assert_last_run(rig, "LSP 0000.0000.07d2.00-00", "incremental", 1, 1);
    rig_remove_lsp(rig, "2000");
    assert_last_run(rig, "loss of LSP 0000.0000.07d0.00-00", "incremental", 3, 3);
}

RIG_TEST(a_large_run_is_cut_into_slices)
{
    chain(rig, 3000);
    size_t before = rig->announcements;
    rig_connect(rig, 1, 2, 5);
    decision_run(rig->decision, rig->now);
    assert_in_range(rig->announcements - before, 1, 1024);
    assert_false(decision_is_settled(rig->decision));
    assert_int_equal(decision_deadline(rig->decision), rig->now);
    rig_disconnect(rig, 1, 2);
    rig_settle(rig);
    assert_int_equal(rig->routes.count, 0);
}

RIG_TEST(a_failure_and_its_recovery_are_acted_on_at_once)
{
    chain(rig, 2001);
    for (int event = 0; event < 6; event++) {
        rig_lsp(rig, "3", event % 2 ? "2=1 4=1" : "2=1");
        run_what_is_due(rig);
        assert_int_equal(rig_find(rig, LAST_NET) != NULL, event % 2);
        rig->now += 2 * MILLISECOND;
    }
}

RIG_TEST(a_flapping_router_is_bounded_and_delays_others_little)
{
    chain(rig, 20001);
    size_t before = rig->announcements;
    usec_t offered = 0, worst = 0;
    for (unsigned tick = 0; tick < 10000; tick++, rig->now += MILLISECOND) {
        if (tick % 3 == 0)
            rig_lsp(rig, "3", tick % 2 ? "2=1 4=1" : "2=1 4=2");
        if (tick % 1000 == 500) {
            assert_int_equal(offered, 0);
            rig_lsp(rig, "2-1", "10.99.0.0/16=1");
            offered = rig->now;
        }
        run_what_is_due(rig);
        if (rig_find(rig, "10.99.0.0/16") && offered) {
            worst = rig->now - offered > worst ? rig->now - offered : worst;
            offered = 0;
            rig_remove_lsp(rig, "2-1");
        }
    }
    /* Following every flap would have been 67 million changes. */
    assert_in_range(rig->announcements - before, 10000, 500000);
    assert_in_range(worst, 0, 100 * MILLISECOND);
    assert_int_equal(offered, 0);

    rig_lsp(rig, "3", "2=1 4=7");
    rig_disconnect(rig, 1, 2);
    assert_int_equal(decision_deadline(rig->decision), rig->now);
}

RIG_TEST(a_graph_that_outgrows_the_caches_rests_longer)
{
    rig_connect(rig, 1, 2, 1);
    for (unsigned router = 2; router <= 60000; router++) {
        char name[16], words[32];
        snprintf(name, sizeof(name), "%u", router);
        snprintf(words, sizeof(words), "%u=1 %u=1", router - 1, router + 1);
        rig_lsp(rig, name, words);
    }
    rig_settle(rig);
    for (unsigned tick = 0; tick < 1000; tick++, rig->now += 3 * MILLISECOND) {
        rig_lsp(rig, "3", tick % 2 ? "2=1 4=1" : "2=1 4=2");
        run_what_is_due(rig);
    }
    /* Twelve runs are free, and a fifth of three seconds holds 22 of 27 ms each. */
    struct decision_counters counters = decision_counters(rig->decision);
    assert_in_range(counters.full_runs + counters.incremental_runs, 20, 40);
}

RIG_TEST(configured_timers_are_obeyed)
{
    chain(rig, 3);
    rig->config->isis.spf_delay = (struct config_spf_delay){true, 50, 200, 5000, 10000, 500};
    rig_configure(rig);
    rig_disconnect(rig, 1, 2);
    assert_int_equal(decision_deadline(rig->decision), rig->now + 50 * MILLISECOND);
    decision_run(rig->decision, rig->now + 49 * MILLISECOND);
    assert_int_equal(rig->routes.count, 2);
    rig_settle(rig);
    assert_int_equal(rig->routes.count, 0);
}

RIG_TEST(spf_interval_paces_a_storm_but_not_its_first_events)
{
    chain(rig, 3);
    rig->config->isis.level[0].spf_interval = rig->config->isis.level[1].spf_interval = 5;
    rig_configure(rig);
    for (int event = 0; event < 3; event++) {
        rig->now += 10 * MILLISECOND;
        rig_lsp(rig, "3", event % 2 ? "2=1" : "2=2");
        assert_int_equal(decision_deadline(rig->decision), rig->now + (event < 2 ? 0 : 5 * SECOND));
        decision_run(rig->decision, rig->now);
    }
    rig_disconnect(rig, 1, 2);
    assert_int_equal(decision_deadline(rig->decision), rig->now);
}

static void assert_rows(struct rig *rig, json_t *(*next)(const struct decision *, size_t *),
                        const char *expected)
{
    json_t *rows = json_array();
    size_t cursor = 0;
    for (json_t *row; (row = next(rig->decision, &cursor));)
        json_array_append_new(rows, row);
    char *text = json_dumps(rows, JSON_COMPACT);
    for (char *quote; (quote = strchr(text, '"'));)
        *quote = '\'';
    assert_string_equal(text, expected);
    free(text);
    json_decref(rows);
}

RIG_TEST(coverage_names_what_is_unprotected)
{
    rig->config->interfaces[0].isis.level[ISIS_L2].lfa = true;
    rig_configure(rig);
    rig_connect(rig, 1, 2, 1);
    rig_connect(rig, 2, 3, 1);
    rig_lsp(rig, "2", "1=1 3=1 10.2.0.0/16=0");
    rig_lsp(rig, "3", "1=1 2=1 10.3.0.0/16=0");
    rig_settle(rig);
    assert_rows(rig, decision_next_coverage_row,
                "[{'family':'ipv4','routes':2,'equal_cost':0,'node_protected':0,'link_protected':1,"
                "'unprotected':1,'coverage_percent':50},"
                "{'family':'ipv6','routes':0,'equal_cost':0,'node_protected':0,'link_protected':0,"
                "'unprotected':0,'coverage_percent':100}]");
    assert_rows(rig, decision_next_unprotected_row,
                "[{'prefix':'10.3.0.0/16','level':2,'metric':1,'interface':'if2',"
                "'reason':'fast reroute is off on the interface'}]");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(work_is_in_proportion_to_the_change),
        rig_test(a_large_run_is_cut_into_slices),
        rig_test(a_failure_and_its_recovery_are_acted_on_at_once),
        rig_test(a_flapping_router_is_bounded_and_delays_others_little),
        rig_test(a_graph_that_outgrows_the_caches_rests_longer),
        rig_test(configured_timers_are_obeyed),
        rig_test(spf_interval_paces_a_storm_but_not_its_first_events),
        rig_test(coverage_names_what_is_unprotected),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
