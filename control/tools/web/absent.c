/* `spate web` in a build without the map. */
#include "control/tools/web/web.h"

#include "shared/base/parts.h"

int web_command(const struct invocation *invocation)
{
    return invocation_fail(invocation, EXIT_BAD_INPUT, LACKS_WEB);
}
