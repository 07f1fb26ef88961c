/* What the host would lose with a card: a snapshot of this network namespace's links, addresses
 * and default routes. What cannot be found out counts as a use. One thread. */
#pragma once

#include "control/tools/card/card.h"

#include <jansson.h>

struct usage;

struct usage *usage_survey(void);
void usage_free(struct usage *usage);

/* An array of sentences, such as "bond0, above eth0, has the address 198.18.0.1/24". It is empty
 * if Linux can spare the card. */
json_t *usage_of_card(const struct usage *usage, const struct card *card);
/* Whether a default route leaves by this interface, or by one that is stacked on it. */
bool usage_has_default_route(const struct usage *usage, const char *interface);
