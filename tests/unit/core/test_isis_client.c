/* What IS-IS asks of the core's host. */
#include "control/router/core/core.h"
#include "control/router/isis/client/client.h"
#include "tests/unit/unit.h"

struct host {
    struct bfd *bfd;
    unsigned frames, joins;
};

static void ignore(void *context)
{
    (void)context;
}

static void synchronized(void *context, const struct route_source *source)
{
    (void)context, (void)source;
}

static struct bfd *lock(void *host)
{
    return ((struct host *)host)->bfd;
}

static void send_frame(void *host, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    (void)ifindex, (void)frame, (void)length;
    ((struct host *)host)->frames++;
}

static bool listen_on(void *host, const struct interface *interface)
{
    (void)interface;
    ((struct host *)host)->joins++;
    return true;
}

TEST(a_link_that_starts_without_its_address_is_listened_on)
{
    struct config *config = config_parse("test",
                                         "interface e1\n ip address 198.18.1.1/24\n"
                                         " ip router isis T\n"
                                         "router isis T\n net 49.0001.0000.0000.0001.00\n",
                                         stderr);
    assert_non_null(config);
    struct host host = {.bfd = bfd_create(&(struct bfd_callbacks){.events_waiting = ignore}, 1)};
    struct core_host callbacks = {.context = &host,
                                  .sink = {.commit = ignore, .synchronized = synchronized},
                                  .bfd = {.context = &host, .lock = lock, .unlock = ignore},
                                  .send = send_frame,
                                  .listen = listen_on};
    static const struct protocol *const protocols[] = {&isis_protocol, NULL};
    struct core *core = core_create(protocols, config, &callbacks, 1, 0);
    struct interface interface = {
        .ifindex = 1, .name = "e1", .mtu = 1500, .running = true, .ethernet = true};
    core_interface_changed(core, &interface, 0);
    core_start(core, 0);
    for (usec_t now = 0; now < 60 * SECOND && !host.frames;)
        now = core_run(core, now);
    assert_int_not_equal(host.frames, 0);
    assert_int_equal(host.joins, 1);

    core_destroy(core);
    bfd_destroy(host.bfd);
    config_free(config);
}

int main(void)
{
    log_set_level(LOG_LEVEL_ERROR);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_link_that_starts_without_its_address_is_listened_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
