#include "control/tools/web/web.h"

#include "control/api/render.h"
#include "control/tools/web/server.h"
#include "shared/base/text.h"

#include <getopt.h>
#include <signal.h>
#include <string.h>

#define USUAL_PORT 8742
#define USUAL_TIME_LIMIT 600
#define MAX_TIME_LIMIT 86400

struct request {
    const char *path, *weight, *demands_path;
    struct ip_address address;
    uint64_t port, time_limit;
};

static bool parse(const struct invocation *invocation, struct request *request, struct error *error)
{
    static const struct option options[] = {
        {"demands", required_argument, NULL, 'd'}, {"listen", required_argument, NULL, 'l'},
        {"port", required_argument, NULL, 'p'},    {"time-limit", required_argument, NULL, 't'},
        {"weight", required_argument, NULL, 'w'},  {0},
    };

    optind = 0;
    for (int option;
         (option = getopt_long(invocation->argc, invocation->argv, ":", options, NULL)) != -1;) {
        if (option == '?' || option == ':')
            return error_set(error, "%s is unknown or lacks its value; see `spate web --help`",
                             invocation->argv[optind - 1]);
        if (option == 'l' && !ip_address_parse(optarg, &request->address))
            return error_set(error, "--listen takes an IP address, not \"%s\"", optarg);
        if (option == 'p' && !text_to_number(optarg, 0, UINT16_MAX, &request->port))
            return error_set(error, "--port takes a number up to 65535, or 0 for any free port");
        if (option == 't' && !text_to_number(optarg, 1, MAX_TIME_LIMIT, &request->time_limit))
            return error_set(error, "--time-limit takes seconds, from 1 to %d", MAX_TIME_LIMIT);
        if (option == 'd')
            request->demands_path = optarg;
        if (option == 'w')
            request->weight = optarg;
    }
    request->path = invocation->argv[optind];
    if (request->demands_path && !request->path)
        return error_set(error, "--demands needs a topology");
    return optind + 1 >= invocation->argc || error_set(error, "`spate web` takes one topology");
}

static void announce(const struct invocation *invocation, const struct web_server *server)
{
    bool bracketed = server->address.family == IP_V6;
    json_t *answer = json_pack("{so}", "url",
                               json_sprintf("http://%s%s%s:%u/", bracketed ? "[" : "",
                                            ip_address_text(&server->address).text,
                                            bracketed ? "]" : "", server->port));
    if (invocation->json)
        render_json(stdout, answer);
    else
        printf("Serving %s (Ctrl-C to stop)\n", json_string_value(json_object_get(answer, "url")));
    fflush(stdout);
    json_decref(answer);
}

static void stop(evutil_socket_t signal_number, short events, void *base)
{
    (void)signal_number, (void)events;
    event_base_loopbreak(base);
}

static bool serve(const struct invocation *invocation, struct web_server *server,
                  struct error *error)
{
    struct event_base *base = event_base_new();
    if (!base)
        return error_set(error, "cannot start an event loop");
    signal(SIGPIPE, SIG_IGN);
    struct event *interrupt = evsignal_new(base, SIGINT, stop, base);
    struct event *terminate = evsignal_new(base, SIGTERM, stop, base);
    evsignal_add(interrupt, NULL);
    evsignal_add(terminate, NULL);

    bool opened = web_server_open(server, base, error);
    if (opened) {
        announce(invocation, server);
        event_base_dispatch(base);
        web_server_close(server);
    }
    event_free(interrupt);
    event_free(terminate);
    event_base_free(base);
    return opened;
}

int web_command(const struct invocation *invocation)
{
    struct request request = {
        .address = {IP_V4, {127, 0, 0, 1}}, .port = USUAL_PORT, .time_limit = USUAL_TIME_LIMIT};
    struct error error;
    if (!parse(invocation, &request, &error))
        return invocation_fail(invocation, EXIT_BAD_INPUT, "%s", error.text);

    struct web_server server = {
        .site = {.run_directory = invocation->run_directory,
                 .path = request.path,
                 .demands_path = request.demands_path},
        .address = request.address,
        .port = (uint16_t)request.port,
        .time_limit = (unsigned)request.time_limit,
    };
    if (request.path) {
        struct topology *topology = site_read_file(&server.site, request.weight, &error);
        for (size_t i = 0; topology && i < topology->note_count; i++)
            fprintf(stderr, "%s\n", topology->notes[i]);
        server.site.file = site_describe_file(topology, request.path, &error);
        if (!server.site.file)
            return invocation_fail(invocation, EXIT_BAD_INPUT, "%s", error.text);
    }
    bool served = serve(invocation, &server, &error);
    json_decref(server.site.file);
    return served ? EXIT_DONE : invocation_fail(invocation, EXIT_FAILED, "%s", error.text);
}
