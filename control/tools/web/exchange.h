/* Replies, and the life of a call from its request to its answer. One thread. */
#pragma once

#include "control/tools/web/clients.h"
#include "control/tools/web/jobs.h"
#include "control/tools/web/site.h"

#define JSON_TYPE "application/json"

struct exchanges {
    const struct site *site;
    struct event_base *base;
    struct clients *clients;
    struct jobs *jobs;
};

/* Sends what is in the request's output buffer. */
void exchange_reply(const struct exchanges *exchanges, struct evhttp_request *request, int status,
                    const char *type);
void exchange_refuse(const struct exchanges *exchanges, struct evhttp_request *request, int status,
                     const char *sentence);

/* Has a worker make the call, and replies when it has. If the client accepts application/x-ndjson
 * and the work lasts, the reply is lines of {"progress"}, and then {"answer"} or {"error"}. */
void exchange_call(const struct exchanges *exchanges, struct evhttp_request *request,
                   const struct site_entry *entry);
