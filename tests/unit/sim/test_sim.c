/* Small cases worked out by reasoning. tests/system/test_sim.py compares larger ones with networkx.
 */
#include "control/tools/sim/command/questions.h"
#include "control/tools/sim/impact.h"
#include "control/tools/sim/question.h"
#include "control/tools/topology/change.h"
#include "control/tools/topology/read/read.h"
#include "tests/unit/unit.h"

#include <string.h>

#define SQUARE_WITH_TAIL "A B 0.1\nB D 0.2\nA C 0.15\nC D 0.15\nD E 1\n"

static struct topology *parse(const char *text)
{
    struct error error;
    struct topology *topology =
        topology_parse(&(struct topology_file){"f", text, strlen(text)}, 1, &error);
    assert_non_null(topology);
    return topology;
}

/* Also prints the answer, for the sanitizers to watch. */
static json_t *ask(const char *text, const char *name, const char *from, const char *to,
                   uint32_t loss)
{
    struct error error;
    struct topology *topology = parse(text);
    struct model model;
    struct question question = {.loss = loss, .seed = 1};
    const struct question_kind *kind = question_find(name);
    assert_true(model_create(&model, topology, &error));
    assert_true(question_name_routers(&question, kind, &model, (const char *[]){from, to},
                                      (from != NULL) + (to != NULL), &error));
    json_t *answer = kind->answer(&model, &question, &error);
    FILE *out = tmpfile();
    kind->print(out, answer);
    assert_true(ftell(out) > 0);
    fclose(out);
    model_destroy(&model);
    topology_free(topology);
    return answer;
}

/* Single quotes stand for double ones in `expected`. */
static void expect(const json_t *object, const char *key, const char *expected)
{
    char *found = json_dumps(json_object_get(object, key),
                             JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    assert_non_null(found);
    for (char *quote = found; (quote = strchr(quote, '"'));)
        *quote = '\'';
    assert_string_equal(found, expected);
    free(found);
}

static const json_t *item(const json_t *object, const char *key, size_t position)
{
    return json_array_get(json_object_get(object, key), position);
}

TEST(decimal_sums_tie_exactly)
{
    json_t *answer = ask("A B 0.1\nB C 0.2\nA C 0.3\n", "routes", "A", NULL, 0);
    expect(item(answer, "routes", 1), "cost", "0.3");
    expect(item(answer, "routes", 1), "next_hops", "['B','C']");
    json_decref(answer);
}

TEST(paths_over_free_links_do_not_circle)
{
    json_t *answer = ask("A B 1\nA C 1\nB C 0\nB D 1\nC D 1\n", "path", "A", "D", 0);
    expect(answer, "count", "4");
    assert_int_equal(json_array_size(json_object_get(answer, "paths")), 4);
    json_decref(answer);
}

TEST(unreachable_is_an_answer)
{
    json_t *answer = ask("A B 1\nC D 1\nD E 1\n", "path", "A", "E", 0);
    expect(answer, "cost", "null");
    expect(answer, "paths", "[]");
    json_decref(answer);
    answer = ask("A B 1\nC D 1\nD E 1\n", "center", NULL, NULL, 0);
    expect(answer, "routers", "['D']");
    expect(answer, "parts", "2");
    json_decref(answer);
}

TEST(steps_improve_and_merge_tentative_routers)
{
    json_t *answer = ask(SQUARE_WITH_TAIL "A D 5\n", "steps", "A", NULL, 0);
    expect(item(item(answer, "steps", 0), "tentative", 2), "cost", "5");
    expect(item(item(answer, "steps", 1), "tentative", 1), "next_hops", "['B']");
    expect(item(answer, "steps", 2), "tentative",
           "[{'router':'D','cost':0.3,'next_hops':['C','B'],'parents':['C','B']}]");
    expect(item(answer, "steps", 4), "tentative", "[]");
    json_decref(answer);
}

TEST(a_flood_reaches_each_router_once_even_under_loss)
{
    json_t *answer = ask(SQUARE_WITH_TAIL, "flood", "A", NULL, 0);
    expect(answer, "new", "4");
    expect(answer, "copies", "5");
    expect(answer, "converged_ms", "3");
    json_decref(answer);
    answer = ask(SQUARE_WITH_TAIL, "flood", "A", NULL, 40 * LOSS_PER_PERCENT);
    expect(answer, "new", "4");
    assert_true(json_integer_value(json_object_get(answer, "lost")) > 0);
    json_decref(answer);
}

TEST(failures_that_disconnect_come_first)
{
    json_t *answer = ask(SQUARE_WITH_TAIL, "failures", NULL, NULL, 0);
    expect(item(answer, "failures", 0), "routers", "['D','E']");
    expect(item(answer, "failures", 0), "disconnected", "8");
    expect(item(answer, "failures", 1), "routers", "['D']");
    expect(item(answer, "failures", 1), "disconnected", "6");
    json_decref(answer);
}

TEST(impact_compares_across_a_change_of_scale)
{
    struct error error;
    struct topology *topology = parse("A B 1\nB C 1\nA C 2\n");
    struct model before;
    struct model after;
    assert_true(model_create(&before, topology, &error));
    assert_true(change_apply_text(topology, CHANGE_LINK, "A,C,2.5/1.5", &error));
    assert_true(model_create(&after, topology, &error));
    json_t *impact = impact_of(&before, &after, NO_ROUTER, NO_ROUTER, 10);
    expect(impact, "rerouted", "1");
    expect(impact, "shorter", "1");
    expect(impact, "longer", "0");
    json_decref(impact);
    model_destroy(&before);
    model_destroy(&after);
    topology_free(topology);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decimal_sums_tie_exactly),
        cmocka_unit_test(paths_over_free_links_do_not_circle),
        cmocka_unit_test(unreachable_is_an_answer),
        cmocka_unit_test(steps_improve_and_merge_tentative_routers),
        cmocka_unit_test(a_flood_reaches_each_router_once_even_under_loss),
        cmocka_unit_test(failures_that_disconnect_come_first),
        cmocka_unit_test(impact_compares_across_a_change_of_scale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
