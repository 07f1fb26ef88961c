#include "control/tools/lab/additions.h"

#include "control/tools/lab/configure.h"
#include "control/tools/lab/process.h"
#include "control/tools/lab/shape.h"
#include "shared/base/input.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"
#include "shared/config/config.h"

#include <string.h>

#define MAX_FILE_SIZE ((size_t)1 << 20)

static const char *const option_names[] = {[ADD_AT_TOP] = "--config-line",
                                           [ADD_TO_INTERFACES] = "--interface-line",
                                           [ADD_TO_ROUTER_ISIS] = "--router-line"};

/* No configuration line has = in its first word, though a path may have. */
static bool take_router(const struct lab *lab, const char **value, uint32_t *router,
                        struct error *error)
{
    const char *rest = *value;
    *router = shape_take_router(lab->topology, &rest, "=");
    if (*router != NO_ROUTER && *rest == '=') {
        *value = rest + 1;
        return true;
    }
    *router = NO_ROUTER;
    size_t length = strcspn(*value, "= /!#");
    if ((*value)[length] != '=')
        return true;
    char *name = xasprintf("%.*s", (int)length, *value);
    topology_require(lab->topology, name, router, error);
    free(name);
    return false;
}

static bool has_interface(const struct lab *lab, uint32_t router, const char *name)
{
    struct lab_port port;
    for (size_t cursor = 0; plan_next_port(lab, router, &cursor, &port);)
        if (strcmp(port.interface.text, name) == 0)
            return true;
    return strcmp(name, "lo") == 0;
}

bool addition_is_for(const struct addition *addition, const struct lab *lab, uint32_t router)
{
    return (addition->router == NO_ROUTER || addition->router == router) &&
           (!*addition->interface.text || has_interface(lab, router, addition->interface.text));
}

static void add(struct additions *additions, struct addition like, const char *text,
                const char *origin)
{
    like.text = xstrdup(text);
    like.origin = xstrdup(origin);
    APPEND(additions->items, additions->count, additions->capacity, like);
}

/* A block for an interface that the lab makes goes only to the routers that have it. */
static void open_interface(struct addition *block, struct lab *lab, struct lab_name name,
                           const char *origin)
{
    block->interface = name;
    for (uint32_t router = 0; router < lab->topology->router_count; router++)
        if (addition_is_for(block, lab, router))
            return;
    block->interface = (struct lab_name){0};
    lab_note(lab,
             "%s: the lab makes no interface of this name there; `spate lab status` lists them.",
             origin);
}

/* The bodies of `interface *` and `router isis` go into the lab's own blocks. */
static void add_top_line(struct additions *additions, struct lab *lab, uint32_t router,
                         const char *line, const char *origin)
{
    struct lab_name first = {0};
    struct lab_name second = {0};
    if (sscanf(line, "%63s %63s", first.text, second.text) < 1 || strchr("!#", *first.text))
        return;
    bool indented = *line == ' ' || *line == '\t';
    bool interface = strcmp(first.text, "interface") == 0;
    bool isis = strcmp(first.text, "router") == 0 && strcmp(second.text, "isis") == 0;
    bool closes = strcmp(first.text, "exit") == 0 || strcmp(first.text, "end") == 0;
    bool opens = interface || isis || strcmp(first.text, "bfd") == 0 ||
                 strcmp(first.text, "dataplane") == 0 || strcmp(second.text, "chain") == 0;
    struct addition *block = &additions->block;
    if (opens || block->router != router || (additions->block_is_indented && !indented && !closes))
        *block = (struct addition){.router = router};
    additions->block_is_indented = indented && !opens;

    if (isis || (interface && strcmp(second.text, "*") == 0)) {
        block->place = isis ? ADD_TO_ROUTER_ISIS : ADD_TO_INTERFACES;
        return;
    }
    if (interface)
        open_interface(block, lab, second, origin);
    if (block->place == ADD_AT_TOP)
        add(additions, *block, line, origin);
    else if (!closes)
        add(additions, *block, line + strspn(line, " \t"), origin);
    if (closes)
        *block = (struct addition){.router = router};
}

static bool add_lines(struct additions *additions, struct lab *lab, uint32_t router,
                      struct input *input, bool is_file, struct error *error)
{
    bool decoded = input_decode_text(input, error);
    for (const char *line; decoded && (line = input_next_line(input));) {
        char *origin = is_file ? xasprintf("%s:%u", input->name, input->line)
                               : xasprintf("%s '%s'", input->name, line);
        add_top_line(additions, lab, router, line, origin);
        free(origin);
    }
    input_free(input);
    return decoded;
}

bool additions_add_line(struct additions *additions, struct lab *lab, enum addition_place place,
                        const char *value, struct error *error)
{
    uint32_t router;
    json_t *checked = json_string(value);
    json_decref(checked);
    if (!checked)
        return error_set(error, "a configuration line must be UTF-8");
    if (!take_router(lab, &value, &router, error))
        return false;
    struct input input;
    if (place == ADD_AT_TOP)
        return input_from_bytes(&input, option_names[place], value, strlen(value), MAX_FILE_SIZE,
                                error) &&
               add_lines(additions, lab, router, &input, false, error);
    char *origin = xasprintf("%s '%s'", option_names[place], value);
    add(additions, (struct addition){.place = place, .router = router}, value, origin);
    free(origin);
    return true;
}

bool additions_add_file(struct additions *additions, struct lab *lab, const char *value,
                        struct error *error)
{
    uint32_t router;
    struct input input;
    if (!take_router(lab, &value, &router, error) ||
        !input_read(&input, value, MAX_FILE_SIZE, error))
        return false;
    additions->block = (struct addition){.router = router};
    bool added = add_lines(additions, lab, router, &input, true, error);
    additions->block = (struct addition){.router = router};
    return added;
}

void additions_free(struct additions *additions)
{
    for (size_t i = 0; i < additions->count; i++) {
        free(additions->items[i].text);
        free(additions->items[i].origin);
    }
    free(additions->items);
}

/* One router's configuration under examination. */
struct trial {
    const struct lab *lab;
    uint32_t router;
    const char *text;
    struct line_origins origins;
    json_t *said; /* so that a line that all routers share is reported once */
};

static void complain(const struct trial *trial, unsigned long number, const char *complaint)
{
    const char *line = trial->text;
    while (number-- > 1 && strchr(line, '\n'))
        line = strchr(line, '\n') + 1;
    const char *origin = line_origins_find(&trial->origins, line - trial->text);
    line += strspn(line, " ");
    char *message =
        origin ? xasprintf("%s: %s", origin, complaint)
               : xasprintf("the lab's line '%.*s' for \"%s\": %s", (int)strcspn(line, "\n"), line,
                           lab_router_name(trial->lab, trial->router), complaint);
    struct error printable;
    text_printable(printable.text, sizeof(printable.text), message, strlen(message));
    if (!json_object_get(trial->said, printable.text))
        fprintf(stderr, "%s\n", printable.text);
    json_object_set_new(trial->said, printable.text, json_true());
    free(message);
}

static bool spate_takes(const struct trial *trial)
{
    struct batch report;
    batch_open(&report);
    struct config *config = config_parse("", trial->text, report.lines);
    char *lines = batch_close(&report);
    for (char *rest = lines, *line; (line = strsep(&rest, "\n")) && *line;) {
        unsigned long number = strtoul(line + 1, &line, 10);
        complain(trial, number, line + strspn(line, ": "));
    }
    free(lines);
    bool taken = config != NULL;
    config_free(config);
    return taken;
}

/* A vtysh that cannot be run is for the check of what is installed to find. */
static bool frr_takes(const struct trial *trial)
{
    struct error error;
    if (process_run(&(struct place){0}, ARGUMENTS("vtysh", "--dryrun", "-f", "/dev/stdin"),
                    trial->text, NULL, &error))
        return true;
    const char *line = strstr(error.text, "line ");
    unsigned long number = line ? strtoul(line + strlen("line "), NULL, 10) : 0;
    if (number)
        complain(trial, number, "FRR does not know this line");
    return !number;
}

bool additions_check(const struct additions *additions, const struct lab *lab, struct error *error)
{
    json_t *said = json_object();
    bool *tried_on_frr = xcalloc(additions->count + 1, sizeof(*tried_on_frr));
    uint32_t router = 0;
    for (bool sound = true; sound && router < lab->topology->router_count; router += sound) {
        struct trial trial = {lab, router, .said = said};
        char *text = configure_text(lab, additions, router, &trial.origins);
        trial.text = text;
        bool frr = lab->kinds[router] == LAB_FRR;
        bool is_news = false;
        for (size_t i = 0; frr && i < trial.origins.count; i++) {
            bool *tried = &tried_on_frr[trial.origins.items[i].addition - additions->items];
            is_news |= !*tried;
            *tried = true;
        }
        sound = frr ? !is_news || frr_takes(&trial) : spate_takes(&trial);
        free(trial.origins.items);
        free(text);
    }
    free(tried_on_frr);
    json_decref(said);
    return router == lab->topology->router_count ||
           error_set(error, "a line of the configuration of \"%s\" is wrong; nothing was built",
                     lab_router_name(lab, router));
}
