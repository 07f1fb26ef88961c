/* Finds a number by its name. The index borrows the names, which must outlive it. */
#pragma once

#include "shared/base/table.h"

#define NO_NAME UINT32_MAX

struct table name_index_create(void);
/* NO_NAME if it is not there. */
uint32_t name_index_find(const struct table *index, const char *name);
/* The name must not be there yet. */
void name_index_add(struct table *index, const char *name, uint32_t number);
