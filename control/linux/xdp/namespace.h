/* Other network namespaces, by the ids that ours has for them. Any thread. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

/* Ours has an id for each namespace that it shares a veth with, or has moved a device to.
 * Gives an array to free. */
int *namespace_list(size_t *count);

/* A descriptor of a namespace that "ip netns" names, or -1. */
int namespace_open_named(int id, char name[NAME_MAX + 1]);
/* The same for any that has a name, or a process that we may inspect. */
int namespace_open(int id);

/* Runs a job in the namespace, and waits for it. False, with errno set, if it cannot be entered. */
bool namespace_run(int namespace, void (*job)(void *context), void *context);
