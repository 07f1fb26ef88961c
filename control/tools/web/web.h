/* `spate web`: one page, served from this program, to plan a network or to watch one. */
#pragma once

#include "control/api/invocation.h"

int web_command(const struct invocation *invocation);
