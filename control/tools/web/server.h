/* The HTTP side of the page: who may ask, how much, and where each request goes. One thread. */
#pragma once

#include "control/tools/web/exchange.h"
#include "shared/base/address.h"

#include <event2/event.h>
#include <event2/http.h>

struct web_server {
    struct site site;
    struct ip_address address;
    uint16_t port;       /* 0 for any; the one in use once the server is open */
    unsigned time_limit; /* of one computation, in seconds */
    struct evhttp *http;
    struct exchanges exchanges;
};

bool web_server_open(struct web_server *server, struct event_base *base, struct error *error);
/* Comes before the base is freed. */
void web_server_close(struct web_server *server);
