/* What the text on a drawing says. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Of a label's plain text; the rest is not looked at. */
#define LABEL_SIZE 1024

struct label {
    char text[LABEL_SIZE]; /* lines between \n, none of them empty, and single spaces */
    size_t length;
    bool cut_short;
};

/* Undoes entities and drops tags if it is HTML. */
void label_from_text(struct label *label, const char *text, bool html);
/* Whether a drawing program would render the text as HTML. */
bool label_is_html(const char *text);

/* The numbers on an edge; each is empty if the label does not give exactly one. */
struct label_numbers {
    char cost[32];  /* from "10", "cost 10" or "10 (1 Gbps)", and never "eth0", "vlan 10" or ".1" */
    char speed[32]; /* such as "10G" */
    bool named;     /* the label calls it a cost */
};

struct label_numbers label_numbers(const struct label *label);
