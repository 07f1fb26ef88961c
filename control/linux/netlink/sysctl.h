/* Numeric settings under /proc/sys/net, in this network namespace. */
#pragma once

#include "shared/base/address.h"
#include "shared/base/error.h"

/* The name is a path such as "ipv4/ip_forward". A setting that has the value already is not
 * written, so that this succeeds where /proc/sys is read-only but right. */
bool sysctl_set(const char *name, int value, struct error *error);
/* Gives `otherwise` where the kernel has no such setting. */
int sysctl_get(const char *name, int otherwise);
/* The interface may be "all" or "default". */
bool sysctl_set_interface(enum ip_family family, const char *interface, const char *setting,
                          int value, struct error *error);
