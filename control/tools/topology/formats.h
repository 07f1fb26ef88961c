/* The reader of each format. Each fills a draft, or fails with the line and the cause. */
#pragma once

#include "control/tools/topology/sheet.h"

/* Where a matrix stands in a sheet. */
struct matrix_shape {
    size_t top;  /* the first row of costs */
    size_t left; /* the first column of costs: 1 if the rows are labelled */
};

bool matrix_find(const struct sheet *sheet, struct matrix_shape *shape);
/* Its rows, without any remarks under them. */
size_t matrix_size(const struct sheet *sheet, struct matrix_shape shape);
bool matrix_read(struct draft *draft, const struct sheet *sheet, struct matrix_shape shape);

bool edge_list_read(struct draft *draft, const struct sheet *sheet);

/* NetworkX's edge lists with a dictionary on each line, and its adjacency lists. */
bool networkx_recognise(const char *text);
bool networkx_read(struct draft *draft, struct input *input);
bool adjacency_recognise(const struct sheet *sheet, const char *file);
bool adjacency_read(struct draft *draft, const struct sheet *sheet);

bool dimacs_recognise(const struct sheet *sheet);
bool dimacs_read(struct draft *draft, const struct sheet *sheet);
bool pajek_recognise(const struct sheet *sheet);
bool pajek_read(struct draft *draft, const struct sheet *sheet);

bool repetita_recognise(const struct sheet *sheet);
bool repetita_read(struct draft *draft, const struct sheet *sheet);

/* Whether the sheet is one router's file out of a folder. */
bool per_router_recognise(const struct sheet *sheet);
bool per_router_read(struct draft *draft, struct input *inputs, size_t count);

bool gml_recognise(const char *text);
bool gml_read(struct draft *draft, const char *text);

bool graphml_read(struct draft *draft, const struct input *input);

bool dot_recognise(const char *text);
bool dot_read(struct draft *draft, const char *text);

/* containerlab, netlab or node-link JSON. Unless `is_lab`, broken YAML is an unknown format. */
bool lab_file_read(struct draft *draft, const struct input *input, bool is_lab);

bool native_read(struct draft *draft, const struct input *input);
