#include "control/daemon/port_change.h"

#include "shared/base/safe_json.h"
#include "shared/config/listing.h"
#include "shared/status/request.h"
#include "shared/status/status.h"

#include <errno.h>
#include <string.h>

#define ANSWER_TIMEOUT (60 * SECOND)
#define STUCK_AFTER (3 * SECOND)
#define PORT_IS_DOWN "the port of %s is down: %s"

static bool is_open(const struct port_change *change)
{
    return change->must_ask || change->asked;
}

void port_change_begin(struct port_change *change, const struct forwarder_startup *forwarder,
                       const struct config *accepted, bool obeys)
{
    /* An earlier request may yet take the forwarder away from the ports that it has. */
    change->must_ask =
        obeys && (is_open(change) || !config_has_same_ports(forwarder->config, accepted));
    change->accepted_at = clock_now();
    change->deadline = change->accepted_at + ANSWER_TIMEOUT;
    change->asked = 0;
    change->failure = 0;
    if (change->must_ask && !change->before)
        change->before = config_copy(forwarder->config);
}

bool port_change_prevails(const struct port_change *change,
                          const struct forwarder_startup *forwarder)
{
    return change->accepted_at > forwarder->started && !change->failure;
}

void port_change_follow(struct port_change *change, const struct forwarder_startup *forwarder,
                        const struct config *accepted, bool is_new, bool obeys)
{
    bool differs = !config_has_same_ports(forwarder->config, accepted);

    if (is_new) {
        change->must_ask = false;
        change->asked = 0;
        change->failure = 0;
    } else if (change->asked && forwarder->ports_answered >= change->asked) {
        change->asked = 0;
        change->failure = differs ? EPROTO : 0;
    }
    /* The answer may have been to an earlier spated. */
    if (differs && obeys && !change->asked && port_change_prevails(change, forwarder))
        change->must_ask = true;
}

void port_change_ask(struct port_change *change, const char *run_dir, const struct config *accepted)
{
    if (!change->must_ask)
        return;
    change->asked = request_ports(run_dir, accepted);
    /* The socket of a stuck forwarder fills up. */
    change->must_ask = !change->asked && errno == EAGAIN;
    if (!change->asked && !change->must_ask)
        change->failure = errno;
}

bool port_change_is_awaited(const struct port_change *change, const struct status *status)
{
    return change->before && is_open(change) && status && !status_is_stuck(status, STUCK_AFTER) &&
           clock_now() < change->deadline;
}

static void add_ports_that_are_down(const struct config *before, const struct status *status,
                                    const struct config *accepted, json_t *refusals)
{
    for (const struct status_port *port = status->ports; port < status->ports + status->port_count;
         port++) {
        const struct config_interface *interface = config_find_interface(accepted, port->name);
        if (interface && *port->down_reason &&
            !config_has_port(before, port->name, &interface->port))
            json_array_append_new(refusals,
                                  safe_json_sentence(PORT_IS_DOWN, port->name, port->down_reason));
    }
}

void port_change_withdraw(const struct status *status, json_t *refusals)
{
    for (const struct status_port *port = status->ports;
         json_array_size(refusals) > 0 && port < status->ports + status->port_count; port++) {
        if (*port->down_reason)
            continue;
        json_t *opening = safe_json_sentence(PORT_IS_DOWN, port->name, "");
        for (size_t i = json_array_size(refusals); i-- > 0;) {
            if (strncmp(json_string_value(json_array_get(refusals, i)), json_string_value(opening),
                        json_string_length(opening)) == 0)
                json_array_remove(refusals, i);
        }
        json_decref(opening);
    }
}

static json_t *why_not_done(const struct port_change *change, const struct status *status)
{
    if (!status)
        return is_open(change) || change->failure
                   ? json_string("spate-fwd ended before it had changed its ports; the next one "
                                 "takes them from the file")
                   : NULL;
    if (is_open(change))
        return json_string("spate-fwd is stuck or busy, and will change its ports when it answers");
    if (change->failure == EPROTO)
        return json_string("this spate-fwd cannot take those ports; restart it");
    if (change->failure)
        return safe_json_sentence("spate-fwd cannot be asked to change its ports (%s); restart it",
                                  strerror(change->failure));
    return NULL;
}

void port_change_end(struct port_change *change, const struct status *status,
                     const struct config *accepted, json_t *refusals)
{
    if (!change->before)
        return;
    json_t *reason = why_not_done(change, status);
    if (reason)
        json_array_append_new(refusals, reason);
    else if (status)
        add_ports_that_are_down(change->before, status, accepted, refusals);
    config_free(change->before);
    change->before = NULL;
}
