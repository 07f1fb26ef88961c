/* Changes to single links, attachments and groups, and what a saved topology keeps of them. */
#include "control/tools/topology/change.h"
#include "control/tools/topology/read/read.h"
#include "control/tools/topology/volume.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

#include <stdio.h>
#include <string.h>

#define PARALLEL "A B 10\nA B 2\nB C 1\n"
#define LAN                                                                         \
    "{'format': 'spate-topology', 'version': 1, 'routers': [{'name': 'A'}, "        \
    "{'name': 'B'}, {'name': 'C'}, {'name': 'hub', 'lan': true}], 'links': ["       \
    "{'from': 'A', 'to': 'hub', 'cost': 1, 'capacity': '1G'}, "                     \
    "{'from': 'hub', 'to': 'B', 'cost': 0, 'reverse_cost': 2, 'groups': ['duct']}," \
    "{'from': 'C', 'to': 'hub', 'cost': 3}]}"

static struct topology *parse(const char *text)
{
    char *copy = xstrdup(text);
    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    struct error error;
    struct topology *topology =
        topology_parse(&(struct topology_file){"f", copy, strlen(copy)}, 1, &error);
    free(copy);
    if (!topology)
        fail_msg("%s", error.text);
    return topology;
}

/* Applies "KIND ARGUMENT", and goes on with the topology as saved and opened again. */
static const char *change(struct topology **topology, const char *kind, const char *argument)
{
    static struct error error;
    if (!change_apply_text(*topology, change_find_kind(kind), argument, &error))
        return error.text;
    json_t *saved = topology_to_json(*topology);
    topology_free(*topology);
    *topology = topology_from_json(saved, "saved", &error);
    json_decref(saved);
    assert_non_null(*topology);

    FILE *out = fmemopen(error.text, sizeof(error.text), "w");
    for (size_t i = 0; i < (*topology)->link_count; i++) {
        const struct topology_link *link = &(*topology)->links[i];
        fprintf(out, "%s%s%s%s %s/%s", i ? ", " : "", (*topology)->routers[link->ends[0]].name,
                link->cut ? "x" : "-", (*topology)->routers[link->ends[1]].name,
                cost_text(link->costs[0]).text, cost_text(link->costs[1]).text);
    }
    fclose(out);
    return error.text;
}

#define EXPECT(kind, argument, links) assert_string_equal(change(&topology, kind, argument), links)

TEST(one_of_two_parallel_links_changes_alone)
{
    struct topology *topology = parse(PARALLEL);
    EXPECT("cut", "B,A@2", "A-B 10/10, AxB 2/2, B-C 1/1");
    EXPECT("cost", "B,A@2,3/4", "A-B 10/10, AxB 4/3, B-C 1/1");
    EXPECT("cut", "A,B@3", "there is no link 3 between \"A\" and \"B\": they have 2");
    EXPECT("cost", "A,C,1", "there is no link between \"A\" and \"C\"");
    EXPECT("link", "A,B,5", "A-B 5/5, A-B 5/5, B-C 1/1");
    EXPECT("add-link", "B,C,2,5", "A-B 5/5, A-B 5/5, B-C 1/1, B-C 2.5/2.5");
    EXPECT("link", "A,B,1,200", "the cost \"1,200\" may be 1200 or 1.200; write one of those");
    EXPECT("add-router", "B@2", "A-B 5/5, A-B 5/5, B-C 1/1, B-C 2.5/2.5");
    EXPECT("cut", "A,B@2", "there is no link between \"A\" and \"B@2\"");
    topology_free(topology);
}

TEST(a_group_is_cut_at_once)
{
    struct topology *topology = parse(PARALLEL);
    EXPECT("cut-group", "g", "there is no group \"g\": no link is in a shared-risk group");
    change(&topology, "group", "A,B@1,duct/1");
    change(&topology, "group", "B,C,duct/12");
    change(&topology, "group", "B,C,duct/1");
    EXPECT("cut-group", "duct/1", "AxB 10/10, A-B 2/2, BxC 1/1");
    EXPECT("restore-group", "duct/12", "AxB 10/10, A-B 2/2, B-C 1/1");
    topology_free(topology);
}

TEST(a_link_across_a_lan_needs_both_attachments)
{
    struct topology *topology = parse(LAN);
    EXPECT("cost", "B,hub,7", "A-B 1/7, B-C 7/3, A-C 1/3");
    EXPECT("cut", "A,hub", "AxB 1/7, B-C 7/3, AxC 1/3");
    EXPECT("cut", "B,hub", "AxB 1/7, BxC 7/3, AxC 1/3");
    EXPECT("restore", "A,hub", "AxB 1/7, BxC 7/3, A-C 1/3");
    EXPECT("restore", "B,hub", "A-B 1/7, B-C 7/3, A-C 1/3");
    EXPECT("cut-group", "duct", "AxB 1/7, BxC 7/3, A-C 1/3");
    assert_true(topology_traits(topology, &topology->links[0]).capacities[0] == 1e9);
    topology_free(topology);
}

TEST(volumes_are_read_with_their_units)
{
    static const struct {
        const char *text;
        double volume; /* negative if refused */
    } examples[] = {
        {"2500", 2500}, {"2,5", 2.5},      {"1,000,000", 1e6}, {"1e3", 1e3},    {"10G", 1e10},
        {"10GE", 1e10}, {"1 Gbit/s", 1e9}, {"2.5 Mbps", 25e5}, {"1 MB/s", 8e6}, {"1,200", -1},
        {"-1", -1},     {"", -1},          {"10 km", -1},      {"1e999", -1},   {"1,2,3", -1},
    };
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        struct error error;
        double volume;
        if (!volume_parse(examples[i].text, &volume, NULL, &error))
            volume = -1;
        if (volume != examples[i].volume)
            fail_msg("\"%s\" gives %g", examples[i].text, volume);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_of_two_parallel_links_changes_alone),
        cmocka_unit_test(a_group_is_cut_at_once),
        cmocka_unit_test(a_link_across_a_lan_needs_both_attachments),
        cmocka_unit_test(volumes_are_read_with_their_units),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
