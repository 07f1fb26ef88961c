#include "control/tools/topology/change.h"
#include "control/tools/topology/read/read.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

#include <stdio.h>
#include <string.h>

#define SAMPLES "tests/fuzz/topology/seeds/topology/"
#define LETTERS "A-B 1 A-C 2.5/3 B-C 0.5 C-D 4"
#define NUMBERS "0-1 1 0-2 2.5/3 1-2 0.5 2-3 4"

struct example {
    const char *text, *expected;
};

/* The links in the order of their routers, or the error. Frees the topology. */
static void expect(struct topology *topology, const struct error *error, const char *expected)
{
    char found[1024] = "";
    FILE *out = fmemopen(found, sizeof(found), "w");
    if (!topology)
        fputs(error->text, out);
    for (uint32_t a = 0; topology && a < topology->router_count; a++) {
        for (uint32_t b = a + 1; b < topology->router_count; b++) {
            for (size_t i = 0; i < topology->link_count; i++) {
                const struct topology_link *link = &topology->links[i];
                if (!topology_link_joins(link, a, b) || !topology_link_works(topology, link))
                    continue;
                fprintf(out, "%s%s-%s %s", ftell(out) ? " " : "", topology->routers[a].name,
                        topology->routers[b].name, cost_text(link->costs[link->ends[0] != a]).text);
                if (link->costs[0] != link->costs[1])
                    fprintf(out, "/%s", cost_text(link->costs[link->ends[0] == a]).text);
            }
        }
    }
    fclose(out);
    topology_free(topology);
    assert_string_equal(found, expected);
}

static struct topology *parse(const char *text, struct error *error)
{
    return topology_parse(&(struct topology_file){"f", text, strlen(text)}, 1, error);
}

static void expect_all(const struct example *examples, size_t count)
{
    struct error error;
    for (size_t i = 0; i < count; i++)
        expect(parse(examples[i].text, &error), &error, examples[i].expected);
}

TEST(costs_are_exact)
{
    static const struct example examples[] = {
        {"0.1", "0.1"},
        {"2,50", "2.5"},
        {"1e3", "1000"},
        {"25E-1", "2.5"},
        {".5", "0.5"},
        {"-0", "0"},
        {"7.", "7"},
        {"0.30000000000000004", "0.3"},
        {"+007", "7"},
        {"4e9", "4000000000"},
        {"0.0000000015", "0.000000002"},
    };
    struct error error;
    cost_t cost;
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        assert_true(cost_parse(examples[i].text, &cost, &error));
        assert_string_equal(cost_text(cost).text, examples[i].expected);
    }
    static const char *const wrong[] = {"",    "-1",     "1e",    "1.2.3", "0x10",
                                        "5e9", "1e9999", "1e-10", "1,"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(cost_parse(wrong[i], &cost, &error));
}

TEST(every_format_gives_the_same_network)
{
    static const char *const files[] = {"edges.txt",   "labelled.csv",    "header.csv",
                                        "network.gml", "network.graphml", "repetita.graph",
                                        "export.json", "network.dot"};
    struct error error;
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        char *path = xasprintf(SAMPLES "%s", files[i]);
        expect(topology_read(path, &error), &error, LETTERS);
        free(path);
    }
    expect(topology_read(SAMPLES "matrix.txt", &error), &error, NUMBERS);
}

TEST(matrices_as_people_save_them)
{
    static const struct example examples[] = {
        {"\xef\xbb\xbf"
         "0,1,2.5,-1\r\n1,0,0.5,-1\r\n\r\n3,0.5,0,4\r\n-1,-1,4,0",
         NUMBERS},
        {"0\t1\t2.5\t\n1\t0\t0.5\t\n3\t0.5\t0\t4\n\t\t4\t0\n", NUMBERS},
        {"Costs in my network\n0 1 2,5 inf\n1 0 0,5 INF\n3 0,5 0 4\n∞ - 4 0\n", NUMBERS},
        {"4\n0, 1, 2.5, -1\n1, 0, 0.5, -1\n3, 0.5, 0, 4\n-1, -1, 4, 0\n", NUMBERS},
        {",0,1,2,3\n0,0,1,2.5,-1\n1,1,0,0.5,-1\n2,3,0.5,0,4\n3,-1,-1,4,0\n", NUMBERS},
        {"  0 1 2 3\n0 0 1 2.5 -1\n1 1 0 0.5 -1\n2 3 0.5 0 4\n3 -1 -1 4 0\n", NUMBERS},
        {",1,2.5,,,\n1,,0.5,,,\n3,0.5,,4,,\n,,4,,,\n,,,,,\n", NUMBERS},
        {"0 1 2.5 0\n1 0 0.5 0\n3 0.5 0 4\n0 0 4 0\n", NUMBERS},
        {"  A B C D\nA 0 1 2.5 -1\nB 1 0 0.5 -1\nC 3 0.5 0 4\nD -1 -1 4 0\n", LETTERS},
        {"from/to,A,B,C,D\nA,0,1,2.5,\nB,1,0,0.5,\nC,3,0.5,0,4\nD,,,4,0\n", LETTERS},
        {"A B C D\n0 1 2.5 -1\n1 0 0.5 -1\n3 0.5 0 4\n-1 -1 4 0\n", LETTERS},
        {",1,2,3\n1,0,5,-1\n2,5,0,6\n3,-1,6,0\n", "1-2 5 2-3 6"},
        {"0,1,2\n,0,3\n,,0\n", "0-1 1 0-2 2 1-2 3"},
        {"0 1 2\n1 0 3\n2 3 0\n", "0-1 1 0-2 2 1-2 3"},
        {",B,C,A\nA,1,2,0\nB,0,3,1\nC,3,0,2\n", "A-B 1 A-C 2 B-C 3"},
        {"0e0 5e0 -1e0\n5e0 0e0 1e0\n-1e0 1e0 0e0\n", "0-1 5 1-2 1"},
        {",1,2.5,-1\n1,0,0.5,-1\n3,0.5,0,4\n-1,-1,4,0\n", NUMBERS},
        {"Costs in lab 3\n0\t1\t2.5\t\n1\t0\t0.5\t\n3\t0.5\t0\t4\n\t\t4\t0\n", NUMBERS},
        {"0 7\n7 0\n", "0-1 7"},
        {"0 0 -1\n0 0 1\n-1 1 0\n", "0-1 0 1-2 1"},
        {"0 1 9\n1 0 1\n-1 1 0\n", "0-1 1 1-2 1"},
    };
    expect_all(examples, COUNT_OF(examples));
}

TEST(edge_lists_as_people_save_them)
{
    static const struct example examples[] = {
        {"A;B;1\nB;C;0,5\nA;C;2,5\nC;A;3\nC;D;4\n", LETTERS},
        {"A small network\n\nA B 1 # first\nB\t\tC\t0,5\n  A C 2,5\nC A 3\nC D 4\nA D inf",
         LETTERS},
        {"Router 1,Router 2,Cost\nNew York,Z\xfcrich,5\n", "New York-Zürich 5"},
        {"Router 1,Router 2\nRouter 2,Router 3\n", "Router 1-Router 2 1 Router 2-Router 3 1"},
        {"Ohio,+US1 Utah,+US2 2.5\nUtah,+US2 Ohio,+US1 2.5\n", "Ohio,+US1-Utah,+US2 2.5"},
        {"\"a, b\" \"c \"\"d\"\"\" 2\n", "a, b-c \"d\" 2"},
        {"1 2 5\n2 3 1\n1 3 2\n", "1-2 5 1-3 2 2-3 1"},
        {"0 1 5\n1 0 6\n1 2 3\n", "0-1 5/6 1-2 3"},
        {"My net\nA, B, 1\nB, C, 2\n", "A-B 1 B-C 2"},
        {"u v w\n1 2 5\n", "1-2 5"},
        {"from,to,distance,cost\nA,B,300,2\n", "A-B 2"},
        {"0 1\n1 2\n", "0-1 1 1-2 1"},
        {"A B 1\nA B 2\nA A 3\n", "A-B 1 A-B 2"},
        {"A\x1b[1m B 1\n", "A\\x1b[1m-B 1"},
    };
    expect_all(examples, COUNT_OF(examples));
}

TEST(errors_name_the_line_and_the_cause)
{
    static const struct example examples[] = {
        {"0 1 -1 2\n1 0 3\n-1 3 0 1\n2 -1 1 0\n",
         "f:2: the matrix is ragged: this row has 3 costs, and should have 4"},
        {"0 1 -1\n1 0 3 -1\n-1 3 0 1\n2 -1 1 0\n",
         "f:1: the matrix is ragged: this row has 3 costs, and should have 4"},
        {"0 1 2\n1 0\n2 3 0\n",
         "f:2: the matrix is ragged: this row has 2 costs, and should have 3"},
        {"0 1 -1 2\n1 0 3 -1\n-1 3 0 1\n",
         "f:3: the matrix is not square: it has 3 rows and 4 columns"},
        {"0 1 -1\n1 0 -2\n-1 3 0\n", "f:2: the cost \"-2\" is negative"},
        {"0 1 -1\n1 0 two\n-1 3 0\n", "f:2: the cost \"two\" is not a number"},
        {"cost,from,to\n#DIV/0!,A,B\n", "f:2: the cost \"#DIV/0!\" is not a number"},
        {"A B 1\n\nB C -1\n", "f:3: the cost \"-1\" is negative"},
        {"1 2 5\n2 3 -1\n3 4 1\n4 1 1\n", "f:2: the cost \"-1\" is negative"},
        {"A B ten\nB C 1\n", "f:1: the cost \"ten\" is not a number"},
        {"A B ten\n", "f:1: the cost \"ten\" is not a number"},
        {"A B 1\nB C\n", "f:2: the link from \"B\" to \"C\" has no cost, and others have"},
        {"A B 1\nC\n", "f:2: expected two routers and a cost, as in \"A B 10\", but found 1 field"},
        {"A B 1,500\n",
         "f:1: the comma in \"1,500\" may mark decimals or thousands; write a decimal "
         "point, or no separator"},
        {"A;B;2,5\nB;C;1.200\n", "f:2: the point in \"1.200\" may mark decimals or thousands; "
                                 "write a decimal comma, as elsewhere, or no separator"},
        {"A;B;2.5\nB;C;1,200\n", "f:2: the comma in \"1,200\" may mark decimals or thousands; "
                                 "write a decimal point, or no separator"},
        {"O 1 -1 2\n1 0 3 -1\n-1 3 0 1\n2 -1 1 0\n", "f:1: the cost \"O\" is not a number"},
        {"0 l 4 2\n1 0 3 4\n4 3 0 1\n2 4 1 0\n", "f:1: the cost \"l\" is not a number"},
        {"from,to,cost\nA,,1\n", "f:2: this link lacks one of its two routers"},
        {"Links\nA B 1 up\n", "f:2: this line has 4 fields: too many for a link, as in \"A B 10\", "
                              "and the lines do not make a square matrix"},
        {"# nothing\n", "f: there are no routers in it"},
        {"A 5000\n1\nB 6.5 5001\n",
         "f: this file describes one router; give the folder that holds all"},
        {"graph [\nnode [ id 0 ]\nedge [ source 0 target 7 ]\n]",
         "f:3: a link ends at \"7\", which the file does not list as a node"},
        {"graph [\nnode [ id 0 ]\nnode [ id 0 ] ]", "f:3: the router \"0\" is listed twice"},
        {"graph [\nnode [ id 0", "f:2: the file ends before a list is closed with ]"},
        {"<graphml>\n<graph>\n</graphml>", "f:3: the XML is broken: mismatched tag"},
        {"<?xml version=\"1.0\"?>\n<svg/>", "f:2: unknown format: this is XML, but <svg> and not "
                                            "GraphML. Spate reads tables of links, "
                                            "cost matrices, GML, GraphML, DOT, containerlab, "
                                            "netlab, NetworkX, REPETITA and its own JSON"},
        {"<!DOCTYPE graphml [<!ENTITY a \"b\">]><graphml/>",
         "f:1: a DOCTYPE that declares entities is not accepted"},
        {"NODES 2\nlabel x y\nA 0 0\nEDGES 0\n", "f:1: it says NODES 2, but 1 follow"},
        {"{\"format\": \"spate-topology\", \"version\": 2}",
         "f:1: it has format version 2, and this Spate reads version 1"},
    };
    expect_all(examples, COUNT_OF(examples));
}

TEST(nesting_is_limited)
{
    char gml[1024] = "graph [";
    char xml[1024] = "<graphml>";
    for (size_t depth = 0; depth < TOPOLOGY_MAX_DEPTH; depth++) {
        memcpy(gml + strlen(gml), " a [", sizeof(" a ["));
        memcpy(xml + strlen(xml), "<a>", sizeof("<a>"));
    }
    const struct example examples[] = {
        {gml, "f:1: lists are nested deeper than the limit of 32"},
        {xml, "f:1: elements are nested deeper than the limit of 32"},
    };
    expect_all(examples, COUNT_OF(examples));
}

TEST(repeated_labels_get_their_id)
{
    struct error error;
    expect(parse("graph [ node [ id 4 label \"X\" ] node [ id 9 label \"X\" ] node [ id 2 ]"
                 " edge [ source 4 target 9 ] edge [ source 9 target 2 ] ]",
                 &error),
           &error, "X#4-X#9 1 X#9-2 1");
}

TEST(a_folder_names_routers_by_first_line_or_by_file)
{
    struct topology_file files[] = {
        {"configA.txt", "2\nB 1 2001\nC 2 2002\n", 0},
        {"other.txt", "B 2001\n1\nA 1.5 2000\n", 0},
        {"README.md", "Three routers", 0},
        {"configC.txt", "0\n", 0},
    };
    for (size_t i = 0; i < COUNT_OF(files); i++)
        files[i].length = strlen(files[i].bytes);
    struct error error;
    expect(topology_parse(files, COUNT_OF(files), &error), &error, "A-B 1/1.5");
    files[0].length = strlen("2\nB 1 2001\n");
    expect(topology_parse(files, 2, &error), &error,
           "configA.txt:1: it says 2 neighbours, but lists 1");
}

TEST(changes_find_names_with_commas)
{
    struct error error;
    struct topology *topology = parse("a,1;b,2;1\nb,2;c;1\n", &error);
    assert_true(change_apply_text(topology, CHANGE_LINK, "b,2,a,1,2/3", &error));
    assert_true(change_apply_text(topology, CHANGE_CUT, "c,b,2", &error));
    assert_true(change_apply_text(topology, CHANGE_ADD_ROUTER, "d", &error));
    assert_true(change_apply_text(topology, CHANGE_LINK, "c,d,0.5", &error));
    assert_false(change_apply_text(topology, CHANGE_LINK, "c,d,-1", &error));
    assert_false(change_apply_text(topology, CHANGE_ADD_ROUTER, "d", &error));
    assert_false(change_apply_text(topology, CHANGE_CUT, "a,1,c", &error));
    assert_false(change_apply_text(topology, CHANGE_DOWN, "a,2", &error));
    assert_string_equal(error.text, "there is no router \"a,2\"; the nearest name is \"a,1\"");
    expect(topology, &error, "a,1-b,2 3/2 c-d 0.5");
}

TEST(metrics_keep_every_ratio)
{
    static const struct example examples[] = {
        {"A B 10\nB C 20\n", "1"},
        {"A B 6.5\nB C 0.25\n", "0.01"},
        {"A B 30000000\nB C 90000000\n", "30000000"},
        {"A B 0.001\nB C 100000\n", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        struct error error;
        struct topology *topology = parse(examples[i].text, &error);
        cost_t unit;
        bool fits = topology_metric_unit(topology, TOPOLOGY_MAX_ISIS_METRIC, &unit, &error);
        assert_int_equal(fits, examples[i].expected != NULL);
        if (fits)
            assert_string_equal(cost_text(unit).text, examples[i].expected);
        topology_free(topology);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(costs_are_exact),
        cmocka_unit_test(every_format_gives_the_same_network),
        cmocka_unit_test(matrices_as_people_save_them),
        cmocka_unit_test(edge_lists_as_people_save_them),
        cmocka_unit_test(errors_name_the_line_and_the_cause),
        cmocka_unit_test(nesting_is_limited),
        cmocka_unit_test(repeated_labels_get_their_id),
        cmocka_unit_test(a_folder_names_routers_by_first_line_or_by_file),
        cmocka_unit_test(changes_find_names_with_commas),
        cmocka_unit_test(metrics_keep_every_ratio),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
