/* Numeric settings under /proc/sys/net, in this network namespace. */
#pragma once

#include "shared/base/error.h"

/* The name is a path such as "ipv4/ip_forward". */
bool sysctl_set(const char *name, int value, struct error *error);
/* Gives `otherwise` where the kernel has no such setting. */
int sysctl_get(const char *name, int otherwise);
