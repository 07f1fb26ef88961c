/* The kinds of value that a configuration line can hold, and their readers. Pure functions. */
#pragma once

#include "shared/config/config.h"
#include "shared/config/pattern.h"

struct value_kind {
    const char *name; /* as it stands in a syntax; NULL ends the list */
    const char *description;
    bool (*fits)(const char *word);
};

extern const struct value_kind value_kinds[];

/* token is a range or the name of a kind. */
bool value_fits(struct token token, const char *word);
/* A word of the user's choosing that is no secret. */
bool value_is_name(struct token token);
void value_describe(struct token token, FILE *out);

struct network_entity_title {
    struct config_area area;
    uint8_t system_id[6];
};

#define PCI_ADDRESS_SIZE 16

bool value_read_net(const char *word, struct network_entity_title *net);
bool value_read_cpus(const char *word, struct config_cpus *cpus);
/* Writes the address in its full form. The driver's arguments may follow it, after a comma. */
bool value_read_pci(const char *word, char address[PCI_ADDRESS_SIZE]);
/* Gives -1 for what is not a netmask, a time of day in seconds, or a month from 0. */
int value_read_netmask(const char *word);
int value_read_time(const char *word);
int value_read_month(const char *word);
