#include "control/tools/sim/print_parts.h"

#include "control/api/render.h"
#include "shared/base/memory.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MAX_NAMES_SHOWN 20
#define ARROW " > "

static void print_names(FILE *out, const json_t *names, const char *separator, size_t limit)
{
    size_t count = json_array_size(names);
    for (size_t i = 0; i < count && i < limit; i++)
        fprintf(out, "%s%s", i ? separator : "", json_string_value(json_array_get(names, i)));
    if (count > limit)
        fprintf(out, " and %zu more", count - limit);
}

static json_t *joined(const json_t *names, const char *separator)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    if (!out)
        abort();
    print_names(out, names, separator, SIZE_MAX);
    fclose(out);
    json_t *result = json_string(text);
    free(text);
    return result;
}

void print_omission(FILE *out, const json_t *list, double count, const char *things)
{
    if (count > (double)json_array_size(list))
        fprintf(out, "These are the first %zu of %.15g %s; --limit N shows more.\n",
                json_array_size(list), count, things);
}

void print_info(FILE *out, const json_t *answer)
{
    fprintf(out, "Format:  %s\nRouters: %.0f (", text_of(answer, "format"),
            number_of(answer, "routers"));
    print_names(out, json_object_get(answer, "names"), ", ", MAX_NAMES_SHOWN);
    fprintf(out, ")\nLinks:   %.0f\nParts:   %.0f\n", number_of(answer, "links"),
            number_of(answer, "parts"));
}

/* A route's first path stands in its own row, and the others below it. */
static void add_route_rows(struct table_printer *printer, json_t *route)
{
    const json_t *paths = json_object_get(route, "paths");
    json_t *row = json_copy(route);
    for (size_t i = 0; i == 0 || i < json_array_size(paths); i++) {
        if (paths)
            json_object_set_new(row, "path", joined(json_array_get(paths, i), ARROW));
        table_printer_add(printer, row);
        json_decref(row);
        row =
            json_pack("{ss ss ss ss}", "destination", "", "cost", "", "level", "", "next_hops", "");
    }
    double more = number_of(route, "count") - (double)json_array_size(paths);
    if (more > 0) {
        json_object_set_new(row, "path", json_sprintf("and %.15g more", more));
        table_printer_add(printer, row);
    }
    json_decref(row);
}

/* Where routers further on choose by other levels, equal next hops need not be equally good. */
static void print_doubts(FILE *out, const json_t *route, const char *destination)
{
    if (has(route, "highest_cost"))
        fprintf(out, "Some paths to %s cost more, up to %.15g.\n", destination,
                number_of(route, "highest_cost"));
    if (has(route, "partly_lost"))
        fprintf(out, "Some traffic to %s ends at a router that has no route to it.\n", destination);
}

void print_routes(FILE *out, const json_t *answer)
{
    const json_t *routes = json_object_get(answer, "routes");
    bool with_paths = has(json_array_get(routes, 0), "paths");
    struct column columns[6] = {{"Destination", "destination"}, {"Cost", "cost"}};
    size_t count = 2;
    if (has(json_array_get(routes, 0), "level"))
        columns[count++] = (struct column){"Level", "level"};
    columns[count++] = (struct column){"Next hops", "next_hops"};
    if (with_paths)
        columns[count] = (struct column){"Paths", "path"};
    if (json_array_size(routes)) {
        struct table_printer *printer = table_printer_create(out, columns);
        for (size_t i = 0; i < json_array_size(routes); i++)
            add_route_rows(printer, json_array_get(routes, i));
        table_printer_finish(printer);
        if (!with_paths)
            fprintf(out, "In a network as large as this, --paths adds the whole paths.\n");
    } else {
        fprintf(out, "%s reaches no other router.\n", text_of(answer, "router"));
    }
    for (size_t i = 0; i < json_array_size(routes); i++)
        print_doubts(out, json_array_get(routes, i),
                     text_of(json_array_get(routes, i), "destination"));
    const json_t *unreachable = json_object_get(answer, "unreachable");
    if (json_array_size(unreachable)) {
        fprintf(out, "Unreachable: ");
        print_names(out, unreachable, ", ", MAX_NAMES_SHOWN);
        fputc('\n', out);
    }
}

void print_path(FILE *out, const json_t *answer)
{
    if (!has(answer, "cost")) {
        fprintf(out, "%s is unreachable from %s.\n", text_of(answer, "to"),
                text_of(answer, "from"));
        return;
    }
    double count = number_of(answer, "count");
    const char *doubt = json_is_real(json_object_get(answer, "count")) ? "about " : "at least ";
    fprintf(out, "From %s to %s: cost %.15g, %s%.15g path%s\n", text_of(answer, "from"),
            text_of(answer, "to"), number_of(answer, "cost"),
            has(answer, "count_is_exact") ? doubt : "", count, count == 1 ? "" : "s");
    const json_t *paths = json_object_get(answer, "paths");
    for (size_t i = 0; i < json_array_size(paths); i++) {
        fprintf(out, "  ");
        print_names(out, json_array_get(paths, i), ARROW, SIZE_MAX);
        fputc('\n', out);
    }
    print_omission(out, paths, count, "paths");
    if (has(answer, "level"))
        fprintf(out, "The first router uses its %s%s route, of metric %.15g.\n",
                strlen(text_of(answer, "level")) == 1 ? "level-" : "", text_of(answer, "level"),
                number_of(answer, "metric"));
    print_doubts(out, answer, text_of(answer, "to"));
}

void print_center(FILE *out, const json_t *answer)
{
    const json_t *routers = json_object_get(answer, "routers");
    if (!json_array_size(routers)) {
        fprintf(out, "There is no center: no router that is up reaches all the others.\n");
        return;
    }
    fprintf(out, "Center%s: ", json_array_size(routers) > 1 ? " (a tie)" : "");
    print_names(out, routers, ", ", SIZE_MAX);
    fprintf(out, "\nTotal cost to all others: %.15g\n", number_of(answer, "total_cost"));
    if (has(answer, "note"))
        fprintf(out, "%s\n", text_of(answer, "note"));
}

static void print_entry(FILE *out, const json_t *entry)
{
    const json_t *hops = json_object_get(entry, "next_hops");
    fprintf(out, " (%s, %.15g, %s", text_of(entry, "router"), number_of(entry, "cost"),
            json_array_size(hops) ? "" : "-");
    print_names(out, hops, "/", SIZE_MAX);
    fputc(')', out);
}

void print_steps(FILE *out, const json_t *answer)
{
    const json_t *steps = json_object_get(answer, "steps");
    fprintf(out, "Each entry is (router, cost, next hops).\n");
    for (size_t i = 0; i < json_array_size(steps); i++) {
        const json_t *step = json_array_get(steps, i);
        fprintf(out, "\nStep %zu: confirm %s\n  Confirmed:", i + 1,
                text_of(json_object_get(step, "confirmed"), "router"));
        size_t first = i < MAX_NAMES_SHOWN ? 0 : i + 1 - MAX_NAMES_SHOWN;
        if (first)
            fprintf(out, " %zu earlier, then", first);
        for (size_t done = first; done <= i; done++)
            print_entry(out, json_object_get(json_array_get(steps, done), "confirmed"));

        const json_t *tentative = json_object_get(step, "tentative");
        size_t count = json_array_size(tentative);
        fprintf(out, "\n  Tentative:%s", count ? "" : " none");
        for (size_t waiting = 0; waiting < count && waiting < MAX_NAMES_SHOWN; waiting++)
            print_entry(out, json_array_get(tentative, waiting));
        if (count > MAX_NAMES_SHOWN)
            fprintf(out, " and %zu more", count - MAX_NAMES_SHOWN);
        fputc('\n', out);
    }
    print_omission(out, steps, number_of(answer, "count"), "steps");
}

void print_flood(FILE *out, const json_t *answer)
{
    static const struct column columns[] = {
        {"Time (ms)", "time_ms"}, {"From", "from"},       {"To", "to"}, {"PDU", "pdu"},
        {"LSP of", "origin"},     {"Outcome", "outcome"}, {0}};

    const json_t *events = json_object_get(answer, "events");
    if (json_array_size(events))
        render_table(out, columns, events);
    print_omission(out, events, number_of(answer, "count"), "frames");
    fprintf(
        out,
        "\n%.0f copies were sent: %.0f new, %.0f duplicate and %.0f lost. %.0f PSNPs answered.\n",
        number_of(answer, "copies"), number_of(answer, "new"), number_of(answer, "duplicates"),
        number_of(answer, "lost"), number_of(answer, "acknowledgements"));
    if (has(answer, "converged_ms"))
        fprintf(out, "The network converged after %.15g ms, and was quiet after %.15g ms.\n",
                number_of(answer, "converged_ms"), number_of(answer, "quiet_ms"));
    else
        fprintf(out, "%s\n", text_of(answer, "message"));
}

void print_failures(FILE *out, const json_t *answer)
{
    static const struct column columns[] = {{"Failure", "kind"},
                                            {"Of", "name"},
                                            {"Pairs disconnected", "disconnected"},
                                            {"Pairs lengthened", "lengthened"},
                                            {"Fast reroute (%)", "coverage_percent"},
                                            {0}};

    const json_t *rows = json_object_get(answer, "failures");
    render_table(out, columns, rows);
    print_omission(out, rows, number_of(answer, "count"), "failures");
    static const char *const coverages[][2] = {{"link_coverage_percent", "link"},
                                               {"router_coverage_percent", "router"},
                                               {"group_coverage_percent", "group"}};
    size_t said = 0;
    for (size_t i = 0; i < COUNT_OF(coverages); i++)
        if (has(answer, coverages[i][0]))
            fprintf(out,
                    said++ ? ", and %g%% against a %s's"
                           : "\nFast reroute covers %g%% of routes against a %s's failure",
                    number_of(answer, coverages[i][0]), coverages[i][1]);
    if (said)
        fprintf(out, ".\n");
    if (has(answer, "note"))
        fprintf(out, "%s\n", text_of(answer, "note"));
}

void print_impact(FILE *out, const json_t *impact)
{
    static const struct column columns[] = {
        {"Router", "router"},           {"Destination", "destination"},
        {"Effect", "effect"},           {"Old cost", "old_cost"},
        {"New cost", "cost"},           {"Old next hops", "old_next_hops"},
        {"New next hops", "next_hops"}, {0}};

    fprintf(out, "After %s:", text_of(impact, "change"));
    double total = 0;
    const char *effect;
    json_t *count;
    json_object_foreach((json_t *)impact, effect, count) {
        if (json_integer_value(count))
            fprintf(out, "%s %lld %s", total ? "," : "", json_integer_value(count), effect);
        total += json_number_value(count);
    }
    fprintf(out, "%s\n", total ? "" : " no route changed");
    const json_t *routes = json_object_get(impact, "routes");
    if (total)
        render_table(out, columns, routes);
    print_omission(out, routes, total, "routes");
}
