/* A set of strings, each with a number that its user gives it. */
#ifndef HT_INPUT_TEXT_LABELS_H
#define HT_INPUT_TEXT_LABELS_H

#include "core/base/map.h"

typedef struct {
    ht_map map;
} ht_labels;

ht_labels ht_labels_empty(void);
void ht_labels_release(ht_labels *labels);

/* The number kept for `text`, which is 0 if the text is new. Good until the next call on this set. */
uint32_t *ht_labels_at(ht_labels *labels, const char *text);

#endif
