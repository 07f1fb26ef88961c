/* The answers that grow with the routing table, a slice at a time. */
#include "control/daemon/commands_internal.h"
#include "shared/base/memory.h"

typedef bool row_source(const struct kernel *kernel, struct kernel_cursor *cursor, json_t *rows);
typedef json_t *best_row_source(const struct kernel *kernel, const struct ip_address *address);

struct route_listing {
    const struct kernel *kernel;
    row_source *next_rows;
    struct kernel_cursor cursor;
    json_int_t sent;
};

static void step_listing(struct api_call *call, void *state)
{
    struct route_listing *listing = state;
    json_t *rows = json_array();
    bool more = listing->next_rows(listing->kernel, &listing->cursor, rows);
    json_int_t enough = api_number_argument(call, "limit");
    listing->sent += (json_int_t)json_array_size(rows);
    api_add_rows(call, rows);
    if (!more || (enough > 0 && listing->sent >= enough))
        api_finish(call, EXIT_DONE, NULL);
}

static json_t *best_fib_rows(const struct kernel *kernel, const struct ip_address *address)
{
    return json_pack("[o*]", kernel_fib(kernel) ? kernel_explain(kernel, address) : NULL);
}

static void show_table(struct api_call *call, const struct commands *commands, const char *list,
                       row_source *next_rows, best_row_source *best_rows)
{
    const char *target = api_text_argument(call, "address");
    struct route_listing listing = {.kernel = commands->daemon->kernel,
                                    .next_rows = next_rows,
                                    .cursor.filtered = target != NULL};
    struct ip_address address;
    if (target && ip_address_parse(target, &address)) {
        api_begin_list(call, list);
        api_add_rows(call, best_rows(listing.kernel, &address));
        api_finish(call, EXIT_DONE, NULL);
    } else if (!target || ip_prefix_parse(target, &listing.cursor.within)) {
        listing.cursor.within = ip_prefix_network(&listing.cursor.within);
        api_begin_list(call, list);
        api_stream(call, step_listing, free, xmemdup(&listing, sizeof(listing)));
    } else {
        api_fail(call, EXIT_BAD_INPUT, "\"%s\" is neither an address nor a prefix", target);
    }
}

void show_routes(struct api_call *call, void *commands)
{
    show_table(call, commands, "routes", kernel_route_rows, kernel_best_route_rows);
}

void show_fib(struct api_call *call, void *commands)
{
    show_table(call, commands, "fib", kernel_fib_rows, best_fib_rows);
}

struct verification {
    struct kernel_verify *verify;
    size_t differences;
};

static void step_verification(struct api_call *call, void *state)
{
    struct verification *verification = state;
    json_t *differences = json_array();
    bool more = kernel_verify_step(verification->verify, differences);
    verification->differences += json_array_size(differences);
    api_add_rows(call, differences);
    if (!more)
        api_finish(call, verification->differences ? EXIT_FAILED : EXIT_DONE,
                   json_pack("{sIsI}", "difference_count", (json_int_t)verification->differences,
                             "checked", (json_int_t)kernel_verify_checked(verification->verify)));
}

static void end_verification(void *state)
{
    kernel_verify_end(((struct verification *)state)->verify);
    free(state);
}

void verify_routes(struct api_call *call, void *commands)
{
    const struct daemon *daemon = ((struct commands *)commands)->daemon;
    configuration_follow_forwarder(((struct commands *)commands)->configuration);
    struct error error;
    struct verification verification = {.verify = kernel_verify_begin(daemon->kernel, &error)};
    if (!verification.verify) {
        api_fail(call, EXIT_FAILED, "%s", error.text);
        return;
    }
    api_begin_list(call, "differences");
    json_t *ports = describe_missing_ports(daemon);
    verification.differences = json_array_size(ports);
    api_add_rows(call, ports);
    api_stream(call, step_verification, end_verification,
               xmemdup(&verification, sizeof(verification)));
}
