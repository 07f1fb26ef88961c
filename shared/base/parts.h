/* The parts that Meson's options can leave out of a build. */
#pragma once

#include "shared/base/built.h" /* generated: WITH_DPDK, WITH_BPF and WITH_WEB, each 0 or 1 */

/* What to tell someone who asks for a part that is not there. */
#define LACKS_PART(part, option) \
    "this Spate was built without " part "; build it with -D" option "=enabled"
#define LACKS_DPDK LACKS_PART("DPDK", "dpdk")
#define LACKS_BPF LACKS_PART("the XDP program", "bpf")
#define LACKS_WEB LACKS_PART("the web map", "web")
