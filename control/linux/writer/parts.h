/* The writer's parts. Each calls only those that come before it. */
#pragma once

#include "control/linux/writer/repair.h"
#include "control/linux/writer/stale.h"
#include "control/linux/writer/writer.h"

struct writer {
    struct channel channel;
    struct ids ids;
    struct members members;
    struct own_groups groups;
    struct routes routes;
    struct repair repair;
    struct stale stale;

    struct writer_options options;
    struct cache_listener listener;
};
