#include "shared/base/service.h"

#include "shared/base/error.h"
#include "shared/base/rundir.h"
#include "shared/base/text.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

static _Noreturn void exit_with_help(const char *program, const char *about)
{
    printf("Usage: %s -f CONFIG [--run-dir DIR] [--state-dir DIR] [--check [--json]]\n\n%s\n\n"
           "  -f, --config CONFIG  the configuration file\n"
           "      --run-dir DIR    this router's run directory (default " RUNDIR_DEFAULT ")\n"
           "      --state-dir DIR  where the last accepted configuration is kept (default: the\n"
           "                       run directory)\n"
           "      --check          validate the file and touch nothing\n"
           "      --json           give the result of --check as JSON\n"
           "  -h, --help           show this help\n"
           "      --version        show the version\n",
           program, about);
    exit(EXIT_DONE);
}

static _Noreturn void exit_with_usage(const char *program, const char *problem, const char *word)
{
    char printable[1024];
    text_printable(printable, sizeof(printable), word, strlen(word));
    fprintf(stderr, "%s: %s%s. See %s --help.\n", program, problem, printable, program);
    exit(EXIT_BAD_INPUT);
}

struct service_arguments service_parse_arguments(const char *program, const char *about, int argc,
                                                 char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'f'},
        {"run-dir", required_argument, NULL, 'r'},
        {"state-dir", required_argument, NULL, 's'},
        {"check", no_argument, NULL, 'c'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {0},
    };
    struct service_arguments arguments = {.run_dir = RUNDIR_DEFAULT};
    for (int option; (option = getopt_long(argc, argv, ":f:h", options, NULL)) != -1;) {
        switch (option) {
        case 'f':
            arguments.config_path = optarg;
            break;
        case 'r':
            arguments.run_dir = optarg;
            break;
        case 's':
            arguments.state_dir = optarg;
            break;
        case 'c':
            arguments.check = true;
            break;
        case 'j':
            arguments.json = true;
            break;
        case 'h':
            exit_with_help(program, about);
        case 'v':
            printf("%s %s\n", program, SPATE_VERSION);
            exit(EXIT_DONE);
        case ':':
            exit_with_usage(program, "a value must follow ", argv[optind - 1]);
        default:
            exit_with_usage(program, "unknown option ", argv[optind - 1]);
        }
    }
    if (optind < argc)
        exit_with_usage(program, "unexpected argument ", argv[optind]);
    if (!arguments.config_path)
        exit_with_usage(program, "name the configuration file with -f", "");
    if (!arguments.run_dir[0])
        exit_with_usage(program, "a value must follow ", "--run-dir");
    if (!arguments.state_dir)
        arguments.state_dir = arguments.run_dir;
    if (!arguments.state_dir[0])
        exit_with_usage(program, "a value must follow ", "--state-dir");
    return arguments;
}

void service_ready(void)
{
    sd_notify(0, "READY=1");
}

void service_stopping(void)
{
    sd_notify(0, "STOPPING=1");
}

void service_alive(void)
{
    sd_notify(0, "WATCHDOG=1");
}

usec_t service_alive_interval(void)
{
    uint64_t timeout;
    return sd_watchdog_enabled(0, &timeout) > 0 ? (usec_t)timeout / 4 : 0;
}
