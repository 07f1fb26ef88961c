#include "control/router/isis/codec/drop.h"

static const struct {
    const char *name;
    const char *text;
} drops[ISIS_DROP_END] = {[ISIS_ACCEPTED] = {"accepted", "accepted"},
#define X(constant, name, text) [ISIS_DROP_##constant] = {#name, text},
                          ISIS_DROPS(X)
#undef X
};

const char *isis_drop_name(enum isis_drop drop)
{
    return drops[drop].name;
}

const char *isis_drop_text(enum isis_drop drop)
{
    return drops[drop].text;
}
