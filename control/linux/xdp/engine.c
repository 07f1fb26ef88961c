#include "control/linux/xdp/xdp.h"

#include <errno.h>
#include <event2/event.h>
#include <libmnl/libmnl.h>
#include <net/if.h>
#include <string.h>
#include <unistd.h>

#include "bpf/program.h"
#include "control/linux/xdp/attachment.h"
#include "control/linux/xdp/device.h"
#include "control/linux/xdp/strays.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"
#include "shared/base/table.h"
#include "shared/config/config.h"
#include "shared/fib/writer.h"
#include "shared/nexthop/layout.h"
#include "shared/packet/subnet_watch.h"

/* Each link is looked at this often, in case someone has changed its hook. */
static const struct timeval patrol_interval = {.tv_sec = 2};
static const struct timeval subnet_interval = {.tv_usec = 200000};
static const struct timeval next_turn = {0};
/* Links that leave together share one search. */
static const struct timeval search_delay = {.tv_usec = 20 * MILLISECOND};

struct xdp_link {
    uint32_t ifindex;
    char name[IF_NAMESIZE];
    enum xdp_mode mode;
    uint32_t program_id; /* of what we attached, or of the stranger that was in the way */
    bool due;
    bool tried;
    bool taken_off; /* by the operator */
    bool is_veth;
    bool sees_tags;       /* those that offload takes out of the frame */
    uint8_t abilities;    /* enum port_ability */
    struct error refusal; /* why the mode is none */
};

struct xdp_engine {
    struct program program;
    const struct nexthop_records *nexthops;
    enum config_xdp_mode wanted_mode;
    struct table links;
    int any_socket;
    struct mnl_socket *feature_changes;
    struct event *feature_event;
    struct event *review_event;
    struct event *patrol_event;
    struct subnet_watch *subnets;
    struct event *subnet_event;
    struct event *search_event;
};

static bool attach_in_mode(struct xdp_engine *engine, struct xdp_link *link, enum xdp_mode mode)
{
    bool sees_tags = mode == XDP_MODE_NATIVE && device_features(link->ifindex).shows_vlan_tag;
    if (!sees_tags && !device_keep_vlan_tags(engine->any_socket, link->name))
        return error_set(&link->refusal, "it strips VLAN tags and cannot be told not to, so a "
                                         "tagged frame would be routed as untagged");
    int program = sees_tags
                      ? program_load_for_device(&engine->program, link->ifindex, &link->refusal)
                      : engine->program.fd;
    if (program < 0)
        return false;
    int result = attachment_set(link->ifindex, program, mode);
    if (sees_tags)
        close(program);
    if (result < 0)
        return error_set(&link->refusal, "Linux refuses the program in %s mode (%s)%s",
                         xdp_mode_name(mode), strerror(-result),
                         result == -ERANGE || result == -EINVAL ? "; try a smaller MTU" : "");
    link->mode = mode;
    link->sees_tags = sees_tags;
    return true;
}

static bool attach(struct xdp_engine *engine, struct xdp_link *link, const struct attachment *found)
{
    if (found->mode != XDP_MODE_NONE && !found->ours)
        return error_set(&link->refusal,
                         "it has another XDP program (%s, id %u), which is left in place",
                         found->program_name, found->program_id);
    struct device_kind kind;
    if (device_hides_vlan_tags(link->ifindex, &kind))
        return error_set(&link->refusal,
                         "XDP cannot see VLAN tags on a device of type %s, so a tagged frame "
                         "would be routed as untagged",
                         kind.name);
    struct device_features features = device_features(link->ifindex);
    /* Trying native mode would take a working generic program off for a moment. */
    bool futile = engine->wanted_mode == CONFIG_XDP_AUTO &&
                  (features.known ? !features.native : found->mode == XDP_MODE_GENERIC);
    if (engine->wanted_mode != CONFIG_XDP_GENERIC && !futile &&
        attach_in_mode(engine, link, XDP_MODE_NATIVE))
        return true;
    /* In generic mode a veth's far end could hide tags, whatever the offloads of this end. */
    if (engine->wanted_mode == CONFIG_XDP_AUTO && link->is_veth && features.shows_vlan_tag) {
        if (futile)
            error_format(&link->refusal, "only native mode sees a veth's VLAN tags, and it needs "
                                         "as many RX queues as the far end has TX queues");
        return false;
    }
    return engine->wanted_mode != CONFIG_XDP_NATIVE &&
           attach_in_mode(engine, link, XDP_MODE_GENERIC);
}

/* Attaches if the hook is new to us, a stranger has left it, or VLAN offload has come back on.
 * Where the operator has taken our program off, it stays off. */
static void review_hook(struct xdp_engine *engine, struct xdp_link *link)
{
    struct attachment found = attachment_find(link->ifindex);
    bool misses_tags = link->mode != XDP_MODE_NONE && !link->sees_tags &&
                       device_has_offload(engine->any_socket, link->name, OFFLOAD_RX_VLAN);
    if (link->tried && found.program_id == link->program_id && !misses_tags)
        return;
    struct error earlier_refusal = link->mode == XDP_MODE_NONE ? link->refusal : (struct error){0};
    link->taken_off = link->mode != XDP_MODE_NONE && found.mode == XDP_MODE_NONE;
    link->mode = XDP_MODE_NONE;
    link->tried = true;
    if (link->taken_off) {
        error_format(&link->refusal, "the program was detached; restart spated to attach it again");
    } else if (attach(engine, link, &found)) {
        log_info("%s: XDP program attached in %s mode", link->name, xdp_mode_name(link->mode));
    } else {
        attachment_clear(link->ifindex);
    }
    if (link->mode == XDP_MODE_NONE && strcmp(link->refusal.text, earlier_refusal.text) != 0)
        log_warning("%s: Linux forwards what arrives here: %s", link->name, link->refusal.text);
    link->program_id = attachment_find(link->ifindex).program_id;
}

static uint8_t abilities_of(const struct xdp_link *link, enum xdp_mode mode)
{
    struct device_features features = device_features(link->ifindex);
    /* Before Linux could say: most drivers send XDP frames only while they run a program. */
    if (!features.known) {
        features.takes_redirects = mode == XDP_MODE_NATIVE || link->is_veth;
        features.takes_fragments = link->is_veth;
    }
    return (mode == XDP_MODE_NATIVE ? PORT_RUNS_NATIVE : 0) |
           (mode == XDP_MODE_GENERIC ? PORT_RUNS_GENERIC : 0) |
           (features.takes_redirects ? PORT_TAKES_REDIRECTS : 0) |
           (features.takes_redirects && features.takes_fragments ? PORT_TAKES_FRAGMENTS : 0);
}

static bool identify(const struct xdp_engine *engine, struct xdp_link *link)
{
    if (!if_indextoname(link->ifindex, link->name))
        return false;
    link->is_veth = device_is_veth(engine->any_socket, link->name);
    return true;
}

static void publish_abilities(struct xdp_engine *engine, struct xdp_link *link, enum xdp_mode mode)
{
    link->abilities = abilities_of(link, mode);
    uint32_t port = nexthop_find_port(engine->nexthops, link->ifindex);
    if (port)
        program_set_port(&engine->program, port, link->ifindex, link->abilities);
}

static void review(struct xdp_engine *engine, struct xdp_link *link)
{
    if (!identify(engine, link))
        return;
    review_hook(engine, link);
    publish_abilities(engine, link, link->mode);
}

/* Loading and attaching take tens of milliseconds, so each turn of the event loop does one link. */
static void on_review_due(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct xdp_engine *engine = context;
    TABLE_FOREACH(struct xdp_link, link, &engine->links) {
        if (link->due) {
            link->due = false;
            review(engine, link);
            event_add(engine->review_event, &next_turn);
            return;
        }
    }
}

/* An ifindex of 0 stands for every link. */
static void ask_for_review(struct xdp_engine *engine, unsigned ifindex)
{
    TABLE_FOREACH(struct xdp_link, link, &engine->links)
        link->due |= ifindex == 0 || ifindex == link->ifindex;
    event_add(engine->review_event, &next_turn);
}

/* What Linux refused, it may accept after a change. */
static void note_change(struct xdp_engine *engine, unsigned ifindex)
{
    struct xdp_link *link = table_find(&engine->links, &ifindex);
    if (link && link->mode == XDP_MODE_NONE && !link->taken_off && !link->program_id)
        link->tried = false;
    ask_for_review(engine, ifindex);
}

static void on_patrol_due(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    ask_for_review(context, 0);
}

static void detach_strays(const struct xdp_engine *engine)
{
    strays_detach(fib_tables_descriptor(engine->program.fib));
}

static void on_search_due(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    detach_strays(context);
}

static void on_subnets_due(evutil_socket_t unused, short what, void *subnets)
{
    (void)unused, (void)what;
    subnet_watch_refresh(subnets);
}

static void on_features_changed(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct xdp_engine *engine = context;
    for (unsigned ifindex; device_features_changed(engine->feature_changes, &ifindex);)
        note_change(engine, ifindex);
}

struct xdp_engine *xdp_engine_start(struct event_base *events, struct fib *fib,
                                    const struct config_dataplane *settings,
                                    const char *run_directory, struct error *error)
{
    struct xdp_engine *engine = xcalloc(1, sizeof(*engine));
    if (!program_load(&engine->program, fib, run_directory, settings->punt_rate, error)) {
        free(engine);
        return NULL;
    }
    engine->nexthops = fib_array(fib, NEXTHOP_ARRAY_RECORDS);
    engine->wanted_mode = settings->xdp_mode;
    engine->links = TABLE_OF(struct xdp_link, ifindex);
    engine->any_socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    engine->review_event = evtimer_new(events, on_review_due, engine);
    engine->search_event = evtimer_new(events, on_search_due, engine);
    engine->patrol_event = event_new(events, -1, EV_PERSIST, on_patrol_due, engine);
    event_add(engine->patrol_event, &patrol_interval);
    engine->subnets = subnet_watch_create(&engine->program.maps.settings->subnets);
    engine->subnet_event = event_new(events, -1, EV_PERSIST, on_subnets_due, engine->subnets);
    event_add(engine->subnet_event, &subnet_interval);
    engine->feature_changes = device_features_watch();
    if (engine->feature_changes) {
        engine->feature_event = event_new(events, mnl_socket_get_fd(engine->feature_changes),
                                          EV_READ | EV_PERSIST, on_features_changed, engine);
        event_add(engine->feature_event, NULL);
    }
    return engine;
}

void xdp_engine_set_interface(struct xdp_engine *engine, unsigned ifindex)
{
    struct xdp_link *link = table_insert(&engine->links, &ifindex, NULL);
    if (!link->refusal.text[0])
        error_format(&link->refusal, "the program is about to be attached");
    note_change(engine, ifindex);
}

void xdp_engine_remove_interface(struct xdp_engine *engine, unsigned ifindex)
{
    if (!table_remove(&engine->links, &ifindex))
        return;
    attachment_clear(ifindex);
    if (!evtimer_pending(engine->search_event, NULL))
        event_add(engine->search_event, &search_delay);
}

static bool is_ours(void *context, unsigned ifindex)
{
    return table_find(context, &ifindex);
}

void xdp_engine_reconcile(struct xdp_engine *engine)
{
    unsigned detached;
    struct error error;
    if (!attachment_clear_others(is_ours, &engine->links, &detached, &error))
        log_warning("%s", error.text);
    event_add(engine->search_event, &search_delay);

    /* After an upgrade the settings may be new, and the first port to get our program must
     * already know what the others can send. */
    TABLE_FOREACH(struct xdp_link, link, &engine->links) {
        struct attachment found = attachment_find(link->ifindex);
        if (found.ours && identify(engine, link))
            publish_abilities(engine, link, found.mode);
    }
}

enum xdp_mode xdp_engine_mode(const struct xdp_engine *engine, unsigned ifindex)
{
    const struct xdp_link *link = table_find(&engine->links, &ifindex);
    return link ? link->mode : XDP_MODE_NONE;
}

const char *xdp_engine_problem(const struct xdp_engine *engine, unsigned ifindex)
{
    const struct xdp_link *link = table_find(&engine->links, &ifindex);
    if (!link)
        return NULL;
    if (link->mode == XDP_MODE_NONE)
        return link->refusal.text;
    if (link->mode == XDP_MODE_NATIVE && !(link->abilities & PORT_TAKES_REDIRECTS))
        return link->is_veth ? "its far end takes no XDP frames, so Linux sends them; there, run "
                               "ethtool -K DEVICE gro off, then gro on"
                             : "its driver sends no XDP frames, so Linux sends them";
    return NULL;
}

struct xdp_totals xdp_engine_totals(const struct xdp_engine *engine)
{
    struct program_counters counters = program_read_counters(&engine->program);
    struct xdp_totals totals;
    memcpy(totals.reasons, counters.reasons, sizeof(totals.reasons));
    memcpy(totals.over_budget, counters.over_budget, sizeof(totals.over_budget));
    return totals;
}

struct xdp_port_counters xdp_engine_port_counters(const struct xdp_engine *engine, unsigned ifindex)
{
    uint32_t port = nexthop_find_port(engine->nexthops, ifindex);
    struct port_traffic sums = program_read_traffic(&engine->program, port);
    return (struct xdp_port_counters){sums.rx_packets, sums.rx_bytes, sums.tx_packets,
                                      sums.tx_bytes};
}

void xdp_engine_stop(struct xdp_engine *engine, enum xdp_parting parting)
{
    if (parting == XDP_DETACH) {
        TABLE_FOREACH(struct xdp_link, link, &engine->links)
            attachment_clear(link->ifindex);
        detach_strays(engine);
    }
    if (engine->feature_changes) {
        event_free(engine->feature_event);
        mnl_socket_close(engine->feature_changes);
    }
    event_free(engine->search_event);
    event_free(engine->subnet_event);
    subnet_watch_destroy(engine->subnets);
    event_free(engine->patrol_event);
    event_free(engine->review_event);
    close(engine->any_socket);
    table_clear(&engine->links);
    program_close(&engine->program);
    free(engine);
}
