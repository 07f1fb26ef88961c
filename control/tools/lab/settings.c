#include "control/tools/lab/settings.h"

#include "control/api/client.h"
#include "control/tools/lab/configure.h"
#include "control/tools/lab/edit.h"
#include "control/tools/lab/process.h"
#include "control/tools/lab/router.h"
#include "control/tools/lab/vty.h"
#include "shared/base/memory.h"

#include <string.h>

#define FRR_PATIENCE SECOND

static struct config *parse_quietly(const char *text)
{
    struct batch complaints;
    batch_open(&complaints);
    struct config *config = config_parse(LAB_CONFIG_FILE, text, complaints.lines);
    free(batch_close(&complaints));
    return config;
}

static bool starts_with(const char *line, const char *start)
{
    return strncmp(line, start, strlen(start)) == 0;
}

static bool decides_routes(const char *line)
{
    static const char *const starts[] = {
        "ip router isis ",      "ipv6 router isis ", "isis metric ",  "isis circuit-type ",
        "isis passive",         "shutdown",          "net ",          "is-type ",
        "metric-style ",        "set-overload-bit",  "attached-bit ", "set-attached-bit",
        "default-information ", "maximum-paths "};

    line += starts_with(line, "no ") ? strlen("no ") : 0;
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (starts_with(line, starts[i]))
            return true;
    return false;
}

/* FRR has many lines and blocks that Spate refuses. */
struct config *settings_parse(const char *text)
{
    struct config *config = parse_quietly(text);
    if (config)
        return config;
    struct batch kept;
    batch_open(&kept);
    char *copy = xstrdup(text);
    bool in_block = false;
    for (char *rest = copy, *line; (line = strsep(&rest, "\n"));) {
        const char *words = line + strspn(line, " \t");
        bool opens = starts_with(words, "interface ") || starts_with(words, "router isis ");
        if (opens || (in_block && decides_routes(words)))
            fprintf(kept.lines, "%s\n", line);
        else if (words == line && *line && !strchr("!#", *line))
            in_block = false;
        in_block |= opens;
    }
    free(copy);
    copy = batch_close(&kept);
    config = parse_quietly(copy);
    free(copy);
    return config;
}

/* Of FRR's daemons, zebra knows which interfaces are shut down. */
static char *ask_frr(const struct lab *lab, uint32_t router, struct error *error)
{
    const char *question = "show running-config";
    char *isis = vty_run(lab, router, "isisd", question, FRR_PATIENCE, error);
    char *zebra = isis ? vty_run(lab, router, "zebra", question, FRR_PATIENCE, error) : NULL;
    char *text = zebra ? xasprintf("%s\n%s", isis, zebra) : NULL;
    free(isis);
    free(zebra);
    return text;
}

static char *ask_spate(const struct lab *lab, uint32_t router, bool *drained, struct error *error)
{
    struct rundir_path run = plan_file(lab, router, LAB_RUN_FOLDER);
    /* Users freeze a router to see what its neighbors do, and a question would hang. */
    if (process_is_frozen(rundir_holder(run.text, "spated"))) {
        error_format(error, "spated of router \"%s\" has been stopped by a signal",
                     lab_router_name(lab, router));
        return NULL;
    }
    json_t *status = api_query(run.text, "show status", NULL, error);
    json_t *answer = status ? api_query(run.text, "show running-config", NULL, error) : NULL;
    const char *config = json_string_value(json_object_get(answer, "config"));
    char *text = config ? xstrdup(config) : NULL;
    *drained = json_is_true(json_object_get(status, "drained"));
    json_decref(status);
    json_decref(answer);
    return text;
}

static struct config *read_stored(const struct lab *lab, uint32_t router)
{
    struct error error;
    char *text = edit_read(lab, router, &error);
    struct config *config = text ? settings_parse(text) : NULL;
    free(text);
    if (config)
        return config;
    text = configure_text(lab, NULL, router, NULL);
    config = settings_parse(text);
    free(text);
    return config ? config : config_create();
}

bool settings_ask(struct settings *settings, const struct lab *lab, uint32_t router,
                  struct error *error)
{
    *settings = (struct settings){0};
    bool down = lab->topology->routers[router].down;
    char *text = NULL;
    if (!down)
        text = lab->kinds[router] == LAB_FRR ? ask_frr(lab, router, error)
                                             : ask_spate(lab, router, &settings->drained, error);
    if (text && (settings->config = settings_parse(text)))
        settings->fingerprint = (lab_hash(text) << 2 | 2) + settings->drained;
    else if (text)
        error_format(error, "the lab cannot read the running configuration of \"%s\"",
                     lab_router_name(lab, router));
    free(text);
    if (!settings->config)
        *settings = (struct settings){.config = read_stored(lab, router),
                                      .drained = router_remembers_drain(lab, router)};
    return down || settings->fingerprint;
}

struct settings *settings_ask_all(const struct lab *lab)
{
    struct error error;
    struct settings *all = xcalloc(lab->topology->router_count, sizeof(*all));
    for (uint32_t router = 0; router < lab->topology->router_count; router++)
        settings_ask(&all[router], lab, router, &error);
    return all;
}

void settings_free_all(struct settings *settings, const struct lab *lab)
{
    for (size_t router = 0; router < lab->topology->router_count; router++)
        config_free(settings[router].config);
    free(settings);
}

bool settings_are_overloaded(const struct settings *settings)
{
    return settings->drained || settings->config->isis.overload;
}
