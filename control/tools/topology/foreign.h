/* Tells the files that are no topology, so that they are called that and never misread as a list of
 * links. Only a file's first lines are looked at. */
#pragma once

#include "control/tools/topology/draft.h"

/* Each sets "unknown format: ...", with the known ones, and is false. */
bool foreign_refuse(struct draft *draft, const char *reason);
bool foreign_refuse_xml(struct draft *draft, const char *root);

/* Why bytes that may pass for text are none, or NULL. */
const char *foreign_binary(const char *bytes, size_t length);

struct text_kind {
    const char *foreign; /* why it seems to be no topology, or NULL */
    bool is_sure;        /* its first line says what it is */
    bool is_yaml;
    bool is_lab;   /* it has the keys of containerlab or netlab, even if its YAML is broken */
    bool is_table; /* enough for a complaint about one of its lines to make sense */
};

struct text_kind foreign_survey(const char *text);
