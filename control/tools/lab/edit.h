/* Changes one setting in a lab router's file, and keeps every other byte that its user wrote.
 * The caller frees each text. */
#pragma once

#include "control/tools/lab/state.h"
#include "shared/config/config.h"

char *edit_read(const struct lab *lab, uint32_t router, struct error *error);
/* All at once. It keeps the file's owner and mode, and follows a symbolic link. */
bool edit_write(const struct lab *lab, uint32_t router, const char *text, struct error *error);

void edit_print_metrics(const uint32_t metrics[CONFIG_LEVELS], FILE *out);
char *edit_metric(const char *text, const char *interface, const uint32_t metrics[CONFIG_LEVELS]);
char *edit_overload(const char *text, bool overloaded);
