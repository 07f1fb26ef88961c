/* The answers to `load` and `worst`, as a person reads them. */
#include "control/tools/sim/print_parts.h"

#include "control/api/render.h"
#include "shared/base/memory.h"

#include <math.h>
#include <string.h>

#define MAX_UNDELIVERED_SHOWN 5

struct page {
    FILE *out;
    double unit; /* that all amounts are shown in */
    const char *unit_name;
};

static struct page open_page(FILE *out, const json_t *answer)
{
    static const char *const names[] = {" bit/s", " kbit/s", " Mbit/s", " Gbit/s", " Tbit/s"};

    if (!has(answer, "unit"))
        return (struct page){out, 1, ""};
    double largest = has(answer, "fullest") ? number_of(json_object_get(answer, "fullest"), "load")
                                            : number_of(answer, "total");
    size_t power = 0;
    while (power + 1 < COUNT_OF(names) && largest >= pow(1000, (double)power + 1))
        power++;
    return (struct page){out, pow(1000, (double)power), names[power]};
}

/* To so many significant digits, but with every whole one. */
static double shortened(double value, int digits)
{
    double step = value > 0 ? fmax(1, pow(10, digits - 1 - floor(log10(value)))) : 1;
    return isfinite(step) ? round(value * step) / step : 0;
}

static double amount_of(const struct page *page, const json_t *object, const char *key)
{
    return shortened(number_of(object, key) / page->unit, 4);
}

static double percent_of(const json_t *object, const char *key)
{
    return round(10 * number_of(object, key)) / 10;
}

static json_t *failure_name(const json_t *failure)
{
    return json_is_object(failure)
               ? json_sprintf("%s %s", text_of(failure, "kind"), text_of(failure, "name"))
               : json_null();
}

static json_t *far_end(const json_t *place)
{
    return has(place, "nth")
               ? json_sprintf("%s@%.0f", text_of(place, "to"), number_of(place, "nth"))
               : json_string(text_of(place, "to"));
}

/* A link's row with its numbers rounded, and text in place of its objects. */
static json_t *readable(const struct page *page, json_t *link)
{
    json_t *row = json_copy(link);
    const char *key;
    json_t *value;
    json_object_foreach(link, key, value) {
        if (json_is_real(value))
            json_object_set_new(row, key,
                                json_real(strstr(key, "percent") ? percent_of(link, key)
                                                                 : amount_of(page, link, key)));
        else if (json_is_object(value))
            json_object_set_new(row, key, failure_name(value));
    }
    json_object_set_new(row, "to", far_end(link));
    if (has(link, "down"))
        json_object_set_new(row, "state", json_string("down"));
    return row;
}

static void print_links(const struct page *page, const json_t *answer)
{
    static const struct column of_load[] = {{"From", "from"},
                                            {"To", "to"},
                                            {"Capacity", "capacity"},
                                            {"Old load", "old_load"},
                                            {"Old %", "old_utilization_percent"},
                                            {"Load", "load"},
                                            {"%", "utilization_percent"},
                                            {"State", "state"},
                                            {0}};
    static const struct column of_worst[] = {{"From", "from"},
                                             {"To", "to"},
                                             {"Capacity", "capacity"},
                                             {"Load", "load"},
                                             {"%", "utilization_percent"},
                                             {"Old worst", "old_worst_load"},
                                             {"Old worst %", "old_worst_utilization_percent"},
                                             {"Worst load", "worst_load"},
                                             {"Worst %", "worst_utilization_percent"},
                                             {"When this fails", "failure"},
                                             {"State", "state"},
                                             {0}};

    const json_t *links = json_object_get(answer, "links");
    bool compared = has(answer, "changed");
    double count = number_of(answer, compared ? "changed" : "count");
    json_t *rows = json_array();
    for (size_t i = 0; i < json_array_size(links) && (double)i < count; i++)
        json_array_append_new(rows, readable(page, json_array_get(links, i)));
    if (compared)
        fprintf(page->out, "\nThe changes affect %s\n", count ? "these loads:" : "no load.");
    else if (count)
        fputc('\n', page->out);
    if (count)
        render_table(page->out, has(answer, "failures") ? of_worst : of_load, rows);
    print_omission(page->out, rows, count, "directions of links");
    json_decref(rows);
}

static void print_failure_rows(const struct page *page, const json_t *answer)
{
    static const struct column columns[] = {{"Failure", "failure"},
                                            {"Fills from", "from"},
                                            {"To", "to"},
                                            {"Load", "load"},
                                            {"%", "utilization_percent"},
                                            {"Traffic cut off", "cut_off"},
                                            {0}};

    json_t *rows = json_array();
    size_t position;
    const json_t *failure;
    json_array_foreach(json_object_get(answer, "failures"), position, failure) {
        json_t *row = has(failure, "fills") ? readable(page, json_object_get(failure, "fills"))
                                            : json_object();
        json_object_set_new(row, "failure", failure_name(failure));
        if (number_of(failure, "cut_off") > 0)
            json_object_set_new(row, "cut_off", json_real(amount_of(page, failure, "cut_off")));
        json_array_append_new(rows, row);
    }
    if (json_array_size(rows)) {
        fputc('\n', page->out);
        render_table(page->out, columns, rows);
    }
    print_omission(page->out, rows, number_of(answer, "failure_count"), "failures");
    json_decref(rows);
}

static void print_fullest(const struct page *page, const char *title, const json_t *fullest)
{
    if (!json_is_object(fullest))
        return;
    json_t *to = far_end(fullest);
    fprintf(page->out, "%-13s%s > %s, %.15g%s", title, text_of(fullest, "from"),
            json_string_value(to), amount_of(page, fullest, "load"), page->unit_name);
    json_decref(to);
    if (has(fullest, "utilization_percent"))
        fprintf(page->out, " (%.15g%%)", percent_of(fullest, "utilization_percent"));
    const json_t *failure = json_object_get(fullest, "failure");
    if (json_is_object(failure))
        fprintf(page->out, ", when %s %s fails", text_of(failure, "kind"),
                text_of(failure, "name"));
    else if (failure)
        fprintf(page->out, ", with nothing failed");
    fputc('\n', page->out);
}

static void print_undelivered(const struct page *page, const json_t *answer)
{
    const json_t *demands = json_object_get(answer, "undelivered_demands");
    if (!json_array_size(demands) && number_of(answer, "old_undelivered") == 0)
        return;
    fprintf(page->out, "Undelivered: %.15g%s", amount_of(page, answer, "undelivered"),
            page->unit_name);
    if (has(answer, "old_undelivered"))
        fprintf(page->out, " (it was %.15g)", amount_of(page, answer, "old_undelivered"));
    fputc('\n', page->out);
    size_t shown = 0;
    for (; shown < json_array_size(demands) && shown < MAX_UNDELIVERED_SHOWN; shown++) {
        const json_t *demand = json_array_get(demands, shown);
        fprintf(page->out, "%13s%s to %s: %.15g\n", "", text_of(demand, "from"),
                text_of(demand, "to"), amount_of(page, demand, "volume"));
    }
    if (number_of(answer, "undelivered_count") > (double)shown)
        fprintf(page->out, "%13sand %.0f more\n", "",
                number_of(answer, "undelivered_count") - (double)shown);
}

static void print_summary(const struct page *page, const json_t *answer)
{
    FILE *out = page->out;
    fprintf(out, "Demands:     %.0f, with %.15g%s in all\n", number_of(answer, "demands"),
            amount_of(page, answer, "total"), page->unit_name);
    print_undelivered(page, answer);
    if (has(answer, "failures"))
        fprintf(out, "Failures:    %.0f\n", number_of(answer, "failure_count"));
    print_fullest(page, "Fullest:", json_object_get(answer, "fullest"));
    print_fullest(page, "It was:", json_object_get(answer, "old_fullest"));
    if (number_of(answer, "over_capacity") > 0)
        fprintf(out, "Above 100%%:  %.0f of %.0f directions\n", number_of(answer, "over_capacity"),
                number_of(answer, "count"));
    const json_t *most = json_object_get(answer, "most_cut_off");
    if (json_is_object(most))
        fprintf(out, "Cut off:     by %.0f of the failures; most by %s %s, %.15g%s\n",
                number_of(answer, "failures_that_cut_off"), text_of(most, "kind"),
                text_of(most, "name"), amount_of(page, most, "cut_off"), page->unit_name);
}

void print_traffic(FILE *out, const json_t *answer)
{
    struct page page = open_page(out, answer);
    print_summary(&page, answer);
    print_links(&page, answer);
    print_failure_rows(&page, answer);
}
