#include "control/daemon/driver_statistics.h"

#include "shared/base/safe_json.h"
#include "shared/base/text.h"
#include "shared/status/request.h"
#include "shared/status/statistics.h"
#include "shared/status/status.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define ANSWER_TIMEOUT (3 * SECOND)

enum exit_status driver_statistics_ask(struct driver_statistics *query, const char *run_dir,
                                       const char *interface, struct error *error)
{
    struct status status;
    if (!status_read(run_dir, &status, error))
        return EXIT_FAILED;
    if (interface && !status_find_port(&status, interface)) {
        error_format(error, "spate-fwd has no port %s; see spate show interfaces", interface);
        return EXIT_BAD_INPUT;
    }
    *query = (struct driver_statistics){.run_dir = run_dir};
    snprintf(query->interface, sizeof(query->interface), "%s", interface ?: "");
    if (!status.takes_requests)
        error_format(error, "this spate-fwd gives no extended statistics; restart it");
    else if (!(query->serial = request_statistics(run_dir)))
        error_format(error, "spate-fwd takes no request just now: %s", strerror(errno));
    return query->serial ? EXIT_DONE : EXIT_FAILED;
}

/* Prometheus refuses a page on which two samples have the same labels. */
static void add_row(json_t *rows, json_t *names_seen, const struct statistic *statistic)
{
    char printable[4 * sizeof(statistic->name)];
    text_printable(printable, sizeof(printable), statistic->name, strlen(statistic->name));
    json_t *name = json_string(printable);
    while (json_object_get(names_seen, json_string_value(name))) {
        json_t *uses = json_object_get(names_seen, printable);
        json_integer_set(uses, json_integer_value(uses) + 1);
        json_decref(name);
        name = json_sprintf("%s#%lld", printable, json_integer_value(uses));
    }
    json_object_set_new(names_seen, json_string_value(name), json_integer(1));
    /* JSON's integers are signed here, and a few statistics are really negative. */
    json_array_append_new(rows, json_pack("{sososI}", "interface", safe_json_value(statistic->port),
                                          "name", name, "value", (json_int_t)statistic->value));
}

bool driver_statistics_take(const struct driver_statistics *query, json_t **rows,
                            struct error *error)
{
    size_t count;
    bool is_late = clock_now() > query->serial + ANSWER_TIMEOUT;
    struct statistic *all = statistics_read(query->run_dir, query->serial, &count);
    *rows = NULL;
    if (!all) {
        error_format(error,
                     "spate-fwd does not answer; it may be busy with a port, or see its log");
        return is_late;
    }
    json_t *names_seen = json_object();
    *rows = json_array();
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && strcmp(all[i].port, all[i - 1].port) != 0)
            json_object_clear(names_seen);
        if (!*query->interface || strcmp(all[i].port, query->interface) == 0)
            add_row(*rows, names_seen, &all[i]);
    }
    json_decref(names_seen);
    free(all);
    return true;
}
