/* The configuration lines that a user adds to one router of a lab, or to all. */
#pragma once

#include "control/tools/lab/plan.h"

enum addition_place {
    ADD_AT_TOP,
    ADD_TO_INTERFACES, /* those on links and LANs */
    ADD_TO_ROUTER_ISIS
};

struct addition {
    enum addition_place place;
    uint32_t router; /* NO_ROUTER for all */
    char *text;
    char *origin;              /* for errors: FILE:LINE, or the option */
    struct lab_name interface; /* unless empty, only for a router that has it */
};

struct additions {
    struct addition *items;
    size_t count, capacity;
    /* The block that the next top-level line may continue. */
    struct addition block;
    bool block_is_indented;
};

/* Each takes an option's value, which may start with ROUTER=. */
bool additions_add_line(struct additions *additions, struct lab *lab, enum addition_place place,
                        const char *value, struct error *error);
bool additions_add_file(struct additions *additions, struct lab *lab, const char *value,
                        struct error *error);
void additions_free(struct additions *additions);

bool addition_is_for(const struct addition *addition, const struct lab *lab, uint32_t router);

/* Whether every router would take its configuration. Says on stderr which lines are wrong. */
bool additions_check(const struct additions *additions, const struct lab *lab, struct error *error);
